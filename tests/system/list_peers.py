"""Parties to the exchange of lists, through code generated from the published WSDLs."""
import published
from harness import wait_for
from soap import session_of
from states import connect, remote_dv

RECEIVED = "ok_received_correctly"
CVCA_11 = ("DV-Protocol", "CVCA-Protocol")
SAME = ("", "")


def refusal(dialect):
    """Of a caller without the right; 1.1 has no better code."""
    return "failure_internal_error" if dialect == "1.1" else "failure_other_error"


def offer(dialect, message_id=None, url=None):
    fields = {"callbackIndicator": f"callback_{'' if message_id else 'not_'}possible"}
    if message_id or dialect == "1.1":
        fields["messageID"] = {"messageID": message_id}
    if dialect == "1.1":
        fields["responseURL"] = {"string": url}
    return fields


def news(dialect, message_id=None):
    named = {"messageID": {"messageID": message_id}} if message_id or dialect == "1.1" else {}
    return {"statusInfo": "ok_list_available", **named}


def code(reply):
    return reply if isinstance(reply, str) else reply.returnCode


def client(pki, service, dialect, credentials, authority="UTDV"):
    return published.client(f"{service}-{dialect}", session_of(pki, credentials),
                            pki.url(f"/{authority}/{service}"),
                            CVCA_11 if dialect == "1.1" and authority == "UTCVCA" else SAME)


def server(pki, mock, service):
    tls = pki.directory / "tls"
    return mock(service, (tls / "server.pem", tls / "server.key"), tls / "ca.pem")


class Inbox:
    """The callback address of a holder that wants every answer there."""

    def __init__(self, pki, mock, holder, dialect, wsdl, operations, namespace=SAME):
        receipt = {"Result" if dialect == "1.1" else "returnCode": RECEIVED}
        self.service = published.Service(wsdl, namespace,
                                         **dict.fromkeys(operations, lambda asked: receipt))
        self.mock = server(pki, mock, self.service)
        pki.run("holder", "callback", holder, "--url", self.mock.url + "/ta", "--dialect", dialect,
                "--ca", pki.directory / "tls/ca.pem", "--always-defer")

    def next(self, message_id=None):
        wait_for(lambda: self.service.received, "the callback", 20)
        message = self.service.received.pop(0)
        assert (message.messageID and message.messageID.messageID or None) == message_id
        return message


def downstream(home, there, dialect):
    """Connects UTDV2 in `there` to UTCVCA. Returns credentials that `there` takes for the CVCA's,
    and others from the same CA."""
    remote_dv(home, there)
    home.serve()
    upstream, stranger = (home.credentials("UTDV2", "UTCVCA") for _ in range(2))
    connect(home, there, "UTDV2", "UTCVCA", "--dialect", dialect, "--caller",
            upstream / "client.pem")
    return upstream, stranger
