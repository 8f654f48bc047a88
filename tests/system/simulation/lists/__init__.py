"""Revocations on their way to terminals.

model.py    what is true in the world, whatever the installations think
setup.py    the world that every sequence starts from
actions.py  what operators and terminals do, by the manual
recovery.py the same, after a restore
judge.py    the guarantees
steps.py    the steps among which Hypothesis chooses
"""
