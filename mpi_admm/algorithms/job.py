"""What an algorithm is given for a batch, and what it gives back each round."""

from abc import ABC, abstractmethod
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..local.outcome import Tally
from ..local.station import LocalSolver
from ..local.uplink import Uplink
from ..model.arrays import Batched, Complexes, Flags, Reals
from ..model.cells import Cells
from ..model.network import Network
from ..parallel.backhaul import Backhaul
from .proof.coordinator import Coordinator
from .settings import Settings


class Post:
    """One rank's place in a network: all that stays the same from batch to batch."""

    def __init__(self, backhaul: Backhaul, settings: Settings) -> None:
        self.backhaul, self.settings = backhaul, settings
        self.tally, self.control = Tally(), Tally()  # of local solves, and of power control

    @cached_property
    def coordinator(self) -> Coordinator:
        """The way to power control, planned when it is first needed."""
        return Coordinator(self.backhaul, self.settings.compiled, self.control)


class Job(Batched):
    """One rank's share of a batch, in the solvers' units."""

    def __init__(self, post: Post, network: Network, cells: Cells) -> None:
        self._post, self.network, self.cells = post, network, cells
        self.backhaul, self.settings, self.tally = post.backhaul, post.settings, post.tally
        self.solver = LocalSolver(cells, self.settings.solver, post.tally)
        self.uplink = Uplink(self.solver.shape, self.settings.compiled)
        # (B, U) gamma_l for P1, and for P2 the priorities, which the level multiplies
        self.targets = np.tile(self._network_targets()[cells.block.users], (len(cells), 1))
        if network.max_power is not None:
            self.budget = network.max_power[cells.block.stations] / cells.unit[:, None]  # (B, S)

    @property
    def coordinator(self) -> Coordinator:
        """The way to power control."""
        return self._post.coordinator

    @property
    def all_targets(self) -> Reals:
        """(L,) every user's target or priority, in the coordinator's order."""
        return self._network_targets()[self.coordinator.whole.users]

    @property
    def all_budgets(self) -> Reals:
        """(B, N) every station's budget."""
        assert self.network.max_power is not None
        return self.network.max_power / self.cells.unit[:, None]

    def _network_targets(self) -> Reals:
        network = self.network
        targets = network.sinr_target if self.settings.problem == "power" else network.priorities
        return np.ones(network.topology.users) if targets is None else targets

    def swap(self, copies: Reals, *to_interferers: Reals) -> list[Reals]:
        """Swap ``copies`` (B, E) with the far ends, and send any more values (B, I) with them."""
        outgoing, incoming = np.split(copies, [self.cells.block.outgoing], axis=1)
        heard, *back = self.backhaul.exchange([outgoing], [incoming, *to_interferers])
        return [np.concatenate([back[0], heard], axis=1), *back[1:]]

    def on_root(self, values: Reals) -> Reals:
        """Return a rank's share of ``values`` (B,) that every rank knows."""
        return values * self.backhaul.team.is_root


class Evidence(NamedTuple):
    """What a round has shown. All but the beams and the conflict are the same on every rank."""

    objective: Reals  # (B,) of a feasible point, or NaN
    beams: Complexes  # (B, U, R) that point
    bound: Reals | None = None  # (B,) on the optimum, or NaN
    prices: Reals | None = None  # (B, U) lambda, which prove the bound
    power_prices: Reals | None = None  # (B, S) nu, which P2's bound needs as well
    infeasible: Flags | None = None  # (B,) proved
    conflict: Flags | None = None  # (B, U) the users that the proof rests on
    capped: Flags | None = None  # (B,) alpha_max is holding gamma down


class Method(Batched, ABC):
    """An algorithm, as the round loop sees it."""

    @abstractmethod
    def step(self) -> Reals:
        """Run one round; return this rank's share (B,) of the iterate's objective."""

    @abstractmethod
    def check(self) -> Evidence:
        """Look for a feasible point and a bound near the last iterate."""
