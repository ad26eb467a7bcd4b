"""The checks of a claim. docs/method.md proves that prices which pass them give a bound."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from flint import arb, ctx

from ...model.arrays import Reals
from .measure import Measures, measure
from .statement import Claim, Instance

SLACK = 1e-6  # how far, relatively, beamformers may miss a target, a budget or a stored value
ROOM = 1e-9  # how far, relatively, an uplink SINR may pass its limit
INFEASIBLE = 10**11  # a bound of this many times the interference-free power proves infeasibility
_GAP_ROUNDING = 1e-9
_EXACT_BITS = 4400  # sums of products of two doubles are exact
_ANSWERED = ("optimal", "feasible")
_STATUSES = (*_ANSWERED, "infeasible", "unsolved")


class Finding(NamedTuple):
    """The outcome of one check."""

    check: str
    holds: bool
    detail: str


def verify(instance: Instance, claim: Claim) -> list[Finding]:
    """Check all that is claimed. The claim is true if every finding holds."""
    if flaw := _malformation(instance, claim):
        return [Finding("contents", False, flaw)]
    answered, flaw = claim.status in _ANSWERED, _price_flaw(instance, claim)
    prices = None if flaw or claim.bound is None else claim.prices
    costs = np.ones(instance.stations)
    if instance.max_power is not None and prices is not None and claim.power_prices is not None:
        costs = claim.power_prices
    found = measure(
        instance,
        claim.beamformers if answered else None,
        prices,
        np.broadcast_to(costs[:, None], (instance.stations, instance.antennas)),
    )
    findings = []
    if answered:
        findings += [_constraints(instance, found), _stored_values(instance, claim, found)]
    if prices is not None:
        with ctx.workprec(_EXACT_BITS):
            findings += _certificate(instance, claim, found)
    elif flaw:
        findings.append(Finding("prices", False, flaw))
    proved = prices is not None and all(x.holds for x in findings if x.check in ("prices", "bound"))
    return [*findings, Finding("status", *_status(instance, claim, found, proved))]


def _malformation(instance: Instance, claim: Claim) -> str | None:
    users, stations = len(instance.serving), instance.stations
    if claim.status not in _STATUSES:
        return f"the status {claim.status!r} is none of {', '.join(_STATUSES)}"
    for name, shape in (
        ("beamformers", (users, instance.antennas)),
        ("sinr", (users,)),
        ("power", (stations,)),
        ("prices", (users,)),
        ("power_prices", (stations,)),
    ):
        if (values := getattr(claim, name)) is not None and values.shape != shape:
            return f"{name} has shape {values.shape}, and the problem needs {shape}"
    if claim.status in _ANSWERED:
        if claim.objective is None or not np.isfinite(claim.beamformers).all():
            return f"the status is {claim.status}, but the objective or a beamformer is missing"
    elif claim.objective is not None or np.isfinite(claim.beamformers).any():
        return f"the status is {claim.status}, but there is an objective or a beamformer"
    return None


def _price_flaw(instance: Instance, claim: Claim) -> str | None:
    if claim.bound is None:
        return None if claim.prices is None else "there are prices, but no bound"
    if not np.isfinite(claim.bound):
        return f"the bound is {claim.bound}"
    for name in ("prices",) if instance.max_power is None else ("prices", "power_prices"):
        if (values := getattr(claim, name)) is None:
            return f"the bound comes without {name}"
        if (bad := np.flatnonzero(~(np.isfinite(values) & (values >= 0)))).size:
            return f"{name}[{bad[0]}] is {values[bad[0]]:g}, not a finite number of 0 or more"
    return None


def _constraints(instance: Instance, found: Measures) -> Finding:
    if instance.max_power is None:
        ratio = found.sinr / instance.targets
        user = int(ratio.argmin())
        detail = f"the worst user, {user}, gets {ratio[user]:.9g} times its target"
        return Finding("targets", bool(ratio[user] >= 1 - SLACK), detail)
    load = found.power / instance.max_power
    station = int(load.argmax())
    detail = f"the fullest station, {station}, spends {load[station]:.9g} times its budget"
    return Finding("budgets", bool(load[station] <= 1 + SLACK), detail)


def _objective(instance: Instance, found: Measures) -> float:
    if instance.max_power is None:
        return float(found.power.sum())
    return float((found.sinr / instance.targets).min())


def _stored_values(instance: Instance, claim: Claim, found: Measures) -> Finding:
    objective = _objective(instance, found)
    for name, measured in (
        ("objective", objective),
        ("sinr", found.sinr),
        ("power", found.power),
        ("worst_sinr", found.sinr.min()),
    ):
        stored, real = np.array(getattr(claim, name), float, ndmin=1), np.atleast_1d(measured)
        agrees = np.isfinite(real) & (np.abs(stored - real) <= SLACK * real)
        if not agrees.all():
            i = int(agrees.argmin())
            label = f"{name}[{i}]" if np.ndim(measured) else name
            detail = f"{label} is {stored[i]:.9g}, but the beamformers give {real[i]:.9g}"
            return Finding("values", False, detail)
    detail = f"the beamformers give the objective {objective:.9g}, and the SINRs and powers"
    return Finding("values", True, detail)


def _certificate(instance: Instance, claim: Claim, found: Measures) -> Iterator[Finding]:
    """Test the lemma's condition, and the sum that turns it into the bound."""
    assert claim.bound is not None and claim.prices is not None
    level = arb(1 if instance.max_power is None else claim.bound)
    limits, room = [level * target for target in instance.targets.tolist()], 1 + arb(ROOM)
    pairs = list(zip(found.uplink, limits, strict=True))
    holds = all(limit > 0 and sinr <= limit * room for sinr, limit in pairs)
    ratios = [float(sinr) / float(limit) if float(limit) > 0 else np.inf for sinr, limit in pairs]
    user = int(np.argmax(ratios))
    detail = f"the highest uplink SINR, of user {user}, is {ratios[user]:.12g} times its limit"
    yield Finding("prices", holds, detail)

    total = _exact_dot(claim.prices, np.ones(len(claim.prices)))
    if instance.max_power is None:
        needed, name = arb(claim.bound), "the bound"
    else:
        assert claim.power_prices is not None
        needed, name = _exact_dot(claim.power_prices, instance.max_power), "the priced budgets"
    if instance.max_power is not None and not total > 0:
        yield Finding("bound", False, "the prices are all 0, which proves nothing")
    elif total >= needed:
        detail = f"the prices sum to {float(total):.9g}, at least {name}, {float(needed):.9g}"
        yield Finding("bound", True, detail)
    else:
        short = float(needed - total)
        detail = f"the prices sum to {short:.3g} less than {name}, {float(needed):.9g}"
        yield Finding("bound", False, detail)


def _exact_dot(left: Reals, right: Reals) -> arb:
    return sum((arb(x) * y for x, y in zip(left.tolist(), right.tolist(), strict=True)), arb(0))


def _status(instance: Instance, claim: Claim, found: Measures, proved: bool) -> tuple[bool, str]:
    status = claim.status
    if status == "unsolved":
        return True, "unsolved claims no answer"
    if status == "infeasible":
        if instance.max_power is not None:
            return False, "P2 is never infeasible"
        if found.unreachable:
            return True, f"infeasible, since user {found.unreachable[0]} has no channel"
    if not proved or claim.bound is None:
        return status == "feasible", f"{status}, with no proved bound"
    if status == "infeasible":
        with ctx.workprec(_EXACT_BITS):
            times = claim.bound / found.free_power
        return times >= INFEASIBLE, (
            f"the bound is {float(times):.3g} times the interference-free power, "
            f"and infeasible needs {INFEASIBLE:.0e}"
        )
    objective = _objective(instance, found)
    smaller = min(objective, claim.bound)
    gap = abs(objective - claim.bound) / smaller if smaller > 0 else np.inf
    if status == "optimal":
        holds = claim.tolerance > 0 and gap <= claim.tolerance + _GAP_ROUNDING
    else:
        holds = gap >= claim.tolerance - _GAP_ROUNDING
    return holds, f"{status}, with a gap of {gap:.3g} and a tolerance of {claim.tolerance:g}"
