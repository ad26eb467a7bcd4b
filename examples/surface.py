"""Tune the phases of a reflecting surface by gradient descent on the least sum power."""

import matplotlib.pyplot as plt
import numpy as np

import mpi_admm

USERS, ANTENNAS, ELEMENTS = 4, 6, 64
rng = np.random.default_rng(0)


def fading(gain_db: float, *shape: int) -> np.ndarray:
    """Return Rayleigh channels of a mean gain."""
    return rng.normal(size=(*shape, 2)) @ [1, 1j] * np.sqrt(10 ** (gain_db / 10) / 2)


direct = fading(-110, USERS, ANTENNAS)
paths = fading(-62, USERS, ELEMENTS, 1) * fading(-62, ELEMENTS, ANTENNAS)  # through each element
phases = rng.uniform(0, 2 * np.pi, (3, ELEMENTS))  # three starts, solved as one batch

solution, powers = None, []
for step in range(60):
    reflected = np.exp(1j * phases)[:, None, :, None] * paths
    channels = (direct + reflected.sum(axis=2))[:, None]  # (starts, one station, users, antennas)
    problem = mpi_admm.Problem(channels, noise_power="-94dBm", sinr_target_db=10)
    solution = mpi_admm.minimize_power(problem, solver="newton", start=solution)
    powers.append(solution.objective)

    # The chain rule: a phase moves the channels by 1j times its own part of them.
    by_channels = mpi_admm.gradient(problem, solution)[:, 0]
    by_phases = np.einsum("rlt,rlet->re", by_channels.conj(), 1j * reflected).real
    phases -= 0.5 * 0.96**step * by_phases / abs(by_phases).max(axis=1, keepdims=True)

figure, ax = plt.subplots(figsize=(5, 3.4), layout="constrained")
ax.plot(10 * np.log10(powers) + 30)
ax.set(xlabel="Step of gradient descent", ylabel="Least sum power (dBm)")
ax.set_title(f"A surface of {ELEMENTS} elements, from three random starts")
figure.savefig("surface.png", dpi=150)
