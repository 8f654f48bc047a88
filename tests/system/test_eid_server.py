"""What an eID server fetches and renews, through clients generated from the published WSDLs."""
import contextlib
import hashlib
import itertools
import ssl
import time

import pytest
import zeep
from cryptography import x509
from cryptography.hazmat.primitives.asymmetric import ec, rsa
from zeep.exceptions import Fault

import cv
import published
import soap
from containers import (PKCS10, PKIX, RequestSigner, server_certificate, store_credentials,
                        tls_request)
from cv import oid, tlv
from x509 import foreign_credentials

DESCRIPTION = "0.4.0.127.0.7.3.1.3.1"
RSC, SERVER, TLS = OPERATIONS = "SendRSCCert", "SendeIDServerCerts", "RequestPKICommunicationCert"
OK, ENTANGLED = "ok_received_correctly", "ok_entanglement_successful"
SOAP_12 = b"http://www.w3.org/2003/05/soap-envelope"
numbers = itertools.count(1)
each_operation = pytest.mark.parametrize("operation", OPERATIONS)


def sha256(data):
    return hashlib.sha256(data).digest()


def spoiled(data):
    return data[:-1] + bytes([data[-1] ^ 1])


def description(subject, *certificates):
    hashes = sorted(tlv(0x04, sha256(one)) for one in certificates)
    return tlv(0x30, oid(DESCRIPTION + ".1"), tlv(0xA1, tlv(0x0C, b"Issuer")),
               tlv(0xA3, tlv(0x0C, subject.encode())), tlv(0xA4, tlv(0x13, b"https://eid.example")),
               tlv(0xA5, tlv(0x0C, b"Terms")), tlv(0xA7, tlv(0x31, *hashes)))


def tls_key():
    return ec.generate_private_key(ec.SECP256R1())


class Caller:
    def __init__(self, pki, credentials):
        self.credentials = credentials
        self.plain = soap.Client(pki, credentials)
        self.ta = published.client("ta-1.4", self.plain.session, self.plain.url())
        self.certdesc = published.client("certdesc", self.plain.session, self.plain.url())

    @property
    def fingerprint(self):
        pem = (self.credentials / "client.pem").read_text()
        return sha256(ssl.PEM_cert_to_DER_cert(pem)).hex().upper()

    def send(self, operation, container, message_id="id"):
        more = {"messageID": message_id} if operation == TLS else {}
        return self.ta[operation](cmsContainer=container, **more).returnCode

    def fetch(self, digest):
        reply = self.ta.GetCertificateDescription(digest)
        found = reply.certificateDescription
        return found.certificateDescription if found else reply.returnCode

    def poll(self, message_id="id"):
        reply = self.ta.GetPKICommunicationCert(message_id)
        return reply.certificateSeq.certificate[0] if reply.certificateSeq else reply.returnCode


class Provider(Caller):
    """A terminal with a request signer, and with the TLS certificate of `beside` if given."""

    def __init__(self, pki, beside=None, signer=None, described=True, **signer_options):
        self.pki, self.name, self.sequence = pki, f"UTEID{next(numbers)}", itertools.count(1)
        self.signer = signer or RequestSigner(self.name + "RSC01", **signer_options)
        self.description = description(self.name, b"first")
        options = ["--request-signer", pki.scratch("rsc.pem", self.signer.pem)]
        if described:
            options += ["--description", pki.scratch("description", self.description)]
        if beside:
            options += ["--tls-cert", beside.credentials / "client.pem"]
        pki.add_holder(self.name, *options)
        super().__init__(pki, beside.credentials if beside else pki.credentials(self.name))

    def content(self, operation):
        return {RSC: RequestSigner(self.name + "RSC02").der, SERVER: server_certificate(),
                TLS: tls_request(tls_key())}[operation]

    def submit(self, operation, content=None, message_id="id", **options):
        container = self.signer.wrap(operation, content or self.content(operation), **options)
        return self.send(operation, container, message_id)

    def request(self, signer=None):
        request = cv.request(f"{self.name}{next(self.sequence):05}", cv.Key())
        return self.ta.RequestCertificate(
            "callback_not_possible", certReq=(signer or self.signer).authenticate(request))

    def next_description(self):
        chain = map(cv.Certificate, self.request().certificateSeq.certificate)
        [issued] = [cert for cert in chain if cert.chr.startswith(self.name)]
        return self.fetch(issued.extensions[DESCRIPTION][0x80])

    def renew_tls(self, key, message_id="id"):
        assert self.submit(TLS, tls_request(key), message_id) == OK
        directory = store_credentials(self.pki.scratch("tls"), self.poll(message_id), key)
        return Caller(self.pki, directory)

    def knows(self, caller):
        return caller.fetch(sha256(self.description)) == self.description


@pytest.fixture(scope="module")
def served(shared, reference):
    shared.create()
    shared.serve()
    return shared


@pytest.fixture
def provider(served):
    return Provider(served)


@pytest.fixture(scope="module")
def refused(served):
    """For tests that change nothing."""
    return Provider(served)


@pytest.fixture(scope="module")
def stranger(served):
    return Caller(served, foreign_credentials(served.scratch("stranger")))


@contextlib.contextmanager
def without_table(pki, table):
    pki.sql(f"ALTER TABLE {table} RENAME TO away", user="postgres")
    try:
        yield
    finally:
        pki.sql(f"ALTER TABLE away RENAME TO {table}", user="postgres")


def test_descriptions_go_to_their_owner_alone(provider, refused, stranger):
    digest = sha256(provider.description)
    assert provider.ta.GetCertificateDescription(digest).returnCode == OK
    for name in ("sha1", "sha224", "sha256", "sha384", "sha512"):
        assert provider.fetch(hashlib.new(name, provider.description).digest()) == (
            provider.description)
    for unknown in (spoiled(digest), digest[:20], b""):
        assert provider.fetch(unknown) == "failure_incorrect_request"
    assert refused.fetch(digest) == "failure_incorrect_request"
    assert stranger.fetch(digest) == "failure_other_error"


def test_certdesc_gives_the_same_in_soap_12(provider, refused, stranger):
    digest = sha256(provider.description).hex()
    own = zeep.Client(provider.plain.url() + "?wsdl=certdesc",
                      transport=zeep.Transport(session=provider.plain.session))
    assert bytes.fromhex(own.service.GetCertificateDescription(digest)) == provider.description
    reply = provider.certdesc.GetCertificateDescription(digest)
    assert bytes.fromhex(reply.certificateDescription) == provider.description
    for caller, asked, outcome in ((provider, "00" * 32, "not_found"), (provider, "", "syntax"),
                                   (refused, digest, "not_found"),
                                   (stranger, digest, "not_authorized")):
        with pytest.raises(Fault, match=f"^{outcome}: ") as fault:
            caller.certdesc.GetCertificateDescription(asked)
        assert fault.value.code.endswith(":Sender")


def test_each_service_has_its_own_envelope(refused):
    content = f'<hash xmlns="">{sha256(refused.description).hex()}</hash>'
    old = soap.envelope("GetCertificateDescriptionRequest", content, "urn:DVCA/v2/Types")
    new = old.replace(soap.ENVELOPE.encode(), SOAP_12)
    response = refused.plain.post(new)
    assert response.status_code == 200 and SOAP_12 in response.content
    assert response.headers["Content-Type"].startswith("application/soap+xml")
    assert b"syntax: " in refused.plain.post(new.replace(b"</hash>", b"XY</hash>")).content
    assert "not a SOAP 1.2" in refused.plain.send(old).fault
    other = soap.request_message(b"").replace(soap.ENVELOPE.encode(), SOAP_12)
    assert "not a SOAP 1.1" in refused.plain.send(other).fault
    other = new.replace(b"GetCertificateDescriptionRequest", b"GetCACertificates")
    assert "no operation" in refused.plain.send(other).fault


@pytest.mark.parametrize("der", [False, True])
def test_request_signer_hands_over(served, der):
    provider = Provider(served, explicit=not der)
    second, third = (RequestSigner(f"{provider.name}RSC0{n}", explicit=not der) for n in (2, 3))
    assert provider.request().returnCode == "ok_cert_available"
    assert provider.request(second).returnCode == "failure_outer_signature"
    assert provider.submit(RSC, second.der, der=der, included=provider.signer.der) == OK
    assert second.name in served.last_event()["detail"]
    assert provider.request(second).returnCode == "ok_cert_available"

    assert provider.submit(RSC, second.der, der=der) == OK
    assert provider.request().returnCode == "failure_outer_signature"
    for operation in OPERATIONS:
        assert provider.submit(operation) == "failure_outer_signature"
    assert provider.send(RSC, second.wrap(RSC, third.der)) == OK
    assert provider.submit(RSC, second.der) == "failure_outer_signature"


def test_replaced_signer_cannot_undo_the_operator(served, provider):
    second = provider.content(RSC)
    assert provider.submit(RSC, second) == OK
    served.run("holder", "update", provider.name, "--request-signer", "-",
               stdin=RequestSigner("UTNEWRSC01").pem)
    assert provider.submit(RSC, second) == "failure_outer_signature"


def test_operator_cannot_register_an_unsound_signer(served, refused):
    for outcome, der in (("inner_signature", spoiled(RequestSigner("UTRSC01").der)),
                         ("domain_parameters", RequestSigner("UTRSC01", curve="secp256r1").der)):
        served.refused(outcome, "holder", "update", refused.name, "--request-signer", "-",
                       stdin=der)


def test_passing_trouble_with_a_new_signer_is_a_fault(served, provider):
    successor = provider.content(RSC)
    with without_table(served, "outer_signer"):
        with pytest.raises(Fault, match="try again later") as fault:
            provider.submit(RSC, successor)
        assert fault.value.code.endswith(":Server")
        assert provider.submit(SERVER) == provider.submit(TLS) == "failure_internal_error"
    with without_table(served, "tls_binding"):
        assert provider.poll() == provider.fetch(bytes(32)) == "failure_internal_error"
        with pytest.raises(Fault) as fault:
            provider.certdesc.GetCertificateDescription("00")
        assert fault.value.code.endswith(":Receiver")
    assert provider.submit(RSC, successor) == OK


def test_suspended_holder_is_refused_though_its_client_has_another(served, provider):
    Provider(served, beside=provider)
    assert provider.submit(TLS) == OK
    served.run("holder", "suspend", provider.name)
    with pytest.raises(Fault, match="holder_inactive"):
        provider.submit(RSC)
    assert provider.submit(SERVER) == "failure_other_error"
    assert provider.submit(TLS, message_id="next") == "failure_request_not_accepted"
    assert provider.poll() == "failure_messageID_unknown"
    assert not provider.knows(provider)


def test_server_certificates_reach_the_next_description(provider):
    own, bought = server_certificate(), server_certificate(issuer="A CA")
    assert provider.next_description() == provider.description
    assert provider.submit(SERVER, own) == provider.submit(SERVER, own) == ENTANGLED
    assert provider.next_description() == description(provider.name, b"first", own)
    assert provider.submit(SERVER, bought, der=True) == ENTANGLED
    assert provider.next_description() == description(provider.name, b"first", own, bought)
    assert provider.knows(provider)


def test_entanglement_needs_a_description_with_room(served):
    provider = Provider(served, described=False)
    assert provider.submit(SERVER) == "failure_entanglement_error"
    served.run("holder", "update", provider.name, "--description", "-",
               stdin=description("Full", *(bytes([n]) for n in range(63))))
    assert provider.submit(SERVER) == ENTANGLED
    assert provider.submit(SERVER) == "failure_entanglement_error"


def test_old_tls_certificate_lasts_until_the_new_one_is_used(served, provider):
    unused = provider.renew_tls(tls_key(), "abandoned")
    new = provider.renew_tls(rsa.generate_private_key(65537, 4096))
    subject = x509.load_der_x509_certificate(provider.poll()).subject
    assert subject.rfc4514_string() == f"CN={provider.name},C=UT"
    assert provider.knows(provider)

    assert new.fetch(b"a refused request is a use too") == "failure_incorrect_request"
    assert provider.knows(new) and not provider.knows(provider) and not provider.knows(unused)
    [(actor, detail)] = served.sql("SELECT actor, detail FROM audit_event"
                                   " WHERE action = 'tls.switch' AND subject = %s", provider.name)
    assert actor == f"tls:{new.fingerprint}"
    assert f"{provider.fingerprint} unbound" in detail and f"{unused.fingerprint} unbound" in detail


def test_message_id_names_one_request(provider, refused, stranger):
    request = provider.content(TLS)
    assert provider.poll() == "failure_messageID_unknown"
    reply = provider.ta[TLS]("id", provider.signer.wrap(TLS, request, der=True))
    assert abs(reply.noPollBefore.noPollBefore - time.time()) < 60
    first = provider.poll()
    assert provider.ta.GetPKICommunicationCert("id").returnCode == "ok_cert_available"
    assert provider.submit(TLS, request) == OK
    assert provider.submit(TLS) == "failure_request_not_accepted"
    assert provider.poll() == first
    assert refused.poll() == "failure_messageID_unknown"
    assert stranger.poll() == "failure_other_error"
    for message_id in ("", "x" * 257):
        assert provider.submit(TLS, message_id=message_id) == "failure_incorrect_request"


def test_signer_tells_which_holder_of_a_client_is_meant(served, provider):
    second, server = Provider(served, beside=provider), server_certificate()
    assert second.submit(SERVER, server) == ENTANGLED
    assert second.next_description() == description(second.name, b"first", server)
    assert provider.next_description() == provider.description
    new = second.renew_tls(tls_key())
    assert provider.submit(TLS) == "failure_request_not_accepted"
    assert second.knows(new) and not provider.knows(new)
    assert provider.knows(provider) and not second.knows(provider)

    Provider(served, beside=provider, signer=provider.signer)
    assert provider.submit(SERVER) == "failure_other_error"


@each_operation
def test_container_from_the_wrong_caller(provider, refused, stranger, operation):
    container = provider.signer.wrap(operation, provider.content(operation))
    assert refused.send(operation, container) == "failure_outer_signature"
    assert stranger.send(operation, container) == (
        "failure_request_not_accepted" if operation == TLS else "failure_other_error")
    assert provider.send(operation, container).startswith("ok_")


@each_operation
def test_container_that_cannot_be_read(refused, operation):
    content = refused.content(operation)
    good = refused.signer.wrap(operation, content)
    for container in (b"", good[:-1], good + b"\0", b"\x30\x80" * 100, content):
        assert refused.send(operation, container) == "failure_syntax"
    for options in ({"signers": 0}, {"signers": 2}, {"unsigned": tlv(0xA1, tlv(0x30))}):
        assert refused.submit(operation, **options) == "failure_syntax"


@pytest.mark.parametrize("element", ["getCertificateDescription", "getPKICommunicationCert"])
def test_message_without_its_field(refused, element):
    assert refused.plain.send(soap.envelope(element + "Request", "")).code == "failure_syntax"


@each_operation
def test_container_that_is_not_as_signed(refused, operation):
    content = refused.content(operation)
    good = refused.signer.wrap(operation, content, der=True)
    for container in (spoiled(good), good.replace(content, spoiled(content))):
        assert refused.send(operation, container) == "failure_outer_signature"
    for options in ({"signed_type": "1.2.3"}, {"included": RequestSigner(refused.signer.name).der}):
        assert refused.submit(operation, **options) == "failure_outer_signature"


@each_operation
def test_container_for_another_operation(refused, operation):
    for other in set(OPERATIONS) - {operation}:
        assert refused.submit(operation, refused.content(other)) == "failure_eContentType"
        container = refused.signer.wrap(other, refused.content(operation))
        assert refused.send(operation, container) == "failure_eContentType"
    wrong = PKIX if operation == TLS else PKCS10
    assert refused.submit(operation, content_type=wrong) == "failure_eContentType"


@each_operation
def test_content_with_a_wrong_signature(refused, operation):
    content = spoiled(refused.content(operation))
    assert refused.submit(operation, content) == "failure_inner_signature"


@pytest.mark.parametrize("dates, code", [({"first": -9, "last": -1}, "failure_expired"),
                                         ({"first": 2}, "failure_outer_signature")])
def test_signer_outside_its_validity(served, dates, code):
    provider = Provider(served, **dates)
    assert [provider.submit(operation) for operation in OPERATIONS] == [code] * 3


def test_unusable_content(refused):
    for options in ({"first": -9, "last": -1}, {"first": 2}, {"curve": "secp384r1"}):
        assert refused.submit(RSC, RequestSigner("UTRSC02", **options).der) == "failure_other_error"
    assert refused.submit(SERVER, server_certificate(last=-1)) == "failure_other_error"
    for malformed in (b"\x30\x00", refused.content(TLS) + b"\0"):
        assert refused.submit(TLS, malformed) == "failure_incorrect_request"
    for weak in (rsa.generate_private_key(65537, 1024), ec.generate_private_key(ec.SECP192R1())):
        assert refused.submit(TLS, tls_request(weak)) == "failure_request_not_accepted"
    assert refused.next_description() == refused.description
