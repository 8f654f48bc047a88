"""A revoked card stays blocked when a CVCA or a DV goes back to a backup."""
import pytest

import ri
from followers import (carry, exported, follow_by_files, follow_over_soap, follower, items,
                       state_of)
from restores import back_up
from states import wrap_for
from terminals import Middleware, Terminal, enrolled

NOTHING_LOST = "recovery", "finish", "--nothing-lost"


@pytest.fixture
def office(timed):
    timed.create()
    timed.configure("schedule", list_workers=0)
    timed.serve()
    return ri.Office(timed).init()


@pytest.fixture
def far(office, install, clock):
    there = install("far", clock)
    there.configure("schedule", list_workers=0)
    there.serve()
    return follower(office, there)


@pytest.fixture
def go_back(restored, clock):
    """Replaces an office's installation by its backup, under the same address."""
    def go(office, backup, *terminals):
        old = office.installation
        old.close()
        clock.advance(seconds=60)
        new = office.installation = restored(backup, f"{old.directory.name}-again", clock)
        new.port = old.port
        new.serve()
        for terminal in terminals:
            terminal.connect(new, office.dv, terminal.credentials, terminal.anchor)
        return new
    return go


def gets_nothing(terminal):
    return {terminal.poll(), terminal.poll(complete=True)} == {"failure_other_error"}


def test_no_list_until_the_sector_has_caught_up(office, go_back, clock):
    sector = office.sector()
    office.revoke([2])
    office.build()
    terminal = enrolled(office, "shop", clock=clock)
    terminal.poll()
    backup = back_up(office.installation)
    office.revoke([3, 4])
    office.build()
    terminal.poll()

    new = go_back(office, backup, terminal)
    office.revoke([3, 4])
    assert "not served until they have caught up" in new.run(*NOTHING_LOST).err
    assert gets_nothing(terminal) and state_of(new) == "building"
    assert "get no list" in items(new)["sector-behind", "shop"]
    new.refused("not_ready", "blocklist", "export", "shop", "-o", "-")
    office.build()
    assert terminal.poll() == "ok_complete_list" and not items(new)
    assert terminal.lists == {sector.id: sector.identifiers([2, 3, 4])}


def test_no_list_for_a_certificate_whose_sector_is_lost(office, go_back, clock):
    office.sector()
    terminal = enrolled(office, "shop", kind=Middleware, clock=clock)
    backup = back_up(office.installation)
    office.sector("lost")
    office.installation.run("holder", "update", "UTTERM", "--sector", "lost")
    cert = terminal.renew()
    terminal.poll()

    new = go_back(office, backup, terminal)
    new.run("cert", "import", "--issuer", "UTDV", new.scratch("cert", cert.encoded))
    new.run(*NOTHING_LOST)
    assert terminal.poll() == "failure_sectorID_unknown"
    assert "gets no list at all" in items(new)["terminal-uncovered", "UTDV/UTTERM"]


@pytest.mark.parametrize("dialect", ["1.4", "1.1"])
@pytest.mark.parametrize("change_is_lost", [True, False])
def test_middleware_whose_certificate_is_lost(office, go_back, clock, dialect, change_is_lost):
    change = "holder", "update", "UTTERM", "--sector", "new"
    office.sector()
    sector = office.sector("new")
    office.revoke([2])
    office.build()
    terminal = enrolled(office, "shop", kind=Middleware, dialect=dialect, clock=clock)
    if not change_is_lost:
        office.installation.run(*change)
    terminal.poll()
    backup = back_up(office.installation)
    office.installation.run(*change)
    terminal.renew()

    new = go_back(office, backup, terminal)
    new.run(*change)
    new.run(*NOTHING_LOST)
    terminal.poll()
    assert terminal.lists == {sector.id: sector.identifiers([2])}


@pytest.mark.parametrize("kind", [Terminal, Middleware])
def test_no_list_while_the_sector_of_a_lost_certificate_catches_up(office, go_back, clock, kind):
    office.sector()
    office.revoke([2])
    office.build()
    terminal = enrolled(office, "shop", kind=kind, clock=clock)
    sector = office.sector("new")
    office.installation.run("holder", "update", "UTTERM", "--sector", "new")
    backup = back_up(office.installation)
    office.build()
    terminal.renew()
    terminal.poll()

    go_back(office, backup, terminal).run(*NOTHING_LOST)
    assert gets_nothing(terminal)
    office.build()
    terminal.poll()
    assert terminal.blocks(sector.id, sector.identifier(2))


def test_restored_cvca_keeps_its_id_until_it_changes(office, go_back):
    """A DV of the schema 15 refuses a lower ID, and so keeps the cards that were lost."""
    backup, first = back_up(office.installation), office.complete("UTCVCA").id
    office.revoke([2])
    lost = office.complete("UTCVCA").id
    go_back(office, backup).run(*NOTHING_LOST)
    assert office.complete("UTCVCA").id == first
    office.revoke([2])
    assert office.complete("UTCVCA").id > lost


def test_sector_that_is_imported_again_waits_too(office, far, go_back):
    follow_by_files(office, far)
    carry(office, far)
    office.sector()
    wrapped = wrap_for(office.installation, "shop", far.installation, "UTDV2")
    new = go_back(far, back_up(far.installation))
    new.run(*NOTHING_LOST)
    new.run("sector", "import", "shop", wrapped, "--dv", "UTDV2")
    assert state_of(new) == "unconfirmed"
    carry(office, far)
    far.sector("later")
    assert [state_of(new, name) for name in ("shop", "later")] == ["current"] * 2


@pytest.fixture
def outrun(office, far, clock):
    """Makes a terminal at `far` whose list has card 3, and a backup of `far` that lacks it."""
    def make(deliver):
        far.shop = far.sector()
        terminal = enrolled(far, "shop", clock=clock)
        terminal.poll()
        backup = back_up(far.installation)
        office.revoke([3])
        deliver()
        far.build()
        terminal.poll()
        assert terminal.lists == {far.shop.id: far.shop.identifiers([3])}
        return terminal, backup
    return make


def test_restored_dv_waits_for_its_cvca(office, far, outrun, go_back):
    follow_over_soap(office, far)
    terminal, backup = outrun(lambda: None)
    office.installation.servers[0].stop()
    new = go_back(far, backup, terminal)
    new.run(*NOTHING_LOST)
    new.refused("network", "blocklist", "build", "UTDV2", status=3)
    assert gets_nothing(terminal) and state_of(new) == "unconfirmed"
    assert "may hold a newer one" in items(new)["sector-unconfirmed", "shop"]
    far.sector("later")
    assert state_of(new, "later") == "unconfirmed"

    office.installation.serve()
    far.build()
    assert terminal.poll() == "ok_complete_list" and not items(new)
    assert terminal.lists == {far.shop.id: far.shop.identifiers([3])}


@pytest.mark.parametrize("on_hold", [True, False])
def test_restored_dv_waits_for_a_file_that_was_signed_since(office, far, outrun, go_back, on_hold):
    follow_by_files(office, far)
    carry(office, far, old := exported(office))
    terminal, backup = outrun(lambda: carry(office, far))
    new = go_back(far, backup, terminal)
    carry(office, far, old)
    assert state_of(new) == "unconfirmed"
    steps = [lambda: carry(office, far), lambda: new.run(*NOTHING_LOST)]
    for step in steps if on_hold else reversed(steps):
        step()
    assert gets_nothing(terminal)
    far.build()
    assert terminal.poll() == "ok_complete_list"
    assert terminal.lists == {far.shop.id: far.shop.identifiers([3])}


def test_hold_that_is_only_noticed_waits_too(office, far):
    follow_by_files(office, far)
    carry(office, far)
    far.sector()
    far.installation.sql("UPDATE control SET identity = 'on hold in another database'")
    far.installation.run(*NOTHING_LOST)
    assert state_of(far.installation) == "unconfirmed"


def test_two_operators_waive_the_wait(office, far):
    there, ada, ben = far.installation, {"SUDO_USER": "ada"}, {"SUDO_USER": "ben"}
    follow_by_files(office, far)
    carry(office, far)
    far.sector()
    there.refused("not_found", "blocklist", "waive", "UTDV2")
    there.run("recovery", "begin")
    there.run(*NOTHING_LOST)
    there.refused("not_ready", "blocklist", "build", "UTDV2", "-o", there.scratch("lists"))
    for name in "ada", "ben":
        there.run("operator", "add", name, "--role", "administrator", "--account", name, env=ada)
    there.run("two-person", "on", env=ada)
    there.env |= ada
    there.refused("proposed", "blocklist", "waive", "UTDV2")
    assert state_of(there) == "unconfirmed"
    there.run("proposal", "approve", 1, env=ben)
    there.run("blocklist", "waive", "UTDV2")
    assert state_of(there) == "current" and far.complete().entries == set()


@pytest.mark.parametrize("route", ["soap", "files"])
def test_follower_keeps_what_a_restored_cvca_has_lost(office, far, go_back, route):
    def arrived():
        if route == "files":
            carry(office, far)
        return far.built()

    office.revoke([2])
    (follow_over_soap if route == "soap" else follow_by_files)(office, far)
    sector, there = far.sector(), far.installation
    backup = back_up(office.installation)
    office.revoke([3, 4, 5])
    assert arrived() == sector.identifiers([2, 3, 4, 5])

    go_back(office, backup).run(*NOTHING_LOST)
    office.revoke([6])
    assert arrived() == sector.identifiers([2, 3, 4, 5, 6])
    assert "lacks 3 of the cards" in items(there)["list-kept", "UTCVCA"]

    # The CVCA's later changes arrive as usual, and free none of those cards.
    office.revoke([3])
    office.reinstate([2])
    assert arrived() == sector.identifiers([3, 4, 5, 6])
    assert there.rows("revocation", "show", "UTCVCA")[0]["kept"] == 2
    assert there.rows("revocation", "unblock", "UTCVCA")[0]["removed"] == 2
    assert arrived() == sector.identifiers([3, 6]) and not items(there)
    there.refused("not_found", "revocation", "unblock", "UTCVCA")


def test_follower_needs_no_word_if_the_cvca_has_put_everything_back(office, far, go_back):
    follow_over_soap(office, far)
    sector, backup = far.sector(), back_up(office.installation)
    office.revoke([3])
    far.build()
    new = go_back(office, backup)
    office.revoke([3])
    new.run(*NOTHING_LOST)
    assert far.built() == sector.identifiers([3]) and not items(far.installation)
