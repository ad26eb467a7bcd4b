"""Messages between clusters and their member stations: power one way, and prices the other."""

from copy import copy

import numpy as np

from ..model.arrays import Indices, Reals, segment_sums
from ..model.batches import PerDraw, blank, filled
from ..model.topology import Topology
from .backhaul import Backhaul


class Membership:
    """The real stations that a rank holds, beside its cells. Here they are the same."""

    def __init__(self, cells: Backhaul, count: int) -> None:
        self.cells, self.block, self.count = cells, cells.block, count

    @property
    def stations(self) -> Indices:
        """(S',) those of the ``count`` that this rank holds."""
        return self.block.stations

    @property
    def members(self) -> Indices:
        """(B or 1, S, C) the stations of this rank's cells, and then -1."""
        return self.block.stations[None, :, None]

    def of_batch(self, members: Indices | None, draws: int) -> "Membership":
        """Return that of some draws, given a frame's ``members``."""
        return self

    def close(self) -> None:
        """Free what it holds of MPI's."""

    def collect(self, values: Reals) -> Reals:
        """Add up what the cells (B, S, C W) put on each real station, to (B, S', W)."""
        return values

    def spread(self, values: Reals) -> Reals:
        """Give the cells (B, S, C W) their members' ``values`` (B, S', W), and 1 for none."""
        return values


class FixedClusters(Membership):
    """The same clusters in every draw. A real station is held with the first that it belongs to."""

    def __init__(self, cells: Backhaul, count: int, members: Indices) -> None:
        super().__init__(cells, count)
        virtual, place = np.nonzero(members >= 0)
        holder = np.zeros(count, np.int64)
        distinct, first = np.unique(members[virtual, place], return_index=True)
        holder[distinct] = cells.owner[virtual[first]]
        # In this graph a real station is the only user of a node of its own.
        nodes = len(members) + np.arange(count)
        graph = Topology(len(members) + count, nodes, virtual, members[virtual, place])
        self._links = cells.beside(graph, np.concatenate([cells.owner, holder]))
        self._members = members[cells.block.stations]
        self._cell, self._place = np.nonzero(self._members >= 0)

    @property
    def stations(self) -> Indices:
        """Return the users of this rank's nodes."""
        return self._links.block.users

    @property
    def members(self) -> Indices:
        """Return one row for all draws."""
        return self._members[None]

    def close(self) -> None:
        """Free the graph communicator."""
        self._links.close()

    def collect(self, values: Reals) -> Reals:
        """Send along the links."""
        sent = values.reshape(len(values), *self._members.shape, -1)[:, self._cell, self._place]
        arrived = self._links.exchange(list(sent.transpose(2, 0, 1)), [])
        return segment_sums(np.array([x.T for x in arrived]).T, self._links.block.in_start)

    def spread(self, values: Reals) -> Reals:
        """Send back along the links."""
        sent = values[:, self._links.block.in_user]
        arrived = self._links.exchange([], list(sent.transpose(2, 0, 1)))
        (cells, size), groups = self._members.shape, len(arrived)
        spread = filled((len(values), cells, size * groups), 1.0)
        for group, part in enumerate(arrived):
            spread[:, self._cell, self._place * groups + group] = part
        return spread


class DrawnClusters(Membership, PerDraw):
    """Clusters that differ by draw. Any cell may then need any station, so all ranks hear all."""

    _members: Indices  # (B, V, C) of the whole frame
    _pairs: Indices  # (B,) of a cell and a member

    @property
    def stations(self) -> Indices:
        """Return an even share."""
        ranks, rank = self.cells.communicator.size, self.cells.communicator.rank
        return np.arange(self.count * rank // ranks, self.count * (rank + 1) // ranks)

    @property
    def members(self) -> Indices:
        """Return a row for each draw."""
        return self._members[:, self.block.stations]

    def of_batch(self, members: Indices | None, draws: int) -> "Membership":
        """Return a copy that knows them."""
        assert members is not None
        drawn = copy(self)
        drawn._members = np.asfortranarray(np.broadcast_to(members, (draws, *members.shape[1:])))
        drawn._pairs = (drawn._members >= 0).sum(axis=(1, 2))
        return drawn

    def collect(self, values: Reals) -> Reals:
        """Add in the order of the cells, whatever the split."""
        draws, cells, size = self._members.shape
        whole = self._everyone(values, self.block.stations, cells).T.reshape(size, -1, cells, draws)
        self.cells.ledger.charge_each(self._pairs * whole.shape[1], 1)
        places, totals = self._places().ravel(), blank(draws, self.count + 1, whole.shape[1])
        for group, total in enumerate(totals.T):
            total.flat = np.bincount(places, whole[:, group].ravel(), total.size)
        return totals[:, self.stations + 1]

    def spread(self, values: Reals) -> Reals:
        """Look each member up."""
        whole = filled((len(values), self.count + 1, values.shape[2]), 1.0)
        whole[:, 1:] = self._everyone(values, self.stations, self.count)
        self.cells.ledger.charge_each(self._pairs * values.shape[2], 1)
        places = self._places()[:, self.block.stations]
        found = whole.T.reshape(values.shape[2], -1).take(places, axis=1)  # (W, C, S, B)
        return found.swapaxes(0, 1).reshape(-1, *places.shape[1:]).T

    def _places(self) -> Indices:
        """Return where (C, V, B) each member is in an array (N + 1, B) that starts with none."""
        return (self._members.T + 1) * len(self._members) + np.arange(len(self._members))

    def _everyone(self, values: Reals, ours: Indices, count: int) -> Reals:
        """Return all ranks' ``values`` (B, n, ...) side by side."""
        if self.cells.communicator.size == 1:
            return values
        whole = np.zeros((len(values), count, values.shape[2]))
        whole[:, ours] = values
        return self.cells.allreduce(whole, "sum")
