"""Each station's powers under its own budget, when its directions and all prices are fixed.

User l's received power p is worth ``a_l log(p + b_l)``, and costs ``nu c_l + leakage_l`` a unit. So
``p = max(0, a / (nu c + leakage) - b)``, at the least nu, from a floor up, that fits the budget.
"""

from typing import NamedTuple

from ..kernels.lanes import Index, LaneArray, Real, only, some, where
from ..kernels.pairs import pairs, turns
from ..kernels.runner import kernel
from ..model.arrays import Indices, Reals

_MOST_STEPS, _ACCURACY = 40, 1e-7


class Demand(NamedTuple):
    """The terms (B, U) above. A user who is not to be served has an ``a`` of 0."""

    a: Reals
    b: Reals
    c: Reals  # the transmit power for a unit of p
    leakage: Reals  # its priced interference


def fill(
    lanes: LaneArray,
    user_start: Indices,
    demand: Demand,
    budget: Reals,
    price: Reals,
    signal: Reals,
) -> None:
    """Raise each ``price`` (B, S) from its floor to nu, and write the ``signal`` p (B, U).

    Newton's method on the reciprocal of the power starts below nu, and never passes it.
    """
    draws, stations = budget.shape
    for turn in range(turns(lanes, draws, stations)):
        row, station = pairs(lanes, draws, stations, turn)
        first, last, most = user_start[station], user_start[station + 1], budget[row, station]
        nu, user = price[row, station], first
        while some(user < last):  # at this nu one user alone would spend the budget
            a, b, c, leakage = _terms(demand, row, user, last)
            nu = max(nu, a / (most + max(c * b, 0.0)) - leakage / c)
            user = user + 1
        live = most > 0.0
        for _ in range(_MOST_STEPS):
            level, slope, offset, user = 0.0 * most, 0.0 * most, 0.0 * most, first
            while some(user < last):
                a, b, c, leakage = _terms(demand, row, user, last)
                inverse = 1.0 / (nu * c + leakage)
                on = a * inverse > b
                level += where(on, c * a * inverse, 0.0)
                slope += where(on, c * a * inverse * c * inverse, 0.0)
                offset += where(on, c * b, 0.0)
                user = user + 1
            live &= (level - offset > most * (1.0 + _ACCURACY)) & (most + offset > 0.0)
            if not some(live):
                break
            nu = where(live, nu + level / slope * (level / (most + offset) - 1.0), nu)
        price[row, station], spent, user = nu, 0.0 * most, first
        while some(user < last):  # at a low SNR, the level less the offset has lost its digits
            a, b, c, leakage = _terms(demand, row, user, last)
            spent, user = spent + c * max(a / (nu * c + leakage) - b, 0.0), user + 1
        shrink, user = most / max(spent, most), first
        while some(user < last):
            a, b, c, leakage = _terms(demand, row, user, last)
            signal[row, only(user < last, user)] = shrink * max(a / (nu * c + leakage) - b, 0.0)
            user = user + 1


@kernel
def _terms(demand: Demand, row: Index, user: Index, last: Index) -> tuple[Real, Real, Real, Real]:
    """Return a user's terms. Past a lane's ``last`` user they are of one who wants nothing."""
    there = user < last
    place = row, only(there, user)
    return (
        demand.a[place],
        demand.b[place],
        where(there, demand.c[place], 1.0),
        demand.leakage[place],
    )
