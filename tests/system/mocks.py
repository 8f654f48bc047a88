"""Peers on loopback that answer as a test tells them."""
import http.server
import ssl
import threading

from harness import free_port


class Mock:
    """`answer` takes the path and body, and gives status, body and perhaps headers. `identity` is
    the certificate and key for TLS, and `clients` the CA whose certificates it then demands."""

    def __init__(self, answer, identity=None, clients=None):
        self.answer, self.calls = answer, []
        mock = self

        class Handler(http.server.BaseHTTPRequestHandler):
            def do_POST(self):
                body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
                status, reply, *headers = mock.answer(self.path, body)
                mock.calls.append((self.path, body, self.headers))
                self.send_response(status)
                for header in [("Content-Length", len(reply)), *headers,
                               ("Content-Type", "text/xml; charset=utf-8")]:
                    self.send_header(*header)
                self.end_headers()
                self.wfile.write(reply)

            do_GET = do_POST

            def log_message(self, *arguments):
                """Keeps a test's output clean."""

        self.server = http.server.ThreadingHTTPServer(("127.0.0.1", free_port()), Handler)
        self.url = f"http{'s' if identity else ''}://127.0.0.1:{self.server.server_port}"
        if identity:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(*identity)
            context.load_verify_locations(clients)
            context.verify_mode = ssl.CERT_REQUIRED
            self.server.socket = context.wrap_socket(self.server.socket, server_side=True)
        threading.Thread(target=self.server.serve_forever, args=(0.02,), daemon=True).start()

    def close(self):
        self.server.shutdown()
        self.server.server_close()
