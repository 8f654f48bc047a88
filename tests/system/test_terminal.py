"""An inspection system's keys in an installation, and its readers."""
import hashlib

import pytest

import cv
import list_peers as peers
import passive
import published
from soap import session_of
from states import chr_under, connect_both_ways, settle, trust

PIECES = {"idPICC": b"L898902C36", "challengePICC": bytes(range(8)), "hashPK": bytes(32),
          "auxPCD": b"\x67\x00"}


class Reader:
    def __init__(self, pki, credentials, terminal="UTGATE"):
        self.service = published.client("terminal-1.1", session_of(pki, credentials),
                                        pki.url(f"/{terminal}/ta"))

    def chain(self, car):
        answer = self.service.GetCertificateChain(car.encode())
        sequence = answer.certificateSeq.certificate if answer.certificateSeq else []
        return answer.returnCode, [cv.Certificate(encoded) for encoded in sequence]

    def sign(self, chr, **given):
        parts = {name: {"binary": given.get(name)} for name in ("hashTBS", *PIECES)}
        return self.service.GetTASignature(**parts, keyCHR=chr.encode())


def add_reader(pki, name, *options):
    directory = pki.scratch("reader")
    pki.run("reader", "add", name, "--terminal", "UTGATE", "-o", directory, *options)
    return Reader(pki, directory)


def terminal_under(dv, there, dialect="1.4"):
    dv.create(kind="is")
    dv.add_holder("UTGATE", "--initial", "auto", days=20)
    trust(there, sorted(dv.chain_directory("UTCVCA").iterdir()))
    there.run("terminal", "create", "UTGATE", "--parent", "UTCVCA")
    dv.serve(), there.serve()
    connect_both_ways(dv, there, "UTGATE", "UTDV", dialect, "terminal")
    settle(there)


@pytest.mark.parametrize("dialect", ["1.4", "1.1"])
def test_renews_itself_and_answers_a_reader(timed, install, clock, reference, dialect):
    there = install("gate", clock)
    terminal_under(timed, there, dialect)
    assert chr_under(there, "UTGATE", "UTCVCA") == "UTGATE00001"
    clock.advance(days=10)
    settle(there)
    assert chr_under(there, "UTGATE", "UTCVCA") == "UTGATE00002"
    timed.run("cvca", "rollover", "UTCVCA", "--algorithm", "rsa-pss-sha256", "--bits", 2048)
    settle(timed, there)

    reader = add_reader(there, "lane 1")
    code, chain = reader.chain("UTCVCA00001")
    assert [cert.chr for cert in chain] == ["UTCVCA00002", "UTDV00002", "UTGATE00003"]
    assert [cert.chr for cert in reader.chain("UTCVCA00002")[1]] == ["UTDV00002", "UTGATE00003"]
    assert reader.chain("UTDV00002") == reader.chain("XACVCA00001") == ("failure_CAR_unknown", [])

    message = b"".join(PIECES.values())
    older = timed.rows("cert", "export", "UTGATE00002", "-o", timed.scratch("old"))[0]["file"]
    root = timed.chain("UTCVCA")[0]
    with open(older, "rb") as file:
        keys = {"UTGATE00003": cv.verify_chain([root, *chain]), "UTGATE00002": cv.PublicKey(
            "ecdsa-sha256", {**root.key.objects, **cv.Certificate(file.read()).key.objects})}
    for chr, key in keys.items():
        for given in (PIECES, {"hashTBS": hashlib.sha256(message).digest()}):
            assert key.verifies(message, reader.sign(chr, **given).Signature)
    for given in ({}, {"hashTBS": bytes(20)}, {"hashTBS": bytes(32), **PIECES}, {"idPICC": b"1"}):
        assert reader.sign("UTGATE00003", **given).returnCode == "failure_syntax"
    assert "L898902" not in there.run("audit", "list").out
    clock.advance(days=10)
    assert reader.sign("UTGATE00001", **PIECES).returnCode == "failure_CHR_unknown"


def test_a_reader_uses_only_its_own_keys(empty, install, reference):
    there = install("gate")
    terminal_under(empty, there)
    empty.run("cvca", "create", "XACVCA", "--type", "is", "--rights", "all", "--days", 400)
    empty.run("dv", "add-parent", "UTDV", "--parent", "XACVCA", "--rights", "all", "--days", 80)
    trust(there, sorted(empty.chain_directory("XACVCA").iterdir()))
    there.run("terminal", "create", "UTGATE", "--parent", "XACVCA")
    settle(there)
    there.run("terminal", "renew", "UTGATE", "--parent", "XACVCA")
    empty.run("request", "approve", empty.rows("request", "list")[0]["id"])
    settle(empty, there)
    there.create(cvca="XBCVCA", dv="XBDV")

    both, domestic = add_reader(there, "both"), add_reader(there, "home", "--cvca", "UTCVCA")
    assert both.chain("XACVCA00001")[1][-1].chr == "UTGATEXA001"
    assert both.sign("UTGATEXA001", **PIECES).Signature
    domestic = add_reader(there, "home")
    assert domestic.chain("XACVCA00001")[0] == "failure_CAR_unknown"
    assert domestic.sign("UTGATEXA001", **PIECES).returnCode == "failure_CHR_unknown"

    # An authority's key is out of reach, even for a reader that the database says is its own.
    there.refused("not_authorized", "reader", "add", "x", "--terminal", "XBDV",
                  "-o", there.scratch("x"))
    there.sql("INSERT INTO reader SELECT a.id, r.name, certificate, cvcas FROM reader r,"
              " authority a WHERE a.kind <> 'terminal'")
    for authority in ("XBCVCA", "XBDV"):
        assert both.sign(authority + "00001", **PIECES).returnCode == "failure_CHR_unknown"
        directory = min(there.directory.parent.glob("gate-*-reader"))
        assert not Reader(there, directory, authority).sign(authority + "00001", **PIECES).Signature
    there.refused("policy", "holder", "add", "UTX", "--issuer", "UTGATE", "--role", "terminal",
                  "--rights", "none", "--days", 2)

    there.run("reader", "remove", "home", "--terminal", "UTGATE")
    assert domestic.chain("UTCVCA00001") == ("failure_internal_error", [])
    assert domestic.sign("UTGATE00001", **PIECES).Signature is None
    assert there.last_event()["outcome"] == "not_authorized"


def test_by_files(empty, install):
    there = install("gate")
    empty.create(kind="is")
    empty.add_holder("UTGATE")
    trust(there, sorted(empty.chain_directory("UTCVCA").iterdir()))
    there.run("terminal", "create", "UTGATE", "--parent", "UTCVCA")
    assert "knows no DV" in there.refused("not_found", "terminal", "renew", "UTGATE", "-o", "-")
    there.run("terminal", "install", "UTGATE", empty.chain_directory())
    issued = empty.issue(there.run("terminal", "renew", "UTGATE", "-o", "-").raw)
    there.run("terminal", "install", "UTGATE", "-", stdin=issued.encoded)
    assert [cert.chr for cert in there.chain("UTGATE")] == [
        "UTCVCA00001", "UTDV00001", "UTGATE00001"]
    there.run("doctor")


@pytest.mark.parametrize("dialect", ["1.4", "1.1"])
def test_lists_come_from_the_dv_and_go_to_readers(empty, install, tmp_path, reference, dialect):
    there = install("gate")
    terminal_under(empty, there, dialect)
    csca = passive.Csca(tmp_path / "csca")
    there.run("passive", "trust", "UTGATE", "--anchor", csca.anchor)
    lane = there.scratch("reader")
    there.run("reader", "add", "lane", "--terminal", "UTGATE", "-o", lane)
    tls = empty.directory / "tls"
    dv = tmp_path / "as-dv"
    dv.mkdir()
    for suffix in ("pem", "key"):
        (dv / f"client.{suffix}").write_bytes((tls / f"server.{suffix}").read_bytes())

    def call(wsdl, credentials, operation, **parts):
        return published.client(wsdl, session_of(there, credentials),
                                there.url("/UTGATE/pa"))[operation](**parts)

    for kind, signed in (("Master", csca.master_list()), ("Defect", csca.defect_list())):
        part = f"{kind.lower()}List"
        sent = {**peers.news("1.1"), part: {"binary": signed}}
        assert peers.code(call("is-1.1", lane, f"Send{kind}List", **sent)) == peers.refusal("1.1")
        assert peers.code(call("is-1.1", dv, f"Send{kind}List", **sent)) == peers.RECEIVED
        asked = (f"Get{kind}List", peers.offer(dialect))
        assert call(f"pa-{dialect}", lane, asked[0], **asked[1])[part].binary == signed
        assert call(f"pa-{dialect}", dv, asked[0], **asked[1]).returnCode == peers.refusal(dialect)
