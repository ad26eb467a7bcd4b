"""Small problems with floors, limits and clusters: the default method beside a general solver."""

import warnings
from typing import NamedTuple

import numpy as np

import mpi_admm
from mpi_admm.results.verify import Claim, Instance, verify

from ..limits.draws import fading
from ..limits.socp import Arrays
from .nonlinear import Nonlinear

OBJECTIVES = ("sum", "proportional", "efficiency")


class Comparison(NamedTuple):
    """One problem, judged."""

    objective: str
    status: str
    failures: tuple[str, ...]  # of the checker, or an infeasibility that the solver contradicts
    over_best: float  # our objective over the solver's best
    over_climbed: float  # and over where it ends from our beams


def mixed_problem(seed: int) -> Arrays:
    """Return the arrays of a problem whose powers are near 1."""
    rng = np.random.default_rng(seed)
    stations, users, antennas = (int(rng.integers(*x)) for x in ((1, 4), (2, 5), (1, 4)))
    gains = 10 ** rng.normal(0, 0.4, (stations, users))
    arrays: Arrays = {
        "channels": fading(rng, gains, antennas),
        "noise_power": 10 ** rng.uniform(-2, 0.5) * rng.uniform(0.5, 2, users),
        "rate_weights": rng.uniform(0.3, 2, users),
    }
    if rng.random() < 0.4:
        arrays["clusters"] = (gains == gains.max(axis=0)) | (rng.random(gains.shape) < 0.6)
    else:
        arrays["serving"] = gains.argmax(axis=0)
    limits = {
        "max_power": rng.uniform(0.5, 2, stations),
        "max_antenna_power": rng.uniform(0.5, 2, (stations, antennas)) / antennas,
        "max_total_power": rng.uniform(0.4, 1) * stations,
    }
    for index in rng.choice([[0, 0], [0, 0], [1, 1], [2, 2], [0, 1], [0, 2], [1, 2]]):
        arrays |= [list(limits.items())[index]]
    if rng.random() < 0.4:
        arrays["min_sinr_db"] = rng.uniform(-12, 0, users)
    return arrays


def compare(seed: int, starts: int, **method: object) -> Comparison:
    """Solve a seed's problem both ways."""
    arrays, objective = mixed_problem(seed), OBJECTIVES[seed % len(OBJECTIVES)]
    name, options = "rate", {"utility": objective}
    if objective == "efficiency":
        rng, name, options = np.random.default_rng([seed, 1]), objective, {}
        arrays["circuit_power"] = 10 ** rng.uniform(-1.5, 1)
        arrays["power_weights"] = rng.uniform(0.5, 3, len(arrays["channels"]))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        problem, rival = mpi_admm.Problem(**arrays), Nonlinear(arrays, objective)
        found = getattr(mpi_admm, f"maximize_{name}")(problem, **options, **method)
        best, ratios = rival.best(starts), (np.nan, np.nan)
        findings = verify(Instance.of(problem, name, **options), Claim.of(found, 1e-3))
        wrong = [x.detail for x in findings if not x.holds]
        if found.objective is not None:
            beams = rival.beams(found.beamformers)
            ratios = found.objective / best, found.objective / rival.climb(beams)
            if abs(rival.objective(beams) / found.objective - 1) > 1e-9:
                wrong.append("the beams give another objective")
        elif np.isfinite(best):
            wrong.append("the solver meets the floors")
    return Comparison(objective, found.status, tuple(wrong), *ratios)
