"""The readers and the eID server. Each has only the files that it was given, and checks dates.

They are plain data between visits, so that a world can be copied.
"""
import contextlib
import datetime
import secrets
import subprocess

import requests

import cv
from chips import Chip
from soap import ENVELOPE, Client, b64
from terminals import ANSWERED, Middleware

READER_SERVICE = "uri:EAC-PKI-TermContr-Protocol/1.1"
RENEWAL_DAYS = 12  # before its certificate ends, the eID server asks for the next


class Stopped(Exception):
    """A client cannot do its work today."""


def need(holds, complaint):
    if not holds:
        raise Stopped(complaint)


def epoch_seconds(clock):
    return int(clock.now.replace(tzinfo=datetime.timezone.utc).timestamp())


@contextlib.contextmanager
def connection(site, credentials, authority, clock):
    """Python's TLS cannot be told the time, so OpenSSL's own client judges the server first."""
    shown = subprocess.run(
        ["openssl", "s_client", "-connect", f"127.0.0.1:{site.port}", "-brief", "-no-CApath",
         "-no-CAstore", "-CAfile", credentials / "ca.pem", "-attime", str(epoch_seconds(clock)),
         "-verify_ip", "127.0.0.1", "-verify_return_error", "-cert", credentials / "client.pem",
         "-key", credentials / "client.key"], input="", capture_output=True, text=True, timeout=60)
    need("Verification: OK" in shown.stderr, f"TLS fails: {shown.stderr}")
    client = Client(site, credentials, authority)
    client.session.verify = str(credentials / "ca.pem")
    client.session.hooks["response"].append(
        lambda response, **_: need(response.status_code in (200, 500), response.text))
    try:
        with client.session:
            yield client
    except requests.ConnectionError as error:
        raise Stopped(error) from error


def open_chip(root, path, today):
    """The terminal's key, if the chip of a document that has never been read takes this chain."""
    need(all(cert.effective <= today <= cert.expiry for cert in path[-2:]),
         f"{path[-2].chr} and {path[-1].chr} are not both valid")
    key = Chip(root, today).accepts(path)
    need(key, f"a chip with {root.chr} refuses {[cert.chr for cert in path]}")
    return key


class Reader:
    def __init__(self, name, credentials):
        self.name, self.credentials = name, credentials

    @staticmethod
    def call(client, operation, content):
        return client.send(f'<s:Envelope xmlns:s="{ENVELOPE}"><s:Body><r:{operation} xmlns:r="'
                           f'{READER_SERVICE}">{content}</r:{operation}></s:Body></s:Envelope>')

    def sign(self, client, chr, challenge):
        parts = {"hashTBS": b"", "idPICC": b"L898902C36", "challengePICC": challenge,
                 "hashPK": bytes(32), "auxPCD": b""}
        content = "".join(f'<{name}><binary xmlns="uri:eacBT/1.1">{b64(value)}</binary></{name}>'
                          if value else f"<{name}/>" for name, value in parts.items())
        content += f"<keyCHR>{b64(chr.encode())}</keyCHR>"
        reply = self.call(client, "GetTASignature", content)
        need(reply.binaries("Signature"), f"GetTASignature for {chr} gives {reply.code}")
        return b"".join(parts.values()), reply.binaries("Signature")[0]

    def inspect(self, site, clock, roots):
        """Terminal Authentication with a passport that holds each of these roots."""
        with connection(site, self.credentials, "UTGATE", clock) as client:
            keys = {}
            for root in roots:
                reply = self.call(client, "GetCertificateChain",
                                  f"<keyCAR>{b64(root.chr.encode())}</keyCAR>")
                path = [cv.Certificate(one) for one in reply.binaries("certificate")]
                need(path, f"GetCertificateChain for {root.chr} gives {reply.code}")
                keys[path[-1].chr] = open_chip(root, path, clock.today)
            for chr, key in keys.items():
                assert key.verifies(*self.sign(client, chr, secrets.token_bytes(8)))


class EidServer(Middleware):
    """It renews its certificate and fetches its list by itself, and waits for people otherwise."""

    path = ()

    def work(self, site, clock, roots):
        self.list_checks = "-attime", epoch_seconds(clock)
        with connection(site, self.credentials, "UTEID", clock) as self.client:
            try:
                self.keep_certified(clock.today)
                code = self.poll()
            except AssertionError as error:
                need("Verif" not in str(error), f"its list is refused: {error}")
                raise
            finally:
                self.client = None
        need(code in (*ANSWERED, "delta"), f"it gets {code} for its list")
        need(self.path, "it has no certificate")
        for root in roots:
            open_chip(root, self.path, clock.today)

    def keep_certified(self, today):
        chain = self.client.get()
        if chain.code != "ok_cert_available":
            return
        *_, dv = chain.certificates
        if self.path and self.path[-2].chr == dv.chr and (
                (self.path[-1].expiry - today).days > RENEWAL_DAYS):
            return
        if (reply := self.request()).code == "ok_cert_available":
            self.install(reply.certificates[0])
            self.path = [*cv.path_to(dv, chain.certificates), reply.certificates[0]]
