"""The linear baselines: fixed beam directions, with the optimal powers for them."""

from abc import abstractmethod

import numpy as np

from ..formulations.error_variance import ERROR_VARIANCE
from ..formulations.formulation import Formulation
from ..model.arrays import Complexes, Reals, squared_norms
from ..model.batches import last_sums
from .batch import Batch
from .combining import along, block_diagonal, modes
from .fixed_directions import BEST_POWERS
from .method import Evidence, Method, Point

_NULL = 1e-9  # what zero-forcing may leak, as an amplitude over that of its signal


class Linear(Method):
    """One round, in which the root finds the exact powers. It proves no bound."""

    objectives = tuple(BEST_POWERS)
    rounds = 1
    optimises = False
    takes_combiners = True
    takes_extras = (ERROR_VARIANCE,)

    @abstractmethod
    def directions(self) -> Complexes:
        """Return the beams (B, U, R), of any power."""

    def round(self) -> Evidence:
        """Find the directions and their powers."""
        batch, ones = self.batch, 1 + 0 * self.batch.goals
        with batch.backhaul.ledger.of_algorithm():
            guess = Point(np.ones(len(batch)), self.directions(), ones)
            batch = along(batch, guess.directions) if batch.lacks_combiners else batch
            return Evidence(BEST_POWERS[batch.objective](batch, guess, ones, True))


class MatchedFilters(Linear):
    """Each beam points along its user's channel."""

    name = "mrt"

    def directions(self) -> Complexes:
        """Return those of `matched`."""
        return matched(self.batch)


class ZeroForcing(Linear):
    """See `zero_forcing`."""

    name = "zf"

    def directions(self) -> Complexes:
        """Return its beams."""
        return zero_forcing(self.batch)

    @classmethod
    def obstacle(cls, formulation: Formulation) -> str:
        """Say that it needs an antenna for each user, and with targets or floors also the power."""
        cells, objective = formulation.network.virtual, formulation.objective
        rows = formulation.network.rows
        heard, antennas = cells.topology.listeners.max(), cells.channels.antennas // rows
        each = f" of {rows} antennas" * (rows > 1)
        demanding = (
            objective.goals.unit == "dB" and objective.goals.name in formulation.network.arrays
        )
        if formulation.limits and demanding and (heard - 1) * rows < antennas:
            return (
                "Zero-forcing passes a power limit, or its users' channels are not independent. "
                'Use `algorithm="adaptive"` to learn whether any beams meet the limits.'
            )
        return (
            f"Zero-forcing does not exist: up to {heard} users{each} hear a station of {antennas} "
            'antennas, and their channels must be independent. Use `algorithm="rzf"`, or more '
            "antennas."
        )


class RegularisedZeroForcing(Linear):
    """See `regularised_zero_forcing`."""

    name = "rzf"

    def directions(self) -> Complexes:
        """Return its beams."""
        return regularised_zero_forcing(self.batch)


def matched(batch: Batch) -> Complexes:
    """Return the channels, or their strongest singular vectors."""
    return modes(batch) if batch.lacks_combiners else batch.cells.own


def zero_forcing(batch: Batch) -> Complexes:
    """Null every other user that hears a beam's station in the model; NaN where that cannot be."""
    if batch.lacks_combiners:
        return block_diagonal(batch)
    cells, block = batch.cells, batch.cells.block
    directions = np.empty_like(cells.own)
    for cell in np.flatnonzero(np.diff(block.user_start)).tolist():
        own = block.own(cell)
        heard = np.concatenate([cells.own[:, own], cells.cross[:, block.out(cell)]], axis=1).conj()
        norms = np.sqrt(squared_norms(heard))
        heard /= np.where(norms > 0, norms, 1.0)[:, :, None]
        beams = np.linalg.pinv(heard)[:, :, : own.stop - own.start]
        wanted = np.eye(heard.shape[1], beams.shape[2]) * (norms > 0)[:, :, None]
        missed = np.abs(heard @ beams - wanted).max(axis=1)
        directions[:, own] = np.where(missed[:, :, None] < _NULL, beams.mT, np.nan)
    return directions


def regularised_zero_forcing(batch: Batch, share: float = 1.0) -> Complexes:
    """Return ``(I + share P / K sum a a^H)^-1 h``, summed over the users that hear the station.

    P is the station's budget, or its interference-free power if the objective has no limits of its
    own.
    """
    block, budgeted = batch.cells.block, batch.objective.own_limits
    each = budget_a_user(batch) if budgeted else batch.free_power() / _served(batch)
    each = each * share
    if batch.lacks_combiners:
        return modes(batch, each)
    own, victims = each[:, block.user_station], each[:, block.end_station[: block.outgoing]]
    return batch.uplink.directions(batch.cells, own, victims)


def _served(batch: Batch) -> Reals:
    return np.maximum(batch.cells.served(), 1)


def budget_a_user(batch: Batch) -> Reals:
    """Return the power (B, S) of a cell's user, if each station shares its budget equally."""
    membership, sounding = batch.membership, batch.membership.members >= 0
    served = batch.cells.served()[:, :, None] * sounding
    users = membership.collect(served)
    each = membership.spread(batch.limits.capacity()[:, :, None] / np.maximum(users, 1))
    return last_sums(each * sounding)
