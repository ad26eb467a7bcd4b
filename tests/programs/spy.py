"""Solve through a communicator that records every buffer that leaves a rank."""

import json
import sys

import numpy as np
from mpi4py import MPI

import mpi_admm

log = {"sent": [], "values": [], "neighbours": None, "gathered": 0, "scattered": 0, "reduced": 0}


class SpyGraph(MPI.Distgraphcomm):
    def Isend(self, buffer, dest, tag=0):
        log["sent"].append((dest, buffer.size))
        log["values"] += buffer.ravel().tolist()  # JSON would refuse a complex number
        return super().Isend(buffer, dest, tag)

    def Igatherv(self, buffer, target):
        log["gathered"] += buffer.size
        log["values"] += buffer.ravel().tolist()
        return super().Igatherv(buffer, target)

    def Iscatterv(self, source, buffer):
        log["scattered"] += buffer.size
        return super().Iscatterv(source, buffer)

    def Iallreduce(self, buffer, result, operation):
        log["reduced"] += buffer.size
        return super().Iallreduce(buffer, result, operation)


class Spy(MPI.Intracomm):
    def Split(self, colour, key):
        return Spy(super().Split(colour, key))

    def Create_dist_graph_adjacent(self, sources, destinations, **options):
        log["neighbours"] = destinations
        return SpyGraph(super().Create_dist_graph_adjacent(sources, destinations, **options))


rank, arrays = MPI.COMM_WORLD.rank, dict(np.load(sys.argv[1]))
# A rank that used another station's channels would get another answer.
arrays["channels"][np.arange(len(arrays["channels"])) != rank] = 1.0
solution = mpi_admm.minimize_power(
    mpi_admm.Problem(**arrays), comm=Spy(MPI.COMM_WORLD), solver="newton", algorithm=sys.argv[2],
    all_links=False,
)  # fmt: skip
log |= {"objective": solution.objective, "rounds": solution.rounds, "scalars": solution.scalars}
logs = MPI.COMM_WORLD.gather(log)
if rank == 0:
    json.dump(logs, sys.stdout)
