"""The quantities that both the figures and the table of claims are made of."""

import numpy as np

from mpi_admm.model.arrays import Flags, Reals

from .runs import Stored


def first_round(reached: Flags) -> Reals:
    """Return the first round, from 1, in which each trace is true; infinite if there is none."""
    return np.where(reached.any(axis=-1), reached.argmax(axis=-1) + 1.0, np.inf)


def settling_round(within: Flags) -> float:
    """Return the round from which a trace is true to its end."""
    return float(first_round(np.logical_and.accumulate(within[::-1])[::-1]))


def accuracy(stored: Stored, network: str, run: str) -> Reals:
    """Return |p^i - p*| / p* for the single realization at 5 dB."""
    optimum = stored[f"{network}-optimum"].objective[0, 0]
    return np.abs(stored[f"{network}-once-{run}"].trace["objective"][0, 0] / optimum - 1)


def feasibility(stored: Stored, network: str, run: str) -> Reals:
    """Return the share (targets, rounds) of the solvable draws that have had a feasible point."""
    solvable = np.isfinite(stored[f"{network}-optimum"].objective)
    found = np.isfinite(stored[f"{network}-{run}"].trace["feasible"])
    return (found & solvable[:, :, None]).sum(axis=1) / solvable.sum(axis=1, keepdims=True)


def mean_powers(stored: Stored) -> tuple[dict[str, Reals], float, int]:
    """Return Figure 5's mean iterates, the mean optimum, and the number of draws averaged.

    The paper takes the draws that are feasible for every algorithm. Here dual decomposition
    finds none feasible in 50 rounds, so these are the draws that ADMM does.
    """
    runs = {name: stored[f"paper-2-{name}"] for name in ("admm", "dual10", "dual50")}
    common = np.isfinite(runs["admm"].objective[-1])
    means = {name: run.trace["objective"][-1, common].mean(axis=0) for name, run in runs.items()}
    return means, stored["paper-2-optimum"].objective[1, common].mean(), int(common.sum())


def powers_by_target(stored: Stored) -> tuple[Reals, Reals, Reals]:
    """Return Figure 6's targets, mean optimum, and mean iterates (targets, rounds)."""
    optimum, run = stored["targets-optimum"], stored["targets-admm"]
    common = np.isfinite(optimum.objective).all(axis=0)
    iterates = run.trace["objective"][:, common].mean(axis=1)
    return optimum.points, optimum.objective[:, common].mean(axis=1), iterates


def best_sinr(stored: Stored, run: str) -> Reals:
    """Return (56) for each point, draw and round; it is 0 until a gamma is feasible."""
    return np.nan_to_num(stored[run].trace["feasible"])
