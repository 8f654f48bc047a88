"""Issuance rules 5 to 7: what goes into a certificate, and how it gets signed."""
import concurrent.futures
import datetime

import pytest
import requests

import cv
from harness import wait_for
from soap import enrolled_client
from token_faults import Faults


def first_request(key=None, **options):
    return cv.request("UTTERM00001", key or cv.Key(), **options)


def states(pki):
    return [row["state"] for row in pki.rows("cert", "list", "--kind", "terminal")]


def test_nothing_but_key_and_chr_comes_from_the_request(pki):
    pki.add_holder(rights="read-dg4,age-verification", days=3)
    sector = cv.tlv(0x73, cv.oid("0.4.0.127.0.7.3.1.3.2"), cv.tlv(0x80, bytes(32)))
    wishes = (cv.chat("at", "FFFFFFFFFF") + cv.tlv(0x5F25, bytes([9, 0, 0, 1, 0, 1]))
              + cv.tlv(0x5F24, bytes([9, 9, 1, 2, 3, 1])) + cv.tlv(0x65, sector))
    key = cv.Key()
    cert = pki.issue(first_request(key, extra=wishes))
    assert (cert.chat, cert.days, cert.extensions) == ("0000000801", 3, {})
    assert cert.key.objects == {0x86: key.public.objects[0x86]}


def test_registration_beyond_the_issuer_is_refused(empty):
    empty.create(rights="read-dg4,read-dg5")
    terms = ["--rights", "read-dg4,read-dg8", "--days", 5]
    for command in (["holder", "add", "UTTERM", "--issuer", "UTDV", "--role", "terminal"],
                    ["dv", "create", "UTDV2", "--parent", "UTCVCA"], ["holder", "update", "UTDV"]):
        assert empty.refused("rights", *command, *terms).endswith(": read-dg8\n")
        assert empty.last_event()["outcome"] == "rights"
    assert [row["rights"] for row in empty.rows("holder", "list")] == [["read-dg4", "read-dg5"]]
    assert len(empty.rows("status")) == 2


def test_rights_are_anded_again_at_signing(pki):
    pki.add_holder(rights="read-dg4,read-dg5")
    pki.run("cvca", "rollover", "UTCVCA", "--rights", "read-dg4,read-dg1", "--drop-rights")
    pki.run("dv", "renew", "UTDV")
    assert pki.chain()[-1].chat == "8000000900"
    assert pki.issue(first_request()).chat == "0000000800"


@pytest.mark.parametrize("zone", ["Pacific/Kiritimati", "XYZ-14", "XYZ+12"])
@pytest.mark.parametrize("moment", ["2031-03-10 23:58:00", "2031-03-10 00:00:01"])
def test_dates_are_in_gmt_and_the_last_day_counts(timed, clock, zone, moment):
    clock.set("2031-03-09 12:00:00")
    timed.create()
    timed.add_holder(days=1)
    clock.set(moment)
    cert = timed.issue(first_request(), env={"TZ": zone})
    assert cert.effective == cert.expiry == datetime.date(2031, 3, 10)


def test_expiry_is_capped_at_the_issuers_which_then_signs_no_more(timed, clock):
    timed.create()
    timed.add_holder(days=500)
    clock.advance(days=79)
    cert = timed.issue(first_request())
    assert cert.effective == cert.expiry == timed.chain()[-1].expiry
    clock.advance(days=1)
    assert "dv renew" in timed.refuse("issuer_expired", cv.request("UTTERM00002", cv.Key()))


def test_clock_before_the_newest_certificate_signs_nothing(timed, clock):
    timed.create()
    timed.add_holder("UTOTHER")
    timed.add_holder()
    clock.advance(days=5)
    timed.issue(cv.request("UTOTHER00001", cv.Key()))
    timed.run("dv", "renew", "UTDV")
    clock.advance(days=-1)
    timed.refuse("clock", first_request())
    timed.refused("clock", "cvca", "rollover", "UTCVCA")
    timed.refused("clock", "doctor")


@pytest.mark.parametrize("seconds", [400, -400, 86400 * 400])
def test_clock_far_from_the_databases_signs_nothing(pki, clock, seconds):
    pki.add_holder()
    clock.move(seconds)
    assert "database" in pki.refuse("clock", first_request(), env=clock.env)
    pki.refused("clock", "cvca", "create", "UTNEW", "--type", "at", "--rights", "all", "--days", 9,
                env=clock.env)
    assert states(pki) == [] and len(pki.rows("status")) == 2


def test_body_that_fails_lint_never_reaches_the_token(empty):
    empty.create("--policy", "icao-lds2", kind="is")
    empty.add_holder()
    faults = Faults(empty)
    assert "country" in empty.refuse("lint", first_request())
    assert faults.count("sign") == 0 and states(empty) == []
    assert empty.issue(cv.request("UTTERMUT001", cv.Key())).car == "UTDVUT001"


@pytest.mark.parametrize("fault", ["wrong-signature", "fail"])
def test_bad_signature_is_never_released_and_leaves_a_record(pki, fault):
    faults = Faults(pki)
    pki.serve()
    client, request = enrolled_client(pki), first_request()
    with faults.during(fault):
        reply = client.request(request)
        assert (reply.code, reply.binaries("certificate")) == ("failure_internal_error", [])
        assert "CKR" not in reply.message
        pki.refuse("token", request, status=3)
    assert states(pki) == ["abandoned", "abandoned"]
    assert [(event["action"], event["outcome"]) for event in pki.rows("audit", "list")[:2]] == [
        ("certificate.issue", "token"), ("certificate.abandon", "ok")]
    assert client.request(request).certificates


def crash_while_signing(pki, request):
    faults = Faults(pki)
    server = pki.serve()
    client = enrolled_client(pki)
    with faults.during("hang"), concurrent.futures.ThreadPoolExecutor() as pool:
        pending = pool.submit(client.request, request)
        wait_for(lambda: faults.count("sign"), "the signature")
        assert states(pki) == ["planned"]
        assert pki.sql("SELECT pid FROM pg_stat_activity WHERE state = 'idle in transaction'") == []
        server.kill()
        with pytest.raises(requests.ConnectionError):
            pending.result()
    return client


def test_plan_is_finished_after_a_crash_by_the_same_request(pki):
    request = first_request()
    client = crash_while_signing(pki, request)
    [(body,)] = pki.sql("SELECT body FROM certificate WHERE state = 'planned'")
    pki.serve()
    assert client.request(request).certificates[0].body == bytes(body)
    assert states(pki) == ["issued"]


def test_plan_is_not_finished_once_the_registration_has_changed(pki):
    request = first_request()
    crash_while_signing(pki, request)
    pki.run("holder", "update", "UTTERM", "--rights", "none")
    assert pki.issue(request).chat == "0000000000"
    assert states(pki) == ["issued", "abandoned"]


def test_plan_that_nobody_asks_for_is_abandoned(timed, clock):
    timed.create()
    crash_while_signing(timed, first_request())
    timed.refuse("chr_in_use", first_request())
    clock.advance(seconds=61)
    timed.serve()
    wait_for(lambda: states(timed) == ["abandoned"], "the recovery")
    assert timed.last_event()["action"] == "certificate.abandon"
    assert timed.issue(first_request()).chr == "UTTERM00001"


def test_certificate_is_not_released_without_its_audit_event(pki):
    pki.add_holder()
    pki.sql("ALTER TABLE audit_event ADD CHECK (action <> 'certificate.issue') NOT VALID",
            user="postgres")
    pki.refuse("database", first_request(), status=3)
    assert states(pki) == ["planned"]


@pytest.mark.parametrize("fault", ["drop-sessions", "log-out"])
def test_lost_session_is_reopened(pki, fault):
    faults = Faults(pki)
    pki.serve()
    client = enrolled_client(pki)
    faults.turn_on(fault)
    assert client.request(first_request()).certificates
    assert faults.count("login") == 2


def test_refused_pin_is_tried_once(pki):
    faults = Faults(pki)
    pki.serve()
    client = enrolled_client(pki)
    faults.turn_on("refuse-pin")
    faults.turn_on("drop-sessions")
    assert {client.request(first_request()).code for _ in range(4)} == {"failure_internal_error"}
    assert faults.count("login") == 2


def test_token_with_raw_points_that_does_not_cut_digests(empty):
    faults = Faults(empty)
    faults.turn_on("raw-point")
    faults.turn_on("strict-digest")
    empty.create("--algorithm", "ecdsa-sha512", "--curve", "brainpoolP224r1")
    assert cv.verify_chain(empty.chain()).curve == "brainpoolP224r1"
