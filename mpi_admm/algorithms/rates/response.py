"""The stations' best response to the prices of interference, within the limits on power.

A user's signal p has the marginal value m, and falls in value at some ``curvature``. A unit of it
costs f: the beam's power at the limits' prices, and its interference at the users' prices. Each
power moves toward ``m = f``, and the limits' prices are those at which the powers fit.
"""

from abc import ABC, abstractmethod
from copy import copy
from typing import NamedTuple

import numpy as np

from ...kernels.lanes import lane_numbers
from ...kernels.runner import runner
from ...local.water_filling import Demand, fill
from ...model.arrays import Complexes, Flags, Reals, segment_sums
from ...model.batches import PerDraw, blank, copied, last_sums, powers_of, scaled
from ...model.cells import Cells
from ..batch import Batch
from ..combining import in_use
from ..limit_prices import LimitPrices
from ..loops import until_done
from .caps import CapPrices, Probed

_LEAST_COST = 1e-10  # of power, over that at which the users' whole value would buy the limits
_LONGEST_STEP = 2.0  # in the logarithm of a station's cost
_SLOWER, _FASTER, _SLOWEST = 0.6, 1.4, 0.005  # of its pace
_MOST_STEPS = 60  # of the limits' prices in one response


class Behind(NamedTuple):
    """The streams of users with several antennas, behind their present combiners."""

    cells: Cells
    rest: Reals  # (B, U) the noise and the interference
    turning: Flags  # (B,) the response may choose other combiners


class Offer(NamedTuple):
    """What the users would pay, at the present point."""

    signal: Reals  # (B, U) p
    value: Reals  # (B, U) m
    offset: Reals  # (B, U) b, such that p is worth ``m (p + b) log(p + b)`` to second order
    prices: Reals  # (B, U) lambda
    victim_prices: Reals  # (B, O)
    power_price: Reals  # (B,) of the weighted sum power in the objective itself
    least: Reals | None  # (B, U) the signals that floors need
    behind: Behind | None


class Response(NamedTuple):
    """New beams within the limits, and the prices that they answer."""

    beams: Complexes  # (B, U, R)
    unit_costs: Reals  # (B, U) f
    costs: Reals  # (B, S', W) of power, under which f was found
    probe_prices: Reals | None = None  # (B, Q) of each whole cap


class Responder(PerDraw, ABC):
    """Responds with the MMSE filters of the prices, or along some ``fixed`` directions."""

    turns = True  # the users' combiners too

    def __init__(self, batch: Batch, worth: Reals, fixed: Complexes | None) -> None:
        """``worth`` (B,) is about what all signals together are worth."""
        self.batch, self._fixed = batch, fixed
        self.reached = in_use(batch) if batch.lacks_combiners else batch.cells.gains > 0  # (B, U)
        self.can_bind = batch.limits.can_bind()
        self._capacity = batch.limits.capacity()
        typical = (worth[:, None] / (batch.membership.count * self._capacity))[:, :, None]
        self.floor = _LEAST_COST * typical
        self.costs = typical + np.zeros(batch.limits.groups)  # (B, S', W) for the next response
        self.paces = np.full_like(self.costs, 2.0)  # see `WaterFilling`
        self._probed = Probed(batch) if batch.cells.extras.probes else None
        self.caps = self._probed.first_prices(worth, typical) if self._probed else None
        if fixed is not None:
            self._gains = batch.uplink.gains(batch.cells, fixed)
            self._fixed = self._silenced(scaled(fixed, 1 / self._gains.signal))

    @abstractmethod
    def respond(self, offer: Offer, accuracy: Reals) -> Response:
        """Return the response, to a relative ``accuracy`` (B,) in the loads."""

    def directions(
        self, offer: Offer, cell_costs: Reals, caps: CapPrices | None = None
    ) -> tuple[Complexes, Reals]:
        """Return the directions, with ``h^H u = 1``, and their f (B, U)."""
        batch, prices = self.batch, (offer.prices, offer.victim_prices)
        cells = offer.behind.cells if offer.behind else batch.cells
        filters: Batch | Probed = batch
        if self._probed and caps and self._fixed is None:
            filters, cell_costs = self._probed, np.asarray(cells.costs(*prices, cell_costs))
            cells, victim_prices = self._probed.widened(cells, offer.victim_prices, caps.prices)
            prices = offer.prices, victim_prices
        if offer.behind:
            _, rest, turning = offer.behind
            directions, unit_costs = filters.combining.modes(
                cells, cell_costs, prices, rest, turning
            )
        elif self._fixed is None:
            directions, unit_costs = filters.uplink.priced_directions(cells, *prices, cell_costs)
        else:
            directions = self._fixed
            unit_costs = batch.spending(directions).costs(cell_costs)
            unit_costs = unit_costs + batch.uplink.leakage(self._gains, cells.block, *prices)
            if self._probed and caps:
                unit_costs += self._probed.costs(directions, caps.prices)
        if self.reached.all():
            return directions, unit_costs
        return self._silenced(directions), np.where(self.reached, unit_costs, 1.0)

    def _silenced(self, beams: Complexes) -> Complexes:
        return np.where(self.reached[:, :, None], beams, 0.0)


class WaterFilling(Responder):
    """Where each cell has a budget of its own, it finds that price alone.

    Its filters use the price of the round before, so that they are found once. That price
    overshoots where the filters turn with it, so it moves at a pace that falls when it turns back.
    """

    def respond(self, offer: Offer, accuracy: Reals) -> Response:
        """Return exact powers for the filters of the last costs."""
        batch, block, costs = self.batch, self.batch.cells.block, self.costs
        directions, unit_costs = self.directions(offer, costs)
        power = powers_of(directions)
        leakage = np.maximum(unit_costs - power * costs[:, block.user_station, 0], 0.0)
        wanted = offer.value * (offer.signal + offer.offset)
        demand = Demand(wanted, offer.offset, power + ~self.reached, leakage)
        floor = np.maximum(self.floor, offer.power_price[:, None, None] * batch.limits.weights)
        price, signal = copied(floor[:, :, 0]), blank(*power.shape)
        runner(fill, True)(
            lane_numbers(True), block.user_start, demand, self._capacity, price, signal
        )
        if offer.least is not None:
            signal = np.maximum(signal, offer.least)
            load = segment_sums(signal * power, block.user_start) / self._capacity
            signal /= np.maximum(load, 1.0)[:, block.user_station]
        move = np.clip(np.log(price[:, :, None] / costs), -_LONGEST_STEP, _LONGEST_STEP)
        pace = np.clip(
            abs(self.paces) * np.where(move * self.paces < 0, _SLOWER, _FASTER), _SLOWEST, 1.0
        )
        self.paces = np.copysign(pace, move)
        self.costs = np.maximum(costs * np.exp(pace * move), floor)
        return Response(scaled(directions, signal), unit_costs, costs)


class PricedLimits(Responder):
    """Any limits, by the search for their prices.

    With ``ratio = m / f``, a power is multiplied by ``((1 + k) ratio / (1 + k ratio))^2``. It then
    falls at most as the square of a cost, as that search needs. At ``k = SINR`` this is WMMSE. The
    least k that the curvature allows takes far longer steps.
    """

    def caution(self, offer: Offer) -> Reals:
        """Return k (B, U)."""
        return np.maximum((offer.signal - offer.offset) / (offer.signal + offer.offset), 0.0)

    def signals(self, offer: Offer, unit_costs: Reals) -> Reals:
        """Return the powers to multiply. A factor cannot switch a user on or off, so this does."""
        ratio = offer.value / unit_costs
        best = (offer.signal + offer.offset) * ratio - offer.offset
        faint = offer.signal < 0.01 * offer.offset
        return np.where(
            faint,
            np.minimum(np.maximum(best, 0.0), np.maximum(offer.signal, 0.01 * offer.offset)),
            offer.signal,
        )

    def respond(self, offer: Offer, accuracy: Reals) -> Response:
        """Move the limits' prices until the response fits them, and scale it into the limits."""
        batch = self.batch
        directions, signal, unit_costs, self.costs, self.caps = until_done(
            _Fitting(self, offer, accuracy), batch
        )
        peak = batch.limits.peak(batch.spending(directions).usage(signal))
        if self.caps:
            peak = np.maximum(peak, batch.probe_loads(scaled(directions, signal)).max(axis=1))
        beams = scaled(directions, signal / np.maximum(peak, 1.0)[:, None])
        return Response(beams, unit_costs, self.costs, self.caps.prices if self.caps else None)


class Wmmse(PricedLimits):
    """The textbook's update of the beams."""

    turns = False

    def caution(self, offer: Offer) -> Reals:
        """Return the SINRs, since ``lambda = m SINR``."""
        return np.where(offer.value > 0, offer.prices / offer.value, 0.0)

    def signals(self, offer: Offer, unit_costs: Reals) -> Reals:
        """Return the powers as they are."""
        return offer.signal


class _Fitting(PerDraw):
    """The search for the limits' prices within one response."""

    def __init__(self, responder: PricedLimits, offer: Offer, accuracy: Reals) -> None:
        self._responder, self._offer, self._accuracy = responder, offer, accuracy
        self._batch = batch = copy(responder.batch)
        batch.limits = batch.limits.at_price(offer.power_price)
        floor = batch.limits.weights + responder.floor
        self._prices = LimitPrices(batch, responder.costs, floor, normalised=False)
        self._worth = batch.backhaul.total(offer.value * offer.signal)
        self._caution, self._left = responder.caution(offer), _MOST_STEPS
        self._signals: Reals | None = None
        self._usage: Reals | None = None
        self._caps, self._loads = responder.caps, self._worth

    def advance(self) -> tuple[tuple[Complexes, Reals, Reals, Reals, CapPrices | None], Flags]:
        """Return the directions, signals, f, costs and caps' prices, and which will do."""
        batch, offer, prices, caution = self._batch, self._offer, self._prices, self._caution
        if self._usage is not None:
            prices.update(self._usage, np.ones(len(batch), bool))
            self._caps = self._caps.moved(self._loads) if self._caps else None
        directions, unit_costs = self._responder.directions(offer, prices.cell_costs, self._caps)
        if self._signals is None:
            self._signals = self._responder.signals(offer, unit_costs)
        ratio = offer.value / unit_costs
        signal = self._signals * ((1 + caution) * ratio / (1 + caution * ratio)) ** 2
        if offer.least is not None:
            signal = np.maximum(signal, offer.least)
        self._usage = usage = batch.spending(directions).usage(signal)
        paid = batch.backhaul.total(last_sums((prices.costs - batch.limits.weights) * usage))
        error = np.maximum(batch.limits.peak(usage) - 1, abs(prices.charge - paid) / self._worth)
        if self._caps:
            self._loads = batch.probe_loads(scaled(directions, signal))
            unspent = (self._caps.prices * abs(1 - self._loads)).sum(axis=1) / self._worth
            error = np.maximum(error, np.maximum(self._loads.max(axis=1) - 1, unspent))
        self._left -= 1
        done = ~(error > self._accuracy)
        # A faint user that was cut at the first costs may be worth serving at the last.
        missed = done[:, None] & (self._signals < offer.signal) & (ratio > 1)
        self._signals = np.where(missed, offer.signal, self._signals)
        done = (done & ~(batch.backhaul.largest(missed.astype(float)) > 0)) | (self._left == 0)
        return (directions, signal, unit_costs, prices.costs, self._caps), done
