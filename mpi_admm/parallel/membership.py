"""Messages between clusters and their member stations: power one way, and prices the other."""

import numpy as np

from ..model.arrays import Indices, Reals, segment_sums
from ..model.joint import joint_of
from ..model.topology import Topology
from .backhaul import Backhaul


class Membership:
    """The real stations that a rank holds, beside its cells. Without clusters they are the same.

    A real station is held with the first cluster that it belongs to.
    """

    def __init__(self, real: Topology, cells: Backhaul) -> None:
        self._cells, self._links, self.count = cells, None, real.stations
        self.stations: Indices = cells.block.stations  # (S',)
        self.members = self.stations[:, None]  # (S, C) of this rank's cells, then -1
        if real.clusters is None:
            return
        members, count = joint_of(real).members, cells.topology.stations
        virtual, place = np.nonzero(members >= 0)
        holder = np.zeros(real.stations, np.int64)
        distinct, first = np.unique(members[virtual, place], return_index=True)
        holder[distinct] = cells.owner[virtual[first]]
        # In this graph a real station is the only user of a node of its own.
        graph = Topology(
            count + real.stations,
            count + np.arange(real.stations),
            virtual,
            members[virtual, place],
        )
        self._links = Backhaul(graph, np.concatenate([cells.owner, holder]), cells.communicator)
        self.stations, self.members = self._links.block.users, members[cells.block.stations]

    def close(self) -> None:
        """Free the graph communicator."""
        if self._links:
            self._links.close()

    def collect(self, values: Reals) -> Reals:
        """Add up what the cells (B, S, C, W) put on each real station, to (B, S', W)."""
        if not self._links:
            return values[:, :, 0]
        arrived = self._exchange(values[:, self.members >= 0], True)
        return segment_sums(arrived, self._links.block.in_start)

    def spread(self, values: Reals) -> Reals:
        """Give the cells (B, S, C, W) their members' ``values`` (B, S', W), and 1 for none."""
        if not self._links:
            return values[:, :, None]
        spread = np.ones((len(values), *self.members.shape, values.shape[2]))
        spread[:, self.members >= 0] = self._exchange(values[:, self._links.block.in_user], False)
        return spread

    def _exchange(self, values: Reals, to_members: bool) -> Reals:
        links = self._links
        assert links is not None
        links.ledger, links.traffic = self._cells.ledger, self._cells.traffic
        arrays = list(values.transpose(2, 0, 1))
        return np.stack(links.exchange(*((arrays, []) if to_members else ([], arrays))), axis=2)
