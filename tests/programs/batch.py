"""Solve batches of several sizes over all ranks, and compare them with one process's answers."""

import sys

import numpy as np
from mpi4py import MPI

import mpi_admm

for draws, algorithm in (
    (7, "adaptive"),
    (2, "adaptive"),
    (1, "adaptive"),
    (2, "central"),
    (2, "rzf"),
):
    problem = mpi_admm.generate_problem("paper-7", seed=2, realizations=draws)
    options = {"solver": "newton", "algorithm": algorithm, "all_links": False}
    for solve in (mpi_admm.minimize_power, mpi_admm.balance_sinr):
        alone, shared = solve(problem, **options), solve(problem, comm=MPI.COMM_WORLD, **options)
        np.testing.assert_array_equal(shared.rounds, alone.rounds)
        np.testing.assert_allclose(shared.beamformers, alone.beamformers, rtol=1e-9)
        if algorithm == "adaptive":
            again = solve(problem, comm=MPI.COMM_WORLD, start=shared, **options)
            np.testing.assert_allclose(again.objective, alone.objective, rtol=1e-3)
if MPI.COMM_WORLD.rank == 0:
    sys.stdout.write("agreed\n")
