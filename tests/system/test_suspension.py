"""A suspension, and how a holder starts anew after it or after a reopening (TR-03139 4.2)."""
import pytest

import advice
import cv
from containers import RequestSigner
from harness import wait_for
from soap import Client, enrolled_client
from states import chr_under, connect, remote_dv, trust
from test_adoption import Party, adopt, import_certs
from test_operators import by_two, staff

LATER = "failure_synchronous_processing_not_possible"


def successive(chr, signer, key):
    return cv.authenticate(cv.request(chr, cv.Key()), signer, key)


def interrupt(pki, name, issuer):
    pki.run("holder", "suspend", name, "--issuer", issuer)
    return pki.run("holder", "resume", name, "--issuer", issuer)


@pytest.fixture
def border(empty):
    """UTCVCA and UTDV under `eu-travel`."""
    empty.create(kind="is")
    return empty


def test_every_holder_starts_anew_under_eu_travel(border):
    border.serve()
    for name, issuer, role in ("UTTERM", "UTDV", "terminal"), ("UTDV2", "UTCVCA", "dv-domestic"):
        client, key = enrolled_client(border, name, issuer=issuer, role=role, days=20), cv.Key()
        assert client.request(cv.request(f"{name}00001", key)).certificates
        assert "is an initial one" in interrupt(border, name, issuer).err
        refused = client.request(successive(f"{name}00002", f"{name}00001", key))
        assert refused.code == "failure_outer_signature"

        key = cv.Key()
        initial = cv.request(f"{name}00002", key)
        assert client.request(initial).code == LATER
        [waiting] = border.rows("request", "list")
        border.run("request", "approve", waiting["id"])
        assert client.request(initial).certificates[0].chr == f"{name}00002"
        border.run("holder", "resume", name)
        assert client.request(successive(f"{name}00003", f"{name}00002", key)).certificates


def test_request_signer_does_not_outlast_a_new_start(border):
    border.serve()
    signer = RequestSigner("UTTERMRSC01")
    border.add_holder()
    client = Client(border, border.credentials())
    for number, restart in ((1, lambda: border.run("holder", "reopen", "UTTERM")),
                            (3, lambda: interrupt(border, "UTTERM", "UTDV"))):
        first, second = (signer.authenticate(cv.request(f"UTTERM{n:05}", cv.Key()))
                         for n in (number, number + 1))
        border.run("holder", "update", "UTTERM", "--request-signer", "-", stdin=signer.pem)
        assert client.request(first).certificates
        assert "request signer UTTERMRSC01 is removed" in restart().err
        assert client.request(second).code == "failure_outer_signature"


def test_one_operator_cannot_reopen_a_dv_by_suspending_it(border):
    border.add_holder()
    staff(border)
    border.run("two-person", "on")
    interrupt(border, "UTTERM", "UTDV")
    border.run("holder", "suspend", "UTDV")
    by_two(border, "holder", "resume", "UTDV")
    assert border.rows("holder", "show", "UTDV")[0]["enrolment"] == "needs-approval"


def test_completing_an_imported_holder_is_no_new_start(empty):
    root = Party("UTCVCA00001", "C3", -9, 400, kind="is")
    dv = Party("UTDV00001", "83", -1, 30, root, kind="is",
               extensions=cv.tlv(0x73, cv.oid("1.2.3.4"), cv.tlv(0x80, b"x")))
    adopt(empty, "cvca", root)
    assert "is suspended" in empty.run(*import_certs(empty, "UTCVCA", dv.cert)).err
    empty.run("holder", "resume", "UTDV")
    assert empty.issue(dv.renewal("UTDV00002"), "UTCVCA").chr == "UTDV00002"


def test_suspended_state_takes_its_dvs_with_it_and_no_terminal(office):
    pki = office.installation
    pki.run("state", "add", "XA", "--cvca", "UTCVCA")
    pki.serve()
    dv = enrolled_client(pki, "XADV", issuer="UTCVCA", role="dv-foreign")
    terminal = enrolled_client(pki, "XATERM")
    offer = dv.block_list()
    assert dv.download(offer)

    pki.run("state", "suspend", "XA")
    for reply in dv.block_list(), dv.get(), dv.sector_key(office.key.id):
        assert reply.code == "failure_other_error" and "state XA is suspended" in reply.message
    assert dv.call("GET", offer.element.findtext("{*}completeListURL/{*}string")).status_code == 403
    assert terminal.request(cv.request("XATERM00001", cv.Key())).certificates
    pki.run("state", "resume", "XA")
    assert dv.download(dv.block_list())


def test_resuming_a_state_restarts_no_terminal(border):
    border.run("state", "add", "XA", "--cvca", "UTCVCA")
    border.add_holder("XATERM")
    border.issue(cv.request("XATERM00001", cv.Key()))
    border.run("state", "suspend", "XA")
    border.run("state", "resume", "XA")
    assert border.rows("holder", "show", "XATERM")[0]["enrolment"] == "enrolled"


def test_dv_of_this_installation_waits_for_an_operator(timed, clock):
    timed.create(kind="is")
    timed.run("holder", "suspend", "UTDV")
    clock.advance(days=75)
    timed.run("jobs", "run")
    [item] = advice.items(timed, "dv-suspended")
    assert not item["command"] and advice.items(timed, "job-failing") == []

    timed.run("holder", "resume", "UTDV")
    timed.run("jobs", "run")
    assert chr_under(timed, "UTDV", "UTCVCA") == "UTDV00001"
    timed.run("operator", "add", "ada", "--role", "administrator")
    timed.run("operator", "add", "dora", "--role", "administrator", "--account", "dora",
              "--authority", "UTDV")
    timed.refused("not_authorized", "dv", "renew", "UTDV", env={"SUDO_USER": "dora"})
    [item] = advice.items(timed, "dv-needs-approval")
    advice.follow(timed, item)
    assert chr_under(timed, "UTDV", "UTCVCA") == "UTDV00002"

    clock.advance(days=75)
    timed.run("jobs", "run")
    assert chr_under(timed, "UTDV", "UTCVCA") == "UTDV00003"


def test_suspended_dv_does_not_ask_abroad_by_a_route_of_its_own(border, install):
    abroad = install("xa")
    abroad.run("cvca", "create", "XACVCA", "--type", "is", "--rights", "all", "--days", 900)
    abroad.add_holder("UTDV", issuer="XACVCA", role="dv-domestic", days=30)
    abroad.serve()
    trust(border, sorted(abroad.chain_directory("XACVCA").iterdir()))
    border.run("dv", "add-parent", "UTDV", "--parent", "XACVCA", "-o", border.scratch("request"))
    border.run("dv", "connect", "UTDV", "--parent", "XACVCA", "--url", abroad.url("/XACVCA"),
               "--credentials", abroad.credentials("UTDV", "XACVCA"))
    border.run("holder", "suspend", "UTDV")
    border.run("jobs", "run", status=None)
    border.refused("holder_inactive", "dv", "renew", "UTDV", "--parent", "XACVCA")
    border.refused("holder_inactive", "dv", "renew", "UTDV", "--parent", "XACVCA", "-o", "-")
    assert abroad.rows("request", "list") == advice.items(border, "job-failing") == []

    border.run("state", "add", "XA", "--cvca", "UTCVCA")
    border.run("state", "suspend", "XA")
    border.run("holder", "resume", "UTDV")
    abroad.run("cvca", "rollover", "XACVCA")
    border.run("jobs", "run", status=None)
    for way in [], ["-o", "-"]:
        assert "the state XA is suspended" in border.refused(
            "holder_inactive", "dv", "renew", "UTDV", "--parent", "XACVCA", *way)
    assert abroad.rows("request", "list") == advice.items(border, "job-failing") == []
    assert "XACVCA00002" not in border.run("trust", "list").out

    border.run("state", "resume", "XA")
    border.run("jobs", "run", status=None)
    assert len(abroad.rows("request", "list")) == 1
    assert "XACVCA00002" in border.run("trust", "list").out


@pytest.mark.parametrize("kind", ["dv", "terminal"])
def test_cvpki_elsewhere_sends_an_initial_request_by_itself(timed, install, clock, kind):
    timed.create(kind="is")
    there = install("there", clock)
    name, issuer = ("UTDV2", "UTCVCA") if kind == "dv" else ("UTGATE", "UTDV")
    if kind == "dv":
        remote_dv(timed, there, days=20)
    else:
        timed.add_holder(name, "--initial", "auto", days=20)
        trust(there, sorted(timed.chain_directory("UTCVCA").iterdir()))
        there.run("terminal", "create", name, "--parent", "UTCVCA")
    timed.serve()
    connect(timed, there, name, issuer, kind=kind)
    there.run("jobs", "run")
    assert chr_under(there, name, "UTCVCA") == f"{name}00001"

    timed.run("holder", "suspend", name)
    clock.advance(days=15)
    there.run("jobs", "run", status=None)
    timed.run("holder", "resume", name)

    def after_its_jobs(condition):
        return lambda: there.run("jobs", "run", status=None) and condition()

    [waiting] = wait_for(after_its_jobs(lambda: timed.rows("request", "list")), "the request", 20)
    assert chr_under(there, name, "UTCVCA") == f"{name}00001"
    timed.run("request", "approve", waiting["id"])
    wait_for(after_its_jobs(lambda: chr_under(there, name, "UTCVCA") == waiting["chr"]),
             "the certificate", 20)
