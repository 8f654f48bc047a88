"""The Debian package, unpacked outside the checkout."""
import subprocess

import pytest

import cv
from harness import BUILD, ENVIRONMENT

pytestmark = pytest.mark.once


def run(*command, **options):
    done = subprocess.run([str(word) for word in command], capture_output=True, text=True,
                          env=ENVIRONMENT, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done


@pytest.fixture(scope="module")
def root(tmp_path_factory):
    directory = tmp_path_factory.mktemp("package")
    run("cpack", "--config", BUILD / "CPackConfig.cmake", "-B", directory, cwd=directory)
    [package] = directory.glob("cvpki_*.deb")
    run("dpkg-deb", "--raw-extract", package, directory / "root")
    return directory / "root"


def test_it_issues_a_certificate(root, tmp_path):
    def packaged(command):
        run(root / "usr/bin/cvpki", "--config", "pki/cvpki.conf", *command.split(), cwd=tmp_path)

    (tmp_path / "request").write_bytes(cv.request("UTDV00001", cv.Key()))
    packaged("init pki")
    try:
        packaged("cvca create UTCVCA --type at --rights all --days 900")
        packaged("holder add UTDV --issuer UTCVCA --role dv-domestic --rights all --days 30")
        packaged("chain UTCVCA -o chain")
        packaged("issue --issuer UTCVCA request -o issued")
    finally:
        packaged("db stop")
    chain = [cv.Certificate(file.read_bytes())
             for file in (*(tmp_path / "chain").iterdir(), tmp_path / "issued")]
    assert cv.verify_chain(chain) and chain[-1].chr == "UTDV00001"


def test_what_it_asks_for(root):
    control = (root / "DEBIAN/control").read_text()
    assert "Recommends: postgresql-15, softhsm2\n" in control and "libpq5" in control
    assert not (root / "usr/include").exists()


def test_man_pages(root):
    for page, text in (("man1/cvpki.1", "--dry-run"), ("man5/cvpki.conf.5", "pin_file")):
        shown = run("groff", "-k", "-man", "-Tutf8", "-ww", "-P-cbou",
                    root / "usr/share/man" / page)
        assert text in shown.stdout and shown.stderr == ""
        assert max(map(len, shown.stdout.splitlines())) <= 80


@pytest.mark.parametrize("typed, offers", [
    ("cvc", ["cvca"]), ("--json --config x cvca roll", ["rollover"]),
    ("cvca rollover UTCVCA --dry", ["--dry-run"]), ("show some", []), ("--config cv", [])])
def test_completion(root, typed, offers):
    script = ('source "$1"; shift; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1)); _cvpki;'
              ' echo "${COMPREPLY[@]}"')
    assert run("bash", "-c", script, "-", root / "usr/share/bash-completion/completions/cvpki",
               root / "usr/bin/cvpki", *typed.split()).stdout.split() == offers
