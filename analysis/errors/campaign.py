"""Solve mixed problems, and hold each verdict against the SDP, the checker and sampled errors."""

import warnings
from typing import Any

import numpy as np

from mpi_admm import Problem, Solution, balance_sinr, evaluate, minimize_power
from mpi_admm.model.arrays import Reals
from mpi_admm.results.verify import Claim, Instance, verify

from ..certificates.campaign import Trial
from ..limits.draws import fading
from ..limits.socp import Arrays
from .sdp import Sdp

UNCHECKED = "the SDP has no answer"
_DOUBT, _SAMPLES = 1e-4, 300  # in the SDP's answer; of the balls


def mixed_problem(seed: int) -> Arrays:
    """Return a small problem with balls, a variance, caps, floors, or several of those."""
    rng = np.random.default_rng(seed)
    stations, antennas = int(rng.integers(1, 4)), int(rng.choice([1, 2, 3, 4, 4, 6]))
    users = int(rng.integers(1, np.clip(0.7 * stations * antennas, 1, 5) + 1))
    serving, scale = rng.integers(stations, size=users), 10 ** rng.uniform(-12, 1)
    gains = scale * 10 ** rng.uniform(-2.5, -0.3, (stations, users))
    gains[serving, np.arange(users)] = scale * 10 ** rng.uniform(-1, 1, users)
    arrays: Arrays = {
        "channels": (channels := fading(rng, gains, antennas)),
        "noise_power": 10 ** rng.uniform(-14, 0) * rng.uniform(0.5, 2, users),
        "sinr_target_db": rng.uniform(-5, 10) + rng.uniform(-2, 2, users),
        "serving": serving,
    }
    kinds = rng.random(4) < (0.6, 0.3, 0.25, 0.2)
    balls, variance, caps, floors = kinds if kinds.any() else (True, False, False, False)
    if not balls and rng.random() < 0.4:
        del arrays["serving"]
        arrays["clusters"] = (rng.random(gains.shape) < 0.5) | (
            serving == np.arange(stations)[:, None]
        )
    for name, share, values in (
        ("interferes", 0.3, rng.random(gains.shape) < 0.7),
        ("power_weights", 0.3, 10 ** rng.uniform(-1, 1, stations)),
        ("priorities", 0.3, rng.uniform(0.3, 3, users)),
    ):
        arrays |= {name: values} if rng.random() < share else {}
    plain = minimize_power(Problem(**arrays), solver="newton")
    most = (
        plain.power.max()
        if plain.objective
        else 10 * (arrays["noise_power"] / gains.max(axis=0)).sum()
    )
    arrays["max_power"] = most * 10 ** rng.uniform(0, rng.choice([1, 3]))
    for name, share in (("max_antenna_power", 1.5 / antennas), ("max_total_power", 1.2)):
        arrays |= {name: share * arrays["max_power"]} if rng.random() < 0.15 else {}
    norms, some = np.linalg.norm(channels, axis=2), rng.random(gains.shape) < 0.9
    if balls:
        arrays["error_radius"] = (
            norms * 10 ** rng.uniform(-2.5, -0.25) * rng.uniform(0.3, 1.3, gains.shape) * some
        )
    if variance:
        arrays["error_variance"] = gains * 10 ** rng.uniform(-3, -0.3) * some
    if caps or floors:
        count = int(rng.integers(1, 5))
        arrays["probe_channels"] = fading(rng, np.full((stations, count), scale), antennas)
        levels = scale * most * 10 ** rng.uniform(-1.5, 0.7, count)
        arrays |= (
            {"max_probe_power": np.where(rng.random(count) < 0.8, levels, np.inf)} if caps else {}
        )
        arrays |= (
            {"min_probe_power": levels * rng.uniform(0.2, 0.9) * (rng.random(count) < 0.8)}
            if floors
            else {}
        )
    return arrays


def run_trials(seed: int, judged: bool = True, **method: Any) -> list[Trial]:
    """Solve and judge one seed's problem. A trial is ``missed`` if it is left undecided."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # a solution's notes, and cvxpy's
        arrays, within, trials = mixed_problem(seed), seed % 2 == 0, []
        problem = Problem(**arrays)
        for name, found, instance, tolerance in (
            (
                "P1",
                minimize_power(problem, within_budgets=within, **method),
                Instance.of(problem, within_budgets=within),
                1e-4,
            ),
            ("P2", balance_sinr(problem, **method), Instance.of(problem, "balance"), 1e-3),
        ):
            faults = [
                f"{x.check}: {x.detail}"
                for x in verify(instance, Claim.of(found, tolerance))
                if not x.holds
            ]
            faults += _against_samples(arrays, found, seed)
            if judged:
                faults += (
                    _against_power(arrays, found, within)
                    if name == "P1"
                    else _against_loads(arrays, found)
                )
            trials.append(
                Trial(
                    seed,
                    name,
                    found.status,
                    tuple(faults),
                    found.status not in ("optimal", "infeasible"),
                )
            )
    return trials


def _against_samples(arrays: Arrays, found: Solution, seed: int) -> list[str]:
    """Send the beams through channels on the balls' surfaces."""
    if found.objective is None or "error_radius" not in arrays:
        return []
    errors = fading(
        np.random.default_rng(seed),
        np.ones((_SAMPLES, *arrays["error_radius"].shape)),
        arrays["channels"].shape[2],
    )
    errors *= (arrays["error_radius"] / np.linalg.norm(errors, axis=3))[..., None]
    true = Problem(**arrays)
    true.channels, vars(true)["error_radius"] = true.channels + errors, None
    share = (evaluate(true, found.beamformers).sinr / found.sinr).min()
    return [f"a sampled channel gives {share} of the worst SINR"] * int(share < 1 - 1e-9)


def _powers(found: Solution) -> Reals | None:
    squares = abs(found.beamformers.reshape(len(found.sinr), -1)) ** 2
    return None if found.objective is None else squares.sum(axis=1)


def _against_power(arrays: Arrays, found: Solution, within: bool) -> list[str]:
    sdp = Sdp(arrays, 10 ** (arrays["sinr_target_db"] / 10), _powers(found))
    if np.isnan(least := sdp.least_power(within)):
        return [UNCHECKED]
    low = np.inf if found.status == "infeasible" else found.bound or 0.0
    holds = low * (1 - _DOUBT) <= least <= (found.objective or np.inf) * (1 + _DOUBT)
    return [f"the SDP finds {least}, outside {low} to {found.objective}"] * (not holds)


def _against_loads(arrays: Arrays, found: Solution) -> list[str]:
    """Check that the limits allow just under the objective, and not just over the bound."""
    priorities, faults = arrays.get("priorities", np.ones(arrays["channels"].shape[1])), []
    bound = 1e-2 if found.status == "infeasible" else found.bound
    for level, side in ((found.objective, -1), (bound, 1)):
        if level:
            load = Sdp(
                arrays, priorities * level * (1 + side * _DOUBT), _powers(found)
            ).least_load()
            if np.isnan(load):
                faults.append(UNCHECKED)
            elif side * (load - 1) < -0.1 * _DOUBT:
                faults.append(f"the SDP finds a load of {load} at {level}")
    return faults
