"""What a chip computes is on the terminal's list exactly when the chip is revoked."""
import ctypes
import hashlib
import json
import re

import pytest

import cv
import ri
from eac import Eac
from harness import BUILD, cvpki
from token_faults import Faults


def office_for(installation, name, *options):
    installation.create(cvca=f"UTCA{name}", dv=f"UTDV{name}")
    return ri.Office(installation, f"UTCA{name}", f"UTDV{name}").init(*options)


@pytest.mark.once
def test_thousands_of_chips(office):
    sectors = {custody: office.sector(custody, "--custody", custody)
               for custody in ("token", "host")}
    chips = office.key.chips(3000)
    office.revoke(chips[:1500])
    assert re.search(r"of 3000 identifiers \(\d+%\), 0:\d\d:\d\d left", office.build().err)
    office.revoke(chips[1400:2600])
    office.reinstate(chips[1000:1100] + chips[2900:])
    sectors["late"] = office.sector("late", "--custody", "host")
    revoked = chips[:1000] + chips[1100:2600]
    for name, sector in sectors.items():
        assert office.built(name) == sector.identifiers(revoked)
    assert ({point[1:33] for point in office.complete("UTCVCA").entries}
            == {office.key.agreement(chip) for chip in revoked})


@pytest.mark.parametrize("group, refused_raw", [
    ("brainpoolP256r1", 0x3F), ("brainpoolP224r1", 0x37), ("brainpoolP320r1", 0x4F),
    ("brainpoolP512r1", 0x7F), ("secp521r1", None), ("secp192r1", 0x2F), ("dh-1024-160", None)])
def test_awkward_first_octets(shared, group, refused_raw):
    """A leading zero gets lost, and a point whose x starts with its length looks like DER."""
    office = office_for(shared, group[-5:].replace("-", "X").upper(), "--group", group)
    sectors = {f"{group}-{custody}": office.sector(f"{group}-{custody}", "--custody", custody)
               for custody in ("token", "host")}
    key = office.key
    stages = [key.agreement, *(sector.agreement for sector in sectors.values()),
              lambda chip: key.chip_key(chip)[1:] if key.curve
              else key.chip_key(chip).rjust(key.width, b"\0")]
    chips = {ri.first_chip(lambda chip: stage(chip * 0xFEDCBA987)[0] == octet) * 0xFEDCBA987
             for stage in stages for octet in {0, refused_raw or 0}}
    office.revoke(chips)
    for name, sector in sectors.items():
        assert office.built(name) == sector.identifiers(chips)


@pytest.mark.parametrize("name, group", [("EC", "secp384r1"), ("DH", "dh-2048-256"),
                                         ("DG", "dh-2048-224")])
def test_all_hashes(shared, name, group):
    office = office_for(shared, name, "--group", group)
    chips = office.key.chips(6)
    office.revoke(chips)
    for number, digest in enumerate(ri.HASHES):
        sector = office.sector(name + digest, "--hash", digest,
                               "--custody", ("token", "host")[number % 2])
        assert sector.hash == digest and bool(sector.curve) == (name == "EC")
        assert office.built(name + digest) == sector.identifiers(chips)


def test_token_that_takes_only_raw_points(empty):
    Faults(empty).turn_on("raw-point")
    office = office_for(empty, "RAW")
    sector = office.sector()
    office.revoke([5, 6])
    assert office.built() == sector.identifiers([5, 6])


@pytest.mark.parametrize("number", [1, 3, 5])
def test_openpace_as_the_chip(shared, number):
    office = office_for(shared, f"EAC{number}", "--hash", ri.HASHES[number - 1])
    sector = office.sector(f"eac{number}")
    eac = Eac()
    chips = [eac.identify(f"{ri.ID_RI}2.{number}", sector.objects[0x86]) for _ in range(40)]
    shared.run("revocation", "add", office.cvca, *(f"--key={key.hex()}" for key, _ in chips[:20]))
    assert office.built(f"eac{number}") == {identifier for _, identifier in chips[:20]}


class Bytes(ctypes.Structure):
    _fields_ = [("data", ctypes.POINTER(ctypes.c_char)), ("len", ctypes.c_size_t)]


@pytest.mark.once
def test_published_identifiers(reference):
    """No command takes a private key in the clear, so this calls the library."""
    library = ctypes.CDLL(str(BUILD / "cvc/libcvc.so"))
    library.cvc_buf_bytes.restype = Bytes
    vectors = json.loads((reference / "corpus/ri-vectors.json").read_text())
    for vector in vectors["published"] + vectors["derived"]:
        secret, point = (Bytes(ctypes.create_string_buffer(octets), len(octets)) for octets in map(
            bytes.fromhex, (vector["chip_private_key"], vector["sector_public_point"])))
        group = ctypes.c_void_p()
        agreement, identifier = (ctypes.create_string_buffer(64) for _ in range(2))
        assert library.cvc_group_named(vector["curve"].encode(), ctypes.byref(group)) == 0
        assert library.cvc_group_agree(group, secret, point, agreement) == 0
        assert library.cvc_group_identify(group, ri.HASHES.index("sha256"),
                                          library.cvc_buf_bytes(agreement), identifier) == 0
        for name, buffer in (("shared_x", agreement), ("sector_identifier", identifier)):
            found = library.cvc_buf_bytes(buffer)
            assert ctypes.string_at(found.data, found.len).hex().upper() == vector[name]


@pytest.mark.parametrize("group", ["brainpoolP256r1", "secp521r1", "dh-2048-256"])
def test_verifiably_random_key_follows_the_manual(shared, group):
    dv = "UTDVR" + group[-3:]
    shared.create(cvca="UTCAR" + group[-3:], dv=dv)
    seed = b"anything at all, in public"
    key = ri.Office(shared, dv=dv).sector(group, "--custody", "none", "--group", group,
                                          "--seed", seed.hex())

    def candidate(attempt):
        stream = b"".join(hashlib.sha512(b"cvpki sector" + bytes([attempt, block]) + seed).digest()
                          for block in range(8))
        return cv.integer(stream[:key.width + 16]) % key.prime

    if key.curve:
        curve = key.curve.curve
        x = next(x for x in map(candidate, range(256))
                 if pow(x**3 + curve.a() * x + curve.b(), key.prime // 2, key.prime) == 1)
        assert (key.point.x(), key.point.y() % 2) == (x, 0)
    else:
        assert cv.integer(key.objects[0x84]) == pow(candidate(0), (key.prime - 1) // key.order,
                                                    key.prime)
    assert shared.rows("sector", "show", group)[0]["seed"] == seed.hex().upper()
    cvpki("sector", "check-seed", "-", "--seed", seed.hex(), stdin=key.encoded)
    assert "does not come from this seed" in cvpki(
        "sector", "check-seed", "-", "--seed", seed[1:].hex(), stdin=key.encoded, status=1).err
