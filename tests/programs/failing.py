"""Raise on rank 1 in the middle of the rounds, from the command line or from the library."""

import sys

import numpy as np
from mpi4py import MPI

import mpi_admm
from mpi_admm.cli.main import main
from mpi_admm.local.station import LocalSolver


def fail(*arguments):
    raise RuntimeError("a cosmic ray")


if MPI.COMM_WORLD.rank == 1:
    LocalSolver.penalised = fail
if sys.argv[1] == "library":
    mpi_admm.minimize_power(mpi_admm.Problem(**np.load(sys.argv[2])), comm=MPI.COMM_WORLD)
else:
    main()
