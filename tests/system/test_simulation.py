"""The guarantees hold through random sequences of what operators and peers do."""
import time

import pytest

from simulation.judge import CHECKS
from simulation.runner import Runner
from simulation.setup import Origin

PART = 500


def pytest_generate_tests(metafunc):
    """A long run is cut into parts, so that several processes can share it."""
    steps = metafunc.config.getoption("steps")
    parts = [(first, min(PART, steps - first)) for first in range(0, steps, PART)]
    metafunc.parametrize("first, count", parts)


@pytest.mark.once
def test_simulation(install, clock, tmp_path, pytestconfig, first, count):
    option, start = pytestconfig.getoption, time.monotonic()
    runner = Runner(Origin(install, clock), tmp_path, set(CHECKS) - set(option("without")))
    if failing := runner.search(f"{option('seed')}/{first}", count):
        steps = failing if option("no_shrink") else runner.shrink(failing)
        failure = runner.failed[steps]
        raise AssertionError("\n".join([f"{failure}, after:", *map(repr, steps)])) from failure

    print(f"\n{runner.counts.total()} steps in {runner.worlds} sequences, "
          f"{time.monotonic() - start:.0f} seconds")
    for action, times in runner.counts.most_common():
        print(f"{times:6} {action}")
