"""Solve through a communicator that records every call and every buffer that leaves a rank.

Arguments: a problem file, and a JSON list of keyword options. It prints a log a run and a rank.
"""

import json
import sys
from collections import Counter

import numpy as np
from mpi4py import MPI

import mpi_admm
from mpi_admm.parallel.communicator import Communicator

log = {}
OTHERS = "Bcast Ibcast bcast Gather Gatherv Igatherv gather Scatter Scatterv Iscatterv scatter"
OTHERS += " Allgather allgather Alltoall Allreduce allreduce Reduce reduce Send send isend Ibarrier"


class Recording:
    def Isend(self, buffer, dest, tag=0):
        log["sent"].append((dest, buffer.size))
        log["values"] += buffer.ravel().tolist()  # JSON would refuse a complex number
        return super().Isend(buffer, dest, tag)

    def Iallreduce(self, buffer, result, operation):
        if isinstance(self, MPI.Distgraphcomm):
            log["reduced"].append(buffer.size)
        else:
            log["others"]["Iallreduce"] += 1
        return super().Iallreduce(buffer, result, operation)


def counted(name):
    def call(self, *arguments, **options):
        log["others"][name] += 1
        return getattr(MPI.Intracomm, name)(self, *arguments, **options)

    return call


for name in OTHERS.split():
    setattr(Recording, name, counted(name))


class SpyGraph(Recording, MPI.Distgraphcomm):
    pass


class Spy(Recording, MPI.Intracomm):
    def Split(self, colour, key):
        return Spy(super().Split(colour, key))

    def Create_dist_graph_adjacent(self, sources, destinations, **options):
        log["neighbours"] = destinations
        return SpyGraph(super().Create_dist_graph_adjacent(sources, destinations, **options))


rank, arrays, runs = MPI.COMM_WORLD.rank, dict(np.load(sys.argv[1])), []
# A rank that used another station's channels would get another answer. To see that, the
# check that all ranks have the same problem is switched off.
Communicator.alike = lambda self, checksum: True
arrays["channels"][np.arange(len(arrays["channels"])) != rank] = 1.0
for options in json.loads(sys.argv[2]):
    log = {"sent": [], "values": [], "reduced": [], "others": Counter()}
    solution = getattr(mpi_admm, options.pop("call", "minimize_power"))(
        mpi_admm.Problem(**arrays), comm=Spy(MPI.COMM_WORLD), solver="newton", all_links=False,
        **options,
    )  # fmt: skip
    log |= {name: getattr(solution, name) for name in ("objective", "rounds", "scalars", "effort")}
    runs.append(MPI.COMM_WORLD.gather(log))
if rank == 0:
    json.dump(runs, sys.stdout)
