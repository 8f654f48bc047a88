"""The embedded token and cluster survive what happens to them in daily use."""
import concurrent.futures
import os
import signal
import subprocess
import time

import pytest

import cv
from harness import BINARY, ENVIRONMENT, wait_for
from soap import enrolled_client


@pytest.mark.once
@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_interrupted_logins_lose_no_key(pki, how):
    started = time.monotonic()
    pki.run("doctor")
    whole = time.monotonic() - started
    for step in range(40):
        process = subprocess.Popen([BINARY, "doctor"], env={**ENVIRONMENT, **pki.env},
                                   stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        time.sleep(whole * step / 40)
        process.send_signal(how)
        process.wait()
    pki.run("doctor")


def test_token_file_that_was_cut_short_is_restored(pki):
    [file] = (pki.directory / "token/objects").glob("*/token.object")
    file.write_bytes(b"")
    pki.run("doctor")


def test_commands_at_the_same_time(empty):
    def create(number):
        empty.create(cvca=f"UTCA{number}", dv=f"UTDV{number}")

    with concurrent.futures.ThreadPoolExecutor(6) as pool:
        list(pool.map(create, range(6)))
    empty.run("doctor")


def test_server_restarts_a_cluster_that_crashed(pki):
    client = enrolled_client(pki)
    pki.serve()
    os.kill(int((pki.directory / "db/data/postmaster.pid").read_text().split()[0]), signal.SIGKILL)
    wait_for(lambda: "starting" in (pki.directory / "db/log").read_text().split("ready to", 1)[1],
             "the restart")
    request = cv.request("UTTERM00001", cv.Key())
    wait_for(lambda: client.request(request).code == "ok_cert_available", "the certificate")


def test_output_never_replaces_a_private_key(pki):
    pki.add_holder()
    key = pki.credentials() / "client.key"
    before = key.read_bytes()
    assert "private key" in pki.run("list-signer", "request", "UTDV", "-o", key, status=1).err
    assert key.read_bytes() == before
