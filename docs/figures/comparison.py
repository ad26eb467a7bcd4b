"""Compare the optimum with three linear beamformers, over 1,000 draws and five targets."""

import matplotlib.pyplot as plt

import mpi_admm

# Two stations of 10 antennas serve 8 users, and every user hears every station.
problem = mpi_admm.generate_problem(
    "paper-2", antennas=10, interference_radius=float("inf"), realizations=1000
)
names = {
    "adaptive": "Optimum, proved",
    "rzf": "Regularised zero-forcing",
    "zf": "Zero-forcing",
    "mrt": "Matched filter",
}
sweeps = [
    mpi_admm.run_sweep(problem, sinr_db=[0, 5, 10, 15, 20], algorithm=name, solver="newton")
    for name in names
]
figure, ax = plt.subplots(figsize=(7, 4.4), layout="constrained")
figure.suptitle("The power that two stations need to give 8 users a target SINR")
mpi_admm.plot(*sweeps, ax=ax, labels=names.values())
ax.grid(color="0.9")
figure.savefig("comparison.png", dpi=130)
