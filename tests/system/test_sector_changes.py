"""A revoked card stays blocked while a terminal's sectors change."""
import hashlib

import pytest

import cv
import ri
from followers import carry, exported, follow_by_files, follower, items, state_of
from harness import wait_for
from states import connect, wrap_for
from terminals import Middleware, Terminal, TerminalBySector, enrolled, sectors_of

CARD = 7
DIALECTS = pytest.mark.parametrize("dialect", ["1.4", "1.1"])


@pytest.fixture
def office(timed):
    """CARD is revoked and on the lists of the sectors a and b. Only commands compute lists."""
    timed.create()
    timed.configure("schedule", list_workers=0, lead_days=0)
    office = ri.Office(timed).init()
    office.a, office.b = office.sector("a"), office.sector("b")
    office.revoke([CARD])
    office.build()
    timed.serve()
    return office


def assign(office, *sectors):
    office.installation.run("holder", "update", "UTTERM", "--issuer", office.dv,
                            *Terminal.choice_of(sectors))


def blocks(terminal, sector, card=CARD):
    return terminal.blocks(sector.id, sector.identifier(card))


@DIALECTS
@pytest.mark.parametrize("before, after", [("a", "b"), ("a", "ba"), ("ab", "ba")])
@pytest.mark.parametrize("reply", ["installed", "delayed", "lost"])
def test_middleware_gets_the_part_for_its_new_certificate(office, clock, dialect, before, after,
                                                          reply):
    terminal = enrolled(office, *before, kind=Middleware, dialect=dialect, clock=clock)
    terminal.poll()
    assign(office, *after)
    terminal.poll()
    assert blocks(terminal, office.a)
    cert = terminal.request().certificates[0]
    if reply != "installed":
        terminal.poll()
        assert blocks(terminal, office.a)
    terminal.install(terminal.request().certificates[0] if reply == "lost" else cert)
    terminal.poll()
    assert terminal.first() == office.b.id and blocks(terminal, office.b)


@DIALECTS
def test_middleware_gets_deltas_again_after_a_change(office, clock, dialect):
    terminal = enrolled(office, "a", kind=Middleware, dialect=dialect, clock=clock)
    terminal.poll()
    assign(office, "b")
    clock.advance(days=9)
    terminal.renew()
    assert terminal.poll() == "ok_complete_list"

    # Only the dialect 1.4 shows which part it has kept.
    assert terminal.poll() == ("ok_no_update_needed" if dialect == "1.4" else "ok_complete_list")
    clock.advance(days=1)
    terminal.poll()
    terminal.renew()
    office.revoke([8])
    office.build()
    assert terminal.poll() == "delta"
    assert terminal.lists == {office.b.id: office.b.identifiers([CARD, 8])}


def test_middleware_whose_certificate_expires_during_a_swap(office, clock):
    terminal = enrolled(office, "a", "b", kind=Middleware, dialect="1.1", clock=clock)
    assign(office, "b", "a")
    clock.advance(days=9)
    late = terminal.request().certificates[0]
    clock.advance(days=1)
    terminal.poll()
    terminal.install(late)
    terminal.poll()
    assert blocks(terminal, office.b)


def test_sector_has_a_part_under_each_hash_that_certificates_use(office, clock):
    pki, terminal = office.installation, enrolled(office, "a", clock=clock)
    pki.run("cvca", "rollover", "UTCVCA", "--algorithm", "ecdsa-sha224")
    pki.run("dv", "renew", "UTDV")
    [new_id] = sectors_of(terminal.renew())
    terminal.poll()
    assert terminal.lists == dict.fromkeys([new_id, office.a.id], office.a.identifiers([CARD]))


@pytest.fixture
def host(office, clock):
    """One TLS client for UTTERM in the sector a, and UTOTHER in b. Both have a certificate."""
    terminal = enrolled(office, "a", clock=clock)
    office.installation.add_holder("UTOTHER", "--sector", "b", "--tls-cert",
                                   terminal.credentials / "client.pem")
    office.installation.issue(cv.request("UTOTHER00001", cv.Key()))
    terminal.poll()
    return terminal


def test_shared_client_keeps_the_part_of_a_suspended_holder(office, host, clock):
    office.installation.run("holder", "suspend", "UTOTHER")
    office.revoke([8])
    office.build()
    assert host.poll() == "delta" and blocks(host, office.b) and blocks(host, office.b, 8)
    assert host.client.block_list(sector=office.b.id.hex()).code == "failure_sectorID_unknown"
    clock.advance(days=10)
    host.poll()
    assert list(host.lists) == [office.a.id]


def test_sector_key_from_elsewhere_stops_no_other_holder(office, host):
    pki = office.installation
    pki.run("holder", "update", "UTOTHER", "--client", "eidas-middleware", "--sector-key",
            pki.scratch("key", office.key.encoded))
    pki.run("holder", "reopen", "UTOTHER")
    pki.issue(cv.request("UTOTHER00002", cv.Key()))
    office.revoke([8])
    office.build()
    host.poll()
    assert blocks(host, office.a, 8)


def test_middleware_gets_no_other_part_for_a_key_from_elsewhere(office, clock):
    pki, terminal = office.installation, enrolled(office, "a", kind=Middleware, clock=clock)
    pki.run("holder", "update", "UTTERM", "--sector-key", pki.scratch("key", office.key.encoded))
    terminal.renew()
    pki.add_holder("UTOTHER", "--tls-cert", terminal.credentials / "client.pem")
    assert terminal.poll() == "failure_sectorID_unknown"


@pytest.fixture
def lagging(office, clock):
    """A terminal in the sector a, which has card 8 on its list. The sector b lacks that."""
    office.revoke([8])
    pki = office.installation
    pki.sql("UPDATE job SET run_at = now() + interval '1 hour' WHERE kind = 'chunk'"
            " AND subject = (SELECT id FROM sector WHERE name = 'b')")
    pki.configure("schedule", list_workers=1)
    pki.servers[0].stop()
    pki.serve()
    wait_for(lambda: state_of(pki, "a") == "current", "the sector a")
    assert state_of(pki, "b") == "behind"
    terminal = enrolled(office, "a", clock=clock)
    terminal.poll()
    return terminal


def test_second_sector_joins_once_it_has_caught_up(office, lagging):
    assign(office, "a", "b")
    for complete in False, True:
        lagging.poll(complete=complete)
        assert lagging.lists == {office.a.id: office.a.identifiers([CARD, 8])}
    office.build()
    assert lagging.poll() == "ok_complete_list"
    assert lagging.lists == {one.id: one.identifiers([CARD, 8]) for one in (office.a, office.b)}


def test_certificate_names_a_sector_once_it_has_caught_up(office, lagging):
    assign(office, "b")
    assert sectors_of(lagging.renew()) == [office.a.id]
    assert "keeps the sectors" in office.installation.last_event()["detail"]
    office.build()
    assert sectors_of(lagging.renew()) == [office.b.id]


def test_no_list_is_better_than_an_older_one(office, lagging):
    assign(office, "b")
    assert lagging.client.block_list(sector=office.b.id.hex()).code == "failure_other_error"
    url = office.installation.url(f"/UTDV/ri?list={office.b.id.hex()}")
    assert lagging.client.call("GET", url).status_code == 503


@pytest.fixture
def second(office):
    """UTCVCB, under which UTDV stands too, and which has revoked card 9."""
    pki = office.installation
    pki.run("cvca", "create", "UTCVCB", "--type", "at", "--rights", "all", "--days", 900)
    pki.run("dv", "add-parent", "UTDV", "--parent", "UTCVCB", "--rights", "all", "--days", 80)
    other = ri.Office(pki, "UTCVCB").init()
    other.revoke([9, 10])
    other.c = other.sector("c", "--parent", "UTCVCB")
    other.build()
    return other


def test_no_certificate_with_only_the_sector_of_another_cvca(office, second, clock):
    reply = enrolled(office, "a", clock=clock).request("UTCVCB")
    assert reply.code == "failure_request_not_accepted"
    assert "a is not built on the revocation key of UTCVCB" in reply.message


@pytest.mark.parametrize("kind, dialect", [(Terminal, "1.4"), (Terminal, "1.1"),
                                           (TerminalBySector, "1.4")])
def test_terminal_under_two_cvcas_gets_the_cards_of_both(office, second, clock, kind, dialect):
    terminal = enrolled(office, "a", "c", kind=kind, dialect=dialect, clock=clock)
    assert sectors_of(terminal.certificates[0]) == [office.a.id]
    assert sectors_of(terminal.renew("UTCVCB")) == [second.c.id]
    for cards in [9, 10], [9, 10, 11]:
        second.revoke(cards)
        second.build()
        terminal.poll(clock.today)
        assert terminal.lists == {office.a.id: office.a.identifiers([CARD]),
                                  second.c.id: second.c.identifiers(cards)}


def test_request_without_a_car_goes_to_the_cvca_of_the_sector(office, second, clock):
    terminal = enrolled(office, "c", kind=Middleware, clock=clock)
    terminal.poll()
    assert terminal.certificates[0].car == "UTDVUT001" and blocks(terminal, second.c, 9)


def test_certificate_from_before_that_rule_is_reported(office, second, clock):
    pki = office.installation
    pki.add_holder("UTTERM", "--sector", "a")
    pki.sql("UPDATE sector SET list_id = 2 WHERE name = 'a'")
    pki.issue(cv.request("UTTERM00001", cv.Key(), "UTCVCB00001"))
    pki.sql("UPDATE sector SET list_id = 1 WHERE name = 'a'")
    assert "blocks the cards of UTCVCB" in items(pki)["terminal-uncovered", "UTDV/UTTERM"]
    clock.advance(days=10)
    assert not items(pki)


def test_moved_sector_waits_until_the_new_dv_is_as_far(office, install, clock):
    far = follower(office, there := install("far", clock))
    follow_by_files(office, far)
    carry(office, far, old := exported(office))
    clock.advance(seconds=60)
    office.revoke([8])
    office.build()
    terminal = enrolled(office, "a", clock=clock)
    terminal.poll()
    wrapped = wrap_for(office.installation, "a", there, "UTDV2")
    assert "newer list" in there.run("sector", "import", "a", wrapped, "--dv", "UTDV2").err
    there.serve()
    terminal.connect(there, "UTDV2", terminal.register(there, "UTDV2", "a"), far.anchor())
    terminal.renew()

    carry(office, far, old)
    far.build()
    assert terminal.poll() == terminal.poll(complete=True) == "failure_other_error"
    assert ("sector-unconfirmed", "a") in items(there)
    clock.advance(seconds=60)
    carry(office, far)
    far.build()
    assert terminal.poll() == "ok_complete_list"
    assert terminal.lists == {office.a.id: office.a.identifiers([CARD, 8])}


@pytest.mark.parametrize("connected", [False, True])
def test_sector_moves_in_the_first_format(office, install, clock, connected):
    far = follower(office, there := install("far", clock))
    follow_by_files(office, far)
    carry(office, far)
    [(_, content, _)] = cv.split(far.written("sector", "transport-key", "UTDV2"))
    *head, (_, abilities, _) = cv.split(content)
    transport = cv.tlv(0x30, *(whole for _, _, whole in head), cv.tlv(4, abilities[:1]))
    export = office.installation.run(
        "sector", "export", "a", "--to", there.scratch("key", transport), "-o", "-",
        "--fingerprint", hashlib.sha256(transport).hexdigest())
    wrapped = export.raw
    assert "runs an older cvpki" in export.err
    name, *rest = cv.split(cv.split(wrapped)[0][1])
    assert (name[1], [tag for tag, _, _ in rest]) == (b"cvpki wrapped sector 1", [0x7F49] * 3 + [4])
    if connected:
        connect(office.installation, there)
    warning = there.run("sector", "import", "a", "-", "--dv", "UTDV2", stdin=wrapped).err
    assert ("served only once" if connected else "does not say how new") in warning
    assert far.built("a") == office.a.identifiers([CARD])
