"""Metrics, liveness, readiness, the alert rules and the request log."""
import concurrent.futures
import datetime
import os
import re
import signal
import subprocess
import time

import pytest

import cv
from harness import ROOT, wait_for
from monitor import Monitor
from soap import Client, enrolled_client, request_message
from token_faults import Faults

RULES = ROOT / "deploy/prometheus"
READY = "database: ok\ntoken: ok\nworkers: ok\n"


def promtool(*arguments, stdin=None):
    done = subprocess.run(["promtool", *arguments], input=stdin, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


def initial(name="UTTERM"):
    return cv.request(name + "00001", cv.Key())


def test_promtool_accepts_the_rules():
    promtool("check", "rules", RULES / "alerts.yml")
    promtool("test", "rules", RULES / "alerts_test.yml")


def test_gauges(office):
    pki = office.installation
    office.sector()
    office.revoke([5, 6, 7])
    office.build()
    pki.sql("UPDATE sector SET name = %s, first_version = first_version - 5000000", 'a"b\\c\nü')
    pki.sql("UPDATE list_version SET version = version - 5000000")
    pki.sql("INSERT INTO job (kind, subject, part, priority, run_at, failures)"
            " SELECT 'later', n, 0, 0, now() + interval '1 hour', n FROM generate_series(0, 2) n")
    pki.sql("INSERT INTO request (authority_id, chr, fingerprint, encoded, stage, client)"
            " SELECT (SELECT min(id) FROM authority), n, '', '', stage, '' FROM"
            " unnest('{waiting,waiting,forwarded,issued}'::text[]) WITH ORDINALITY s(stage, n)")
    monitor = Monitor(pki)
    text = monitor.get("/metrics")[1]
    promtool("check", "metrics", stdin=text)
    assert set(re.findall(r"cvpki_\w+", (RULES / "alerts.yml").read_text())) <= set(
        re.findall(r"cvpki_\w+", text))

    found = monitor.metrics()
    today = datetime.datetime.now(datetime.timezone.utc).replace(hour=0, minute=0, second=0)
    for name, kind, days in ("UTCVCA", "cvca", 1000), ("UTDV", "dv", 80):
        labels = f'{{authority="{name}",cvca="UTCVCA",kind="{kind}"}}'
        assert found["authority_expiry_seconds" + labels] == pytest.approx(
            today.timestamp() + days * 86400 - time.time(), abs=30)
    sector = r'{kind="sector",list="a\"b\\c\nü"}'
    for labels in '{kind="cvca",list="UTCVCA"}', sector:
        assert 5000 <= found["list_age_seconds" + labels] < 5100
        assert (found["list_entries" + labels], found["list_lag_seconds" + labels]) == (3, 0)
    assert [found[f'queue_depth{{queue="{queue}"}}']
            for queue in ("waiting", "forwarded", "proposed")] == [2, 1, 0]
    assert (found['jobs_due{kind="later"}'], found['jobs_failing{kind="later"}']) == (0, 2)

    pki.sql("INSERT INTO list_version SELECT list_id, max(version) + 1000000, 4, 4"
            " FROM list_version GROUP BY list_id")
    found = monitor.metrics()
    assert 4000 <= found["list_lag_seconds" + sector] < 4100
    assert found["list_entries" + sector] == 3


def test_requests_are_counted_and_logged(pki):
    client = enrolled_client(pki)
    monitor = Monitor(pki)
    before = monitor.metrics()
    issued = client.post(request_message(initial()))
    actor = next(event["actor"] for event in pki.rows("audit", "list")
                 if event["actor"].startswith("tls:"))
    for _ in range(2):
        assert client.post(b"<").status_code == 500
    after = monitor.metrics()
    assert after['requests_total{operation="requestCertificateRequest",'
                 'code="ok_cert_available",status="200"}'] == 1
    assert after['outcomes_total{outcome="syntax"}'] == 2
    assert after["request_duration_seconds_count"] == 3
    for name in ('outcomes_total{outcome="ok"}', "token_duration_seconds_sum",
                 "database_duration_seconds_sum"):
        assert after[name] > before[name]

    line = monitor.line(issued)
    assert 0 < line.pop("duration_us") <= issued.elapsed.total_seconds() * 1e6
    logged = datetime.datetime.strptime(line.pop("time"), "%Y-%m-%dT%H:%M:%S%z")
    assert logged.timestamp() == pytest.approx(time.time(), abs=60)
    assert line == {
        "id": issued.headers["X-Request-Id"], "peer": "127.0.0.1", "method": "POST",
        "path": "/UTDV/ta", "status": 200, "caller": actor, "detail": None,
        "operation": "requestCertificateRequest", "code": "ok_cert_available"}
    odd = client.session.get(pki.url("/a%0a%22%ff/ta"), headers={"X-Request-Id": "mine"})
    assert re.fullmatch("[0-9A-F]{20}", odd.headers["X-Request-Id"])
    assert monitor.line(odd)["path"] == '/a\n"\ufffd/ta'
    assert client.session.get(pki.url("/metrics")).status_code == 404
    assert monitor.get("/UTDV/ta?wsdl")[0] == 404


def test_audit_event_shares_the_id(pki):
    client = enrolled_client(pki)
    monitor = Monitor(pki)
    line = monitor.line(client.post(request_message(initial())))
    assert {event["request_id"] for event in pki.rows("audit", "list")
            if event["actor"] == line["caller"]} == {line["id"]}


def test_database_that_hangs_or_stops(pki):
    monitor = Monitor(pki)
    assert monitor.get("/readyz") == (200, READY)
    postmaster = int(next((pki.directory / "db").rglob("postmaster.pid")).read_text().split()[0])
    backends = pki.sql("SELECT pid FROM pg_stat_activity WHERE application_name = 'cvpki'")
    frozen = [postmaster] + [pid for pid, in backends]
    try:
        for pid in frozen:
            os.kill(pid, signal.SIGSTOP)
        assert monitor.get("/readyz") == (503, READY.replace("ok", "no answer", 1))
        assert monitor.get("/healthz") == (200, "ok\n")
    finally:
        for pid in frozen:
            os.kill(pid, signal.SIGCONT)
    wait_for(lambda: monitor.get("/readyz") == (200, READY), "the database")

    pki.run("db", "stop")
    assert monitor.get("/readyz") == (503, READY.replace("ok", "down", 1))
    found = monitor.metrics()
    assert [found[f'up{{component="{name}"}}']
            for name in ("database", "gauges", "token")] == [0, 0, 1]
    assert not any(name.startswith("authority") for name in found)


def test_refused_pin_is_not_tried_again(pki):
    faults = Faults(pki)
    client = enrolled_client(pki)
    monitor = Monitor(pki)
    logins = faults.count("login")
    faults.turn_on("refuse-pin")
    faults.turn_on("log-out")
    assert client.request(initial()).code == "failure_internal_error"
    for _ in range(3):
        assert monitor.get("/readyz") == (503, READY.replace("token: ok", "token: PIN refused"))
    assert monitor.metrics()['up{component="token"}'] == 0
    assert faults.count("login") == logins + 1


def test_workers_that_hang(pki):
    faults = Faults(pki)
    pki.configure("server", workers=1)
    pki.add_holder("UTTERM", "--initial", "auto")
    credentials = pki.credentials()
    monitor = Monitor(pki)
    with concurrent.futures.ThreadPoolExecutor() as pool, faults.during("hang"):
        pool.submit(Client(pki, credentials).request, initial())
        wait_for(lambda: faults.count("sign"), "the signature")
        pool.submit(Client(pki, credentials).get)
        wait_for(lambda: monitor.metrics()['requests_in_hand{state="waiting"}'] == 1, "a queue")
        time.sleep(10)
        assert monitor.get("/readyz") == (503, READY.replace("workers: ok", "workers: no answer"))
        monitor.server.process.send_signal(signal.SIGTERM)
        wait_for(lambda: "stopping" in monitor.server.log, "the stop")
        assert monitor.get("/healthz") == (200, "ok\n")
        assert monitor.get("/readyz") == (503, "the server is stopping; try again\n")
    assert monitor.server.process.wait(timeout=60) == 0
