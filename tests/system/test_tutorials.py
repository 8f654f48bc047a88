"""The manual's tutorials work as they are written, and its links lead somewhere."""
import contextlib
import os
import re
import signal
import subprocess

import pytest

from harness import BUILD, ENVIRONMENT, ROOT, cvpki, free_port

pytestmark = pytest.mark.once


def test_tutorials(tmp_path):
    text = "".join((ROOT / f"docs/tutorial-{name}.md").read_text() for name in ("cvca", "dv"))
    script = "".join(re.findall(r"```sh\n(.*?)```", text, re.S))
    for port in "8443", "8444":
        script = re.sub(rf"\b{port}\b", str(free_port()), script)
    with open(tmp_path / "screen", "w+") as screen:
        shell = subprocess.Popen(["bash", "-exo", "pipefail", "-c", script], cwd=tmp_path,
                                 env={**ENVIRONMENT, "PATH": f"{BUILD}:{os.environ['PATH']}"},
                                 stdout=screen, stderr=screen, start_new_session=True)
        try:
            shell.wait(300)
        finally:
            if shell.returncode != 0:
                with contextlib.suppress(ProcessLookupError):
                    os.killpg(shell.pid, signal.SIGTERM)
                for config in tmp_path.glob("*/cvpki.conf"):
                    cvpki("--config", config, "db", "stop", status=None)
    shown = (tmp_path / "screen").read_text()
    assert shell.returncode == 0, shown
    assert "approval_required" in shown and "UTDV00002" in shown
    [sector] = cvpki("--json", "show", tmp_path / "shop.list").json["sectors"]
    assert sector["entries"] == 1
    assert not list(tmp_path.glob("*/db/data/postmaster.pid"))


def anchors(page):
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")
            for heading in re.findall(r"^#+ (.*)", page.read_text(), re.M)}


def test_links():
    pages = [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]
    for page in pages:
        for path, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", page.read_text()):
            target = page.parent / path if path else page
            assert target.exists() and (not anchor or anchor in anchors(target)), (page, path)
    assert all(f"(docs/{page.name})" in pages[0].read_text() for page in pages[1:])
