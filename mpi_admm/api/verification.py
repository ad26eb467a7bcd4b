"""Checking an answer with code that shares nothing with the solvers."""

import os
from pathlib import Path

from ..errors import InputError
from ..problems.problem import Problem
from ..results.solution import Solution
from ..results.verification import Verification, verify_file, verify_solution

_Path = str | os.PathLike[str]


def verify(
    problem: Problem | _Path,
    solution: Solution | None = None,
    *,
    input: _Path | None = None,
    users: _Path | None = None,
) -> Verification:
    """Check a solution's beams, values, bound and status, in multiple precision.

    Links beyond the model count as zero. The prices are tested in ball arithmetic, so rounding
    cannot make them pass. The checks are:

    - ``problem`` and ``contents``, listed only if they fail: the input is the one that was solved,
      the arrays have its shapes, and there is an answer just when the status says so;
    - ``targets``, ``budgets``, ``antennas``, ``total`` and ``probes``: the beams meet them to 1e-6;
    - ``values`` and ``streams``: they give the stated objective, SINRs, rates and powers to 1e-6;
    - ``prices``: no uplink SINR passes its target by more than 1e-9;
    - ``bound``: the prices sum to enough for it;
    - ``tree``: the boxes of ``global`` cover all rates that sum to the bound, and each is cut off;
    - ``status``: the gap is within the tolerance just for ``optimal``; ``infeasible`` is proved.

    Parameters
    ----------
    problem
        One draw or a batch; or, alone, the path of a saved solution.
    solution
        Its solution. Arrays that the solve had as keywords take the place of the problem's.
    input, users
        For a path: where its channels or sites, and its list of users, have moved.

    Returns
    -------
    Verification
        It is true just if every check holds.

    Raises
    ------
    InputError
        If the two differ in their draws, or a file is no solution or its input is gone.
    """
    moved = {k: os.fspath(x) for k, x in (("input", input), ("users", users)) if x is not None}
    if isinstance(problem, str | os.PathLike) and solution is None:
        return verify_file(Path(problem), moved)
    if moved or solution is None or isinstance(problem, Solution | str | os.PathLike):
        raise InputError("Give verify(problem, solution), or the path of a saved solution alone.")
    return verify_solution(problem, solution)
