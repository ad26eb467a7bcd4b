"""Run a sweep in which the root's first solve lasts until the other rank has begun its third."""

import sys

from mpi4py import MPI

from mpi_admm.cli.main import run
from mpi_admm.local.conic.backends import Backends
from mpi_admm.parallel.communicator import wait_until
from mpi_admm.sweep import worker

side, solve, solves = MPI.COMM_WORLD.Dup(), Backends.solve, []
worker.next_capacity = lambda *_: 1


def held(self, model):
    solves.append(model)
    if (side.rank, len(solves)) == (0, 1):
        wait_until(lambda: side.Iprobe(1))
        side.recv(source=1)
    if (side.rank, len(solves)) == (1, 3):
        side.send("begun", 0)
    return solve(self, model)


Backends.solve = held
sys.exit(run(sys.argv[1:]))
