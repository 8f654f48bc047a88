"""The eIDAS Middleware's life at a DV, replayed with its habits by code that is not ours."""
import hashlib
import socket
import ssl

import pytest
from cryptography.hazmat.primitives.asymmetric import rsa

import cv
import passive
import published
import ri
from advice import follow, items
from containers import RequestSigner, server_certificate, store_credentials, tls_request
from soap import Client, b64, session_of

DESCRIPTION, SECTOR = "0.4.0.127.0.7.3.1.3.1", "0.4.0.127.0.7.3.1.3.2"
NOW = "callback_not_possible"


def cbc_context(pki, credentials):
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    context.maximum_version = ssl.TLSVersion.TLSv1_2
    context.set_ciphers("ECDHE-ECDSA-AES256-SHA384:ECDHE-RSA-AES256-GCM-SHA384")
    context.set_ecdh_curve("prime256v1")
    context.load_verify_locations(pki.directory / "tls/ca.pem")
    context.load_cert_chain(credentials / "client.pem", credentials / "client.key")
    return context


def connection_check(pki, credentials, service):
    with socket.create_connection(("127.0.0.1", pki.port)) as plain, cbc_context(
            pki, credentials).wrap_socket(plain, server_hostname="localhost") as tls:
        tls.sendall(f"GET /UTDV/{service}?wsdl HTTP/1.0\r\n\r\n".encode())
        return tls.makefile("rb").read()


class Middleware:
    def __init__(self, office, credentials, signer):
        self.pki, self.anchor, self.signer = office.installation, office.anchor(), signer
        self.number, self.list_id, self.sector_id, self.blocked = 1, None, None, set()
        self.connect(credentials)

    def connect(self, credentials):
        self.session = session_of(self.pki, credentials)
        self.ta, self.ri, self.pa = (
            published.client(f"{service}-1.4", self.session, self.pki.url(f"/UTDV/{service}"))
            for service in ("ta", "ri", "pa"))

    def certificates(self):
        """One for each CHR, a link before a root."""
        reply = self.ta.GetCertificates(NOW, certReference={"value": b""})
        found = sorted(map(cv.Certificate, reply.certificateSeq.certificate),
                       key=lambda cert: cert.car != cert.chr)
        return {cert.chr: cert for cert in found}

    @staticmethod
    def walk(cert, known):
        path = [cert]
        while path[0].car != path[0].chr:
            path.insert(0, known[path[0].car])
        return path

    def send_request(self):
        known = self.certificates()
        ends = [cert for cert in known.values()
                if cert.chr not in {other.car for other in known.values()}]
        [start] = [cert for cert in ends if cert.effective == max(one.effective for one in ends)]
        model = cv.verify_chain(self.walk(start, known))
        self.key = cv.Key(model.algorithm, model.curve)
        copied = cv.tlv(0x65, cv.tlv(0x73, cv.oid(DESCRIPTION), cv.tlv(0x80, bytes(32))))
        request = cv.request(f"UTSHOP{self.number:05}", self.key, extra=copied)
        return self.ta.RequestCertificate(NOW, certReq=self.signer.authenticate(request))

    def renew(self, meanwhile=lambda: None):
        reply = self.send_request()
        self.number += reply.returnCode in ("ok_cert_available", "failure_inner_signature")
        if reply.returnCode != "ok_cert_available":
            return reply.returnCode
        given = list(map(cv.Certificate, reply.certificateSeq.certificate))
        [self.cert] = [one for one in given if one.chr not in {other.car for other in given}]
        meanwhile()
        key = cv.verify_chain(self.walk(self.cert, self.certificates()))
        assert key.objects == self.key.public.objects
        wanted = self.cert.extensions[DESCRIPTION][0x80]
        self.description = (self.ta.GetCertificateDescription(wanted)
                            .certificateDescription.certificateDescription)
        assert hashlib.sha256(self.description).digest() == wanted
        return reply.returnCode

    def poll(self):
        extent = ({"deltaIndicator": "delta_list", "deltaBase": {"deltaBase": self.list_id}}
                  if self.list_id else {"deltaIndicator": "complete_list"})
        sector = {"string": b64(self.sector_id)} if self.sector_id else None
        reply = self.ri.GetBlockList(NOW, **extent, sectorID=sector)
        self.sector_id = self.cert.extensions[SECTOR][0x80]
        if reply.completeListURL:
            last = ri.BlockList(self.session.get(reply.completeListURL.string).content, self.anchor,
                                "-verify_depth", 0)
            self.blocked = last.sectors[self.sector_id]
        else:
            removed, last = (ri.BlockList(half.binary, self.anchor) for half in (
                reply.deltaListRemovedItems, reply.deltaListAddedItems))
            self.blocked -= removed.sectors[self.sector_id]
            self.blocked |= last.sectors[self.sector_id]
        assert last.version == 1 and len(last.id) <= 8 and 0 < last.id[0] < 0x80
        self.list_id = last.id
        return reply.returnCode


def register(pki, signer, *options):
    terms, description = pki.scratch("terms.txt", b"Terms"), pki.scratch("description")
    pki.run("description", "create", "--issuer-name", "DV", "--subject-name", "Shop",
            "--subject-url", "https://eid.example", "--terms", terms, "-o", description)
    return pki.run("holder", "add", "UTSHOP", "--issuer", "UTDV", "--role", "terminal",
                   "--rights", "restricted-id", "--days", 3, "--client", "eidas-middleware",
                   "--description", description, *options,
                   "--request-signer", pki.scratch("rsc.pem", signer.pem))


def test_from_enrolment_through_every_change(office, reference, tmp_path):
    pki = office.installation
    pki.configure("schedule", lead_days=0)
    sector, signer = office.sector(), RequestSigner("UTSHOPRSC01")
    csca = passive.Csca(tmp_path / "csca")
    master, defects = csca.master_list(), csca.defect_list()
    pki.run("passive", "trust", "UTCVCA", "--anchor", csca.anchor)
    for signed in (master, defects):
        pki.run("passive", "import", "UTCVCA", pki.scratch("list", signed))
    office.revoke(range(2, 140))
    office.build()
    assert "warning" not in register(pki, signer, "--sector", "shop").err
    credentials = pki.credentials("UTSHOP")
    pki.serve()
    for service in ("ta", "ri", "pa"):
        assert b"wsdl:definitions" in connection_check(pki, credentials, service)

    client = Middleware(office, credentials, signer)
    assert client.renew() == "ok_cert_available" and client.poll() == "ok_list_available"
    assert client.blocked == sector.identifiers(range(2, 140))
    assert client.ri.GetSectorPublicKey(client.sector_id).sectorPK.sectorPK == sector.encoded
    assert client.pa.GetMasterList(NOW).masterList.binary == master
    assert client.pa.GetDefectList(NOW).defectList.binary == defects

    server = server_certificate()
    assert client.ta.SendeIDServerCerts(signer.wrap("SendeIDServerCerts", server)).returnCode == (
        "ok_entanglement_successful")
    client.renew()
    assert hashlib.sha256(server).digest() in client.description

    # A reply is lost, so the same CHR comes again with another key.
    assert client.send_request().returnCode == "ok_cert_available"
    assert [client.renew(), client.renew()] == ["failure_inner_signature", "ok_cert_available"]

    client.signer = RequestSigner("UTSHOPRSC02")
    for _ in range(2):
        assert client.ta.SendRSCCert(signer.wrap("SendRSCCert", client.signer.der)).returnCode == (
            "ok_received_correctly")
    key = rsa.generate_private_key(65537, 2048)
    client.ta.RequestPKICommunicationCert("7", client.signer.wrap("RequestPKICommunicationCert",
                                                                  tls_request(key)))
    issued = client.ta.GetPKICommunicationCert("7").certificateSeq.certificate[0]
    client.connect(store_credentials(tmp_path / "renewed", issued, key))
    assert client.renew() == "ok_cert_available"
    assert b" 403 " in connection_check(pki, credentials, "ta")

    # A link that the DV has not followed yet, and then a renewal of the DV between two calls.
    pki.run("cvca", "rollover", "UTCVCA", "--curve", "brainpoolP384r1")
    assert client.renew(lambda: pki.run("dv", "renew", "UTDV")) == "ok_cert_available"
    assert client.cert.car == "UTDV00001"

    # Both of the DV's certificates are of today, so it could not choose between their chains.
    assert client.renew() == "ok_cert_available" and client.cert.car == "UTDV00002"

    office.reinstate([2]), office.revoke([500])
    office.build()
    assert client.poll() == "ok_list_available"
    assert client.blocked == sector.identifiers([*range(3, 140), 500])
    other = office.sector("other")
    office.build()
    pki.run("holder", "update", "UTSHOP", "--sector", "other")
    client.renew()
    assert client.poll() == "ok_complete_list"
    assert client.blocked == other.identifiers([*range(3, 140), 500])


@pytest.mark.parametrize("algorithm", ["ecdsa-sha384", "rsa-sha256"])
def test_warnings_at_registration(empty, algorithm):
    empty.create("--algorithm", algorithm, *(["--bits", 2048] if "rsa" in algorithm else []))
    warnings = register(empty, RequestSigner("UTSHOPRSC01")).err
    assert f"uses {algorithm}" in warnings and "a description and a sector" in warnings


def test_cbc_suites_are_for_this_client_alone(pki):
    pki.add_holder()
    pki.serve()
    assert b" 403 " in connection_check(pki, pki.credentials(), "ta")


def test_a_rollover_that_it_cannot_follow(pki):
    pki.add_holder("UTSHOP", "--client", "eidas-middleware")
    rollover = ("cvca", "rollover", "UTCVCA", "--algorithm", "ecdsa-sha384")
    assert "eidas-middleware cannot verify" in pki.run(*rollover, "--dry-run").err
    assert "eidas-middleware cannot verify" in pki.run(*rollover).err
    assert {item["kind"]: item["command"] for item in items(pki)} == {
        "dv-behind": None, "dv-unverifiable": None}
    assert "UTSHOP at UTDV: eidas-middleware cannot" in pki.run("dv", "renew", "UTDV").err
    [item] = items(pki, "dv-unverifiable")
    assert item["severity"] == "critical" and "UTSHOP can install no" in item["message"]
    pki.run("holder", "suspend", "UTSHOP")
    assert items(pki) == []


def test_a_description_in_which_it_cannot_find_itself(pki):
    def describe(*options):
        path = pki.scratch("description")
        pki.run("description", "create", "--issuer-name", "DV", "--subject-name", "Shop",
                "--terms", pki.scratch("terms.txt", b"Terms"), *options, "-o", path)
        return path

    pki.add_holder("UTSHOP", "--description", describe(), rights="read-dg4")
    assert items(pki) == []
    update = ("holder", "update", "UTSHOP")
    warnings = pki.run(*update, "--client", "eidas-middleware").err
    assert "has no subject URL" in warnings and "only with a request signer" in warnings
    assert "does not start with https://" in pki.run(
        *update, "--description", describe("--subject-url", "eid.example")).err
    [item] = items(pki, "description-unusable")
    follow(pki, item, describe("--subject-url", "https://eid.example"))
    assert items(pki) == []


def test_a_reopened_enrolment_is_approved_in_advance(pki):
    pki.add_holder("UTSHOP", "--client", "eidas-middleware")
    pki.issue(cv.request("UTSHOP00001", cv.Key()))
    pki.run("holder", "reopen", "UTSHOP")
    assert pki.rows("holder", "show", "UTSHOP")[0]["initial"] == "auto"


def test_chain_is_that_of_the_cvca_it_asked_for(pki):
    pki.run("cvca", "create", "UTCVCB", "--type", "at", "--rights", "all", "--days", 900)
    pki.run("dv", "add-parent", "UTDV", "--parent", "UTCVCB", "--rights", "all", "--days", 80,
            "--first-sequence", "00001")
    register(pki, RequestSigner("UTSHOPRSC01"))
    client = Client(pki, pki.credentials("UTSHOP"))
    pki.serve()
    assert client.request(cv.request("UTSHOP00001", cv.Key(), "UTCVCB00001")).certificates
    assert client.get().names == ["UTCVCB00001_UTCVCB00001", "UTCVCB00001_UTDV00001"]
