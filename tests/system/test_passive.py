"""Master and defect lists: import, relay and callbacks."""
import json

import pytest
from cryptography import x509 as certificates

import list_peers as peers
import passive
import published
import x509
from harness import cvpki, wait_for
from states import connect_both_ways, remote_dv

KINDS = ("Master", "Defect")


@pytest.fixture(params=["1.4", "1.1"])
def dialect(request, reference):
    return request.param


@pytest.fixture
def csca(tmp_path):
    return passive.Csca(tmp_path / "csca")


def make(csca, kind, *arguments):
    return getattr(csca, f"{kind.lower()}_list")(*arguments)


def trust(pki, csca, authority="UTCVCA"):
    return pki.run("passive", "trust", authority, "--anchor", csca.anchor)


def load(pki, signed, authority="UTCVCA"):
    pki.run("passive", "import", authority, "-", stdin=signed)
    return signed


def held(pki, kind="Master", authority="UTDV"):
    return pki.run("passive", "export", authority, f"{kind.lower()}-list", "-o", "-",
                   status=None).raw


def payload(message, kind):
    return message[f"{kind.lower()}List"].binary


def test_corpus(pki, reference):
    corpus = reference / "corpus"
    lists = json.loads((corpus / "expected.json").read_text())["lists"]
    assert len(lists) == 3
    for expected in lists:
        file = corpus / expected["file"]
        shown = cvpki("--json", "show", file).json
        keys = "kind content_type version entries digest_algorithm signature_verifies".split()
        assert [shown[key] for key in keys] == [expected[key] for key in keys]
        assert f": {expected['kind'].replace('-', ' ')}\n" in cvpki("show", file).out
        pki.run("passive", "trust", "UTCVCA", "--anchor", corpus / expected["anchor"])
        if shown["signed_on"]:
            assert "expired" in pki.refused("chain", "passive", "import", "UTCVCA", file)
        rows = pki.rows("passive", "import", "UTCVCA", file, "--as-signed")
        assert {row["kind"]: row["entries"] for row in rows}[shown["kind"]] == expected["entries"]
        assert held(pki, expected["kind"][:6]) == file.read_bytes()


def test_refused_lists_change_nothing(pki, csca, clock, tmp_path):
    def refused(outcome, signed):
        return pki.refused(outcome, "passive", "import", "UTCVCA", "-", stdin=signed)

    assert "passive trust" in refused("chain", csca.master_list())
    trust(pki, csca)
    good = load(pki, csca.master_list())
    other = passive.Csca(tmp_path / "other")
    refused("chain", other.master_list())
    refused("signature", good.replace(csca.encoded, csca.encoded.replace(b"CSCA", b"CSCB")))
    refused("malformed", csca.sign(passive.MASTER, passive.der(0x30, b"\2\1\1\x31\0")))
    refused("malformed", csca.sign("1.2.3", b"\x30\0"))
    clock.move(-60)
    refused("stale", csca.master_list(2, clock.env))
    clock.move(86400)
    refused("not_yet_valid", csca.master_list(2, clock.env))
    assert "dropped" not in trust(pki, csca).err
    assert held(pki) == good
    assert "dropped" in trust(pki, other).err
    assert pki.rows("passive", "list", "UTDV") == []

    for name, extension in {
        "tls": certificates.ExtendedKeyUsage([certificates.OID_SERVER_AUTH]),
        "documents": certificates.UnrecognizedExtension(
            certificates.ObjectIdentifier("2.23.136.1.1.6.2"), b"\x30\0"),
    }.items():
        unfit = passive.Csca(tmp_path / name, extension)
        trust(pki, unfit)
        assert "not for signing" in refused("chain", unfit.master_list())


@pytest.mark.parametrize("issuer", ["UTDV", "UTCVCA"])
def test_asked_for_deferred_and_announced(pki, mock, csca, dialect, issuer, tmp_path):
    terminal = issuer == "UTDV"
    pki.add_holder("UTX", issuer=issuer, role="terminal" if terminal else "dv-domestic")
    inbox = peers.Inbox(pki, mock, "UTX", dialect,
                        "is-1.1" if terminal and dialect == "1.1" else f"pa-{dialect}",
                        [f"Send{kind}List" for kind in KINDS])
    trust(pki, csca)
    pki.serve()
    own, stranger = (peers.client(pki, "pa", dialect, credentials, issuer) for credentials in
                     (pki.credentials("UTX", issuer), x509.foreign_credentials(tmp_path / "x")))
    at_once = peers.offer(dialect)
    for kind in KINDS:
        get = f"Get{kind}List"
        assert own[get](**at_once).returnCode == "failure_list_not_available"
        signed = load(pki, make(csca, kind))
        assert payload(inbox.next(), kind) == signed
        assert payload(own[get](**at_once), kind) == signed
        later = peers.offer(dialect, "7", inbox.mock.url + "/pa")
        assert own[get](**later).returnCode == "ok_syntax"
        assert payload(inbox.next("7"), kind) == signed
        load(pki, signed)
        assert stranger[get](**at_once).returnCode == peers.refusal(dialect)
        assert "not_authorized" in [event["outcome"] for event in pki.rows(
            "audit", "list", "--limit", 2)]
    assert len(pki.rows("outbox", "list")) == 4
    assert {path for path, *_ in inbox.mock.calls} == {"/pa"}
    pki.run("holder", "suspend", "UTX", "--issuer", issuer)
    assert own.GetMasterList(**at_once).returnCode == peers.refusal(dialect)


def test_received_only_from_upstream(pki, install, csca, clock, dialect, tmp_path):
    far = install("far")
    credentials = peers.downstream(pki, far, dialect)
    trust(far, csca, "UTDV2")
    far.serve()
    upstream, stranger = (peers.client(far, "pa", dialect, one, "UTDV2") for one in credentials)
    bad = "failure_syntax" if dialect == "1.1" else "failure_other_error"
    clock.move(-60)
    for kind in KINDS:
        def send(sender, signed, message_id=None):
            return peers.code(sender[f"Send{kind}List"](
                **peers.news(dialect, message_id), **{f"{kind.lower()}List": {"binary": signed}}))

        signed = make(csca, kind)
        assert send(stranger, signed) == peers.refusal(dialect)
        assert send(upstream, signed, "9") == "failure_messageID_unknown"
        assert send(upstream, signed[:-1]) == "failure_syntax"
        assert send(upstream, make(passive.Csca(tmp_path / kind), kind)) == bad
        assert held(far, kind, "UTDV2") == b""
        assert send(upstream, signed) == peers.RECEIVED
        assert send(upstream, make(csca, kind, 2, clock.env)) == bad
        assert held(far, kind, "UTDV2") == signed


def test_fetched_from_a_published_server(pki, install, mock, csca, dialect):
    lists = {kind: make(csca, kind) for kind in KINDS}

    def answer(kind):
        result = {"returnCode": "ok_list_available", f"{kind.lower()}List": {"binary": lists[kind]}}
        return lambda asked: {"Result": result} if dialect == "1.1" else result

    upstream = peers.server(pki, mock, published.Service(
        f"pa-{dialect}", peers.CVCA_11 if dialect == "1.1" else peers.SAME,
        **{f"Get{kind}List": answer(kind) for kind in KINDS}))
    far = install("far")
    remote_dv(pki, far)
    far.run("dv", "connect", "UTDV2", "--url", upstream.url + "/ta", "--dialect", dialect,
            "--credentials", pki.credentials("UTDV2", "UTCVCA"))
    trust(far, csca, "UTDV2")
    far.run("passive", "fetch", "UTDV2")
    assert {kind: held(far, kind, "UTDV2") for kind in KINDS} == lists


def test_large_list_between_installations(pki, install, csca, dialect):
    far = install("far")
    remote_dv(pki, far)
    far.configure("server", max_body=8 << 20)
    pki.serve()
    far.serve()
    trust(pki, csca)
    polled = load(pki, csca.master_list(7000))
    assert len(polled) > 2 << 20
    connect_both_ways(pki, far, dialect=dialect)
    trust(far, csca, "UTDV2")
    wait_for(lambda: held(far, authority="UTDV2") == polled, "the poll", 20)
    announced = load(pki, csca.master_list(7001))
    wait_for(lambda: held(far, authority="UTDV2") == announced, "the announcement", 20)


def test_anchors_of_one_name(pki, csca, tmp_path):
    successor = passive.Csca(tmp_path / "successor")
    pki.run("passive", "trust", "UTCVCA", "--anchor", csca.anchor, "--anchor", successor.anchor)
    for signer in (csca, successor):
        signed = load(pki, signer.master_list())
        assert held(pki) == signed
    pki.refused("chain", "passive", "import", "UTCVCA", "-",
                stdin=passive.Csca(tmp_path / "stranger").master_list())
