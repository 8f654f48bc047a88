"""Revoking, and building signed lists, on all cores and custody by custody."""
import itertools
import subprocess
import time

import ri
from baselines import CORES, ROUNDS, batch, compare, medians, openssl_ecdh, token_loop
from harness import BINARY, ENVIRONMENT
from scratch import installation, print_table, write_chip_keys

ENTRIES = 10_000
CHANGE = 24_000
FORGET = """
DELETE FROM sector_chunk; UPDATE sector SET computed = 0;
INSERT INTO job (kind, subject, part, priority, run_at)
    SELECT 'chunk', id, part, 1, now() FROM sector, generate_series(0, %s / 1024) part
    ORDER BY id, part ON CONFLICT DO NOTHING"""


def seconds_of(pki, *command):
    began = time.perf_counter()
    pki.run(*command)
    return time.perf_counter() - began


def revoke(pki, first, count):
    """The rate of the whole command, and that from its first line of progress to its last, when it
    does nothing but transform keys and stage the results."""
    keys = pki.scratch("keys.csv")
    write_chip_keys(keys, "brainpoolP256r1", first, count)
    began = time.perf_counter()
    with subprocess.Popen([BINARY, "revocation", "add", "UTCVCA", keys], stderr=subprocess.PIPE,
                          stdout=subprocess.DEVNULL, env={**ENVIRONMENT, **pki.env}) as command:
        marks = [(int(line.split()[0]), time.perf_counter()) for line in command.stderr]
    assert command.returncode == 0 and marks[-1][0] == count
    return (count / (time.perf_counter() - began),
            (count - marks[0][0]) / (marks[-1][1] - marks[0][1]))


def build(office, sectors):
    """From no identifier to every sector's signed list in a file."""
    pki = office.installation
    pki.sql(FORGET, ENTRIES - 1)
    pki.sql("VACUUM", user="postgres")
    directory = pki.scratch("lists")
    rate = ENTRIES * len(sectors) / seconds_of(pki, "blocklist", "build", "UTDV", "-o", directory)
    assert len(list(directory.iterdir())) == len(sectors)
    listed = ri.BlockList((directory / f"shop{len(sectors) - 1}.der").read_bytes(), office.anchor())
    assert len(listed.entries) == ENTRIES
    assert sectors[-1].identifiers([2, ENTRIES // 2, ENTRIES + 1]) <= listed.entries
    return rate


def prepare(pki, custody, count):
    pki.create()
    office = ri.Office(pki).init()
    revoke(pki, 2, ENTRIES)
    return office, [office.sector(f"shop{n}", "--custody", custody) for n in range(count)]


def in_host_custody():
    with installation() as pki:
        office, sectors = prepare(pki, "host", 50)
        for path in "ifma", "portable":
            pki.configure("schedule", list_arithmetic=path)
            if batch(path, 1):
                yield [f"50 sectors in host custody, {path}", "`openssl speed -multi`",
                       *compare(lambda: openssl_ecdh(CORES), lambda: build(office, sectors))]


def in_the_token():
    with installation() as pki:
        office, sectors = prepare(pki, "token", 2)
        yield ["2 sectors in token custody", "The token's bare loop",
               *compare(lambda: token_loop(pki, "derive", "sector shop0"),
                        lambda: build(office, sectors))]
        rounds = [(token_loop(pki, "derive", "UTCVCA revocation"),
                   *revoke(pki, 2 + ENTRIES + number * CHANGE, CHANGE)) for number in range(ROUNDS)]
        for name, place in ("The CVCA's transformation", 2), ("All of `revocation add`", 1):
            yield [name, "The token's bare loop",
                   *medians([(row[0], row[place]) for row in rounds])]


def main():
    print_table(["Work", "Against", "Its rate per s", "Ours", "Ratio"],
                itertools.chain(in_host_custody(), in_the_token()))
