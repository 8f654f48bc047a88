"""Block lists in the dialect 1.1, and their callbacks in both dialects."""
import pytest

import cv
import list_peers as peers
import ri
import x509
from harness import wait_for
from soap import Client, envelope, session_of


@pytest.fixture(params=["1.4", "1.1"])
def dialect(request, reference):
    return request.param


def word(dialect):
    return "BlackList" if dialect == "1.1" else "BlockList"


def ask(service, dialect, base=None, *offer):
    extent = {"deltaBase": {"deltaBase": base}} if base or dialect == "1.1" else {}
    return service[f"Get{word(dialect)}"](
        **peers.offer(dialect, *offer), **extent,
        deltaIndicator="delta_list" if base else "complete_list")


def halves(message, anchor):
    return [ri.BlockList(half.binary, anchor)
            for half in (message.deltaListAddedItems, message.deltaListRemovedItems)]


@pytest.fixture
def shop(office):
    """The sector of UTTERM, in which chip 2 is revoked."""
    sector = office.sector()
    office.revoke([2])
    office.build()
    office.installation.add_holder("UTTERM", "--sector", "shop")
    office.installation.serve()
    return sector


def test_asked_for_deferred_and_announced(office, shop, mock, dialect, tmp_path):
    pki, anchor, old = office.installation, office.anchor(), dialect == "1.1"
    credentials = pki.credentials()
    own, stranger = (peers.client(pki, "ri", dialect, one)
                     for one in (credentials, x509.foreign_credentials(tmp_path / "x")))
    key = own.GetSectorPublicKey(shop.id).sectorPK
    assert (key if old else key.sectorPK) == shop.encoded
    assert own.GetSectorPublicKey(bytes(32)).returnCode == "failure_sectorID_unknown"
    assert stranger.GetSectorPublicKey(shop.id).returnCode == peers.refusal(dialect)
    assert ask(stranger, dialect).returnCode == peers.refusal(dialect)

    url = ask(own, dialect).completeListURL.string
    assert session_of(pki, tmp_path / "x").get(url).status_code == 403
    whole = ri.BlockList(session_of(pki, credentials).get(url).content, anchor)
    assert (whole.version, whole.entries) == (1 if old else 2, shop.identifiers([2]))
    assert ask(own, dialect, whole.id).returnCode == "ok_no_update_needed"
    assert ask(own, dialect, b"\1").returnCode == "ok_complete_list"

    inbox = peers.Inbox(pki, mock, "UTTERM", dialect, f"ri-{dialect}", [f"Send{word(dialect)}"],
                        ("DV-Protocol", "TermContr-Protocol") if old else peers.SAME)
    office.revoke([3])
    added, removed = halves(inbox.next(), anchor)
    assert (added.version, added.base) == (whole.version, whole.id)
    assert (added.entries, removed.entries) == (shop.identifiers([3]), set())
    office.reinstate([2])
    _, removed = halves(inbox.next(), anchor)
    assert (removed.base, removed.entries) == (added.id, shop.identifiers([2]))

    later = ("5", inbox.mock.url + "/ri")
    assert ask(own, dialect, whole.id, *later).returnCode == (
        "ok_reception_ack" if old else "ok_syntax")
    for message in (inbox.next("5"), ask(own, dialect, whole.id)):
        assert [(half.version, half.entries) for half in halves(message, anchor)] == [
            (whole.version, shop.identifiers([chip])) for chip in (3, 2)]
    ask(own, dialect, None, *later)
    assert inbox.next("5").completeListURL.string == url


def test_announcements_build_only_on_what_was_sent(office, shop, mock, reference):
    pki = office.installation
    inbox = peers.Inbox(pki, mock, "UTTERM", "1.4", "ri-1.4", ["SendBlockList"])
    for chip in 3, 4:
        office.revoke([chip])
        assert inbox.next().completeListURL

    # After a change of hash, the terminal needs the same entries under another ID.
    client = Client(pki, pki.credentials())
    client.download(client.block_list())
    pki.run("cvca", "rollover", "UTCVCA", "--algorithm", "ecdsa-sha224")
    wait_for(lambda: pki.chain()[-1].car == "UTCVCA00002", "the DV's renewal")
    pki.issue(cv.request("UTTERM00001", cv.Key("ecdsa-sha224")))
    assert inbox.next().completeListURL


def test_shape_of_cardcontact(office, shop):
    client = Client(office.installation, office.installation.credentials())
    base = cv.integer(office.complete().id)
    office.revoke([3])
    office.build()

    def parts(extent):
        reply = client.send(envelope(
            "GetBlackList", f"<callbackIndicator>callback_not_possible</callbackIndicator>{extent}",
            "uri:EAC-PKI-DV-Protocol/1.1"), "ri")
        assert reply.code == "ok_list_available"
        return [part.tag.split("}")[1] for part in reply.element[0]][1:]

    assert parts("<deltaIndicator>complete_list</deltaIndicator>") == ["completeListURL"]
    assert parts("<deltaIndicator>delta_list</deltaIndicator><deltaBase>"
                 f"<deltaBase>{base}</deltaBase></deltaBase>") == [
        "deltaListAddedItems", "deltaListRemovedItems"]


def test_followed_and_received_only_from_upstream(office, install, dialect):
    home, there = office.installation, install("far")
    office.revoke([2])
    credentials = peers.downstream(home, there, dialect)
    there.run("revocation", "follow", "UTDV2", "--anchor", office.anchor("UTCVCA"))
    assert f'"{"G" if dialect == "1.1" else "g"}et{word(dialect)}' in home.servers[0].log
    far = ri.Office(there, dv="UTDV2")
    sector = far.sector()
    there.run("jobs", "run")
    there.serve()
    upstream, stranger = (peers.client(there, "ri", dialect, one, "UTDV2") for one in credentials)
    source = peers.client(home, "ri", dialect, credentials[0], "UTCVCA")

    def change(chip):
        base = office.complete("UTCVCA").id
        office.revoke([chip])
        return ask(source, dialect, base)

    def send(sender, delta, message_id=None):
        parts = {name: {"binary": delta[name].binary}
                 for name in ("deltaListAddedItems", "deltaListRemovedItems")}
        return peers.code(sender[f"Send{word(dialect)}"](
            **peers.news(dialect, message_id), **parts,
            **({"completeListURL": {}} if dialect == "1.1" else {})))

    def holds(chips):
        wait_for(lambda: far.complete().entries == sector.identifiers(chips), "the list", 20)

    delta = change(3)
    assert send(stranger, delta) == peers.refusal(dialect)
    assert send(upstream, delta, "9") == "failure_messageID_unknown"
    holds([2])
    assert send(upstream, delta) == peers.RECEIVED
    holds([2, 3])

    # After a message that was lost, the next does not fit and makes the DV ask.
    change(4)
    assert send(upstream, change(5)) == peers.RECEIVED
    holds([2, 3, 4, 5])
