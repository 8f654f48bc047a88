"""TLS certificates are named before they end, and replaced without cutting a client off."""
import contextlib
import datetime
import shutil
import subprocess

import pytest
from cryptography import x509 as pkix
from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.serialization import Encoding, pkcs12

import soap
import x509
from advice import follow, holdings, items
from containers import store_credentials
from harness import Installation, free_port, wait_for
from states import connect, remote_dv, trust


def tls_items(pki):
    return [item for item in items(pki) if item["kind"].startswith(("tls-", "check-"))]


def only(pki, kind):
    [item] = items(pki, kind)
    return item


def written(directory):
    [path] = directory.iterdir()
    return path


def certificate(path):
    return pkix.load_pem_x509_certificate(path.read_bytes())


def fingerprint(path):
    return certificate(path).fingerprint(hashes.SHA256()).hex().upper()


def handshake(port, clock, anchors):
    """The certificate that the server shows, or None if OpenSSL refuses it at the clock's time."""
    moment = int(clock.now.replace(tzinfo=datetime.timezone.utc).timestamp())
    done = subprocess.run(
        ["openssl", "s_client", "-connect", f"127.0.0.1:{port}", "-CAfile", anchors,
         "-no-CApath", "-no-CAstore", "-attime", str(moment), "-verify_return_error"],
        stdin=subprocess.DEVNULL, capture_output=True, timeout=60)
    if b"BEGIN CERTIFICATE" not in done.stdout or b"verify error" in done.stderr:
        return None
    return pkix.load_pem_x509_certificate(done.stdout)


def may_call(gate, credentials):
    """Whether a reader is known. The dialect 1.1 has no code for a caller without the right."""
    message = soap.envelope("GetCertificateChain", '<keyCAR xmlns="">VVRDVkNBMDAwMDE=</keyCAR>',
                            "uri:EAC-PKI-TermContr-Protocol/1.1")
    reply = soap.Client(gate, credentials, "UTGATE").post(message)
    return "failure_CAR_unknown" in reply.text


def test_reader_is_renewed_with_an_overlap_round_after_round(timed, install, clock):
    timed.create(kind="is")
    gate = install("gate", clock)
    trust(gate, sorted(timed.chain_directory("UTCVCA").iterdir()))
    gate.run("terminal", "create", "UTGATE", "--parent", "UTCVCA")
    old, here = gate.scratch("lane"), gate.scratch("advised")
    here.mkdir()
    gate.run("reader", "add", "lane/1", "--terminal", "UTGATE", "-o", old)
    gate.serve()
    clock.advance(days=475)
    assert items(gate, "tls-reader") == []

    for days_left, severity in ((50, "warning"), (5, "critical")):
        clock.set(certificate(old / "client.pem").not_valid_after - datetime.timedelta(days_left))
        item = only(gate, "tls-reader")
        assert (item["severity"], item["authority"], item["subject"]) == (
            severity, "UTGATE", "UTGATE/lane/1")
        before = set(here.iterdir())
        gate.run(*item["command"][1:], cwd=here)
        [new] = set(here.iterdir()) - before
        assert items(gate, "tls-reader") == items(gate, "tls-unused") == []
        assert gate.rows("reader", "list")[0]["next_expiry"] == str(
            certificate(new / "client.pem").not_valid_after.date())
        assert may_call(gate, old)
        if days_left == 50:
            clock.advance(days=25)
            assert only(gate, "tls-unused")["authority"] == "UTGATE"
        assert may_call(gate, new) and not may_call(gate, old)
        assert items(gate, "tls-unused") == []
        old = new

    spare = gate.scratch("spare")
    gate.run("reader", "renew", "lane/1", "--terminal", "UTGATE", "-o", spare)
    gate.run("reader", "add", "lane/1", "--terminal", "UTGATE", "-o", gate.scratch("replaced"))
    assert not may_call(gate, old) and not may_call(gate, spare)
    gate.refused("not_found", "reader", "renew", "x", "--terminal", "UTGATE", "-o",
                 gate.scratch("x"))


def test_operator_and_holder_are_renewed_with_an_overlap(timed, clock):
    def unpack(row, directory):
        key, cert, _ = pkcs12.load_key_and_certificates((directory / row["file"]).read_bytes(),
                                                        row["password"].encode())
        return store_credentials(timed.scratch("browser"), cert.public_bytes(Encoding.DER), key)

    def console(credentials):
        return soap.session_of(timed, credentials).get(f"https://127.0.0.1:{port}").status_code

    port, here = free_port(), timed.directory.parent
    timed.run("cvca", "create", "UTCVCA", "--type", "at", "--rights", "all", "--days", 3000)
    timed.run("dv", "create", "UTDV", "--parent", "UTCVCA", "--rights", "all", "--days", 1500)
    timed.add_holder()
    client = timed.credentials()
    timed.configure("console", port=port)
    timed.run("operator", "add", "ada", "--role", "administrator")
    browser = unpack(timed.rows("operator", "credentials", "ada", "-o", here / "ada.p12")[0], here)
    timed.serve()
    clock.advance(days=490)

    item = only(timed, "tls-operator")
    renewed = unpack(timed.run("--json", *item["command"][1:], cwd=here).json, here)
    assert items(timed, "tls-operator") == []
    assert [console(one) for one in (browser, renewed, browser)] == [200, 200, 403]

    item = only(timed, "tls-client")
    assert item["authority"] == "UTDV"
    successor = written(follow(timed, item))
    assert items(timed, "tls-client") == items(timed, "tls-unused") == []
    assert [soap.Client(timed, one).get().code for one in (client, successor, client)] == [
        "ok_cert_available", "ok_cert_available", "failure_other_error"]

    # A second client that was bound without naming the one it replaces leaves only a reminder.
    clock.advance(days=470)
    timed.credentials()
    clock.advance(days=45)
    assert items(timed, "tls-client") == [] and only(timed, "tls-unused")["authority"] == "UTDV"
    timed.run("holder", "update", "UTTERM", "--unbind", successor / "client.pem")
    timed.run("operator", "update", "ada", "--tls-cert", "none")
    assert items(timed, "tls-unused") == items(timed, "tls-operator") == []
    assert console(renewed) == 403

    # What an operator has made stays bound when the old certificate is taken away early.
    [bound] = timed.rows("holder", "show", "UTTERM")[0]["tls_clients"]
    last = timed.scratch("last")
    timed.run("holder", "credentials", "UTTERM", "--replace", bound["fingerprint"], "-o", last)
    timed.run("holder", "update", "UTTERM", "--unbind", bound["fingerprint"])
    assert soap.Client(timed, last).get().code == "ok_cert_available"


def test_server_renews_and_reloads_by_itself(timed, clock):
    tls = timed.directory / "tls"
    timed.run("tls", "renew", "--host", "pki.example")
    server = timed.serve()

    def shown():
        return handshake(timed.port, clock, tls / "ca.pem")

    timed.run("tls", "renew")
    first = shown()
    assert first == certificate(tls / "server.pem")
    clock.advance(days=600)
    second = wait_for(shown, "the renewal")
    assert (second.not_valid_after - first.not_valid_after).days in (599, 600)
    assert second.extensions.get_extension_for_class(pkix.SubjectAlternativeName) == \
        first.extensions.get_extension_for_class(pkix.SubjectAlternativeName)
    wait_for(lambda: tls_items(timed) == [], "a quiet status")

    # One from elsewhere is taken up once both of its files are whole, and is only watched.
    outside = x509.foreign_credentials(timed.scratch("outside"), last=40, now=clock.now)
    text = (outside / "client.pem").read_text()
    for content in (text[:200], text):
        (tls / "server.pem").write_text(content)
        assert shown() == second
        assert only(timed, "tls-server")["command"] is None
    shutil.copy(outside / "client.key", tls / "server.key")
    assert handshake(timed.port, clock, outside / "client.pem")
    clock.advance(days=20)
    timed.run("jobs", "run")
    assert (tls / "server.pem").read_text() == text
    assert only(timed, "tls-server")["severity"] == "warning"
    timed.refused("policy", "tls", "renew")
    assert "cannot renew" not in server.log


def test_nodes_share_files_or_are_reported_to_each_other(timed, clock, tmp_path):
    def node(name, own_files):
        directory = tmp_path / name
        directory.mkdir()
        shutil.copy(timed.config, directory)
        for part in ("db", "token", "tls"):
            if part == "tls" and own_files:
                shutil.copytree(timed.directory / part, directory / part)
            else:
                (directory / part).symlink_to(timed.directory / part)
        one = Installation(directory, clock.env)
        stack.callback(one.serve().stop)
        return one

    anchors = timed.directory / "tls/ca.pem"
    with contextlib.ExitStack() as stack:
        timed.serve()
        sharing, apart = node("sharing", False), node("apart", True)
        clock.advance(days=600)
        shown = [wait_for(lambda: handshake(one.port, clock, anchors), "the renewal")
                 for one in (timed, sharing, apart)]
        assert shown[0] == shown[1] != shown[2]

        (apart.directory / "tls/ca.key").unlink()
        clock.advance(days=600)
        [item] = wait_for(lambda: [one for one in tls_items(timed)
                                   if one["subject"].endswith(f":{apart.port}")], "the report")
        assert (item["kind"], item["severity"]) == ("tls-server", "critical")
        for name in ("server.pem", "server.key"):
            shutil.copy(timed.directory / "tls" / name, apart.directory / "tls")
        wait_for(lambda: tls_items(timed) == [], "a quiet status")

        shutil.copy(timed.directory / "tls/ca.key", apart.directory / "tls")
        timed.run("tls", "rollover")
        assert "another node" in apart.refused("exists", "tls", "rollover")


def test_ca_is_replaced_without_cutting_off_those_who_know_the_old_one(timed, clock):
    tls, old = timed.directory / "tls", timed.scratch("old.pem")
    shutil.copy(tls / "ca.pem", old)
    end = certificate(old).not_valid_after

    def go(days_left):
        clock.set(end - datetime.timedelta(days_left))
        timed.run("jobs", "run")

    go(1100)
    assert tls_items(timed) == []
    go(400)
    assert certificate(tls / "server.pem").not_valid_after == end
    follow(timed, only(timed, "tls-ca"))
    assert tls_items(timed) == []
    timed.refused("exists", "tls", "rollover")
    timed.serve()

    go(300)
    both = written(follow(timed, only(timed, "tls-ca-old")))
    new = timed.scratch("new.pem", both.read_bytes()[len(old.read_bytes()):])
    assert certificate(new).public_key().public_numbers() != \
        certificate(old).public_key().public_numbers()
    assert handshake(timed.port, clock, old) and handshake(timed.port, clock, both)
    go(1)
    assert all(handshake(timed.port, clock, anchors) for anchors in (old, both, new))
    wait_for(lambda: tls_items(timed) == [], "a quiet status")
    go(-1)
    assert [bool(handshake(timed.port, clock, one)) for one in (old, both, new)] == [
        False, True, True]
    assert (tls / "server.pem").read_text().count("BEGIN") == 1

    timed.run("tls", "rollover")
    timed.run("tls", "retire-ca")
    assert (tls / "ca.pem").read_text().count("BEGIN") == 1
    assert (tls / "ca.key").read_text().count("BEGIN") == 1
    assert handshake(timed.port, clock, tls / "ca.pem") and not handshake(timed.port, clock, new)


def test_expired_ca_signs_nothing_and_can_still_be_replaced(timed, clock):
    clock.set(certificate(timed.directory / "tls/ca.pem").not_valid_after + datetime.timedelta(9))
    assert "tls rollover" in timed.refused("issuer_expired", "tls", "renew")
    assert only(timed, "tls-server")["command"] is None
    follow(timed, only(timed, "tls-ca"))
    [item] = tls_items(timed)
    assert (item["kind"], item["severity"]) == ("tls-ca-old", "critical")
    follow(timed, item)
    assert tls_items(timed) == []


def renews(far):
    """Whether the DV gets a certificate from its CVCA."""
    return far.run("dv", "renew", "UTDV2", status=None).status == 0


def long_lived_dv(home, far):
    home.run("cvca", "create", "UTCVCA", "--type", "at", "--rights", "all", "--days", 3000)
    remote_dv(home, far, days=1500)
    home.serve()


@pytest.mark.parametrize("dialect", ["1.4", "1.1"])
def test_dv_that_shows_the_servers_certificate_is_not_cut_off(timed, install, clock, dialect):
    far = install("far", clock)
    long_lived_dv(timed, far)
    own = far.directory / "tls/server.pem"
    timed.run("holder", "update", "UTDV2", "--tls-cert", own)
    far.run("dv", "connect", "UTDV2", "--url", timed.url("/UTCVCA"), "--dialect", dialect,
            "--ca", timed.directory / "tls/ca.pem")
    first = fingerprint(own)
    assert first in far.run("tls", "renew").err
    assert renews(far)
    assert [row["subject"] for row in holdings(far, "tls-server-former")] == [first]

    # An issuer that exchanges the binding at once is shown the new certificate.
    timed.run("holder", "update", "UTDV2", "--unbind", first, "--tls-cert", own)
    assert renews(far)

    clock.advance(days=490)
    for one in (timed, far):
        one.run("jobs", "run")
    assert certificate(own).not_valid_after > clock.now + datetime.timedelta(500) and renews(far)
    credentials = written(follow(timed, only(timed, "tls-client")))
    item = only(far, "tls-peer")
    assert item["authority"] == "UTDV2"
    follow(far, item, credentials)
    assert renews(far)
    clock.advance(days=60)
    assert renews(far) and tls_items(far) == []
    wait_for(lambda: tls_items(timed) == [], "a quiet status")


def test_callbacks_outlast_a_pinned_certificate_and_the_ca(timed, install, clock):
    def announced():
        timed.run("cvca", "rollover", "UTCVCA", "--emergency", "a test")
        return wait_for(lambda: (last := timed.rows("outbox", "list")[0])["state"] != "pending"
                        and last, "the announcement")["state"]

    end = certificate(timed.directory / "tls/ca.pem").not_valid_after
    clock.set(end - datetime.timedelta(700))
    far = install("far", clock)
    timed.run("tls", "renew")
    long_lived_dv(timed, far)
    far.serve()
    own = timed.directory / "tls/server.pem"
    timed.run("holder", "callback", "UTDV2", "--url", far.url("/UTDV2/ta"),
              "--ca", far.directory / "tls/ca.pem")
    connect(timed, far, "UTDV2", "UTCVCA", "--callback", far.url("/UTDV2/ta"), "--caller", own)

    clock.advance(days=490)
    pinned = fingerprint(own)
    for one in (timed, far):
        one.run("jobs", "run", status=None)
        one.run("tls", "rollover")
    assert fingerprint(own) != pinned and announced() == "delivered"
    follow(far, only(far, "tls-peer-caller"), own)
    assert items(far, "tls-peer-caller") == []

    clock.advance(days=60)
    follow(timed, only(timed, "tls-callback-ca"), far.directory / "tls/ca.pem")
    follow(far, only(far, "tls-peer-ca"), timed.directory / "tls/ca.pem")
    assert items(timed, "tls-callback-ca") == items(far, "tls-peer-ca") == []
    assert announced() == "delivered"
    assert far.sql("SELECT callback_url FROM peer") == [(far.url("/UTDV2/ta"),)]


def test_callback_from_under_the_next_ca_is_known_by_the_old_one(timed, install, clock):
    clock.set(certificate(timed.directory / "tls/ca.pem").not_valid_after - datetime.timedelta(60))
    far = install("far", clock)
    old = timed.scratch("old.pem", (timed.directory / "tls/ca.pem").read_bytes())
    timed.run("tls", "rollover")
    long_lived_dv(timed, far)
    far.serve()
    timed.run("holder", "callback", "UTDV2", "--url", far.url("/UTDV2/ta"),
              "--ca", far.directory / "tls/ca.pem")
    connect(timed, far, "UTDV2", "UTCVCA", "--callback", far.url("/UTDV2/ta"), "--ca", old)
    timed.run("cvca", "rollover", "UTCVCA")
    wait_for(lambda: timed.rows("outbox", "list")[0]["state"] == "delivered", "the announcement")
    assert renews(far)


def test_spoc_chains_are_watched_and_reloaded(timed, clock):
    def install(name, *days):
        made = [x509.foreign_credentials(timed.scratch("spoc"), last=last, now=clock.now)
                for last in days]
        (spoc / f"{name}.pem").write_bytes(b"".join((one / "client.pem").read_bytes()
                                                    for one in made))
        shutil.copy(made[0] / "client.key", spoc / f"{name}.key")
        return made[0] / "client.pem"

    spoc, port = timed.directory / "spoc", free_port()
    spoc.mkdir()
    timed.create(kind="is")
    anchor = install("client", 300, 20)
    assert items(timed, "tls-spoc") == []
    timed.run("state", "add", "XA", "--cvca", "UTCVCA", "--url",
              f"https://127.0.0.1:{free_port()}/spoc", "--ca", anchor)
    assert only(timed, "tls-spoc")["subject"].endswith("spoc/client.pem")
    assert "wait until every other state has added it" in only(timed, "tls-spoc")["message"]

    install("client", 300)
    install("server", 20)
    timed.configure("spoc", port=port)
    timed.serve()
    assert only(timed, "tls-spoc")["subject"].endswith("spoc/server.pem")
    assert handshake(port, clock, install("server", 300))
    wait_for(lambda: items(timed, "tls-spoc") == [], "a quiet status")
