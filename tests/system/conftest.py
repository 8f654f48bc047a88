import contextlib
import subprocess

import pytest

from harness import REFERENCE, Clock, Installation, cvpki
from mocks import Mock
from ri import Office
from simulation.guarantees import CHECKS


def pytest_addoption(parser):
    parser.addoption("--faults", type=int, default=16, help="the length of the fault run")
    parser.addoption("--steps", type=int, default=150, help="the length of the simulation of lists")
    parser.addoption("--border-steps", type=int, default=25, help="and of that of the border")
    parser.addoption("--years", type=float, default=3, help="how long operators follow the advice")
    parser.addoption("--seed", type=int, default=1, help="the seed of those that are random")
    parser.addoption("--no-shrink", action="store_true",
                     help="report the simulation's first failure as it is, and at once")
    parser.addoption("--without", action="append", default=[], choices=CHECKS,
                     help="a check that the simulation leaves out, to get past a known fault")


def pytest_collection_modifyitems(items):
    """The longest tests start first."""
    items.sort(key=lambda item: item.originalname not in (
        "test_seven_years", "test_simulation", "test_years_on_advice"))


@pytest.fixture(scope="session")
def template(tmp_path_factory):
    """A stopped, empty installation, which is quicker to copy than to make."""
    directory = tmp_path_factory.mktemp("template") / "pki"
    # Made in the past, so that its TLS CA is valid on any day that a test sets.
    with contextlib.closing(Clock("2020-01-01 00:00:00")) as clock:
        cvpki("init", directory, env=clock.env)
        cvpki("--config", directory / "cvpki.conf", "db", "stop")
    return directory


def copy_of(template, directory, env=None):
    subprocess.run(["cp", "--archive", template, directory], check=True)
    installation = Installation(directory, env)
    installation.run("tls", "renew")
    if env:
        # Here a jump of the clock stands for time that has passed, and nobody makes backups in it.
        installation.configure("schedule", max_clock_jump=0, backup_days=0)
    return installation


@pytest.fixture
def install(template, tmp_path):
    """Makes empty installations, and stops them after the test."""
    with contextlib.ExitStack() as stack:
        def make(name="pki", clock=None):
            installation = copy_of(template, tmp_path / name, clock and clock.env)
            return stack.enter_context(contextlib.closing(installation))
        yield make


@pytest.fixture
def restored(tmp_path):
    """Restores backups, and stops them after the test."""
    with contextlib.ExitStack() as stack:
        def restore(backup, name="restored", clock=None):
            env = clock and clock.env
            cvpki("restore", backup, tmp_path / name, env=env)
            return stack.enter_context(contextlib.closing(Installation(tmp_path / name, env)))
        yield restore


@pytest.fixture
def empty(install):
    return install()


@pytest.fixture
def pki(empty):
    """UTCVCA and UTDV, for authentication terminals, with all rights."""
    empty.create()
    return empty


@pytest.fixture(scope="module")
def shared(template, tmp_path_factory):
    """An installation for the tests of one module that use names of their own."""
    with contextlib.closing(copy_of(template, tmp_path_factory.mktemp("shared") / "pki")) as one:
        yield one


@pytest.fixture
def clock():
    with contextlib.closing(Clock()) as moved:
        yield moved


@pytest.fixture
def timed(clock, install):
    """An empty installation whose processes follow `clock`."""
    return install(clock=clock)


@pytest.fixture(scope="session")
def reference():
    if not REFERENCE.is_dir():
        pytest.skip("no reference material; set CVPKI_REFERENCE")
    return REFERENCE


@pytest.fixture
def office(pki):
    """`pki`, with a revocation key."""
    return Office(pki).init()


@pytest.fixture
def mock():
    """Starts mock peers, and stops them after the test."""
    with contextlib.ExitStack() as stack:
        yield lambda *arguments: stack.enter_context(contextlib.closing(Mock(*arguments)))
