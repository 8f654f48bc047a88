"""Readers and an eID server, which work only while everything above them is renewed in time.

model.py     what is true in the world, whatever the installations think
setup.py     the world that every sequence starts from
clients.py   the readers and the eID server, which check every date
world.py     time, the post, and what can go wrong
operators.py people who do what `status --check` advises, a few days late, and nothing else
judge.py     the guarantees
steps.py     the steps among which Hypothesis chooses
"""
