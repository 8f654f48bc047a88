"""Sectors in certificates, and their move to another DV."""
import pytest

import cv
import ri
from states import remote_dv, wrap_for

ID_SECTOR = "0.4.0.127.0.7.3.1.3.2"


def test_first_and_second_sector(office):
    first, second = office.sector("a"), office.sector("b", "--custody", "none")
    pki = office.installation
    pki.add_holder("UTTERM", "--sector", "a", "--sector", "b")
    issued = pki.issue(cv.request("UTTERM00001", cv.Key()))
    assert issued.extensions[ID_SECTOR] == {0x80: first.id, 0x81: second.id}


def test_sector_of_another_dv_is_refused(office):
    office.sector()
    pki = office.installation
    pki.run("dv", "create", "UTOTHER", "--parent", "UTCVCA", "--rights", "all", "--days", 30)
    assert "shop" in pki.run("holder", "add", "UTTERM", "--issuer", "UTOTHER", "--role", "terminal",
                             "--rights", "all", "--days", 3, "--sector", "shop", status=1).err


def test_sector_needs_a_revocation_key(pki):
    assert "revocation init" in pki.run("sector", "create", "shop", "--dv", "UTDV", status=1).err
    assert pki.rows("sector", "list") == []


@pytest.mark.parametrize("group", ["brainpoolP256r1", "dh-2048-256"])
def test_moved_sector_keeps_its_identifiers(pki, install, group):
    old = ri.Office(pki).init("--group", group)
    chips = old.key.chips(5)
    old.revoke(chips)
    elsewhere = install("elsewhere")
    remote_dv(pki, elsewhere, "UTNEW")
    new = ri.Office(elsewhere, dv="UTNEW")
    elsewhere.run("revocation", "follow", "UTNEW", "--anchor", old.anchor("UTCVCA"),
                  "--key", "-", stdin=old.key.encoded)
    elsewhere.run("revocation", "import", "UTCVCA", "-", stdin=old.complete("UTCVCA").signed)

    for before in ("token", "host"):
        for after in ("token", "host"):
            name = f"{before}-{after}"
            sector = old.sector(name, "--custody", before)
            elsewhere.run("sector", "import", name, wrap_for(pki, name, elsewhere, "UTNEW"),
                          "--dv", "UTNEW", "--custody", after)
            assert new.written("sector", "show", name) == sector.encoded
            assert new.built(name) == sector.identifiers(chips)


def test_moves_that_are_refused(office, install):
    pki = office.installation
    office.sector()
    pki.create(cvca="UTCVCB", dv="UTDVB")
    other = ri.Office(pki, "UTCVCB", "UTDVB").init()
    transport, out = pki.scratch("transport"), pki.scratch("wrapped")
    [row] = pki.rows("sector", "transport-key", "UTDVB", "-o", transport)

    def export(fingerprint):
        return pki.run("sector", "export", "shop", "--to", transport, "-o", out,
                       "--fingerprint", fingerprint, status=1).err

    assert "fingerprint" in export("00" * 32)
    assert "2.7.5" in export(row["fingerprint"])
    assert not out.exists()

    pki.run("dv", "create", "UTNEW", "--parent", "UTCVCA", "--rights", "all", "--days", 30)
    wrapped = wrap_for(pki, "shop", pki, "UTNEW")
    assert "2.7.5" in pki.run("sector", "import", "x", wrapped, "--dv", other.dv, status=1).err
    damaged = bytearray(wrapped.read_bytes())
    damaged[-5] ^= 1
    assert "damaged" in pki.run("sector", "import", "x", "-", "--dv", "UTNEW", status=3,
                                stdin=bytes(damaged)).err
    assert [row["name"] for row in pki.rows("sector", "list")] == ["shop"]
