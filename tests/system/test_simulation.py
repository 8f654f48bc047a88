"""The guarantees hold through random sequences of what operators and peers do, and for years."""
import time

import pytest

from simulation.border import steps as border_steps
from simulation.border.setup import Border
from simulation.guarantees import CHECKS
from simulation.lists import steps as list_steps
from simulation.lists.setup import Lists
from simulation.runner import Runner

PART = 500


def pytest_generate_tests(metafunc):
    """A long run is cut into parts, so that several processes can share it."""
    if "world" in metafunc.fixturenames:
        steps = {"lists": metafunc.config.getoption("steps"),
                 "border": metafunc.config.getoption("border_steps")}
        metafunc.parametrize("world, first, count", [
            (world, first, min(PART, total - first))
            for world, total in steps.items() for first in range(0, total, PART)])


@pytest.fixture
def checks(pytestconfig):
    return set(CHECKS) - set(pytestconfig.getoption("without"))


@pytest.mark.once
def test_simulation(install, clock, mock, tmp_path, pytestconfig, checks, world, first, count):
    option, start = pytestconfig.getoption, time.monotonic()
    if world == "lists":
        runner = Runner(Lists(install, clock), list_steps.Steps, tmp_path, checks)
    else:
        runner = Runner(Border(install, clock, mock), border_steps.Steps, tmp_path, checks)
    if failing := runner.search(f"{option('seed')}/{first}", count):
        steps = failing if option("no_shrink") else runner.shrink(failing)
        failure = runner.failed[steps]
        raise AssertionError("\n".join([f"{failure}, after:", *map(repr, steps)])) from failure

    print(f"\n{runner.counts.total()} steps in {runner.worlds} sequences, "
          f"{time.monotonic() - start:.0f} seconds")
    for action, times in runner.counts.most_common():
        print(f"{times:6} {action}")


@pytest.mark.once
def test_years_on_advice(install, clock, mock, tmp_path, pytestconfig, checks):
    """Nothing goes wrong, and the operators do only what `status --check` advises."""
    start = time.monotonic()
    with Border(install, clock, mock).world(tmp_path / "world", checks) as world:
        first = world.clock.today
        while (world.clock.today - first).days < 365.25 * pytestconfig.getoption("years"):
            world.pass_days()
            if world.judge.days % 73 == 0:
                print(f"{world.clock.today}, after {time.monotonic() - start:.0f} seconds")
        world.recover()

    judge = world.judge
    print(f"\n{first} to {world.clock.today}: {judge.days} days checked, {judge.quiet_days} "
          f"of them quiet at every site, {time.monotonic() - start:.0f} seconds")
    for advice, times in world.operators.followed.most_common():
        print(f"{times:6} {advice}")
