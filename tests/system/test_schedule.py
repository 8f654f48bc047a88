"""The timeline, what needs attention, and the webhook."""
import http.server
import json
import threading

import pytest

import ri
import x509
from harness import free_port, wait_for
from states import remote_dv, trust
from upkeep import run_job


def concerns(pki):
    result = pki.run("--json", "status", "--check", status=None)
    assert result.status == (1 if result.rows else 0), result.err
    return {(row["kind"], row["subject"]): row["severity"] for row in result.rows}


def kinds(pki):
    return {kind: severity for (kind, _), severity in concerns(pki).items()}


def test_timeline(timed, clock):
    timed.create()
    clock.set("2031-05-01 12:00:00")
    timed.run("dv", "renew", "UTDV")
    clock.set("2031-07-25 12:00:00")
    timed.run("dv", "renew", "UTDV")
    clock.set("2031-10-14 12:00:00")
    columns = ("chr", "from", "until", "distribution_days", "next")
    assert [tuple(row[name] for name in columns) for row in timed.rows("schedule")] == [
        ("UTCVCA00001", "2031-03-10", "2033-12-03", None, "2033-01-04"),
        ("UTDV00001", "2031-03-10", "2031-05-28", None, None),
        ("UTDV00002", "2031-05-01", "2031-07-19", 27, None),
        (None, "2031-07-20", "2031-07-24", None, None),
        ("UTDV00003", "2031-07-25", "2031-10-12", None, "2031-09-12"),
        (None, "2031-10-13", "2031-10-14", None, None)]
    drawing = timed.run("schedule").out
    assert "27 days to distribute" in drawing and drawing.count("GAP") == 2
    assert "#=" in drawing and " ! " in drawing
    assert [row["chr"] for row in timed.rows("schedule", "--since", "2040-01-01")] == [
        "UTCVCA00001", "UTDV00003", None]


def test_a_cvca_elsewhere_and_a_dv_that_waits(pki, install):
    pki.run("cvca", "rollover", "UTCVCA")
    far = install("far")
    trust(far, sorted(pki.chain_directory("UTCVCA").iterdir()))
    far.run("dv", "create", "UTDV2", "--parent", "UTCVCA", "-o", "-")
    assert [(row["chr"], row["remote"]) for row in far.rows("schedule")] == [
        ("UTCVCA00001", True), ("UTCVCA00002", True), (None, False)]
    assert concerns(far) == {("dv-uncertified", "UTCVCA/UTDV2"): "critical"}


def test_a_dv_from_due_to_expired(timed, clock):
    timed.create()
    for day, expected in [("04-28", {}), ("04-29", {"dv-due": "warning"}),
                          ("05-22", {"dv-due": "critical"}), ("05-28", {"dv-due": "critical"}),
                          ("05-29", {"dv-expired": "critical"})]:
        clock.set(f"2031-{day} 12:00:00")
        assert kinds(timed) == expected, day
    assert "UTDV00001 expired on 2031-05-28" in timed.run("status").out
    assert [row["name"] for row in timed.rows("status")] == ["UTCVCA", "UTDV"]
    timed.refused("attention", "status", "--check")


def test_a_cvca_is_reminded_before_it_cuts_a_dv_short(timed, clock):
    timed.run("cvca", "create", "UTCVCA", "--type", "at", "--rights", "all", "--days", 200)
    clock.advance(days=108)
    timed.run("dv", "create", "UTDV", "--parent", "UTCVCA", "--rights", "all", "--days", 90)
    assert kinds(timed) == {}
    clock.advance(days=1)
    assert kinds(timed) == {"cvca-due": "warning"}
    timed.run("cvca", "rollover", "UTCVCA")
    assert kinds(timed) == {"dv-behind": "warning"}
    timed.run("dv", "renew", "UTDV")
    assert kinds(timed) == {}
    clock.advance(days=200)
    assert kinds(timed)["cvca-expired"] == "critical"


def test_tls_certificates(timed, install, clock):
    timed.create()
    far = install("far", clock)
    remote_dv(timed, far)
    client = x509.foreign_credentials(timed.scratch("client"), last=35, now=clock.now)
    (client / "ca.pem").write_bytes((timed.directory / "tls/ca.pem").read_bytes())
    timed.add_holder("UTTERM", "--tls-cert", client / "client.pem")
    far.run("dv", "connect", "UTDV2", "--url", f"https://127.0.0.1:{free_port()}/UTCVCA",
            "--credentials", client)
    assert kinds(timed) == kinds(far) == {}
    clock.advance(days=6)
    assert (kinds(timed), kinds(far)) == ({"tls-client": "warning"}, {"tls-peer": "warning"})
    timed.run("holder", "suspend", "UTTERM")
    assert kinds(timed) == {}
    clock.advance(days=530)
    assert kinds(timed)["tls-server"] == "critical"
    timed.run("tls", "renew")
    assert "tls-server" not in kinds(timed)


def test_only_an_outside_list_signer_needs_attention(timed, clock):
    timed.create()
    office = ri.Office(timed).init()
    timed.run("list-signer", "renew", "UTCVCA")
    key, root = timed.scratch("ca.key"), timed.scratch("ca.pem")
    ri.openssl("req", "-x509", "-newkey", "rsa:2048", "-nodes", "-keyout", key, "-out", root,
               "-subj", "/CN=Outside", "-days", 7000)
    issued = ri.openssl("x509", "-req", "-CA", root, "-CAkey", key, "-days", 9000, "-set_serial", 2,
                        stdin=office.written("list-signer", "request", "UTDV"))
    timed.run("list-signer", "install", "UTDV", "-", root, stdin=issued)
    assert kinds(timed) == {}
    clock.advance(days=9000)
    assert [name for kind, name in concerns(timed) if kind == "list-signer"] == ["UTDV"]


@pytest.fixture
def webhook(timed):
    class Handler(http.server.BaseHTTPRequestHandler):
        def do_POST(self):
            body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
            if mock.status == 204 and self.headers["Content-Type"] == "application/json":
                mock.calls.append([(item["kind"], item["severity"]) for item in body["items"]])
            self.send_response(mock.status)
            self.end_headers()

    with http.server.HTTPServer(("127.0.0.1", 0), Handler) as mock:
        mock.calls, mock.status = [], 204
        timed.configure("schedule", lead_days=0,
                        webhook=f"http://127.0.0.1:{mock.server_port}/secret")
        threading.Thread(target=mock.serve_forever, daemon=True).start()
        yield mock
        mock.shutdown()


def test_webhook_hears_news_once_and_a_reminder_each_day(timed, clock, webhook):
    timed.create()
    timed.serve()
    timed.port = None
    timed.serve()

    def heard(moment):
        clock.set(f"2031-{moment}:00:00")
        assert run_job(timed, "notify") is None
        calls, webhook.calls = webhook.calls, []
        return calls

    assert heard("03-11 12") == []
    assert heard("05-20 20") == [[("dv-due", "warning")]]
    assert heard("05-21 19") == []
    assert heard("05-21 21") == [[("dv-due", "warning")]]
    assert heard("05-22 01") == [[("dv-due", "critical")]]
    timed.run("dv", "renew", "UTDV")
    assert heard("05-22 02") == []
    assert timed.sql("SELECT * FROM notice") == []


def test_webhook_is_retried_after_a_restart(timed, clock, webhook):
    timed.create()
    clock.advance(days=100)
    webhook.status = 500
    server = timed.serve()
    assert "500" in run_job(timed, "notify")
    assert ("job-failing", "notify") in concerns(timed)
    server.stop()
    webhook.status = 204
    clock.advance(seconds=300)
    timed.serve()
    wait_for(lambda: ("job-failing", "notify") not in concerns(timed), "the retry")
    assert webhook.calls == [[("dv-expired", "critical")]]


def test_the_webhooks_address_is_not_shown(timed, clock):
    timed.create()
    timed.configure("schedule", lead_days=0, webhook=f"http://127.0.0.1:{free_port()}/secret")
    clock.advance(days=100)
    server = timed.serve()
    assert "not reached: " in run_job(timed, "notify")
    assert "secret" not in timed.run("status").out + server.log
