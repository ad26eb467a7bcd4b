"""Which sectors reach a user best, and users dropped where their own sector does."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ...model.arrays import Flags, Indices, Reals
from ...model.sectors import Sectors
from ...model.uniforms import Uniforms
from ..networks.drops import drop_in_discs

if TYPE_CHECKING:
    from scipy.spatial import KDTree

TIE_DB = 1e-6
_PAIRS = 1 << 17  # (user, station) pairs that are measured at once
_FIRST_LOOK = 12  # stations around a user
_WHOLE_DISC, _STRICT = 100, 200  # attempts before the disc shrinks, and before nearly best will do
_LOBE_DB = 3.0


@dataclass(frozen=True, eq=False)
class Coverage:
    """The mean loss from sectors to any place: distance and pattern, less the loss at 1 m."""

    tree: "KDTree"  # of the stations
    sectors: Sectors
    exponent: float

    def loss_db(self, stations: Indices, places: Reals) -> Reals:
        """Return it for stations (...) and places (..., 2) that broadcast."""
        apart = places - self.tree.data[stations]
        distance = np.hypot(apart[..., 0], apart[..., 1])
        return self._path_db(distance) + self.sectors.loss_db(stations, apart)

    def best(self, places: Reals, size: int = 1) -> tuple[Indices, Reals]:
        """Return each place's strongest stations (L, size) and their losses; of equals, the first.

        The search widens until a station further out would lose even if it faced the place.
        """
        members, losses = np.empty((len(places), size), np.int64), np.empty((len(places), size))
        waiting, count = np.arange(len(places)), max(_FIRST_LOOK, 2 * size)
        while waiting.size:
            count, unsure = min(count, self.tree.n), []
            for some in np.array_split(waiting, 1 + len(waiting) * count // _PAIRS):
                distance, near = self.tree.query(places[some], np.arange(count) + 1)
                loss = self.loss_db(near, places[some, None])
                order = np.lexsort((near, loss))[:, :size]
                members[some] = np.take_along_axis(near, order, 1)
                losses[some] = np.take_along_axis(loss, order, 1)
                unsure.append(some[losses[some, -1] >= self._path_db(distance[:, -1])])
            waiting = np.concatenate(unsure) if count < self.tree.n else waiting[:0]
            count *= 2
        return members, losses

    def drop(self, serving: Indices, radius: float, uniforms: Uniforms) -> Reals:
        """Drop each user within ``radius`` of its sector, uniformly where no other is stronger.

        A sector that is hemmed in gets a shrinking disc. One that is best nowhere, as beside an
        omnidirectional station, gets the places where it is nearly best.
        """

        def reach(attempt: int) -> float:
            return radius * 0.96 ** max(attempt - _WHOLE_DISC - _STRICT * (attempt >= _STRICT), 0)

        def outshone(attempt: int, users: Indices, places: Reals, _: Reals) -> Flags:
            behind = self.loss_db(serving[users], places) - self.best(places)[1][:, 0]
            return behind > (TIE_DB if attempt < _STRICT else _LOBE_DB)

        return drop_in_discs(self.tree.data[serving], reach, outshone, uniforms)

    def _path_db(self, distance: Reals) -> Reals:
        return 10 * self.exponent * np.log10(np.maximum(distance, 1.0))
