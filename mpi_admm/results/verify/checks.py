"""The checks of a claim. docs/method.md proves that prices which pass them give a bound."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from flint import arb, ctx

from ...model.arrays import Reals
from .matrices import check_matrices, flaw_in_extras
from .measure import Measures, measure
from .statement import ARRAYS, CAPS, PROBLEMS, Claim, Instance
from .streams import behind_combiners, check_log_determinants, flaw_in_streams
from .tree import check_tree

SLACK = 1e-6  # how far, relatively, beamformers may miss a target, a limit or a stored value
UPLINK_SLACK = 1e-9  # how far, relatively, an uplink SINR may pass its limit
INFEASIBLE = 10**11  # a bound of this many times the interference-free power proves infeasibility
_FAINT_STREAM = 1e-12  # the SINR of a stream that is off, of which rounding may leave this much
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
    if instance.user_antennas is None:
        return _findings(instance, claim)
    if flaw := flaw_in_streams(instance, claim):
        return [Finding("contents", False, flaw)]
    *findings, status = _findings(*behind_combiners(instance, claim))
    if instance.user_antennas > 1 and claim.status == "feasible" and status.check == "status":
        findings.append(Finding("streams", *check_log_determinants(instance, claim, SLACK)))
        kept = ", but for one that holds for its combiners" * (
            claim.bound_for_combiners is not None
        )
        status = Finding("status", True, f"feasible, with no proved bound{kept}")
    return [*findings, status]


def _findings(instance: Instance, claim: Claim) -> list[Finding]:
    if flaw := _malformation(instance, claim):
        return [Finding("contents", False, flaw)]
    answered, flaw = claim.status in _ANSWERED, _price_flaw(instance, claim)
    prices = None if flaw or claim.bound is None or claim.tree else claim.prices
    costs = _costs(instance, None if prices is None else claim)
    plain = not instance.has_balls and instance.probes is None
    found = measure(
        instance, claim.beamformers if answered else None, prices if plain else None, costs
    )
    findings = []
    if answered:
        findings += [*_constraints(instance, found), _stored_values(instance, claim, found)]
    if prices is not None:
        with ctx.workprec(_EXACT_BITS):
            if plain:
                condition = _uplink_condition(instance, claim, found)
            else:
                level = 1.0 if instance.minimises else float(claim.bound or 0.0)
                condition = check_matrices(instance, claim, costs, level, UPLINK_SLACK)
            findings += [
                Finding("prices", *condition),
                Finding("bound", *_sum_of_prices(instance, claim)),
            ]
    elif flaw:
        findings.append(Finding("prices", False, flaw))
    elif claim.tree and claim.bound is not None:
        findings.append(Finding("tree", *check_tree(instance, claim.tree, claim.bound)))
    proofs = [x.holds for x in findings if x.check in ("prices", "bound", "tree")]
    proved = bool(proofs) and all(proofs)
    return [*findings, Finding("status", *_status(instance, claim, found, proved))]


def _malformation(instance: Instance, claim: Claim) -> str | None:
    users, stations = len(instance.serving), instance.stations
    streams = (users,) if instance.clusters is None else instance.clusters.shape
    if unknown := {instance.problem, *instance.arrays} - {*PROBLEMS, *ARRAYS}:
        return f"the checker has no statement of {', '.join(sorted(unknown))}"
    if claim.status not in _STATUSES:
        return f"the status {claim.status!r} is none of {', '.join(_STATUSES)}"
    for name, shape in (
        ("beamformers", (*streams, instance.antennas)),
        ("sinr", (users,)),
        ("rates", (users // instance.streams,)),
        ("power", (stations,)),
        ("prices", (users,)),
        ("probe_power", instance.probes[1].shape if instance.probes else ()),
        *((cap.prices, (stations, instance.antennas)[: cap.axes]) for cap in CAPS),
    ):
        if (values := getattr(claim, name)) is not None and np.shape(values) != shape:
            return f"{name} has shape {np.shape(values)}, and the problem needs {shape}"
    left_out = np.zeros(users, bool) if claim.left_out is None else claim.left_out
    if not np.array_equal(left_out, ~instance.counted):
        return "the users that are left out are not just those that the problem skips"
    if claim.status in _ANSWERED:
        if claim.objective is None or not np.isfinite(claim.beamformers).all():
            return f"the status is {claim.status}, but the objective or a beamformer is missing"
        if instance.clusters is not None and claim.beamformers[instance.clusters < 0].any():
            return "a beamformer is not 0 beyond the stations of its user's cluster"
    elif claim.objective is not None or np.isfinite(claim.beamformers).any():
        return f"the status is {claim.status}, but there is an objective or a beamformer"
    return None


def _price_flaw(instance: Instance, claim: Claim) -> str | None:
    if claim.bound is None:
        return None if claim.prices is None else "there are prices, but no bound"
    if not np.isfinite(claim.bound):
        return f"the bound is {claim.bound}"
    if claim.tree:
        return None if claim.status in _ANSWERED else f"a tree does not go with {claim.status}"
    if instance.of_rates and not (claim.status == "infeasible" and instance.demands):
        return "the bound comes without a tree"
    if claim.prices is not None and claim.prices[~instance.counted].any():
        return "a user that is left out has a price"
    for cap in CAPS:
        if cap not in instance.limits and getattr(claim, cap.prices) is not None:
            return f"there are {cap.prices}, but no such limits"
    for name in ("prices", *(cap.prices for cap in instance.limits)):
        if (values := getattr(claim, name)) is None:
            return f"the bound comes without {name}"
        values = np.atleast_1d(values)
        if len(bad := np.argwhere(~(np.isfinite(values) & (values >= 0)))):
            place, value = bad[0].tolist(), values[tuple(bad[0])]
            return f"{name}{place} is {value:g}, not a finite number of 0 or more"
    if not instance.minimises and claim.bound <= 0 and np.any(claim.prices):
        return f"the bound is {claim.bound:g}, but some user has a price"
    return flaw_in_extras(instance, claim)


@np.errstate(over="ignore")
def _costs(instance: Instance, claim: Claim | None) -> Reals:
    """Return each antenna's weight plus prices (N, T), rounded down, which only raises an S_l."""
    terms = np.zeros((1 + len(CAPS), instance.stations, instance.antennas))
    terms[0] = instance.weights[:, None]
    for term, cap in zip(terms[1:], instance.limits if claim else (), strict=False):
        term.T[:] = np.transpose(getattr(claim, cap.prices))
    total = np.minimum(terms.sum(axis=0), np.finfo(float).max)
    return np.where(np.count_nonzero(terms, axis=0) > 1, total * (1 - 2.0**-50), total)


def _constraints(instance: Instance, found: Measures) -> Iterator[Finding]:
    if instance.demands:
        ratio = np.where(instance.counted, found.sinr / instance.targets, np.inf)
        user = int(ratio.argmin())
        detail = f"the worst user, {user}, gets {ratio[user]:.9g} times its target"
        yield Finding("targets", bool(ratio[user] >= 1 - SLACK), detail)
    for cap, most in instance.limits.items():
        load = np.asarray(found.by_antenna.sum(axis=(0, 1)[cap.axes :]) / most)
        spender = cap.spender.format(*np.unravel_index(load.argmax(), load.shape))
        detail = f"{spender} spends {load.max():.9g} times its limit"
        yield Finding(cap.check, bool(load.max() <= 1 + SLACK), detail)
    if instance.probes is not None and found.probes is not None:
        _, caps, floors = instance.probes
        with np.errstate(divide="ignore", invalid="ignore"):
            misses = np.fmax(found.probes / caps, floors / found.probes)
        probe = int(misses.argmax())
        allowed = f"{floors[probe]:.9g} to {caps[probe]:.9g}"
        detail = f"the tightest probe, {probe}, hears {found.probes[probe]:.9g}, for {allowed}"
        yield Finding("probes", bool(misses[probe] <= 1 / (1 - SLACK)), detail)


def _stored_values(instance: Instance, claim: Claim, found: Measures) -> Finding:
    objective, rates = instance.objective(found.sinr, found.power), instance.rates(found.sinr)
    worst = rates[instance.counted[:: instance.streams]].min()
    values: dict[str, Reals | float] = {"objective": objective, "sinr": found.sinr}
    values |= {"power": found.power, "worst_sinr": np.expm1(worst * np.log(2))}
    if claim.rates is not None:
        values["rates"] = rates
    if claim.probe_power is not None and found.probes is not None:
        values["probe_power"] = found.probes
    faint = _FAINT_STREAM * (instance.streams > 1)
    for name, measured in values.items():
        stored, real = np.array(getattr(claim, name), float, ndmin=1), np.atleast_1d(measured)
        agrees = np.isfinite(real) & (
            np.abs(stored - real) <= SLACK * real + faint * (name == "sinr")
        )
        if not agrees.all():
            i = int(agrees.argmin())
            label = f"{name}[{i}]" if np.ndim(measured) else name
            detail = f"{label} is {stored[i]:.9g}, but the beamformers give {real[i]:.9g}"
            return Finding("values", False, detail)
    detail = f"the beamformers give the objective {objective:.9g}, and the SINRs and powers"
    return Finding("values", True, detail)


def _uplink_condition(instance: Instance, claim: Claim, found: Measures) -> tuple[bool, str]:
    """Test the lemma's condition."""
    assert claim.bound is not None and claim.prices is not None
    level = arb(1 if instance.minimises else claim.bound)
    limits, allowed = (
        [level * target for target in instance.targets.tolist()],
        1 + arb(UPLINK_SLACK),
    )
    pairs = list(zip(found.uplink, limits, strict=True))
    holds = all(limit > 0 and sinr <= limit * allowed for sinr, limit in pairs)
    ratios = [float(sinr) / float(limit) if float(limit) > 0 else np.inf for sinr, limit in pairs]
    user = int(np.argmax(ratios))
    detail = f"the highest uplink SINR, of user {user}, is {ratios[user]:.12g} times its limit"
    return holds, detail


def _sum_of_prices(instance: Instance, claim: Claim) -> tuple[bool, str]:
    """Test the sum that turns it into the bound."""
    assert claim.bound is not None and claim.prices is not None
    total = _exact_dot(claim.prices, np.ones(len(claim.prices)))
    needed, name = arb(0), "the priced limits"
    for cap, most in instance.limits.items():
        needed += _exact_dot(np.ravel(getattr(claim, cap.prices)), most.ravel())
    if instance.probes is not None and (prices := claim.probe_prices) is not None:
        needed += _exact_dot(prices, np.where(prices > 0, *instance.probes[1:]))
    if instance.minimises:
        needed, name = needed + claim.bound, "the bound" + f" plus {name}" * bool(instance.limits)
    if not instance.minimises and not total > 0:
        if needed < 0:
            return True, "the priced floors of the probes pass the priced limits"
        return False, "the prices are all 0, which proves nothing"
    if total >= needed:
        return True, f"the prices sum to {float(total):.9g}, at least {name}, {float(needed):.9g}"
    short = float(needed - total)
    return False, f"the prices sum to {short:.3g} less than {name}, {float(needed):.9g}"


def _exact_dot(left: Reals, right: Reals) -> arb:
    return sum((arb(x) * y for x, y in zip(left.tolist(), right.tolist(), strict=True)), arb(0))


def _most_spent(instance: Instance) -> arb:
    """Return the most that P1's objective can be within the limits, of which there are some."""
    total, limits = arb(0), instance.limits
    for station, weight in enumerate(instance.weights.tolist()):
        parts = (np.ravel(most[station] if cap.axes else most) for cap, most in limits.items())
        total += min(_exact_dot(part, np.ones(len(part))) for part in parts) * weight
    shared = (float(most) for cap, most in limits.items() if not cap.axes)
    return min([total, *(arb(most) * instance.weights.max() for most in shared)])


def _infeasibility(instance: Instance, bound: float, free_power: arb) -> tuple[bool, str]:
    """Test whether a proved bound on P1 is beyond what could be spent."""
    times = bound / free_power
    detail = (
        f"the bound is {float(times):.3g} times the interference-free power, "
        f"and infeasible needs {INFEASIBLE:.0e}"
    )
    if not instance.limits or times >= INFEASIBLE:
        return times >= INFEASIBLE, detail
    most = _most_spent(instance)
    spent = f"the most that the limits allow to be spent, {float(most):.9g}"
    if most < bound:
        return True, f"the bound, {bound:.9g}, is above {spent}"
    return False, f"{detail}, or a bound above {spent}"


def _status(instance: Instance, claim: Claim, found: Measures, proved: bool) -> tuple[bool, str]:
    status = claim.status
    if status == "unsolved":
        return True, "unsolved claims no answer"
    if status == "infeasible":
        if instance.of_rates and not instance.demands:
            return False, "without floors, any beams within the limits are feasible"
        if found.unreachable:
            lack = "may have" if instance.has_balls else "has"
            return True, f"infeasible, since user {found.unreachable[0]} {lack} no channel"
        if not instance.demands and proved and claim.bound == 0:
            return True, "infeasible, since the probes' floors need more than the limits allow"
        if not instance.demands:
            return False, "P2 is infeasible only if a user has no channel, or by floors of probes"
    if not proved or claim.bound is None:
        return status == "feasible", f"{status}, with no proved bound"
    if status == "infeasible" and instance.of_rates:
        detail = f"infeasible, since some user gets at most {claim.bound:.9g} times its floor"
        return claim.bound < 1 - 2 * UPLINK_SLACK, detail
    if status == "infeasible":
        with ctx.workprec(_EXACT_BITS):
            return _infeasibility(instance, claim.bound, found.free_power)
    objective = instance.objective(found.sinr, found.power)
    smaller = min(objective, claim.bound)
    gap = abs(objective - claim.bound) / smaller if smaller > 0 else np.inf
    gap = 0.0 if objective == claim.bound else gap
    if status == "optimal":
        holds = claim.tolerance > 0 and gap <= claim.tolerance + _GAP_ROUNDING
    else:
        holds = gap >= claim.tolerance - _GAP_ROUNDING
    return holds, f"{status}, with a gap of {gap:.3g} and a tolerance of {claim.tolerance:g}"
