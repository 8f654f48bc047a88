"""`backup`, `restore`, and the hold that follows."""
import contextlib
import hashlib
import shutil
import subprocess
import time

import pytest

import cv
import ri
from harness import Installation, cvpki
from states import remote_dv, trust
from soap import Client


@pytest.fixture
def restored(tmp_path):
    with contextlib.ExitStack() as stack:
        def restore(backup, name="restored"):
            cvpki("restore", backup, tmp_path / name)
            return stack.enter_context(contextlib.closing(Installation(tmp_path / name)))
        yield restore


def back_up(pki, **options):
    path = pki.scratch("backup")
    pki.run("backup", "-o", f"{path}/", **options)
    return path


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
    assert reply.code == "ok_complete_list" and whole.id > lost_list.id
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


def test_keys_that_the_token_still_holds_are_taken_back(pki, restored):
    pki.add_holder()
    backup, key = back_up(pki), cv.Key()
    pki.run("cvca", "rollover", "UTCVCA")
    pki.run("dv", "renew", "UTDV")
    lost = pki.issue(cv.request("UTTERM00001", key))
    above, chain = pki.chain_directory("UTCVCA"), pki.chain_directory()
    pki.refused("exists", "cvca", "adopt", above)

    new = restored(backup)
    new.configure("token", softhsm=pki.directory / "token")
    assert "cvca adopt" in new.refused("conflict", "recovery", "finish", "--nothing-lost")
    new.refused("usage", "cvca", "adopt", above, "--policy", "legacy", status=2)
    new.run("cvca", "adopt", above)
    new.run("dv", "adopt", chain)
    for command in ["cvca", "adopt", above], ["dv", "adopt", chain]:
        assert "later than" in new.refused("exists", *command)
    new.run("cert", "import", "--issuer", "UTDV", new.scratch("lost.cvcert", lost.encoded))
    assert new.run("recovery", "finish", "--nothing-lost").err == ""

    assert "stray-key" not in new.run("doctor").out
    assert [cert.encoded for cert in new.chain()] == [cert.encoded for cert in pki.chain()]
    renewal = cv.authenticate(cv.request("UTTERM00002", cv.Key()), "UTTERM00001", key)
    cv.verify_chain([*new.chain(), new.issue(renewal)])
    new.run("dv", "renew", "UTDV")
    assert (new.chain()[-1].car, new.chain()[-1].chr) == ("UTCVCA00002", "UTDV00003")


def next_chr(pki):
    pki.run("dv", "renew", "UTDV")
    return pki.chain()[-1].chr


def token_copy(pki):
    return shutil.copytree(pki.directory / "token", pki.scratch("token"))


@pytest.mark.parametrize("imported, adopted", [([1], [0]), ([1, 0], [0]), ([1], [0, 1])])
def test_key_that_is_taken_back_frees_no_later_number(pki, restored, imported, adopted):
    backup, files, tokens = back_up(pki), [], []
    for _ in range(2):
        next_chr(pki)
        files.append(pki.scratch("dv.cvcert", pki.chain()[-1].encoded))
        tokens.append(token_copy(pki))
    new = restored(backup)
    new.configure("token", softhsm=tokens[adopted[-1]])
    for i in imported:
        new.run("cert", "import", "--issuer", "UTCVCA", files[i])
    new.run("dv", "adopt", *(files[i] for i in adopted))
    assert new.chain()[-1].encoded == files[adopted[-1]].read_bytes()
    new.run("recovery", "finish", "--nothing-lost")
    assert next_chr(new) == "UTDV00004"


def numbered_from(pki, first):
    pki.run("cvca", "create", "UTCVCA", "--type", "at", "--rights", "all", "--days", 900)
    pki.run("dv", "create", "UTDV", "--parent", "UTCVCA", "--rights", "all", "--days", 80,
            "--first-sequence", first)


def finish(*last):
    return ["recovery", "finish", *(word for one in last for word in ("--last", one))]


@pytest.mark.parametrize("first, last, too_far, following", [
    ("00001", "00003", "25002", ["00004", "00005"]),
    ("UT001", "UT251", "UT252", ["UT252", "UT253"]),
    ("UT998", "UT002", "UT997", ["UT003", "UT004"])])
def test_late_certificates_and_stray_keys_free_no_number(empty, restored, first, last, too_far,
                                                         following):
    numbered_from(empty, first)
    backup, known = back_up(empty), empty.chain_directory("UTDV")
    next_chr(empty)
    new, lost = restored(backup), empty.chain_directory("UTDV")
    new.configure("token", softhsm=empty.directory / "token")
    new.refused("invalid", *finish("UTCVCA00001", f"UTDV{too_far}"))
    new.refused("invalid", *finish("UTCVCA99999", f"UTDV{last}"))
    new.run(*finish("UTCVCA00001", f"UTDV{last}"))
    for number in following:
        for chain in known, lost:
            new.run("cert", "import", "--issuer", "UTCVCA", chain)
        assert next_chr(new) == f"UTDV{number}"
        new.run("recovery", "begin")
        new.run("recovery", "finish", "--nothing-lost")


def test_series_that_look_alike_stay_apart(pki, restored):
    pki.run("cvca", "create", "UTCVCB", "--type", "at", "--rights", "all", "--days", 900)
    pki.run("dv", "add-parent", "UTDV", "--parent", "UTCVCB", "--rights", "all", "--days", 80,
            "--first-sequence", "20001")
    new = restored(back_up(pki))
    pki.run("dv", "renew", "UTDV", "--parent", "UTCVCB")
    new.configure("token", softhsm=pki.directory / "token")
    others = "UTCVCA00001", "UTCVCB00001", "UTDV00002"
    for command in finish(*others, "UTDV20002"), ["recovery", "finish", "--nothing-lost"]:
        assert "CVCA:CHR" in new.refused("invalid", *command)
    new.run(*finish(*others, "UTCVCB:UTDV20002"))
    for cvca, expected in ("UTCVCA", "UTDV00003"), ("UTCVCB", "UTDV20003"):
        assert expected in new.run("dv", "renew", "UTDV", "--parent", cvca).out


def test_terminal_without_a_key_on_record_goes_on_after_its_last(empty, install, restored):
    empty.create(kind="is")
    gate = install("gate")
    trust(gate, sorted(empty.chain_directory("UTCVCA").iterdir()))
    new = restored(back_up(gate))
    new.run("terminal", "create", "UTGATE", "--parent", "UTCVCA")
    new.run(*finish("UTGATE00002"))
    new.run("terminal", "install", "UTGATE", empty.chain_directory())
    request = new.scratch("request")
    new.run("terminal", "renew", "UTGATE", "-o", request)
    assert b"UTGATE00003" in request.read_bytes()


def test_older_key_does_not_displace_a_waiting_request(pki, install, restored):
    def answer(dv):
        request, certificate = dv.scratch("request"), dv.scratch("certificate")
        dv.run("dv", "renew", "UTDV2", "-o", request)
        pki.run("issue", "--issuer", "UTCVCA", request, "-o", certificate)
        return certificate

    dv = install("dv")
    remote_dv(pki, dv)
    backup, lost = back_up(dv), answer(dv)
    new = restored(backup)
    new.configure("token", softhsm=dv.directory / "token")
    new.run(*finish("UTDV200004"))
    awaited = answer(new)
    new.run("recovery", "begin")
    assert "UTDV200005" in new.refused("conflict", "dv", "adopt", lost)
    new.run("dv", "install", "UTDV2", awaited)


def test_cvca_key_that_comes_late_frees_no_number(pki, restored):
    backup = back_up(pki)
    pki.run("cvca", "rollover", "UTCVCA")
    new = restored(backup)
    new.run("recovery", "finish", "--last", "UTCVCA00003", "--last", "UTDV00001")
    new.run("recovery", "begin")
    new.configure("token", softhsm=pki.directory / "token")
    assert "up to UTCVCA00003" in new.run("cvca", "adopt", pki.chain_directory("UTCVCA")).err
    new.run("recovery", "finish", "--nothing-lost")
    new.run("cvca", "rollover", "UTCVCA", "--emergency", "lost keys")
    link = new.chain("UTCVCA")[-2]
    assert (link.car, link.chr) == ("UTCVCA00002", "UTCVCA00004")


@pytest.mark.parametrize("import_first", [False, True])
def test_lost_key_signs_on_after_an_earlier_reopening(pki, restored, import_first):
    pki.run("holder", "reopen", "UTDV")
    next_chr(pki)
    backup = back_up(pki)
    lost = next_chr(pki)
    new, chain = restored(backup), pki.chain_directory("UTDV")
    new.configure("token", softhsm=pki.directory / "token")
    if import_first:
        assert "reopened" not in new.run("cert", "import", "--issuer", "UTCVCA", chain).err
    new.run("dv", "adopt", chain)
    new.run("recovery", "finish", "--nothing-lost")
    assert (lost, next_chr(new)) == ("UTDV00003", "UTDV00004")


def test_import_on_hold_undoes_no_reopening(pki, restored):
    backup = back_up(pki)
    next_chr(pki)
    new = restored(backup)
    new.run("holder", "reopen", "UTDV")
    assert "reopened" in new.run("cert", "import", "--issuer", "UTCVCA",
                                 pki.chain_directory("UTDV")).err
    assert new.sql("SELECT enrolment FROM certificate WHERE chr = 'UTDV00002'") == [(1,)]


def test_dv_elsewhere_follows_the_fork_after_a_lost_key(empty, install, restored):
    def certify(cvca):
        request, answer = dv.scratch("request"), dv.scratch("answer")
        dv.run("dv", "renew", "UTDV", "-o", request)
        cvca.run("issue", "--issuer", "UTCVCA", request, "-o", answer)
        dv.run("dv", "install", "UTDV", answer)

    def confirmed(cert):
        return "--fingerprint", hashlib.sha256(cert.encoded).hexdigest()

    empty.run("cvca", "create", "UTCVCA", "--type", "at", "--rights", "all", "--days", 900)
    empty.add_holder("UTDV", issuer="UTCVCA", role="dv-domestic")
    backup, dv = back_up(empty), install("dv")
    empty.run("cvca", "rollover", "UTCVCA")
    dv.run("trust", "add", empty.chain_directory("UTCVCA"), *confirmed(empty.chain("UTCVCA")[0]))
    dv.run("dv", "create", "UTDV", "--parent", "UTCVCA")
    certify(empty)

    new = restored(backup)
    new.run("recovery", "finish", "--last", "UTCVCA00002")
    new.run("cvca", "rollover", "UTCVCA")
    fork, (first, _, root) = new.chain_directory("UTCVCA"), new.chain("UTCVCA")
    assert "forks" in dv.refused("chain", "trust", "add", fork)
    dv.refused("approval_required", "trust", "add", fork, "--replace")
    dv.refused("chain", "trust", "add", fork, "--replace", *confirmed(first))
    stranger = cv.Certificate(cv.certificate("UTCVCA00001", cv.Key(), "UTCVCA00003", cv.Key(),
                                             "8000000000", root.effective, root.expiry))
    for beside in [], [fork]:
        dv.refused("chain", "trust", "add", dv.scratch("stranger", stranger.encoded), *beside,
                   "--replace", *confirmed(stranger))
    assert "UTCVCA00002" in dv.run("trust", "list").out
    warnings = dv.run("trust", "add", fork, "--replace", *confirmed(root)).err
    assert "no longer trusts UTCVCA00002" in warnings and "UTDV00001 is under" in warnings
    dv.run("recovery", "begin")
    dv.refused("on_hold", "dv", "drop-request", "UTDV", "--initial", status=3)
    dv.refused("on_hold", "dv", "create", "UTOTHER", "--parent", "UTCVCA", status=3)
    dv.run("recovery", "finish", "--nothing-lost")
    dv.run("dv", "drop-request", "UTDV", "--initial")
    certify(new)
    assert [cert.chr for cert in dv.chain()] == ["UTCVCA00001", "UTCVCA00003", "UTDV00002"]
    cv.verify_chain(dv.chain())


def test_list_that_is_ahead_of_the_clock_repeats_no_id(office, restored):
    pki = office.installation
    pki.sql("UPDATE list_version SET version = version + 86400000000")
    backup = back_up(pki)
    office.revoke([5])
    ids = [office.complete("UTCVCA").id]
    for chip, on_hold in (6, True), (7, True), (8, False):
        again = ri.Office(restored(backup, f"restored{chip}"))
        again.key = office.key
        steps = [lambda: again.revoke([chip]),
                 lambda: again.installation.run("recovery", "finish", "--nothing-lost")]
        for step in steps if on_hold else reversed(steps):
            step()
        again.installation.refused("not_found", "blocklist", "export", "UTCVCA", "--since",
                                   ids[0].hex(), "-o", pki.scratch("delta"))
        ids.append(again.complete("UTCVCA").id)
        time.sleep(1)  # IDs follow the clock, which counts seconds.
    numbers = [int.from_bytes(one, "big") for one in ids]
    assert numbers == sorted(set(numbers))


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
