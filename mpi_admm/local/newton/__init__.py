"""The compiled local solver: Newton's method on a cell's K + J multipliers.

``state`` holds one cell, ``transfer`` fills and empties it, and ``cell`` solves it, with Newton's
step for the outgoing links in ``links`` and the search for (46) in ``budget``. The step's linear
system is solved by ``direct`` or by ``krylov``. ``batch`` loops over cells and realizations, and
``solver`` is what the algorithms call.
docs/method.md derives the equations.
"""
