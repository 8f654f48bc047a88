"""Registrations, credentials and the list of certificates."""
import stat

import pytest

import cv
import x509


@pytest.fixture(scope="module")
def registry(shared):
    shared.create()
    return shared


def test_update_changes_only_what_is_given(registry):
    registry.add_holder("UTUP", "--initial", "auto", rights="READ-DG4, Age-Verification", days=7)
    [before] = registry.rows("holder", "show", "UTUP")
    assert (before["rights"], before["enrolment"]) == (["age-verification", "read-dg4"], "approved")
    assert registry.rows("holder", "update", "UTUP", "--days", 9) == [{**before, "days": 9}]
    registry.issue(cv.request("UTUP00001", cv.Key()))
    [listed] = [row for row in registry.rows("holder", "list") if row["name"] == "UTUP"]
    assert (listed["enrolment"], listed["chr"]) == ("enrolled", "UTUP00001")


@pytest.mark.parametrize("outcome, name, issuer, role", [
    ("policy", "UTX", "UTCVCA", "terminal"), ("policy", "UTX", "UTDV", "dv-domestic"),
    ("policy", "UTX", "UTCVCA", "cvca"), ("exists", "UTCVCA", "UTDV", "terminal"),
    ("exists", "UTDV", "UTCVCA", "dv-domestic"), ("not_found", "UTX", "UTNONE", "terminal"),
    ("invalid", "X", "UTDV", "terminal"), ("invalid", "UT\x1b[2J", "UTDV", "terminal"),
])
def test_bad_registration(registry, outcome, name, issuer, role):
    before = registry.rows("holder", "list")
    message = registry.refused(outcome, "holder", "add", name, "--issuer", issuer, "--role", role,
                               "--rights", "none", "--days", 5)
    assert "\x1b" not in message + registry.run("audit", "list").out
    assert registry.rows("holder", "list") == before


def test_name_with_quotes_and_accents_stays_a_name(registry):
    name = "UT';--%/é"
    registry.add_holder(name)
    assert registry.issue(cv.request(name + "00001", cv.Key())).chr == name + "00001"
    assert [row["chr"] for row in registry.rows("cert", "list", "--", "--%")] == [name + "00001"]
    out = registry.scratch("export")
    registry.run("cert", "export", "--holder", name, "-o", out)
    assert [path.name for path in out.iterdir()] == ["UTDV00001_UT';--%25%2Fé00001.cvcert"]


def test_same_name_under_two_issuers_needs_the_issuer(registry):
    registry.run("dv", "create", "UTDV2", "--parent", "UTCVCA", "--rights", "none", "--days", 5)
    for issuer in "UTDV", "UTDV2":
        registry.add_holder("UTTWICE", issuer=issuer)
    registry.refused("usage", "holder", "suspend", "UTTWICE", status=2)
    registry.run("holder", "suspend", "UTTWICE", "--issuer", "UTDV2")
    assert [row["state"] for row in registry.rows("holder", "list")
            if row["name"] == "UTTWICE"] == ["active", "suspended"]


def test_credentials_are_private_and_never_overwritten(registry):
    registry.add_holder("UTCRED")
    directory = registry.credentials("UTCRED")
    key = (directory / "client.key").read_bytes()
    assert stat.S_IMODE((directory / "client.key").stat().st_mode) == 0o600
    registry.refused("exists", "holder", "credentials", "UTCRED", "-o", directory)
    assert (directory / "client.key").read_bytes() == key
    [client] = registry.rows("holder", "show", "UTCRED")[0]["tls_clients"]
    [after] = registry.rows("holder", "update", "UTCRED", "--unbind", client["fingerprint"])
    assert after["tls_clients"] == []


def test_expired_tls_certificate_is_not_bound(registry, tmp_path):
    registry.add_holder("UTOLD")
    old = x509.foreign_credentials(tmp_path / "old", first=-9, last=-1)
    registry.refused("expired", "holder", "update", "UTOLD", "--days", 2, "--tls-cert",
                     old / "client.pem")
    assert registry.rows("holder", "show", "UTOLD")[0]["days"] == 10


def test_issue_keeps_its_request_and_checks_its_output_first(registry):
    registry.add_holder("UTOUT")
    request = registry.scratch("request", cv.request("UTOUT00001", cv.Key()))
    registry.refused("usage", "issue", "--issuer", "UTDV", request, "-o", request, status=2)
    registry.refused("file", "issue", "--issuer", "UTDV", request, "-o", request / "no")
    assert registry.rows("cert", "list", "UTOUT") == []
    piped = registry.run("issue", "--issuer", "UTDV", request, "-o", "-").raw
    assert "certificate, not a request" in registry.refuse("malformed", piped)


def test_search(timed, clock):
    timed.create()
    for name in "UTALPHA", "UTBETA":
        timed.add_holder(name)
        timed.issue(cv.request(name + "00001", cv.Key()))
        clock.advance(days=20)

    def found(*arguments):
        return [row["chr"] for row in timed.rows("cert", "list", *arguments)]

    newest, second = timed.rows("cert", "list", "--limit", 2)
    assert found("alph") == found(second["fingerprint"][:10]) == ["UTALPHA00001"]
    assert found("--holder", "UTBETA") == [newest["chr"]] == ["UTBETA00001"]
    assert found("--issuer", "UTCVCA") == found("--before", second["id"]) == [
        "UTDV00001", "UTCVCA00001"]
    assert found("--kind", "terminal", "--valid-on", "2031-03-19") == ["UTALPHA00001"]
    assert found("--expires-by", "2031-03-18") == []
    assert timed.rows("status")[1]["holders_due"] == 2
