"""The linear baselines: fixed beam directions, with the optimal powers for them."""

import numpy as np

from ..bounds.level_control import Budgets
from ..bounds.limited_balance import highest_level
from ..bounds.stations import Evidence
from ..bounds.sweeps import Powers
from ..bounds.target_control import Aim
from ..model.arrays import Complexes, Reals, segment_sums, squared_norms
from .method import Batch, Method

_NULL = 1e-9  # what zero-forcing may leak, as an amplitude over that of its signal


def matched_filters(batch: Batch) -> Complexes:
    """Point each beam along its user's channel."""
    return batch.cells.own


def zero_forcing(batch: Batch) -> Complexes:
    """Null every other user that hears the station in the model; NaN where that cannot be done."""
    cells, block = batch.cells, batch.cells.block
    directions = np.empty_like(cells.own)
    for cell in np.flatnonzero(np.diff(block.user_start)).tolist():
        own = block.own(cell)
        heard = np.concatenate([cells.own[:, own], cells.cross[:, block.out(cell)]], axis=1).conj()
        norms = np.sqrt(squared_norms(heard))
        heard /= np.where(norms > 0, norms, 1.0)[:, :, None]
        beams = np.linalg.pinv(heard)[:, :, : own.stop - own.start]
        missed = np.abs(heard @ beams - np.eye(heard.shape[1], beams.shape[2])).max(axis=1)
        directions[:, own] = np.where(missed[:, :, None] < _NULL, beams.mT, np.nan)
    return directions


def regularised_zero_forcing(batch: Batch) -> Complexes:
    """Use ``(I + P / K sum a a^H)^-1 h``, summed over the users that hear the station.

    P is the station's budget for P2, and for P1 its interference-free power. A cluster has its
    users' share of each member's budget.
    """
    cells, block, power = batch.cells, batch.cells.block, batch.budget
    if batch.settings.problem == "power":
        power = segment_sums(cells.free_power(batch.targets), block.user_start)
    elif limits := batch.limits:
        users = np.diff(block.user_start)[None, :, None, None] + np.zeros(
            (len(cells), *batch.membership.members.shape, 1)
        )
        fair = limits.most()[:, :, None] / np.maximum(batch.membership.collect(users), 1)
        power = (batch.membership.spread(fair) * users)[..., 0].sum(
            axis=2, where=batch.membership.members >= 0
        )
    each = power / np.maximum(np.diff(block.user_start), 1)
    own, victims = each[:, block.user_station], each[:, block.end_station[: block.outgoing]]
    return batch.uplink.directions(cells, own, victims)


DIRECTIONS = {"mrt": matched_filters, "zf": zero_forcing, "rzf": regularised_zero_forcing}


class Linear(Method):
    """One round, in which the root finds the exact powers. It proves no bound."""

    def __init__(self, batch: Batch) -> None:
        self._batch = batch

    def step(self) -> None:
        """Find the directions and their powers."""
        batch, (draws, users) = self._batch, self._batch.targets.shape
        beams = DIRECTIONS[batch.settings.algorithm](batch)
        gains, given = batch.uplink.gains(batch.cells, beams)
        powers = Powers._make(
            np.zeros((draws, n)) for n in (users, users, batch.cells.block.outgoing)
        )
        ones = np.ones(draws)
        if batch.settings.problem == "power":
            if limits := batch.limits:
                batch.uplink.set_costs(gains, limits.weighted(limits.by_group(beams)) / given)
            aim = Aim(accuracy=1e-9 * ones, margin=4e-15 * ones, growth=ones, damping=0 * ones)
            met = batch.control.meet_targets(gains, batch.targets, aim, powers, ones)
            scale, objective = met.scale, met.scale * met.power
        elif batch.limits:
            objective, boost = highest_level(batch, beams, 1 / given, ones, ones > 0)
            scale, powers.signal[:] = ones, boost * given
        else:
            budgets = Budgets(batch.targets, batch.budget, 1 / batch.budget, ones, False)
            found = batch.control.balance(gains, budgets, ones, powers, ones > 0)
            scale, objective = 1 / found.peak, found.reached
        self._evidence = Evidence(
            np.where((objective > 0) & (objective < np.inf), objective, np.nan),
            beams,
            scale[:, None] * powers.signal / given,
        )

    def objective(self) -> Reals:
        """Return the point's objective."""
        return self._batch.on_root(self._evidence.objective)

    def check(self) -> Evidence:
        """Return the point."""
        return self._evidence
