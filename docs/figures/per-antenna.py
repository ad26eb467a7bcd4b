"""Hold each antenna to 70% of what the fullest one sends when nothing limits it."""

import mpi_admm

problem = mpi_admm.generate_problem("paper-2", antennas=8, interference_radius=float("inf"))
free = mpi_admm.minimize_power(problem, sinr_target_db=5, solver="newton")
limit = 0.7 * mpi_admm.evaluate(problem, free.beamformers).antenna_power.max()
best = mpi_admm.minimize_power(problem, sinr_target_db=5, max_antenna_power=limit, solver="newton")
print(best.message, best.objective / free.objective)  # which antennas bind, and what that costs
mpi_admm.plot(best).savefig("per-antenna.png", dpi=110)
