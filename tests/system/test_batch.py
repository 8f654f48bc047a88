"""The fast arithmetic for sectors in host custody: its secrecy, its checks and its setting."""
import concurrent.futures
import contextlib
import os
import random
import subprocess

import pytest

import cv
import ri
from harness import BINARY, BUILD, ENVIRONMENT, ROOT, wait_for

REPORTED, NO_KERNEL = 99, 77


def watched(tool, directory):
    """valgrind sees the very code that is shipped, and cannot run AVX-512."""
    if tool == "valgrind":
        return ["valgrind", "--quiet", f"--error-exitcode={REPORTED}", BUILD / "secret-flow",
                "portable"]
    subprocess.run(["clang", "-O2", "-g", "-fsanitize=memory", "-DWITH_MSAN", f"-I{ROOT}/cvc",
                    ROOT / "tests/faults/secret_flow.c", *(ROOT / "cvc/src/batch").glob("*.c"),
                    "-o", directory / "secret-flow"], check=True)
    return ["env", f"MSAN_OPTIONS=exitcode={REPORTED}", directory / "secret-flow", "ifma"]


@pytest.mark.once
@pytest.mark.parametrize("tool", ["valgrind", "MemorySanitizer"])
def test_no_branch_or_address_depends_on_a_secret(tool, tmp_path):
    curve, generator = cv.CURVES["brainpoolP256r1"], random.Random(1)
    p, order = int(curve.curve.p()), int(curve.order)
    scalars = [1, order - 1, generator.randrange(order)]
    points = [curve.generator * generator.randrange(order) for _ in range(9)]
    numbers = [p, int(curve.curve.a()), int(curve.curve.b()), order, pow(2, 520, p), *scalars]
    given = b"".join([*(cv.number(one, 32) for one in numbers),
                      *(cv.point_octets(point, curve) for point in points)])

    command = watched(tool, tmp_path)
    run = subprocess.run(command, input=given, capture_output=True)
    if run.returncode == NO_KERNEL:
        pytest.skip("this processor lacks AVX-512 IFMA")
    assert (run.returncode, run.stderr) == (0, b"")
    assert run.stdout == b"".join(cv.number(int((point * scalar).x()), 32)
                                  for scalar in scalars for point in points)
    assert subprocess.run([*command, "leak"], input=given,
                          capture_output=True).returncode == REPORTED


def states(office):
    return {row["name"]: row["list"] for row in office.installation.rows("sector", "list")}


@pytest.mark.threads
@pytest.mark.parametrize("path", ["ifma", "portable", "openssl"])
def test_sectors_of_every_kind_and_age_in_one_build(office, path):
    pki, chips = office.installation, office.key.chips(30)
    pki.configure("schedule", list_arithmetic=path)
    sectors = {"early": office.sector("early", "--custody", "host")}
    office.revoke(chips[:11])
    office.build()
    for name, *options in (["../a%b", "--hash", "sha1"], ["long", "--hash", "sha512"], ["usual"]):
        sectors[name] = office.sector(name, "--custody", "host", *options)
    sectors["token"] = office.sector("token")
    office.sector("keyless", "--custody", "none")
    office.revoke(chips[11:])

    directory, anchor = pki.scratch("lists"), office.anchor()
    pki.run("blocklist", "build", "UTDV", "-o", directory)
    lists = {file.name: ri.BlockList(file.read_bytes(), anchor).entries
             for file in directory.iterdir()}
    assert lists.pop("keyless.der") == set()
    assert lists == {name.replace("../a%b", "%2E.%2Fa%25b") + ".der": sector.identifiers(chips)
                     for name, sector in sectors.items()}
    assert pki.sql("SELECT id FROM job WHERE kind = 'chunk'") == []


def test_unknown_setting(empty):
    empty.configure("schedule", list_arithmetic="off")
    assert "ifma, portable, openssl" in empty.refused("configuration", "status")


@pytest.mark.once
@pytest.mark.parametrize("path, sector", [("ifma", 1), ("ifma", 2), ("portable", 2)])
def test_nothing_is_published_if_a_sample_differs(office, path, sector):
    pki, chips = office.installation, office.key.chips(5)
    pki.configure("schedule", list_arithmetic=path)
    sectors = [office.sector(name, "--custody", "host") for name in ("one", "two")]
    office.revoke(chips)
    wrong = {"LD_PRELOAD": str(BUILD / "wrong-product.so"), "WRONG_PRODUCT": str(sector)}
    one_core = {"preexec_fn": lambda: os.sched_setaffinity(0, [min(os.sched_getaffinity(0))])}
    assert "gave a wrong result, which was discarded" in pki.refused(
        "internal", "blocklist", "build", "UTDV", env=wrong, **one_core)
    assert pki.sql("SELECT count(*) FROM sector_chunk") == [(0,)]
    assert pki.sql("SELECT id FROM job WHERE owner IS NOT NULL") == []
    assert office.built("two") == sectors[1].identifiers(chips)


def test_sector_with_a_wrong_key_holds_up_no_other(office):
    pki, chips = office.installation, office.key.chips(5)
    sectors = {name: office.sector(name, "--custody", "host")
               for name in ("first", "swapped", "lost", "last")}
    office.revoke(chips)
    pki.sql("UPDATE sector SET (token_id, sealed_key) = (SELECT token_id, sealed_key FROM sector"
            " WHERE name = 'first') WHERE name = 'swapped';"
            "UPDATE sector SET token_id = 'gone' WHERE name = 'lost'")
    server = pki.serve()
    wait_for(lambda: "swapped: the private key does not belong" in server.log, "the failure")
    assert states(office) == {"first": "current", "swapped": "behind", "lost": "behind",
                              "last": "current"}
    assert office.complete("last").entries == sectors["last"].identifiers(chips)


def test_storing_a_batch_does_not_deadlock_with_a_change(office):
    def waits_for(event):
        wait_for(lambda: pki.sql("SELECT 1 FROM pg_stat_activity WHERE wait_event = %s", event),
                 event)

    pki = office.installation
    for name in "one", "two":
        office.sector(name, "--custody", "host")
    office.revoke([5])
    with contextlib.closing(pki.connect()) as change, change.cursor() as cursor:
        cursor.execute("SELECT pg_advisory_lock(hashtext('cvpki sectors'), dv_id::integer)"
                       " FROM sector")
        pki.serve()
        waits_for("advisory")
        lock = "SELECT FROM job WHERE kind = 'chunk' AND subject = %s FOR UPDATE NOWAIT"
        cursor.execute(lock, [1])
        cursor.execute("SELECT pg_advisory_unlock_all()")
        waits_for("transactionid")
        cursor.execute(lock, [2])
    wait_for(lambda: set(states(office).values()) == {"current"}, "the lists")


def test_jobs_are_claimed_before_their_entries_are_read(office):
    """Otherwise a change in between would be missing from a sector whose job counts as done."""
    pki = office.installation
    for name in "one", "two":
        office.sector(name, "--custody", "host")
    office.revoke([5])
    with contextlib.closing(pki.connect()) as change:
        change.cursor().execute("LOCK list_entry")
        pki.serve()
        wait_for(lambda: pki.sql("SELECT 1 FROM pg_locks WHERE NOT granted"), "the reading")
        assert pki.sql("SELECT count(owner) FROM job WHERE kind = 'chunk'") == [(2,)]


@pytest.mark.threads
def test_changes_while_a_server_builds(office):
    pki, chips = office.installation, office.key.chips(24)
    sectors = [office.sector(f"shop{number}", "--custody", "host") for number in range(4)]
    pki.configure("schedule", list_workers=2)
    server = pki.serve()
    with concurrent.futures.ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda chip: office.revoke([chip]), chips))
    wait_for(lambda: set(states(office).values()) == {"current"}, "the lists")
    for number, sector in enumerate(sectors):
        assert office.complete(f"shop{number}").entries == sector.identifiers(chips)
    assert "conflict" not in server.log


def test_job_that_is_lost_is_asked_for_again(office):
    pki, sector = office.installation, office.sector()
    for chip, catch_up in (5, office.build), (6, pki.serve):
        office.revoke([chip])
        pki.sql("DELETE FROM job WHERE kind = 'chunk'")
        catch_up()
        wait_for(lambda: states(office) == {"shop": "current"}, "the list")
    assert office.complete().entries == sector.identifiers([5, 6])


@pytest.mark.once
def test_threads_share_the_memory_that_may_be_locked(office):
    def build(kibibytes):
        """Root may lock any amount, unless it gives that right up."""
        limited = ["setpriv", "--bounding-set=-ipc_lock"] if os.geteuid() == 0 else []
        return subprocess.run([*limited, "prlimit", f"--memlock={kibibytes * 1024}", BINARY,
                               "blocklist", "build", "UTDV"], env={**ENVIRONMENT, **pki.env},
                              capture_output=True, text=True)

    pki, sector = office.installation, office.sector("shop", "--custody", "host")
    office.revoke(range(2, 2050))
    assert "raise `ulimit -l`" in build(1500).stderr
    assert build(3500).returncode == 0
    assert sector.identifiers([2, 1030, 2049]) < office.complete().entries
