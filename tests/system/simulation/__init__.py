"""Random sequences of what operators and peers do, judged after every step.

model.py    what is true in the world, whatever the installations think
site.py     one installation and its nodes
setup.py    the world that every sequence starts from
actions.py  what operators and terminals do, by the manual
recovery.py the same, after a restore
judge.py    the guarantees
steps.py    Hypothesis's choice among the actions
runner.py   the search for a sequence that fails, and its shrinking
"""
