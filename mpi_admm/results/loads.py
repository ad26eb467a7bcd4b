"""What a solve's beams take of the limits on power, and which limits its proof rests on."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..formulations import LIMITS
from ..formulations.limit import Limit
from ..formulations.limit_set import LimitSet
from ..formulations.min_power import POWER_WEIGHTS
from ..formulations.objective import SLACK
from ..model.arrays import Flags, Indices, Reals

FULL = 0.99  # a limit binds from this load on; an answer within a tolerance stops just short of 1
WITHIN_BUDGETS = "P1 obeys `max_power` only with `within_budgets`."
_NEGLIGIBLE = 1e-3  # of the largest charge for a limit

Arrays = Mapping[str, Any]  # a solve's, under the names that its file gives them


class _Whole:
    """The `Reducer` of one who holds the whole network."""

    def total(self, values: Reals) -> Reals:
        return values.sum(axis=1)

    def largest(self, values: Reals) -> Reals:
        return values.max(axis=1)

    def least(self, values: Reals) -> Reals:
        return values.min(axis=1)


def limits_in(arrays: Arrays) -> dict[Limit, Reals]:
    """Return the limits that a solve has kept, from the largest sets to the smallest."""
    return {x: np.asarray(arrays[x.array.name]) for x in reversed(LIMITS) if x.array.name in arrays}


def sent_powers(arrays: Arrays) -> Reals:
    """Return the power (L, C, T) that a solve sends each user, over all its streams."""
    beams, members = arrays["beamformers"], arrays.get("clusters", arrays["serving"][:, None])
    return (abs(beams.reshape(len(beams), -1, members.shape[1], beams.shape[-1])) ** 2).sum(axis=1)


def power_by_antenna(sent: Reals, members: Indices, stations: int) -> Reals:
    """Return each antenna's power (..., N, T), of what ``members`` (L, C) have ``sent``."""
    spent = np.moveaxis(sent[..., members >= 0, :], -2, 0)
    power = np.zeros((stations, *spent.shape[1:]))
    np.add.at(power, members[members >= 0], spent)
    return np.moveaxis(power, 0, -2)


def loads(arrays: Arrays) -> dict[Limit, Reals]:
    """Return the share that is spent of each limit, in its shape."""
    if not (limits := limits_in(arrays)):
        return {}
    members = arrays.get("clusters", arrays["serving"][:, None])
    usage = power_by_antenna(sent_powers(arrays), members, len(arrays["power"]))[None]
    return {x: x.by_axes(x.sums(usage, _Whole()))[0] / most for x, most in limits.items()}


def charges(arrays: Arrays) -> dict[Limit, Reals]:
    """Return each limit times its price, as a share of the sum of these."""
    found = {
        limit: most * arrays[limit.prices]
        for limit, most in limits_in(arrays).items()
        if arrays.get(limit.prices) is not None
    }
    total = sum(charge.sum() for charge in found.values())
    return {limit: charge / total for limit, charge in found.items()} if total > 0 else {}


def priced(arrays: Arrays) -> dict[Limit, Flags]:
    """Mark the limits that weigh in the certificate."""
    found = charges(arrays)
    largest = max((charge.max() for charge in found.values()), default=0)
    return {limit: charge > _NEGLIGIBLE * largest for limit, charge in found.items()}


def most_spent(arrays: Arrays) -> float:
    """Return the most weighted sum power that the limits allow; infinity without any."""
    if not (limits := dict(reversed(limits_in(arrays).items()))):
        return np.inf
    stations = np.arange(len(arrays["power"]))
    weights = arrays.get(POWER_WEIGHTS.name, np.ones(len(stations)))
    limits = {limit: most[None] for limit, most in limits.items()}
    return float(LimitSet(limits, weights[None], stations, np.ones(1), _Whole()).most_cost()[0])


def exceeds(power: Reals, budgets: Reals) -> Flags:
    """Mark the powers (..., N) that are over their budgets."""
    return power > budgets * (1 + SLACK)
