"""Sending requests that were prepared beforehand, at little cost to the cores under test."""
import concurrent.futures
import re
import time

from cryptography.hazmat.primitives import hashes
from cryptography.hazmat.primitives.asymmetric import ec, utils

import cv
from lines import Line
from soap import request_message


class QuickKey:
    """As cv.Key on brainpoolP256r1, by OpenSSL."""
    domain = cv.domain_of(cv.CURVES["brainpoolP256r1"])

    def __init__(self):
        self.private = ec.generate_private_key(ec.BrainpoolP256R1())
        point = self.private.public_key().public_numbers()
        self.public = cv.PublicKey("ecdsa-sha256", {
            **self.domain, 0x86: b"\4" + cv.number(point.x, 32) + cv.number(point.y, 32)})

    def sign(self, message):
        halves = utils.decode_dss_signature(self.private.sign(message, ec.ECDSA(hashes.SHA256())))
        return b"".join(cv.number(half, 32) for half in halves)


def post(body, service="ta"):
    return b"POST /UTDV/%s HTTP/1.1\r\nHost: pki\r\nContent-Length: %d\r\n\r\n%s" % (
        service.encode(), len(body), body)


def renewals(holder):
    """An initial request, and then each signed by the key before."""
    signer = None
    for number in range(1, 100000):
        name, key = f"{holder}{number:05}", QuickKey()
        plain = cv.request(name, key, car="UTDV00001")
        yield post(request_message(cv.authenticate(plain, *signer) if signer else plain))
        signer = name, key


def exchange(line, message):
    line.send(message)
    reply = line.socket.recv(1 << 16)
    length = reply.index(b"\r\n\r\n") + 4 + int(re.search(rb"Content-Length: (\d+)", reply)[1])
    while len(reply) < length:
        reply += line.socket.recv(1 << 16)
    return reply


def send_all(work):
    """`work` pairs each client with its messages and what their replies have to contain. Each gets
    one connection. Returns the seconds that all took, and those of each request."""
    def send(client, messages):
        times = []
        with Line(client) as line:
            for message, expected in messages:
                began = time.perf_counter()
                reply = exchange(line, message)
                times.append(time.perf_counter() - began)
                assert expected in reply, reply
        return times

    began = time.perf_counter()
    with concurrent.futures.ThreadPoolExecutor(len(work)) as pool:
        times = [one for each in pool.map(send, *zip(*work)) for one in each]
    return time.perf_counter() - began, times
