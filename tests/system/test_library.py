"""libcvc as another project meets it: installed, and found by pkg-config or CMake."""
import datetime
import os
import re
import subprocess

import pytest

import cv
from harness import BUILD

pytestmark = pytest.mark.once


def run(*command, **env):
    result = subprocess.run(command, env={**os.environ, **env}, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


@pytest.fixture(scope="module")
def prefix(tmp_path_factory):
    directory = tmp_path_factory.mktemp("prefix")
    run("cmake", "--install", BUILD, "--prefix", directory)
    return directory


def installed(prefix, name):
    [path] = prefix.rglob(name)
    return path


def test_installed_manual_has_what_it_links_to(prefix):
    pages = list(installed(prefix, "README.md").parent.rglob("*.md"))
    targets = [page.parent / path for page in pages
               for path in re.findall(r"\]\(([^)#:]+)[#)]", page.read_text())]
    assert installed(prefix, "alerts.yml") in [target.resolve() for target in targets]
    assert [target for target in targets if not target.exists()] == []


def check_example(program, prefix):
    today = datetime.datetime.utcnow().date()
    days = (today, today + datetime.timedelta(2))
    cvca, dv, terminal = cv.Key(), cv.Key(), cv.Key()
    files = {
        "root": cv.certificate("UTCA00001", cvca, "UTCA00001", cvca, "C000000103", *days),
        "dv": cv.certificate("UTCA00001", cvca, "UTDV00001", dv, "8000000105", *days),
        "good": cv.certificate("UTDV00001", dv, "UTT00001", terminal, "0000000107", *days),
        "bad": cv.certificate("UTDV00001", cvca, "UTT00001", terminal, "0000000107", *days),
    }
    for name, content in files.items():
        (program.parent / name).write_bytes(content)
    good, bad = (subprocess.run([program, "root", "dv", last], cwd=program.parent, text=True,
                                env={"LD_LIBRARY_PATH": installed(prefix, "libcvc.so").parent},
                                capture_output=True) for last in ("good", "bad"))
    assert (good.returncode, good.stdout) == (0, "UTT00001: age-verification,read-dg1\n")
    assert bad.returncode == 1 and bad.stderr.startswith("signature: ")


def test_the_example_builds_with_pkg_config(prefix, tmp_path):
    flags = run("pkg-config", "--cflags", "--libs", "cvc",
                PKG_CONFIG_PATH=installed(prefix, "cvc.pc").parent).split()
    run("cc", "-Wall", "-Werror", installed(prefix, "verify.c"), *flags, "-o", tmp_path / "verify")
    check_example(tmp_path / "verify", prefix)


def test_the_example_builds_with_cmake(prefix, tmp_path):
    (tmp_path / "CMakeLists.txt").write_text(f"""
        cmake_minimum_required(VERSION 3.22)
        project(user C)
        find_package(cvc 0.1 REQUIRED)
        add_executable(verify "{installed(prefix, 'verify.c')}")
        target_link_libraries(verify cvc::cvc)
    """)
    run("cmake", "-S", tmp_path, "-B", tmp_path / "build", f"-DCMAKE_PREFIX_PATH={prefix}")
    run("cmake", "--build", tmp_path / "build")
    check_example(tmp_path / "build/verify", prefix)


def test_each_header_stands_alone(prefix):
    headers = list((prefix / "include/cvc").iterdir())
    assert headers
    run("cc", "-std=c11", "-Wall", "-Werror", "-fsyntax-only", f"-I{prefix}/include", *headers)


def test_exactly_the_declared_functions_are_exported(prefix):
    headers = "".join(path.read_text() for path in (prefix / "include/cvc").iterdir())
    declared = set(re.findall(r"^CVC_API\b[^;]*?\b(cvc_\w+)\(", headers, re.MULTILINE))
    symbols = run("nm", "--dynamic", "--defined-only", "--format=just-symbols",
                  installed(prefix, "libcvc.so"))
    assert "cvc_cert_parse" in declared
    assert set(symbols.split()) == declared
