"""CV certificates and requests by code that shares nothing with libcvc.

Keys and signatures are those of `cryptography`; curve parameters are those of `ecdsa`.
"""
import datetime
import hashlib
from dataclasses import dataclass

import ecdsa
from cryptography.exceptions import InvalidSignature
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import padding, rsa

ID_TA = "0.4.0.127.0.7.2.2.2."
ALGORITHMS = {
    "ecdsa-sha1": "2.1", "ecdsa-sha224": "2.2", "ecdsa-sha256": "2.3", "ecdsa-sha384": "2.4",
    "ecdsa-sha512": "2.5", "rsa-sha1": "1.1", "rsa-sha256": "1.2", "rsa-sha512": "1.5",
    "rsa-pss-sha1": "1.3", "rsa-pss-sha256": "1.4", "rsa-pss-sha512": "1.6",
}
CURVES = {
    "secp192r1": ecdsa.NIST192p, "secp224r1": ecdsa.NIST224p, "secp256r1": ecdsa.NIST256p,
    "secp384r1": ecdsa.NIST384p, "secp521r1": ecdsa.NIST521p,
    "brainpoolP192r1": ecdsa.BRAINPOOLP192r1, "brainpoolP224r1": ecdsa.BRAINPOOLP224r1,
    "brainpoolP256r1": ecdsa.BRAINPOOLP256r1, "brainpoolP320r1": ecdsa.BRAINPOOLP320r1,
    "brainpoolP384r1": ecdsa.BRAINPOOLP384r1, "brainpoolP512r1": ecdsa.BRAINPOOLP512r1,
}
TYPES = {"is": "0.4.0.127.0.7.3.1.2.1", "at": "0.4.0.127.0.7.3.1.2.2",
         "st": "0.4.0.127.0.7.3.1.2.3"}


def number(value, width=None):
    return value.to_bytes(width or max(1, (value.bit_length() + 7) // 8), "big")


def integer(octets):
    return int.from_bytes(octets, "big")


def tlv(tag, *parts):
    value = b"".join(parts)
    length = number(len(value))
    if len(value) >= 0x80:
        length = bytes([0x80 | len(length)]) + length
    return number(tag) + length + value


def split(data):
    """The objects in `data`, each as (tag, value, whole encoding)."""
    objects = []
    start = 0
    while start < len(data):
        at = start + (2 if data[start] & 0x1F == 0x1F else 1)
        tag, length = integer(data[start:at]), data[at]
        at += 1
        if length >= 0x80:
            at, length = at + length - 0x80, integer(data[at:at + length - 0x80])
        assert at + length <= len(data)
        objects.append((tag, data[at:at + length], data[start:at + length]))
        start = at + length
    return objects


def fields(data):
    return {tag: value for tag, value, _ in split(data)}


def oid(dotted):
    return ecdsa.der.encode_oid(*map(int, dotted.split(".")))


def dotted(contents):
    return ".".join(map(str, ecdsa.der.remove_object(tlv(6, contents))[0]))


def ref(tag, text):
    return tlv(tag, text.encode("latin-1"))


def point_octets(point, curve):
    width = len(number(curve.curve.p()))
    return b"\x04" + number(int(point.x()), width) + number(int(point.y()), width)


def domain_of(curve):
    p = int(curve.curve.p())
    return {0x81: number(p), 0x82: number(int(curve.curve.a()) % p),
            0x83: number(int(curve.curve.b())), 0x84: point_octets(curve.generator, curve),
            0x85: number(int(curve.order)), 0x87: b"\x01"}


def rsa_arguments(algorithm):
    digest = getattr(hashes, algorithm.split("-")[-1].upper())()
    pss = padding.PSS(padding.MGF1(digest), digest.digest_size)
    return (pss if "pss" in algorithm else padding.PKCS1v15()), digest


@dataclass
class PublicKey:
    algorithm: str
    objects: dict  # by tag, with any inherited domain parameters

    @property
    def curve(self):
        domain = {tag: value for tag, value in self.objects.items() if tag != 0x86}
        return next(name for name, curve in CURVES.items() if domain_of(curve) == domain)

    def encode(self, with_domain=True):
        tags = [0x86] if 0x86 in self.objects and not with_domain else sorted(self.objects)
        return tlv(0x7F49, oid(ID_TA + ALGORITHMS[self.algorithm]),
                   *(tlv(tag, self.objects[tag]) for tag in tags))

    def verifies(self, message, signature):
        try:
            if self.algorithm.startswith("rsa"):
                key = rsa.RSAPublicNumbers(integer(self.objects[0x82]), integer(self.objects[0x81]))
                key.public_key().verify(signature, message, *rsa_arguments(self.algorithm))
            else:
                key = ecdsa.VerifyingKey.from_string(self.objects[0x86], CURVES[self.curve])
                key.verify(signature, message, getattr(hashlib, self.algorithm.split("-")[-1]))
        except (InvalidSignature, ecdsa.BadSignatureError):
            return False
        return True


class Key:
    """A private key. `curve` is a name or an ecdsa curve."""

    def __init__(self, algorithm="ecdsa-sha256", curve="brainpoolP256r1", bits=2048, secret=None):
        self.algorithm = algorithm
        if algorithm.startswith("rsa"):
            self.private = rsa.generate_private_key(65537, bits)
            numbers = self.private.public_key().public_numbers()
            objects = {0x81: number(numbers.n), 0x82: number(numbers.e)}
        else:
            curve = CURVES[curve] if isinstance(curve, str) else curve
            secret = secret or ecdsa.util.randrange(curve.order)
            self.private = ecdsa.SigningKey.from_secret_exponent(secret, curve)
            point = self.private.verifying_key.pubkey.point
            objects = {**domain_of(curve), 0x86: point_octets(point, curve)}
        self.public = PublicKey(algorithm, objects)

    def sign(self, message):
        if self.algorithm.startswith("rsa"):
            return self.private.sign(message, *rsa_arguments(self.algorithm))
        return self.private.sign(message, hashfunc=getattr(hashlib, self.algorithm.split("-")[-1]))


def signed(body, key):
    return tlv(0x7F21, body, tlv(0x5F37, key.sign(body)))


def request(chr, key, car=None, extra=b"", public=None):
    """`extra` follows the CHR, and `public` replaces the encoded public key."""
    return signed(tlv(0x7F4E, tlv(0x5F29, b"\0"), ref(0x42, car) if car else b"",
                      public or key.public.encode(), ref(0x5F20, chr), extra), key)


def authenticate(inner, car, key):
    both = inner + ref(0x42, car)
    return tlv(0x67, both, tlv(0x5F37, key.sign(both)))


def date_octets(day):
    return bytes(int(digit) for digit in day.strftime("%y%m%d"))


def chat(kind, bits):
    return tlv(0x7F4C, oid(TYPES[kind]), tlv(0x53, bytes.fromhex(bits)))


def certificate(car, signer, chr, key, bits, effective, expiry, kind="at", extensions=b"",
                with_domain=None):
    """`bits` is the CHAT in hex. By default only a CVCA's key has domain parameters."""
    if with_domain is None:
        with_domain = bytes.fromhex(bits)[0] >= 0xC0
    body = tlv(0x7F4E, tlv(0x5F29, b"\0"), ref(0x42, car), key.public.encode(with_domain),
               ref(0x5F20, chr), chat(kind, bits), tlv(0x5F25, date_octets(effective)),
               tlv(0x5F24, date_octets(expiry)), tlv(0x65, extensions) if extensions else b"")
    return signed(body, signer)


class Certificate:
    def __init__(self, encoded):
        self.encoded = encoded
        [(tag, outer, _)] = split(encoded)
        assert tag == 0x7F21
        (_, body, self.body), (_, self.signature, _) = split(outer)
        found = fields(body)
        self.car, self.chr = (found[tag].decode("latin-1") for tag in (0x42, 0x5F20))
        objects = fields(found[0x7F49])
        name = dotted(objects.pop(6))
        self.key = PublicKey(next(a for a, end in ALGORITHMS.items() if ID_TA + end == name),
                             objects)
        template = fields(found[0x7F4C])
        self.type = next(kind for kind, name in TYPES.items() if name == dotted(template[6]))
        self.chat = template[0x53].hex().upper()
        self.effective, self.expiry = (
            datetime.datetime.strptime("20" + "".join(map(str, found[tag])), "%Y%m%d").date()
            for tag in (0x5F25, 0x5F24))
        self.extensions = {}
        for _, template, _ in split(found.get(0x65, b"")):
            objects = fields(template)
            self.extensions[dotted(objects.pop(6))] = objects

    @property
    def days(self):
        return (self.expiry - self.effective).days + 1


def verify_chain(chain):
    """Asserts that each certificate is signed by the one before, and the first by itself."""
    key, name = chain[0].key, chain[0].chr
    for cert in chain:
        assert cert.car == name
        assert key.verifies(cert.body, cert.signature), cert.chr
        inherited = key.objects if list(cert.key.objects) == [0x86] else {}
        key, name = PublicKey(cert.key.algorithm, {**inherited, **cert.key.objects}), cert.chr
    return key


def path_to(cert, others):
    """The certificates from the first root down to `cert`, through links where there are any."""
    path = [cert]
    while path[0].car != path[0].chr:
        issuers = [other for other in others if other.chr == path[0].car]
        path.insert(0, min(issuers, key=lambda other: other.car == other.chr))
    return path
