"""Who serves a user whose stations were not given: the strongest, on average or in each draw."""

from dataclasses import dataclass, field

import numpy as np

from ..declarations.option import EVERY_COMMAND, Option
from ..declarations.values import choice, switch, whole
from ..model.arrays import Flags, Indices, Reals
from ..model.clusters import check_fits, mask_of, strongest_of
from ..model.network import Sizes
from ..model.sizes import LARGEST

SERVES = "say who serves a user"
CLUSTER_SIZE = Option(
    "cluster_size",
    whole(1, LARGEST["stations"]),
    "C",
    "serve each user jointly from its C strongest stations [none; cell-free 4]",
    EVERY_COMMAND,
    role=SERVES,
)
ASSOCIATE = Option(
    "associate",
    choice("average", "draw"),
    "average|draw",
    "choose a user's stations by their mean gains, or by each draw's own channels [average]",
    EVERY_COMMAND,
)
SKIP_BLOCKED = Option(
    "skip_blocked",
    switch,
    "",
    "leave a user out of each draw in which it has no channel from its stations",
    EVERY_COMMAND,
)

_FAR_WEAKER_DB, _MANY = 10, 0.15  # fading alone seldom puts so many users so far behind


@dataclass(frozen=True)
class Choice:
    """How the stations are to be chosen. What the user should know of it goes to ``notes``."""

    size: int | None = None  # of a cluster
    by_draw: bool = False
    skips: bool = False  # blocked users
    notes: list[str] = field(default_factory=list)

    def stations(
        self, gains: Reals, clusters: Flags | None, sizes: Sizes
    ) -> tuple[Indices, Flags | None]:
        """Return ``serving`` and ``clusters`` by ``gains`` (R, N, L), within any ``clusters``."""
        if clusters is not None:  # a member serves, even if all are blocked
            ever = clusters.reshape(-1, *gains.shape[1:]).any(axis=0)
            return np.where(ever, (gains * clusters).sum(axis=0), -1).argmax(axis=0), clusters
        check_fits(self.size or 1, *sizes)
        by_draw = self.by_draw and len(gains) > 1
        members = strongest_of(gains if by_draw else gains.sum(axis=0), self.size or 1)
        return members[..., 0], mask_of(members, sizes.station) if self.size else None


def count_misplaced(direct: Reals, best: Reals) -> int:
    """Count the users whose ``direct`` gains are far under those from their ``best`` stations."""
    return int(np.count_nonzero(direct * 10 ** (_FAR_WEAKER_DB / 10) < best))


def misplaced_notes(misplaced: int, total: int) -> list[str]:
    """Return a warning if the stations that are strongest on average do not fit the draws."""
    if misplaced <= _MANY * total:
        return []
    return [
        f"The stations that are strongest on average do not fit these draws: "
        f"{misplaced / total:.0%} of the users hear another station over {_FAR_WEAKER_DB} dB more "
        'strongly than their own. If each draw has its own users, give `associate="draw"`.'
    ]


def strongest_note(draws: int) -> str:
    """Return the note on users whose stations were not given."""
    average = " on average" if draws > 1 else ""
    return f"No `serving` was given, so each user goes to its strongest station{average}."
