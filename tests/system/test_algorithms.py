"""What the token signs, checked by implementations other than ours."""
import itertools
import subprocess

import pytest
from cryptography.hazmat.primitives import serialization
from cryptography.hazmat.primitives.asymmetric import rsa

import cv
from harness import cvpki

NUMBERS = itertools.count()


def key_options(algorithm, size):
    return ["--algorithm", algorithm, "--bits" if isinstance(size, int) else "--curve", size]


def software_key(algorithm, size):
    return cv.Key(algorithm, **{"bits" if isinstance(size, int) else "curve": size})


def issue_chain(pki, old, new):
    """Root, link, DV and terminal. `old` and `new` are an algorithm with its curve or bits."""
    cvca, dv, terminal = (f"UT{role}{next(NUMBERS)}X" for role in ("CA", "DV", "T"))
    pki.run("cvca", "create", cvca, "--type", "at", "--rights", "all", "--days", 400,
            "--policy", "legacy", *key_options(*old))
    pki.run("cvca", "rollover", cvca, *(key_options(*new) if new != old else []))
    pki.run("dv", "create", dv, "--parent", cvca, "--rights", "all", "--days", 30)
    pki.add_holder(terminal, issuer=dv)
    key = software_key(*new)
    issued = pki.issue(cv.request(f"{terminal}00001", key, f"{dv}00001"), issuer=dv)
    others = pki.chain(dv)
    chain = cv.path_to(issued, others)
    assert [cert.chr for cert in chain] == [f"{cvca}00001", f"{cvca}00002", f"{dv}00001",
                                            f"{terminal}00001"]
    assert cv.verify_chain(chain) == key.public

    for cert, (algorithm, size) in zip(chain, (old, new, new, new)):
        assert cert.key.algorithm == algorithm
        if isinstance(size, int):
            assert cv.integer(cert.key.objects[0x81]).bit_length() == size
        elif cert in chain[:2]:
            assert cert.key.curve == size
        else:
            assert list(cert.key.objects) == [0x86]

    everything = b"".join(cert.encoded for cert in [issued, *others])
    rows = cvpki("--json", "lint", "-", stdin=everything).rows
    assert len(rows) == 1 + len(others) and all(row["issuer_checked"] for row in rows)
    # A.6.4.2 lacks the length of secp521r1, which Table 4 has.
    assert ({finding["code"] for row in rows for finding in row["findings"]} ==
            ({"key-size"} if "secp521r1" in (old[1], new[1]) else set()))
    root = pki.scratch("root", chain[0].encoded)
    assert cvpki("--json", "verify", "--trust", root, "-", stdin=everything).json["valid"]
    return chain


@pytest.mark.parametrize("algorithm", cv.ALGORITHMS)
def test_every_algorithm(shared, algorithm):
    key = (algorithm, 1280 if algorithm.startswith("rsa") else "brainpoolP256r1")
    issue_chain(shared, key, key)


@pytest.mark.once
@pytest.mark.parametrize("curve", cv.CURVES)
def test_every_curve(shared, curve):
    """The longest hash, which most of the curves have to cut."""
    issue_chain(shared, ("ecdsa-sha512", curve), ("ecdsa-sha512", curve))


@pytest.mark.parametrize("old, new", [
    (("ecdsa-sha224", "secp256r1"), ("ecdsa-sha384", "secp256r1")),
    (("ecdsa-sha1", "secp521r1"), ("ecdsa-sha1", "brainpoolP224r1")),
    (("ecdsa-sha256", "secp256r1"), ("rsa-pss-sha512", 1536)),
    (("rsa-sha1", 1024), ("ecdsa-sha512", "brainpoolP320r1")),
], ids=["hash", "curve", "ec-to-rsa", "rsa-to-ec"])
def test_a_link_is_signed_by_the_old_algorithm(shared, old, new):
    issue_chain(shared, old, new)


@pytest.mark.once
def test_openssl_finds_a_salt_as_long_as_the_hash(shared):
    root, link, _, _ = issue_chain(shared, ("rsa-pss-sha256", 2048), ("rsa-pss-sha256", 2048))
    key = rsa.RSAPublicNumbers(*(cv.integer(root.key.objects[tag]) for tag in (0x82, 0x81)))
    pem = shared.scratch("key.pem", key.public_key().public_bytes(
        serialization.Encoding.PEM, serialization.PublicFormat.SubjectPublicKeyInfo))
    for salt, status in ((32, 0), (20, 1)):
        assert subprocess.run(
            ["openssl", "dgst", "-sha256", "-verify", pem, "-sigopt", "rsa_padding_mode:pss",
             "-sigopt", f"rsa_pss_saltlen:{salt}", "-signature",
             shared.scratch("signature", link.signature)],
            input=link.body, capture_output=True).returncode == status


@pytest.mark.parametrize("key", [("ecdsa-sha1", "secp256r1"), ("ecdsa-sha256", "secp192r1"),
                                 ("rsa-sha256", 1024)])
def test_weak_keys_need_the_legacy_policy(shared, key):
    result = shared.run("cvca", "create", "UTWEAK", "--type", "at", "--rights", "all",
                        "--days", 400, *key_options(*key), status=1)
    assert "policy" in result.err


# Part 3 C.4 and Part 4 Table 4.
RIGHTS = {
    "is": {"read-dg3": 0, "read-dg4": 1},
    "st": {"generate-signature": 0, "generate-qualified-signature": 1},
    "at": {"age-verification": 0, "municipality-id-verification": 1, "restricted-id": 2,
           "privileged-terminal": 3, "can-allowed": 4, "pin-management": 5,
           "install-certificate": 6, "install-qualified-certificate": 7, "psa": 30,
           **{f"read-dg{group}": 7 + group for group in range(1, 23)},
           **{f"write-dg{group}": 54 - group for group in range(17, 23)}},
}


@pytest.mark.once
@pytest.mark.parametrize("kind", RIGHTS)
def test_each_right_has_its_bit(shared, kind):
    assert set(cvpki("--json", "rights", kind).json["chat"]) == set(RIGHTS[kind])
    dv = f"UTDV{kind}"
    shared.create("--curve", "secp256r1", kind=kind, cvca=f"UTCA{kind}", dv=dv)
    for name, bit in RIGHTS[kind].items():
        shared.add_holder(f"UTB{bit}X", issuer=dv, rights=name.upper() if bit % 2 else name)
        cert = shared.issue(cv.request(f"UTB{bit}X00001", cv.Key(curve="secp256r1")), issuer=dv)
        assert (cert.type, cert.chat) == (kind, f"{1 << bit:0{10 if kind == 'at' else 2}X}")
        assert cvpki("--json", "show", "-", stdin=cert.encoded).json["rights"] == [name]


def test_roles_have_their_bits_and_no_rights_are_five_bytes(shared):
    shared.create(rights="none", cvca="UTNONE", dv="UTHOME")
    shared.run("dv", "create", "DEAWAY", "--parent", "UTNONE", "--role", "dv-foreign",
               "--rights", "none", "--days", 30)
    shared.add_holder("UTBARE", issuer="UTHOME", rights="none")
    terminal = shared.issue(cv.request("UTBARE00001", cv.Key()), issuer="UTHOME")
    certs = [*shared.chain("UTHOME"), shared.chain("DEAWAY")[-1], terminal]
    assert [cert.chat for cert in certs] == ["C000000000", "8000000000", "4000000000", "0000000000"]
