"""A batch's answers in the user's units, with objective and status measured on the raw channels."""

from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from ..model.arrays import (
    Array,
    Complexes,
    Flags,
    Indices,
    Reals,
    segment_sums,
)
from ..model.batches import row_sums
from ..model.cells import Scaling
from ..model.network import Network
from ..model.sinr import received_powers
from ..parallel.ledger import Counts, Ledger
from .ignored import least, measure_ignored
from .record import Record
from .rounds import relative_gap
from .subnetwork import Subnetwork

STATUSES = ("optimal", "feasible", "infeasible", "unsolved")
_STATUSES = np.array(STATUSES)
_SLACK = 1e-6  # how far, relatively, an answer may miss a target or pass a budget
_OWN = {  # the outcomes that a rank has only for its own users or stations
    "users": ("beamformers", "sinr", "conflict", "prices"),
    "stations": ("power", "power_prices", "antenna_prices"),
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
    capped: Flags  # (B,)
    trace: Reals  # (B, rounds, 3) iterate, best feasible objective and bound; NaN after the end
    beamformers: Complexes  # (B, U, T), or (B, U, C, T) with clusters
    sinr: Reals  # (B, U)
    power: Reals  # (B, S)
    conflict: Flags  # (B, U)
    prices: Reals  # (B, U) lambda; NaN without a bound
    power_prices: Reals  # (B, S) nu; NaN without a bound, and where budgets do not count
    antenna_prices: Reals  # (B, S, T) alpha; T is 0 where antennas have no limits
    levels: Reals  # (B, 2) the least SINR over target or priority: in the model, and with all links
    users: Indices  # (U,) which these are
    stations: Indices  # (S,)

    @classmethod
    def in_turn(cls, batches: list["Outcomes"]) -> "Outcomes":
        """Join one rank's outcomes for consecutive draws."""
        if len(batches) == 1:
            return batches[0]
        joined, draws = vars(batches[0]).copy(), sum(len(batch.status) for batch in batches)
        for name in {field.name for field in fields(cls)} - {
            "counts",
            "trace",
            "users",
            "stations",
        }:
            joined[name] = np.concatenate([getattr(batch, name) for batch in batches])
        joined["counts"] = Counts(*np.concatenate([batch.counts for batch in batches], axis=1))
        trace = np.full((draws, max(batch.trace.shape[1] for batch in batches), 3), np.nan)
        first = 0
        for part in (batch.trace for batch in batches):
            trace[first : first + len(part), : part.shape[1]], first = part, first + len(part)
        joined["trace"] = trace
        return cls(**joined)

    def in_row_order(self) -> "Outcomes":
        """Return these with each draw's values together in memory, as users expect of an array."""
        names = (name for group in _OWN.values() for name in group)
        rows: dict[str, Any] = {name: np.ascontiguousarray(getattr(self, name)) for name in names}
        return replace(self, **rows)

    @classmethod
    def side_by_side(cls, ranks: list["Outcomes"]) -> "Outcomes":
        """Join a group's outcomes, with the users and the stations in the network's order."""
        if len(ranks) == 1 and (ranks[0].users[1:] > ranks[0].users[:-1]).all():
            return ranks[0]
        joined = vars(ranks[0]).copy()
        for index, names in _OWN.items():
            order = np.concatenate([getattr(rank, index) for rank in ranks]).argsort()
            joined[index] = np.arange(len(order))
            for name in names:
                joined[name] = np.concatenate([getattr(rank, name) for rank in ranks], 1)[:, order]
        return cls(**joined)

    def for_others(self, whole: "Outcomes", users: Indices, stations: Indices) -> "Outcomes":
        """Return these with other users and stations, taken from the ``whole`` network's."""
        chosen: dict[str, Any] = {"users": users, "stations": stations}
        for index, names in _OWN.items():
            chosen |= {name: getattr(whole, name)[:, chosen[index]] for name in names}
        return replace(self, **chosen)


def measure(
    subnetwork: Subnetwork,
    network: Network,
    scaling: Scaling,
    draws: range,
    found: tuple[Record, Reals],
    measured: int,
) -> Outcomes:
    """Measure the recorded beams. Nothing that a solver said about them is believed.

    The ignored links are counted for ``measured`` users, which may be all or none.
    """
    backhaul, block, minimising = (
        subnetwork.backhaul,
        scaling.block,
        subnetwork.settings.problem == "power",
    )
    record, trace = found
    beamformers = scaling.undo(record.directions, record.boost)
    signal, within, leaked = received_powers(scaling, beamformers)
    (arriving,) = backhaul.exchange([leaked], [])
    rest = network.noise_power[block.users] + within + segment_sums(arriving, block.in_start)
    limits, sinr = subnetwork.limits(network, np.ones(len(draws))), signal / rest
    usage = limits.usage(limits.by_group(beamformers), np.ones_like(sinr))
    power = usage.sum(axis=2)

    wanted = network.sinr_target if minimising else network.priorities
    ratio = sinr if wanted is None else sinr / wanted[block.users]
    level, worst = least(backhaul, ratio, sinr)
    objective, valid = level, level > 0
    if minimising:
        objective, valid = (
            backhaul.reduce(row_sums(power * limits.weights), "sum"),
            level >= 1 - _SLACK,
        )
    if limits.budget is not None or limits.antenna is not None:
        valid &= limits.peak(usage) <= 1 + _SLACK
    # What follows is for the report alone.
    counts, backhaul.ledger = backhaul.ledger.counts, Ledger(len(draws))

    true_level, true_worst = np.where(network.topology.ignores_links, np.nan, [level, worst])
    if measured and network.topology.ignores_links:
        loss = 1 + measure_ignored(
            backhaul, network, scaling, draws, beamformers, rest, [sinr, ratio], measured
        )
        true_level, true_worst = least(backhaul, ratio / loss, sinr / loss)

    unit = scaling.unit if minimising else np.ones(len(draws))
    if trace.size:
        trace[:, :, 0] = backhaul.reduce(trace[:, :, 0], "sum")
    blank = np.where(valid, 1.0, np.nan)
    objective, bound = objective * blank, record.bound * unit
    proved = relative_gap(objective, bound) < subnetwork.settings.tolerance
    beamformers[~valid] = np.nan
    if network.topology.clusters is not None:
        beamformers = beamformers.reshape(*sinr.shape, -1, network.channels.antennas)
    return Outcomes(
        status=_STATUSES[np.where(valid, 1 - proved, 3 - record.infeasible)],
        objective=objective,
        bound=bound,
        rounds=record.rounds,
        counts=counts,
        worst_sinr=worst * blank,
        worst_sinr_all_links=true_worst * blank,
        capped=record.capped,
        trace=trace * unit[:, None, None],
        beamformers=beamformers,
        sinr=sinr * blank[:, None],
        power=power * blank[:, None],
        conflict=record.conflict & (record.infeasible & ~valid)[:, None],
        prices=record.prices * scaling.unit[:, None],
        power_prices=record.power_prices,
        antenna_prices=record.antenna_prices,
        levels=np.array([level, true_level]).T * blank[:, None],
        users=block.users,
        stations=subnetwork.membership.stations,
    )
