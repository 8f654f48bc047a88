"""Random sequences of what operators and peers do, judged after every step.

lists/        a world in which cards are revoked, sectors move and installations are restored
border/       a world in which time passes, and operators do what `status --check` advises
site.py       one installation and its nodes
origin.py     a world that is stopped, and copied for each sequence
sequence.py   Hypothesis's choice among the steps of a world
runner.py     the search for a sequence that fails, and its shrinking
guarantees.py what the judges of both worlds share
"""
