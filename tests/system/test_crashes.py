"""kill -9 before each message to the database, one after another."""
import itertools

import pytest

import cv
from harness import killed_at
from upkeep import token_keys

pytestmark = pytest.mark.once


def test_issuance(pki):
    pki.add_holder()
    key, name = cv.Key(), "UTTERM00001"
    pki.issue(cv.request(name, key))
    chain, found = pki.chain(), set()
    for point in itertools.count(1):
        signer, key, name = (name, key), cv.Key(), f"UTTERM{point + 1:05}"
        request = cv.authenticate(cv.request(name, key), *signer)
        out = pki.scratch("cert")
        killed = killed_at(point, pki, "issue", "--issuer", "UTDV", "-", "-o", out, stdin=request)
        left = pki.sql("SELECT state, encoded FROM certificate WHERE chr = %s", name)
        found.add(left[0][0] if left else None)
        assert not out.exists() or out.read_bytes() == bytes(left[0][1])
        cert = pki.issue(request)
        cv.verify_chain([*chain, cert])
        assert [bytes(encoded) for encoded, in pki.sql(
            "SELECT encoded FROM certificate WHERE chr = %s", name)] == [cert.encoded]
        if not killed:
            break
    assert found == {None, "planned", "issued"}
    pki.run("audit", "verify")


@pytest.mark.parametrize("authority, command", [
    ("UTCVCA", ["cvca", "rollover", "UTCVCA", "--emergency", "a drill"]),
    ("UTDV", ["dv", "renew", "UTDV"])])
def test_new_key(pki, authority, command):
    before = pki.chain(authority)
    for point in itertools.count(1):
        killed = killed_at(point, pki, *command)
        chain = pki.chain(authority)
        if [cert.encoded for cert in chain] != [cert.encoded for cert in before]:
            break
        assert killed
    cv.verify_chain(cv.path_to(chain[-1], chain[:-1]))
    assert chain[-1].chr > f"{authority}00002"
    assert pki.sql("SELECT chr FROM certificate GROUP BY chr"
                   " HAVING count(DISTINCT fingerprint) > 1") == []

    strays = [row["detail"] for row in pki.rows("doctor") if row["check"] == "stray-key"]
    assert strays and all(detail.split()[-1] in token_keys(pki) for detail in strays)
    pki.add_holder()
    pki.issue(cv.request("UTTERM00001", cv.Key()))
    pki.run("audit", "verify")


@pytest.mark.parametrize("step", ["revocation", "blocklist"])
def test_list(office, step):
    pki, sector, revoked = office.installation, office.sector("shop", "--custody", "host"), []
    anchor = office.anchor()
    for point in itertools.count(1):
        chips = office.key.chips(2, seed=point)
        if step == "revocation":
            keys = "".join(f"{office.key.chip_key(chip).hex()}\n" for chip in chips).encode()
            killed = killed_at(point, pki, "revocation", "add", "UTCVCA", "-", stdin=keys)
        added = office.revoke(chips)["added"]
        assert added in (0, 2)
        revoked += chips
        if step == "blocklist":
            killed = killed_at(point, pki, "blocklist", "build", "UTDV")
            office.build()
        if not killed:
            break
    office.build()
    assert point > 15 and anchor.read_bytes() == office.anchor().read_bytes()
    assert office.complete().entries == sector.identifiers(revoked)
