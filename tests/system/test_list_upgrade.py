"""Lists go on from what the schema 15 stored, and from the IDs that it gave out."""
import contextlib
import json
import pathlib
import shutil
import tarfile
import tempfile

import pytest

import cv
import ri
from followers import carry, follow_by_files, follower, items
from harness import Clock, Installation, cvpki
from terminals import Middleware, enrolled
from test_released import MOMENT, RELEASED, without_owner

STORED = RELEASED / "lists/015.tar.xz"


def fill(scratch, home, there, clock):
    home.create()
    office = ri.Office(home).init()
    far = follower(office, there)
    office.revoke([2, 3])
    follow_by_files(office, far)
    carry(office, far)
    far.sector()
    far.build()
    there.serve()
    terminal = enrolled(far, "shop", kind=Middleware, clock=clock)
    terminal.poll()
    shutil.copytree(terminal.credentials, scratch / "credentials")
    (scratch / "ids.json").write_text(json.dumps(
        {"UTCVCA": office.complete("UTCVCA").id.hex(), "shop": terminal.list_ids[None].hex()}))
    for one in home, there:
        one.run("backup", "-o", f"{one.directory.name}-backup", cwd=scratch)


def store():
    """Run with the program of that schema in CVPKI_BUILD."""
    with tempfile.TemporaryDirectory() as name, contextlib.ExitStack() as stack:
        scratch, clock = pathlib.Path(name), stack.enter_context(contextlib.closing(Clock(MOMENT)))
        both = [Installation(scratch / one, clock.env) for one in ("home", "far")]
        for one in both:
            cvpki("init", one.directory, env=clock.env)
            stack.enter_context(contextlib.closing(one)).configure("schedule", max_clock_jump=0)
        fill(scratch, *both, clock)
        with tarfile.open(STORED, "x:xz") as archive:
            for part in "home-backup", "far-backup", "credentials", "ids.json":
                archive.add(scratch / part, part, filter=without_owner)


@pytest.fixture
def upgraded(clock, restored, tmp_path):
    """The offices of the CVCA and of the DV, and the IDs of their lists."""
    with tarfile.open(STORED) as archive:
        archive.extractall(tmp_path)
    clock.advance(seconds=600)
    home, there = (restored(tmp_path / f"{name}-backup", name, clock) for name in ("home", "far"))
    for one in home, there:
        one.run("recovery", "finish", "--nothing-lost")
    office = ri.Office(home)
    office.key = ri.SectorKey(office.written("revocation", "show", "UTCVCA"))
    return office, ri.Office(there, dv="UTDV2"), json.loads((tmp_path / "ids.json").read_text())


def delta(office, name, base):
    out = office.installation.scratch("delta")
    office.installation.run("blocklist", "export", name, "--since", base, "-o", out)
    return sorted(out.iterdir())


def test_copy_and_terminal_go_on(upgraded, tmp_path):
    office, far, ids = upgraded
    there, sector = far.installation, ri.SectorKey(far.written("sector", "show", "shop"))
    office.revoke([4])
    office.reinstate([2])
    there.run("revocation", "import", "UTCVCA", *delta(office, "UTCVCA", ids["UTCVCA"]))
    assert far.built() == sector.identifiers([3, 4])

    # A DV of that version refuses a list whose ID is a little lower than its copy's.
    assert cv.integer(office.complete("UTCVCA").id) > int(ids["UTCVCA"], 16)

    added, removed = (ri.BlockList(half.read_bytes(), far.anchor(), "-no_check_time")
                      for half in delta(far, "shop", ids["shop"]))
    assert (added.base.hex(), added.entries, removed.entries) == (
        ids["shop"], sector.identifiers([4]), sector.identifiers([2]))

    there.serve()
    terminal = Middleware("UTTERM")
    terminal.connect(there, "UTDV2", tmp_path / "credentials", far.anchor())
    terminal.list_ids[None] = bytes.fromhex(ids["shop"])
    assert there.sql("SELECT version FROM list_given") == [(int(ids["shop"], 16) >> 20,)]
    assert terminal.poll() == "ok_complete_list" and not items(there)
    assert terminal.lists == {sector.id: sector.identifiers([3, 4])}


def test_new_sector_gets_the_entries_of_the_old_copy(upgraded):
    office, far, _ = upgraded
    carry(office, far)
    sector = far.sector("new")
    assert far.built("new") == sector.identifiers([2, 3])
