"""What a solution remembers of the call that made it, to be checked and saved later."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..formulations import ARRAYS
from ..model.arrays import Array, Indices
from ..model.held import HeldChannels
from ..model.network import Network
from ..problems.problem import Problem, as_network, dense_arrays, problem_of

PROBLEM, KEYWORDS = "problem/", "keywords/"  # the groups of a file
MOST_KEPT = 1 << 22  # channel coefficients


class Asked(NamedTuple):
    """The arrays that were keywords, and the whole problem unless it is large."""

    keywords: dict[str, Array]  # as a `Problem` holds them
    network: Network | None
    draws: Indices | int  # of the network

    @classmethod
    def of(cls, network: Network, draws: range, batched: bool, keywords: Iterable[str]) -> "Asked":
        """Remember a solve of some draws, in which some arrays were ``keywords``."""
        arrays = {}
        for name in keywords:
            values = network.by_draw.get(name, network.arrays[name])
            arrays[name] = (
                values[:, None] if name in network.by_draw and values.ndim == 1 else values
            )
        rows = np.array(draws) if batched else draws[0]
        if not isinstance(held := network.channels, HeldChannels):
            return cls(arrays, network, rows)
        if held.array.size > MOST_KEPT:
            return cls(arrays, None, rows)
        own = HeldChannels(held.array.copy(), held.first)  # the caller may change the original
        return cls(arrays, replace(network, channels=own), rows)

    @classmethod
    def stored(cls, arrays: Mapping[str, Array], skips: bool, count: int | None) -> "Asked":
        """Read back what `laid_out` gave, for a batch of ``count`` draws or for one."""
        given, network = group(arrays, PROBLEM), None
        if given:
            network = as_network(Problem(**given, skip_blocked=skips), {})
        return cls(group(arrays, KEYWORDS), network, 0 if count is None else np.arange(count))

    def picked(self, rows: Any) -> "Asked":
        """Return the record of one or some of a batch's draws."""
        keywords = {k: x[rows] if ARRAYS[k].differs(x) else x for k, x in self.keywords.items()}
        return self._replace(keywords=keywords, draws=np.asarray(self.draws)[rows])

    def problem(self) -> Problem | None:
        """Return the problem that was solved, if it was kept."""
        if self.network is None:
            return None
        first, last = int(np.min(self.draws)), int(np.max(self.draws))
        whole = problem_of(self.network, range(first, last + 1))
        return whole[np.subtract(self.draws, first)]

    def laid_out(self) -> dict[str, Array]:
        """Return the arrays of a file."""
        arrays = {KEYWORDS + name: x for name, x in self.keywords.items()}
        if (network := self.network) is not None:
            size = np.size(self.draws) * math.prod(network.sizes) * network.rows
            if size <= MOST_KEPT and (problem := self.problem()):
                arrays |= {PROBLEM + name: x for name, x in dense_arrays(problem).items()}
        return arrays


def group(arrays: Mapping[str, Array], prefix: str) -> dict[str, Any]:
    """Return the arrays of one group of a file, by their own names."""
    return {name.removeprefix(prefix): x for name, x in arrays.items() if name.startswith(prefix)}
