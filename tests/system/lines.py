"""Single connections, for tests that decide when each byte is sent."""
import contextlib
import functools
import http.client
import re
import socket
import ssl

from soap import request_message


@functools.cache
def context_of(anchor, identity):
    context = ssl.create_default_context(cafile=anchor)
    context.load_cert_chain(*identity)
    return context


class Line:
    def __init__(self, client, start=b"", tls=True):
        self.socket = socket.create_connection(("127.0.0.1", client.installation.port), 60)
        if tls:
            self.socket = context_of(client.session.verify, client.session.cert).wrap_socket(
                self.socket, server_hostname="127.0.0.1")
        self.early = b""
        self.send(start)

    def __enter__(self):
        return self

    def __exit__(self, *failure):
        self.socket.close()

    def send(self, data):
        self.socket.sendall(data)

    def has_news(self):
        """Whether the server has answered or closed. A reply can then be read only in part."""
        self.socket.setblocking(False)
        try:
            self.early += self.socket.recv(1 << 16)
            return True
        except (BlockingIOError, ssl.SSLWantReadError):
            return False
        finally:
            self.socket.settimeout(60)

    def reply(self):
        if self.early:
            head, body = self.early.decode().split("\r\n\r\n")
            return int(head.split()[1]), body
        with http.client.HTTPResponse(self.socket) as response:
            response.begin()
            return response.status, response.read().decode()

    def request(self, request):
        """The return code."""
        body = request_message(request)
        self.send(b"POST /UTDV/ta HTTP/1.1\r\nHost: pki\r\nContent-Length: %d\r\n\r\n%s"
                  % (len(body), body))
        return re.search(r"returnCode>(\w+)<", self.reply()[1])[1]


@contextlib.contextmanager
def crowd(client, count):
    """Connections that are silent, stop in the handshake, idle after it, or stop in a request."""
    kinds = [(b"", False), (b"\x16\x03\x01", False), (b"", True),
             (b"POST /UTDV/ta HTTP/1.1\r\nHost:", True),
             (b"POST /UTDV/ta HTTP/1.1\r\nContent-Length: 1000\r\n\r\n<", True)]
    with contextlib.ExitStack() as stack:
        yield [stack.enter_context(Line(client, *kinds[n % len(kinds)])) for n in range(count)]
