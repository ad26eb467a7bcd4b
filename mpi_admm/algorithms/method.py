"""What an algorithm is given for a batch, and how the round loop sees it."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..bounds.stations import Evidence, Stations
from ..local.outcome import Tally
from ..local.station import LocalSolver
from ..model.arrays import Indices, Reals
from ..model.batches import PerDraw
from ..model.network import Network
from ..parallel.membership import Membership
from .parameters import Parameters


@dataclass(eq=False)
class Batch(Stations):
    """One rank's share of a batch, with its local solver."""

    per_draw = (*Stations.per_draw, "solver")  # type: ignore[assignment]

    network: Network
    settings: Parameters
    solver: LocalSolver
    tally: Tally
    membership: Membership

    def keep(self, rows: Indices) -> None:
        """Drop the draws outside ``rows``. The solver shares the cells, which are copied once."""
        super().keep(rows)
        self.solver.cells = self.cells

    def swap(self, copies: Reals, *to_interferers: Reals) -> list[Reals]:
        """Swap ``copies`` (B, E) with the far ends, and send any more values (B, I) with them."""
        split = self.cells.block.outgoing
        outgoing, incoming = copies[:, :split], copies[:, split:]
        heard, *back = self.backhaul.exchange([outgoing], [incoming, *to_interferers])
        return [np.concatenate([back[0], heard], axis=1), *back[1:]]

    def on_root(self, values: Reals) -> Reals:
        """Return a rank's share of ``values`` (B,) that every rank knows."""
        return values * self.backhaul.communicator.is_root


class Method(PerDraw, ABC):
    """An algorithm, as the round loop sees it."""

    # The proof whose sweeps of power control give the feasible points, and must polish the last.
    proof: Any = None

    @abstractmethod
    def step(self) -> None:
        """Run one round."""

    @abstractmethod
    def objective(self) -> Reals:
        """Return this rank's share (B,) of the iterate's objective, for the trace."""

    @abstractmethod
    def check(self) -> Evidence:
        """Look for a feasible point and a bound near the last iterate."""
