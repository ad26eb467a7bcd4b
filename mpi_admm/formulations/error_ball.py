"""Each true channel lies in a ball around its estimate, and the SINRs hold for the worst.

This is the problem of the paper's reference 15. With each beam relaxed to a matrix, a link's worst
case is one matrix inequality, by the S-lemma.
"""

from collections.abc import Mapping

import numpy as np

from ..declarations.array import ArraySpec, LinkArray, refuse_rival_arrays
from ..model.arrays import Array
from ..model.batches import powers_of
from ..model.extras import Extras, Hearers
from ..model.network import Network
from .extra import Extra
from .objective import Objective

_ROLE = "set the errors' radius"
RADIUS = LinkArray(
    "error_radius",
    ("station", "user"),
    "size",
    "P1 and P2 hold for every channel within this distance; one value, or a row a station",
    role=_ROLE,
)
RELATIVE_RADIUS = ArraySpec(
    "relative_error_radius", (), "size", "the same, over a link's norm", role=_ROLE
)


class ErrorBall(Extra):
    """P1 and P2 take it, where each user has one antenna and one station."""

    arrays = (RADIUS, RELATIVE_RADIUS)
    phrase = "in the worst case"
    conic = True

    def check(self, arrays: Mapping[str, Array]) -> None:
        """Refuse both forms at once."""
        refuse_rival_arrays(self.arrays, arrays)

    def obstacle(self, objective: Objective, network: Network) -> str | None:
        """Name the rates, or `obstacle_in`."""
        return objective.symbol if objective.of_rates else self.obstacle_in(network)

    @staticmethod
    def obstacle_in(network: Network) -> str | None:
        """Name what couples several balls in one term, for which the S-lemma is not exact."""
        if network.topology.members.shape[1] > 1:
            return "clusters"
        return "users with several antennas" if network.rows > 1 else None

    def added(self, extras: Extras, arrays: Mapping[str, Array], hearers: Hearers) -> Extras:
        """Fill in the radii."""
        if RADIUS.name in arrays:
            return extras._replace(radii=hearers.by_link(arrays[RADIUS.name])[:, :, 0])
        share = arrays[RELATIVE_RADIUS.name].reshape(-1, 1)
        return extras._replace(radii=share * np.sqrt(powers_of(hearers.channels)))


ERROR_BALL = ErrorBall()
