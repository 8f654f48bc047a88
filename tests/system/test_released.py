"""What each released version stored opens whole in this one."""
import contextlib
import hashlib
import json
import pathlib
import tarfile
import tempfile

import pytest

import cv
import ri
from harness import ROOT, Clock, Installation, cvpki

RELEASED = pathlib.Path(__file__).with_name("released")
STORED = sorted(RELEASED.glob("*.tar.xz"))
MOMENT = "2031-03-10 12:00:00"
CHIPS = [1001, 1002, 1003]
TERMINAL_SECRET = 2031
LISTINGS = ["cert list", "holder list", "key list", "sector list", "revocation list UTCVCA",
            "request list", "operator list", "trust list", "state list", "outbox list"]
ADMINISTRATOR = {"SUDO_USER": "administrator"}


def migrations():
    return {path.name: hashlib.sha256(path.read_bytes()).hexdigest()
            for path in (ROOT / "schema/sql").iterdir()}


def listings(pki):
    return {command: pki.rows(*command.split()) for command in LISTINGS}


def fill(pki):
    pki.run("operator", "add", "administrator", "--role", "administrator")
    pki.create()
    pki.run("cvca", "rollover", "UTCVCA")
    pki.run("dv", "renew", "UTDV")
    pki.create("--bits", 2048, kind="is", cvca="UTBORDER", dv="UTGATE")
    office = ri.Office(pki).init()
    for custody in "token", "host", "none":
        office.sector(f"in-{custody}", "--custody", custody)
    office.revoke(CHIPS, "--reason", "lost")
    office.reinstate(CHIPS[:1])
    office.build()
    pki.add_holder("UTTERM", "--sector", "in-host")
    pki.issue(cv.request("UTTERM00001", cv.Key(secret=TERMINAL_SECRET)))
    tls = pki.credentials()
    pki.run("holder", "callback", "UTTERM", "--url", "https://terminal.example/", "--credentials",
            tls)
    pki.run("audit", "verify")


def without_owner(member):
    member.uid, member.gid, member.uname, member.gname = 0, 0, "", ""
    return member


def store():
    version = cvpki("--json", "version").json["schema_version"]
    with tempfile.TemporaryDirectory() as name, contextlib.closing(Clock(MOMENT)) as clock:
        scratch = pathlib.Path(name)
        cvpki("init", scratch / "pki", env=clock.env)
        with contextlib.closing(Installation(scratch / "pki", clock.env | ADMINISTRATOR)) as pki:
            pki.configure("schedule", max_clock_jump=0)
            fill(pki)
            (scratch / "expected.json").write_text(json.dumps(
                {"migrations": migrations(), "listings": listings(pki)}))
            pki.run("backup", "-o", "backup", cwd=scratch)
        with tarfile.open(RELEASED / f"{version:03}.tar.xz", "x:xz") as archive:
            for part in "backup", "expected.json":
                archive.add(scratch / part, part, filter=without_owner)


def test_this_schema_is_stored():
    assert STORED[-1].name == f"{cvpki('--json', 'version').json['schema_version']:03}.tar.xz"


@pytest.mark.parametrize("stored", STORED, ids=lambda path: path.name[:3])
def test_stored_installation_opens_whole_and_goes_on(stored, tmp_path):
    with tarfile.open(stored) as archive:
        archive.extractall(tmp_path)
    expected = json.loads((tmp_path / "expected.json").read_text())
    assert expected["migrations"].items() <= migrations().items(), "a released one was edited"

    with (contextlib.closing(Clock(MOMENT)) as clock,
          contextlib.closing(Installation(tmp_path / "pki", clock.env | ADMINISTRATOR)) as pki):
        clock.advance(seconds=3600)
        pki.run("restore", tmp_path / "backup", pki.directory)
        pki.run("doctor")
        pki.run("audit", "verify")
        for command, rows in listings(pki).items():
            then = expected["listings"][command]
            assert len(rows) == len(then)
            assert [{key: new[key] for key in old} for old, new in zip(then, rows)] == then

        pki.run("recovery", "finish", "--nothing-lost")
        renewal = cv.authenticate(cv.request("UTTERM00002", cv.Key()), "UTTERM00001",
                                  cv.Key(secret=TERMINAL_SECRET))
        cv.verify_chain([*pki.chain(), pki.issue(renewal)])
        office = ri.Office(pki)
        office.key = ri.SectorKey(office.written("revocation", "show", "UTCVCA"))
        office.revoke([1004])
        office.build()
        for name in "in-token", "in-host":
            sector = ri.SectorKey(office.written("sector", "show", name))
            listed = ri.BlockList(office.written("blocklist", "export", name), office.anchor(),
                                  "-no_check_time")
            assert listed.entries == sector.identifiers([*CHIPS[1:], 1004])
