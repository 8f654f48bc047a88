"""Other states' SPOC CAs and CRLs, and master and defect lists, before they run out."""
import datetime

import pytest
import requests
from cryptography import x509

import advice
import passive
import published
from spoc import SpocCa, State
from states import remote_dv
from test_passive import held, load, trust
from test_spoc import Foreigner, names
from test_trust import Cvca, add


def of_kind(pki, prefix):
    return {row["kind"]: row for row in advice.items(pki) if row["kind"].startswith(prefix)}


def test_a_new_key_of_the_spoc_ca_signs_its_crl(empty, mock, reference, tmp_path):
    xa = Foreigner(State("UT", empty, mock), mock)
    revoked = xa.ca.issue("client", tmp_path / "revoked")
    successor, stranger = SpocCa("XA", tmp_path / "next", mock), SpocCa("XB", tmp_path / "b", mock)
    successor.revoke(revoked[0])

    def publish(ca):
        xa.ca.crl_server.answer = lambda path, body: (200, ca.crl())
        empty.sql("DELETE FROM crl")

    def refusal(client):
        with pytest.raises(requests.HTTPError) as error:
            client.GetCACertificates("XA", "1")
        return error.value.response.text

    publish(successor)
    assert "no current CRL" in refusal(xa.service)
    assert "no CRL that a registered key" in of_kind(empty, "state")["state-crl"]["message"]
    empty.run("state", "update", "XA", "--add-ca", successor.root, "--add-ca", stranger.root)
    assert names(xa.service.GetCACertificates("XA", "1")) == ["UTCVCA00001"]
    assert "revoked" in refusal(xa.client(revoked))
    assert "up to date" in empty.run("state", "fetch", "XA").out and not of_kind(empty, "state")
    publish(stranger)
    assert "no current CRL" in refusal(xa.service)


def test_what_ends_on_the_way_to_a_state(timed, clock, mock, reference, tmp_path):
    # The mock judges our certificate by the real time.
    clock.move(0)
    home = State("UT", timed, mock)
    ca, cvca = SpocCa("XA", tmp_path / "xa", mock), Cvca("XACVCA00001", 0, 200)
    ca.now = lambda: clock.now
    spoc = mock(published.Service("spoc", (published.CSN,) * 2, GetCACertificates=lambda asked: {
        "result": "ok_cert_available", "certificateSequence": {"certificate": [cvca.root]}}),
        ca.issue("server"), home.ca.root)
    home.ca.issue("client", tmp_path / "own")
    home.register("XA", spoc.url, ca.root, "--credentials", tmp_path / "own")
    timed.run(*add(timed, cvca.root), *cvca.confirmed)
    timed.run("state", "fetch", "XA")
    assert not of_kind(timed, ("state", "trust"))
    assert {row["kind"] for row in advice.holdings(timed) if row["subject"].startswith("XA")} == {
        "trust", "state-route", "state-ca", "state-credentials", "state-crl"}

    clock.advance(days=175)
    found = of_kind(timed, ("state", "trust"))
    assert found["trust"]["command"] == found["state-crl"]["command"] == [
        "cvpki", "state", "fetch", "XA"]
    ca.crl_age = 80
    advice.follow(timed, found["state-crl"])
    item = of_kind(timed, "state")["state-crl"]
    assert "published no new CRL" in item["message"] and not item["command"]

    ca.crl_age = 0
    clock.advance(seconds=7200)
    timed.run("state", "fetch", "XA")
    assert not of_kind(timed, "state")
    ca.crl_server.answer = lambda path, body: (503, b"")
    for days, expected in (1, set()), (2, {"state-crl"}):
        clock.advance(days=days)
        timed.run("state", "fetch", "XA")
        assert set(of_kind(timed, "state")) == expected
    assert "cannot be had" in of_kind(timed, "state")["state-crl"]["message"]

    spoc.answer = lambda path, body: (503, b"")
    timed.run("jobs", "run", status=None)
    assert any("state XA" in row["message"] for row in advice.items(timed, "job-failing"))
    assert "fetch" not in (of_kind(timed, "trust")["trust"]["command"] or [])

    clock.advance(days=3450)
    found = of_kind(timed, "state")
    successor = SpocCa("XA", tmp_path / "next", mock, lambda: clock.now)
    advice.follow(timed, found["state-ca"], successor.root)
    home.ca.now = lambda: clock.now
    home.ca.issue("client", tmp_path / "renewed")
    advice.follow(timed, found["state-credentials"], tmp_path / "renewed")
    assert set(of_kind(timed, "state")) == {"state-crl"}
    assert timed.rows("state", "list")[0]["url"] == spoc.url
    timed.run("state", "suspend", "XA")
    assert not of_kind(timed, ("state", "trust"))


def usage(*oids):
    return x509.ExtendedKeyUsage(map(x509.ObjectIdentifier, oids))


def test_who_may_sign_a_defect_list(pki, clock, tmp_path):
    unfit = [usage("1.3.6.1.5.5.7.3.1"), usage("1.3.6.1.5.5.7.3.2", "2.5.29.37.0"),
             x509.KeyUsage(True, False, False, False, True, False, False, False, False)]
    *others, fit = (passive.Csca(tmp_path / str(number), extension) for number, extension
                    in enumerate([*unfit, usage("0.4.0.127.0.7.3.11.2.1.2")]))
    for csca in fit, *others:
        pki.run("passive", "trust", "UTCVCA", "--add", "--anchor", csca.anchor)
    clock.move(-3600)
    real = load(pki, fit.defect_list(1, clock.env))
    for signed in fit.master_list(), *(csca.defect_list(2) for csca in others):
        assert "not for signing" in pki.refused("chain", "passive", "import", "UTCVCA", "-",
                                                stdin=signed)
    assert held(pki, "Defect") == real and not of_kind(pki, "passive")

    # As an earlier version stored it, with a later date than the real one.
    pki.sql("UPDATE passive_list SET encoded = %s, signed_at = signed_at + 3600",
            others[0].defect_list(2))
    assert held(pki, "Defect") == b"" and pki.rows("passive", "list", "UTDV") == []
    advice.follow(pki, of_kind(pki, "passive")["passive-unfit"], pki.scratch("real", real))
    assert held(pki, "Defect") == real and not of_kind(pki, "passive")


def test_lists_their_signers_and_anchors_grow_old(timed, clock, tmp_path, monkeypatch):
    timed.create()
    csca = passive.Csca(tmp_path / "csca")
    trust(timed, csca)
    file = timed.scratch("list", csca.master_list(1, clock.env))
    advice.follow(timed, of_kind(timed, "passive")["passive-missing"], file)
    clock.advance(days=180)
    assert not of_kind(timed, "passive")
    clock.advance(days=1)
    item = of_kind(timed, "passive")["passive-list"]
    assert (item["subject"], item["authority"]) == ("UTCVCA/master-list", "UTCVCA")
    advice.follow(timed, item, file)
    assert not of_kind(timed, "passive")

    clock.set("2048-12-10 12:00:00")
    load(timed, file.read_bytes())
    found = of_kind(timed, "passive")
    assert set(found) == {"passive-anchor", "passive-signer"}
    assert "2049-01-01" in found["passive-signer"]["message"]
    monkeypatch.setattr(passive, "END", datetime.datetime(2049, 12, 1))
    successor = passive.Csca(tmp_path / "successor")
    advice.follow(timed, found["passive-anchor"], successor.anchor)
    assert set(of_kind(timed, "passive")) == {"passive-signer"}
    assert held(timed) == file.read_bytes()
    advice.follow(timed, found["passive-signer"],
                  timed.scratch("list", successor.master_list(1, clock.env)))
    assert not of_kind(timed, "passive")


def test_no_route_for_certificates_or_lists(pki, install, tmp_path):
    pki.run("state", "add", "XA", "--cvca", "UTCVCA", "--rights", "all", "--days", 30)
    assert of_kind(pki, "state")["state-route"]["authority"] == "UTCVCA"
    cvca = Cvca("XACVCA00001")
    pki.run(*add(pki, cvca.root), *cvca.confirmed)
    assert not of_kind(pki, "state")

    far = install("far")
    remote_dv(pki, far)
    trust(far, passive.Csca(tmp_path / "csca"), "UTDV2")
    far.run("jobs", "run", status=None)
    item = of_kind(far, "passive")["passive-missing"]
    assert item["command"] == ["cvpki", "passive", "import", "UTDV2", "FILE"]
