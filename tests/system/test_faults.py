"""A server outlives the faults of its token, its disk, its peers and its clock."""
import concurrent.futures
import contextlib
import errno
import os
import socket
import subprocess

import psycopg2
import pytest
import requests

import cv
from harness import Installation, wait_for
from ri import Office
from soap import enrolled_client, envelope
from token_faults import Faults
from upkeep import run_job

TRY_AGAIN = "failure_internal_error"


def first_request(name="UTTERM"):
    return cv.request(f"{name}00001", cv.Key())


def answer(client, request):
    with contextlib.suppress(requests.ConnectionError):
        return client.request(request).code


def test_token_that_is_removed_and_comes_back(pki):
    faults = Faults(pki)
    pki.serve()
    client, request = enrolled_client(pki), first_request()
    with faults.during("removed"):
        assert [client.request(request).code for _ in range(3)] == 3 * [TRY_AGAIN]
        assert client.get().certificates
        pki.refuse("token", request, status=3)
    cv.verify_chain([*pki.chain(), client.request(request).certificates[0]])


@pytest.mark.threads
def test_server_starts_anew_when_a_call_never_returns(pki):
    faults = Faults(pki)
    client, request = enrolled_client(pki), first_request()
    pki.configure("token", timeout_seconds=2)
    server = pki.serve()
    with faults.during("hang-for-good"), concurrent.futures.ThreadPoolExecutor() as pool:
        pending = pool.submit(answer, client, request)
        wait_for(lambda: faults.count("sign"), "the signature")
        with faults.during("removed"):
            assert pending.result() is None
            wait_for(lambda: "waiting: no token" in server.log, "the wait for the token")
    assert "has not answered a call for 2 seconds" in server.log
    wait_for(lambda: answer(client, request) == "ok_cert_available", "the certificate")
    assert server.process.poll() is None
    assert pki.sql("SELECT state FROM certificate WHERE kind = 'terminal'") == [("issued",)]


def test_command_and_stop_do_not_wait_for_such_a_call(pki):
    faults = Faults(pki)
    client, request = enrolled_client(pki), first_request()
    pki.configure("token", timeout_seconds=2)
    server = pki.serve()
    with faults.during("hang-for-good"), concurrent.futures.ThreadPoolExecutor() as pool:
        pool.submit(answer, client, request)
        wait_for(lambda: faults.count("sign"), "the signature")
        server.process.terminate()
        assert "has not answered" in pki.refused("token", "doctor", status=3)
        assert server.process.wait(60) == 3


@pytest.mark.threads
def test_threads_try_a_refused_pin_once(pki):
    faults = Faults(pki)
    clients = {name: enrolled_client(pki, name) for name in ("UTA", "UTB", "UTC", "UTD", "UTE")}
    pki.serve()
    logins = faults.count("login")
    faults.turn_on("refuse-pin")
    faults.turn_on("drop-sessions")
    with concurrent.futures.ThreadPoolExecutor(len(clients)) as pool:
        for _ in range(2):
            codes = list(pool.map(lambda name: clients[name].get().code and answer(
                clients[name], first_request(name)), clients))
    assert "ok_cert_available" not in codes and faults.count("login") == logins + 1
    pki.servers[0].stop()
    pki.refused("pin", "serve", "--wait", status=3)
    assert faults.count("login") == logins + 2


@pytest.fixture
def small_disk(pki, tmp_path):
    disk = tmp_path / "disk"
    disk.mkdir()
    if subprocess.run(["mount", "-t", "tmpfs", "-o", "size=100m", "none", disk]).returncode != 0:
        pytest.skip("needs the right to mount a file system")
    yield disk
    pki.close()
    subprocess.run(["umount", disk], check=True)


def test_database_out_of_space(pki, small_disk):
    client, request = enrolled_client(pki), first_request()
    pki.run("db", "stop")
    subprocess.run(["cp", "--archive", pki.directory / "db", small_disk], check=True)
    pki.configure("database", embedded=small_disk / "db")
    pki.serve()
    assert client.get().certificates

    with pytest.raises(OSError, match=os.strerror(errno.ENOSPC)):
        (small_disk / "ballast").write_bytes(bytes(100 << 20))
    # With no room for the next segment of its log, PostgreSQL ends and cannot start.
    with pytest.raises(psycopg2.OperationalError):
        for _ in range(10):
            Installation(small_disk).sql("SELECT pg_logical_emit_message(true, '', ''),"
                                         " pg_switch_wal()", user="postgres")
    wait_for(lambda: not (small_disk / "db/data/postmaster.pid").exists(), "its end")
    assert client.request(request).code == TRY_AGAIN

    (small_disk / "ballast").unlink()
    wait_for(lambda: client.request(request).code == "ok_cert_available", "the certificate")
    pki.run("audit", "verify")


def test_job_is_free_again_after_its_failure_could_not_be_recorded(pki):
    pki.serve()
    run_job(pki, "retire-keys")
    pki.sql("ALTER TABLE job ADD CONSTRAINT no_room CHECK (owner IS NOT NULL OR generation < 9);"
            "UPDATE job SET run_at = now(), generation = 9, owner = 1 WHERE kind = 'retire-keys'",
            user="postgres")
    wait_for(lambda: "no_room" in pki.servers[0].log, "the failure")
    pki.sql("ALTER TABLE job DROP CONSTRAINT no_room", user="postgres")
    assert run_job(pki, "retire-keys") is None


NONSENSE = [b"", b"\xff\xfe\x00", b"<html>Gateway", b"<a xmlns='uri:eacBT/1.4'/>",
            envelope("other", ""), envelope("sendCertificatesResponse", "")]


def test_peer_that_hangs_or_answers_nonsense(pki, mock):
    answers = iter(NONSENSE)
    identity = pki.directory / "tls/server.pem", pki.directory / "tls/server.key"
    odd = mock(lambda path, body: (200, next(answers, b"")), identity, pki.directory / "tls/ca.pem")
    with socket.create_server(("127.0.0.1", 0)) as silent:
        for name, url in (("UTHANG", f"https://127.0.0.1:{silent.getsockname()[1]}/"),
                          ("UTODD", odd.url)):
            pki.add_holder(name)
            pki.run("holder", "callback", name, "--url", url, "--ca", pki.directory / "tls/ca.pem")
        pki.run("dv", "renew", "UTDV")
        server = pki.serve()
        client = enrolled_client(pki)
        for count in range(1, len(NONSENSE) + 1):
            wait_for(lambda: len(odd.calls) >= count
                     or pki.sql("UPDATE job SET run_at = now() WHERE failures > 0"), "a call")
        assert client.request(first_request()).certificates
        assert run_job(pki, "retire-keys") is None
        assert [row["state"] for row in pki.rows("outbox", "list")] == 2 * ["pending"]
        server.stop()


def test_clock_that_jumps_ahead_with_the_databases(timed, clock):
    timed.configure("schedule", max_clock_jump=None)
    timed.create()
    office = Office(timed).init()
    client, request = enrolled_client(timed), first_request()
    timed.serve()
    today = clock.today
    clock.advance(days=70)
    assert client.request(request).code == TRY_AGAIN
    assert "jumped 60480" in run_job(timed, "renew").replace("60479", "60480")
    timed.refused("clock", "cvca", "rollover", "UTCVCA")
    timed.refused("clock", "list-signer", "renew", "UTDV")
    timed.refused("clock", "revocation", "add", "UTCVCA", "--key", office.key.chip_key(5).hex())
    timed.refused("clock", "blocklist", "export", "UTCVCA", "-o", timed.scratch("list"))
    assert "clock" in [row["kind"] for row in timed.run("--json", "status", "--check",
                                                        status=1).rows]
    clock.advance(days=-70)
    assert client.request(request).certificates[0].effective == today
    assert timed.sql("SELECT DISTINCT effective FROM certificate") == [(today,)]

    clock.advance(days=2)
    timed.refused("clock", "dv", "renew", "UTDV")
    timed.run("clock", "accept")
    assert timed.last_event()["action"] == "clock.accept"
    timed.run("dv", "renew", "UTDV")
    assert timed.chain()[-1].effective == clock.today


def test_running_server_signs_nothing_on_a_newer_schema(pki):
    pki.serve()
    client = enrolled_client(pki)
    pki.sql("INSERT INTO schema_migration VALUES (999, 'future')")
    assert client.request(first_request()).code == TRY_AGAIN
    assert "newer cvpki" in pki.servers[0].log
