"""Other states: the SPOC as server and as client, forwarding, and the same by files."""
import datetime

import pytest
import requests

import cv
import published
from harness import wait_for
from soap import Client, b64
from spoc import SpocCa, State
from states import chr_under, connect, connect_both_ways, remote_dv, settle, trust

TODAY = datetime.datetime.utcnow().date()


class Foreigner:
    """The state XA, played by code generated from the published WSDL."""

    def __init__(self, home, mock, dialect="csn", *options):
        self.home = home
        self.namespace = (published.CSN, published.ICAO if dialect == "icao" else published.CSN)
        self.ca = SpocCa("XA", home.pki.scratch("xa"), mock)
        self.key = cv.Key()
        self.root = self.certify("XACVCA00001", self.key, "C3")
        self.inbox = published.Service(
            "spoc", self.namespace,
            SendCertificates=lambda asked: {"result": "ok_received_correctly"},
            GeneralMessage=lambda asked: {"result": "ok"},
            RequestCertificate=lambda asked: {"result": "ok_reception_ack"},
            GetCACertificates=lambda asked: {"result": "ok_cert_available",
                                             "certificateSequence": {"certificate": [self.root]}})
        self.identity = self.ca.issue("server")
        self.mock = mock(self.inbox, self.identity, home.ca.root)
        home.register("XA", self.mock.url, self.ca.root, "--dialect", dialect, *options)
        trust(home.pki, [home.pki.scratch("root", self.root)])
        home.pki.serve()
        settle(home.pki)
        self.inbox.received.clear()
        self.service = self.client(self.ca.issue("client"))

    def certify(self, chr, key, bits):
        return cv.certificate("XACVCA00001", self.key, chr, key, bits, TODAY,
                              TODAY + datetime.timedelta(80), kind="is")

    def client(self, identity):
        session = requests.Session()
        session.trust_env, session.verify = False, str(self.home.ca.root)
        session.cert = tuple(map(str, identity))
        return published.client("spoc", session, self.home.url, self.namespace)

    def request(self, chr, key, signer=None, outer="XACVCA00001", caller="XA"):
        inner = cv.request(chr, key, "UTCVCA00001")
        return self.service.RequestCertificate(
            caller, f"id-{chr}", cv.authenticate(inner, outer, signer or self.key))

    def heard(self):
        wait_for(lambda: self.inbox.received, "a call")
        return self.inbox.received.pop()


def names(message):
    return [cv.Certificate(one).chr for one in message.certificateSequence.certificate]


@pytest.fixture
def home(empty, mock):
    return State("UT", empty, mock)


@pytest.mark.parametrize("dialect", ["csn", "icao"])
def test_all_four_operations_both_ways(home, mock, reference, dialect):
    xa, pki = Foreigner(home, mock, dialect), home.pki
    assert names(xa.service.GetCACertificates("XA", "1")) == ["UTCVCA00001"]

    key = cv.Key()
    assert xa.request("XADVUT001", key).result == "ok_reception_ack"
    assert pki.rows("holder", "list") == []
    pki.run("request", "approve", pki.rows("request", "list")[0]["id"])
    answer = xa.heard()
    assert (answer.callerID, answer.messageID) == ("UT", "id-XADVUT001")
    issued = cv.Certificate(answer.certificateSequence.certificate[0])
    assert (issued.chr, issued.chat, issued.days) == ("XADVUT001", "41", 90)
    assert names(xa.request("XADVUT002", cv.Key(), key, "XADVUT001")) == ["XADVUT002"]

    pki.run("cvca", "rollover", "UTCVCA")
    news = xa.heard()
    assert (news.statusInfo, news.messageID) == ("new_cert_available_notification", None)
    assert names(news) == ["UTCVCA00001", "UTCVCA00002", "UTCVCA00002"]

    def announce(certificate):
        return xa.service.SendCertificates("XA", None, {"certificate": [certificate]},
                                           "new_cer_available_notification")

    link = xa.certify("XACVCA00002", cv.Key(), "C3")
    assert announce(link[:-1] + bytes([link[-1] ^ 1])) == "failure_syntax"
    assert announce(link) == "ok_received_correctly"
    assert [row["chr"] for row in pki.rows("trust", "list")] == ["XACVCA00001", "XACVCA00002"]
    assert xa.service.SendCertificates("XA", "guess", None,
                                       "failure_syntax") == "failure_messageID_unknown"

    text = "<b>Störung</b> &\n=1+1"
    assert xa.service.GeneralMessage("XA", "2", "Outage", text) == "ok"
    assert "message-unread" in pki.run("status", "--check", status=1).out
    assert pki.rows("state", "messages")[0]["body"] == text
    pki.run("state", "tell", "XA", "--subject", "Back", "--body", text)
    assert xa.heard().body == text
    assert xa.mock.calls[-1][2]["SOAPAction"] == '"GeneralMessage"'


def test_requests_that_are_refused(home, mock, reference):
    xa, pki = Foreigner(home, mock, "csn", "--initial", "auto"), home.pki
    refused = "failure_request_not_accepted"
    assert xa.request("XADVUT001", cv.Key(), cv.Key()).result == "failure_outer_signature"
    assert xa.request("XBDVUT001", cv.Key()).result == refused
    assert xa.request("XADVUT001", cv.Key(), caller="XB").result == refused
    assert xa.request("XADVUT001", cv.Key(curve="secp256r1")).result == refused
    assert xa.service.RequestCertificate("XA", "1", b"\x30\x00").result == "failure_syntax"
    assert xa.service.GetCACertificates("XB", "1").result == refused
    assert xa.service.GeneralMessage("XB", "1", "a", "b") == "failure_internal_error"
    assert xa.service.SendCertificates("XB", None, None,
                                       "new_cer_available_notification") == "failure_internal_error"
    assert pki.rows("holder", "list") == pki.rows("request", "list") == []

    pki.run("state", "update", "XA", "--initial", "approve")
    rejected = cv.Key()
    xa.request("XADVUT001", rejected)
    pki.run("request", "reject", pki.rows("request", "list")[0]["id"], "--reason", "no")
    pki.run("state", "update", "XA", "--initial", "auto")
    assert xa.request("XADVUT001", rejected).result == refused

    key = cv.Key()
    assert names(xa.request("XADVUT001", key)) == ["XADVUT001"]
    for number, suspended in enumerate((("holder", "XADV"), ("state", "XA")), 2):
        pki.run(suspended[0], "suspend", suspended[1])
        successive = (f"XADVUT00{number}", cv.Key(), key, f"XADVUT00{number - 1}")
        assert xa.request(*successive).result == refused
        pki.run(suspended[0], "resume", suspended[1])
        assert xa.request(*successive).result == "failure_outer_signature"
        key = cv.Key()
        assert xa.request(successive[0], key).result == "ok_cert_available"


def test_tls_certificates_that_are_refused(home, mock, reference, tmp_path):
    xa, pki = Foreigner(home, mock), home.pki

    def refusal(identity):
        with pytest.raises(requests.HTTPError) as error:
            xa.client(identity).GetCACertificates("XA", "1")
        assert error.value.response.status_code == 401
        return error.value.response.text

    def an_hour_passes():
        pki.sql("UPDATE crl SET checked_at = now() - interval '61 minutes'")

    assert "no SPOC" in refusal(xa.ca.issue("client", tmp_path / "a", country="XB"))
    assert "key usage" in refusal(xa.ca.issue("client", tmp_path / "b",
                                              purposes=["1.3.6.1.5.5.7.3.2"]))
    assert "not that of" in refusal(SpocCa("XA", tmp_path / "c", mock).issue("client"))
    revoked = xa.ca.issue("client", tmp_path / "d")
    xa.ca.revoke(revoked[0])
    xa.ca.revoke(xa.identity[0])
    an_hour_passes()
    assert "revoked" in refusal(revoked)
    assert "revoked" in pki.refused("network", "state", "fetch", "XA", status=3)

    # An old CRL undoes no revocation, and an expired one proves nothing.
    xa.ca.revoked, xa.ca.crl_age = [], 1
    an_hour_passes()
    assert "revoked" in refusal(revoked)
    xa.ca.crl_age = 91
    pki.sql("DELETE FROM crl")
    assert "no current CRL" in refusal(revoked)


def test_forwarding_as_a_dv_sees_it(home, mock, reference):
    xa, pki = Foreigner(home, mock), home.pki
    pki.add_holder("UTDV", issuer="UTCVCA", role="dv-domestic", days=80)
    client = Client(pki, pki.credentials("UTDV", "UTCVCA"), "UTCVCA")

    def forward(request, car="XACVCA00001"):
        return client.send((
            '<s:Envelope xmlns:s="http://schemas.xmlsoap.org/soap/envelope/"><s:Body>'
            '<c:RequestForeignCertificate xmlns:c="uri:EAC-PKI-CVCA-Protocol/1.1">'
            "<c:callbackIndicator>callback_not_possible</c:callbackIndicator><messageID/>"
            f"<foreignCAR>{car}</foreignCAR><responseURL/><certReq>{b64(request)}</certReq>"
            "</c:RequestForeignCertificate></s:Body></s:Envelope>").encode())

    key = cv.Key()
    request = cv.request("UTDVXA001", key, "XACVCA00001")
    assert forward(request).code == "failure_request_not_accepted"
    pki.issue(cv.request("UTDV00001", cv.Key()), "UTCVCA")
    assert forward(request, "XBCVCA00001").code == "failure_foreignCAR_unknown"
    assert forward(cv.request("UTELSEXA001", key)).code == "failure_request_not_accepted"
    assert xa.inbox.received == []

    later = "failure_synchronous_processing_not_possible"
    unwanted = cv.request("UTDVXA009", cv.Key(), "XACVCA00001")
    assert forward(request).code == forward(unwanted).code == later and xa.inbox.received == []
    second, first = (row["id"] for row in pki.rows("request", "list"))
    pki.run("request", "reject", second, "--reason", "unknown key")
    assert forward(unwanted).code == "failure_request_not_accepted"
    pki.run("request", "approve", first)
    settle(pki)
    assert forward(request).code == later
    asked = xa.heard()
    (_, _, inner), (_, car, outer), (_, signature, _) = cv.split(
        cv.fields(asked.certificateRequest)[0x67])
    assert (inner, car) == (request, b"UTCVCA00001")
    assert pki.chain("UTCVCA")[0].key.verifies(inner + outer, signature)
    for subject, code in ((cv.Key(), "failure_syntax"), (key, "ok_received_correctly")):
        certs = {"certificate": [xa.certify("UTDVXA001", subject, "41")]}
        assert xa.service.SendCertificates("XA", asked.messageID, certs,
                                           "ok_cert_available") == code
    assert forward(request).names == ["XACVCA00001_UTDVXA001"]

    successive = cv.authenticate(cv.request("UTDVXA002", cv.Key(), "XACVCA00001"), "UTDVXA001", key)
    for theirs, ours in (("failure_internal_error", "failure_not_forwarded"),
                         ("failure_outer_signature", "failure_outer_signature"),
                         ("failure_request_not_accepted", "failure_request_not_accepted_foreign")):
        xa.inbox.handlers["RequestCertificate"] = lambda asked: {"result": theirs}
        assert forward(successive).code == ours
        assert xa.heard().certificateRequest == successive
    pki.run("state", "suspend", "XA")
    assert forward(successive).code == "failure_request_not_accepted"
    assert client.get().names == ["UTCVCA00001_UTCVCA00001"] and xa.inbox.received == []


@pytest.mark.parametrize("callbacks", [True, False])
def test_foreign_certificate_through_two_installations(home, install, mock, callbacks):
    xa, dv = State("XA", install("xa"), mock), install("dv")
    home.meet(xa), xa.meet(home, "--dialect", "icao")
    remote_dv(home.pki, dv, "UTDV")
    for one in (home.pki, xa.pki, dv):
        one.serve()
    (connect_both_ways if callbacks else connect)(home.pki, dv, "UTDV")
    trust(dv, xa.roots())
    dv.run("dv", "add-parent", "UTDV", "--parent", "XACVCA")
    settle(dv)
    dv.run("dv", "renew", "UTDV", "--parent", "XACVCA", status=0 if callbacks else 1)
    [row] = wait_for(lambda: xa.pki.rows("request", "list"), "the request")
    xa.pki.run("request", "approve", row["id"])
    settle(xa.pki, home.pki, dv)
    if not callbacks:
        dv.run("jobs", "run")
    assert chr_under(dv, "UTDV", "XACVCA") == "UTDVXA001"
    dv.run("dv", "renew", "UTDV", "--parent", "XACVCA")
    settle(home.pki, dv)
    assert chr_under(dv, "UTDV", "XACVCA") == "UTDVXA002"

    dv.add_holder(days=10)
    for car, chr in (("UTCVCA00001", "UTTERM00001"), ("XACVCA00001", "UTTERMXA001")):
        key = cv.Key()
        request = cv.request(chr, key, car)
        issued = dv.issue(request)
        path = cv.path_to(issued, dv.chain())
        assert path[0].chr == car and cv.verify_chain(path).objects == key.public.objects


def test_everything_by_files(home, install, mock):
    """No server runs at any of them."""
    xa, dv = State("XA", install("xa"), mock), install("dv")
    for one, other in ((home, xa), (xa, home)):
        one.pki.run("state", "add", other.country, "--cvca", one.cvca, "--rights", "all",
                    "--days", 30)
        trust(one.pki, other.roots())
    remote_dv(home.pki, dv, "UTDV")
    trust(dv, xa.roots())
    initial = dv.run("dv", "add-parent", "UTDV", "--parent", "XACVCA", "-o", "-").raw
    xa.pki.refuse("outer_signature", initial, "XACVCA")
    vouched = home.pki.run("request", "countersign", "-", "--cvca", "UTCVCA", "-o", "-",
                           stdin=initial).raw
    dv.run("dv", "install", "UTDV", "-", stdin=xa.pki.issue(vouched, "XACVCA").encoded)

    home.pki.run("dv", "create", "UTHERE", "--parent", "UTCVCA", "--rights", "all", "--days", 30)
    home.pki.refused("policy", "request", "countersign", "-", "--cvca", "UTCVCA", "-o", "-",
                     stdin=cv.request("UTHEREXA001", cv.Key(), "XACVCA00001"))

    xa.pki.run("cvca", "rollover", "XACVCA", "--curve", "secp384r1")
    dv.run("trust", "add", *xa.roots())
    renewal = dv.run("dv", "renew", "UTDV", "--parent", "XACVCA", "-o", "-").raw
    dv.run("dv", "install", "UTDV", "-", stdin=xa.pki.issue(renewal, "XACVCA").encoded)
    chain = dv.chain()
    assert cv.verify_chain(cv.path_to(chain[-1], chain)).curve == "secp384r1"
