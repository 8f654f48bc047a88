"""`backup`, `restore`, and the hold that follows."""
import contextlib
import shutil
import subprocess

import cv
import ri
from harness import Installation, cvpki
from restores import back_up, finish
from soap import Client


def tables(pki):
    names = pki.sql("SELECT tablename FROM pg_tables WHERE schemaname = 'public'"
                    " AND tablename NOT IN ('audit_event', 'control')")
    return {name: pki.sql(f"SELECT t::text FROM {name} t ORDER BY 1") for name, in names}


def test_everything_comes_back_and_nothing_is_used_twice(office, restored):
    pki = office.installation
    sector, chips = office.sector("shop", "--custody", "host"), office.key.chips(3)
    office.sector("bank")
    pki.add_holder("UTTERM", "--initial", "auto", "--sector", "shop")
    credentials, keys = pki.credentials(), [cv.Key() for _ in range(3)]
    pki.issue(cv.request("UTTERM00001", keys[0]))
    office.revoke(chips[:1])
    office.build()
    anchor = office.anchor()
    pki.run("audit", "checkpoint", "-o", checkpoint := pki.scratch("checkpoint"))
    backup, before = back_up(pki), tables(pki)
    subprocess.run(["sha256sum", "--check", "--quiet", "SHA256SUMS"], cwd=backup, check=True)
    assert backup.stat().st_mode & 0o77 == 0

    lost = pki.issue(cv.authenticate(cv.request("UTTERM00002", keys[1]), "UTTERM00001", keys[0]))
    office.revoke(chips[1:2])
    office.build()
    lost_list = office.complete()
    pki.run("cvca", "rollover", "UTCVCA")
    pki.run("dv", "renew", "UTDV")
    pki.close()
    shutil.rmtree(pki.directory)

    new = restored(backup)
    assert tables(new) == before
    assert new.last_event()["action"] == "installation.restore"
    proofs = " ".join(row["detail"] for row in new.rows("doctor"))
    assert all(text in proofs for text in (
        "UTCVCA00001 signs, and matches its certificate", "UTDV00001 signs, and matches",
        "2 match their public keys", "on hold")) and "too strong" not in proofs
    new.run("audit", "verify", "--checkpoint", checkpoint)

    new.serve()
    client = Client(new, credentials)
    renewal = cv.authenticate(cv.request("UTTERM00003", keys[2]), "UTTERM00002", keys[1])
    assert client.request(renewal).code == "failure_internal_error"
    assert client.block_list(lost_list.id).code == "failure_internal_error"
    for command in ["cvca", "rollover", "UTCVCA"], ["dv", "renew", "UTDV"]:
        new.refused("on_hold", *command, status=3)
    assert new.run("--json", "status", "--check", status=1).rows[0]["kind"] == "on-hold"

    again = ri.Office(new)
    again.key = office.key
    again.revoke(chips[1:])
    again.build()
    new.run("cert", "import", "--issuer", "UTDV", new.scratch("lost.cvcert", lost.encoded))
    partly = finish("UTCVCA00002")
    new.refused("usage", *partly[:2], status=2)
    assert "UTDV00001" in new.refused("invalid", *partly)
    new.refused("invalid", *partly, "--last", "UTDV00000")
    new.refused("not_found", *partly, "--last", "UTDVUT002")
    new.run(*partly, "--last", "UTDV00005")
    new.refused("invalid", *partly, "--last", "UTDV00005")

    assert client.request(renewal).certificates
    reply = client.block_list(lost_list.id)
    whole = ri.BlockList(client.download(reply), anchor)
    assert reply.code == "ok_complete_list" and whole.id != lost_list.id
    assert whole.entries == sector.identifiers(chips)
    new.servers[0].stop()
    assert "cvca-key-lost" in new.run("status", "--check", status=1).out
    new.run("cvca", "rollover", "UTCVCA")
    for number in 6, 7:
        new.run("dv", "renew", "UTDV")
        chain = new.chain()
        assert [cert.chr for cert in chain] == ["UTCVCA00001", "UTCVCA00003", f"UTDV0000{number}"]
        cv.verify_chain(chain)


def test_damaged_backup_and_occupied_directory(pki, tmp_path):
    backup = back_up(pki)
    pki.refused("exists", "backup", "-o", backup)
    pki.refused("file", "backup", "-o", backup / "cvpki.conf/below")
    pki.refused("configuration", "restore", backup, tmp_path / "new/a#b")
    pki.refused("exists", "restore", backup, pki.directory)
    pki.refused("malformed", "restore", pki.directory, tmp_path / "new")
    for name, cause in ("database.dump", "has changed"), ("SHA256SUMS", "cut short"):
        whole = (backup / name).read_bytes()
        (backup / name).write_bytes(whole[:whole.rindex(b"\n", 0, -1) + 1])
        assert cause in pki.refused("malformed", "restore", backup, tmp_path / "new")
        (backup / name).write_bytes(whole)

    occupied = tmp_path / "occupied"
    (occupied / "db").mkdir(parents=True)
    pki.refused("exists", "restore", backup, occupied)
    assert [path.name for path in occupied.iterdir()] == ["db"]
    assert not (tmp_path / "new").exists() and not list(tmp_path.glob("*.part*"))
    pki.run("doctor")


def test_pin_that_is_kept_apart_stays_out(pki, restored):
    pin = (pki.directory / "token/pin").rename(pki.scratch("pin"))
    pki.configure("token", pin_file=pin)
    backup = pki.scratch("backup")
    assert f"{pin} is outside the installation" in pki.run("backup", "-o", backup).err
    assert not any(pin.read_bytes() in file.read_bytes()
                   for file in backup.rglob("*") if file.is_file())
    new = restored(backup)
    new.run("recovery", "finish", "--nothing-lost")
    new.run("dv", "renew", "UTDV")
    assert new.chain()[-1].chr == "UTDV00002"


def test_who_may_back_up_and_end_a_hold(pki):
    ada, ben, olga = ({"SUDO_USER": name} for name in ("ada", "ben", "olga"))
    for name, role in ("ada", "administrator"), ("ben", "administrator"), ("olga", "officer"):
        pki.run("operator", "add", name, "--role", role, "--account", name, env=ada)
    pki.run("two-person", "on", env=ada)
    pki.refused("not_authorized", "backup", "-o", pki.scratch("backup"), env=olga)
    pki.refused("proposed", "backup", "-o", pki.scratch("backup"), env=ada)
    back_up(pki)

    pki.run("recovery", "begin", env=ada)
    pki.refused("on_hold", "dv", "renew", "UTDV", env=ada, status=3)
    pki.refused("proposed", "recovery", "finish", "--nothing-lost", env=ada)
    pki.run("proposal", "approve", 2, env=ben)
    pki.run("recovery", "finish", "--nothing-lost", env=ada)
    pki.run("dv", "renew", "UTDV", env=ada)


def test_paths_outside_the_installation(pki, restored, tmp_path):
    pki.configure("token", softhsm=pki.directory / "token", pin_file=pki.directory / "token/pin")
    backup = back_up(pki)
    pki.refused("exists", "restore", backup, tmp_path / "new")
    pki.close()
    shutil.rmtree(pki.directory)
    Installation(backup).configure("token", softhsm="token")
    result = cvpki("restore", backup, tmp_path / "new")
    with contextlib.closing(Installation(tmp_path / "new")) as new:
        assert "edited" in result.err and "as files/token.pin_file" in result.err
        assert not pki.directory.exists()
        new.configure("token", pin_file=backup / "files/token.pin_file")
        new.run("doctor")
