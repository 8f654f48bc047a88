"""A DV keeps itself certified, under a CVCA here or elsewhere."""
import datetime

import pytest

import cv
import published
from harness import wait_for
from soap import Client, b64, envelope, session_of
from states import chr_under, connect, connect_both_ways, remote_dv, settle, trust


def test_dv_renews_by_its_lead_time_and_follows_a_rollover(timed, clock):
    timed.create()
    timed.configure("schedule", lead_days=20)
    timed.serve()
    for days, number in ((58, 1), (1, 2), (1, 2)):
        clock.advance(days=days)
        settle(timed)
        assert chr_under(timed, "UTDV", "UTCVCA") == f"UTDV{number:05}"
    timed.run("cvca", "rollover", "UTCVCA", "--algorithm", "rsa-pss-sha256", "--bits", 2048)
    settle(timed)
    chain = timed.chain()
    assert (chain[-1].chr, cv.verify_chain(chain).algorithm) == ("UTDV00003", "rsa-pss-sha256")


def test_no_renewal_where_nothing_is_gained(timed, clock):
    timed.run("cvca", "create", "UTCVCA", "--type", "at", "--rights", "all", "--days", 50)
    timed.run("dv", "create", "UTDV", "--parent", "UTCVCA", "--rights", "all", "--days", 80)
    clock.advance(days=45)
    timed.run("jobs", "run")
    assert [row["chr"] for row in timed.rows("status")] == ["UTCVCA00001", "UTDV00001"]


def test_request_is_reserved_before_it_is_sent(timed, install, clock):
    timed.create()
    there = install("dv", clock)
    remote_dv(timed, there)
    timed.serve().stop()
    connect(timed, there)
    clock.advance(days=60)
    for _ in range(2):
        there.refused("network", "jobs", "run", status=3)
    assert "job-failing" in there.run("status", "--check", status=1).out
    assert [row["state"] for row in there.rows("key", "list")].count("pending") == 1

    # The CVCA has answered this very request, and its reply was lost. The key that signed the
    # request expires before the two meet again.
    lost = timed.issue(there.run("dv", "renew", "UTDV2", "-o", "-").raw, "UTCVCA")
    clock.advance(days=30)
    timed.serve()
    there.run("jobs", "run")
    assert there.chain("UTDV2")[-1].encoded == lost.encoded and lost.chr == "UTDV200002"


def test_answer_that_has_expired_makes_way(timed, install, clock):
    timed.create()
    there = install("dv", clock)
    remote_dv(timed, there)
    timed.issue(there.run("dv", "renew", "UTDV2", "-o", "-").raw, "UTCVCA")
    clock.advance(days=100)
    timed.serve()
    connect(timed, there)
    there.run("jobs", "run")
    assert [row["chr"] for row in timed.rows("request", "list")] == ["UTDV200003"]


@pytest.mark.parametrize("dialect", ["1.4", "1.1"])
def test_enrolment_and_rollover_by_callback(pki, install, dialect):
    there = install("dv")
    trust(there, sorted(pki.chain_directory("UTCVCA").iterdir()))
    pki.add_holder("UTDV2", issuer="UTCVCA", role="dv-domestic", days=80)
    there.run("dv", "create", "UTDV2", "--parent", "UTCVCA")
    pki.serve(), there.serve()
    connect_both_ways(pki, there, dialect=dialect)
    settle(there)
    pki.run("request", "reject", pki.rows("request", "list")[0]["id"], "--reason", "wrong key")
    settle(pki, there)
    assert "failure_request_not_accepted" in there.run("status", "--check", status=1).out

    assert there.run("dv", "drop-request", "UTDV2").err == ""
    assert "follows later" in there.run("dv", "renew", "UTDV2").out
    pki.run("request", "approve", pki.rows("request", "list")[0]["id"])
    wait_for(lambda: chr_under(there, "UTDV2", "UTCVCA") == "UTDV200002", "the callback")

    pki.run("cvca", "rollover", "UTCVCA", "--curve", "secp384r1", "--algorithm", "ecdsa-sha384")
    wait_for(lambda: chr_under(there, "UTDV2", "UTCVCA") == "UTDV200003", "the renewal")
    assert cv.verify_chain(there.chain("UTDV2")).curve == "secp384r1"


def test_callbacks_that_are_refused(pki, install):
    there = install("dv")
    remote_dv(pki, there)
    pki.serve(), there.serve()
    connect_both_ways(pki, there)
    settle(there)
    pki.add_holder()
    pending = there.run("dv", "renew", "UTDV2", "-o", "-").raw

    def send(session, certificate, message_id=""):
        client = Client(there, None, "UTDV2")
        client.session = session
        return client.send(envelope(
            "sendCertificatesRequest",
            (message_id and f"<messageID><messageID>{message_id}</messageID></messageID>")
            + "<statusInfo>ok_cert_available</statusInfo>"
            f"<certificateSeq><certificate>{b64(certificate)}</certificate></certificateSeq>"))

    cvca = session_of(there, None)
    cvca.cert = tuple(str(pki.directory / f"tls/server.{end}") for end in ("pem", "key"))
    right = pki.issue(pending, "UTCVCA")
    assert "not_authorized" in send(session_of(there, pki.credentials()), right.encoded).message
    assert send(cvca, right.encoded, "guess").code == "failure_messageID_unknown"
    assert send(cvca, b"\x7f\x21\x01").code == "failure_syntax"
    forged = cv.certificate("UTCVCA00001", cv.Key(), right.chr, cv.Key(), right.chat,
                            right.effective, right.expiry)
    assert send(cvca, forged).code == "failure_other_error"
    assert chr_under(there, "UTDV2", "UTCVCA") == "UTDV200001"
    assert send(cvca, right.encoded).code == "ok_received_correctly"
    assert chr_under(there, "UTDV2", "UTCVCA") == "UTDV200002"


@pytest.mark.parametrize("dialect", ["1.4", "1.1"])
def test_another_vendors_cvca(empty, mock, reference, dialect):
    today = datetime.datetime.utcnow().date()
    root_key = cv.Key()
    dates = today, today + datetime.timedelta(80)
    root = cv.certificate("XACVCA00001", root_key, "XACVCA00001", root_key, "C0000000FF", *dates)
    subject = cv.Key()
    wrong_key = True

    def reply(*certificates):
        result = {"returnCode": "ok_cert_available",
                  "certificateSeq": {"certificate": list(certificates)}}
        return {"Result": result} if dialect == "1.1" else result

    def certify(asked):
        body = cv.fields(cv.fields(cv.fields(asked.certReq)[0x7F21])[0x7F4E])
        if not wrong_key:
            subject.public.objects[0x86] = cv.fields(body[0x7F49])[0x86]
        return reply(root, cv.certificate("XACVCA00001", root_key, body[0x5F20].decode(), subject,
                                          "8000000001", *dates))

    tls = empty.directory / "tls"
    service = published.Service(
        f"ta-{dialect}", ("DV-Protocol/1.1", "CVCA-Protocol/1.1") if dialect == "1.1" else ("", ""),
        RequestCertificate=certify, GetCertificates=lambda asked: reply(root),
        GetCACertificates=lambda asked: reply(root))
    peer = mock(service, (tls / "server.pem", tls / "server.key"), tls / "ca.pem")
    file = empty.scratch("root", root)
    empty.refused("approval_required", "trust", "add", file)
    trust(empty, [file])
    empty.run("dv", "create", "XADV", "--parent", "XACVCA")
    empty.run("dv", "connect", "XADV", "--url", peer.url + "/services/CVCA", "--dialect", dialect,
              "--ca", tls / "ca.pem")
    assert "another key" in empty.refused("invalid", "dv", "renew", "XADV")
    peer.answer = lambda path, body: (200, b"<html>")
    empty.refused("network", "dv", "renew", "XADV", status=3)
    peer.answer, wrong_key = service, False
    empty.run("dv", "renew", "XADV")
    assert empty.chain("XADV")[-1].chr == "XADV00001"
    assert {path for path, *_ in peer.calls} == {"/services/CVCA"}
