"""A rank's part of a batch: its channels and arrays, cut from the frame and scaled."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..algorithms.batch import Batch, Heartbeat
from ..formulations.limit_set import LimitSet
from ..local.station import LocalSolver
from ..model.arrays import Complexes, Flags, Indices, Reals
from ..model.batches import blank, powers_of
from ..model.cells import Cells, Scaling
from ..model.extras import Extras, Hearers
from ..model.frame import Frame
from .subnetwork import Subnetwork

_ROUNDING = 1e-14  # of a norm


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
            self.extras = Extras()  # in the user's units
            if formulation.extras:
                self._add_extras()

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
            extended=formulation.extension is not None or cells.extras.probes is not None,
            relaxed=formulation.relaxed,
            error_shape=formulation.error_shape,
            edge_snr=network.edge_snr if network.sites else None,
            users=network.topology.users * network.rows,
            rows=network.rows,
            streams=formulation.streams,
            has_combiners=False,
            start=None,
            tolerance=settings.tolerance,
            faults=settings.faults._replace(seed=network.seed),
            draws=np.arange(self.frame.draws.start, self.frame.draws.stop),
            given=self.given(cells.unit),
            solver=LocalSolver(cells, subnetwork.engine, settings.solver, subnetwork.effort),
            uplink=subnetwork.uplink,
            combining=subnetwork.combining,
            control=subnetwork.control,
            price_step=subnetwork.price_step,
            curvature=subnetwork.curvature,
            backhaul=self.backhaul,
            membership=self.membership,
            team=subnetwork.team,
            heartbeat=heartbeat,
        )

    def extras_of(
        self, channels: Complexes, cells: Indices, rows: Indices, modelled: bool
    ) -> Extras:
        """Return those of the links from ``cells`` to ``rows``: in the model alone, or all."""
        network, seating, block = self.frame.network, self.frame.seating, self.backhaul.block
        members, users = self.membership.members, rows[None] // network.rows
        if seating:
            members, users = seating.members[:, block.stations], seating.users[:, users[0]]
        in_model = self.frame.in_model if modelled else lambda stations, users: True
        hearers, extras = Hearers(channels, cells, members, users, network.rows, in_model), Extras()
        for extra in self.formulation.extras:
            extras = extra.added(extras, network.arrays, hearers)
        return extras

    def raw_errors(self, errors: Complexes) -> Complexes:
        """Return a certificate's errors (B, S, n, J, T) in the units of the user's channels."""
        block, scaling = self.backhaul.block, self.scaling
        noise = np.broadcast_to(
            self.frame.cells.noise_power, (len(errors), self.backhaul.topology.users)
        )
        gains = np.zeros(errors.shape[:3])
        for cell in range(len(block.stations)):
            heard = np.sort(block.heard(cell))
            gains[:, cell, : len(heard)] = noise[:, heard] / scaling.unit[:, None]
        if scaling.weights is not None:
            gains *= scaling.weights[:, :, :1]
        return errors * np.sqrt(gains)[..., None, None]

    def _add_extras(self) -> None:
        """Scale them for the solvers. A ball that holds the zero channel blocks its user."""
        block, scaling, cells = self.backhaul.block, self.scaling, self.cells
        self.extras = self.extras_of(scaling.channels, block.heard_cells, block.heard_users, True)
        noise = self.frame.cells.noise_power[..., block.heard_users]
        self.cells = replace(
            cells, extras=self.extras.scaled(block, cells.unit, noise, scaling.weights)
        )
        if self.extras.radii is not None:
            norms = np.sqrt(powers_of(scaling.channels))
            lost = (self.extras.radii >= norms * (1 - _ROUNDING))[:, : len(block.users)]
            self.blocked = lost if cells.absent is None else lost & ~cells.absent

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
