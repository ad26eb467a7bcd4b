"""One way uphill for an objective of the rates, by pricing the interference.

With I_l the noise and interference at user l, p_l its signal and w_l the objective's slope, a unit
of signal is worth ``m_l = w_l / (I_l + p_l)``, and one of interference costs
``lambda_l = m_l p_l / I_l``. The stations respond to these prices. A step goes toward the
response, and is shortened if it fails to gain, so the objective never falls.

A user with several antennas is one such user for each stream, behind its MMSE combiners. In a whole
step it also turns the combiners, which makes the response a water-filling over its channel's modes.
Beams and combiners align with each other only slowly, so such steps gather momentum.
"""

from typing import Any, NamedTuple, cast

import numpy as np

from ...formulations.objective import Measured
from ...formulations.sum_rate import RateObjective, Slopes
from ...model.arrays import Complexes, Flags, Indices, Reals
from ...model.batches import PerDraw, either, last_sums, of_draws, powers_of, scaled
from ..batch import Batch
from ..combining import combined, listen
from ..method import Point, hear, point_of
from .floors import Anchor, Penalty, share_of_anchor
from .response import Behind, Offer, Responder, Response

_LONGER, _SHORTER = 1.5, 0.5  # of a stride
_DEEPEST_FALL = 0.7  # of a signal in one step, once it is at its floor
_STALLED = 1e-3  # a stride
_RUN_UP, _LAG = 2, 3  # whole steps before momentum sets in, and Nesterov's constant


class Turned(NamedTuple):
    """What a position has besides, where users have several antennas."""

    combiners: Complexes  # (B, U, M)
    response: Complexes  # (B, U, R) that led to it, mixed into streams as its beams are


class Position(NamedTuple):
    """Beams, and what they give."""

    beams: Complexes  # (B, U, R) whose signals have a phase of 0
    signal: Reals  # (B, U) p
    rest: Reals  # (B, U) I
    power: Reals  # (B, S') only if the objective counts it
    value: Reals  # (B,) the utility
    turned: Turned | None  # if the rows are antennas


class Proposal(NamedTuple):
    """A step that has been worked out, and is yet to be taken."""

    offer: Offer
    response: Response


class Flip(NamedTuple):
    """Users (B, U) that are held off or on for a while, against their own interest."""

    off: Flags
    floors: Reals  # 0 for most


class Ascent(PerDraw):
    """The ascent of a batch. With an ``anchor``, it leads to beams that meet the floors."""

    def __init__(
        self,
        batch: Batch,
        beams: Complexes,
        responder: type[Responder],
        fixed: Complexes | None,
        anchor: Anchor | None,
    ) -> None:
        assert isinstance(batch.objective, RateObjective)
        self.batch, self._objective = batch, batch.objective
        self._anchor = anchor
        self.position = _, signal, rest, *_ = self._position(beams, beams)
        # At a stationary point, the limits charge what the users would pay to be rid of the noise.
        worth = batch.backhaul.total(self.slopes().weights * signal / (rest * (signal + rest)))
        self._responder = responder(batch, np.where(worth > 0, worth, 1.0), fixed)
        # The share of the way to a response that a step goes. A whole first step drops streams
        # before their combiners have turned.
        self.stride = np.full(len(batch), 1 / _LONGER if batch.lacks_combiners else 1.0)
        self.streak = np.zeros(len(batch))  # of whole steps that gained
        self._steps = 0  # that could have gathered momentum
        self.unit_costs = np.zeros_like(batch.goals)  # (B, U) f, in the last response
        self._penalty = anchor and Penalty.of(0 * signal, self._worth_at_floors())

    @property
    def floors(self) -> Reals:
        """(B, U) on the SINRs; 0 if there are none."""
        return self.batch.goals * (self._anchor is not None)

    @property
    def reached(self) -> Flags:
        """(B, U) the users with a channel."""
        return self._responder.reached

    def slopes(self) -> Slopes:
        """Return the objective's, at the position."""
        slopes = self._objective.slopes(self._measured(self.position), self.position.value)
        if (rows := self.batch.rows) == 1:
            return slopes
        weights, bends = (x if x is None else x.T.repeat(rows, axis=0).T for x in slopes[:2])
        return Slopes(cast(Reals, weights), bends, slopes.power_price)

    def propose(self, accuracy: Reals, flip: Flip | None = None) -> Proposal:
        """Price the interference, tell the interferers, and find the stations' response."""
        batch, signal, rest = self.batch, self.position.signal, self.position.rest
        weights, bends, power_price = self.slopes()
        weights = np.where(flip.off, 0.0, weights) if flip else weights
        heard, least = signal + rest, None
        offset = rest if bends is None else np.maximum(heard / (1 + bends) - signal, 0.0)
        worth = weights / heard
        if self._penalty:
            worth, offset = self._penalty.added(self._levels(self.position), signal, worth, offset)
            least = _DEEPEST_FALL * np.minimum(signal, batch.goals * rest)
        if flip:  # a user who would fall under this floor pays what that costs
            needed = self.unit_costs * (flip.floors * rest + offset) / (signal + offset)
            worth = np.where(flip.floors > 0, np.maximum(worth, needed), worth)
        worth = worth * self.reached
        prices = worth * signal / rest
        if self.position.turned is None:
            (victim_prices,), behind = batch.send([], [prices[:, batch.cells.block.in_user]]), None
        else:
            cells, (victim_prices,) = combined(batch, self.position.turned.combiners, prices)
            behind = Behind(cells, rest, (self.stride == 1) & self._responder.turns)
        power_price = np.zeros(len(batch)) if power_price is None else power_price
        offer = Offer(signal, worth, offset, prices, victim_prices, power_price, least, behind)
        response = self._responder.respond(offer, accuracy)
        self.unit_costs = response.unit_costs
        return Proposal(offer, response)

    def take(self, proposal: Proposal, in_any_case: bool = False) -> None:
        """Step toward a response if that gains, and else shorten the stride."""
        old, beams = self.position, proposal.response.beams
        if not in_any_case and (short := self.stride < 1).any():
            beams = either(short, _between(old.beams, beams, self.stride), beams)
        self._steps = 0 if in_any_case or old.turned is None else self._steps + 1
        coasting = (self.streak > _RUN_UP) & (warm := self._steps > _RUN_UP + 1)
        new = self._position(self._ahead(beams, coasting) if warm else beams, beams)
        if in_any_case:
            self.position, self.streak = new, 0 * self.streak
            return
        if self._penalty is None:
            gained = new.value >= old.value
            self.position = either(gained, new, old)
        else:
            gained, promise = self._gain(self._penalty, old, new) >= 0, self._promise(proposal)
            self.position = either(gained, new, old)
            self._penalty = self._moved(self._penalty, promise)
        self.streak = np.where(gained & (self.stride == 1), self.streak + 1, 0.0)
        change = np.where(gained | coasting, _LONGER, _SHORTER)
        self.stride = np.minimum(self.stride * change, 1.0)

    def _ahead(self, beams: Complexes, chosen: Flags) -> Complexes:
        """Go on past a response, away from the last one, by Nesterov's rule."""
        assert self.position.turned is not None
        batch, last = self.batch, self.position.turned.response
        push = self.streak / (self.streak + _LAG) * chosen
        push = push[:, None] * (powers_of(beams) > 0)
        beams = beams + scaled(beams - last, push**2)
        return scaled(beams, np.ones_like(push) / np.maximum(batch.peak(beams), 1.0)[:, None])

    def point(self) -> tuple[Point, Reals]:
        """Return the position as a feasible point, and the share (B,) of the anchor in it."""
        beams, signal, rest, _, value, *_ = self.position
        if self._anchor is None:
            return Point(value, beams, np.ones_like(signal)), np.zeros(len(value))
        share = share_of_anchor(self.batch, self._anchor, signal, rest)
        return point_of(self.batch, _between(beams, self._anchor.beams, share)), share

    def floor_shares(self) -> Reals | None:
        """Return the share (B, U) of the objective that a floor's logarithm costs, if any does."""
        if self._penalty is None:
            return None
        rates = np.log1p(self.position.signal / self.position.rest)
        whole = self.batch.backhaul.total(self.slopes().weights * rates)
        return self._penalty.pressure(self._levels(self.position)) / whole[:, None]

    def stationarity(self, proposal: Proposal) -> Reals:
        """Return the relative residual (B,) of the first-order conditions at the position.

        Its square is twice what the stations could still gain at the present prices, over what all
        signals are worth. That is 0 just at a stationary point with the right prices on its limits.
        """
        gain, total = self._promise(proposal), self.batch.backhaul.total
        if self._penalty:
            gain += total(self._penalty.residual(self._levels(self.position)))
        worth = total(proposal.offer.value * proposal.offer.signal)
        return np.where(worth > 0, np.sqrt(2 * gain / worth), 0.0)

    def _moved(self, penalty: Penalty, promise: Reals) -> Penalty:
        """Move the multipliers, where that does more than the last step's ``promise``."""
        levels = self._levels(self.position)
        residual = self.batch.backhaul.total(penalty.residual(levels))
        due = (promise < residual) | (self.stride < _STALLED)
        return either(due, Penalty.of(penalty.pressure(levels), self._worth_at_floors()), penalty)

    def _promise(self, proposal: Proposal) -> Reals:
        """Return what the stations could still gain (B,) at the present prices."""
        batch, (offer, response), limits = self.batch, proposal, self.batch.limits
        base = offer.signal + offer.offset
        best = np.maximum(offer.value * base / response.unit_costs, offer.offset)
        gains = offer.value * base * np.log(np.where(offer.value > 0, best / base, 1.0))
        gains += offer.prices * (self.position.rest - 1)
        gains -= response.unit_costs * (best - offer.offset)
        limits = limits.at_price(offer.power_price)
        gain = batch.backhaul.total(gains) + limits.charge(
            limits.split(response.costs, self._responder.can_bind)
        )
        if response.probe_prices is not None:
            gain += response.probe_prices.sum(axis=1)
        if self._objective.counts_power:
            gain += batch.backhaul.total(limits.weights[:, :, 0] * self.position.power)
        return abs(gain)

    def adopt(self, chosen: Flags, other: "Ascent", rows: Indices) -> None:
        """Go on, in the ``chosen`` draws, from where another ascent is in its ``rows`` (B,)."""
        state = either(chosen, of_draws(other._state(), rows), self._state())
        self.position, self.stride, self.streak, self.unit_costs, self._penalty, prices = state
        self._responder.costs, self._responder.paces, self._responder.caps = prices

    def _state(self) -> tuple[Position, Reals, Reals, Reals, Penalty | None, tuple[Any, ...]]:
        prices = self._responder.costs, self._responder.paces, self._responder.caps
        return self.position, self.stride, self.streak, self.unit_costs, self._penalty, prices

    def _position(self, beams: Complexes, response: Complexes) -> Position:
        batch = self.batch
        if batch.lacks_combiners:
            mix, found, signal, rest = listen(batch, beams)
            ahead, beams = beams, batch.combining.mixed(mix, beams)
            response = beams if response is ahead else batch.combining.mixed(mix, response)
            turned = Turned(found, response)
        else:
            (signal, rest), turned = hear(batch, beams), None
        power = batch.limits.weights[:, :, 0]
        if self._objective.counts_power:
            power = last_sums(batch.spending(beams).usage())
        position = Position(beams, signal, rest, power, power, turned)
        return position._replace(value=self._objective.utility(self._measured(position)))

    def _measured(self, position: Position) -> Measured:
        return self.batch.measured(position.signal / position.rest, position.power)

    def _levels(self, position: Position) -> Reals:
        return self.batch.levels(position.signal / position.rest)

    def _worth_at_floors(self) -> Reals:
        """Return the slope (B, U) in the logarithm of an SINR at its floor, or a typical one."""
        weights, floors = self.slopes().weights, self.batch.goals
        mean = self.batch.backhaul.total(weights) / self.batch.users
        return (weights + mean[:, None]) * floors / (1 + floors)

    def _gain(self, penalty: Penalty, old: Position, new: Position) -> Reals:
        """Return the change (B,) of the augmented Lagrangian, in the units of the slopes."""
        total = self.batch.backhaul.total
        first, last = (self._objective.slopes(self._measured(x), x.value) for x in (old, new))
        change = np.log1p(new.signal / new.rest) - np.log1p(old.signal / old.rest)
        gains = (first.weights + last.weights) / 2 * change
        gain = total(gains + penalty.value(self._levels(old)) - penalty.value(self._levels(new)))
        if first.power_price is not None:
            spent = total(self.batch.limits.weights[:, :, 0] * (new.power - old.power))
            gain -= first.power_price * spent
        return gain


def _between(start: Complexes, end: Complexes, share: Reals) -> Complexes:
    """Return the beams a ``share`` (B,) of the way from some to others."""
    return (start.T + share * (end.T - start.T)).T
