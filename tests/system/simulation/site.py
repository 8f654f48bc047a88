"""One installation of the simulation, with its nodes."""
import shutil
import subprocess

from harness import Installation, cvpki, free_port, wait_for

ADMINISTRATOR = "administrator"
POLL_SECONDS = 3600
RESTLESS_JOBS = ("SELECT 1 FROM job WHERE kind IN ('follow', 'renew')"
                 " AND (owner IS NOT NULL OR run_at <= now())")


class Site(Installation):
    """Its nodes share all but their ports. `port` is that of the node which callers reach."""

    def __init__(self, directory, clock, ports):
        super().__init__(directory, {**clock.env, "SUDO_USER": ADMINISTRATOR})
        self.ports, self.port = ports, ports[0] if ports else None
        self.connection = None

    @classmethod
    def new(cls, installation, clock, nodes, **schedule):
        """With no nodes, it is offline."""
        site = cls(installation.directory, clock, [free_port() for _ in range(nodes)])
        site.configure("schedule", list_poll_seconds=POLL_SECONDS, **schedule)
        site.configure("server", port=site.port)
        site.run("operator", "add", ADMINISTRATOR, "--role", "administrator")
        return site

    def start(self):
        if not self.ports:
            self.run("status")  # which starts the database
        for port in self.ports:
            config = shutil.copy(self.config, self.directory / f"{port}.conf")
            node = Installation(self.directory)
            node.config = config
            node.configure("server", port=port)
            self.serve({}, "--config", config)

    def stop(self):
        while self.servers:
            self.servers.pop().stop()

    def sql(self, statement):
        """On one connection, since each new one costs as much as a command."""
        if not self.connection:
            self.connection = self.connect()
            self.connection.autocommit = True
        with self.connection.cursor() as cursor:
            cursor.execute(statement)
            return cursor.fetchall()

    def disconnect(self):
        if self.connection:
            self.connection.close()
            self.connection = None

    def close(self):
        self.disconnect()
        super().close()

    def by(self, operator, *arguments, **options):
        return self.run(*arguments, env={"SUDO_USER": operator}, **options)

    def run_jobs(self):
        """A peer that is out of reach fails a job, which the judge sees in `status`."""
        self.run("jobs", "run", status=None)
        wait_for(lambda: not self.sql(RESTLESS_JOBS), "the jobs")

    def settle(self):
        """Does at once what the nodes would do within a moment, so that a sequence repeats."""
        if self.sql(RESTLESS_JOBS):
            self.run_jobs()

    def list_anchor(self, authority):
        return self.scratch("anchor.pem", self.run("list-signer", "show", authority, "-o", "-").raw)

    def items(self):
        return self.run("--json", "status", "--check", status=None).rows

    def restore(self, backup, keeps_token):
        """The machine is lost, and perhaps its token is not."""
        self.close()
        self.servers.clear()
        token = (self.directory / "token").rename(self.scratch("token"))
        shutil.rmtree(self.directory)
        cvpki("restore", backup, self.directory, env=self.env)
        if keeps_token:
            shutil.rmtree(self.directory / "token")
            token.rename(self.directory / "token")

    def copy_to(self, directory, clock):
        subprocess.run(["cp", "--archive", self.directory, directory], check=True)
        return Site(directory, clock, self.ports)
