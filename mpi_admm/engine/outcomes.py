"""A batch's answers in the user's units, with objective and status measured on the raw channels."""

from dataclasses import dataclass

import numpy as np

from ..algorithms.method import Subnetwork
from ..model.arrays import (
    Array,
    Complexes,
    Flags,
    Indices,
    Reals,
    row_maxima,
    segment_sums,
    squared_norms,
)
from ..model.cells import Scaling
from ..model.network import Network
from ..model.sinr import received_powers
from ..parallel.ledger import Counts, Ledger
from .ignored import least, measure_ignored
from .rounds import Record, relative_gap

STATUSES = ("optimal", "feasible", "infeasible", "unsolved")
_SLACK = 1e-6  # how far, relatively, an answer may miss a target or pass a budget


@dataclass(frozen=True, eq=False)
class Outcomes:
    """Values for B realizations are the same on every rank; those for U or S are its own."""

    status: Array  # (B,) one of STATUSES
    objective: Reals  # (B,) NaN without an answer, as are all that are measured
    bound: Reals  # (B,)
    rounds: Indices  # (B,)
    counts: Counts
    worst_sinr: Reals  # (B,)
    worst_sinr_all_links: Reals  # (B,) over the users measured; NaN if there were none
    capped: Flags  # (B,)
    trace: Reals  # (B, rounds, 3) iterate, best feasible objective and bound; NaN after the end
    beamformers: Complexes  # (B, U, T)
    sinr: Reals  # (B, U)
    power: Reals  # (B, S)
    conflict: Flags  # (B, U)
    prices: Reals  # (B, U) lambda; NaN without a bound
    power_prices: Reals  # (B, S) nu; NaN without a bound, and for P1
    levels: Reals  # (B, 2) the least SINR over target or priority: in the model, and with all links


def measure(
    subnetwork: Subnetwork,
    network: Network,
    scaling: Scaling,
    draws: range,
    record: Record,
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
    beamformers = scaling.undo(record.beams)
    signal, within, leaked = received_powers(scaling, beamformers)
    (arriving,) = backhaul.exchange([leaked], [])
    rest = network.noise_power[block.users] + within + segment_sums(arriving, block.in_start)
    sinr, power = signal / rest, segment_sums(squared_norms(beamformers), block.user_start)

    wanted = network.sinr_target if minimising else network.priorities
    ratio = sinr if wanted is None else sinr / wanted[block.users]
    level, worst = least(backhaul, ratio, sinr)
    if minimising:
        objective, valid = backhaul.reduce(power.sum(axis=1), "sum"), level >= 1 - _SLACK
    else:
        assert network.max_power is not None
        load = backhaul.reduce(row_maxima(power / network.max_power[block.stations]), "max")
        objective, valid = level, (load <= 1 + _SLACK) & (level > 0)
    # What follows is for the report alone.
    counts, backhaul.ledger = backhaul.ledger.counts, Ledger(len(draws))

    true_level, true_worst = np.where(network.topology.ignores_links, np.nan, [level, worst])
    if measured and network.topology.ignores_links:
        loss = 1 + measure_ignored(
            backhaul, network, scaling, draws, beamformers, rest, [sinr, ratio], measured
        )
        true_level, true_worst = least(backhaul, ratio / loss, sinr / loss)

    unit = scaling.unit if minimising else np.ones(len(draws))
    trace = np.stack(record.trace, axis=1) if record.trace else np.empty((len(draws), 0, 3))
    if record.trace:
        trace[:, :, 0] = backhaul.reduce(trace[:, :, 0], "sum")
    blank = np.where(valid, 1.0, np.nan)
    objective, bound = objective * blank, record.bound * unit
    proved = relative_gap(objective, bound) < subnetwork.settings.tolerance
    return Outcomes(
        np.select([proved, valid, record.infeasible], STATUSES[:3], STATUSES[3]),
        objective, bound, record.rounds, counts, worst * blank, true_worst * blank,
        record.capped, trace * unit[:, None, None], beamformers * blank[:, None, None],
        sinr * blank[:, None], power * blank[:, None], record.conflict & record.infeasible[:, None],
        record.prices * scaling.unit[:, None], record.power_prices,
        np.stack([level, true_level], axis=1) * blank[:, None],
    )  # fmt: skip
