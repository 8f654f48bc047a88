"""Memory, storage and the cost of a delta, for short and long revocation lists."""
import statistics
import subprocess
import time

import ri
from harness import BINARY, ENVIRONMENT
from scratch import installation, memory_field, print_table, write_chip_keys
from soap import enrolled_client

# Sizes depend only on the width of the field, and this is OpenSSL's quickest curve of 256 bits.
CURVE = "secp256r1"


def peak_of_command(pki, *arguments):
    """In MB. GNU time is small, whereas a child of this process would start with its peak."""
    report = pki.scratch("peak")
    subprocess.run(["/usr/bin/time", "-o", report, "-f", "%M", BINARY, *map(str, arguments)],
                   env={**ENVIRONMENT, **pki.env}, stdout=subprocess.DEVNULL, check=True)
    return int(report.read_text()) / 1000


def delta_milliseconds(office, client, anchor, base, first_chip, count):
    """From `revocation add` to the signed delta in the terminal's hands."""
    keys = office.installation.scratch("delta.csv")
    write_chip_keys(keys, CURVE, first_chip, count)
    started = time.perf_counter()
    office.installation.run("revocation", "add", "UTCVCA", keys)
    office.build()
    reply = client.block_list(base)
    elapsed = time.perf_counter() - started
    added = ri.BlockList(reply.binaries("binary")[0], anchor)
    assert len(added.entries) == count
    return 1000 * elapsed, added.id


def measure(entries):
    with installation() as pki:
        pki.create()
        office = ri.Office(pki).init("--group", CURVE)
        sector = office.sector("shop", "--custody", "host")
        keys, file = pki.scratch("keys.csv"), pki.scratch("list.der")
        write_chip_keys(keys, CURVE, 2, entries)
        figures = {
            "`revocation add`, MB": peak_of_command(pki, "revocation", "add", "UTCVCA", keys),
            "`blocklist build`, MB": peak_of_command(pki, "blocklist", "build", "UTDV"),
            "`blocklist export`, MB": peak_of_command(pki, "blocklist", "export", "shop",
                                                      "-o", file),
            "`show`, MB": peak_of_command(pki, "show", file),
        }
        pki.configure("schedule", list_workers=0)
        server = pki.serve()
        client, anchor = enrolled_client(pki, "UTTERM", "--sector", "shop"), office.anchor()
        whole = ri.BlockList(client.download(client.block_list()), anchor)
        assert len(whole.entries) == entries
        assert sector.identifiers([2, entries // 2, entries + 1]) <= whole.entries
        figures["`serve` after a download, MB"] = memory_field(server.process.pid, "VmHWM")
        [(stored,)] = pki.sql("SELECT pg_total_relation_size('sector_chunk')")
        figures["Stored identifiers ÷ raw bytes"] = stored / (32 * entries)

        base, chip = whole.id, entries + 2
        for count in (10, 1000, 10000):
            times = []
            for _ in range(3):
                elapsed, base = delta_milliseconds(office, client, anchor, base, chip, count)
                times.append(elapsed)
                chip += count
            figures[f"A delta of {count:,}, ms"] = statistics.median(times)
        return figures


def main(sizes=(100_000, 1_000_000)):
    short, long = map(measure, sizes)
    print_table(["", *(f"{size:,} entries" for size in sizes), "Ratio"],
                [[name, short[name], long[name], long[name] / short[name]] for name in short])
