"""The limits of the listener. tests/bench/idle_connections.py measures their cost in time."""
import contextlib
import http.client
import socket

import pytest

import cv
from harness import wait_for
from lines import Line, crowd
from soap import Client, enrolled_client

pytestmark = pytest.mark.threads

HALF = b"POST /UTDV/ta HTTP/1.1\r\nHost: pki\r\nContent-Length: 1000\r\n\r\n<"
WSDL = b"GET /UTDV/ta?wsdl HTTP/1.1\r\nHost: pki\r\n\r\n"


def test_idle_and_slow_connections_hold_nothing(pki):
    pki.configure("server", workers=1, request_seconds=600)
    pki.serve()
    client = enrolled_client(pki)
    with crowd(client, 500) as lines:
        assert client.request(cv.request("UTTERM00001", cv.Key())).certificates
        assert not any(line.has_news() for line in lines)


def test_longest_waiting_connection_makes_way(pki):
    pki.configure("server", max_connections=3, request_seconds=600)
    server = pki.serve()
    client = enrolled_client(pki)
    with Line(client, HALF) as oldest, Line(client) as second, Line(client, HALF) as third:
        assert client.get().certificates
        assert oldest.reply() == (503, "the server has too many connections; try again\n")
        assert not second.has_news() and not third.has_news()
    assert "at the limit of 3 connections" in server.log


def test_request_has_to_arrive_in_time(pki):
    pki.configure("server", request_seconds=2)
    pki.serve()
    client = enrolled_client(pki)
    with (Line(client, WSDL) as kept, Line(client, HALF) as slow,
          socket.create_connection(("127.0.0.1", pki.port), 30) as silent):
        assert kept.reply()[0] == 200
        wait_for(lambda: slow.has_news() or slow.send(b" "), "the refusal", 30)
        assert slow.reply() == (408, "a request has to arrive within 2 seconds\n")
        assert silent.recv(1) == b""

        kept.send(WSDL)
        assert kept.reply()[0] == 200
        kept.send(HALF)
        assert kept.reply()[0] == 408


def test_rate_is_limited_for_each_client(pki):
    pki.configure("server", max_rate=1)
    pki.serve()
    greedy, other = enrolled_client(pki), enrolled_client(pki, "UTOTHER")
    replies = [greedy.session.get(greedy.url() + "?wsdl") for _ in range(10)]
    assert [reply.status_code for reply in replies[:2]] == [200, 200]
    refusal = next(reply for reply in replies if reply.status_code == 429)
    assert refusal.headers["Retry-After"] == "1" and "1 requests a second" in refusal.text
    assert other.get().certificates
    wait_for(lambda: greedy.session.get(greedy.url() + "?wsdl").ok, "the next second")


def test_long_headers(pki):
    pki.serve()
    with Line(enrolled_client(pki), WSDL[:-2] + b"Cookie: " + 17000 * b"a" + b"\r\n\r\n") as line:
        assert line.reply()[0] == 400


@pytest.mark.parametrize("expect", [b"", b"Expect: 100-continue\r\n"])
def test_huge_body_is_refused_before_it_is_sent(pki, expect):
    pki.serve()
    with Line(enrolled_client(pki), b"POST /UTDV/ta HTTP/1.1\r\nContent-Length: 104857600\r\n"
              + expect + b"\r\n<") as line:
        assert line.reply()[0] == 413


def test_unfinished_bodies_share_a_limit(pki):
    pki.configure("server", max_body=4096, request_seconds=600)
    pki.serve()
    client = enrolled_client(pki)
    start = HALF.replace(b"1000", b"16000")
    with contextlib.ExitStack() as stack:
        largest = stack.enter_context(Line(client, start + 15000 * b" "))
        lines = [stack.enter_context(Line(client, start + 10000 * b" ")) for _ in range(25)]
        assert largest.reply() == (
            503, "the server is reading too many large requests; try again\n")
        assert client.get().certificates
        assert not any(line.has_news() for line in lines)


@pytest.fixture
def long_list(office):
    """A terminal whose list is longer than any socket's buffers. Its entries are made up."""
    pki, chunks = office.installation, 300
    office.sector()
    pki.sql("INSERT INTO sector_chunk SELECT s.id, chunk, 1024, (SELECT string_agg("
            " sha256(int8send(chunk * 1024 + n)), '') FROM generate_series(1, 1024) n)"
            " FROM sector s, generate_series(0, %s - 1) chunk;"
            "UPDATE sector SET computed = %s * 1024;"
            "UPDATE list_version SET slots = %s * 1024, entries = %s * 1024", *4 * [chunks])
    return enrolled_client(pki, "UTTERM", "--sector", "shop")


def test_slow_download_holds_a_connection_and_no_worker(long_list):
    client, pki = long_list, long_list.installation
    pki.configure("server", workers=1, max_connections=2)
    pki.serve()
    download = b"GET /UTDV/ri?list HTTP/1.1\r\nHost: pki\r\n\r\n"
    with contextlib.ExitStack() as stack:
        def begin():
            response = http.client.HTTPResponse(stack.enter_context(Line(client, download)).socket)
            response.begin()
            return stack.enter_context(response)

        first = begin()
        assert client.request(cv.request("UTTERM00001", cv.Key())).certificates
        begin()
        refusal = client.session.get(client.url() + "?wsdl")
        assert (refusal.status_code, refusal.text) == (
            503, "all 2 connections are in use; try again\n")
        assert len(first.read()) > 300 * 1024 * 34
    assert client.get().certificates


def test_client_is_refused_on_its_open_connection(pki):
    pki.serve()
    pki.add_holder("UTTERM", "--initial", "auto")
    credentials = pki.credentials()
    request = cv.request("UTTERM00001", cv.Key())
    with Line(Client(pki, credentials)) as line:
        assert line.request(request) == "ok_cert_available"
        pki.run("holder", "suspend", "UTTERM")
        assert line.request(request) == "failure_certificate_holder_inactive"
        pki.run("holder", "resume", "UTTERM")
        [(fingerprint,)] = pki.sql("SELECT encode(fingerprint, 'hex') FROM tls_binding")
        pki.run("holder", "update", "UTTERM", "--unbind", fingerprint)
        assert line.request(request) == "failure_not_authorized"
