"""List CAs, their signers and the anchors of copies end, and are replaced with an overlap."""
import pytest
from cryptography import x509
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.serialization import load_pem_public_key

import ri
from advice import follow, holdings, items
from followers import carry, exported, follow_by_files, follower
from upkeep import run_job

YEAR = 365


@pytest.fixture
def office(timed):
    timed.create()
    return ri.Office(timed).init()


def load(path):
    return x509.load_pem_x509_certificate(path.read_bytes())


def signer_of(signed, anchor, clock):
    """The signer's certificate, once OpenSSL has verified the list under that anchor alone."""
    path = anchor.with_suffix(".signer")
    ri.BlockList(signed, anchor, "-attime", int(clock.now.timestamp()) + 86400, "-signer", path)
    return load(path)


def signs_directly(anchor, signer):
    """The one check that the eIDAS Middleware makes."""
    key = load_pem_public_key(ri.openssl("x509", "-pubkey", "-noout", "-in", anchor))
    key.verify(signer.signature, signer.tbs_certificate_bytes,
               ec.ECDSA(signer.signature_hash_algorithm))


def test_year_twenty_cuts_nobody_off(office, install, clock):
    home, old = office.installation, office.anchor("UTCVCA")
    far = follower(office, install("far", clock))
    there = far.installation
    follow_by_files(office, far)
    clock.advance(days=17 * YEAR - 1)
    assert not items(home, "list-ca")

    clock.advance(days=30)
    capped = signer_of(exported(office), old, clock)
    assert capped.not_valid_after == load(old).not_valid_after
    [item] = items(home, "list-ca")
    assert (item["subject"], item["authority"], item["severity"]) == ("UTCVCA", "UTCVCA", "warning")
    new = follow(home, item) / "UTCVCA-list-ca.pem"
    assert not items(home, "list-ca") and not items(there, "list-anchor")
    assert (load(new).not_valid_after - load(old).not_valid_after).days == 17 * YEAR + 29
    signed = exported(office)
    for anchor in old, new:
        signs_directly(anchor, signer_of(signed, anchor, clock))

    clock.advance(days=3 * YEAR - 100)
    carry(office, far)
    [item] = items(there, "list-anchor")
    follow(there, item, new)
    assert not items(there, "list-anchor")
    assert len(holdings(there, "list-anchor")[0]["fingerprints"]) == 2
    clock.advance(days=YEAR)
    office.revoke([5])
    carry(office, far)
    assert there.rows("revocation", "show", "UTCVCA")[0]["entries"] == 1
    assert not items(there, "list-anchor")


def test_ca_that_is_left_to_expire_signs_no_list(office, clock):
    pki = office.installation
    clock.advance(days=20 * YEAR - 2)
    exported(office)
    keys = pki.sql("SELECT count(*) FROM service_key")
    clock.advance(days=1)
    exported(office)
    assert pki.sql("SELECT count(*) FROM service_key") == keys
    clock.advance(days=2)
    assert "renew UTCVCA --ca" in pki.refused("issuer_expired", "blocklist", "export", "UTCVCA",
                                              "-o", "-")
    [item] = items(pki, "list-ca")
    assert item["severity"] == "critical" and not items(pki, "list-signer")
    anchor = follow(pki, item) / "UTCVCA-list-ca.pem"
    signer_of(exported(office), anchor, clock)


def test_new_keys_are_reached_from_every_former_anchor(office, install, clock):
    pki, anchors = office.installation, [office.anchor("UTCVCA")]
    far = follower(office, install("far", clock))
    follow_by_files(office, far)
    renew = "list-signer", "renew", "UTCVCA"
    pki.refused("usage", *renew, "--new-key", status=2)
    pki.refused("invalid", *renew, "--ca", "--new-key", "--old-key-lost")
    for flags in ["--ca", "--new-key"], ["--ca", "--new-key"], ["--ca"], []:
        anchors.append(pki.scratch("anchor.pem", office.written(*renew, *flags)))
        signed = exported(office)
        for anchor in anchors:
            signer_of(signed, anchor, clock)
        carry(office, far, signed)
    assert len({load(one).public_key().public_numbers().x for one in anchors}) == 3
    assert len(holdings(pki, "former-list-ca")) == 2

    pki.sql("UPDATE service_key SET token_id = 'gone' WHERE purpose = 'list-ca'")
    assert "--old-key-lost" in pki.refused("token", *renew, "--ca", "--new-key", status=3)
    anchor = pki.scratch("anchor.pem", office.written(*renew, "--ca", "--new-key",
                                                      "--old-key-lost"))
    signer_of(exported(office), anchor, clock)


def test_new_key_names_the_clients_that_it_stops(office):
    pki = office.installation
    office.sector()
    pki.add_holder("UTTERM")
    pki.add_holder("UTEIDAS", "--client", "eidas-middleware", "--sector", "shop")
    assert "UTEIDAS" not in pki.run("list-signer", "renew", "UTDV", "--ca").err
    assert "the new anchor: UTEIDAS\n" in pki.run("list-signer", "renew", "UTDV", "--ca",
                                                  "--new-key").err


def test_anchor_that_verifies_nothing_does_not_end_the_warning(office, install, clock):
    far = follower(office, install("far", clock))
    there = far.installation
    anchor = office.anchor("UTCVCA")
    signer_of(exported(office), anchor, clock)
    assert "a signer's own certificate" in there.run(
        "revocation", "follow", "UTDV2", "--anchor", anchor.with_suffix(".signer"), "--key", "-",
        stdin=office.key.encoded).err
    assert follow_by_files(office, far).err == ""
    clock.advance(days=20 * YEAR - 20)
    [item] = items(there, "list-anchor")
    follow(there, item, office.anchor("UTDV"))
    carry(office, far)
    [item] = items(there, "list-anchor")
    assert "verifies only under an anchor" in item["message"] and item["command"] is None


def test_signer_that_no_list_is_wanted_from(office, clock):
    pki = office.installation
    clock.advance(days=3 * YEAR - 20)
    [item] = items(pki, "list-signer")
    follow(pki, item)
    assert not items(pki, "list-signer")

    clock.advance(days=3 * YEAR - 20)
    assert items(pki, "list-signer")
    pki.run("tls", "renew")
    pki.serve()
    assert run_job(pki, "list-signers") is None
    assert not items(pki, "list-signer")


def test_outside_signer_is_replaced_as_advised(office, clock):
    pki = office.installation
    key, root = pki.scratch("ca.key"), pki.scratch("ca.pem")
    ri.openssl("req", "-x509", "-newkey", "rsa:2048", "-nodes", "-keyout", key, "-out", root,
               "-subj", "/CN=Outside", "-days", 30000)

    def certified(request, days):
        return pki.scratch("chain.pem", root.read_bytes() + ri.openssl(
            "x509", "-req", "-CA", root, "-CAkey", key, "-days", days, stdin=request))

    first = certified(office.written("list-signer", "request", "UTCVCA"), 9000)
    assert "former anchor does not verify" in pki.run("list-signer", "install", "UTCVCA", first).err
    clock.set(f"{holdings(pki, 'list-signer')[0]['ends']} 12:00:00")
    clock.advance(days=-80)
    assert not items(pki, "list-ca")
    [item] = items(pki, "list-signer")
    request = (follow(pki, item) / "UTCVCA-list-signer.csr").read_bytes()
    [item] = items(pki, "list-signer")
    follow(pki, item, certified(request, 12000))
    assert not items(pki, "list-signer")
    signer_of(exported(office), root, clock)


def test_keys_without_a_date_are_in_the_inventory(office):
    pki = office.installation
    office.sector()
    pki.run("sector", "transport-key", "UTDV", "-o", pki.scratch("transport"))
    assert {(row["kind"], row["authority"]) for row in holdings(pki)} >= {
        ("revocation-key", "UTCVCA"), ("sector-key", "UTDV"), ("transport-key", "UTDV"),
        ("list-ca", "UTDV"), ("list-signer", "UTDV"), ("audit-key", None), ("backup", None)}
