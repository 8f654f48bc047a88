"""A revocation arrives, or `status --check` says where it is held up."""
import pytest

import cv
import ri
from followers import carry, exported, follow_by_files, follow_over_soap, follower, items, state_of
from monitor import Monitor
from states import connect
from terminals import Middleware, Terminal, enrolled

DAY = 86400


@pytest.fixture
def office(timed):
    timed.create()
    timed.configure("schedule", list_workers=0)
    return ri.Office(timed).init()


@pytest.fixture
def far(office, install, clock):
    return follower(office, install("far", clock))


def as_operator(pki, role, *options):
    """Adds an operator beside an administrator, whom commands are run by otherwise."""
    pki.env["SUDO_USER"] = "administrator"
    pki.run("operator", "add", "administrator", "--role", "administrator")
    pki.run("operator", "add", "other", "--role", role, "--account", "other", *options)
    return {"env": {"SUDO_USER": "other"}}


def test_any_connected_dv_is_a_route(office, far):
    home, there = office.installation, far.installation
    home.serve()
    follow_over_soap(office, far)
    sector, second = far.sector(), follower(office, there, "UTDV3")
    follow_by_files(office, second)
    office.revoke([2])
    there.run("jobs", "run")
    assert there.rows("revocation", "show", "UTCVCA")[0]["entries"] == 1

    connect(home, there, "UTDV3")
    home.run("holder", "suspend", "UTDV2")
    office.revoke([3])
    assert far.built() == sector.identifiers([2, 3])


def test_copy_without_a_route_grows_old(office, far, clock):
    there = far.installation
    follow_by_files(office, far)
    assert list(items(there)) == [("list-missing", "UTCVCA")]
    signed = exported(office)
    clock.advance(seconds=DAY - 600)
    carry(office, far, signed)
    far.sector()
    assert "list of UTCVCA is 23 hours old" in there.run("status", "--check").out

    clock.advance(days=2, seconds=1200)
    carry(office, far, signed)
    message = items(there)["list-stale", "UTCVCA"]
    assert "is 3 days old" in message and "cvpki revocation import UTCVCA" in message
    assert state_of(there) == "stale"
    monitor = Monitor(there)
    found = monitor.metrics()
    assert found['list_copy_age_seconds{list="UTCVCA"}'] == pytest.approx(3 * DAY + 600, abs=300)
    assert found['list_copy_stale{list="UTCVCA"}'] == 1

    # Nothing has been revoked, and a list that says so is news too.
    carry(office, far)
    assert not items(there) and state_of(there) == "current"
    assert monitor.metrics()['list_copy_stale{list="UTCVCA"}'] == 0


def test_connected_copy_is_old_after_an_hour(office, far, clock):
    there = far.installation
    office.installation.serve()
    follow_over_soap(office, far)
    clock.advance(seconds=3700)
    assert "cvpki blocklist build UTDV2" in items(there)["list-stale", "UTCVCA"]
    far.build()
    assert not items(there)


def test_revocation_that_waits_for_a_sector(office, clock):
    pki = office.installation
    office.sector()
    office.revoke([2])
    clock.advance(seconds=600)
    office.revoke([3])
    assert "furthest behind is shop, by 10 minutes" in pki.run("status", "--check").out
    clock.advance(seconds=3 * 3600)
    office.sector("new")
    [(item, message)] = items(pki).items()
    assert item == ("sector-behind", "shop") and "has waited 3 hours" in message
    lags = {row["name"]: row["lag_seconds"] for row in pki.rows("sector", "list")}
    assert lags == pytest.approx({"shop": 3 * 3600 + 600, "new": 0}, abs=300)
    office.build()
    assert not items(pki)


def test_wait_shows_although_the_clock_was_once_ahead(office, clock):
    office.sector()
    office.installation.sql("UPDATE list_version SET version = version + 86400000000")
    office.revoke([2])
    clock.advance(seconds=3 * 3600)
    assert "has waited 3 hours" in items(office.installation)["sector-behind", "shop"]


def test_terminal_that_does_not_fetch(office, clock):
    pki, item = office.installation, ("terminal-behind", "UTDV/UTTERM")
    office.sector()
    pki.serve()
    terminal = enrolled(office, "shop", clock=clock)
    terminal.poll()
    clock.advance(days=2)
    office.revoke([2])
    office.build()
    assert not items(pki)
    clock.advance(days=2)
    terminal.client.block_list()
    office.complete()
    assert "has waited 2 days for UTTERM" in items(pki)[item]
    pki.run("holder", "suspend", "UTTERM")
    assert "it is suspended" in items(pki)[item]
    pki.run("holder", "resume", "UTTERM")
    terminal.poll()
    assert not items(pki)


def test_terminal_that_gets_its_lists_as_files(office, clock):
    pki = office.installation
    office.sector()
    office.revoke([2])
    office.build()
    clock.advance(days=5)
    pki.add_holder("UTTERM", "--sector", "shop")
    pki.issue(cv.request("UTTERM00001", cv.Key()))
    assert not items(pki)
    clock.advance(days=2)
    assert "has waited 2 days" in items(pki)["terminal-behind", "UTDV/UTTERM"]
    office.complete()
    assert not items(pki)


def test_wrong_revocation_key_is_replaced(office, far):
    there, wrong = far.installation, office.sector()
    follow_by_files(office, far, wrong)
    assert "the wrong key" in carry(office, far, status=1).err
    far.sector("early")
    there.add_holder("UTTERM", "--sector", "early", issuer="UTDV2")
    request = cv.request("UTTERM00001", cv.Key())
    assert "no signed list" in there.refuse("not_ready", request, "UTDV2")

    assert "early is built on the former key" in follow_by_files(office, far).err
    office.revoke([2])
    carry(office, far)
    assert state_of(there, "early") == "orphaned" and not items(there)
    there.refuse("policy", request, "UTDV2")
    there.refused("policy", "holder", "update", "UTTERM", "--sector", "early")
    sector = far.sector()
    there.run("holder", "update", "UTTERM", "--sector", "shop")
    there.issue(request, "UTDV2")
    assert far.built() == sector.identifiers([2])
    assert "cvpki: exists" in follow_by_files(office, far, wrong, status=1).err


@pytest.mark.parametrize("kind", [Terminal, Middleware])
def test_certified_sector_on_a_wrong_key_holds_no_list_up(office, far, clock, kind):
    there = far.installation
    follow_by_files(office, far, office.sector())
    far.sector("early")
    there.serve()

    # As the schema 15 did, which certified a sector before any list had arrived.
    there.sql("INSERT INTO list_version VALUES (1, 1, 0, 0)")
    terminal = enrolled(far, "early", kind=kind, clock=clock)
    there.sql("DELETE FROM list_version")
    follow_by_files(office, far)
    office.revoke([2])
    carry(office, far)
    assert "have it renew" in items(there)["terminal-uncovered", "UTDV2/UTTERM"]

    sector = far.sector()
    far.build()
    there.run("holder", "update", "UTTERM", "--sector", "shop")
    terminal.renew()
    terminal.poll()
    assert terminal.lists == {sector.id: sector.identifiers([2])}
    assert "use only that one" in items(there)["terminal-uncovered", "UTDV2/UTTERM"]


def test_sectors_come_back_with_their_revocation_key(office, far):
    follow_by_files(office, far)
    sector = far.sector()
    follow_by_files(office, far, office.sector())
    follow_by_files(office, far)
    office.revoke([2])
    carry(office, far)
    assert far.built() == sector.identifiers([2])


def test_officer_exports_when_the_signer_is_due(office, clock):
    pki = office.installation
    anchor, before = office.anchor("UTCVCA"), pki.rows("list-signer", "show", "UTCVCA")
    officer = as_operator(pki, "officer")
    clock.advance(days=800)
    signed = pki.run("blocklist", "export", "UTCVCA", "-o", "-", **officer).raw
    assert ri.BlockList(signed, anchor, "-no_check_time").entries == set()
    event = pki.last_event()
    assert (event["action"], event["actor"]) == ("list-signer.renew", "server")
    assert pki.rows("list-signer", "show", "UTCVCA") != before
    pki.refused("not_authorized", "list-signer", "renew", "UTCVCA", **officer)


def test_administrator_of_one_dv_keeps_its_lists_current(office, far):
    there = far.installation
    office.installation.serve()
    follow_over_soap(office, far)
    sector = far.sector()
    follower(office, there, "UTDV3").sector("theirs")
    limited = as_operator(there, "administrator", "--authority", "UTDV2")
    office.revoke([2])
    there.run("blocklist", "build", "UTDV2", **limited)
    assert far.complete().entries == sector.identifiers([2])
    carry(office, far, **limited)
    follow_by_files(office, far, **limited)

    # The copy serves the other DV too.
    there.refused("not_authorized", "revocation", "unblock", "UTCVCA", **limited)
    assert "UTDV3" in there.refused("not_authorized", "revocation", "follow", "UTDV2", "--anchor",
                                    office.anchor(), **limited)
    there.run("operator", "update", "other", "--authority", "UTELSE")
    assert "not_authorized" in carry(office, far, status=1, **limited).err
