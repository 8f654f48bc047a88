"""X.509 certificates for tests."""
import datetime

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

import cv


def self_signed(common_name, key, first=-1, last=365, now=None):
    """In PEM, valid from `first` to `last` days from now."""
    now = now or datetime.datetime.utcnow()
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, common_name)])
    builder = x509.CertificateBuilder(
        name, name, key.public_key(), x509.random_serial_number(),
        now + datetime.timedelta(first), now + datetime.timedelta(last))
    return builder.sign(key, hashes.SHA256()).public_bytes(serialization.Encoding.PEM)


def foreign_credentials(directory, **dates):
    """A TLS client identity from no CA that the installation knows."""
    key = ec.generate_private_key(ec.SECP256R1())
    directory.mkdir()
    (directory / "client.pem").write_bytes(self_signed("elsewhere", key, **dates))
    (directory / "client.key").write_bytes(key.private_bytes(
        serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8,
        serialization.NoEncryption()))
    return directory


def request_signer(common_name, **dates):
    """Its certificate, and its key for outer signatures."""
    key = ec.generate_private_key(ec.BrainpoolP256R1())
    return (self_signed(common_name, key, **dates),
            cv.Key(secret=key.private_numbers().private_value))
