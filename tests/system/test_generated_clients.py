"""The certificate operations of each published WSDL, for a caller with the right and without."""
import pytest

import cv
import list_peers as peers
import published
from containers import RequestSigner
from soap import session_of
from states import connect, remote_dv, trust

DIALECTS = {"common-1.4": "1.4", "ta-1.4": "1.4", "ta-1.1": "1.1", "terminal-1.1": "1.1"}


def client(wsdl, pki, credentials, authority="UTDV"):
    service = "common" if wsdl == "common-1.4" else "ta"
    return published.client(wsdl, session_of(pki, credentials), pki.url(f"/{authority}/{service}"))


def holder_and_stranger(pki, *options):
    """The stranger is a holder at another authority."""
    pki.add_holder("UTTERM", "--initial", "auto", *options)
    pki.add_holder("UTDV2", issuer="UTCVCA", role="dv-domestic")
    pki.serve()
    return pki.credentials(), pki.credentials("UTDV2", "UTCVCA")


@pytest.mark.parametrize("wsdl", ["common-1.4", "ta-1.4", "ta-1.1"])
def test_asking_for_certificates(pki, reference, wsdl):
    holder, stranger = (client(wsdl, pki, one) for one in holder_and_stranger(pki))
    offer = peers.offer(DIALECTS[wsdl])
    fetch = (("GetCACertificates", {}) if wsdl == "ta-1.1"
             else ("GetCertificates", {"certReference": {"value": b"UTDV00001"}}))
    request = ("RequestCertificate", {"certReq": cv.request("UTTERM00001", cv.Key())})
    for (operation, parts), chr in ((fetch, "UTDV00001"), (request, "UTTERM00001")):
        refused = stranger[operation](**offer, **parts)
        assert refused.returnCode.startswith("failure_") and not refused.certificateSeq
        assert pki.last_event()["outcome"] == "not_authorized"
        given = holder[operation](**offer, **parts)
        assert given.returnCode == "ok_cert_available"
        assert chr in [cv.Certificate(one).chr for one in given.certificateSeq.certificate]


def test_a_new_request_signer_by_the_common_service(pki, reference):
    signer = RequestSigner("UTTERMRSC01")
    holder, stranger = (client("common-1.4", pki, one) for one in holder_and_stranger(
        pki, "--request-signer", pki.scratch("signer.pem", signer.pem)))
    container = signer.wrap("SendRSCCert", RequestSigner("UTTERMRSC02").der)
    assert stranger.SendRSCCert(container).returnCode.startswith("failure_")
    assert pki.last_event()["outcome"] == "not_authorized"
    assert holder.SendRSCCert(container).returnCode == peers.RECEIVED


@pytest.mark.parametrize("wsdl", DIALECTS)
def test_sending_certificates(pki, install, reference, wsdl):
    there = install("there")
    if wsdl == "terminal-1.1":
        name, issuer, kind = "UTGATE", "UTDV", "terminal"
        pki.add_holder(name)
        trust(there, sorted(pki.chain_directory("UTCVCA").iterdir()))
        there.run("terminal", "create", name, "--parent", "UTCVCA")
    else:
        name, issuer, kind = "UTDV2", "UTCVCA", "dv"
        remote_dv(pki, there)

    # The issuer's server stays down, so the link can come by no other way.
    pki.port = 1
    upstream, stranger = (pki.credentials(name, issuer) for _ in range(2))
    connect(pki, there, name, issuer, "--caller", upstream / "client.pem", kind=kind)
    there.serve()
    pki.run("cvca", "rollover", "UTCVCA")
    parts = {**peers.news(DIALECTS[wsdl]), "statusInfo": "ok_cert_available",
             "certificateSeq": {"certificate": [cert.encoded for cert in pki.chain("UTCVCA")]}}

    def knows_link():
        return "UTCVCA00002" in there.run("--json", "trust", "list").out

    assert peers.code(client(wsdl, there, stranger, name).SendCertificates(**parts)).startswith(
        "failure_")
    assert not knows_link()
    assert peers.code(client(wsdl, there, upstream, name).SendCertificates(**parts)) == (
        peers.RECEIVED)
    assert knows_link()
