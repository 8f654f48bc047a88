"""The advice on TLS with peers, nodes, restores, limited operators and two-person control."""
import datetime
import html
import pathlib
import shutil
import subprocess
import tempfile

import soap
import x509
from advice import follow, items
from harness import Installation, free_port
from restores import back_up
from test_attention import as_operator
from test_schedule import webhook  # noqa: F401
from test_tls import certificate, long_lived_dv, only, renews, tls_items, written


def test_peer_that_trusts_the_servers_certificate_is_told_before_its_renewal(timed, install, clock):
    far = install("far", clock)
    long_lived_dv(timed, far)
    own = timed.directory / "tls/server.pem"
    renewal = certificate(own).not_valid_after - datetime.timedelta(90)
    far.run("dv", "connect", "UTDV2", "--url", timed.url("/UTCVCA"), "--ca", own,
            "--credentials", timed.credentials("UTDV2", "UTCVCA"))
    assert tls_items(far) == []

    clock.set(renewal - datetime.timedelta(45))
    item = only(far, "tls-peer-ca")
    assert f"expires on {renewal.date()}" in item["message"] and renews(far)
    follow(far, item, timed.directory / "tls/ca.pem")
    assert items(far, "tls-peer-ca") == []
    clock.advance(days=50)
    timed.run("jobs", "run")
    assert certificate(own).not_valid_after > clock.now + datetime.timedelta(500) and renews(far)


def test_limited_operator_sees_and_renews_its_certificate_under_two_person_control(timed, clock):
    def self_signed():
        directory = timed.scratch("browser")
        directory.mkdir()
        subprocess.run(["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt",
                        "ec_paramgen_curve:P-256", "-subj", "/CN=otto", "-days", "540", "-noenc",
                        "-keyout", "client.key", "-out", "client.pem"],
                       cwd=directory, env={"PATH": "/usr/bin", **clock.env}, check=True)
        return directory

    def page(credentials):
        return html.unescape(soap.session_of(timed, credentials).get(url).text)

    def with_a_second(*command):
        timed.refused("proposed", *command, **ada)
        timed.run("proposal", "approve", only(timed, "proposal-waiting")["subject"], **ben)
        timed.run(*command, **ada)

    ada, ben, port = as_operator("ada"), as_operator("ben"), free_port()
    url = f"https://127.0.0.1:{port}"
    timed.configure("console", port=port)
    for name in "ada", "ben":
        timed.run("operator", "add", name, "--role", "administrator", "--account", name, **ada)
    old, other = (x509.foreign_credentials(timed.scratch("old"), last=20, now=clock.now)
                  for _ in range(2))
    for name, one in ("otto", old), ("ott", other):
        timed.run("operator", "add", name, "--role", "officer", "--authority", "UTDV",
                  "--tls-cert", one / "client.pem", **ada)
    timed.run("two-person", "on", **ada)
    timed.serve()
    shown = page(old)
    assert "the operator otto expires" in shown and "the operator ott expires" not in shown
    assert "Items that concern the whole installation: 1." in shown

    [item] = [one for one in items(timed, "tls-operator") if one["subject"] == "otto"]
    new = self_signed()
    with_a_second(*(new / "client.pem" if word == "FILE" else word for word in item["command"][1:]))
    clock.advance(days=8)
    assert "the old TLS certificate of the operator otto" in page(old)
    shown = page(new)
    assert "Needs attention" in shown and "the operator otto" not in shown
    assert [one["subject"] for one in tls_items(timed)] == ["ott"]

    timed.run("tls", "rollover", **ada)
    with_a_second("tls", "retire-ca")
    assert (timed.directory / "tls/ca.key").read_text().count("BEGIN") == 1


def test_giving_up_the_ca_names_whom_it_stops_and_is_not_quiet(timed, clock):
    timed.create()
    for name in "UTOLD", "UTNEW":
        timed.add_holder(name)
    for _ in range(2):
        timed.credentials("UTOLD")
    timed.run("operator", "add", "ada", "--role", "administrator")
    timed.run("operator", "credentials", "ada", "-o", timed.scratch("ada.p12"))
    timed.refused("not_found", "tls", "retire-ca", "--dry-run")
    timed.run("tls", "rollover")
    timed.credentials("UTNEW")

    stopped = ["the operator ada", "the holder UTOLD at UTDV"]
    assert timed.rows("tls", "retire-ca", "--dry-run") == [{"done": False, "stopped": stopped}]
    assert tls_items(timed) == []
    assert timed.rows("tls", "retire-ca") == [{"done": True, "stopped": stopped}]
    [item] = tls_items(timed)
    assert (item["kind"], item["severity"]) == ("tls-ca-old", "critical")
    assert written(follow(timed, item)).read_text() == (timed.directory / "tls/ca.pem").read_text()
    assert tls_items(timed) == []


def test_next_ca_is_asked_for_in_a_backup_and_on_every_node(timed, clock, restored, tmp_path,
                                                            webhook):  # noqa: F811
    apart = Installation(tmp_path / "apart", clock.env)
    timed.configure("schedule", backup_days=90)
    shutil.copytree(timed.directory / "tls", apart.directory / "tls")
    shutil.copy(timed.config, apart.directory)
    for part in "db", "token":
        (apart.directory / part).symlink_to(timed.directory / part)
    back_up(timed)
    timed.run("tls", "rollover")

    item = only(timed, "backup-due")
    assert "holds the new TLS CA," in item["message"]
    new = restored(written(follow(timed, item)), clock=clock)
    assert items(timed) == [] and [one["kind"] for one in items(new)] == ["on-hold"]
    assert (new.directory / "tls/ca.key").read_text().count("BEGIN") == 2

    # The node that has the files does not make the webhook forget the other's item.
    assert "tls rollover --again" in only(apart, "tls-ca")["message"]
    for node in apart, timed, apart:
        node.run("jobs", "run")
    assert webhook.calls == [[("tls-ca", "warning")]]

    for name in "ca.pem", "ca.key":
        shutil.copy(timed.directory / "tls" / name, apart.directory / "tls")
    assert items(apart) == []


def test_file_in_shared_memory_is_replaced_whole(empty):
    with tempfile.TemporaryDirectory(dir="/dev/shm") as directory:
        file = pathlib.Path(directory, "ca.pem")
        file.write_text("longer than a certificate\n" * 100)
        empty.run("tls", "export-ca", "-o", file)
        assert file.read_text() == (empty.directory / "tls/ca.pem").read_text()
