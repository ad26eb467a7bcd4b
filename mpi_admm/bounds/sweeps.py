"""One sweep of power control: every station solves its own block, given its neighbours' values.

With fixed directions, the received powers p solve ``Z p = 1`` and the prices ``Z^T lambda = cost``.
Z has 1 / gamma_l on its diagonal, and minus the gain of beam j at user l elsewhere. One wave of
messages serves both: interference goes along each link, and the victim's price comes back.
"""

from typing import NamedTuple

import numpy as np

from ..kernels.lanes import Index, LaneArray, Real, some, where, zeros
from ..kernels.runner import kernel
from ..local.dense import factor_m_matrix, solve_factored, solve_transposed
from ..local.shape import Shape
from ..model.arrays import Reals
from ..parallel.wire import Wire

STRIDE = 3  # sweeps between two reductions
_LEAST_SHIFT, _SHIFTS = 1e-8, 40


class Powers(NamedTuple):
    """Power control's unknowns for a batch. On entry they are where it starts."""

    signal: Reals  # (B, U) p
    prices: Reals  # (B, U) lambda
    victim_prices: Reals  # (B, O)


class System(NamedTuple):
    """A rank's rows of Z and its part of the unknowns, for G vectors of draws."""

    gains: LaneArray  # (G, gains) the stations' tables
    demand: LaneArray  # (G, U) 1 / gamma_l
    cost: LaneArray  # (G, U) the transmit power for a unit of p
    weight: LaneArray  # (G, S) nu
    factors: LaneArray  # (G, U, K) of each station's block, shifted
    shift: LaneArray  # (G, S)
    signal: LaneArray  # (G, U)
    prices: LaneArray  # (G, U)
    interference: LaneArray  # (G, U) that each user hears
    leakage: LaneArray  # (G, U) the priced interference that a unit of each p causes
    scratch: LaneArray  # (2, U)

    @classmethod
    def allocate(cls, shape: Shape, groups: int, wide: bool) -> "System":
        """Make room for a block."""
        users, cells = int(shape.user_start[-1]), len(shape.dimensions)
        arrays = {name: zeros(wide, groups, users) for name in cls._fields}
        arrays["gains"] = zeros(wide, groups, shape.gain_start[-1])
        arrays["weight"], arrays["shift"] = zeros(wide, groups, cells), zeros(wide, groups, cells)
        arrays["factors"] = zeros(wide, groups, users, shape.largest()[0])
        arrays["scratch"] = zeros(wide, 2, users)
        return cls(**arrays)


@kernel
def layout(shape: Shape, cell: int) -> tuple[int, int, int, int]:
    """Return a cell's first user, its K and n, and where its table of gains starts."""
    first = shape.user_start[cell]
    served = shape.user_start[cell + 1] - first
    heard = served + shape.out_start[cell + 1] - shape.out_start[cell]
    return first, served, heard, shape.gain_start[cell]


@kernel
def load(shape: Shape, z: System, group: int, row: Index, gains: Reals, start: Powers) -> None:
    """Take the gains and the starting point of the draws ``row``. The demands must be in place."""
    for gain in range(gains.shape[1]):
        z.gains[group, gain] = gains[row, gain]
    for cell in range(len(shape.dimensions)):
        first, served, heard, table = layout(shape, cell)
        for user in range(first, first + served):
            cost = z.cost[group, user] = z.gains[group, table + (user - first) * (heard + 1)]
            signal, price = start.signal[row, user], start.prices[row, user]
            alone = 1.0 / z.demand[group, user]
            z.signal[group, user] = where((signal > 0.0) & (signal < np.inf), signal, alone)
            alone *= cost * z.weight[group, cell]
            z.prices[group, user] = where((price > 0.0) & (price < np.inf), price, alone)


@kernel
def store(shape: Shape, z: System, wire: Wire, group: int, row: Index, found: Powers) -> None:
    """Write the values that were last sent."""
    for user in range(found.signal.shape[1]):
        found.signal[row, user] = z.signal[group, user]
        found.prices[row, user] = z.prices[group, user]
    for end in range(found.victim_prices.shape[1]):
        found.victim_prices[row, end] = wire.ends[group, wire.partner[end]]


@kernel
def factor_blocks(shape: Shape, z: System, group: int, margin: Real, damping: Real) -> None:
    """Factor each station's block, for targets eased by ``margin``.

    The diagonal is shifted by ``damping``, which `absorb` gives back, and by more if its own users
    already ask too much. Its values then grow from sweep to sweep, as in a larger conflict.
    """
    factors, gains = z.factors[group], z.gains[group]
    for cell in range(len(shape.dimensions)):
        first, served, heard, table = layout(shape, cell)
        shift, unsafe = damping, damping < 0.0
        for _ in range(_SHIFTS):
            for user in range(served):
                for other in range(served):
                    factors[first + user, other] = -gains[table + other * heard + user]
                factors[first + user, user] = (1.0 + margin + shift) * z.demand[group, first + user]
            failed = ~factor_m_matrix(factors, first, served)
            if not some(failed | unsafe):
                break
            # The first shift that works may only just do so.
            shift = where(failed, max(4.0 * shift, _LEAST_SHIFT), where(unsafe, 1.2 * shift, shift))
            unsafe = failed
        z.shift[group, cell] = shift


@kernel
def emit(shape: Shape, z: System, wire: Wire, group: int) -> None:
    """Put each link's interference, and its victim's price, on the wire."""
    ends, gains, signal = wire.ends[group], z.gains[group], z.signal[group]
    for cell in range(len(shape.dimensions)):
        first, served, heard, table = layout(shape, cell)
        for k in range(served, heard):
            total = 0.0
            for user in range(served):
                total += gains[table + user * heard + k] * signal[first + user]
            ends[shape.out_start[cell] + k - served] = total
    for user in range(len(signal)):
        for end in range(shape.in_start[user], shape.in_start[user + 1]):
            ends[end] = z.prices[group, user]


@kernel
def hear(shape: Shape, z: System, wire: Wire, group: int, own_cell: bool) -> None:
    """Add up the interference and the leakage: over the links, and in the ``own_cell`` too."""
    ends, gains = wire.ends[group], z.gains[group]
    for cell in range(len(shape.dimensions)):
        first, served, heard, table = layout(shape, cell)
        for user in range(served):
            interference, leakage, beam = 0.0, 0.0, table + user * heard
            for end in range(shape.in_start[first + user], shape.in_start[first + user + 1]):
                interference += ends[wire.partner[end]]
            for k in range(served, heard):
                leakage += gains[beam + k] * ends[wire.partner[shape.out_start[cell] + k - served]]
            for k in range(served if own_cell else 0):
                if k != user:
                    interference += gains[table + k * heard + user] * z.signal[group, first + k]
                    leakage += gains[beam + k] * z.prices[group, first + k]
            z.interference[group, first + user] = interference
            z.leakage[group, first + user] = leakage


@kernel
def absorb(
    shape: Shape, z: System, wire: Wire, group: int, margin: Real, scales: tuple[Real, Real]
) -> None:
    """Solve each block for its neighbours' p and lambda, each times its one of ``scales``.

    The powers aim ``margin`` above the targets and the prices as far below, so that small residuals
    leave both on the safe side.
    """
    hear(shape, z, wire, group, False)
    signal, prices, live = z.scratch[0], z.scratch[1], wire.live[group]
    for cell in range(len(shape.dimensions)):
        first, served, _, _ = layout(shape, cell)
        shift = z.shift[group, cell]
        for user in range(first, first + served):
            kept = (shift + 2.0 * margin) * z.demand[group, user] * z.signal[group, user]
            signal[user] = 1.0 + scales[0] * (z.interference[group, user] + kept)
            kept = shift * z.demand[group, user] * z.prices[group, user]
            cost = z.weight[group, cell] * z.cost[group, user]
            prices[user] = cost + scales[1] * (z.leakage[group, user] + kept)
        solve_factored(z.factors[group], first, served, signal)
        solve_transposed(z.factors[group], first, served, prices)
        for user in range(first, first + served):
            z.signal[group, user] = where(live, signal[user], z.signal[group, user])
            z.prices[group, user] = where(live, prices[user], z.prices[group, user])
