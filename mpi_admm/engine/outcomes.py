"""A batch's answers in the user's units, with objective and status measured on the raw channels."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..algorithms.record import Record, relative_gap
from ..bounds.spending import Spending, judged
from ..formulations.objective import SLACK, Measured, levels_of
from ..formulations.sum_rate import RateObjective
from ..model.arrays import Array, Complexes, Flags, Indices, Reals
from ..model.batches import combined, last_sums
from ..model.frame import Frame
from ..parallel.ledger import Counts
from .hearing import hearing_of
from .setup import Setup

STATUSES = ("optimal", "feasible", "infeasible", "unsolved")
_ANSWERED = np.array("optimal", "U10"), np.array("feasible", "U10")
_OWN = {  # the outcomes that a rank has only for its own users or stations
    "users": ("beamformers", "combiners", "sinr", "conflict", "left_out", "prices", "floor_prices"),
    "stations": ("power", "limit_prices", "worst_errors"),
}


@dataclass(frozen=True, eq=False)
class Outcomes:
    """Values for B draws are the same on every rank; those for U or S are its own."""

    status: Array  # (B,) one of STATUSES
    objective: Reals  # (B,) NaN without an answer, as are all that are measured
    bound: Reals  # (B,)
    rounds: Indices  # (B,)
    counts: Counts
    worst_sinr: Reals  # (B,)
    worst_sinr_all_links: Reals  # (B,) over the users measured; NaN if there were none
    objective_all_links: Reals  # (B,) of the rates; NaN unless every user was measured
    stationarity: Reals  # (B,)
    trees: Array | None  # (B,) objects, on a team's root
    capped: Flags  # (B,)
    trace: Reals  # (B, rounds, 3) iterate, best feasible objective and bound; NaN after the end
    bound_for_combiners: Reals  # (B,)
    beamformers: Complexes  # (B, U, ...), as in a `Solution`
    combiners: Complexes | None
    sinr: Reals
    power: Reals  # (B, S)
    conflict: Flags  # (B, U)
    left_out: Flags | None  # (B, U) if blocked users are skipped
    prices: Reals  # (B, U) lambda; NaN without a bound
    floor_prices: Reals | None  # (B, U)
    limit_prices: dict[str, Reals]  # by their names, each (B, S, T or 1); NaN without a bound
    probe_power: Reals | None  # (B, Q)
    probe_prices: Reals | None  # (B, Q)
    worst_errors: Complexes | None  # (B, S, ...), as in a `Solution`
    levels: Reals  # (B, 2) the least SINR over target or priority: in the model, and with all links
    users: Indices  # (U,) which these are
    stations: Indices  # (S,)

    @classmethod
    def in_turn(cls, batches: list["Outcomes"]) -> "Outcomes":
        """Join one rank's outcomes for consecutive draws."""
        if len(batches) == 1:
            return batches[0]
        joined = combined(_stacked, *map(vars, batches))
        return cls(**joined | {index: getattr(batches[0], index) for index in _OWN})

    @classmethod
    def side_by_side(cls, ranks: list["Outcomes"]) -> "Outcomes":
        """Join a group's outcomes, with the users and the stations in the network's order, once."""
        if len(ranks) == 1 and not np.count_nonzero(ranks[0].users[1:] < ranks[0].users[:-1]):
            return ranks[0]
        joined: dict[str, Any] = {}
        for index, names in _OWN.items():
            joined[index] = np.concatenate([getattr(rank, index) for rank in ranks])
            parts = ({name: getattr(rank, name) for name in names} for rank in ranks)
            joined |= combined(lambda *arrays: np.concatenate(arrays, axis=1), *parts)
        return replace(ranks[0], **joined).part(
            *(np.unique(joined[x], return_index=True)[1] for x in _OWN)
        )

    def part(self, users: Indices, stations: Indices) -> "Outcomes":
        """Return the outcomes of the users and the stations at some places."""
        chosen: dict[str, Any] = {"users": self.users[users], "stations": self.stations[stations]}
        for places, names in zip((users, stations), _OWN.values(), strict=True):
            own = {name: getattr(self, name) for name in names}
            chosen |= combined(lambda values, places=places: values[:, places], own)
        return replace(self, **chosen)

    def unseated(self, frame: Frame) -> "Outcomes":
        """Turn the outcomes of all a frame's seats and stations into those of the real ones."""
        if frame.seating is None:
            return self
        real: dict[str, Any] = {"users": np.arange(frame.network.topology.users)}
        for names, turn in zip(_OWN.values(), (frame.real_users, frame.real_stations), strict=True):
            real |= combined(turn, {name: getattr(self, name) for name in names})
        return replace(self, **real)


def _stacked(*parts: Array) -> Array:
    """Join draws. Traces end in NaN, and errors in 0, where some are longer than others."""
    longest = np.max([part.shape for part in parts], axis=0)[1:]
    filler = 0.0 if parts[0].dtype == complex else np.nan
    return np.concatenate(
        [
            np.pad(
                part, [(0, 0), *((0, x) for x in longest - part.shape[1:])], constant_values=filler
            )
            if (longest > part.shape[1:]).any()
            else part
            for part in parts
        ]
    )


def measure(setup: Setup, record: Record, trace: Reals, all_links_users: int) -> Outcomes:
    """Measure the recorded beams. Nothing that a solver said about them is believed."""
    backhaul, frame, scaling, goals = setup.backhaul, setup.frame, setup.scaling, setup.goals
    objective, network, absent = setup.formulation.objective, frame.network, setup.cells.absent
    proof, firsts = record.conditional if network.rows > 1 else record.certificate, setup.firsts
    beams = scaling.undo(record.point.directions, record.point.scale)
    prices, goals = proof.prices[:, firsts] * scaling.unit[:, None], goals[:, firsts]
    if absent is not None:
        beams[absent], absent = 0.0, absent[:, firsts]
        prices = prices * ~absent
    ones = np.ones(len(prices))
    limits = setup.limits(setup.power_costs, ones)
    spending = Spending(beams, setup.membership, limits.groups)
    hearing = hearing_of(setup, beams, spending.powers)
    sinr, usage, costs = hearing.sinr, spending.usage(), limits.weights[:, :, 0]
    measured = Measured(sinr, goals, absent, last_sums(usage), costs, setup.given(ones), backhaul)
    value = judged(objective, limits, usage, measured)
    probe_power = None
    if probes := setup.extras.probes:
        probe_power = probes.heard(backhaul.block, beams, backhaul.total)
        within = (probe_power <= probes.caps * (1 + SLACK)) & (
            probe_power >= probes.floors * (1 - SLACK)
        )
        value = np.where(within.all(axis=1), value, np.nan)
    rankings = [sinr if absent is None else levels_of(sinr, 1.0, absent)]
    rankings.append(levels_of(sinr, goals, absent))
    valid, (worst, level) = np.isfinite(value), map(backhaul.least, rankings)
    counts = backhaul.ledger.counts(frame.links)  # what follows is for the report alone

    true_level, true_worst, true_value = level, worst, value
    if np.count_nonzero(ignoring := frame.ignores_links):
        count = all_links_users if frame.seating is None else network.topology.users
        true_value = np.where(ignoring, np.nan, value)
        if not all_links_users:
            true_level, true_worst = np.where(ignoring, np.nan, [level, worst])
        else:
            loss = hearing.loss(rankings, count)
            true_worst, true_level = (backhaul.least(values / loss) for values in rankings)
            if isinstance(objective, RateObjective) and count == network.topology.users:
                true_value = objective.utility(measured._replace(sinr=sinr / loss))

    unit = scaling.unit**objective.power_degree
    if trace.size and backhaul.communicator.size > 1:
        trace[:, :, 0] = backhaul.allreduce(trace[:, :, 0], "sum")
    bound = record.certificate.bound * unit
    if not objective.minimises:  # its infeasibility is a bound on the level of the floors
        bound = np.where(record.infeasible, record.certificate.bound, bound)
    status = np.where(relative_gap(value, bound) < setup.subnetwork.settings.tolerance, *_ANSWERED)
    found: dict[str, Any] = {
        "worst_sinr": worst,
        "worst_sinr_all_links": true_worst,
        "objective_all_links": true_value,
        "stationarity": record.stationarity,
        "bound_for_combiners": record.conditional.bound * unit,
        **hearing.answer(),
        "power": measured.power,
        "probe_power": probe_power,
        "levels": np.array([level, true_level]).T,
    }
    conflict = np.zeros(sinr.shape, bool)
    if np.count_nonzero(valid) < len(valid):
        status = np.where(valid, status, np.where(record.infeasible, "infeasible", "unsolved"))
        found = combined(lambda values: np.where(valid, values.T, np.nan).T, found)
        conflict = record.conflict[:, firsts] & (record.infeasible & ~valid)[:, None]
    floors = objective.of_rates and objective.serves_all(network)
    left_out = None
    if network.skip_blocked:
        left_out = np.zeros(sinr.shape, bool) if absent is None else absent
    return Outcomes(
        status=status,
        objective=value,
        bound=bound,
        rounds=record.rounds,
        counts=counts,
        trees=record.trees,
        capped=record.capped,
        trace=trace * unit[:, None, None],
        conflict=conflict,
        left_out=left_out,
        prices=prices,
        floor_prices=record.floor_shares[:, firsts] * value[:, None] if floors else None,
        probe_prices=None
        if proof.probe_prices is None
        else proof.probe_prices * scaling.unit[:, None],
        worst_errors=None if proof.errors is None else setup.raw_errors(proof.errors),
        limit_prices={
            limit.prices: each + np.zeros((measured.power.shape[1], 1))
            for limit, each in proof.limit_prices.items()
        },
        users=setup.seats[firsts],
        stations=setup.membership.stations,
        **found,
    )
