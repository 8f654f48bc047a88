"""What an issuer's `status` says of its holders."""
import hashlib

import cv
from advice import follow, holdings, items
from containers import RequestSigner
from followers import follow_by_files, follower


class Renewing:
    def __init__(self, pki, name, days, *options, issuer="UTDV", role="terminal"):
        self.pki, self.name, self.issuer, self.number, self.key = pki, name, issuer, 0, None
        pki.add_holder(name, *options, issuer=issuer, role=role, rights="read-dg4", days=days)
        self.renew()

    def renew(self, signed=True):
        key, self.number = cv.Key(), self.number + 1
        request = cv.request(f"{self.name}{self.number:05}", key)
        if self.key and signed:
            request = cv.authenticate(request, f"{self.name}{self.number - 1:05}", self.key)
        self.pki.issue(request, self.issuer)
        self.key = key


def said(pki, prefix=""):
    return {(row["kind"], row["subject"]): row["severity"] for row in items(pki)
            if row["kind"].startswith(prefix)}


def test_the_cvca_names_each_dv_that_chips_refuse(pki):
    far = Renewing(pki, "UTFAR", 80, issuer="UTCVCA", role="dv-domestic")
    terminal = Renewing(pki, "UTTERM", 10)
    pki.run("cvca", "rollover", "UTCVCA")
    assert said(pki, "dv-refused") == {("dv-refused", "UTCVCA/UTFAR"): "warning"}
    pki.run("cvca", "rollover", "UTCVCA", "--emergency", "drill")
    here, there = items(pki, "dv-refused")
    assert [(one["subject"], one["severity"], one["authority"]) for one in (here, there)] == [
        ("UTCVCA/UTDV", "critical", "UTCVCA"), ("UTCVCA/UTFAR", "critical", "UTCVCA")]
    assert there["command"] is None

    follow(pki, here)
    far.renew()
    assert said(pki) == {("holder-refused", "UTDV/UTTERM"): "critical"}
    terminal.renew()
    assert said(pki) == {}


def test_a_holder_that_stops_renewing(timed, clock):
    timed.create()
    timed.configure("schedule", lead_days=0)
    Renewing(timed, "UTFAR", 40, issuer="UTCVCA", role="dv-domestic")
    Renewing(timed, "UTONCE", 5)
    steady = Renewing(timed, "UTSTEADY", 20)
    clock.advance(days=10)
    steady.renew()
    for day, expected in [
            ("04-03", {}),
            ("04-04", {("holder-due", "UTDV/UTSTEADY"): "critical"}),
            ("04-09", {("holder-expired", "UTDV/UTSTEADY"): "critical",
                       ("holder-due", "UTCVCA/UTFAR"): "warning"})]:
        clock.set(f"2031-{day} 12:00:00")
        assert said(timed, "holder-") == expected, day
    assert {row["subject"]: row["ends"] for row in holdings(timed, "holder-certificate")} == {
        "UTCVCA/UTFAR": "2031-04-18", "UTDV/UTONCE": "2031-03-14", "UTDV/UTSTEADY": "2031-04-08"}
    steady.renew(signed=False)
    timed.run("holder", "suspend", "UTFAR")
    assert said(timed, "holder-") == {}


def test_holders_that_renew_late_by_habit_are_quiet(timed, clock):
    timed.create()
    daily, short, late = (Renewing(timed, f"UTDAYS{days}X", days) for days in (1, 2, 8))
    for day in range(1, 15):
        clock.advance(days=1)
        if day in (1, 2, 7, 13, 14):
            assert said(timed, "holder-") == {}, day
        daily.renew(signed=False)
        short.renew()
        if day % 7 == 0:
            late.renew()
    clock.advance(days=2)
    assert set(said(timed, "holder-")) == {
        ("holder-expired", f"UTDV/UTDAYS{days}X") for days in (1, 2)}


def test_signers_that_expire(timed, clock):
    timed.create()
    first, second = (RequestSigner(f"UTSHOPRSC0{number}", last=last, now=clock.now)
                     for number, last in ((1, 20), (2, 400)))
    timed.add_holder("UTSHOP", "--request-signer", timed.scratch("rsc", first.pem))
    roots = []
    for name, days in (("XACVCA", 21), ("XACVCB", 900)):
        timed.run("cvca", "create", name, "--type", "at", "--rights", "all", "--days", days)
        roots += timed.chain_directory(name).iterdir()
    timed.add_holder("XADV", "--countersigner", roots[0], issuer="UTCVCA", role="dv-foreign")
    assert items(timed, "request-signer") == items(timed, "countersigner") == []
    assert [row["fingerprints"] for row in holdings(timed, "request-signer")] == [
        [hashlib.sha256(first.der).hexdigest().upper()]]

    clock.advance(days=15)
    [signer], [counter] = items(timed, "request-signer"), items(timed, "countersigner")
    assert (signer["subject"], counter["subject"]) == (
        "UTDV/UTSHOP/UTSHOPRSC01", "UTCVCA/XADV/XACVCA00001")
    follow(timed, counter, roots[1])
    follow(timed, signer, timed.scratch("rsc", second.pem))
    assert items(timed, "request-signer") == items(timed, "countersigner") == []
    timed.run("holder", "update", "UTSHOP", "--request-signer", timed.scratch("rsc", first.pem),
              "--request-signer", timed.scratch("rsc", second.pem))
    assert items(timed, "request-signer") == []


def test_a_registration_beyond_its_issuers_rights(pki):
    pki.add_holder("UTBOTH", rights="read-dg1,read-dg4")
    pki.add_holder("UTONLY", rights="read-dg1")
    pki.run("holder", "update", "UTDV", "--rights", "read-dg4")
    pki.run("dv", "renew", "UTDV")
    assert set(said(pki)) == {("holder-rights", "UTDV/UTBOTH"), ("holder-rights", "UTDV/UTONLY")}
    for item in items(pki):
        follow(pki, item)
    assert said(pki) == {}
    assert [row["rights"] for row in pki.rows("holder", "list", "--issuer", "UTDV")] == [
        ["read-dg4"], []]


def test_restricted_id_without_a_sector_is_warned_of(office):
    pki = office.installation
    office.sector()
    add = ("--issuer", "UTDV", "--role", "terminal", "--days", 3, "--rights")
    warning = pki.run("holder", "add", "UTSHOP", *add, "restricted-id").err
    assert "restricted-id and no sector" in warning and "no description" in warning
    assert pki.run("holder", "update", "UTSHOP", "--sector", "shop").err == ""
    assert "no sector" in pki.run("holder", "update", "UTSHOP", "--sector", "none").err
    assert pki.run("holder", "add", "UTAGE", *add, "age-verification").err == ""
    assert "no sector" in pki.run("holder", "update", "UTAGE", "--rights", "restricted-id").err


def test_a_sector_on_a_revocation_key_that_was_replaced(office, install):
    far = follower(office, install("far"))
    there = far.installation
    follow_by_files(office, far, office.sector())
    far.sector("early")
    there.add_holder("UTTERM", "--sector", "early", issuer="UTDV2")
    assert said(there, "holder-") == {}
    follow_by_files(office, far)
    assert said(there, "holder-") == {("holder-sector", "UTDV2/UTTERM"): "critical"}
    far.sector()
    there.run("holder", "update", "UTTERM", "--sector", "shop")
    assert said(there, "holder-") == {}


def test_a_terminal_that_renews_under_one_cvca_only(timed, clock):
    timed.create()
    timed.run("cvca", "create", "XACVCA", "--type", "at", "--rights", "all", "--days", 1000)
    timed.run("dv", "add-parent", "UTDV", "--parent", "XACVCA", "--rights", "all", "--days", 80)
    timed.add_holder(days=20)
    timed.credentials()
    key = cv.Key()
    timed.issue(cv.request("UTTERM00001", key, "UTDV00001"))
    timed.issue(cv.request("UTTERMXA001", cv.Key(), "UTDVXA001"))
    clock.advance(days=17)
    renewal = cv.request("UTTERM00002", cv.Key(), "UTDV00001")
    timed.issue(cv.authenticate(renewal, "UTTERM00001", key))
    clock.advance(days=1)
    assert [item["subject"] for item in items(timed, "holder-due")] == ["UTDV/UTTERM/XACVCA"]
