"""Chips and block lists for Restricted Identification, by code that shares nothing with libcvc."""
import hashlib
import itertools
import random
import subprocess

from ecdsa.ellipticcurve import PointJacobi

import cv
from harness import ENVIRONMENT

ID_RI = "0.4.0.127.0.7.2.2.5."
ID_BLOCK_LIST = "0.4.0.127.0.7.3.2.2"
HASHES = ("sha1", "sha224", "sha256", "sha384", "sha512")
COMPLETE, ADDED, REMOVED = range(3)


class SectorKey:
    """A public key object, and what a chip with a given private key makes of it."""

    def __init__(self, encoded):
        self.encoded = encoded
        self.id = hashlib.sha256(encoded).digest()
        [(tag, contents, _)] = cv.split(encoded)
        assert tag == 0x7F49
        self.objects = objects = cv.fields(contents)
        family, hash_number = cv.dotted(objects.pop(6)).removeprefix(ID_RI).split(".")
        self.hash = HASHES[int(hash_number) - 1]
        self.prime, self.width = cv.integer(objects[0x81]), len(objects[0x81])
        self.curve = cv.CURVES[cv.PublicKey("", objects).curve] if family == "2" else None
        self.order = cv.integer(objects[0x85 if self.curve else 0x82])
        if self.curve:
            self.point = PointJacobi.from_bytes(self.curve.curve, objects[0x86],
                                                order=self.order, generator=True)

    def chips(self, count, seed=1):
        generator = random.Random(seed)
        return [generator.randrange(1, self.order) for _ in range(count)]

    def chip_key(self, secret):
        if self.curve:
            return cv.point_octets(self.curve.generator * secret, self.curve)
        return cv.number(pow(cv.integer(self.objects[0x83]), secret, self.prime))

    def agreement(self, secret):
        value = (int((self.point * secret).x()) if self.curve
                 else pow(cv.integer(self.objects[0x84]), secret, self.prime))
        return cv.number(value, self.width)

    def identifier(self, secret):
        return hashlib.new(self.hash, self.agreement(secret)).digest()

    def identifiers(self, secrets):
        return {self.identifier(secret) for secret in secrets}

    def transformed(self, secret):
        """What the list of a CVCA with this key holds for a chip."""
        if self.curve:
            return cv.point_octets(self.point * secret, self.curve)
        return self.agreement(secret)


def first_chip(condition):
    return next(secret for secret in itertools.count(2) if condition(secret))


def openssl(*arguments, stdin=b"", env=None):
    process = subprocess.run(["openssl", *map(str, arguments)], input=stdin, capture_output=True,
                             env=env)
    assert process.returncode == 0, process.stderr
    return process.stdout


class BlockList:
    """A list whose signature `openssl cms` has verified up to `anchor`."""

    def __init__(self, signed, anchor, *options, env=None):
        self.signed = signed
        content = openssl("cms", "-verify", "-inform", "DER", "-binary", "-purpose", "any",
                          "-no-CApath", "-no-CAstore", "-CAfile", anchor, *options, stdin=signed,
                          env=env)
        [(_, sequence, _)] = cv.split(content)
        (_, version, _), (_, kind, _), (_, self.id, _), *optional, (_, sectors, _) = (
            cv.split(sequence))
        self.version, self.type = cv.integer(version) + 1, cv.integer(kind)
        optional = {tag: value for tag, value, _ in optional}
        self.base = optional.get(4)
        self.final = cv.integer(optional[2]) if 2 in optional else None
        self.sectors = {}
        for _, sector, _ in cv.split(sectors):
            (_, sector_id, _), (_, entries, _) = cv.split(sector)
            entries = [entry for _, entry, _ in cv.split(entries)]
            assert len(set(entries)) == len(entries)
            self.sectors[sector_id] = set(entries)

    @property
    def entries(self):
        [only] = self.sectors.values()
        return only


def small_integer(value):
    return cv.tlv(2, cv.number(value, value.bit_length() // 8 + 1))


def signed_list(signer, kind, list_id, sector_id, entries, base=None, final=None):
    """In BER, as other vendors write. `signer` holds client.pem and client.key."""
    sector = cv.tlv(0x30, cv.tlv(4, sector_id), cv.tlv(0x30, *(cv.tlv(4, one) for one in entries)))
    content = cv.tlv(0x30, small_integer(1), small_integer(kind), cv.tlv(4, list_id),
                     cv.tlv(4, base) if base else b"",
                     b"" if final is None else small_integer(final), cv.tlv(0x30, sector))
    return openssl("cms", "-sign", "-binary", "-nodetach", "-stream", "-outform", "DER",
                   "-econtent_type", ID_BLOCK_LIST, "-signer", signer / "client.pem",
                   "-inkey", signer / "client.key", stdin=content)


class Office:
    """The revocation commands of an installation."""

    def __init__(self, installation, cvca="UTCVCA", dv="UTDV"):
        self.installation, self.cvca, self.dv = installation, cvca, dv
        self.key = None

    def written(self, *arguments):
        return self.installation.run(*arguments, "-o", "-").raw

    def init(self, *options):
        self.key = SectorKey(self.written("revocation", "init", self.cvca, *options))
        return self

    def sector(self, name="shop", *options):
        return SectorKey(self.written("sector", "create", name, "--dv", self.dv, *options))

    def change(self, verb, secrets, *options):
        keys = "".join(f"{self.key.chip_key(secret).hex()}\n" for secret in secrets)
        return self.installation.run("--json", "revocation", verb, self.cvca, "-", *options,
                                     stdin=keys.encode()).json

    def revoke(self, secrets, *options):
        return self.change("add", secrets, *options)

    def reinstate(self, secrets):
        return self.change("remove", secrets)

    def anchor(self, authority=None):
        return self.installation.scratch(
            "anchor.pem", self.written("list-signer", "show", authority or self.dv))

    def build(self):
        return self.installation.run("blocklist", "build", self.dv)

    def complete(self, name="shop", *options):
        """The list of a sector as it stands, or that of the CVCA."""
        return BlockList(self.written("blocklist", "export", name, *options),
                         self.anchor(self.cvca if name == self.cvca else None),
                         env={**ENVIRONMENT, **self.installation.env})

    def built(self, name="shop"):
        self.build()
        return self.complete(name).entries
