"""Solve P1 and P2 of some files on every rank and on the root alone, and print the pairs."""

import json
import sys
import warnings

import numpy as np
from mpi4py import MPI

from mpi_admm import Problem, balance_sinr, minimize_power

warnings.simplefilter("ignore")
solver, *paths = sys.argv[1:]


def answers(comm):
    for path in paths:
        arrays = dict(np.load(path))
        problem, options = Problem(**arrays), {"solver": solver, "comm": comm}
        for found in (
            minimize_power(problem, within_budgets="max_power" in arrays, **options),
            balance_sinr(problem, **options),
        ):
            yield {
                "status": found.status,
                "rounds": found.rounds,
                "objective": found.objective and float(f"{found.objective:.8g}"),
                "exchanges": found.effort["exchanges"],
            }


together = list(answers(MPI.COMM_WORLD))
if MPI.COMM_WORLD.rank == 0:
    sys.stdout.write(json.dumps(list(zip(together, answers(None), strict=True))))
