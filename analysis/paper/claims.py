"""The measurements behind the tables of docs/paper.md."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from ..running import table
from . import measures
from .runs import NETWORKS, RHO_FACTORS, RHOS, STEPS, Stored


def _listed(values: Iterable[Any], style: str = "g") -> str:
    return ", ".join(format(value, style) if np.isfinite(value) else "never" for value in values)


def _power_claims(stored: Stored) -> Iterator[tuple[str, str]]:
    for network in NETWORKS:
        for kind, knobs in (("admm", RHO_FACTORS), ("dual", STEPS)):
            within = [measures.accuracy(stored, network, f"{kind}{knob}") < 1e-2 for knob in knobs]
            first, stays = map(measures.first_round, within), map(measures.settling_round, within)
            yield (
                f"3, {network}, {kind} {knobs}: round of 1e-2, first; for good",
                f"{_listed(first)}; {_listed(stays)}",
            )
        optimum = stored[f"{network}-optimum"].objective
        errors = np.abs(stored[f"{network}-admm"].trace["objective"][0] / optimum[0, :, None] - 1)
        rounds = np.array([measures.settling_round(error < 1e-2) for error in errors])
        yield (
            f"3, {network}, all draws: median round; share under 10",
            f"{np.median(rounds):g}; {np.mean(rounds < 10):.0%}",
        )
        yield (
            f"4, {network}: infeasible at 5, 15 dB",
            _listed(np.isnan(optimum).mean(axis=1), ".1%"),
        )
        for run in ("admm", "dual50"):
            for target, rate in zip(
                (5, 15), measures.feasibility(stored, network, run), strict=True
            ):
                yield (
                    f"4, {network}, {run}, {target} dB: rounds 1, 10, 50",
                    _listed(rate[[0, 9, 49]], ".1%"),
                )
    means, best, count = measures.mean_powers(stored)
    for name, mean in means.items():
        yield (
            f"5, {name} over the optimum ({count} draws): rounds 9, 50",
            _listed(mean[[8, 49]] / best, ".3f"),
        )
    _, optimum, iterates = measures.powers_by_target(stored)
    for iteration in (10, 50):
        yield (
            f"6, round {iteration} over the optimum, by target",
            _listed(iterates[:, iteration - 1] / optimum, ".3f"),
        )


def _balance_claims(stored: Stored) -> Iterator[tuple[str, str]]:
    for network in NETWORKS:
        optimum = stored[f"{network}-once-balanced"].objective[0, 0]
        for rho in RHOS:
            run = stored[f"{network}-once-balance{rho}"]
            gamma, best = (run.trace[name][0, 0] / optimum for name in ("objective", "feasible"))
            yield (
                f"7, {network}, rho {rho}: gamma's share at its peak, round 100",
                _listed([gamma.max(), gamma[-1]], ".1%"),
            )
            yield (
                f"8, {network}, rho {rho}: best share at rounds 10, 50, 100",
                _listed(best[[9, 49, 99]], ".1%"),
            )
    optimum, best = stored["snr-optimum"].objective, measures.best_sinr(stored, "snr-admm")
    for iteration in (20, 30, 50):
        share = best[..., iteration - 1].mean(axis=1) / optimum.mean(axis=1)
        yield f"9, round {iteration}: share of the optimum, by SNR", _listed(share, ".0%")


def claims(stored: Stored) -> str:
    """Return the measurements for the claims."""
    return table(
        ["Figure and quantity", "Measured"], [*_power_claims(stored), *_balance_claims(stored)]
    )
