"""Solve a batch on one group of ranks, whose wire has room for only some of the draws at a time.

Arguments: the problem, and the solver. The root prints the objectives and the counts of traffic.
"""

import json
import sys

from mpi_admm.engine.batch import solve_batch
from mpi_admm.engine.settings import Settings
from mpi_admm.engine.subnetwork import open_subnetwork
from mpi_admm.inputs.networks.layouts import generate
from mpi_admm.parallel.launcher import join_world

world, network = join_world(), generate("hex:1", seed=4)
problem, solver = sys.argv[1:]
with open_subnetwork(
    network, Settings.checked(problem=problem, solver=solver), world
) as subnetwork:
    subnetwork.control.together = 1
    found = solve_batch(subnetwork, network, range(19 if solver == "newton" else 2))
if world.is_root:
    json.dump([found.objective.tolist(), [x.tolist() for x in found.counts]], sys.stdout)
