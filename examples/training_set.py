"""Make a training set of channels and optimal beams, and use the solver as a PyTorch layer."""

import matplotlib.pyplot as plt
import numpy as np

import mpi_admm

problem = mpi_admm.generate_problem("rayleigh:1,4", antennas=8, realizations=5000, sinr_db=10)
labels = mpi_admm.minimize_power(problem, solver="newton")
assert (labels.status == "optimal").all()  # every label is proved
np.savez("training_set.npz", channels=problem.channels, beamformers=labels.beamformers)

figure, ax = plt.subplots(figsize=(5, 3.6), layout="constrained")
ax.ecdf(10 * np.log10(labels.objective), label="Labels: 8 antennas")

try:
    import torch
except ImportError:
    print("PyTorch is not installed, so the layer is left out.")
else:

    class LeastPower(torch.autograd.Function):
        """From a batch of channels to the least sum power of each draw."""

        @staticmethod
        def forward(context, channels):
            """Solve, and keep the gradient."""
            batch = mpi_admm.Problem(channels, sinr_target_db=10)
            solution = mpi_admm.minimize_power(batch, solver="newton")
            context.gradient = torch.from_numpy(mpi_admm.gradient(batch, solution))
            return torch.from_numpy(solution.objective)

        @staticmethod
        def backward(context, weights):
            """Weigh each draw's gradient."""
            return weights[:, None, None, None] * context.gradient

    # Learn, for each of some draws, the phase shifters that feed the 8 antennas from 4 chains.
    channels = torch.from_numpy(problem.channels[:300])
    phases = 6.28 * torch.rand(300, 1, 8, 4, generator=torch.Generator().manual_seed(0)).double()
    optimiser = torch.optim.Adam([phases.requires_grad_()], lr=0.2)
    for step in range(61):
        decibels = (
            10 * LeastPower.apply(channels @ torch.linalg.qr(torch.exp(1j * phases)).Q).log10()
        )
        if step % 60 == 0:
            name = "trained" if step else "random"
            ax.ecdf(decibels.detach(), linestyle="--" if step else ":", label=f"4 chains, {name}")
        optimiser.zero_grad()
        decibels.sum().backward()
        optimiser.step()

ax.set(xlabel="Least sum power for 4 users at 10 dB (dB)", ylabel="Share of draws at or below")
figure.legend(loc="outside lower center", ncols=2, frameon=False)
figure.savefig("training_set.png", dpi=150)
