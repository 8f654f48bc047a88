"""Puts tests/faults/faulty_token.c between an installation and its token."""
import contextlib

from harness import BUILD


class Faults:
    def __init__(self, installation, sealing=False):
        self.directory = installation.scratch("faults")
        self.directory.mkdir()
        # The signature on a checkpoint would be taken for the one that a test waits for.
        if not sealing:
            installation.sql("DELETE FROM job WHERE kind = 'seal-audit'")
        installation.configure("token", module=BUILD / "faulty-token.so")
        installation.env["FAULTY_TOKEN"] = str(self.directory)

    def turn_on(self, fault):
        (self.directory / fault).touch()

    @contextlib.contextmanager
    def during(self, fault):
        self.turn_on(fault)
        try:
            yield
        finally:
            (self.directory / fault).unlink()

    def count(self, call):
        calls = self.directory / "calls"
        return calls.read_text().split().count(call) if calls.exists() else 0
