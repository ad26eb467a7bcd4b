"""A batch's answers in the user's units, with objective and status measured on the raw channels."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..bounds.spending import judged
from ..formulations.formulation import Formulation
from ..formulations.sum_rate import RateObjective
from ..model.arrays import Array, Complexes, Flags, Indices, Reals
from ..model.batches import combined
from ..model.cells import Scaling
from ..model.sinr import received_powers
from ..parallel.ledger import Counts
from .ignored import measure_ignored
from .record import Record, relative_gap
from .subnetwork import Subnetwork

STATUSES = ("optimal", "feasible", "infeasible", "unsolved")
_OWN = {  # the outcomes that a rank has only for its own users or stations
    "users": ("beamformers", "sinr", "conflict", "prices"),
    "stations": ("power", "limit_prices"),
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
    beamformers: Complexes  # (B, U, T), or (B, U, C, T) with clusters
    sinr: Reals  # (B, U)
    power: Reals  # (B, S)
    conflict: Flags  # (B, U)
    prices: Reals  # (B, U) lambda; NaN without a bound
    limit_prices: dict[str, Reals]  # by their names, each (B, S, T or 1); NaN without a bound
    levels: Reals  # (B, 2) the least SINR over target or priority: in the model, and with all links
    users: Indices  # (U,) which these are
    stations: Indices  # (S,)

    @classmethod
    def in_turn(cls, batches: list["Outcomes"]) -> "Outcomes":
        """Join one rank's outcomes for consecutive draws."""
        if len(batches) == 1:
            return batches[0]
        rounds = max(batch.trace.shape[1] for batch in batches)
        parts = []
        for batch in batches:
            after = (0, 0), (0, rounds - batch.trace.shape[1]), (0, 0)
            parts.append(
                vars(batch) | {"trace": np.pad(batch.trace, after, constant_values=np.nan)}
            )
        joined = combined(lambda *arrays: np.concatenate(arrays), *parts)
        return cls(**joined | {index: getattr(batches[0], index) for index in _OWN})

    @classmethod
    def side_by_side(cls, ranks: list["Outcomes"]) -> "Outcomes":
        """Join a group's outcomes, with the users and the stations in the network's order, once."""
        if len(ranks) == 1 and (ranks[0].users[1:] > ranks[0].users[:-1]).all():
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


def measure(
    subnetwork: Subnetwork,
    formulation: Formulation,
    scaling: Scaling,
    draws: range,
    record: Record,
    trace: Reals,
    all_links_users: int,
) -> Outcomes:
    """Measure the recorded beams. Nothing that a solver said about them is believed."""
    backhaul, block = subnetwork.backhaul, scaling.block
    objective, network = formulation.objective, formulation.network
    beamformers = scaling.undo(record.point.directions, record.point.scale)
    signal, heard = received_powers(scaling, beamformers)
    rest = network.noise_power[block.users] + backhaul.interference(heard)
    sinr, goals = signal / rest, subnetwork.goals(formulation, len(draws))
    ones = np.ones(len(draws))
    limits = subnetwork.limits(formulation, objective.power_costs(network), ones)
    given = subnetwork.given(formulation, ones)
    value, measured = judged(
        objective, limits, subnetwork.membership, beamformers, sinr, goals, given
    )
    valid, level, worst = np.isfinite(value), measured.level, backhaul.least(sinr)
    counts = backhaul.ledger.counts()  # what follows is for the report alone

    true_level, true_worst, true_value = np.where(
        network.topology.ignores_links, np.nan, [level, worst, value]
    )
    if all_links_users and network.topology.ignores_links:
        rankings = [sinr, sinr / goals]
        loss = 1 + measure_ignored(
            backhaul, network, scaling, draws, beamformers, rest, rankings, all_links_users
        )
        true_worst, true_level = (backhaul.least(values / loss) for values in rankings)
        if isinstance(objective, RateObjective) and all_links_users == network.topology.users:
            true_value = objective.utility(measured._replace(sinr=sinr / loss))

    unit = scaling.unit**objective.power_degree
    if trace.size:
        trace[:, :, 0] = backhaul.reduce(trace[:, :, 0], "sum")
    blank = np.where(valid, 1.0, np.nan)
    bound = record.certificate.bound * unit
    if not objective.minimises:  # its infeasibility is a bound on the level of the floors
        bound = np.where(record.infeasible, record.certificate.bound, bound)
    status = np.where(record.infeasible, "infeasible", "unsolved")
    status[valid] = "feasible"
    status[relative_gap(value, bound) < subnetwork.settings.tolerance] = "optimal"
    beamformers[~valid] = np.nan
    if network.topology.clusters is not None:
        beamformers = beamformers.reshape(*sinr.shape, -1, network.channels.antennas)
    return Outcomes(
        status=status,
        objective=value,
        bound=bound,
        rounds=record.rounds,
        counts=counts,
        worst_sinr=worst * blank,
        worst_sinr_all_links=true_worst * blank,
        objective_all_links=true_value * blank,
        stationarity=record.stationarity * blank,
        trees=record.trees,
        capped=record.capped,
        trace=trace * unit[:, None, None],
        beamformers=beamformers,
        sinr=sinr * blank[:, None],
        power=measured.power * blank[:, None],
        conflict=record.conflict & (record.infeasible & ~valid)[:, None],
        prices=record.certificate.prices * scaling.unit[:, None],
        limit_prices={
            limit.prices: prices + np.zeros((measured.power.shape[1], 1))
            for limit, prices in record.certificate.limit_prices.items()
        },
        levels=np.array([level, true_level]).T * blank[:, None],
        users=block.users,
        stations=subnetwork.membership.stations,
    )
