"""The CDF of users' rates in a cell-free network, under three objectives."""

import matplotlib.pyplot as plt

import mpi_admm

# Each draw drops 16 stations and 24 users on a square kilometre. Four stations serve a user.
problem = mpi_admm.generate_problem("cell-free:16,24", antennas=2, realizations=50)
solutions = {
    "Greatest sum rate": mpi_admm.maximize_rate(problem),
    "Proportional fairness": mpi_admm.maximize_rate(problem, utility="proportional"),
    "Greatest least SINR": mpi_admm.balance_sinr(problem, solver="newton"),
}

figure, ax = plt.subplots(figsize=(5, 3.8), layout="constrained")
for (name, solution), dash in zip(solutions.items(), ("-", "--", "-."), strict=True):
    ax.ecdf(solution.rates.ravel(), linestyle=dash, label=name)
    print(f"{name}: {solution}")
ax.set(xlabel="A user's rate (bit/s/Hz)", ylabel="Share of users at or below")
ax.set_title(f"16 stations and 24 users, over {len(problem)} drops")
figure.legend(loc="outside lower center", ncols=2, frameon=False)
figure.savefig("cell_free.png", dpi=150)
