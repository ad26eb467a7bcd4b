"""Solve and sweep over an MPI that, like any before version 4, cannot count a large message."""

import pickle

import numpy as np
from mpi4py import MPI
from mpi4py.util import pkl5

import mpi_admm
from mpi_admm.parallel.communicator import Communicator

LIMIT = pkl5._bigmpi.blocksize = 20_000  # in place of 2 GiB


def limited(name):
    def call(self, value, *arguments, **options):
        if len(pickle.dumps(value)) > LIMIT:
            raise MPI.Exception(MPI.ERR_ARG)
        return getattr(MPI.Intracomm, name)(self, value, *arguments, **options)

    return call


names = "bcast gather allgather reduce allreduce send isend issend"
comm = type("Old", (MPI.Intracomm,), {x: limited(x) for x in names.split()})(MPI.COMM_WORLD)
problem = mpi_admm.generate_problem(realizations=300)
for call, more in (mpi_admm.minimize_power, {}), (mpi_admm.run_sweep, {"keep_beamformers": True}):
    alone, shared = (call(problem, solver="newton", comm=x, **more) for x in (None, comm))
    np.testing.assert_allclose(shared.beamformers, alone.beamformers, rtol=1e-9)
    assert shared.beamformers.flags.writeable
(arrived,) = Communicator(comm).deliver({1 - comm.rank: [np.full(LIMIT, comm.rank)]})
np.testing.assert_array_equal(arrived, np.full(LIMIT, 1 - comm.rank))
