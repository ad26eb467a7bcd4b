"""The compiled local solver: Newton's method on a cell's K + J multipliers.

``state`` holds one cell, ``cell`` solves it, ``links`` takes the Newton step for its outgoing
links, ``batch`` loops over cells and realizations, and ``solver`` is what the algorithms call.
docs/method.md derives the equations.
"""
