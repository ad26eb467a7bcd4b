"""Run the command line, then say which heavy libraries it loaded and how many threads BLAS has."""

import json
import sys

import mpi_admm.cli.main

if sys.argv[1:]:
    mpi_admm.cli.main.run(sys.argv[1:])
else:
    mpi_admm.Problem([[[1]]], [0])
from threadpoolctl import threadpool_info

heavy = sorted({"mpi4py.MPI", "cvxpy", "numba", "mosek", "matplotlib"} & sys.modules.keys())
json.dump([heavy, max(pool["num_threads"] for pool in threadpool_info())], sys.stderr)
