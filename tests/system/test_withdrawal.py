"""Work that was queued or approved before the authority behind it ended."""
import concurrent.futures

import pytest

import advice
import cv
import list_peers as peers
from harness import wait_for
from restores import back_up
from soap import Client, b64, enrolled_client, envelope
from spoc import State
from states import settle
from test_eid_server import Provider, tls_key
from test_operators import BEN, by_two, propose, staff
from test_spoc import Foreigner
from token_faults import Faults

LATER = "failure_synchronous_processing_not_possible"
REFUSED = "failure_request_not_accepted"


def events(pki, action):
    return [detail for detail, in pki.sql(
        "SELECT detail FROM audit_event WHERE action = %s ORDER BY id", action)]


def newest_request(pki):
    return pki.rows("request", "list", "--all")[0]


def has_no_failure(pki):
    settle(pki)
    return not advice.items(pki, "job-failing") and not advice.items(pki, "delivery-failed")


def go_down(mock):
    mock.answer = lambda path, body: (503, b"")


class Traveller:
    """UTDV, which asks XA for certificates through its home CVCA and takes callbacks."""

    def __init__(self, pki, mock):
        self.pki, self.key = pki, cv.Key()
        self.xa = Foreigner(State("UT", pki, mock), mock)
        pki.add_holder("UTDV", issuer="UTCVCA", role="dv-domestic", days=80)
        pki.issue(cv.request("UTDV00001", self.key), "UTCVCA")
        self.inbox = peers.Inbox(pki, mock, "UTDV", "1.1", "ta-1.1", ["SendCertificates"])
        self.connect()

    def connect(self):
        self.credentials = self.pki.credentials("UTDV", "UTCVCA")
        self.client = Client(self.pki, self.credentials, "UTCVCA")

    def forward(self, request, message_id=None):
        offer = ("<callbackIndicator>callback_not_possible</callbackIndicator>"
                 "<messageID/><responseURL/>")
        if message_id:
            offer = ("<callbackIndicator>callback_possible</callbackIndicator><messageID>"
                     f'<messageID xmlns="uri:eacBT/1.1">{message_id}</messageID></messageID>'
                     '<responseURL><string xmlns="uri:eacBT/1.1">'
                     f"{self.inbox.mock.url}/ta</string></responseURL>")
        content = f"{offer}<foreignCAR>XACVCA00001</foreignCAR><certReq>{b64(request)}</certReq>"
        return self.client.send(envelope("RequestForeignCertificate", content,
                                         "uri:EAC-PKI-CVCA-Protocol/1.1")).code

    def successive(self, number, key=None):
        """Its outer signature is for XA to check."""
        inner = cv.request(f"UTDVXA{number:03}", key or cv.Key(), "XACVCA00001")
        return cv.authenticate(inner, "UTDVXA001", cv.Key())


@pytest.fixture
def dv(empty, mock, reference):
    return Traveller(empty, mock)


def test_request_that_waits_for_a_state_that_is_down_is_never_sent(dv):
    pki, xa = dv.pki, dv.xa

    def unbind():
        old = dv.credentials
        dv.connect()
        return pki.run("holder", "update", "UTDV", "--unbind", old / "client.pem")

    for number, (take_away, reason, give_back) in enumerate((
            (lambda: pki.run("state", "suspend", "XA"), "state XA is suspended",
             lambda: pki.run("state", "resume", "XA")),
            (unbind, "no longer bound", lambda: None),
            (lambda: pki.run("holder", "reopen", "UTDV", "--initial", "auto"), "reopened",
             lambda: None),
            (lambda: pki.run("holder", "suspend", "UTDV"), "UTDV is suspended",
             lambda: pki.run("holder", "resume", "UTDV"))), 2):
        go_down(xa.mock)
        dv.forward(dv.successive(number), str(number))
        wait_for(lambda: pki.sql("SELECT 1 FROM job WHERE kind = 'forward' AND failures > 0"),
                 "the first attempt")
        assert "is withdrawn" in take_away().err
        assert dv.inbox.next(str(number)).statusInfo == REFUSED
        assert has_no_failure(pki)
        row = newest_request(pki)
        assert row["state"] == "withdrawn" and reason in row["detail"]
        assert events(pki, "request.withdraw")[-1] == f"request {row['id']}: {row['detail']}"

        xa.mock.answer = xa.inbox
        give_back()
        pki.run("jobs", "run")
        assert not any(hasattr(call, "certificateRequest") for call in xa.inbox.received)


def test_answer_from_abroad_is_held_back_until_an_operator_lets_the_request_go(dv):
    pki, xa, key = dv.pki, dv.xa, cv.Key()
    request = dv.successive(2, key)
    dv.forward(request, "first")
    asked = xa.heard()
    settle(pki)
    pki.run("holder", "suspend", "UTDV")
    assert dv.inbox.next("first").statusInfo == REFUSED
    certificate = xa.certify("UTDVXA002", key, "41")
    assert xa.service.SendCertificates("XA", asked.messageID, {"certificate": [certificate]},
                                       "ok_cert_available") == "ok_received_correctly"
    row = newest_request(pki)
    assert row["state"] == "withdrawn" and "XA has certified the key" in row["detail"]

    pki.run("holder", "resume", "UTDV")
    assert dv.forward(request) == LATER
    dv.forward(request, "second")
    settle(pki)
    assert newest_request(pki)["state"] == "waiting" and dv.inbox.service.received == []
    pki.run("request", "approve", row["id"])
    assert dv.inbox.next("second").certificateSeq.certificate == [certificate]
    assert xa.inbox.received == []


def test_countersignature_from_before_a_suspension_is_not_used_again(dv):
    pki, xa, key = dv.pki, dv.xa, cv.Key()
    xa.inbox.handlers["RequestCertificate"] = lambda asked: {"result": REFUSED}
    request = cv.request("UTDVXA001", key, "XACVCA00001")
    assert dv.forward(request) == LATER
    pki.run("request", "approve", newest_request(pki)["id"])
    xa.heard()
    wait_for(lambda: newest_request(pki)["state"] == "refused", "the refusal")
    pki.run("holder", "suspend", "UTDV")
    pki.run("holder", "resume", "UTDV")
    pki.issue(cv.request("UTDV00002", cv.Key()), "UTCVCA")
    assert dv.forward(request) == LATER
    assert newest_request(pki)["state"] == "waiting" and xa.inbox.received == []

    pki.run("request", "reject", newest_request(pki)["id"], "--reason", "unknown key")
    assert dv.forward(dv.successive(2, key)) == REFUSED and xa.inbox.received == []


def test_callbacks_stop_with_a_suspension(dv):
    pki, xa = dv.pki, dv.xa
    go_down(dv.inbox.mock)
    link = xa.certify("XACVCA00002", cv.Key(), "C3")
    xa.service.SendCertificates("XA", None, {"certificate": [link]},
                                "new_cer_available_notification")
    wait_for(lambda: pki.rows("outbox", "list")[0]["error"], "the first attempt")
    pki.run("state", "suspend", "XA")
    dv.inbox.mock.answer = dv.inbox.service
    pki.run("jobs", "run")
    assert has_no_failure(pki)
    [letter] = pki.rows("outbox", "list")
    assert (letter["state"], letter["error"]) == ("withdrawn", "the state XA is suspended")

    go_down(dv.inbox.mock)
    pki.run("cvca", "rollover", "UTCVCA")
    wait_for(lambda: pki.rows("outbox", "list")[0]["error"], "the first attempt")
    pki.run("holder", "suspend", "UTDV")
    pki.run("holder", "resume", "UTDV")
    dv.inbox.mock.answer = dv.inbox.service
    pki.run("jobs", "run")
    assert has_no_failure(pki) and dv.inbox.service.received == []
    assert pki.rows("outbox", "list")[0]["state"] == "withdrawn"
    assert "suspended" in events(pki, "message.deliver")[-1]


def test_rejected_key_is_refused_under_every_name(pki):
    pki.add_holder()
    pki.serve()
    client, key = Client(pki, pki.credentials()), cv.Key()
    for chr in "UTTERM00001", "UTTERM00002":
        assert client.request(cv.request(chr, key)).code == LATER
    second, first = pki.rows("request", "list")
    pki.run("request", "reject", first["id"], "--reason", "not theirs")
    assert "not theirs" in pki.refused("policy", "request", "approve", second["id"])
    assert "held back" in newest_request(pki)["detail"]

    pki.run("holder", "update", "UTTERM", "--initial", "auto")
    assert client.request(cv.request("UTTERM00003", key)).code == REFUSED
    own = cv.Key()
    assert client.request(cv.request("UTTERM00003", own)).certificates
    signed = cv.authenticate(cv.request("UTTERM00004", key), "UTTERM00003", own)
    assert client.request(signed).code == REFUSED
    elsewhere = enrolled_client(pki, "UTDV2", issuer="UTCVCA", role="dv-domestic")
    assert elsewhere.request(cv.request("UTDV200001", key)).code == REFUSED

    assert "was rejected" in pki.run("issue", "--issuer", "UTDV", "-", "-o", pki.scratch("cert"),
                                     stdin=signed).err
    assert client.request(signed).certificates[0].chr == "UTTERM00004"


def test_waiting_request_says_why_it_is_held_or_pushed_out(pki):
    pki.add_holder()
    pki.serve()
    client = Client(pki, pki.credentials())
    requests = [cv.request(f"UTTERM{number:05}", cv.Key()) for number in range(1, 12)]
    assert client.request(requests[0]).code == LATER
    pki.run("holder", "suspend", "UTTERM")
    assert "held back, since UTTERM is suspended" in pki.run("request", "list").out
    assert len(events(pki, "request.hold")) == 1
    pki.run("holder", "resume", "UTTERM")
    assert newest_request(pki)["detail"] == ""

    assert {client.request(request).code for request in requests} == {LATER}
    assert pki.rows("request", "list", "--all")[-1]["state"] == "withdrawn"
    assert client.request(requests[0]).code == LATER


def test_certificate_that_is_being_signed_is_not_released(pki):
    pki.run("state", "add", "XA", "--cvca", "UTCVCA")
    faults = Faults(pki)
    pki.serve()
    for name, issuer, role, change in (
            ("UTONE", "UTDV", "terminal", ("holder", "suspend", "UTONE")),
            ("UTTWO", "UTDV", "terminal", ("holder", "update", "UTTWO", "--rights", "none")),
            ("XADV", "UTCVCA", "dv-foreign", ("state", "suspend", "XA"))):
        client, before = enrolled_client(pki, name, issuer=issuer, role=role), faults.count("sign")
        with concurrent.futures.ThreadPoolExecutor() as pool, faults.during("hang"):
            pending = pool.submit(client.request, cv.request(f"{name}00001", cv.Key()))
            wait_for(lambda: faults.count("sign") > before, "the signature")
            pki.run(*change)
        assert pending.result().code == "failure_internal_error"
        assert pki.sql("SELECT state FROM certificate WHERE chr = %s",
                       f"{name}00001") == [("abandoned",)]


def test_unbound_client_takes_its_unused_successor_with_it(pki, reference):
    pki.serve()
    stolen = Provider(pki)
    successor = stolen.renew_tls(tls_key())
    unbound = pki.run("holder", "update", stolen.name, "--unbind", stolen.fingerprint)
    assert successor.fingerprint in unbound.err and not stolen.knows(successor)


def test_proposal_says_that_it_ended_with_its_operator(pki):
    staff(pki)
    pki.run("two-person", "on")
    number = propose(pki, "cvca", "rollover", "UTCVCA")
    pki.run("proposal", "approve", number, env=BEN)
    by_two(pki, "operator", "update", "ben", "--account", "benjamin")
    [ended] = [row for row in pki.rows("proposal", "list", "--all") if row["id"] == number]
    assert ended["state"] == "rejected" and "changed or removed" in ended["reason"]
    assert events(pki, "proposal.withdraw") == [
        f"proposal {number} of ada is withdrawn: {ended['reason']}"]


def test_proposal_does_not_undo_a_later_limit_or_suspension(pki):
    for name in "UTDV2", "XADV":
        pki.add_holder(name, issuer="UTCVCA", role="dv-domestic", rights="read-dg1,read-dg2")
    pki.run("state", "add", "XA", "--cvca", "UTCVCA")
    staff(pki)
    pki.run("two-person", "on")
    other = propose(pki, "holder", "reopen", "UTDV")
    for name, take_away in (("UTDV2", ("holder", "update", "UTDV2", "--rights", "read-dg1")),
                            ("UTDV2", ("holder", "suspend", "UTDV2")),
                            ("XADV", ("state", "suspend", "XA"))):
        widen = ("holder", "update", name, "--rights", "all")
        number = propose(pki, *widen)
        pki.run("proposal", "approve", number, env=BEN)
        assert f"proposal {number} of ada is withdrawn" in pki.run(*take_away).err
        assert propose(pki, *widen) != number
    pki.run("proposal", "approve", other, env=BEN)


def test_restore_revives_no_approval(pki, restored):
    pki.add_holder("UTONCE", "--initial", "auto")
    pki.add_holder("UTWAITS")
    pki.add_holder("UTDV2", issuer="UTCVCA", role="dv-domestic", rights="read-dg1")
    once, waits = pki.credentials("UTONCE"), pki.credentials("UTWAITS")
    server, request = pki.serve(), cv.request("UTWAITS00001", cv.Key())
    assert Client(pki, waits).request(request).code == LATER
    server.stop()
    staff(pki)
    pki.run("two-person", "on")
    widen = ("holder", "update", "UTDV2", "--rights", "all")
    number = propose(pki, *widen)
    pki.run("proposal", "approve", number, env=BEN)

    new = restored(back_up(pki))
    assert propose(new, *widen) != number
    by_two(new, "recovery", "finish", "--nothing-lost")
    row = newest_request(new)
    assert row["state"] == "withdrawn" and "backup" in row["detail"]
    new.refused("invalid", "request", "approve", row["id"])
    assert len(events(new, "holder.withdraw-approval")) == 1
    new.serve()
    assert Client(new, once).request(cv.request("UTONCE00001", cv.Key())).code == LATER
    assert Client(new, waits).request(request).code == LATER


def test_proposal_does_not_hold_in_a_loaded_dump(pki):
    staff(pki)
    pki.run("two-person", "on")
    number = propose(pki, "two-person", "off")
    pki.run("proposal", "approve", number, env=BEN)
    pki.sql("UPDATE control SET identity = 'another'; UPDATE proposal SET identity = 'another'")
    assert propose(pki, "two-person", "off") != number
