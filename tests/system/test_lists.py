"""Making, signing and serving a DV's lists."""
import datetime
import json
import random

import pytest
from cryptography import x509

import cv
import ri
from followers import state_of
from harness import cvpki, wait_for
from soap import NO_CALLBACK, b64, enrolled_client, envelope
from terminals import Terminal
from token_faults import Faults


def terminal_of(office, name, *options):
    terminal = Terminal(name)
    terminal.client = enrolled_client(office.installation, name, *options)
    terminal.anchor = office.anchor()
    return terminal


def test_base_and_deltas_equal_the_complete_list(office):
    generator = random.Random(20261220)
    a, b = office.sector("a"), office.sector("b", "--custody", "host", "--hash", "sha1")
    office.installation.serve()
    terminals = [(terminal_of(office, "UTA", "--sector", "a"), [a]),
                 (terminal_of(office, "UTB", "--sector", "b", "--list-version", 1), [b]),
                 (terminal_of(office, "UTAB", "--sector", "a", "--sector", "b"), [a, b])]
    chips, revoked, answers = office.key.chips(30), set(), set()
    for _ in range(60):
        some = generator.sample(chips, generator.randint(1, 8))
        action = generator.choice(["revoke", "reinstate", "poll", "poll"])
        if action == "revoke":
            office.revoke(some)
            revoked |= set(some)
        elif action == "reinstate":
            office.reinstate(some)
            revoked -= set(some)
        else:
            terminal, sectors = generator.choice(terminals)
            office.build()
            answers.add(terminal.poll())
            whole = ri.BlockList(terminal.client.download(terminal.client.block_list()),
                                 terminal.anchor)
            assert whole.id == terminal.list_ids[None]
            assert whole.sectors == terminal.lists == {
                sector.id: sector.identifiers(revoked) for sector in sectors}
    assert answers == {"ok_list_available", "ok_no_update_needed", "delta"}


def test_callers_get_only_their_own_sectors(office):
    pki = office.installation
    mine, theirs = office.sector("mine"), office.sector("theirs")
    pki.serve()
    client = enrolled_client(pki, "UTMINE", "--sector", "mine")
    other = enrolled_client(pki, "UTTHEIRS", "--sector", "theirs")
    without = enrolled_client(pki, "UTNONE")

    reply = client.sector_key(mine.id)
    assert (reply.code, reply.binaries("sectorPK")) == ("ok_PK_available", [mine.encoded])
    for name in (b64(mine.id), mine.id.hex(), None):
        whole = ri.BlockList(client.download(client.block_list(sector=name)), office.anchor())
        assert whole.sectors == {mine.id: set()}
    for sector in (theirs.id, office.key.id, b"?"):
        assert client.sector_key(sector).code == "failure_sectorID_unknown"
        assert client.block_list(sector=b64(sector)).code == "failure_sectorID_unknown"
    assert without.block_list().code == "failure_sectorID_unknown"

    url = other.block_list(sector=b64(theirs.id)).element.findtext(".//{*}string")
    assert other.session.get(url).status_code == 200
    assert client.session.get(url).status_code == without.session.get(url).status_code == 403
    assert client.session.get(pki.url("/UTCVCA/ri?list")).status_code == 403
    pki.run("holder", "suspend", "UTTHEIRS", "--issuer", "UTDV")
    assert other.session.get(url).status_code == 403
    assert other.block_list().code.startswith("failure_")


def test_bases_that_give_no_delta(office):
    pki = office.installation
    office.sector("a"), office.sector("b")
    pki.serve()
    terminal = terminal_of(office, "UTTERM", "--sector", "a")
    terminal.poll()
    padded = b"\0" + terminal.list_ids[None]
    assert terminal.client.block_list(padded).code == "ok_no_update_needed"
    for base in (b"\x01", b"\x7f" * 8, b"\xff" * 20):
        assert terminal.client.block_list(base).code == "ok_complete_list"
    no_base = envelope("getBlockListRequest",
                       NO_CALLBACK + "<deltaIndicator>delta_list</deltaIndicator>")
    assert terminal.client.send(no_base, "ri").code == "failure_syntax"

    # No delta can give a terminal the entries of a sector that it did not have.
    pki.run("holder", "update", "UTTERM", "--issuer", "UTDV", "--sector", "a", "--sector", "b")
    assert terminal.poll() == "ok_complete_list" and len(terminal.lists) == 2


def test_former_sector_is_served_while_a_certificate_names_it(timed, clock):
    timed.create()
    office = ri.Office(timed).init()
    old, new = office.sector("old"), office.sector("new")
    timed.serve()
    client = enrolled_client(timed, "UTTERM", "--sector", "old")
    timed.issue(cv.request("UTTERM00001", cv.Key()))
    timed.run("holder", "update", "UTTERM", "--sector", "new")
    for days, code in ((9, "ok_list_available"), (1, "failure_sectorID_unknown")):
        clock.advance(days=days)
        assert client.block_list(sector=b64(old.id)).code == code
        assert client.block_list(sector=b64(new.id)).code == "ok_list_available"


def test_serve_keeps_lists_current(office):
    sector = office.sector()
    office.installation.serve()
    terminal = terminal_of(office, "UTTERM", "--sector", "shop")
    terminal.poll()
    office.revoke([11, 12])
    wait_for(lambda: terminal.poll() == "delta", "the delta")
    assert terminal.lists == {sector.id: sector.identifiers([11, 12])}


def test_list_is_visible_only_when_whole(office):
    pki = office.installation
    early = office.sector("early", "--custody", "host")
    office.revoke([5])
    office.build()
    office.revoke(range(6, 1100))
    office.sector("late")
    pki.configure("schedule", list_workers=0)
    pki.serve()
    late = enrolled_client(pki, "UTLATE", "--sector", "late")
    assert [state_of(pki, name) for name in ("early", "late")] == ["behind", "building"]
    assert office.complete("early").entries == early.identifiers([5])
    assert late.block_list().code == "failure_other_error"
    both = terminal_of(office, "UTBOTH", "--sector", "late", "--sector", "early")
    both.poll()
    assert both.lists == {early.id: early.identifiers([5])}
    assert late.session.get(pki.url("/UTDV/ri?list")).status_code == 503
    pki.refused("not_ready", "blocklist", "export", "late", "-o", "-")


@pytest.mark.once
def test_catching_up_yields_and_resumes_after_a_crash(office):
    pki = office.installation
    old = office.sector("old", "--custody", "host")
    chips = list(range(2, 6000))
    office.revoke(chips)
    office.build()
    new = office.sector("new")
    office.revoke([9001])
    chips.append(9001)

    pki.configure("schedule", list_workers=1)
    server = pki.serve()
    wait_for(lambda: pki.sql("SELECT 1 FROM sector WHERE name = 'new' AND computed > 0"), "a chunk")
    server.kill()
    assert [state_of(pki, name) for name in ("old", "new")] == ["current", "building"]
    assert office.complete("old").entries == old.identifiers(chips)

    pki.serve()
    wait_for(lambda: state_of(pki, "new") == "current", "the rest")
    assert office.complete("new").entries == new.identifiers(chips)
    assert pki.sql("SELECT count(*) FROM job WHERE kind = 'chunk'") == [(0,)]


def test_files_of_a_delta(office):
    pki = office.installation
    sector = office.sector()
    office.revoke([2, 3, 4])
    office.build()
    base = office.complete("shop", "--list-version", 1)
    assert (base.version, base.final) == (1, None)
    office.reinstate([2, 3])
    office.revoke([3, 5, 6])
    office.reinstate([6])
    office.build()
    out = pki.scratch("delta")
    pki.run("blocklist", "export", "shop", "--since", base.id.hex(), "-o", out)
    added, removed = (ri.BlockList((out / name).read_bytes(), office.anchor())
                      for name in ("added.der", "removed.der"))
    assert (added.entries, removed.entries, added.final) == (
        sector.identifiers([5]), sector.identifiers([2]), 3)
    pki.refused("not_found", "blocklist", "export", "shop", "--since", "01", "-o", out)


def test_commands_that_read_a_list(office):
    sector = office.sector()
    office.revoke([2])
    office.build()
    whole = office.complete()
    on, off = (sector.identifier(chip).hex() for chip in (2, 3))
    shown = cvpki("--json", "show", "-", stdin=whole.signed).json
    assert (shown["kind"], shown["total_entries"], shown["list_id"]) == (
        "block-list", 1, whole.id.hex().upper())
    assert "is on this complete list" in cvpki("blocklist", "contains", "-", on,
                                               stdin=whole.signed).out
    rows = cvpki("--json", "blocklist", "contains", "-", on, off, stdin=whole.signed, status=1).rows
    assert [row["listed"] for row in rows] == [True, False]

    cvpki("blocklist", "contains", "-", office.key.chip_key(2).hex(), stdin=whole.signed, status=2)
    cvpki("blocklist", "contains", "-", *(office.key.transformed(chip).hex()
                                          for chip in (2, office.key.order - 2)),
          stdin=office.complete("UTCVCA").signed)

    def verify(signed, anchor, status):
        return cvpki("blocklist", "verify", "-", "--trust", anchor, stdin=signed, status=status).err

    verify(whole.signed, office.anchor(), 0)
    assert "chain" in verify(whole.signed, office.anchor("UTCVCA"), 1)
    forged = whole.signed.replace(bytes.fromhex(on), bytes.fromhex(off))
    assert "signature" in verify(forged, office.anchor(), 1)
    assert "signature" in cvpki("blocklist", "contains", "-", off, stdin=forged, status=1).err
    verify(whole.signed[:-40], office.anchor(), 1)


def test_signed_data_profile(office):
    office.sector()
    text = ri.openssl("cms", "-cmsout", "-print", "-inform", "DER",
                      stdin=office.complete().signed).decode()
    for part in ("version: 3", f"({ri.ID_BLOCK_LIST})", "d.subjectKeyIdentifier", "contentType",
                 "signingTime", "messageDigest", "(0.4.0.127.0.7.3.1.6)", "UTF8STRING:Sector"):
        assert part in text


def test_wrong_signature_of_the_token_is_not_published(office):
    office.sector()
    with Faults(office.installation).during("wrong-signature"):
        assert not office.installation.run("blocklist", "export", "shop", "-o", "-", status=3).raw


def test_list_signer_from_an_outside_ca(office):
    pki = office.installation
    office.sector()
    own = office.anchor()
    pki.run("list-signer", "renew", "UTDV")
    ri.BlockList(office.written("blocklist", "export", "shop"), own)

    key, root = pki.scratch("ca.key"), pki.scratch("ca.pem")
    ri.openssl("req", "-x509", "-newkey", "rsa:2048", "-nodes", "-keyout", key, "-out", root,
               "-subj", "/CN=Outside")
    request = office.written("list-signer", "request", "UTDV", "--subject", "C=UT,CN=Lists")
    issued = ri.openssl("x509", "-req", "-CA", root, "-CAkey", key, "-days", 20, "-set_serial", 2,
                        stdin=request)
    ri.BlockList(office.written("blocklist", "export", "shop"), own)
    pki.run("list-signer", "install", "UTDV", root, status=1)
    [row] = pki.run("--json", "list-signer", "install", "UTDV", "-", root, stdin=issued).rows
    assert "Lists" in row["subject"] and not row["renews_itself"]
    ri.BlockList(office.written("blocklist", "export", "shop"), root)


def test_own_list_signer_renews_itself(timed, clock):
    timed.create()
    office = ri.Office(timed).init()
    anchor = office.anchor("UTCVCA")
    clock.advance(days=4 * 365)
    ri.BlockList(office.written("blocklist", "export", "UTCVCA"), anchor,
                 "-attime", int(clock.now.timestamp()) + 60)


def test_other_peoples_lists(reference):
    corpus = reference / "corpus"
    for expected in json.loads((corpus / "expected.json").read_text())["block_lists"]:
        shown = cvpki("--json", "show", corpus / expected["file"]).json
        for field in ("kind", "version", "type", "type_name", "list_id", "delta_base",
                      "final_entries", "total_entries", "digest_algorithm", "signature_verifies"):
            assert shown[field] == expected[field], (expected["file"], field)
        assert shown["sectors"] == [
            {name: sector[name] for name in ("sector_id", "entries", "first_entry")}
            for sector in expected["sectors"]]
        signer = ri.openssl("pkcs7", "-inform", "DER", "-in", corpus / expected["file"],
                            "-print_certs")
        day = x509.load_pem_x509_certificate(signer).not_valid_before + datetime.timedelta(1)
        cvpki("blocklist", "verify", corpus / expected["file"], "--at", day.date(),
              "--trust", corpus / expected["anchor"])
