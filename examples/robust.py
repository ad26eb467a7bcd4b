"""The power and the outage of plain, variance and worst-case designs, against the error's size."""

import matplotlib.pyplot as plt
import numpy as np

import mpi_admm

TARGET_DB, SIZES = 5, np.array([0.01, 0.02, 0.04, 0.06, 0.08, 0.1])
rng = np.random.default_rng(0)
estimate = mpi_admm.generate_problem("rayleigh:2,4", antennas=8, realizations=30, sinr_db=TARGET_DB)
norms = np.linalg.norm(estimate.channels, axis=-1, keepdims=True)


def outage(beams: np.ndarray, size: float) -> float:
    """Return the share of users over 0.1 dB under the target, with errors of a relative norm."""
    missed = []
    for _ in range(40):
        error = rng.normal(size=(*estimate.channels.shape, 2)) @ [1, 1j]
        error *= size * norms / np.linalg.norm(error, axis=-1, keepdims=True)
        true = mpi_admm.Problem(estimate.channels + error, estimate.serving)
        missed.append(10 * np.log10(mpi_admm.evaluate(true, beams).sinr) < TARGET_DB - 0.1)
    return float(np.mean(missed))


DESIGNS = {
    "Plain": ("o-", lambda size: {}),
    "Error as noise": ("s--", lambda size: {"relative_error_variance": size**2}),
    "Worst case": ("^-.", lambda size: {"relative_error_radius": size}),
}
figure, (left, right) = plt.subplots(1, 2, figsize=(7.2, 3.4), layout="constrained")
for name, (look, errors) in DESIGNS.items():
    found = [mpi_admm.minimize_power(estimate, solver="newton", **errors(x)) for x in SIZES]
    assert all((each.status == "optimal").all() for each in found)
    left.plot(100 * SIZES, [10 * np.log10(x.objective.mean()) for x in found], look, label=name)
    shares = [outage(x.beamformers, size) for x, size in zip(found, SIZES, strict=True)]
    right.plot(100 * SIZES, 100 * np.array(shares), look)
left.set(xlabel="Error over channel, in norm (%)", ylabel="Mean sum power (dB)")
right.set(xlabel="Error over channel, in norm (%)", ylabel="Users that miss the target (%)")
figure.suptitle(f"2 stations of 8 antennas give 4 users {TARGET_DB} dB")
figure.legend(loc="outside lower center", ncols=3, frameon=False)
figure.savefig("robust.png", dpi=150)
