"""A solve's verdict in words: what was proved, and which limits bind."""

from decimal import ROUND_CEILING, ROUND_FLOOR, Context

import numpy as np

from ..algorithms import METHODS
from ..formulations import OBJECTIVES
from ..formulations.error_ball import ERROR_BALL
from ..formulations.limit import Limit
from ..formulations.min_power import MIN_POWER, POWER_WEIGHTS
from ..formulations.objective import Objective
from ..formulations.probes import CAPS, FLOORS
from ..model.arrays import Flags, to_db
from ..words import MOST_LISTED, numbers_in_words
from .loads import FULL, Arrays, loads, most_spent, priced


def message(arrays: Arrays) -> str:
    """Return the verdict on one draw, given its solution's fields and what it knows of its run."""
    unit, bound = arrays.get("power_unit", ""), arrays["bound"]
    if arrays["status"] == "infeasible":
        if arrays.get("format_version") == 1:
            return "infeasible by the word of an earlier release, with no certificate."
        return f"infeasible, proved. {infeasibility(arrays, bound, unit)}"
    if arrays["objective"] is None:
        known = f", and {what_is_proved(arrays, bound, unit)}" if bound else ""
        combiners = arrays.get("combiners")
        if combiners is not None and combiners.shape[-1] > 1:
            known += ". That proves nothing, since other combiners may allow one"
        return f"unsolved: no feasible point was found{known}."
    words = f"{quality(arrays)}."
    if POWER_WEIGHTS.name in arrays and _objective(arrays).is_power:
        words += " The objective is the weighted sum power."
    return f"{words} At the limit: {full}." if (full := binding(arrays)) else words


def quality(arrays: Arrays) -> str:
    """Say how near an answer is proved to be to the optimum."""
    objective, bound = arrays["objective"], arrays["bound"]
    if bound is None:
        words = f"feasible, with no bound on the optimum{_stationarity(arrays)}"
        if (bound := arrays.get("bound_for_combiners")) is None:
            return words
        return f"{words}; for these combiners, the beams are {_nearness(objective, bound)} the best"
    return f"{arrays['status']}, {_nearness(objective, bound)} the optimum"


def _nearness(objective: float, bound: float) -> str:
    gap = 0.0 if objective == bound else abs(objective - bound) / min(objective, bound)
    return f"proved within {gap:.1e} of"


def _objective(arrays: Arrays) -> Objective:
    return OBJECTIVES[arrays.get("options", {}).get("problem", MIN_POWER.name)]


def _stationarity(arrays: Arrays) -> str:
    """Say what was checked of a local method's answer."""
    if (residual := arrays.get("stationarity")) is None:
        return ""
    options = arrays.get("options", {})
    fixed = any(x.name == options.get("algorithm") and not x.optimises for x in METHODS)
    words = f"; the first-order conditions{' of its powers' * fixed} hold to {residual:.1e}"
    if 0 < options.get("tolerance", 0) < residual:
        words += ", which misses the `tolerance`"
    return words


def what_is_proved(arrays: Arrays, bound: float, unit: str) -> str:
    """Say what a bound proves. Rounding away from the optimum keeps it true."""
    if not _objective(arrays).is_power:
        return f"the optimum is at most {np.ceil(100 * to_db(bound)) / 100} dB"
    most = most_spent(arrays)
    within = " within the limits" * bool(most < np.inf)
    what = "weighted " * (POWER_WEIGHTS.name in arrays) + "sum power"
    power = _rounded(bound, _digits(bound, most), ROUND_FLOOR, unit)
    return f"any beams that meet the targets{within} need a {what} of more than {power}"


def binding(arrays: Arrays) -> str | None:
    """Name the limits that an answer fills; None if it has none to obey."""
    found, probes = loads(arrays), ""
    if (heard := arrays.get("probe_power")) is not None:
        caps, floors = (arrays.get(x.name, x.nothing) for x in (CAPS, FLOORS))
        probes = _probes((heard >= FULL * caps, FULL * heard < floors))
    limits = _limits({limit: load >= FULL for limit, load in found.items()})
    if limits or probes or not found:
        return "; ".join(filter(None, (limits, probes))) or None
    return f"none; the fullest is at {max(load.max() for load in found.values()):.1%}"


def beyond_limits(arrays: Arrays, bound: float | None) -> bool:
    """Whether a bound on P1 is more than the limits allow to be spent."""
    return bound is not None and bound > most_spent(arrays)


def infeasibility(arrays: Arrays, bound: float | None, unit: str, scale: str = "") -> str:
    """Say what is in conflict, and what was proved. ``scale`` follows a bound within the limits."""
    users = numbers_in_words(list(arrays["conflict"]), 3 * MOST_LISTED)
    if bound is None and any(x.name in arrays for x in ERROR_BALL.arrays):
        return (
            f"The balls of users {users} (counting from 0) hold the zero channel, under which they "
            "hear nothing. Give each a radius under the norm of its channel."
        )
    if bound is None:  # only a blocked user needs no prices
        return (
            f"Users {users} (counting from 0) have no channel from the stations that serve them. "
            "Serve them from others, or leave them out with `skip_blocked=True`."
        )
    probes = _probes(_priced_probes(arrays))
    if bound == 0:
        return (
            f"No beams within the limits meet {probes} (counting from 0). Lower `{FLOORS.name}`, "
            "or raise the limits."
        )
    if _objective(arrays).of_rates:
        return (
            f"Within the limits, one of users {users} (counting from 0) falls short of its floor, "
            f"by {np.floor(-100 * to_db(bound)) / 100} dB or more. Lower `min_sinr_db`, or raise "
            "the limits."
        )
    if not beyond_limits(arrays, bound):
        scale = scale or ", at least 1e11 times the interference-free power"
        proved = what_is_proved(arrays, bound, unit) + scale
        mend = (
            "Lower them, or ease the probes."
            if probes
            else "Lower them, or serve fewer of these users."
        )
        demands = f"The targets of users {users}{f' and {probes}' * bool(probes)}"
        return f"{demands} (counting from 0) are in conflict: {proved}. {mend}"
    most, limits = most_spent(arrays), "; ".join(filter(None, (_limits(priced(arrays)), probes)))
    allowed = _rounded(most, _digits(bound, most), ROUND_CEILING, unit)
    return (
        f"The targets conflict with the limits: {what_is_proved(arrays, bound, unit)}, and the "
        f"limits allow at most {allowed}. The proof rests mainly on the targets of users {users}"
        f"{f' and on {limits}' * bool(limits)} (counting from 0). Lower these targets, or raise "
        f"{'these' if limits else 'the'} limits."
    )


def _limits(marked: dict[Limit, Flags]) -> str:
    """Name the sets that are marked, of each limit."""
    return "; ".join(limit.in_words(sets) for limit, sets in marked.items() if sets.any())


def _priced_probes(arrays: Arrays) -> tuple[Flags, ...]:
    """Mark the caps and the floors that weigh in the certificate."""
    if (prices := arrays.get("probe_prices")) is None:
        return ()
    bounds = np.where(prices > 0, *(arrays.get(x.name, x.nothing) for x in (CAPS, FLOORS)))
    weighty = abs(prices) * bounds > 1e-3 * max(
        arrays["prices"].max(), (abs(prices) * bounds).max()
    )
    return weighty & (prices > 0), weighty & (prices < 0)


def _probes(marked: tuple[Flags, ...]) -> str:
    """Name the caps and the floors that are marked."""
    named = []
    for kind, each in zip(("cap", "floor"), marked, strict=False):
        if found := np.flatnonzero(each).tolist():
            ending = "s" * (len(found) > 1)
            named.append(f"the {kind}{ending} of probe{ending} {numbers_in_words(found)}")
    return " and ".join(named)


def _digits(bound: float, most: float) -> int:
    """Return enough digits to show that a bound is above the most that can be spent."""
    return 4 + int(max(-np.log10(bound / most - 1 + 1e-11), 0)) if bound > most else 3


def _rounded(power: float, digits: int, direction: str, unit: str) -> str:
    return f"{float(Context(digits, direction).create_decimal(power)):.{digits}g} {unit}".rstrip()
