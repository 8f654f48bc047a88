"""A PostgreSQL primary with a synchronous standby, and nodes of one installation on them."""
import contextlib
import os
import pathlib
import pwd
import shutil
import signal
import subprocess
import tempfile

import psycopg2

from harness import Installation, cvpki, free_port, wait_for

PROGRAMS = max(pathlib.Path("/usr/lib/postgresql").glob("*/bin/initdb")).parent
ACCOUNT = pwd.getpwnam("postgres") if os.geteuid() == 0 else None
AS_ACCOUNT = {"user": ACCOUNT.pw_uid, "group": ACCOUNT.pw_gid} if ACCOUNT else {}
SETTINGS = """
listen_addresses = '127.0.0.1'
unix_socket_directories = ''
synchronous_standby_names = '*'
wal_keep_size = 256MB
wal_retrieve_retry_interval = 50ms
"""


def query(conninfo, statement, parameters=None):
    with contextlib.closing(psycopg2.connect(conninfo)) as connection:
        connection.autocommit = True
        with connection.cursor() as cursor:
            cursor.execute(statement, parameters or None)
            return cursor.fetchall() if cursor.description else None


class Postgres:
    def __init__(self, directory):
        self.directory, self.port, self.process = directory, free_port(), None

    def program(self, name, *arguments):
        subprocess.run([PROGRAMS / name, "--pgdata", self.directory, "--no-sync", *arguments],
                       check=True, capture_output=True, cwd="/", **AS_ACCOUNT)

    def sql(self, statement):
        return query(f"host=127.0.0.1 port={self.port} user=postgres", statement)

    def answers(self):
        assert self.process.poll() is None, self.directory.with_suffix(".log").read_text()
        with contextlib.suppress(psycopg2.OperationalError):
            return self.sql("SELECT 1")

    def start(self):
        with open(self.directory.with_suffix(".log"), "ab") as log:
            self.process = subprocess.Popen(
                [PROGRAMS / "postgres", "-D", self.directory, "-p", str(self.port)],
                stdout=log, stderr=log, cwd="/", **AS_ACCOUNT)
        wait_for(self.answers, "PostgreSQL")

    def crash(self):
        """Ends every process at once, without a checkpoint."""
        if self.process:
            self.process.send_signal(signal.SIGQUIT)
            self.process.wait()

    def follow(self, primary):
        shutil.rmtree(self.directory, ignore_errors=True)
        self.program("pg_basebackup", "--write-recovery-conf", "--checkpoint=fast", "--dbname",
                     f"host=127.0.0.1 port={primary.port} user=postgres")
        self.start()


class Cluster:
    def __init__(self):
        self.directory = pathlib.Path(tempfile.mkdtemp(prefix="cvpki-cluster-"))
        if ACCOUNT:
            os.chown(self.directory, ACCOUNT.pw_uid, ACCOUNT.pw_gid)
        self.primary, self.standby = (Postgres(self.directory / name) for name in "ab")
        self.hosts = f"host=127.0.0.1,127.0.0.1 port={self.standby.port},{self.primary.port}"

    def start(self):
        self.primary.program("initdb", "--username=postgres", "--auth=trust", "--encoding=UTF8",
                             "--locale=C")
        with open(self.primary.directory / "postgresql.conf", "a") as file:
            file.write(SETTINGS)
        self.primary.start()
        self.standby.follow(self.primary)
        self.primary.sql("CREATE ROLE cvpki LOGIN; CREATE ROLE cvpki_owner LOGIN")
        self.primary.sql("CREATE DATABASE cvpki OWNER cvpki_owner")
        wait_for(lambda: self.standby.sql("SELECT 1 FROM pg_database WHERE datname = 'cvpki'"),
                 "the standby")
        return self

    def conninfo(self, user="cvpki", database="cvpki"):
        return f"{self.hosts} user={user} dbname={database}"

    def fail_over(self):
        """Commits wait from the promotion until the old primary has become the standby."""
        self.primary.crash()
        self.primary, self.standby = self.standby, self.primary
        assert self.primary.sql("SELECT pg_promote()") == [(True,)]
        self.standby.follow(self.primary)

    def close(self):
        self.standby.crash()
        self.primary.crash()
        shutil.rmtree(self.directory)


class Node(Installation):
    def __init__(self, directory, cluster):
        super().__init__(directory)
        self.cluster = cluster

    def sql(self, statement, *parameters, user="cvpki"):
        return query(f"{self.cluster.conninfo(user)} target_session_attrs=read-write", statement,
                     parameters)

    def join(self, directory):
        """Another node, which shares the token."""
        shutil.copytree(self.directory, directory, ignore=shutil.ignore_patterns("token"))
        other = Node(directory, self.cluster)
        other.configure("token", softhsm=self.directory.resolve() / "token",
                        pin_file=self.directory / "token/pin")
        return other


@contextlib.contextmanager
def two_nodes(directory):
    with contextlib.ExitStack() as stack:
        cluster = stack.enter_context(contextlib.closing(Cluster())).start()
        cvpki("init", directory / "a", "--database", cluster.conninfo(),
              "--owner", cluster.conninfo("cvpki_owner"))
        first = stack.enter_context(contextlib.closing(Node(directory / "a", cluster)))
        yield first, stack.enter_context(contextlib.closing(first.join(directory / "b")))
