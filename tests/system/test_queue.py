"""Requests that wait for an operator, and the callbacks that answer them."""
import hashlib

import pytest

import cv
import published
from harness import wait_for
from soap import Client, session_of
from states import remote_dv

LATER = "failure_synchronous_processing_not_possible"
CVCA_11 = ("DV-Protocol", "CVCA-Protocol")


def identity(pki):
    return pki.directory / "tls/server.pem", pki.directory / "tls/server.key"


class Applicant:
    """A holder that speaks one dialect, through code generated from the published WSDLs."""

    def __init__(self, pki, mock, dialect, issuer="UTDV", *options):
        self.pki, self.old = pki, dialect == "1.1"
        self.name = f"UT{'TERM' if issuer == 'UTDV' else 'DV2'}"
        pki.add_holder(self.name, issuer=issuer, days=20,
                       role="terminal" if issuer == "UTDV" else "dv-domestic")
        self.code = "ok_received_correctly"
        receiver = "terminal-1.1" if self.old and issuer == "UTDV" else f"ta-{dialect}"
        self.inbox = published.Service(receiver, SendCertificates=lambda asked: (
            {"Result": {"returnCode": self.code}} if self.old else {"returnCode": self.code}))
        self.mock = mock(self.inbox, identity(pki), pki.directory / "tls/ca.pem")
        pki.run("holder", "callback", self.name, "--url", self.mock.url, "--dialect", dialect,
                "--ca", pki.directory / "tls/ca.pem", *options)
        pki.serve()
        self.service = published.client(
            f"ta-{dialect}", session_of(pki, pki.credentials(self.name, issuer)),
            pki.url(f"/{issuer}/ta"), CVCA_11 if self.old and issuer != "UTDV" else ("", ""))

    def offer(self, message_id, url=None):
        offer = {"callbackIndicator": f"callback_{'' if message_id else 'not_'}possible"}
        if message_id or self.old:
            offer["messageID"] = {"messageID": message_id}
        if self.old:
            offer["responseURL"] = {"string": message_id and (url or self.mock.url)}
        return offer

    def request(self, request, message_id=None, url=None):
        return self.service.RequestCertificate(**self.offer(message_id, url), certReq=request)

    def fetch(self, message_id=None):
        if self.old:
            return self.service.GetCACertificates(**self.offer(message_id))
        return self.service.GetCertificates(**self.offer(message_id), certReference={"value": b""})

    def callback(self):
        wait_for(lambda: self.inbox.received, "the callback")
        return self.inbox.received.pop()


def names(message):
    return [cv.Certificate(encoded).chr for encoded in message.certificateSeq.certificate]


@pytest.fixture(params=["1.4", "1.1"])
def dialect(request, reference):
    return request.param


@pytest.mark.parametrize("issuer", ["UTDV", "UTCVCA"])
def test_approval_is_called_back(pki, mock, dialect, issuer):
    applicant = Applicant(pki, mock, dialect, issuer)
    key = cv.Key()
    chr = applicant.name + "00001"
    assert applicant.request(cv.request(chr, key), "17").returnCode == "ok_syntax"
    [row] = pki.rows("request", "list")
    assert row["fingerprint"] == hashlib.sha256(key.public.objects[0x86]).hexdigest().upper()
    assert row["fingerprint"] in pki.run("request", "show", row["id"]).out
    assert row["chr"] in pki.run("status", "--check", status=1).out

    pki.refused("invalid", "request", "approve", row["id"], "--fingerprint", "00" * 32)
    pki.run("request", "approve", row["id"], "--fingerprint", row["fingerprint"])
    answer = applicant.callback()
    assert (answer.messageID.messageID, answer.statusInfo) == ("17", "ok_cert_available")
    assert names(answer)[:2] == [chr, "UTCVCA00001"]
    assert pki.rows("request", "list") == []
    pki.refused("invalid", "request", "reject", row["id"], "--reason", "late")

    renewal = cv.authenticate(cv.request(applicant.name + "00002", cv.Key()), chr, key)
    assert names(applicant.request(renewal))[0] == applicant.name + "00002"


def test_rejection_is_called_back_and_stays(pki, mock, dialect):
    applicant = Applicant(pki, mock, dialect)
    request = cv.request("UTTERM00001", cv.Key())
    applicant.request(request, "a<b")
    pki.run("request", "reject", 1, "--reason", "not <yours> & never")
    answer = applicant.callback()
    assert (answer.messageID.messageID, answer.statusInfo) == (
        "a<b", "failure_request_not_accepted")
    assert applicant.old or answer.statusInfoMessage.message == "not <yours> & never"
    assert applicant.request(request).returnCode == "failure_request_not_accepted"


def test_without_a_callback_the_request_is_sent_again(pki, mock, dialect):
    applicant = Applicant(pki, mock, dialect)
    request = cv.request("UTTERM00001", cv.Key())
    assert [applicant.request(request).returnCode for _ in range(2)] == [LATER] * 2
    [row] = pki.rows("request", "list")
    pki.run("request", "approve", row["id"])
    assert names(applicant.request(request))[0] == "UTTERM00001"
    assert pki.rows("outbox", "list") == []


def test_deferred_certificates_and_announcements(pki, mock, dialect):
    applicant = Applicant(pki, mock, dialect, "UTCVCA", "--always-defer")
    assert names(applicant.fetch()) == ["UTCVCA00001"]
    assert applicant.fetch("5").returnCode == "ok_syntax"
    assert names(applicant.callback()) == ["UTCVCA00001"]
    pki.run("cvca", "rollover", "UTCVCA")
    news = applicant.callback()
    assert not (news.messageID and news.messageID.messageID)
    assert names(news) == ["UTCVCA00001", "UTCVCA00002", "UTCVCA00002"]


def test_only_the_registered_address_is_called(pki, mock, reference):
    applicant = Applicant(pki, mock, "1.1")
    other = mock(applicant.inbox, identity(pki), pki.directory / "tls/ca.pem")
    request = cv.request("UTTERM00001", cv.Key())
    assert applicant.request(request, "1", other.url).returnCode == LATER
    assert applicant.request(request, "2").returnCode == "ok_syntax"

    applicant.mock.answer = lambda path, body: (307, b"", ("Location", other.url))
    pki.issue(request)
    wait_for(lambda: pki.rows("outbox", "list")[0]["error"], "the first attempt")
    pki.servers[0].kill()
    applicant.mock.answer = applicant.inbox
    pki.run("jobs", "run")
    assert applicant.callback().messageID.messageID == "2"
    assert other.calls == [] and pki.rows("outbox", "list")[0]["state"] == "delivered"


def test_callback_that_is_refused_is_given_up(pki, mock, reference):
    applicant = Applicant(pki, mock, "1.4")
    applicant.code = "failure_messageID_unknown"
    applicant.request(cv.request("UTTERM00001", cv.Key()), "1")
    pki.run("request", "approve", 1)
    wait_for(lambda: pki.rows("outbox", "list")[0]["state"] == "failed", "the attempt")
    assert "failure_messageID_unknown" in pki.run("status", "--check", status=1).out


def test_checks_run_again_on_approval(pki):
    pki.configure("schedule", lead_days=0)
    pki.add_holder()
    credentials = pki.credentials()
    pki.serve()
    client = Client(pki, credentials)
    for number in range(1, 13):
        assert client.request(cv.request(f"UTTERM{number:05}", cv.Key())).code == LATER
    rows = pki.rows("request", "list")
    assert [row["chr"] for row in rows] == [f"UTTERM{number:05}" for number in range(12, 2, -1)]

    pki.run("holder", "suspend", "UTTERM")
    pki.refused("holder_inactive", "request", "approve", rows[0]["id"])
    pki.run("holder", "resume", "UTTERM")
    pki.run("cvca", "rollover", "UTCVCA", "--curve", "secp384r1")
    pki.run("dv", "renew", "UTDV")
    pki.refused("domain_parameters", "request", "approve", rows[0]["id"])
    pki.run("holder", "update", "UTTERM", "--unbind", credentials / "client.pem")
    pki.refused("not_authorized", "request", "approve", rows[0]["id"])
    assert pki.rows("cert", "list", "--kind", "terminal") == []


def test_before_any_certificate_exists(pki, install, dialect):
    there = install("dv")
    remote_dv(pki, there, "UTDV3")
    there.add_holder(issuer="UTDV3")
    there.sql("UPDATE authority_key SET certificate = NULL")
    there.serve()
    service = published.client(f"ta-{dialect}", session_of(there, there.credentials(
        issuer="UTDV3")), there.url("/UTDV3/ta"))
    if dialect == "1.1":
        answer = service.GetCACertificates("callback_not_possible", {}, {})
    else:
        answer = service.GetCertificates("callback_not_possible", certReference={"value": b""})
    assert (answer.returnCode, answer.certificateSeq) == (
        "ok_cert_available" if dialect == "1.1" else "failure_cert_not_available", None)
