"""Compare the optimum with three linear beamformers, over 1,000 draws and five targets."""

import matplotlib.pyplot as plt

import mpi_admm

# 7 stations of 16 antennas serve 14 users, and every user hears every station.
problem = mpi_admm.generate_problem(
    "hex:1", users_per_cell=2, antennas=16, interference_radius=float("inf"), realizations=1000
)
names = {
    "adaptive": "Optimum, proved",
    "rzf": "Regularised zero-forcing",
    "zf": "Zero-forcing",
    "mrt": "Matched filter",
}
sweeps = [
    mpi_admm.run_sweep(problem, sinr_db=[-5, 0, 5, 10, 15], algorithm=name, solver="newton")
    for name in names
]
figure, ax = plt.subplots(figsize=(7, 4.4), layout="constrained")
figure.suptitle("The power that 7 stations need to give 14 users a target SINR")
mpi_admm.plot(*sweeps, ax=ax, labels=names.values())
ax.grid(color="0.9")
figure.savefig("comparison.png", dpi=130)
