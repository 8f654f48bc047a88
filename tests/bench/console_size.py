"""The time to a page of the console, with few certificates and with many."""
import contextlib
import statistics
import time

import cv
from scratch import installation, print_table
from test_console import Console

PAGES = {"Overview": "/", "Timeline": "/timeline", "Holders": "/holders",
         "Certificates": "/certificates",
         "Search for an old CHR": "/certificates?q=UTT0000000007",
         "Search without a match": "/certificates?q=nowhere"}

# Copies of one certificate under other names. The indexes are quicker to build than to keep.
FILL = """
DO $$ DECLARE remake text[]; one text; BEGIN
    ALTER TABLE certificate DROP CONSTRAINT IF EXISTS certificate_chr_while_valid;
    SELECT array_agg(indexdef) INTO remake FROM pg_indexes
        WHERE tablename = 'certificate' AND indexname <> 'certificate_pkey';
    FOR one IN SELECT indexname FROM pg_indexes
        WHERE tablename = 'certificate' AND indexname <> 'certificate_pkey'
    LOOP EXECUTE 'DROP INDEX ' || one; END LOOP;
    INSERT INTO certificate (issuer_id, branch_id, kind, state, car, chr, effective, expiry,
            fingerprint, public_key, body, encoded, holder_id, enrolment, lap, request)
        SELECT issuer_id, branch_id, kind, state, car, 'UTT' || lpad(n::text, 10, '0'), effective,
            expiry, sha256(int8send(n)), '', body, encoded, holder_id, enrolment, lap, ''
        FROM certificate, generate_series(%s, %s) n WHERE chr = 'UTTERM00001';
    FOREACH one IN ARRAY remake LOOP EXECUTE one; END LOOP;
    ANALYZE certificate;
END $$"""


def milliseconds(session, url):
    start = time.perf_counter()
    session.get(url).raise_for_status()
    return (time.perf_counter() - start) * 1000


def main(sizes=(1000, 1_000_000)):
    figures = []
    with installation() as pki, contextlib.ExitStack() as stack:
        pki.create()
        pki.add_holder()
        pki.issue(cv.request("UTTERM00001", cv.Key()))
        console = Console(pki, stack)
        session = console.session("ada")
        for first, last in zip((0, *sizes), sizes):
            pki.sql(FILL, first + 1, last, user="postgres")
            found = session.get(console.url + PAGES["Search for an old CHR"]).text
            assert "UTT0000000007" in found and "UTT0000000008" not in found
            figures.append({name: statistics.median(milliseconds(session, console.url + path)
                                                    for _ in range(9))
                            for name, path in PAGES.items()})
    few, many = figures
    print_table(["ms", *(f"{size:,} certificates" for size in sizes), "Ratio"],
                [[name, few[name], many[name], many[name] / few[name]] for name in PAGES])
