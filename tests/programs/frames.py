"""Solve draws that differ on all ranks together, and compare with one process's answers."""

import sys

import numpy as np
from mpi4py import MPI

import mpi_admm

NETWORKS = (
    {"network": "paper-7", "redraw_users": True, "associate": "draw", "shadowing_db": 8},
    {"network": "cell-free:6,5", "cluster_size": 2},
    {"network": "rayleigh:3,2", "associate": "draw", "cluster_size": 2, "max_antenna_power": 1},
)
WITH_ANTENNAS = (
    {"network": "paper-2", "user_antennas": 2},
    {"network": "cell-free:4,3", "user_antennas": 2, "cluster_size": 2},
)
for options in WITH_ANTENNAS if "--user-antennas" in sys.argv else NETWORKS:
    for problem in ("power", "balance", "rate"):
        run = {"problem": problem, "realizations": 11, "keep_beamformers": True, "solver": "newton"}
        run |= {name: x for name, x in options.items() if name != "network"}
        alone = mpi_admm.run_sweep(options["network"], **run)
        for size in (1, MPI.COMM_WORLD.size):
            shared = mpi_admm.run_sweep(
                options["network"], comm=MPI.COMM_WORLD, group_size=size, **run
            )
            for name in ("status", "rounds", "exchanges", "serving", "clusters"):
                np.testing.assert_array_equal(getattr(shared, name), getattr(alone, name), name)
            for name in ("beamformers", "worst_sinr_all_links"):
                np.testing.assert_allclose(getattr(shared, name), getattr(alone, name), 1e-9)
if MPI.COMM_WORLD.rank == 0:
    sys.stdout.write("agreed\n")
