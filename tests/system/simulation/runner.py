"""Running sequences until one fails, and shrinking that."""
import collections
import itertools
import random
import re

import hypothesis
from hypothesis import Phase

SETTINGS = hypothesis.settings(deadline=None, database=None, verbosity=hypothesis.Verbosity.quiet,
                               suppress_health_check=hypothesis.HealthCheck.all())


def kind_of(failure):
    """The guarantee that is broken, or the outcome of the command that failed."""
    return type(failure), re.findall(r"guarantee \d|cvpki: \w+", str(failure))[-1:]


def size_of(sequence):
    return len(sequence), sum(len(step.then_ask) for step in sequence)


class Runner:
    """A sequence takes seconds, and shrinking tries many that begin alike. So it remembers them."""

    def __init__(self, origin, steps, directory, checks):
        self.origin, self.steps, self.directory, self.checks = origin, steps, directory, checks
        self.passed, self.failed = {()}, {}
        self.counts, self.worlds = collections.Counter(), 0

    def run(self, sequence):
        """Its steps up to the one that fails; none if all pass."""
        known = next((start for start in self.failed if sequence[:len(start)] == start), ())
        if known or sequence in self.passed:
            return known
        self.worlds += 1
        with self.origin.world(self.directory / f"world{self.worlds}", self.checks) as world:
            steps = self.steps(world)
            for done, step in enumerate(sequence, 1):
                try:
                    steps.take(step, sequence[done:])
                except Exception as failure:
                    self.failed[sequence[:done]] = failure
                    return sequence[:done]
                self.passed.add(sequence[:done])
                self.counts[step.action] += 1
        return ()

    def search(self, seed, steps):
        """The first sequence that fails, if one does within so many steps."""
        for number in itertools.count():
            if self.counts.total() >= steps:
                return ()

            # Hypothesis begins with sequences that repeat its simplest step.
            sequence = hypothesis.find(
                self.steps.menu.sequences(self.steps.length),
                lambda one: one[-3:].count(one[-1]) < 3,
                settings=hypothesis.settings(SETTINGS, phases=[Phase.generate]),
                random=random.Random(f"{seed}/{number}"))
            if failing := self.run(sequence):
                return failing

    def shrink(self, failing):
        """Hypothesis stops after five minutes, so it starts again while it gets further."""
        kind, found = kind_of(self.failed[failing]), []

        def fails_alike(sequence):
            # Its search for a first failure costs nothing, as only the known one counts.
            start = self.run(sequence) if found or sequence == failing else ()
            if start and kind_of(self.failed[start]) == kind:
                found.append(start)
                return True
            return False

        hypothesis.find(self.steps.menu.parts_of(failing), fails_alike, random=random.Random(0),
                        settings=hypothesis.settings(SETTINGS, max_examples=1000))
        shortest = min(found, key=size_of)
        return self.shrink(shortest) if size_of(shortest) < size_of(failing) else failing
