"""An independent error in each entry of a channel, which is counted as noise.

User l also hears ``sum_n variance[n, l] power[n]``. That adds ``sum_l lambda_l variance[n, l]`` to
the cost of station n's antennas, and a term to the gain of each beam.
"""

from collections.abc import Mapping

from ..declarations.array import ArraySpec, LinkArray, refuse_rival_arrays
from ..model.arrays import Array
from ..model.extras import Extras, Hearers
from ..model.network import Network
from .extra import Extra
from .objective import Objective

_ROLE = "set the errors' variance"
VARIANCE = LinkArray(
    "error_variance",
    ("station", "user"),
    "size",
    "of the error in each entry of a channel, counted as noise; one value, or a row a station",
    role=_ROLE,
)
RELATIVE_VARIANCE = ArraySpec(
    "relative_error_variance", (), "size", "the same, over a link's mean squared entry", role=_ROLE
)


class ErrorVariance(Extra):
    """Every objective takes it."""

    arrays = (VARIANCE, RELATIVE_VARIANCE)
    phrase = "with errors as noise"
    conic = False

    def check(self, arrays: Mapping[str, Array]) -> None:
        """Refuse both forms at once."""
        refuse_rival_arrays(self.arrays, arrays)

    def obstacle(self, objective: Objective, network: Network) -> None:
        """Name nothing."""

    def added(self, extras: Extras, arrays: Mapping[str, Array], hearers: Hearers) -> Extras:
        """Fill in the variances."""
        if VARIANCE.name in arrays:
            return extras._replace(variances=hearers.by_link(arrays[VARIANCE.name]))
        share = arrays[RELATIVE_VARIANCE.name].reshape(-1, 1, 1)
        return extras._replace(variances=share * hearers.mean_squares())


ERROR_VARIANCE = ErrorVariance()
