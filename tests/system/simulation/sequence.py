"""Hypothesis chooses the steps, and which clients ask for something after each.

A number that picks one of several things is taken modulo their count, so that a step stays valid
when shrinking removes those before it.
"""
import itertools
from dataclasses import dataclass, replace

from hypothesis import strategies as st


@dataclass(frozen=True)
class Step:
    action: str
    arguments: tuple  # names and values
    then_ask: tuple  # the clients that ask after it

    def __repr__(self):
        words = ", ".join(f"{name}={value!r}" for name, value in self.arguments)
        return f"{self.action}({words})" + "".join(f"; {name} asks" for name in self.then_ask)

    def _repr_pretty_(self, printer, cycle):
        printer.text(repr(self))


class Menu:
    """The steps of one world. As a decorator it adds one, with strategies for its arguments."""

    def __init__(self, clients=()):
        self.clients, self.kinds = clients, []
        self.askers = st.tuples(*[st.booleans()] * len(clients)).map(
            lambda chosen: tuple(itertools.compress(clients, chosen)))

    def __call__(self, weight=1, **strategies):
        def register(action):
            arguments = st.tuples(*(st.tuples(st.just(name), one)
                                    for name, one in strategies.items()))
            kind = st.builds(Step, st.just(action.__name__), arguments, self.askers)
            self.kinds += [kind] * weight
            return action
        return register

    def sequences(self, length):
        return st.tuples(*[st.sampled_from(self.kinds).flatmap(lambda kind: kind)] * length)

    def parts_of(self, sequence):
        """Each step, and each client's asking, is likely to stay and shrinks to being left out."""
        def some(items):
            return st.tuples(*[st.integers(0, 63)] * len(items)).map(
                lambda kept: tuple(itertools.compress(items, kept)))

        def join(names, steps):
            return tuple(replace(step, then_ask=tuple(one for one in step.then_ask if one in names))
                         for step in steps)

        return st.builds(join, some(self.clients), some(sequence))


def pick(items, number):
    items = list(items)
    return items[number % len(items)]
