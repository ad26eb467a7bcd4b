"""A solution beside the problem that it answers."""

from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..formulations import OBJECTIVES
from ..formulations.objective import Objective
from ..model.network import Network
from ..problems.problem import Problem, as_network, draws_of
from .solution import Solution


class Pair(NamedTuple):
    """The problem's draws, with the arrays that the solve had as keywords."""

    network: Network
    draws: range
    batched: bool
    objective: Objective


def paired(problem: Problem, solution: Solution) -> Pair:
    """Refuse a solution of another number of draws, or a problem that lacks what was solved."""
    if not isinstance(solution, Solution):
        raise InputError(
            f"The solution is a {type(solution).__name__}. Give the Solution of one draw or of a "
            "batch, after its Problem."
        )
    if not isinstance(problem, Problem):
        as_network(problem, {})  # which says what is wrong
    (draws, batched), answers = draws_of(problem), np.shape(solution.status)
    if answers != (len(draws),) * batched:
        ours, theirs = (
            f"a batch of {x[0]:,}" if x else "one draw" for x in ((len(draws),) * batched, answers)
        )
        raise InputError(f"The problem is {ours}, and the solution {theirs}. Index both alike.")
    network = as_network(problem, solution._asked.keywords if solution._asked else {})
    objective = OBJECTIVES[solution._about["options"]["problem"]]
    network = objective.with_default_goals(network)
    for spec in objective.needs:
        if spec.name not in network.arrays:
            raise InputError(f"The problem lacks `{spec.name}`. Give it the one that was solved.")
    return Pair(network, draws, batched, objective)
