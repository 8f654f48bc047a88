"""Correcting the trust in CVCAs that run elsewhere, and what `status` says about them."""
import datetime
import hashlib

import pytest

import advice
import cv
from soap import Client
from spoc import State
from states import trust
from test_operators import by_two, staff
from test_spoc import Foreigner
from test_terminal import PIECES, add_reader

TODAY = datetime.datetime.utcnow().date()


class Cvca:
    """One key of a CVCA that is not cvpki, with its root."""

    def __init__(self, chr, start=-10, end=700, today=TODAY):
        self.chr, self.key = chr, cv.Key()
        self.dates = today + datetime.timedelta(start), today + datetime.timedelta(end)
        self.root = self.link(self)
        self.confirmed = "--fingerprint", hashlib.sha256(self.root).hexdigest()

    def link(self, to):
        return cv.certificate(self.chr, self.key, to.chr, to.key, "C3", *to.dates, kind="is")

    def certify(self, request, today=TODAY):
        """Answers a DV's request, with or without an outer signature."""
        found = cv.fields(request)
        inner = cv.fields(found[0x67]) if 0x67 in found else found
        body = cv.fields(cv.fields(inner[0x7F21])[0x7F4E])
        assert body[0x42].decode() == self.chr
        subject = cv.Key()
        subject.public = cv.PublicKey("ecdsa-sha256", {0x86: cv.fields(body[0x7F49])[0x86]})
        return cv.certificate(self.chr, self.key, body[0x5F20].decode(), subject, "83", today,
                              today + datetime.timedelta(80), kind="is")


def add(pki, *certs):
    return "trust", "add", *(pki.scratch("given.cvcert", cert) for cert in certs)


def trusted(pki):
    return [f"{row['car'][-1]}>{row['chr'][-1]}" for row in pki.rows("trust", "list")]


def about_trust(pki):
    return {row["kind"]: row for row in advice.items(pki) if row["kind"].startswith("trust")}


def certify_dv(pki, cvca, *command, today=TODAY):
    request = pki.run("dv", *command, "--parent", "XACVCA", "-o", "-").raw
    pki.run("dv", "install", "XADV", "-", stdin=cvca.certify(request, today))


@pytest.mark.parametrize("options", [[], ["--replace"]])
def test_an_older_root_is_put_in_front(empty, options):
    first, second = Cvca("XACVCA00001"), Cvca("XACVCA00002")
    chain = add(empty, first.root, first.link(second), second.root)
    warnings = empty.run(*chain, *second.confirmed).err
    assert "the root XACVCA00001 is left out" in warnings
    assert "the link from XACVCA00001 to XACVCA00002 is left out" in warnings
    assert trusted(empty) == ["2>2"]
    assert "the root XACVCA00001" in about_trust(empty)["trust-unreached"]["message"]
    certify_dv(empty, second, "create", "XADV")

    namesake = Cvca("XACVCA00002")
    assert "another key" in empty.refused(
        "chain", *add(empty, first.root, first.link(namesake)), *first.confirmed)
    assert not empty.run(*chain, *first.confirmed, *options).err
    assert trusted(empty) == ["1>1", "1>2", "2>2"] and not about_trust(empty)
    given = empty.chain("XADV")
    assert [cert.chr for cert in given] == ["XACVCA00001", "XACVCA00002", "XADV00001"]
    cv.verify_chain(given)


def test_a_late_link_joins_two_lines(empty):
    first, second, third = (Cvca(f"XACVCA0000{n}") for n in (1, 2, 3))
    empty.run(*add(empty, third.root), *third.confirmed)
    empty.run(*add(empty, first.root, first.link(second)), *first.confirmed)
    assert trusted(empty) == ["1>1", "1>2", "3>3"]
    assert "forks" in empty.refused("chain", *add(empty, first.link(third)))
    empty.refused("chain", *add(empty, third.link(first)))
    empty.run(*add(empty, second.link(third)))
    certify_dv(empty, third, "create", "XADV")
    cv.verify_chain(empty.chain("XADV"))

    # One folder may hold several CVCAs, and each certificate is taken or named.
    other, next_other, fourth = Cvca("XBCVCA00007"), Cvca("XBCVCA00008"), Cvca("XACVCA00004")
    empty.run(*add(empty, other.root), *other.confirmed)
    warnings = empty.run(*add(empty, third.link(fourth), other.link(next_other),
                              Cvca("XCCVCA00001").root, empty.chain("XADV")[-1].encoded)).err
    assert "XCCVCA00001 is left out" in warnings and "XADV00001 is left out" in warnings
    assert trusted(empty) == ["1>1", "1>2", "2>3", "3>3", "3>4", "7>7", "7>8"]


def test_a_state_starts_again(empty, mock, reference):
    home = State("UT", empty, mock)
    xa, again = Foreigner(home, mock), Cvca("XACVCA00005", 0)
    assert "up to date" in empty.run("state", "fetch", "XA").out and not about_trust(empty)
    xa.root = again.root
    said = empty.run("state", "fetch", "XA").out
    assert "up to date" not in said and "the root XACVCA00005" in said
    item = about_trust(empty)["trust-unreached"]
    assert (item["subject"], item["authority"]) == ("XACVCA", "UTCVCA")
    assert "XACVCA00005" in item["message"]
    assert again.confirmed[1] not in item["message"].lower()
    empty.run("trust", "remove", "XACVCA", "--shown")
    assert "up to date" not in empty.run("state", "fetch", "XA").out and not about_trust(empty)

    staff(empty)
    empty.run("two-person", "on")
    empty.refused("approval_required", *add(empty, again.root))
    empty.refused("invalid", "trust", "add", "--fingerprint", "00" * 32)
    empty.refused("proposed", "trust", "add", *again.confirmed)
    assert trusted(empty) == ["1>1"]
    assert "no link leads" in by_two(empty, "trust", "add", *again.confirmed).err
    assert trusted(empty) == ["1>1", "5>5"]
    assert "up to date" in empty.run("state", "fetch", "XA").out

    empty.refused("proposed", "trust", "remove", "XACVCA", "--key", "XACVCA00001")
    empty.refused("proposed", "state", "update", "XA", "--add-ca", home.ca.root)
    assert trusted(empty) == ["1>1", "5>5"]

    # A CHR names one key, whoever confirms it.
    namesake = Cvca("XACVCA00001", 0)
    for options in [], ["--replace"]:
        empty.refused("chain", *add(empty, namesake.root), *namesake.confirmed, *options)

    xa.root = Cvca("XANEW00001").root
    assert "XANEW00001" in empty.run("state", "fetch", "XA").out
    assert about_trust(empty)["trust-unreached"]["subject"] == "XANEW"


def test_older_passports_after_a_restart(timed, install, clock, reference):
    gate, today = install("gate", clock), clock.today
    old, new = Cvca("XACVCA00001", today=today), Cvca("XACVCA00005", 0, today=today)

    def renew_gate():
        gate.run("terminal", "install", "UTGATE", timed.chain_directory("XADV"))
        request = gate.run("terminal", "renew", "UTGATE", "-o", "-").raw
        gate.run("terminal", "install", "UTGATE", "-", stdin=timed.issue(request, "XADV").encoded)

    def reads(cvca):
        code, chain = reader.chain(cvca.chr)
        key = cv.verify_chain([cv.Certificate(cvca.root), *chain])
        assert key.verifies(b"".join(PIECES.values()),
                            reader.sign(chain[-1].chr, **PIECES).Signature)
        return [cert.chr[-1] for cert in chain]

    for pki in timed, gate:
        pki.run(*add(pki, old.root), *old.confirmed)
    certify_dv(timed, old, "create", "XADV", today=today)
    timed.add_holder("UTGATE", issuer="XADV", days=20)
    gate.run("terminal", "create", "UTGATE", "--parent", "XACVCA")
    renew_gate()

    timed.run(*add(timed, new.root), *new.confirmed)
    certify_dv(timed, new, "renew", "XADV", today=today)
    assert [cert.chr for cert in timed.chain("XADV")] == [old.chr, new.chr, "XADV00002"]
    assert str(today + datetime.timedelta(80)) in about_trust(timed)["trust-gap"]["message"]

    # The control centre is shown the root by its DV, and decides for itself.
    gate.run("terminal", "install", "UTGATE", timed.chain_directory("XADV"), status=None)
    assert new.chr in about_trust(gate)["trust-unreached"]["message"]
    gate.run("trust", "add", *new.confirmed)
    renew_gate()
    gate.serve()
    reader = add_reader(gate, "lane")
    assert (reads(old), reads(new)) == (["1", "1"], ["2", "2"])
    assert str(today + datetime.timedelta(19)) in about_trust(gate)["trust-gap"]["message"]

    gate.run(*add(gate, old.link(new)))
    assert reads(old) == ["5", "2", "2"] and not about_trust(gate)


def test_no_link_takes_another_name(empty, mock, reference):
    home = State("UT", empty, mock)
    xa, other = Foreigner(home, mock), Cvca("XAOTHER00001")
    empty.run(*add(empty, other.root), *other.confirmed)
    empty.run("dv", "create", "XADV", "--parent", "XACVCA")

    def announce(certificate):
        return xa.service.SendCertificates("XA", None, {"certificate": [certificate]},
                                           "new_cer_available_notification")

    for chr, cause in (("UTCVCA00002", "another country"), ("XBCVCA00002", "another country"),
                       ("XAOTHER00002", "belongs to XAOTHER"), ("XADV00002", "belongs to XADV")):
        link = xa.certify(chr, cv.Key(), "C3")
        assert announce(link) == "failure_syntax"
        assert cause in empty.refused("chain", *add(empty, link))
        assert cause in empty.refused("chain", "dv", "install", "XADV", "-", stdin=link)
    ours = Cvca("UTCVCA00002")
    assert announce(ours.root) == "failure_syntax"
    empty.refused("exists", *add(empty, ours.root), *ours.confirmed)
    across = Cvca("XBCVCA00001").link(Cvca("XCCVCA00002"))
    empty.refused("chain", *add(empty, across), "--fingerprint", hashlib.sha256(across).hexdigest())
    assert trusted(empty) == ["1>1", "1>1"]

    # A CVCA may change its mnemonic, which is then taken.
    assert announce(xa.certify("XANEW00002", cv.Key(), "C3")) == "ok_received_correctly"
    taken = other.link(Cvca("XANEW00003"))
    assert "belongs to XACVCA" in empty.refused("chain", *add(empty, taken))
    empty.refused("exists", "cvca", "create", "XANEW", "--type", "is", "--rights", "all",
                  "--days", 400)

    for first in Cvca("XBCVCA00001"), Cvca("XAOTHER00009"):
        last = Cvca("XAMOVED00002")
        empty.refused("chain", "cvca", "adopt", *add(empty, first.root, first.link(last))[2:],
                      "--key", empty.scratch("key", last.key.private.to_pem(format="pkcs8")))


def test_a_bad_link_that_is_stored_already(empty):
    empty.create(kind="is")
    xa, bad = Cvca("XACVCA00001"), Cvca("UTCVCA00002")
    trust(empty, [empty.scratch("root", xa.root)])
    for cert in map(cv.Certificate, (xa.link(bad), bad.root)):
        empty.sql("INSERT INTO cvca_certificate (cvca, car, chr, encoded)"
                  " VALUES ('XACVCA', %s, %s, %s)", cert.car, cert.chr, cert.encoded)
    empty.run("state", "add", "XA", "--cvca", "UTCVCA")
    empty.add_holder("UTFAR", issuer="UTCVCA", role="dv-domestic", days=80)
    empty.serve()
    assert Client(empty, empty.credentials("UTFAR", "UTCVCA"), "UTCVCA").get().names == [
        "UTCVCA00001_UTCVCA00001", "XACVCA00001_XACVCA00001"]
    item = about_trust(empty)["trust-bad-link"]
    assert item["severity"] == "critical"
    advice.follow(empty, item)
    assert trusted(empty) == ["1>1"] and not about_trust(empty)

    empty.refused("invalid", "trust", "remove", "UTCVCA")
    empty.refused("not_found", "trust", "remove", "XACVCA", "--key", "XACVCA00009")
    empty.run("dv", "add-parent", "UTDV", "--parent", "XACVCA")
    assert "UTDV is under XACVCA" in empty.refused("policy", "trust", "remove", "XACVCA")
    assert trusted(empty) == ["1>1"]


def test_the_newest_key_runs_out(timed, clock):
    first, second = (Cvca(f"XACVCA0000{n}", 0, 400 * n, clock.today) for n in (1, 2))
    timed.run(*add(timed, first.root), *first.confirmed)
    clock.advance(days=369)
    assert not about_trust(timed)
    clock.advance(days=3)
    item = about_trust(timed)["trust"]
    assert first.chr in item["message"] and str(first.dates[1]) in item["message"]
    advice.follow(timed, item, timed.scratch("link", first.link(second)))
    assert not about_trust(timed)
    clock.advance(days=500)
    assert about_trust(timed)["trust"]["severity"] == "critical"
    timed.run("trust", "remove", "XACVCA")
    assert not about_trust(timed) and not trusted(timed)
