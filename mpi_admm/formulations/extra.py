"""What a problem may have beside its objective and its limits: channel errors, and probes."""

from abc import ABC, abstractmethod
from collections.abc import Mapping

from ..declarations.array import ArraySpec
from ..model.arrays import Array
from ..model.extras import Extras, Hearers
from ..model.network import Network
from .objective import Objective


class Extra(ABC):
    """One kind. An instance holds nothing, and a method lists those that it takes."""

    arrays: tuple[ArraySpec, ...]
    phrase: str  # that follows the objective in a heading
    conic: bool  # under P1 and P2 it takes a semidefinite program, and not the MMSE filters

    def counting(self, network: Network) -> list[str]:
        """Name those of its arrays that change the problem. Errors of 0 do not."""
        arrays = {**network.arrays, **network.by_draw}
        return [x.name for x in self.arrays if x.name in arrays and arrays[x.name].any()]

    @abstractmethod
    def check(self, arrays: Mapping[str, Array]) -> None:
        """Refuse arrays that contradict each other."""

    @abstractmethod
    def obstacle(self, objective: Objective, network: Network) -> str | None:
        """Name what it cannot go with, if the problem has any such thing."""

    @abstractmethod
    def added(self, extras: Extras, arrays: Mapping[str, Array], hearers: Hearers) -> Extras:
        """Fill in its part for some links, from ``arrays`` that may have a first axis of draws."""
