"""The compiled local solver: Newton's method on a cell's K + J multipliers, a cell in each lane.

``state`` holds the cells, ``transfer`` fills and empties them, and ``cell`` solves them, with
Newton's step for the outgoing links in ``links`` and the search for (46) in ``budget``. The step's
linear system is solved by ``direct`` or by ``krylov``. ``solver`` is what the algorithms call.
docs/method.md derives the equations.
"""
