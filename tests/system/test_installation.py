"""`init`, the configuration, PINs, the embedded cluster and the command line itself."""
import concurrent.futures
import contextlib
import os
import pathlib
import pty
import pwd
import shutil
import subprocess
import tempfile

import pytest

import cv
from harness import BINARY, ENVIRONMENT, ROOT, SOFTHSM, Installation, cvpki

as_root = pytest.mark.skipif(os.geteuid() != 0, reason="needs root, to act as other users")
CREATE = ["cvca", "create", "UTCVCA", "--type", "at", "--rights", "all", "--days", "9"]


@pytest.fixture
def open_directory():
    """One that other users can reach."""
    with tempfile.TemporaryDirectory() as name:
        os.chmod(name, 0o777)
        yield pathlib.Path(name)


def run_as(user, *command):
    account = pwd.getpwnam(user)
    return subprocess.run(command, user=account.pw_uid, group=account.pw_gid, extra_groups=[],
                          env=ENVIRONMENT, cwd="/", capture_output=True, text=True)


def test_init_under_a_long_private_path_with_spaces_that_then_moves(tmp_path):
    directory = tmp_path / ("it's long " * 12) / "pki"
    cvpki("init", directory, "--port", 9443)
    with contextlib.closing(Installation(directory)) as pki:
        assert "\nport = 9443\n" in pki.config.read_text()
        assert "BEGIN CERTIFICATE" in (directory / "tls/ca.pem").read_text()
        pki.create()
        pki.refused("exists", "init", directory)
        assert [pki.rows("db", "stop")[0]["was_running"] for _ in range(2)] == [True, False]
        directory.rename(tmp_path / "moved")
    with contextlib.closing(Installation(tmp_path / "moved")) as pki:
        assert [row["outcome"] for row in pki.rows("doctor")] == 12 * ["ok"]


def test_commands_at_once_start_one_cluster(empty):
    with concurrent.futures.ThreadPoolExecutor(5) as pool:
        assert list(pool.map(lambda _: empty.rows("status"), range(5))) == 5 * [[]]
    assert empty.sql("SHOW listen_addresses") == [("",)]


@as_root
def test_roots_cluster_runs_unprivileged_and_admits_only_root(open_directory):
    cvpki("init", open_directory / "pki")
    with contextlib.closing(Installation(open_directory / "pki")) as pki:
        pid = (pki.directory / "db/data/postmaster.pid").read_text().split()[0]
        account = pwd.getpwuid(os.stat(f"/proc/{pid}").st_uid).pw_name
        assert account != "root"
        psql = ["psql", "--host", str(pki.directory / "db"), "-U", "cvpki", "-c", "SELECT 1"]
        assert run_as("root", *psql).returncode == 0
        assert "Permission denied" in run_as("daemon", *psql).stderr
        assert "Peer authentication failed" in run_as(account, *psql).stderr


@as_root
def test_ordinary_user_has_a_cluster_of_its_own(open_directory):
    binary = shutil.copy(BINARY, open_directory)
    config = ["--config", str(open_directory / "pki/cvpki.conf")]
    try:
        assert run_as("daemon", binary, "init", open_directory / "pki").returncode == 0
        assert "UTCVCA00001" in run_as("daemon", binary, *config, *CREATE).stdout
        assert run_as("nobody", binary, *config, "status").returncode != 0
        assert "Peer authentication failed" in cvpki(*config, "status", status=3).err
    finally:
        assert run_as("daemon", binary, *config, "db", "stop").returncode == 0


def test_init_on_an_existing_database_and_token(empty, tmp_path):
    empty.run("status")
    empty.sql("CREATE DATABASE external OWNER cvpki", user="postgres")
    (tmp_path / "tokens").mkdir()
    (tmp_path / "softhsm2.conf").write_text(f"directories.tokendir = {tmp_path}/tokens\n")
    env = {"SOFTHSM2_CONF": str(tmp_path / "softhsm2.conf")}
    subprocess.run(["softhsm2-util", "--init-token", "--free", "--label", "national HSM",
                    "--pin", "s3cret-pin", "--so-pin", "12345678"], env={**ENVIRONMENT, **env},
                   check=True, capture_output=True)
    (tmp_path / "pin").write_bytes("s3cret-pin\r\n".encode("utf-8-sig"))

    with tempfile.TemporaryDirectory() as short:
        os.symlink(empty.directory / "db", f"{short}/db")
        options = ["--database", f"host={short}/db user=cvpki dbname=external", "--module", SOFTHSM,
                   "--token", "national HSM", "--pin-file", tmp_path / "pin"]
        pki = Installation(tmp_path / "external", env)
        pki.refused("pin", "init", pki.directory, *options, env={"CVPKI_PIN": "wrong"}, status=3)
        assert not pki.directory.exists()
        pki.run("init", pki.directory, *options)
        assert sorted(path.name for path in pki.directory.iterdir()) == ["cvpki.conf", "tls"]
        pki.create()
        cv.verify_chain(pki.chain())
        pki.refused("exists", "init", tmp_path / "second", *options)
        pki.refused("invalid", "db", "stop")
    pki.refused("database", "status", status=3)
    assert empty.rows("status") == []


def test_failed_init_leaves_what_was_there(tmp_path):
    (tmp_path / "notes").write_text("mine")
    cvpki("init", tmp_path, "--database", f"host={tmp_path}", status=3)
    assert [path.name for path in tmp_path.iterdir()] == ["notes"]


def test_pin_from_the_environment_reaches_no_output_log_or_child(empty):
    pin = (empty.directory / "token/pin").read_text()
    empty.configure("token", pin_file=None)
    results = [empty.run(*CREATE, env={"CVPKI_PIN": pin}),
               empty.run("doctor", env={"CVPKI_PIN": pin + "0"}, status=3),
               empty.run("doctor", f"--pin={pin}", status=2),
               empty.run("doctor", status=3), empty.run("audit", "list")]
    assert "CKR_PIN_INCORRECT" in results[1].err and "pin_file" in results[3].err
    pid = (empty.directory / "db/data/postmaster.pid").read_text().split()[0]
    texts = [result.out + result.err for result in results] + [
        empty.serve({"CVPKI_PIN": pin}).log, (empty.directory / "db/log").read_text(),
        pathlib.Path(f"/proc/{pid}/environ").read_text()]
    assert not any(pin in text for text in texts)


def test_pin_from_a_prompt_is_not_echoed(empty):
    pin = (empty.directory / "token/pin").read_bytes()
    empty.configure("token", pin_file=None)
    pid, terminal = pty.fork()
    if pid == 0:
        os.execve(BINARY, [BINARY, *CREATE], {**ENVIRONMENT, **empty.env})
    screen = b""
    while b"PIN of" not in screen:
        screen += os.read(terminal, 4096)
    os.write(terminal, pin + b"\n")
    with contextlib.suppress(OSError):
        while chunk := os.read(terminal, 4096):
            screen += chunk
    os.close(terminal)
    assert os.waitpid(pid, 0)[1] == 0
    assert b"UTCVCA00001" in screen and pin not in screen


@pytest.mark.parametrize("text, cause", [
    ("[server]\nprot = 1", ':4: unknown key "prot"'), ("[sever]\nport = 1", ":4: the key"),
    ("[server]\nport = 99999", ":4: port"), ("[server]\nport", ":4: expected"),
    ("\nembedded = x", ":4: embedded is given on line 2"), ("programs =", ":3: programs"),
    ("connection = host=x", ": [database] needs either"),
])
def test_configuration_error_names_file_and_line(tmp_path, text, cause):
    path = tmp_path / "cvpki.conf"
    path.write_text(f"[database]\nembedded = db\n{text}\n")
    assert f"configuration: {path}{cause}" in cvpki("status", "--config", path, status=1).err


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_configuration_as_windows_saves_it(empty, encoding):
    text = empty.config.read_text().replace("embedded = db", "  embedded=db  # ours")
    empty.config.write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert empty.rows("status") == []


def test_every_key_of_the_example_is_known(tmp_path):
    lines = (ROOT / "config/cvpki.conf.example").read_text().splitlines()
    (tmp_path / "cvpki.conf").write_text("\n".join(
        line[1:] if line[:1] == "#" and line[1:2].isalpha() else line for line in lines))
    assert "needs either" in cvpki("status", cwd=tmp_path, status=1).err


def test_doctor_names_a_missing_key_and_an_open_secret(pki):
    pki.sql("UPDATE authority_key SET token_id = 'gone' WHERE chr = 'UTDV00001'")
    (pki.directory / "token/pin").chmod(0o644)
    failed = {row["check"]: row["outcome"] for row in pki.run("--json", "doctor", status=1).rows
              if row["outcome"] != "ok"}
    assert failed == {"configuration": "configuration", "UTDV": "token"}


def test_doctor_lists_keys_that_no_record_names(office):
    pki = office.installation
    office.sector()

    def strays():
        return [row["detail"] for row in pki.run("--json", "doctor", status=None).rows
                if row["check"] in ("stray-key", "keys")]

    assert strays() == []
    [(was,)] = pki.sql("SELECT token_id FROM authority_key WHERE chr = 'UTDV00001'")
    pki.sql("UPDATE authority_key SET token_id = 'gone' WHERE chr = 'UTDV00001'")
    [stray] = strays()
    assert f"ID {was.hex().upper()} and the label UTDV00001" in stray


def test_newer_schema_is_refused(empty):
    empty.run("migrate")
    empty.sql("INSERT INTO schema_migration VALUES (999, 'future')")
    for command in "status", "migrate":
        assert "newer cvpki" in empty.refused("database", command, status=3)


@pytest.mark.parametrize("arguments", [
    [], ["launch"], ["holder"], ["status", "extra"], ["status", "--bogus"], ["chain", "UTDV"],
    ["init"], ["init", "x", "--port", "0"], ["status"], ["verify", "--at", "2031-02-30", "x"]])
def test_wrong_usage(arguments, tmp_path):
    result = cvpki(*arguments, status=2, cwd=tmp_path)
    assert result.out == "" and "--help" in result.err and not list(tmp_path.iterdir())


def test_global_flags_stand_anywhere(pki):
    expected = pki.rows("holder", "list")
    assert cvpki("holder", "--json", "list", f"--config={pki.config}").rows == expected != []


def test_every_command_has_help_and_is_in_the_manual():
    listing = cvpki("--help").out.split("\n\n")[1]
    manual = (ROOT / "docs/commands.md").read_text()
    for line in listing.splitlines():
        command = line.split("  ")[1]
        assert cvpki(*command.split(), "--help").out.startswith(f"Usage: cvpki {command}")
        assert f"`{command}" in manual


@pytest.mark.once
def test_quickstart_runs_twice_and_leaves_nothing_running(tmp_path):
    for _ in range(2):
        done = subprocess.run([ROOT / "deploy/quickstart"], capture_output=True, text=True,
                              env={**ENVIRONMENT, "TMPDIR": str(tmp_path)}, cwd="/")
        assert done.returncode == 0, done.stderr
        assert "UTTERM00002 is verified" in done.stdout
        assert "is on this complete list" in done.stdout
    assert len(list(tmp_path.glob("*/pki"))) == 2
    assert not list(tmp_path.glob("*/pki/db/data/postmaster.pid"))
    assert all("stopping" in log.read_text() for log in tmp_path.glob("*/server.log"))
