"""Balance the SINRs of users that are each served by their three nearest stations."""

import mpi_admm

problem = mpi_admm.generate_problem(
    "hex:2", antennas=2, users_per_cell=1, cluster_size=3, interference_radius=float("inf")
)
best = mpi_admm.balance_sinr(problem, solver="newton")
print(best.message, best.beamformers.shape)  # (19, 3, 2): users, stations of a cluster, antennas
mpi_admm.plot(best).savefig("cell-free.png", dpi=110)
