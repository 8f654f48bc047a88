"""Creating, rolling over and renewing authorities; policies and sequence numbers."""
import concurrent.futures
import datetime
import subprocess

import pytest

import cv
from token_faults import Faults


def create_cvca(name="UTCVCA", kind="at", days=365):
    return ["cvca", "create", name, "--type", kind, "--rights", "all", "--days", days]


def create_dv(name="UTDV", days=30):
    return ["dv", "create", name, "--parent", "UTCVCA", "--rights", "all", "--days", days]


def token_objects(pki):
    return len(list(pki.directory.glob("token/objects/*/*-*.object")))


def openpace_accepts(cert, issuers, directory):
    directory.mkdir()
    for issuer in issuers:
        (directory / issuer.chr).write_bytes(issuer.encoded)
    (directory / "subject").write_bytes(cert.encoded)
    printed = subprocess.run(["cvc-print", "--cvc", directory / "subject", "--cvc-dir", directory],
                             capture_output=True, text=True).stdout
    return "certificate verified" in printed


def test_openpace_verifies_other_softwares_requests_through_a_link(pki, reference, tmp_path):
    requests = reference / "corpus/requests"
    pki.run("cvca", "rollover", "UTCVCA")
    pki.run("dv", "renew", "UTDV")
    root, link, dv = pki.chain()
    assert (link.car, link.chr, dv.car) == ("UTCVCA00001", "UTCVCA00002", "UTCVCA00002")

    pki.add_holder("UTATDVCAOD", issuer="UTCVCA", role="dv-domestic")
    [request] = requests.glob("UTATDVCAOD*")
    chains = [[root, link, pki.issue(request.read_bytes(), "UTCVCA")]]
    for number, request in enumerate(sorted(requests.glob("UTTERM*"))):
        name = f"UTDV{number}X"
        pki.run(*create_dv(name))
        pki.add_holder(issuer=name)
        chains.append([*pki.chain(name), pki.issue(request.read_bytes(), name)])
    assert len(chains) == 5

    for number, (*issuers, last) in enumerate(chains):
        cv.verify_chain([*issuers, last])
        assert openpace_accepts(last, issuers, tmp_path / f"good{number}")
    last.encoded = last.encoded[:-1] + bytes([last.encoded[-1] ^ 1])
    assert not openpace_accepts(last, issuers, tmp_path / "bad")


def test_link_has_the_key_and_validity_of_the_new_root(pki):
    pki.run("cvca", "rollover", "UTCVCA", "--days", 77, "--curve", "secp384r1")
    first, link, second = pki.chain("UTCVCA")
    assert cv.verify_chain([first, link]) == cv.verify_chain([second])
    assert (link.effective, link.expiry, link.days) == (second.effective, second.expiry, 77)
    assert sorted(path.name for path in pki.chain_directory().iterdir()) == [
        "UTCVCA00001_UTCVCA00001.cvcert", "UTCVCA00001_UTCVCA00002.cvcert",
        "UTCVCA00001_UTDV00001.cvcert"]


def test_third_overlapping_key_needs_an_emergency(timed, clock):
    timed.run(*create_cvca(days=10))
    timed.run("cvca", "rollover", "UTCVCA", "--days", 100)
    clock.advance(days=9)
    assert "UTCVCA00001" in timed.refused("third_key", "cvca", "rollover", "UTCVCA")
    clock.advance(days=1)
    timed.run("cvca", "rollover", "UTCVCA")
    timed.run("cvca", "rollover", "UTCVCA", "--emergency", "key compromise")
    assert "key compromise" in timed.last_event()["detail"]
    assert timed.rows("status")[0]["chr"] == "UTCVCA00004"


def test_added_rights_bring_a_warning(empty):
    empty.create(rights="read-dg4")
    warning = empty.run("cvca", "rollover", "UTCVCA", "--rights", "read-dg4,read-dg5").err
    assert "will not reach chips already issued: read-dg5" in warning


def test_rollover_drops_rights_only_when_told(empty):
    empty.create(rights="read-dg4,read-dg5")
    rollover = ("cvca", "rollover", "UTCVCA", "--rights", "read-dg4")
    assert "never again grant read-dg5" in empty.refused("rights", *rollover)
    assert "read-dg5" in empty.run(*rollover, "--drop-rights").err
    assert "registered for: read-dg5" in empty.run("dv", "renew", "UTDV").err


def test_expired_cvca_rolls_over_and_its_dv_renews(timed, clock):
    timed.create()
    clock.advance(days=1000)
    assert [row["state"] for row in timed.rows("status")] == ["expired", "expired"]
    timed.refused("issuer_expired", "dv", "renew", "UTDV")
    timed.run("cvca", "rollover", "UTCVCA")
    timed.run("dv", "renew", "UTDV")
    assert [cert.chr for cert in timed.chain()] == ["UTCVCA00001", "UTCVCA00002", "UTDV00002"]
    clock.advance(days=60)
    assert [(row["state"], row["days_left"]) for row in timed.rows("status")] == [
        ("valid", 940), ("due", 20)]


def test_simultaneous_rollovers_make_one_link(pki):
    with concurrent.futures.ThreadPoolExecutor(4) as pool:
        results = list(pool.map(lambda _: pki.run("cvca", "rollover", "UTCVCA", status=None),
                                range(4)))
    assert [result.status for result in results].count(0) == 1
    assert len(pki.rows("cert", "list", "--kind", "link", "--state", "issued")) == 1
    assert len(pki.chain("UTCVCA")) == 3


def test_failed_signature_uses_up_its_sequence_number(empty):
    faults = Faults(empty)
    for command in create_cvca(), ["cvca", "rollover", "UTCVCA"]:
        with faults.during("fail"):
            empty.refused("token", *command, status=3)
        empty.run(*command)
    chain = empty.chain("UTCVCA")
    assert [cert.chr for cert in chain] == ["UTCVCA00002", "UTCVCA00004", "UTCVCA00004"]
    cv.verify_chain(chain[:2])


@pytest.mark.parametrize("options, numbers", [
    (["--first-sequence", "99998"], ["99998", "99999", "00001"]),
    (["--sequence", "alphanumeric", "--first-sequence", "00009"], ["00009", "0000A", "0000B"]),
    (["--sequence", "alphanumeric", "--first-sequence", "ZZZZY"], ["ZZZZY", "ZZZZZ", "00001"]),
    (["--first-sequence", "UT998"], ["UT998", "UT999", "UT001"]),
    (["--sequence", "country"], ["UT001", "UT002", "UT003"]),
    (["--sequence", "country-alphanumeric", "--first-sequence", "UT999"],
     ["UT999", "UT99A", "UT99B"]),
])
def test_dv_sequence(empty, options, numbers):
    empty.run(*create_cvca())
    results = [empty.run("--json", *create_dv("ZZDV"), *options)]
    results += [empty.run("--json", "dv", "renew", "ZZDV") for _ in range(2)]
    assert [result.json["chr"] for result in results] == ["ZZDV" + number for number in numbers]
    assert results[0].json["role"] == "dv-foreign"
    wraps = numbers[2] < numbers[1]
    assert ("wraps" in results[2].err) == ("wraps" in empty.last_event()["detail"]) == wraps


def test_cvca_sequence_never_wraps(empty):
    empty.run(*create_cvca(), "--first-sequence", "99999")
    empty.refused("sequence_exhausted", "cvca", "rollover", "UTCVCA")


def test_eu_travel_limits_validity(timed, clock):
    clock.set("2031-02-01 12:00:00")
    for days in 180, 1097:
        timed.refused("policy", *create_cvca(kind="is", days=days))
    timed.run(*create_cvca(kind="is", days=1096))
    for days in 13, 93:
        timed.refused("policy", *create_dv(days=days))
    timed.run(*create_dv(days=92))
    timed.refused("policy", "holder", "add", "UTTERM", "--issuer", "UTDV", "--role", "terminal",
                  "--rights", "all", "--days", 32)
    timed.add_holder(days=31)
    chain = [*timed.chain(), timed.issue(cv.request("UTTERM00001", cv.Key()))]
    assert [cert.expiry for cert in chain] == [
        datetime.date(2034, 1, 31), datetime.date(2031, 4, 30), datetime.date(2031, 2, 28)]


@pytest.mark.parametrize("weak", [
    ["--algorithm", "ecdsa-sha1"], ["--curve", "secp192r1"], ["--bits", 1536]])
def test_weak_keys_need_the_legacy_policy(empty, weak):
    before = token_objects(empty)
    for kind in "is", "at":
        empty.refused("lint", *create_cvca(kind=kind), *weak)
    assert empty.rows("status") == [] and token_objects(empty) == before
    empty.run(*create_cvca(), *weak, "--policy", "legacy")
    assert token_objects(empty) == before + 2


@pytest.mark.parametrize("outcome, command", [
    ("exists", create_cvca()), ("exists", create_cvca("UTDV")), ("exists", create_dv()),
    ("exists", create_dv("UTCVCA")), ("invalid", create_cvca("utcvca")),
    ("invalid", create_cvca("UT0123456789")), ("invalid", create_cvca("UT\u20ac")),
    ("invalid", create_cvca("UTFAR", days=36000)), ("invalid", ["cvca", "rollover", "UTDV"]),
    ("not_found", ["dv", "renew", "UTNONE"]), ("policy", [*create_dv("UTX"), "--role", "terminal"]),
])
def test_refusal_changes_nothing_and_is_recorded(pki, outcome, command):
    before = pki.rows("status"), pki.rows("holder", "list"), token_objects(pki)
    pki.refused(outcome, *command)
    assert pki.last_event()["outcome"] == outcome
    assert (pki.rows("status"), pki.rows("holder", "list"), token_objects(pki)) == before


def test_own_dv_takes_no_key_from_outside(pki):
    pki.run("holder", "reopen", "UTDV")
    pki.refuse("policy", cv.request("UTDV00002", cv.Key()), "UTCVCA")
    pki.run("dv", "renew", "UTDV")
