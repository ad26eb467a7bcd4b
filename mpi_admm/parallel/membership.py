"""Messages between clusters and their member stations: power one way, and prices the other."""

import numpy as np

from ..model.arrays import Indices, Reals, segment_sums
from ..model.batches import filled
from ..model.topology import Topology
from .backhaul import Backhaul


class Membership:
    """The real stations that a rank holds, beside its cells. Without clusters they are the same.

    A real station is held with the first cluster that it belongs to.
    """

    def __init__(self, real: Topology, cells: Backhaul) -> None:
        self.cells, self.block, self.count = cells, cells.block, real.stations
        self.stations: Indices = cells.block.stations  # (S',)
        self.members = self.stations[:, None]  # (S, C) of this rank's cells, then -1
        self._links: Backhaul | None = None
        if real.joint is None:
            return
        members, count = real.joint.members, cells.topology.stations
        virtual, place = np.nonzero(members >= 0)
        holder = np.zeros(real.stations, np.int64)
        distinct, first = np.unique(members[virtual, place], return_index=True)
        holder[distinct] = cells.owner[virtual[first]]
        # In this graph a real station is the only user of a node of its own.
        nodes = count + np.arange(real.stations)
        graph = Topology(count + real.stations, nodes, virtual, members[virtual, place])
        self._links = cells.beside(graph, np.concatenate([cells.owner, holder]))
        self.stations, self.members = self._links.block.users, members[cells.block.stations]

    def close(self) -> None:
        """Free the graph communicator."""
        if self._links:
            self._links.close()

    def collect(self, values: Reals) -> Reals:
        """Add up what the cells (B, S, C W) put on each real station, to (B, S', W)."""
        if not self._links:
            return values
        sent = values.reshape(len(values), *self.members.shape, -1)[:, self.members >= 0]
        arrived = self._links.exchange(list(sent.transpose(2, 0, 1)), [])
        return segment_sums(np.array([x.T for x in arrived]).T, self._links.block.in_start)

    def spread(self, values: Reals) -> Reals:
        """Give the cells (B, S, C W) their members' ``values`` (B, S', W), and 1 for none."""
        if not self._links:
            return values
        sent = values[:, self._links.block.in_user]
        arrived = self._links.exchange([], list(sent.transpose(2, 0, 1)))
        (cell, member), groups = np.nonzero(self.members >= 0), len(arrived)
        spread = filled((len(values), len(self.members), self.members.shape[1] * groups), 1.0)
        for group, part in enumerate(arrived):
            spread[:, cell, member * groups + group] = part
        return spread
