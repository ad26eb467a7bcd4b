"""A solve's verdict in words: what was proved, and which limits bind."""

from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from typing import TYPE_CHECKING, Any

import numpy as np

from ..model.arrays import Flags, to_db
from .loads import FULL, Arrays, loads, most_spent, priced

if TYPE_CHECKING:
    from .solution import Solution

_MOST_LISTED = 12


def message(solution: "Solution") -> str:
    """Return the verdict on one draw."""
    arrays, about = arrays_of(solution), solution._about
    unit, bound = about.get("power_unit", ""), solution.bound
    minimising = about.get("options", {}).get("problem", "power") == "power"
    if solution.status == "infeasible":
        if about.get("format_version") == 1:
            return "infeasible by the word of an earlier release, with no certificate."
        return f"infeasible, proved. {infeasibility(arrays, bound, unit)}"
    if solution.objective is None:
        known = ""
        if bound and minimising:
            known = f", and {power_needed(arrays, bound, unit)}"
        elif bound:
            known = f", and the optimum is at most {np.ceil(100 * to_db(bound)) / 100} dB"
        return f"unsolved: no feasible point was found{known}."
    words = f"{quality(solution)}."
    if "power_weights" in arrays:
        words += " The objective is the weighted sum power."
    return f"{words} At the limit: {full}." if (full := binding(arrays)) else words


def arrays_of(solution: "Solution") -> dict[str, Any]:
    """Return one draw's arrays and those of its network, by name."""
    return solution._about | vars(solution)


def quality(solution: "Solution") -> str:
    """Say how near an answer is proved to be to the optimum."""
    if solution.bound is None:
        return "feasible, with no bound on the optimum"
    gap = abs(solution.objective - solution.bound) / min(solution.objective, solution.bound)
    return f"{solution.status}, proved within {gap:.1e} of the optimum"


def binding(arrays: Arrays) -> str | None:
    """Name the limits that an answer fills; None if it has none to obey."""
    if not (found := loads(arrays)):
        return None
    if full := _limits({name: load >= FULL for name, load in found.items()}):
        return full
    return f"none; the fullest is at {max(load.max() for load in found.values()):.1%}"


def power_needed(arrays: Arrays, bound: float, unit: str) -> str:
    """Say what a lower bound on P1 proves. Rounding down keeps it true."""
    most = most_spent(arrays)
    within = " within the limits" * bool(most < np.inf)
    what = "weighted " * ("power_weights" in arrays) + "sum power"
    power = _rounded(bound, _digits(bound, most), ROUND_FLOOR, unit)
    return f"any beams that meet the targets{within} need a {what} of more than {power}"


def beyond_limits(arrays: Arrays, bound: float | None) -> bool:
    """Whether a bound on P1 is more than the limits allow to be spent."""
    return bound is not None and bound > most_spent(arrays)


def infeasibility(arrays: Arrays, bound: float | None, unit: str, scale: str = "") -> str:
    """Say what is in conflict, and what was proved. ``scale`` follows a bound within the limits."""
    users = _listed(list(arrays["conflict"]), 3 * _MOST_LISTED)
    if bound is None:  # only a blocked user needs no prices
        return (
            f"Users {users} (counting from 0) have no channel from the stations that serve them. "
            "Serve them from others, or leave them out."
        )
    if not beyond_limits(arrays, bound):
        scale = scale or ", at least 1e11 times the interference-free power"
        proved = power_needed(arrays, bound, unit) + scale
        return (
            f"The targets of users {users} (counting from 0) are in conflict: {proved}. "
            "Lower them, or serve fewer of these users."
        )
    most, limits = most_spent(arrays), _limits(priced(arrays))
    allowed = _rounded(most, _digits(bound, most), ROUND_CEILING, unit)
    return (
        f"The targets conflict with the limits: {power_needed(arrays, bound, unit)}, and the "
        f"limits allow at most {allowed}. The proof rests mainly on the targets of users {users}"
        f"{f' and on {limits}' * bool(limits)} (counting from 0). Lower these targets, or raise "
        f"{'these' if limits else 'the'} limits."
    )


def stations_in_words(marked: Flags) -> str:
    """Name the stations (N,) that are marked."""
    found = np.flatnonzero(marked).tolist()
    if len(found) > _MOST_LISTED:
        return f"{len(found):,} of the {len(marked):,} stations ({_listed(found)})"
    return f"station{'s' * (len(found) > 1)} {_listed(found)}"


def _limits(marked: dict[str, Flags]) -> str:
    """Name the budgets and the antennas that are marked."""
    parts = []
    if (budgets := marked.get("max_power")) is not None and budgets.any():
        parts.append(f"the budget{'s' * int(budgets.sum() > 1)} of {stations_in_words(budgets)}")
    if (antennas := marked.get("max_antenna_power")) is not None and antennas.any():
        if antennas.sum() > _MOST_LISTED:
            where = stations_in_words(antennas.sum(axis=1) > 0)
            parts.append(f"{antennas.sum():,} of the {antennas.size:,} antennas, at {where}")
        else:
            parts += [
                f"antenna{'s' * (len(found) > 1)} {_listed(found)} of station {station}"
                for station, row in enumerate(antennas)
                if (found := np.flatnonzero(row).tolist())
            ]
    return "; ".join(parts)


def _listed(numbers: list[int], most: int = _MOST_LISTED) -> str:
    return ", ".join(map(str, numbers[:most])) + ", ..." * (len(numbers) > most)


def _digits(bound: float, most: float) -> int:
    """Return enough digits to show that a bound is above the most that can be spent."""
    return 4 + int(max(-np.log10(bound / most - 1 + 1e-11), 0)) if bound > most else 3


def _rounded(power: float, digits: int, direction: str, unit: str) -> str:
    return f"{float(Context(digits, direction).create_decimal(power)):.{digits}g} {unit}".rstrip()
