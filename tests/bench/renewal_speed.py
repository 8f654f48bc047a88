"""Renewals over SOAP and mutual TLS with durable commits, against their cryptography alone."""
import collections
import contextlib
import itertools
import os
import pathlib
import statistics
import time

from baselines import CORES, ROUNDS, compare, token_loop
from load import renewals, send_all
from scratch import installation, print_table
from soap import enrolled_client

CLIENTS = 8
EACH = 250

# Copies of a terminal's certificate, spread over the holders and the past 1000 days. Indexes are
# quicker to build than to keep.
FILL = """
DO $$ DECLARE remake text[]; one text; rule text; BEGIN
    SELECT pg_get_constraintdef(oid) INTO rule FROM pg_constraint
        WHERE conname = 'certificate_chr_while_valid';
    ALTER TABLE certificate DROP CONSTRAINT certificate_chr_while_valid;
    SELECT array_agg(indexdef) INTO remake FROM pg_indexes
        WHERE tablename = 'certificate' AND indexname <> 'certificate_pkey';
    FOR one IN SELECT indexname FROM pg_indexes
        WHERE tablename = 'certificate' AND indexname <> 'certificate_pkey'
    LOOP EXECUTE 'DROP INDEX ' || one; END LOOP;
    SET LOCAL maintenance_work_mem = '512MB';
    INSERT INTO certificate (issuer_id, branch_id, kind, state, car, chr, effective, expiry,
            fingerprint, public_key, body, encoded, holder_id, enrolment, lap, request)
        SELECT c.issuer_id, branch_id, kind, state, car, h.name || lpad(n::text, 5, '0'),
            effective - 1010 + n, effective - 1001 + n, sha256(int8send(h.id * 10000 + n)),
            public_key, body, encoded, h.id, 1, 0, request
        FROM certificate c, generate_series(1, 1000) n, holder h
        WHERE c.chr = 'UTC000002' AND h.name LIKE 'UTOLD%' ORDER BY n, h.id;
    FOREACH one IN ARRAY remake LOOP EXECUTE one; END LOOP;
    EXECUTE 'ALTER TABLE certificate ADD CONSTRAINT certificate_chr_while_valid ' || rule;
END $$"""


def processor_seconds(pid):
    """Of a process and its children."""
    ticks = 0
    for path in pathlib.Path("/proc").glob("[0-9]*/stat"):
        with contextlib.suppress(OSError):
            fields = path.read_text().rsplit(")")[-1].split()
            if str(pid) in (path.parent.name, fields[1]):
                ticks += sum(map(int, fields[11:15]))
    return ticks / os.sysconf("SC_CLK_TCK")


class Office:
    def __init__(self, pki):
        self.pki, self.times = pki, []
        pki.create()
        pki.configure("server", max_rate=0)
        self.clients = [(enrolled_client(pki, f"UTC{n}"), renewals(f"UTC{n}"))
                        for n in range(CLIENTS)]
        self.processes = {
            "The rest of cvpki": pki.serve().process.pid,
            "PostgreSQL": (pki.directory / "db/data/postmaster.pid").read_text().split()[0]}
        self.spent = collections.Counter()
        self.rate()
        self.times, self.spent = [], collections.Counter()

    def fill(self):
        self.pki.run("holder", "import", "--issuer", "UTDV", "-", stdin=(
            "name,role,rights,days\n" + "".join(f"UTOLD{n},terminal,none,10\n"
                                                for n in range(1000))).encode())
        self.pki.sql(FILL, user="postgres")
        for statement in "VACUUM ANALYZE", "CHECKPOINT":
            self.pki.sql(statement, user="postgres")
        assert self.pki.sql("SELECT count(*) FROM certificate")[0][0] > 1_000_000

    def clocks(self):
        return {**{name: processor_seconds(pid) for name, pid in self.processes.items()},
                "The clients": time.process_time()}

    def rate(self):
        work = [(client, [(one, b"ok_cert_available") for one in itertools.islice(requests, EACH)])
                for client, requests in self.clients]
        self.spent.subtract(self.clocks())
        seconds, times = send_all(work)
        self.spent.update(self.clocks())
        self.times += times
        return len(times) / seconds

    def latencies(self):
        cuts, self.times = statistics.quantiles(self.times, n=100), []
        return 1000 * cuts[49], 1000 * cuts[98]


def main():
    with installation() as one, installation() as other:
        few, many = Office(one), Office(other)
        many.fill()
        alone = compare(lambda: token_loop(one, "issue", "UTDV00001"), few.rate)
        costs = {"The cryptography alone": 1000 * CORES / alone[0],
                 **{name: 1000 * spent / len(few.times) for name, spent in few.spent.items()}}
        costs["The rest of cvpki"] -= costs["The cryptography alone"]
        print_table(["Stored", "Against", "Its rate per s", "Ours", "Ratio", "Median, ms",
                     "99th percentile, ms"], [
            ["Few", "The cryptography alone", *alone, *few.latencies()],
            ["1,000,000", "Few", *compare(few.rate, many.rate, 2 * ROUNDS - 1), *many.latencies()]])
        print_table(["Processor time for a renewal", "ms"], costs.items())
