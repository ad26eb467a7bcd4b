"""A solve that is described by options, as the command's is."""

import warnings
from dataclasses import replace
from typing import Any

from ..errors import InputError, printable
from ..problems.problem import Problem
from ..results.preflight import get_ready
from ..results.single_draw import plan_solve, save_solve, stamped_solve
from ..results.solution import Solution
from ..sweep.conclusion import EVERY_LINK
from .agreement import same_options
from .calls import Source, options_of_call, sourced_keywords
from .solve import communicator_of, solve


@sourced_keywords("solve")
def run_solve(
    source: Source | None = None, *, config: Source | None = None, comm: Any = None, **keywords: Any
) -> Solution:
    """Solve one draw of a network or a file, with every option of the command ``solve``.

    Parameters
    ----------
    source, config, comm
        As for `run_sweep`. A `Problem` goes to a solver, such as `minimize_power`, instead.
    **keywords
    """
    communicator = communicator_of(comm)
    with communicator.guarded():
        with communicator.agreed():
            if isinstance(source, Problem):
                raise InputError("The source is a Problem. Give it to minimize_power or its like.")
            options = options_of_call("solve", source, keywords | {"config": config})
        same_options(communicator, options)
        scenario = communicator.on_root(lambda: plan_solve(options))
        get_ready(scenario, communicator)
        solution = solve(
            scenario.networks[0],
            scenario.settings,
            communicator,
            options.get("realization", 0),
            mend=EVERY_LINK,
            time_limit=options.get("time_limit"),
        )
        notes = *scenario.notes, *solution.notes
        solution = replace(solution, notes=notes, _about=solution._about | stamped_solve(scenario))
        communicator.on_root(lambda: save_solve(options, scenario, solution))
    for note in notes if communicator.is_root else ():
        warnings.warn(printable(note), stacklevel=2)
    return solution
