"""Whom a new key stops: named beforehand, and with a way through."""
import hashlib
import ssl

import cv
import published
from advice import follow, items
from containers import RequestSigner, server_certificate
from harness import wait_for
from soap import Client
from states import chr_under, remote_dv, settle, trust

DESCRIPTION = "0.4.0.127.0.7.3.1.3.1"
ROLLOVER = ("cvca", "rollover", "UTCVCA")
SHA384 = ("--algorithm", "ecdsa-sha384")
SERVER = server_certificate()


def description(pki, digest, terms=b"Terms"):
    path = pki.scratch("description")
    pki.run("description", "create", "--issuer-name", "DV", "--subject-name", "Shop",
            "--subject-url", "https://eid.example", "--terms", pki.scratch("terms.txt", terms),
            "--tls-cert", pki.scratch("tls.pem", ssl.DER_cert_to_PEM_cert(SERVER).encode()),
            "--hash", digest, "-o", path)
    return path


class Shop:
    """A terminal whose description lists a TLS certificate."""

    def __init__(self, pki, issuer="UTDV"):
        self.pki, self.issuer, self.number = pki, issuer, 0
        self.signer = RequestSigner("UTSHOPRSC01")
        self.first = description(pki, "sha256")
        pki.add_holder("UTSHOP", "--description", self.first, "--request-signer",
                       pki.scratch("rsc.pem", self.signer.pem), issuer=issuer, rights="read-dg4")

    def request(self, digest):
        self.number += 1
        return self.signer.authenticate(
            cv.request(f"UTSHOP{self.number:05}", cv.Key(f"ecdsa-{digest}")))

    def renews_with(self, digest, path):
        cert = self.pki.issue(self.request(digest), self.issuer)
        return cert.extensions[DESCRIPTION][0x80] == hashlib.new(digest, path.read_bytes()).digest()


def stops(result):
    return {(stop["issuer"], stop["name"], stop["cause"]) for stop in result.rows[0]["stops"]}


def test_descriptions_given_before_the_link_lose_no_day(pki):
    shop = Shop(pki)
    pki.add_holder("UTPLAIN", rights="read-dg4")
    dry = pki.run("--json", *ROLLOVER, *SHA384, "--dry-run")
    assert stops(dry) == {("UTDV", "UTSHOP", "description")}
    assert "UTSHOP at UTDV: it gets no certificate under UTCVCA00002" in dry.err

    update, later = ("holder", "update", "UTSHOP"), description(pki, "sha384")
    assert "signed with sha256" in pki.refused("invalid", *update, "--description", later)
    assert "fits sha256 already" in pki.refused("policy", *update, "--next-description", shop.first)
    pki.run(*update, "--next-description", later)
    assert shop.renews_with("sha256", shop.first)
    assert pki.run(*ROLLOVER, *SHA384).err == ""
    assert shop.renews_with("sha256", shop.first)
    assert pki.run("dv", "renew", "UTDV").err == ""
    assert shop.renews_with("sha384", later) and items(pki) == []
    saved = pki.scratch("saved")
    [shown] = pki.rows("holder", "show", "UTSHOP", "--save-description", saved)
    assert saved.read_bytes() == later.read_bytes()
    assert [shown["description_sha256"], *shown["other_descriptions_sha256"]] == [
        hashlib.sha256(path.read_bytes()).hexdigest().upper() for path in (later, shop.first)]


def test_a_server_certificate_that_is_sent_reaches_both_descriptions(pki, reference):
    shop, sent = Shop(pki), server_certificate()
    pki.run("holder", "update", "UTSHOP", "--next-description", description(pki, "sha384"))
    pki.configure("schedule", check_seconds=1)
    client = Client(pki, pki.credentials("UTSHOP"))
    pki.serve()
    ta = published.client("ta-1.4", client.session, client.url())
    assert ta.SendeIDServerCerts(shop.signer.wrap("SendeIDServerCerts", sent)).returnCode == (
        "ok_entanglement_successful")

    def lists_both(digest):
        wanted = pki.issue(shop.request(digest)).extensions[DESCRIPTION][0x80]
        given = ta.GetCertificateDescription(wanted).certificateDescription.certificateDescription
        return all(hashlib.new(digest, one).digest() in given for one in (SERVER, sent))

    assert lists_both("sha256")
    pki.run(*ROLLOVER, *SHA384)
    wait_for(lambda: chr_under(pki, "UTDV", "UTCVCA") == "UTDV00002", "the DV's renewal")
    assert lists_both("sha384")


def test_new_terms_do_not_leave_an_old_description_waiting(pki):
    Shop(pki)
    update = ("holder", "update", "UTSHOP")
    pki.run(*update, "--next-description", description(pki, "sha384"))
    assert "no longer has a description for sha384" in pki.run(
        *update, "--description", description(pki, "sha256", b"New terms")).err
    assert stops(pki.run("--json", *ROLLOVER, *SHA384, "--dry-run")) == {
        ("UTDV", "UTSHOP", "description")}


def test_a_dv_elsewhere_hears_of_it_with_the_link(pki, install):
    far = install("far")
    remote_dv(pki, far)
    shop = Shop(far, "UTDV2")
    assert stops(pki.run("--json", *ROLLOVER, *SHA384)) == {
        ("UTCVCA", "UTDV2", "terminals-elsewhere")}
    far.run("trust", "add", *pki.chain_directory("UTCVCA").iterdir())
    [item] = items(far, "description-hash")
    assert (item["subject"], item["authority"], item["severity"]) == (
        "UTDV2/UTSHOP", "UTDV2", "warning")

    later = description(far, "sha384")
    follow(far, item, later)
    assert items(far, "description-hash") == [] and shop.renews_with("sha256", shop.first)
    request = far.run("dv", "renew", "UTDV2", "-o", "-").raw
    far.run("dv", "install", "UTDV2", "-", stdin=pki.issue(request, "UTCVCA").encoded)
    assert shop.renews_with("sha384", later)


def test_the_server_waits_for_the_descriptions_but_not_too_long(timed, clock):
    timed.create()
    timed.add_holder("UTSHOP", "--description", description(timed, "sha256"), rights="read-dg4")
    timed.run("dv", "create", "UTDV2", "--parent", "UTCVCA", "--rights", "all", "--days", 80)
    timed.add_holder("UTLATE", "--description", description(timed, "sha256"), issuer="UTDV2")
    timed.run(*ROLLOVER, *SHA384)
    timed.serve()

    def keys():
        settle(timed)
        return [chr_under(timed, dv, "UTCVCA") for dv in ("UTDV", "UTDV2")]

    assert keys() == ["UTDV00001", "UTDV200001"]
    assert [item["kind"] for item in items(timed) if item["command"]] == ["description-hash"] * 2
    follow(timed, items(timed, "description-hash")[0], description(timed, "sha384"))
    clock.advance(days=1)
    assert keys() == ["UTDV00002", "UTDV200001"]
    clock.advance(days=72)
    assert keys()[1] == "UTDV200002"


def test_a_terminal_that_was_left_behind_is_critical(pki):
    shop = Shop(pki)
    pki.run(*ROLLOVER, *SHA384)
    assert "UTSHOP at UTDV: it gets no certificate" in pki.run("dv", "renew", "UTDV").err
    assert "signed with sha384" in pki.refuse("policy", shop.request("sha384"))
    [item] = items(pki)
    assert (item["kind"], item["severity"]) == ("description-hash", "critical")
    later = description(pki, "sha384")
    follow(pki, item, later)
    assert shop.renews_with("sha384", later) and items(pki) == []


def test_a_dv_under_two_hashes_has_a_description_for_each(pki):
    pki.run("cvca", "create", "UTCVCB", "--type", "at", "--rights", "all", "--days", 900, *SHA384)
    pki.run("dv", "add-parent", "UTDV", "--parent", "UTCVCB", "--rights", "all", "--days", 80)
    shop, other = Shop(pki), description(pki, "sha384")
    assert items(pki) == []
    pki.run("holder", "update", "UTSHOP", "--description", other)
    assert shop.renews_with("sha256", shop.first)
    request = cv.request("UTSHOPUT001", cv.Key("ecdsa-sha384"), "UTCVCB00001")
    assert pki.issue(shop.signer.authenticate(request)).extensions[DESCRIPTION][0x80] == (
        hashlib.sha384(other.read_bytes()).digest())


def test_every_cause_is_named_alike_by_the_dry_run_and_the_rollover(empty):
    pki = empty
    pki.create("--curve", "brainpoolP384r1")
    signer = RequestSigner("UTSIGNSRSC01", curve="brainpoolP384r1")
    pki.add_holder("UTOLD", rights="read-dg4")
    pki.issue(cv.request("UTOLD00001", cv.Key(curve="brainpoolP384r1")))
    pki.add_holder("UTFAR", issuer="UTCVCA", role="dv-domestic", rights="read-dg4")
    pki.issue(cv.request("UTFAR00001", cv.Key(curve="brainpoolP384r1")), "UTCVCA")
    assert stops(pki.run("--json", *ROLLOVER)) == set()
    pki.run("dv", "renew", "UTDV")
    pki.add_holder("UTAGE", rights="age-verification,read-dg4")
    pki.add_holder("UTMW", "--client", "eidas-middleware", rights="read-dg4")
    pki.add_holder("UTSIGNS", "--request-signer", pki.scratch("rsc", signer.pem), rights="read-dg4")
    pki.add_holder("UTFINE", rights="read-dg4")
    pki.add_holder("UTGONE", rights="age-verification")
    pki.run("holder", "suspend", "UTGONE")

    order = ("--json", *ROLLOVER, *SHA384, "--curve", "secp384r1", "--emergency", "drill",
             "--rights", "read-dg4", "--drop-rights")
    dry, real = pki.run(*order, "--dry-run"), pki.run(*order)
    assert stops(dry) == stops(real) == {
        ("UTCVCA", "UTFAR", "cut-off"), ("UTCVCA", "UTFAR", "terminals-elsewhere"),
        ("UTCVCA", "UTDV", "rights"), ("UTDV", "UTOLD", "cut-off"), ("UTDV", "UTAGE", "rights"),
        ("UTDV", "UTMW", "client"), ("UTDV", "UTSIGNS", "request-signer")}
    assert dry.err == real.err
    assert all(f"{name} at {issuer}: " in real.err for issuer, name, _ in stops(real))
    [item] = items(pki, "dv-unverifiable")
    assert item["severity"] == "warning" and "UTMW can install no" in item["message"]


def test_the_second_operator_reads_whom_it_stops(pki):
    Shop(pki)
    for name in ("ann", "bob"):
        pki.run("operator", "add", name, "--role", "administrator", "--account", name,
                env={"SUDO_USER": "ann"})
    ann, bob = ({"env": {"SUDO_USER": name}} for name in ("ann", "bob"))
    pki.run("two-person", "on", **ann)
    pki.refused("proposed", *ROLLOVER, *SHA384, **ann)
    [proposal] = pki.run("--json", "proposal", "list", **bob).rows
    assert "UTSHOP at UTDV: it gets no certificate" in proposal["content"]
    pki.run("proposal", "approve", proposal["id"], **bob)
    assert "UTSHOP at UTDV" in pki.run(*ROLLOVER, *SHA384, **ann).err


def test_an_end_of_trust_names_terminals_and_readers(empty, install):
    empty.run("cvca", "create", "UTCVCA", "--type", "is", "--rights", "all", "--days", 900)
    empty.run(*ROLLOVER)
    dv, centre = install("dv"), install("centre")
    remote_dv(empty, dv)
    dv.add_holder("UTGATE", issuer="UTDV2")
    trust(centre, sorted(empty.chain_directory("UTCVCA").iterdir()))
    centre.run("terminal", "create", "UTGATE", "--parent", "UTCVCA")
    centre.run("terminal", "install", "UTGATE", dv.chain_directory("UTDV2"))
    request = centre.run("terminal", "renew", "UTGATE", "-o", "-").raw
    centre.run("terminal", "install", "UTGATE", "-", stdin=dv.issue(request, "UTDV2").encoded)
    centre.run("reader", "add", "lane-1", "--terminal", "UTGATE", "-o", centre.scratch("reader"))

    remove = ("trust", "remove", "UTCVCA", "--key", "UTCVCA00002")
    assert "UTGATE at UTDV2: its chain goes back to UTCVCA00002" in dv.run(*remove).err
    assert "which stops its readers lane-1" in centre.run(*remove).err
