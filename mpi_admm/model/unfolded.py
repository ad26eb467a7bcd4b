"""Users with M antennas as the solvers see them: each antenna is a *row*, a user of its own.

A source holds such a user's channel as one vector, antenna after antenna, so whatever comes before
the solvers need not know of M. Row ``l M + m`` is antenna m of user l. It also holds that user's
stream m, whose beam is 0 from the D-th on.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from .arrays import Complexes, Indices
from .batches import blank
from .sources import ChannelSource, read_links, with_every_link
from .topology import Topology


@lru_cache(maxsize=4)
def unfolded(topology: Topology, rows: int) -> Topology:
    """Return the topology with so many ``rows`` in place of each user."""
    victims = (topology.link_user[:, None] * rows + np.arange(rows)).ravel()
    stations = topology.link_station.repeat(rows)
    return Topology(topology.stations, topology.serving.repeat(rows), stations, victims)


@dataclass(frozen=True, eq=False)
class RowChannels:
    """The channels from cells to rows."""

    folded: ChannelSource  # each vector is (C, M, T)
    rows: int  # M
    members: int  # C
    in_model: bool = True

    @property
    def antennas(self) -> int:
        """Those of a cell, C T."""
        return self.folded.antennas // self.rows

    @property
    def realizations(self) -> int | None:
        """As many as the users' channels have."""
        return self.folded.realizations

    def read(self, station: int, users: Indices, draws: range) -> Complexes:
        """Return h (B, n, C T) from a cell to some rows."""
        return self.read_links(np.full(len(users), station), users, draws, False)

    def read_links(self, cells: Indices, rows: Indices, draws: range, compiled: bool) -> Complexes:
        """Return h (B, n, C T) on some links, which list a user's rows together and in order."""
        source, step = self.folded if self.in_model else with_every_link(self.folded), self.rows
        folded = read_links(source, cells[::step], rows[::step] // step, draws, compiled).T
        parts = folded.reshape(self.members, step, -1, *folded.shape[1:])  # (C, M, T, n / M, B)
        channels = blank(len(draws), len(rows), self.antennas, dtype=complex)
        ordered = parts.transpose(0, 2, 3, 1, 4)
        channels.T.reshape(ordered.shape)[:] = ordered
        return channels
