"""A rank's part of a batch: its channels and arrays, cut from the frame and scaled."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..algorithms.batch import Batch, Heartbeat
from ..formulations.limit_set import LimitSet
from ..local.station import LocalSolver
from ..model.arrays import Flags, Reals
from ..model.batches import blank
from ..model.cells import Cells, Scaling
from ..model.frame import Frame
from .subnetwork import Subnetwork


class Setup:
    """Reads a rank's channels for the draws of a frame. It opens the batch's ledger."""

    def __init__(self, subnetwork: Subnetwork, frame: Frame) -> None:
        self.subnetwork, self.frame, self.backhaul = subnetwork, frame, subnetwork.backhaul
        self.formulation = formulation = subnetwork.settings.formulation(frame.network)
        objective, users, draws = formulation.objective, self.backhaul.block.users, len(frame.draws)
        members = frame.seating and frame.seating.members
        self.membership = subnetwork.membership.of_batch(members, draws)
        self.noise = frame.cells.noise_power[..., users]  # (U,) or (B, U)
        self.firsts = slice(None, None, frame.network.rows)  # the first row of each user
        self.seats = users // frame.network.rows  # (U,) of each row's user
        self.goals = self._by_row(objective.goals_of(frame.network))
        costs = objective.power_costs(frame.network)
        self.power_costs = None if costs is None else frame.by_station(costs)  # (B or 1, N)
        self.backhaul.ledger.open(draws)
        with self.backhaul.ledger.of_algorithm():
            self.scaling, self.cells = self._scaled()
            self.blocked: Flags | None = None  # (B, U) users who need a channel, and have none
            if self.scaling.silent:
                self._sort_out_silent_users()

    def limits(self, weights: Reals | None, unit: Reals) -> LimitSet:
        """Return the limits on this rank's real stations, with ``unit`` (B,) as a power of 1."""
        limits = {
            limit: self.frame.by_station(most, len(limit.array.axes))
            for limit, most in self.formulation.limits.items()
        }
        return LimitSet(limits, weights, self.membership.stations, unit, self.backhaul)

    def given(self, unit: Reals) -> dict[str, Any]:
        """Return the options, and the objective's arrays for users (B, U) or the network (B,).

        The goals are linear, and a power is in the ``unit`` (B,).
        """
        given, arrays = dict(self.formulation.options), self.frame.network.arrays
        objective = self.formulation.objective
        for spec in objective.arrays:
            if spec.name in arrays and "station" not in spec.axes:
                values = arrays[spec.name]
                if spec is objective.goals:
                    given[spec.name] = self.goals[:, self.firsts]
                elif spec.axes:
                    given[spec.name] = self._by_row(values)[:, self.firsts]
                else:
                    given[spec.name] = values / unit ** (spec.unit == "W")
        return given

    def batch(self, heartbeat: Heartbeat = lambda: False) -> Batch:
        """Return what a method is given."""
        formulation, subnetwork, cells = self.formulation, self.subnetwork, self.cells
        settings, network = subnetwork.settings, self.frame.network
        return Batch(
            objective=formulation.objective,
            cells=cells,
            goals=self.goals,
            limits=self.limits(self.power_costs if formulation.limits else None, cells.unit),
            extended=formulation.extension is not None,
            edge_snr=network.edge_snr if network.sites else None,
            users=network.topology.users * network.rows,
            rows=network.rows,
            streams=formulation.streams,
            has_combiners=False,
            start=None,
            tolerance=settings.tolerance,
            given=self.given(cells.unit),
            solver=LocalSolver(cells, subnetwork.engine, settings.solver, subnetwork.effort),
            uplink=subnetwork.uplink,
            combining=subnetwork.combining,
            control=subnetwork.control,
            price_step=subnetwork.price_step,
            backhaul=self.backhaul,
            membership=self.membership,
            team=subnetwork.team,
            heartbeat=heartbeat,
        )

    def _by_row(self, values: Reals) -> Reals:
        """Return this rank's part (B, U) of ``values`` (L,) or (B, L)."""
        ours = blank(len(self.frame.draws), len(self.seats))
        ours[:] = self.frame.by_seat(values, self.seats)
        return ours

    def _scaled(self) -> tuple[Scaling, Cells]:
        """Where no limit adds a price to the objective's weights, the channels absorb them."""
        frame, backhaul, weights = self.frame, self.backhaul, None
        antennas = frame.network.sizes.antenna
        if self.power_costs is not None and not self.formulation.limits:
            rows = np.arange(len(self.power_costs))[:, None, None]
            weights = self.power_costs[rows, self.membership.members].repeat(antennas, axis=2)
        if frame.network.topology.clusters is not None:
            backhaul.ledger.charge_each(frame.shared * antennas, 2)
        compiled, spanned = self.subnetwork.settings.compiled, self.formulation.uniform_cells
        return Scaling.apply(
            frame.cells,
            backhaul.block,
            frame.draws,
            backhaul.largest,
            compiled,
            weights,
            spanned,
            frame.network.rows,
        )

    def _sort_out_silent_users(self) -> None:
        """Tell empty seats and users that are left out from those that block their draw."""
        backhaul, network, block = self.backhaul, self.frame.network, self.backhaul.block
        silent = self.cells.gains == 0
        absent = silent & self.frame.empty(self.seats)
        if network.skip_blocked:  # but not all of a draw's users
            absent |= silent & (backhaul.largest(1.0 * ~silent) > 0)[:, None]
            (heard,) = backhaul.exchange([], [1.0 * ~absent[:, block.in_user]])
            self.cells.cross[heard == 0] = 0.0
        self.cells = replace(self.cells, absent=np.asfortranarray(absent))
        if self.formulation.objective.serves_all(network):
            self.blocked = silent & ~absent
