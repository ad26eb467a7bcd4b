"""What a sweep is to do, and how the ranks are split to do it."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..declarations.values import is_physical, linear_power
from ..engine.batch import batch_size, useful_ranks
from ..errors import InputError
from ..inputs.options import POWERS
from ..inputs.scenario import Scenario
from ..words import counted

_CHEAP_PAIRS = 2_000  # (station, user) pairs that a sweep will draw to count the ignored links
SAMPLE = 4  # the users of each draw for whom it counts them on a larger network, by default
_CELLS_A_MESSAGE = 64  # compiled cells that a rank needs for its work to outweigh its messages


@dataclass(frozen=True, eq=False)
class Sweep(Scenario):
    """The same realizations, solved at each of a scenario's points."""

    realizations: int
    identity: dict[str, Any]  # all that the numbers depend on; a resumed run must match it
    output: Path | None = None  # with none, the results stay in memory
    traced: bool = False
    group_size: int | None = None
    part: tuple[int, int] = (0, 1)  # this job's share of the realizations, of so many
    time_limit: float | None = None
    keep_beamformers: bool = False  # and their prices
    keep_rates: bool = False
    table: Path | None = None  # where the means are to go, as CSV
    source_draws: range = range(2**62)  # the networks' own number for each realization

    @property
    def total(self) -> int:
        """The draws at all points, of all parts."""
        return len(self.points) * self.realizations

    @property
    def share(self) -> slice:
        """The realizations that this job is to do."""
        index, parts = self.part
        return slice(self.realizations * index // parts, self.realizations * (index + 1) // parts)

    @property
    def all_links_users(self) -> int:
        """For how many users of a draw the links beyond the model are counted too."""
        sample = self.options.get("sample_users", SAMPLE)
        return self.settings.all_links_users(self.networks[0], _CHEAP_PAIRS, sample)

    def check_identity(self, stored: dict[str, Any], path: Path) -> None:
        """Refuse what a sweep with other settings saved at ``path``."""
        ours = json.loads(json.dumps(self.identity))
        changed = sorted(
            name for name in stored | ours if _meant(stored, name) != _meant(ours, name)
        )
        if not changed:
            return
        differences = [
            f"`{name}` is {stored.get(name, 'not given')} there and "
            f"{ours.get(name, 'not given')} here"
            for name in changed
            if name != "data"
        ]
        other_data = "the data in the input has changed, or a variable there is newly used"
        raise InputError(
            f"{path} holds a sweep with other settings: {'; '.join(differences) or other_data}. "
            "Use the same settings to resume it, or change `output`."
        )

    def split(self, ranks: int, draws: int) -> tuple[int, list[str]]:
        """Return the group size for ``draws`` still to do, and a note if there was a choice."""
        if ranks == 1:
            return 1, []
        most = min(ranks, useful_ranks(self.networks[0], self.settings))
        if self.group_size is not None:
            size = min(self.group_size, most)
            reason = (
                "" if size == self.group_size else f" No more than {most} can share a draw here."
            )
        elif draws >= ranks:
            size, reason = 1, " That is the fastest split: it needs no messages."
        else:
            stations = self.networks[0].topology.stations
            worthwhile = stations // _CELLS_A_MESSAGE if self.settings.compiled else stations
            worthwhile = most if self.settings.method.teamwork else worthwhile
            size = max(1, min(ranks // draws, most, worthwhile))
            reason = " That is the fastest split for fewer draws than ranks."
        groups, spare = divmod(ranks, size)
        leftover = f", and one of {spare}" if spare else ""
        return size, [f"{counted(groups, 'group')} of {counted(size, 'rank')}{leftover}.{reason}"]

    def largest_batch(self, ranks: int) -> int:
        """Return how many realizations a group of ``ranks`` should take at once."""
        return batch_size(
            self.networks[0], ranks, self.all_links_users, self.settings.method.copies
        )


def _meant(identity: dict[str, Any], name: str) -> Any:
    """Return a setting's value. Powers are stored as they were typed, and 1e4 is 10000."""
    if name in POWERS and name in identity:
        return [(linear_power(text), is_physical(text)) for text in np.ravel(identity[name])]
    return identity.get(name)
