"""Request signer certificates, and the containers that they sign, by code that is not ours.

    signer = RequestSigner("UTTERMRSC01")      # `signer.pem` is for --request-signer
    signer.wrap("SendRSCCert", RequestSigner("UTTERMRSC02").der)
    signer.authenticate(cv.request("UTTERM00001", cv.Key()))
"""
import datetime
import hashlib
import secrets
import ssl

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from ecdsa.der import encode_integer
from ecdsa.util import sigencode_der

import cv
from cv import oid, tlv

PKIX, PKCS10 = "1.3.6.1.5.5.7", "1.2.840.113549.1.10"
TYPES = {
    "SendeIDServerCerts": ("0.4.0.127.0.7.3.2.4.1.1.1", PKIX),
    "RequestPKICommunicationCert": ("0.4.0.127.0.7.3.2.4.1.1.2.1", PKCS10),
    "SendRSCCert": ("0.4.0.127.0.7.3.2.4.1.1.3", PKIX),
}
SHA256 = oid("2.16.840.1.101.3.4.2.1")
PLAIN_SHA256 = oid("0.4.0.127.0.7.1.1.4.1.3")
DER = serialization.Encoding.DER


def indefinite(tag, *parts):
    return bytes([tag, 0x80]) + b"".join(parts) + b"\0\0"


def x509_time(moment):
    if moment.year >= 2050:
        return tlv(0x18, moment.strftime("%Y%m%d%H%M%SZ").encode())
    return tlv(0x17, moment.strftime("%y%m%d%H%M%SZ").encode())


def attribute(number, value):
    return tlv(0x30, oid(f"1.2.840.113549.1.9.{number}"), tlv(0x31, value))


def name(**parts):
    return x509.Name([x509.NameAttribute(getattr(x509.NameOID, kind.upper()), value)
                      for kind, value in parts.items()])


class RequestSigner:
    """As the eIDAS Middleware makes one. It is valid from `first` to `last` days from `now`."""

    def __init__(self, common_name, first=-1, last=365, now=None, explicit=True,
                 curve="brainpoolP256r1"):
        self.name, self.key = common_name, cv.Key(curve=curve)
        self.now = now or datetime.datetime.utcnow()
        self.serial = encode_integer(secrets.randbits(63) + 1)
        self.subject = name(common_name=common_name,
                            organizational_unit_name="Request Signer Certificate").public_bytes()
        algorithm = tlv(0x30, oid("1.2.840.10045.4.3.2"))
        body = tlv(
            0x30, tlv(0xA0, encode_integer(2)), self.serial, algorithm, self.subject,
            tlv(0x30, *(x509_time(self.now + datetime.timedelta(days)) for days in (first, last))),
            self.subject, self.key.private.verifying_key.to_der(
                curve_parameters_encoding="explicit" if explicit else "named_curve"))
        signature = self.key.private.sign(body, hashfunc=hashlib.sha256, sigencode=sigencode_der)
        self.der = tlv(0x30, body, algorithm, tlv(0x03, b"\0", signature))
        self.pem = ssl.DER_cert_to_PEM_cert(self.der).encode()

    def authenticate(self, request):
        return cv.authenticate(request, self.name, self.key)

    def wrap(self, operation, content, der=False, included=None, content_type=None,
             signed_type=None, signers=1, unsigned=b""):
        """In the Middleware's BER, or in DER with no more than is required. `included` is a
        certificate to carry along; the options after it make containers that are wrong."""
        outer_type, usual_type = TYPES[operation]
        content_type = content_type or usual_type
        digest = SHA256 if der else SHA256 + b"\x05\0"
        attributes = [attribute(3, oid(signed_type or content_type)),
                      attribute(4, tlv(0x04, hashlib.sha256(content).digest()))]
        if not der:
            attributes += [attribute(5, x509_time(self.now)),
                           attribute(52, tlv(0x30, tlv(0x30, digest), tlv(0xA1, PLAIN_SHA256)))]
        attributes.sort()
        signer = tlv(0x30, encode_integer(1), tlv(0x30, self.subject, self.serial),
                     tlv(0x30, digest), tlv(0xA0, *attributes), tlv(0x30, PLAIN_SHA256),
                     tlv(0x04, self.key.sign(tlv(0x31, *attributes))), unsigned)
        nest = tlv if der else indefinite
        octets = tlv(0x04, content) if der else indefinite(
            0x24, *(tlv(0x04, content[at:at + 200]) for at in range(0, len(content), 200)))
        return nest(0x30, oid(outer_type), nest(0xA0, nest(
            0x30, encode_integer(3), tlv(0x31, tlv(0x30, digest)),
            nest(0x30, oid(content_type), nest(0xA0, octets)),
            nest(0xA0, included) if included else b"", tlv(0x31, signer * signers))))


def server_certificate(host="eid.example", issuer=None, last=365, now=None):
    """A TLS server's, in DER. It is self-signed unless `issuer` names a CA."""
    now = now or datetime.datetime.utcnow()
    key, other = (ec.generate_private_key(ec.BrainpoolP256R1()) for _ in range(2))
    builder = x509.CertificateBuilder(
        name(common_name=issuer or host), name(common_name=host), key.public_key(),
        x509.random_serial_number(), now - datetime.timedelta(30), now + datetime.timedelta(last))
    return builder.sign(other if issuer else key, hashes.SHA256()).public_bytes(DER)


def tls_request(key):
    """PKCS#10 in DER, for a private key of `cryptography`."""
    subject = name(common_name="any name", organization_name="Governikus")
    return x509.CertificateSigningRequestBuilder(subject).sign(
        key, hashes.SHA256()).public_bytes(DER)


def store_credentials(directory, certificate, key):
    """Makes a directory like that of `cvpki holder credentials` from a DER certificate."""
    directory.mkdir()
    (directory / "client.pem").write_text(ssl.DER_cert_to_PEM_cert(certificate))
    (directory / "client.key").write_bytes(key.private_bytes(
        serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8,
        serialization.NoEncryption()))
    return directory
