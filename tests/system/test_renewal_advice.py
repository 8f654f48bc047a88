"""What `status` advises for a DV's or terminal's next certificate, and what comes of doing that."""
import concurrent.futures
import contextlib

import pytest

import cv
from advice import follow, holdings, items
from harness import wait_for
from states import chr_under, connect, connect_both_ways, remote_dv, settle, trust
from upkeep import token_keys

CHAIN_KINDS = ("dv-", "cvca-", "request-pending", "validity-short", "job-failing")


def chain_items(pki):
    return [item for item in items(pki) if item["kind"].startswith(CHAIN_KINDS)
            and item["kind"] != "dv-refused"]


def only(pki, kind):
    [item] = chain_items(pki)
    assert item["kind"] == kind, item
    return item


def written(pki, kind):
    """Follows the advice to write a request, and returns that."""
    [file] = follow(pki, only(pki, kind)).iterdir()
    return file.read_bytes()


def answer(issuer, name, *certs):
    """A folder with the issuer's chain and these certificates."""
    directory = issuer.chain_directory(name)
    for cert in certs:
        (directory / f"{cert.chr}.cvcert").write_bytes(cert.encoded)
    return directory


def back_up(pki):
    directory = pki.scratch("backup")
    pki.run("backup", "-o", directory)
    return directory


@pytest.fixture
def far(timed, install, clock):
    """UTDV2, by files under the CVCA of `timed`, and due to renew."""
    timed.run("cvca", "create", "UTCVCA", "--type", "is", "--rights", "all", "--days", 1000)
    far = install("far", clock)
    remote_dv(timed, far)
    clock.advance(days=49)
    assert chain_items(far) == []
    clock.advance(days=1)
    return far


def gate_under(dv, there, *options, days=20):
    dv.create(kind="is")
    dv.add_holder("UTGATE", *options, days=days)
    trust(there, sorted(dv.chain_directory("UTCVCA").iterdir()))
    there.run("terminal", "create", "UTGATE", "--parent", "UTCVCA")
    dv.serve()
    connect(dv, there, "UTGATE", "UTDV", kind="terminal")
    there.run("jobs", "run")


def test_certificate_is_in_the_post_when_the_old_one_expires(timed, far, clock):
    assert "no route" in far.refused("not_found", "jobs", "run")
    request = written(far, "dv-due")
    far.run("jobs", "run")
    assert only(far, "dv-due")["command"] == ["cvpki", "dv", "install", "UTDV2", "FILE"]
    assert {"dv-key", "request", "route"} <= {row["kind"] for row in holdings(far)}
    clock.advance(days=29)
    late = timed.issue(request, "UTCVCA")
    clock.advance(days=1)

    again = written(far, "dv-expired")
    far.run("jobs", "run")
    assert timed.issue(again, "UTCVCA").encoded == late.encoded
    follow(far, only(far, "dv-expired"), answer(timed, "UTCVCA", late))
    assert far.chain("UTDV2")[-1].encoded == late.encoded and chain_items(far) == []
    assert timed.issue(far.run("dv", "renew", "UTDV2", "-o", "-").raw, "UTCVCA").chr == "UTDV200003"


def test_certificate_is_in_the_post_when_the_curve_changes(timed, far, clock):
    late = timed.issue(written(far, "dv-due"), "UTCVCA")
    timed.run("cvca", "rollover", "UTCVCA", "--curve", "secp384r1")
    follow(far, only(far, "dv-due"), answer(timed, "UTCVCA"))
    written(far, "dv-due")
    far.run("jobs", "run")
    assert "UTDV200002" in token_keys(far)

    clock.advance(days=31)
    far.run("dv", "install", "UTDV2", "-", stdin=late.encoded)
    issued = timed.issue(written(far, "dv-behind"), "UTCVCA")
    follow(far, only(far, "dv-behind"), answer(timed, "UTCVCA", issued))
    assert issued.chr == "UTDV200003" and chain_items(far) == []
    assert cv.verify_chain(far.chain("UTDV2")).curve == "secp384r1"


def test_dropping_a_request_that_is_in_the_post_warns(timed, far):
    timed.issue(written(far, "dv-due"), "UTCVCA")
    warning = far.run("dv", "drop-request", "UTDV2").err
    assert "UTDV200002 may still arrive" in warning and "holder reopen UTDV2" in warning
    timed.run("holder", "reopen", "UTDV2")
    request = far.run("dv", "renew", "UTDV2", "--initial", "-o", "-").raw
    assert timed.issue(request, "UTCVCA").chr == "UTDV200003"


def test_advice_by_files_gets_past_a_restart_and_a_lost_file(timed, far, clock):
    timed.run("holder", "suspend", "UTDV2")
    timed.run("holder", "resume", "UTDV2")
    timed.refuse("outer_signature", written(far, "dv-due"), "UTCVCA")
    assert "--initial" in only(far, "dv-due")["message"]
    clock.advance(days=10)
    issued = timed.issue(written(far, "dv-due"), "UTCVCA")
    follow(far, only(far, "dv-due"), answer(timed, "UTCVCA", issued))
    assert issued.chr == "UTDV200002" and chain_items(far) == []

    clock.advance(days=50)
    lost = written(far, "dv-due")
    clock.advance(days=10)
    timed.refuse("outer_signature", written(far, "dv-due"), "UTCVCA")
    clock.advance(days=10)
    assert written(far, "dv-due")[0] == lost[0] == 0x67


def test_no_renewal_is_advised_that_cannot_help(timed, install, clock):
    timed.run("cvca", "create", "UTCVCA", "--type", "at", "--rights", "all", "--days", 60)
    timed.run("dv", "create", "UTDV", "--parent", "UTCVCA", "--rights", "all", "--days", 80)
    far = install("far", clock)
    remote_dv(timed, far)
    clock.advance(days=45)
    commands = {item["kind"]: item["command"] for item in chain_items(timed)}
    assert commands["cvca-due"] == ["cvpki", "cvca", "rollover", "UTCVCA"]
    assert not commands["dv-due"]
    assert only(far, "dv-due")["command"] == ["cvpki", "dv", "install", "UTDV2", "FILE"]

    timed.run("holder", "suspend", "UTDV")
    follow(timed, *items(timed, "cvca-due"))
    timed.run("jobs", "run")
    assert not only(timed, "dv-suspended")["command"]
    timed.run("holder", "resume", "UTDV")
    follow(timed, only(timed, "dv-due"))
    follow(far, only(far, "dv-due"), answer(timed, "UTCVCA"))
    assert timed.issue(written(far, "dv-due"), "UTCVCA").car == "UTCVCA00002"


def test_no_rollover_is_advised_that_would_be_a_third_key(timed, clock, restored):
    timed.run("cvca", "create", "UTCVCA", "--type", "at", "--rights", "all", "--days", 100)
    timed.run("cvca", "rollover", "UTCVCA", "--days", 120)
    backup = back_up(timed)
    clock.advance(days=90)
    item = only(timed, "cvca-due")
    assert not item["command"] and "UTCVCA00001 has expired on 2031-06-17" in item["message"]

    new = restored(backup, clock=clock)
    new.run("recovery", "finish", "--last", "UTCVCA00003")
    assert not only(new, "cvca-key-lost")["command"]
    clock.advance(days=9)
    assert not only(new, "cvca-key-lost")["command"]
    clock.advance(days=1)
    follow(new, only(new, "cvca-key-lost"))
    assert chain_items(new) == [] and chr_under(new, "UTCVCA", "UTCVCA") == "UTCVCA00004"


def test_waiting_for_approval_and_starting_again(timed, install, clock):
    there = install("gate", clock)
    gate_under(timed, there)
    clock.advance(days=2)
    there.run("jobs", "run")
    [waiting] = timed.rows("request", "list")
    item = only(there, "dv-uncertified")
    assert "has waited 2 days for approval at UTDV" in item["message"]
    assert waiting["fingerprint"] in item["message"] and not item["command"]
    timed.run("request", "approve", waiting["id"])
    there.run("jobs", "run")
    assert chain_items(there) == []

    timed.run("holder", "suspend", "UTGATE")
    clock.advance(days=10)
    there.refused("peer_refused", "jobs", "run")
    assert "failure_certificate_holder_inactive" in only(there, "dv-due")["message"]
    timed.run("holder", "resume", "UTGATE")
    there.run("jobs", "run")
    [waiting] = timed.rows("request", "list")
    assert waiting["fingerprint"] in only(there, "dv-due")["message"]
    timed.run("request", "approve", waiting["id"])
    there.run("jobs", "run")
    assert chr_under(there, "UTGATE", "UTCVCA") == "UTGATE00002" and chain_items(there) == []


def test_refusal_by_callback_leads_to_an_initial_request(empty, install):
    there = install("dv")
    empty.create()
    remote_dv(empty, there)
    empty.serve(), there.serve()
    connect_both_ways(empty, there)
    settle(there)
    empty.run("holder", "reopen", "UTDV2")
    assert "follows later" in there.run("dv", "renew", "UTDV2").out
    [waiting] = empty.rows("request", "list")
    assert waiting["fingerprint"] in only(there, "request-pending")["message"]
    empty.run("request", "approve", waiting["id"])
    wait_for(lambda: chr_under(there, "UTDV2", "UTCVCA") == "UTDV200002", "the callback")


def test_certificates_for_one_day_and_for_two(timed, install, clock):
    there = install("gate", clock)
    gate_under(timed, there, "--initial", "auto", days=1)
    assert "holder update UTGATE" in only(there, "validity-short")["message"]
    timed.run("holder", "update", "UTGATE", "--days", 2)
    clock.set("2031-03-10 23:00:00")
    there.run("jobs", "run")
    assert chr_under(there, "UTGATE", "UTCVCA") == "UTGATE00002" and chain_items(there) == []

    clock.set("2031-03-11 00:30:00")
    assert chain_items(there) == []
    clock.set("2031-03-11 12:00:00")
    item = only(there, "dv-due")
    assert item["command"] == ["cvpki", "terminal", "renew", "UTGATE", "--parent", "UTCVCA"]
    there.run("jobs", "run")
    assert chr_under(there, "UTGATE", "UTCVCA") == "UTGATE00003" and chain_items(there) == []


def test_control_centre_knows_a_key_that_its_dv_has_not_reached(timed, install, clock):
    there = install("gate", clock)
    timed.configure("schedule", lead_days=0)
    gate_under(timed, there, "--initial", "auto")
    timed.run("cvca", "rollover", "UTCVCA")
    there.run("jobs", "run")
    item = only(there, "dv-behind")
    assert "UTDV has no certificate from UTCVCA00002" in item["message"] and not item["command"]
    timed.run("dv", "renew", "UTDV")
    there.run("jobs", "run")
    assert chain_items(there) == [] and there.chain("UTGATE")[-2].car == "UTCVCA00002"


@pytest.mark.parametrize("dv_renews", [False, True])
def test_dv_has_lost_its_newest_key(timed, install, restored, clock, dv_renews):
    there = install("gate", clock)
    gate_under(timed, there, "--initial", "auto")
    backup = back_up(timed)
    clock.advance(days=1)
    timed.run("dv", "renew", "UTDV")
    there.run("terminal", "install", "UTGATE", timed.chain_directory())
    there.run("terminal", "renew", "UTGATE", "-o", "-")
    timed.servers[0].stop()

    new = restored(backup, clock=clock)
    new.run("recovery", "finish", "--last", "UTCVCA00001", "--last", "UTDV00002")
    new.port = timed.port
    if dv_renews:
        new.run("dv", "renew", "UTDV")
    new.serve()
    for _ in range(2):
        there.run("jobs", "run")
    chain = there.chain("UTGATE")
    cv.verify_chain(chain)
    assert [cert.chr for cert in chain[1:]] == [
        "UTDV00003" if dv_renews else "UTDV00001", "UTGATE00002"]


def test_control_centre_changes_its_dv(timed, install, clock):
    there = install("gate", clock)
    gate_under(timed, there, "--initial", "auto")
    timed.run("dv", "create", "UTOTHER", "--parent", "UTCVCA", "--rights", "all", "--days", 80)
    timed.add_holder("UTGATE", "--initial", "auto", issuer="UTOTHER")
    clock.advance(days=1)
    timed.run("dv", "renew", "UTDV")
    there.run("jobs", "run")
    connect(timed, there, "UTGATE", "UTOTHER", kind="terminal")
    there.run("jobs", "run")
    chain = there.chain("UTGATE")
    cv.verify_chain(chain)
    assert [cert.chr for cert in chain[1:]] == ["UTOTHER00001", "UTGATE00003"]


@pytest.mark.parametrize("country, dv_numbers", [("XA", ["001", "002"]), ("UT", ["001", "001"])])
def test_two_cvcas_of_one_country(empty, install, country, dv_numbers):
    there = install("gate")
    gate_under(empty, there, "--initial", "auto")
    cvcas = [country + "CVCB", country + "CVCC"]
    for cvca in cvcas:
        empty.run("cvca", "create", cvca, "--type", "is", "--rights", "all", "--days", 400)
        added = empty.run("dv", "add-parent", "UTDV", "--parent", cvca, "--rights", "all",
                          "--days", 80)
        assert ("UTDVUT001 also names a key" in added.err) == (cvca == "UTCVCC")
    for cvca, dv_number, number in zip(cvcas, dv_numbers, ["001", "002"]):
        trust(there, sorted(empty.chain_directory(cvca).iterdir()))
        there.run("terminal", "create", "UTGATE", "--parent", cvca)
        there.run("jobs", "run")
        empty.run("request", "approve", empty.rows("request", "list")[0]["id"])
        there.run("jobs", "run")
        chain = there.chain("UTGATE")[-3:]
        cv.verify_chain(chain)
        assert [cert.chr for cert in chain] == [
            cvca + "00001", f"UTDV{country}{dv_number}", f"UTGATE{country}{number}"]
    there.run("terminal", "renew", "UTGATE", "--parent", cvcas[0])
    assert chr_under(there, "UTGATE", cvcas[0]) == f"UTGATE{country}003"


def test_dv_renew_while_the_server_renews(timed, clock):
    """The server is held up between making its key and recording it."""
    timed.create()
    clock.advance(days=60)
    with (concurrent.futures.ThreadPoolExecutor() as pool,
          contextlib.closing(timed.connect()) as other):
        other.cursor().execute(
            "SELECT pg_advisory_xact_lock(hashtext('cvpki authority'), hashtext('UTDV'))")
        server = timed.serve()
        wait_for(lambda: "UTDV00002" in token_keys(timed), "the server's key")
        renewal = pool.submit(timed.run, "dv", "renew", "UTDV")
        wait_for(lambda: timed.sql("SELECT 1 FROM pg_stat_activity WHERE pid <> pg_backend_pid()"
                                   " AND query LIKE '%pg_try_advisory_lock(%turn%'"), "the command")
        other.commit()
        result = renewal.result()
    settle(timed)
    assert "UTDV00002" in result.out and result.err == "" and "conflict" not in server.log
    assert token_keys(timed) == {"UTCVCA00001", "UTDV00001", "UTDV00002"}
