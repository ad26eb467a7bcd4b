"""Solve the cases with errors and probes on all ranks, and print the answers."""

import json
import sys
import warnings
from pathlib import Path

import numpy as np
from mpi4py import MPI

import mpi_admm
from mpi_admm.results.verify import Claim, Instance, verify

warnings.simplefilter("ignore")
found = []
for name, function, solver in json.loads(sys.argv[1]):
    problem = mpi_admm.Problem(**np.load(Path(__file__).parents[1] / f"cases/errors/{name}.npz"))
    solution = getattr(mpi_admm, function)(problem, solver=solver, comm=MPI.COMM_WORLD)
    options = solution._about["options"]
    findings = verify(
        Instance.of(problem, options["problem"]), Claim.of(solution, options["tolerance"])
    )
    found.append(
        [solution.status, solution.objective, solution.bound, all(x.holds for x in findings)]
    )
if MPI.COMM_WORLD.rank == 0:
    sys.stdout.write(json.dumps(found))
