"""Driving the real binary, with a PostgreSQL cluster and a SoftHSM token of its own."""
import contextlib
import datetime
import glob
import json
import os
import pathlib
import shutil
import signal
import socket
import subprocess
import tempfile
import time

import psycopg2

import cv

ROOT = pathlib.Path(__file__).resolve().parents[2]
BUILD = pathlib.Path(os.environ.get("CVPKI_BUILD", ROOT / "build"))
BINARY = BUILD / "cvpki"
REFERENCE = pathlib.Path(os.environ.get("CVPKI_REFERENCE", ROOT.parent / "shared/reference"))
SOFTHSM = "/usr/lib/softhsm/libsofthsm2.so"

# A sanitizer's finding must not look like a refusal.
ENVIRONMENT = {
    **{name: value for name, value in os.environ.items()
       if not name.startswith(("CVPKI_", "SUDO_")) and not name.lower().endswith("_proxy")},
    "ASAN_OPTIONS": "exitcode=99:verify_asan_link_order=0",
    "UBSAN_OPTIONS": "exitcode=99:print_stacktrace=1",
    "TSAN_OPTIONS": "exitcode=99:halt_on_error=1",
}


class Result:
    def __init__(self, process):
        self.status = process.returncode
        self.raw = process.stdout
        self.out = process.stdout.decode(errors="replace")
        self.err = process.stderr.decode()

    @property
    def rows(self):
        return [json.loads(line) for line in self.out.split("\n") if line]

    @property
    def json(self):
        [only] = self.rows
        return only


def cvpki(*arguments, status=0, env=None, stdin=b"", **options):
    """Runs the binary and asserts its exit status, unless that is None."""
    result = Result(subprocess.run(
        [BINARY, *map(str, arguments)], env={**ENVIRONMENT, **(env or {})}, input=stdin,
        capture_output=True, timeout=300, start_new_session=True, **options))
    assert result.status == status or (status is None and 0 <= result.status <= 3), (
        f"{arguments} ended with {result.status}:\n{result.out}{result.err}")
    return result


def killed_at(point, installation, *arguments, stdin=b"", status=0):
    """Kills a command before that message to the database, and returns whether it came so far."""
    process = subprocess.run(
        [BINARY, *map(str, arguments)], input=stdin, capture_output=True, timeout=300,
        env={**ENVIRONMENT, **installation.env, "LD_PRELOAD": str(BUILD / "kill-point.so"),
             "KILL_POINT": str(point)})
    assert process.returncode in (-signal.SIGKILL, *([0, 1, 3] if status is None else [status])), (
        process.stderr)
    return process.returncode == -signal.SIGKILL


def wait_for(condition, what, seconds=60):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.02)
    return value


def free_port():
    """Each test process has a range of its own, below those that the kernel hands out."""
    worker = int(os.environ.get("PYTEST_XDIST_WORKER", "gw0")[2:])
    while True:
        free_port.count = getattr(free_port, "count", os.getpid()) + 1
        port = 12000 + worker % 20 * 1000 + free_port.count % 1000
        with socket.socket() as probe, contextlib.suppress(OSError):
            probe.bind(("127.0.0.1", port))
            return port


class Clock:
    """Moves the time of every process that is started with `env`, running ones included."""

    def __init__(self, start="2031-03-10 12:00:00"):
        # The database's account has to read the file too.
        self.directory = pathlib.Path(tempfile.mkdtemp(prefix="cvpki-clock-"))
        self.directory.chmod(0o755)
        [library] = glob.glob("/usr/lib/*/faketime/libfaketimeMT.so.1")
        self.env = {"LD_PRELOAD": library, "FAKETIME_TIMESTAMP_FILE": str(self.directory / "now"),
                    "FAKETIME_NO_CACHE": "1", "FAKETIME_DONT_FAKE_MONOTONIC": "1",
                    "FAKETIME_DISABLE_SHM": "1", "NO_FAKE_STAT": "1"}
        self.set(start)

    def set(self, moment):
        target = datetime.datetime.fromisoformat(f"{moment}+00:00").timestamp()
        self.move(round(target - time.time()))

    def advance(self, days=0, seconds=0):
        self.move(self.offset + 86400 * days + seconds)

    def move(self, offset):
        self.offset = offset
        (self.directory / "next").write_text(f"{offset:+d}\n")
        (self.directory / "next").chmod(0o644)
        (self.directory / "next").replace(self.directory / "now")

    @property
    def now(self):
        return datetime.datetime.utcfromtimestamp(time.time() + self.offset)

    @property
    def today(self):
        return self.now.date()

    def close(self):
        shutil.rmtree(self.directory)
        # A process that was killed leaves these, and they stop another user's with the same ID.
        for left in pathlib.Path("/dev/shm").glob("*faketime_s[eh]m_*"):
            if not os.path.exists(f"/proc/{left.name.split('_')[-1]}"):
                with contextlib.suppress(OSError):
                    left.unlink()


class Server:
    def __init__(self, installation, env, options):
        self.log_path = installation.scratch("server.log")
        with open(self.log_path, "wb") as log:
            self.process = subprocess.Popen(
                [BINARY, "serve", *options], env={**ENVIRONMENT, **installation.env, **env},
                stdin=subprocess.DEVNULL, stdout=log, stderr=log, start_new_session=True)
        wait_for(lambda: "listening" in self.log or self.process.poll() is not None, "the server")
        assert self.process.poll() is None, self.log

    @property
    def log(self):
        return self.log_path.read_text()

    def stop(self):
        if self.process.returncode is None:
            self.process.send_signal(signal.SIGTERM)
            assert self.process.wait(timeout=60) == 0, self.log

    def kill(self):
        self.process.kill()
        self.process.wait()


class Installation:
    def __init__(self, directory, env=None):
        self.directory = directory
        self.config = directory / "cvpki.conf"
        self.env = {"CVPKI_CONFIG": str(self.config), **(env or {})}
        self.servers = []
        self.port = None
        self.scratch_count = 0

    def scratch(self, name, content=None):
        """A path that no other call gives, beside the installation."""
        self.scratch_count += 1
        path = self.directory.with_name(f"{self.directory.name}-{self.scratch_count}-{name}")
        if content is not None:
            path.write_bytes(content)
        return path

    def run(self, *arguments, env=None, **options):
        return cvpki(*arguments, env={**self.env, **(env or {})}, **options)

    def refused(self, outcome, *arguments, status=1, **options):
        """Asserts the outcome of a refusal, and returns its message."""
        result = self.run(*arguments, status=status, **options)
        assert f"cvpki: {outcome}: " in result.err, result.err
        return result.err

    def rows(self, *arguments):
        return self.run("--json", *arguments).rows

    def configure(self, section, **values):
        """Sets keys of the configuration; None removes one."""
        lines = []
        current = None
        for line in self.config.read_text().splitlines():
            current = line.strip("[]") if line.startswith("[") else current
            if current != section or line.split(" =")[0] not in values:
                lines.append(line)
            if line == f"[{section}]":
                lines += [f"{key} = {value}" for key, value in values.items() if value is not None]
        self.config.write_text("\n".join(lines) + "\n")

    def connect(self, user="cvpki"):
        descriptor = os.open(self.directory / "db", os.O_RDONLY)
        try:
            return psycopg2.connect(host=f"/proc/self/fd/{descriptor}", user=user, dbname="cvpki")
        finally:
            os.close(descriptor)

    def sql(self, statement, *parameters, user="cvpki"):
        with contextlib.closing(self.connect(user)) as connection, connection.cursor() as cursor:
            connection.autocommit = True
            cursor.execute(statement, parameters or None)
            return cursor.fetchall() if cursor.description else None

    def create(self, *cvca_options, kind="at", rights="all", cvca="UTCVCA", dv="UTDV"):
        """A CVCA and a DV under it."""
        self.run("cvca", "create", cvca, "--type", kind, "--rights", rights, "--days", 1000,
                 *cvca_options)
        self.run("dv", "create", dv, "--parent", cvca, "--rights", rights, "--days", 80)

    def add_holder(self, name="UTTERM", *options, issuer="UTDV", role="terminal", rights="all",
                   days=10):
        self.run("holder", "add", name, "--issuer", issuer, "--role", role, "--rights", rights,
                 "--days", days, *options)

    def issue(self, request, issuer="UTDV", **options):
        out = self.scratch("issued.cvcert")
        self.run("issue", "--issuer", issuer, "-", "-o", out, stdin=request, **options)
        return cv.Certificate(out.read_bytes())

    def refuse(self, outcome, request, issuer="UTDV", **options):
        out = self.scratch("refused.cvcert")
        message = self.refused(outcome, "issue", "--issuer", issuer, "-", "-o", out,
                               stdin=request, **options)
        assert not list(out.parent.glob(out.name + "*"))
        return message

    def chain_directory(self, authority="UTDV"):
        directory = self.scratch("chain")
        self.run("chain", authority, "-o", directory)
        return directory

    def chain(self, authority="UTDV"):
        rows = self.rows("chain", authority, "-o", self.scratch("chain"))
        return [cv.Certificate(pathlib.Path(row["file"]).read_bytes()) for row in rows]

    def credentials(self, holder="UTTERM", issuer="UTDV"):
        directory = self.scratch("credentials")
        self.run("holder", "credentials", holder, "--issuer", issuer, "-o", directory)
        return directory

    def last_event(self):
        return self.rows("audit", "list", "--limit", 1)[0]

    def serve(self, env=None, *options):
        if not self.port:
            self.port = free_port()
            self.configure("server", port=self.port)
        self.servers.append(Server(self, env or {}, options))
        return self.servers[-1]

    def url(self, path):
        return f"https://127.0.0.1:{self.port}{path}"

    def close(self):
        try:
            for server in self.servers:
                server.stop()
        finally:
            cvpki("--config", self.config, "db", "stop", status=None)
            shutil.rmtree(self.directory / "db", ignore_errors=True)
