"""A CSCA, and master and defect lists that `openssl cms` signs under it."""
import datetime
import os

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

from ri import openssl

MASTER, DEFECT = "2.23.136.1.1.2", "0.4.0.127.0.7.3.1.5"
MASTER_SIGNER = x509.ExtendedKeyUsage([x509.ObjectIdentifier("2.23.136.1.1.3")])
SHA256 = bytes.fromhex("0609608648016503040201")
END = datetime.datetime(2049, 1, 1)


def der(tag, *parts):
    value = b"".join(parts)
    size = len(value).to_bytes((len(value).bit_length() + 7) // 8 or 1, "big")
    return bytes([tag, *([0x80 + len(size)] if len(value) > 127 else [])]) + size + value


def certify(name, key, issuer, issuer_key, *extensions):
    """Valid on any day that a test sets."""
    subject, issuer = (x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, one)])
                       for one in (name, issuer))
    builder = x509.CertificateBuilder(issuer, subject, key.public_key(),
                                      x509.random_serial_number(), datetime.datetime(2015, 1, 1),
                                      END)
    for extension in extensions:
        builder = builder.add_extension(extension, critical=False)
    return builder.sign(issuer_key, hashes.SHA256())


class Csca:
    """`anchor` is the file of its certificate. `extension` goes into its list signer's. A list's
    `env` is that of a Clock, for its signing time."""

    def __init__(self, directory, extension=MASTER_SIGNER):
        directory.mkdir()
        self.anchor, self.signer = directory / "csca.pem", directory / "signer.pem"
        key, signer_key = (ec.generate_private_key(ec.BrainpoolP256R1()) for _ in range(2))
        own = certify("CSCA", key, "CSCA", key, x509.BasicConstraints(True, 0))
        pem = serialization.Encoding.PEM
        self.encoded = own.public_bytes(serialization.Encoding.DER)
        self.anchor.write_bytes(own.public_bytes(pem))
        self.signer.write_bytes(
            certify("List signer", signer_key, "CSCA", key, extension).public_bytes(pem)
            + signer_key.private_bytes(pem, serialization.PrivateFormat.PKCS8,
                                       serialization.NoEncryption()))

    def sign(self, oid, content, env=None):
        return openssl("cms", "-sign", "-binary", "-nodetach", "-nosmimecap", "-md", "sha256",
                       "-outform", "DER", "-econtent_type", oid, "-signer", self.signer,
                       stdin=content, env=env and {**os.environ, **env})

    def master_list(self, entries=1, env=None):
        return self.sign(MASTER, der(0x30, der(2, b"\0"), der(0x31, self.encoded * entries)), env)

    def defect_list(self, entries=1, env=None):
        revoked = der(0x30, der(6, bytes.fromhex("04007f00070301050101")), der(0x0A, b"\0"))
        defects = (der(0x30, der(4, number.to_bytes(20, "big")), der(0x31, revoked))
                   for number in range(entries))
        return self.sign(DEFECT, der(0x30, der(2, b"\0"), SHA256, der(0x31, *defects)), env)
