"""A server with its metrics port."""
import json

import requests

from harness import free_port


class Monitor:
    def __init__(self, installation):
        self.port = free_port()
        installation.configure("metrics", port=self.port)
        self.server = installation.serve()

    def get(self, path):
        with requests.Session() as session:
            session.trust_env = False
            reply = session.get(f"http://127.0.0.1:{self.port}{path}", timeout=8)
        return reply.status_code, reply.text

    def metrics(self):
        status, text = self.get("/metrics")
        assert status == 200
        samples = (line.rsplit(" ", 1) for line in text.splitlines() if line[0] != "#")
        return {name.removeprefix("cvpki_"): float(value) for name, value in samples}

    def line(self, response):
        [only] = [line for line in self.server.log.splitlines()
                  if response.headers["X-Request-Id"] in line]
        return json.loads(only)
