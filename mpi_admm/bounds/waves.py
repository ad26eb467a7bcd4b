"""One wave of power control: every station solves its own block, given its neighbours' values.

With fixed directions, the received powers p solve ``Z p = 1`` and the prices ``Z^T lambda = cost``.
Z has 1 / gamma_l on its diagonal, and minus the gain of beam j at user l elsewhere. One message a
link serves both: interference goes along each link, and the victim's price comes back.
"""

from typing import NamedTuple

import numpy as np

from ..kernels.lanes import LaneArray, Real, some, where, zeros
from ..kernels.runner import kernel
from ..local.dense import invert_m_matrix
from ..local.shape import Shape
from ..model.arrays import Indices, Reals, offsets
from ..model.topology import Block
from ..parallel.wire import Wire, exchange
from .anderson import History, Mixer

STRIDE = 3  # waves between two reductions
MIXED = 3  # older iterates in Anderson mixing; their products make 12 sums
_LEAST_SHIFT, _SHIFTS = 1e-8, 40


class Powers(NamedTuple):
    """Power control's unknowns for a batch. On entry they are where it starts."""

    signal: Reals  # (B, U) p
    prices: Reals  # (B, U) lambda
    victim_prices: Reals  # (B, O)


class Pattern(NamedTuple):
    """Who sends and who hears, link by link: loops over these have no branch to mispredict."""

    user_start: Indices  # (S + 1,)
    first: Indices  # (O,) the first user of each outgoing link's station
    last: Indices  # (O,) and one past its last
    victim: Indices  # (I,) the user of each incoming link
    leak_place: Indices  # where the gains on the links are in the stations' tables, link by link
    own_place: Indices  # (U,) and where the gains of each user's beam start
    echo_place: Indices  # (U,) and its echo, if the tables go on that far

    @classmethod
    def of(cls, block: Block, shape: Shape) -> "Pattern":
        """Describe a block."""
        start, cell = block.user_start, block.end_station[: block.outgoing]
        served, (own, _) = np.diff(start), shape.beam_places()
        link = np.repeat(np.arange(block.outgoing), served[cell])
        beam = np.arange(len(link)) - (offsets(served[cell])[:-1] - start[cell])[link]
        leak = own[beam] + link + (served - block.out_start[:-1])[cell[link]]
        echo = shape.gain_start[-1] + np.arange(len(own))
        indices = start, start[cell], start[cell + 1], block.in_user, leak, own, echo
        return cls._make(index.astype(np.int32) for index in indices)

    def scratch(self, groups: int, wide: bool) -> tuple["Pattern", "System", History, Mixer]:
        """Return the rest of a kernel's `Work`, for some vectors of draws."""
        unknowns = 2 * len(self.own_place)
        values, changes = (zeros(wide, groups, MIXED + 1, unknowns) for _ in range(2))
        history = History(values, changes, zeros(wide, groups, unknowns))
        return self, System.allocate(self, groups, wide), history, Mixer.allocate(MIXED, wide)


class System(NamedTuple):
    """A rank's rows of Z and its part of the unknowns, for G vectors of draws."""

    leaks: LaneArray  # (G, leaks) each outgoing link's gains from its station's beams
    within: LaneArray  # (G, U, K) each beam's gains at its station's other users, and its echo
    demand: LaneArray  # (G, U) 1 / gamma_l
    cost: LaneArray  # (G, U) of the transmit power for a unit of p
    inverse: LaneArray  # (G, U, K) of each station's block, shifted
    shift: LaneArray  # (G, S)
    signal: LaneArray  # (G, U)
    prices: LaneArray  # (G, U)
    interference: LaneArray  # (G, U) that each user hears from other stations
    leakage: LaneArray  # (G, U) the priced interference that a unit of each p causes at others
    scratch: LaneArray  # (2, K)

    @classmethod
    def allocate(cls, pattern: Pattern, groups: int, wide: bool) -> "System":
        """Make room for a block."""
        users, served = len(pattern.own_place), np.diff(pattern.user_start)
        sizes: dict[str, tuple[int, ...]] = dict.fromkeys(cls._fields, (groups, users))
        sizes["shift"] = groups, len(served)
        sizes |= dict.fromkeys(("within", "inverse"), (groups, users, served.max()))
        sizes |= {"leaks": (groups, len(pattern.leak_place)), "scratch": (2, served.max())}
        return cls._make(zeros(wide, *size) for size in sizes.values())


Work = tuple[Wire, Pattern, System, History, Mixer]  # all that a rank keeps for its waves


@kernel
def load(pattern: Pattern, z: System, wire: Wire, group: int, gains: Reals, start: Powers) -> None:
    """Take a group's gains and its starting point. The demands must be in place."""
    row = wire.rows[group]
    for leak in range(len(pattern.leak_place)):
        z.leaks[group, leak] = gains[row, pattern.leak_place[leak]]
    for cell in range(len(pattern.user_start) - 1):
        first, last = pattern.user_start[cell], pattern.user_start[cell + 1]
        for user in range(first, last):
            within = z.within[group, user]
            for other in range(last - first):
                within[other] = gains[row, pattern.own_place[user] + other]
            cost = z.cost[group, user] = within[user - first]
            within[user - first] = 0.0
            if pattern.echo_place[user] < gains.shape[1]:
                within[user - first] = gains[row, pattern.echo_place[user]]
            signal, price = start.signal[row, user], start.prices[row, user]
            alone = 1.0 / z.demand[group, user]
            z.signal[group, user] = where((signal > 0.0) & (signal < np.inf), signal, alone)
            alone *= cost
            z.prices[group, user] = where((price > 0.0) & (price < np.inf), price, alone)


@kernel
def store(z: System, wire: Wire, group: int, found: Powers) -> None:
    """Write the values that were last sent."""
    row = wire.rows[group]
    for user in range(found.signal.shape[1]):
        found.signal[row, user] = z.signal[group, user]
        found.prices[row, user] = z.prices[group, user]
    for link in range(found.victim_prices.shape[1]):
        found.victim_prices[row, link] = wire.values[group, wire.partner[link]]


@kernel
def invert_blocks(pattern: Pattern, z: System, group: int, margin: Real, damping: Real) -> None:
    """Invert each station's block, for targets eased by ``margin``.

    The diagonal is shifted by ``damping``, which `absorb` gives back, and by more if its own users
    already ask too much. Its values then grow from wave to wave, as in a larger conflict.
    """
    inverse, within = z.inverse[group], z.within[group]
    for cell in range(len(pattern.user_start) - 1):
        first, last = pattern.user_start[cell], pattern.user_start[cell + 1]
        shift, unsafe = damping, damping < 0.0
        for _ in range(_SHIFTS):
            for user in range(first, last):
                for other in range(last - first):
                    inverse[user, other] = -within[first + other, user - first]
                inverse[user, user - first] += (1.0 + margin + shift) * z.demand[group, user]
            failed = ~invert_m_matrix(inverse, first, last - first)
            if not some(failed | unsafe):
                break
            # The first shift that works may only just do so.
            shift = where(failed, max(4.0 * shift, _LEAST_SHIFT), where(unsafe, 1.2 * shift, shift))
            unsafe = failed
        z.shift[group, cell] = shift


@kernel
def send_wave(pattern: Pattern, z: System, wire: Wire, groups: int) -> None:
    """Tell the neighbours of the live draws' p and lambda, and add up what comes from them."""
    for group in range(groups):
        if some(wire.live[group]):
            _emit(pattern, z, wire, group)
    exchange(wire, groups)
    for group in range(groups):
        if some(wire.live[group]):
            _hear(pattern, z, wire, group)


@kernel
def _emit(pattern: Pattern, z: System, wire: Wire, group: int) -> None:
    """Put each link's interference, and each user's price, on the wire."""
    values, leaks, signal, leak = wire.values[group], z.leaks[group], z.signal[group], 0
    for link in range(len(pattern.first)):
        total = 0.0
        for user in range(pattern.first[link], pattern.last[link]):
            total += leaks[leak] * signal[user]
            leak += 1
        values[link] = total
    for user in range(len(signal)):
        values[len(pattern.first) + user] = z.prices[group, user]


@kernel
def _hear(pattern: Pattern, z: System, wire: Wire, group: int) -> None:
    """Add up the interference and the leakage over the links."""
    values, leaks, leak = wire.values[group], z.leaks[group], 0
    interference, leakage = z.interference[group], z.leakage[group]
    for user in range(len(leakage)):
        interference[user] = leakage[user] = 0.0
    for link in range(len(pattern.victim)):
        interference[pattern.victim[link]] += values[wire.partner[len(pattern.first) + link]]
    for link in range(len(pattern.first)):
        price = values[wire.partner[link]]
        for user in range(pattern.first[link], pattern.last[link]):
            leakage[user] += leaks[leak] * price
            leak += 1


@kernel
def with_own_cell(z: System, group: int, user: int, first: int, last: int) -> tuple[Real, Real]:
    """Return a user's whole interference and leakage. Its station serves ``first`` to ``last``."""
    interference, leakage = z.interference[group, user], z.leakage[group, user]
    for other in range(first, last):
        interference += z.within[group, other, user - first] * z.signal[group, other]
        leakage += z.within[group, user, other - first] * z.prices[group, other]
    return interference, leakage


@kernel
def absorb(
    pattern: Pattern, z: System, wire: Wire, group: int, margin: Real, scales: tuple[Real, Real]
) -> None:
    """Solve each block for its neighbours' p and lambda, each times its one of ``scales``.

    The powers aim ``margin`` above the targets and the prices as far below, so that small residuals
    leave both on the safe side.
    """
    noises, costs, live = z.scratch[0], z.scratch[1], wire.live[group]
    inverse, signals, prices = z.inverse[group], z.signal[group], z.prices[group]
    for cell in range(len(pattern.user_start) - 1):
        first, last = pattern.user_start[cell], pattern.user_start[cell + 1]
        shift = z.shift[group, cell]
        for user in range(first, last):
            kept = (shift + 2.0 * margin) * z.demand[group, user] * signals[user]
            noises[user - first] = 1.0 + scales[0] * (z.interference[group, user] + kept)
            kept = shift * z.demand[group, user] * prices[user]
            costs[user - first] = z.cost[group, user] + scales[1] * (z.leakage[group, user] + kept)
        for user in range(first, last):
            signal, price = 0.0, 0.0
            for other in range(last - first):
                signal += inverse[user, other] * noises[other]
                price += inverse[first + other, user - first] * costs[other]
            signals[user] = where(live, signal, signals[user])
            prices[user] = where(live, price, prices[user])
