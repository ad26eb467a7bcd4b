"""Follow ageing channels with a distributed solve in each slot: mpirun -n 7 python own_loop.py."""

import matplotlib.pyplot as plt
import numpy as np
from mpi4py import MPI

import mpi_admm

SLOTS, MEMORY = 40, 0.999  # the correlation of a channel from one slot to the next
world = MPI.COMM_WORLD

# Every rank makes the same problem and the same calls, and solves its own stations.
fresh = mpi_admm.generate_problem("paper-7", realizations=SLOTS, interference_radius="inf")
problem, solution, levels = fresh[0], None, []
for slot in range(SLOTS):
    solution = mpi_admm.balance_sinr(problem, solver="newton", start=solution, comm=world)
    if slot == 0:
        first = solution.beamformers
    levels.append([solution.objective, mpi_admm.evaluate(problem, first).sinr.min()])
    change = np.sqrt(1 - MEMORY**2) * fresh.channels[(slot + 1) % SLOTS]
    problem.channels = MEMORY * problem.channels + change

if world.rank == 0:
    figure, ax = plt.subplots(figsize=(5, 3.4), layout="constrained")
    followed, kept = 10 * np.log10(levels).T
    ax.plot(followed, label="Solved in each slot")
    ax.plot(kept, "--", label="The first slot's beams")
    ax.set(xlabel="Slot", ylabel="Least SINR (dB)", title="7 cells whose channels age")
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    figure.savefig("own_loop.png", dpi=150)
