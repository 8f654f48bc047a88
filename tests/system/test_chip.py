"""The chip's view: our model of it, and OpenPACE's."""
import datetime

import pytest

import cv
from eac import Eac
from harness import cvpki

KEYS = {}


def cert(car, chr, role, effective, expiry, rights="00000107", kind="at", signer=None):
    for name in (car, chr):
        if name not in KEYS:
            KEYS[name] = cv.Key(curve="secp256r1")
    return cv.certificate(car, KEYS[signer or car], chr, KEYS[chr],
                          role + (rights if kind == "at" else ""),
                          *map(datetime.date.fromisoformat, (effective, expiry)), kind=kind)


ROOT = cert("UTCA00001", "UTCA00001", "C0", "2020-01-01", "2021-12-31")
LINK2 = cert("UTCA00001", "UTCA00002", "C0", "2021-12-01", "2023-12-31")
LINK3 = cert("UTCA00002", "UTCA00003", "C0", "2023-12-01", "2025-12-31", rights="00000106")
DV = cert("UTCA00003", "UTDV00001", "80", "2023-12-10", "2024-03-09", rights="00000105")
TERMINAL = cert("UTDV00001", "UTT00001", "00", "2023-12-20", "2023-12-22", rights="0000030F")


def ef_cvca(*names):
    return b"".join(cv.ref(0x42, name) for name in names).ljust(36, b"\0").hex().upper()


def names(items):
    return [item["chr"] for item in items]


@pytest.fixture
def replay(tmp_path):
    def run(date, *certs, trust=ROOT, status=0, json=True):
        (tmp_path / "trust").write_bytes(trust)
        result = cvpki("chip", "replay", "--trust", tmp_path / "trust", "--date", date, "-",
                       *["--json"] * json, stdin=b"".join(certs), status=status)
        return result.json if json else result.out
    return run


def test_a_chain_in_any_order_moves_trust_and_date(replay):
    chip = replay("2020-06-01", TERMINAL, LINK3, ROOT, DV, LINK2)
    assert [(step["chr"], step["date"]) for step in chip["steps"]] == [
        ("UTCA00002", "2021-12-01"), ("UTCA00003", "2023-12-01"), ("UTDV00001", "2023-12-10"),
        ("UTT00001", "2023-12-20")]
    assert names(chip["trust_points"]) == ["UTCA00003", "UTCA00002"]
    assert chip["ef_cvca"] == ef_cvca("UTCA00003", "UTCA00002")
    assert (chip["terminal"], chip["rights"]) == ("UTT00001", ["restricted-id", "read-dg1"])
    text = replay("2020-06-01", LINK2, LINK3, DV, TERMINAL, json=False)
    assert all(words in text for words in (chip["ef_cvca"], "restricted-id, read-dg1", "Trusts"))


def test_expired_links_are_accepted_and_the_date_never_goes_back(replay):
    chip = replay("2024-06-01", LINK2, LINK3)
    assert (chip["date"], chip["rights"]) == ("2024-06-01", [])
    assert [point["enabled"] for point in chip["trust_points"]] == [True, False]
    assert chip["ef_cvca"] == ef_cvca("UTCA00003")
    assert "Rights granted" not in replay("2024-06-01", LINK2, LINK3, json=False)


def test_a_foreign_dvs_terminal_does_not_set_the_date(replay):
    foreign = cert("UTCA00003", "UTDV00001", "40", "2023-12-10", "2024-03-09")
    chip = replay("2020-06-01", LINK2, LINK3, foreign, TERMINAL)
    assert (chip["terminal"], chip["date"]) == ("UTT00001", "2023-12-10")


def test_the_last_day_counts(replay):
    assert replay("2023-12-22", DV, TERMINAL, trust=LINK3)["terminal"] == "UTT00001"
    chip = replay("2023-12-23", DV, TERMINAL, trust=LINK3, status=1)
    assert "UTT00001 expired on 2023-12-22" in chip["message"]
    assert (chip["accepted"], chip["terminal"], chip["rights"]) == (False, None, [])


def test_the_older_trust_point_verifies_dvs_until_it_expires(replay):
    dv = cert("UTCA00002", "UTDV00002", "80", "2023-11-01", "2024-01-31")
    assert replay("2023-12-31", dv, trust=LINK3 + LINK2)["steps"][0]["accepted"]
    assert "verifies only links" in replay("2024-01-01", dv, trust=LINK3 + LINK2,
                                           status=1)["message"]


@pytest.mark.parametrize("last, words", [
    (cert("UTCA00003", "UTDV00003", "80", "2024-01-01", "2024-02-01", kind="is"), "terminal type"),
    (cert("UTCA00003", "UTDV00003", "80", "2024-01-01", "2024-02-01", signer="UTCA00002"),
     "signature"),
    (cert("UTCA00001", "UTDV00003", "80", "2024-01-01", "2024-02-01"), "does not hold"),
    (cert("UTCA00003", "UTT00003", "00", "2024-01-01", "2024-02-01"), "cannot grant"),
], ids=["type", "signature", "third-trust-point", "role"])
def test_a_refusal_keeps_the_links_and_does_not_set_the_date(replay, last, words):
    chip = replay("2020-06-01", LINK2, LINK3, last, status=1)
    assert [step["accepted"] for step in chip["steps"]] == [True, True, False]
    assert words in chip["message"]
    assert (chip["date"], chip["trust_points"][0]["chr"]) == ("2023-12-01", "UTCA00003")


def test_a_missing_link_is_named(replay):
    assert "issued by UTCA00002" in replay("2020-06-01", LINK3, DV, status=1)["message"]


def test_what_was_not_presented_is_listed(replay):
    expired = cert("UTDV00001", "UTOLD00001", "00", "2023-12-10", "2023-12-10")
    arguments = ("2023-12-15", DV, expired, TERMINAL)
    assert names(replay(*arguments, trust=LINK3)["not_presented"]) == ["UTOLD00001"]
    assert "terminal certificate not presented" in replay(*arguments, trust=LINK3, json=False)


@pytest.mark.parametrize("trust, words", [(ROOT + LINK2 + LINK3, "two trust points"),
                                          (DV, "a CVCA's certificate")], ids=["three", "dv"])
def test_impossible_trust_points(tmp_path, trust, words):
    (tmp_path / "trust").write_bytes(trust)
    assert words in cvpki("chip", "replay", "--trust", tmp_path / "trust", "--date", "2024-01-01",
                          "-", stdin=TERMINAL, status=1).err


def test_what_chips_of_each_day_need(timed, clock, tmp_path):
    def needs(date, *options, status=0):
        return timed.run("--json", "chip", "needs", "UTCVCA", "--date", date, *options,
                         status=status)

    clock.set("2031-01-01 12:00:00")
    timed.run("cvca", "create", "UTCVCA", "--type", "at", "--rights", "read-dg1", "--days", 365)
    clock.set("2031-12-01 12:00:00")
    timed.run("cvca", "rollover", "UTCVCA", "--rights", "read-dg1,read-dg2")
    clock.set("2032-10-01 12:00:00")
    timed.run("dv", "create", "UTOLD", "--parent", "UTCVCA", "--rights", "all", "--days", 60)
    clock.set("2032-11-01 12:00:00")
    timed.run("cvca", "rollover", "UTCVCA")
    timed.run("dv", "create", "UTDV", "--parent", "UTCVCA", "--rights", "all", "--days", 60)
    timed.add_holder()
    timed.issue(cv.request("UTTERM00001", cv.Key()))
    timed.run("dv", "renew", "UTDV")

    whole = ["UTCVCA00002", "UTCVCA00003", "UTDV00001", "UTTERM00001"]
    for date, skipped, rights in (("2031-11-30", 0, ["read-dg1"]),
                                  ("2031-12-01", 1, ["read-dg1", "read-dg2"]),
                                  ("2032-11-01", 2, ["read-dg1", "read-dg2"])):
        chip = needs(date, "--dv", "UTDV", "--terminal", "UTTERM", "-o", tmp_path / date).json
        assert chip["trust_point"] == f"UTCVCA0000{skipped + 1}"
        assert (names(chip["steps"]), chip["rights"]) == (whole[skipped:], rights)
        assert sorted(cv.Certificate(path.read_bytes()).chr
                      for path in (tmp_path / date).iterdir()) == whole[skipped:]

    assert {row["dv"]: names(row["steps"]) for row in needs("2031-01-01").rows} == {
        None: whole[:2], "UTDV": [*whole[:2], "UTDV00002"], "UTOLD": [whole[0], "UTOLD00001"]}
    assert {row["dv"]: row["accepted"] for row in needs("2032-11-01", status=1).rows} == {
        None: True, "UTDV": True, "UTOLD": False}
    assert needs("2032-11-01", "--dv", "UTOLD", "--previous-key").json["accepted"]
    assert "had no key on 2030-12-31" in needs("2030-12-31", status=1).err
    assert "--terminal needs --dv" in needs("2031-01-01", "--terminal", "UTTERM", status=2).err


@pytest.mark.parametrize("name, options", [
    ("EC", ["--algorithm", "ecdsa-sha256"]),
    ("RSA", ["--algorithm", "rsa-sha256", "--bits", 2048])])
def test_openpace_completes_terminal_authentication(shared, name, options):
    cvca, dv, holder = f"UTCA{name}", f"UTDV{name}", f"UTT{name}"
    shared.run("cvca", "create", cvca, "--type", "at", "--rights", "all", "--days", 400, *options)
    shared.run("cvca", "rollover", cvca)
    shared.run("dv", "create", dv, "--parent", cvca, "--rights", "all", "--days", 30)
    shared.add_holder(holder, issuer=dv, rights="read-dg1")
    folder = shared.chain_directory(dv)
    key, wrong = shared.scratch("key"), shared.scratch("wrong")
    request, _ = (cvpki("terminal", "request", holder, "--chain", folder, "--key", path,
                        "-o", "-").raw for path in (key, wrong))
    chain = cv.path_to(shared.issue(request, issuer=dv), shared.chain(dv))
    assert [one.chr for one in chain[:2]] == [f"{cvca}00001", f"{cvca}00002"]

    eac = Eac()
    assert eac.authenticates(chain, key)
    assert not eac.authenticates(chain, wrong)
