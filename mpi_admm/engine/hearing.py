"""What users with one antenna, or with several, hear of the final beams on the raw channels."""

from collections.abc import Iterator

import numpy as np

from ..model.arrays import Array, Complexes, Reals, segment_sums
from ..model.batches import powers_by_group
from ..model.extras import Extras
from ..model.receivers import arrivals, joint_sinr, mode_sinrs, separated, stream_sinrs
from ..model.sinr import received_powers
from ..model.sources import read_links, with_every_link
from ..model.worst_case import Reach
from .ignored import measure_ignored
from .setup import Setup


class Hearing:
    """Users with one antenna. Its arrays have a value for each user, and not for each row."""

    def __init__(self, setup: Setup, beams: Complexes, powers: Reals) -> None:
        self._setup, self._beams = setup, beams
        signal, heard = received_powers(setup.scaling, beams, powers)
        self._rest = setup.noise + setup.backhaul.interference(heard)
        self.sinr = signal / self._rest

    def answer(self) -> dict[str, Array | None]:
        """Return the beamformers, the combiners and the SINRs, shaped as in a `Solution`."""
        network, beams, combiners = self._setup.frame.network, self._beams, None
        if network.user_antennas:
            beams, combiners = beams[:, :, None], np.ones((*self.sinr.shape, 1, 1), complex)
        return {
            "beamformers": _by_member(self._setup, beams),
            "combiners": combiners,
            "sinr": self.sinr,
        }

    def loss(self, rankings: list[Reals], count: int) -> Reals:
        """Return the factor (B, U) by which the ignored links cut the SINRs of ``count`` users."""
        setup, beams = self._setup, self._beams
        return 1 + measure_ignored(
            setup.backhaul, setup.frame, setup.scaling, beams, self._rest, rankings, count
        )


class ErrorHearing(Hearing):
    """Users with one antenna, whose channels have errors."""

    def __init__(self, setup: Setup, beams: Complexes, powers: Reals) -> None:
        block, channels, radii = setup.backhaul.block, setup.scaling.channels, setup.extras.radii
        self._setup, self._beams, self._reaches = setup, beams, {}
        self._signal, heard = received_powers(setup.scaling, beams, powers)
        self._within = heard[:, : len(block.users)].copy()  # of each user's own cell
        heard[:, : len(block.users)] = 0.0
        for cell in np.flatnonzero(np.diff(block.user_start)).tolist() if radii is not None else ():
            assert radii is not None
            (places,), own = np.nonzero(block.heard_cells == cell), block.own(cell)
            reach, users = (
                Reach.of(channels[:, places], radii[:, places], beams[:, own]),
                own.stop - own.start,
            )
            heard[:, places[users:]] = reach.part(slice(users, None)).leaks()
            self._reaches[cell] = reach.part(slice(users))
        self.sinr = self._under(
            setup.backhaul.interference(heard + setup.extras.error_noise(block, beams))
        )

    def loss(self, rankings: list[Reals], count: int) -> Reals:
        """Count every link, and its errors, for every user."""
        block, beams = self._setup.backhaul.block, self._beams
        beyond, within = np.zeros((len(beams), self._setup.backhaul.topology.users)), self._within
        self._within = within.copy()
        for cell, channels, extras, noise in _every_link(self._setup, beams):
            own = block.own(cell)
            users, powers = block.users[own], abs(channels.conj() @ beams[:, own].mT) ** 2
            powers[:, users, np.arange(len(users))] = 0.0
            heard = powers.sum(axis=2)
            self._within[:, own] = heard[:, users]
            if extras.radii is not None:
                heard = Reach.of(channels, extras.radii, beams[:, own]).leaks()
            heard[:, users] = 0.0
            beyond += heard + noise
        true = self._under(self._setup.backhaul.reduce(beyond, "sum")[:, block.users])
        return np.where(true > 0, self.sinr / true, 1.0)

    def _under(self, beyond: Reals) -> Reals:
        """Return the SINRs, given all that the users hear (B, U) but for their cells' beams."""
        rest = self._setup.noise + beyond
        sinr = self._signal / (rest + self._within)
        for cell, reach in self._reaches.items():
            own = self._setup.backhaul.block.own(cell)
            sinr[:, own] = reach.sinrs(rest[:, own])
        return sinr


def hearing_of(setup: Setup, beams: Complexes, powers: Reals) -> Hearing:
    """Measure ``beams`` (B, U, C T), whose parts have these ``powers``."""
    if setup.frame.network.rows > 1:
        return CombinedHearing(setup, beams, powers)
    exact = setup.extras.variances is None and setup.extras.radii is None
    return (Hearing if exact else ErrorHearing)(setup, beams, powers)


def _every_link(setup: Setup, beams: Complexes) -> Iterator[tuple[int, Complexes, Extras, Reals]]:
    """Yield each cell with its channels to all rows, their errors, and the variances' noise."""
    block, everyone = setup.backhaul.block, np.arange(setup.backhaul.topology.users)
    source, draws = with_every_link(setup.frame.cells.channels), setup.frame.draws
    for cell in np.flatnonzero(np.diff(block.user_start)).tolist():
        stations = np.full(len(everyone), block.stations[cell])
        channels = read_links(source, stations, everyone, draws, setup.scaling.compiled)
        extras, noise = (
            setup.extras_of(channels, cell + 0 * everyone, everyone, False),
            0 * everyone,
        )
        if extras.variances is not None:
            sent = powers_by_group(beams[:, block.own(cell)], extras.variances.shape[2]).sum(axis=1)
            noise = (extras.variances * sent[:, None]).sum(axis=2)
        yield cell, channels, extras, noise + np.zeros(channels.shape[:2])


class CombinedHearing(Hearing):
    """Users with several. Their ``sinr`` is that at which one stream would have their rate."""

    def __init__(self, setup: Setup, beams: Complexes, powers: Reals) -> None:
        block, rows, self._setup = setup.backhaul.block, setup.frame.network.rows, setup
        (draws, users, size), self._rows = beams.shape, beams
        beams = np.ascontiguousarray(beams).reshape(draws, -1, rows, size)
        self._beams = beams = beams[:, :, : setup.formulation.streams]
        channels = np.ascontiguousarray(setup.scaling.channels).reshape(draws, -1, rows, size)
        signals = np.empty((draws, users // rows, rows, beams.shape[2]), complex)
        others = np.zeros((*channels.shape[:3], rows), complex)
        for cell in np.flatnonzero(np.diff(block.user_start)).tolist():
            (heard,) = np.nonzero(block.heard_cells[::rows] == cell)
            own = heard[heard < users // rows]
            found = arrivals(channels[:, heard], beams[:, own], np.arange(len(own)))
            signals[:, own], others[:, heard] = found
        noise = setup.extras.error_noise(block, self._rows) + np.zeros(
            others[..., 0].shape
        ).reshape(draws, -1)
        others += noise[:, ::rows, None, None] * np.eye(rows)
        parts = others.reshape(draws, -1, rows).view(float)
        covariance = parts[:, :users]
        if setup.backhaul.topology.links:
            arriving = setup.backhaul.exchange(list(parts[:, users:].transpose(2, 0, 1)), [])
            covariance = covariance + segment_sums(np.stack(arriving, axis=2), block.in_start)
        covariance = self._noisy(np.ascontiguousarray(covariance).view(complex))
        mix, self._combiners = separated(signals, covariance)
        self._beams, self._signals = mix @ beams, signals @ mix.mT
        self._streams = stream_sinrs(self._signals, covariance, self._combiners)
        self.sinr = joint_sinr(self._streams)

    def answer(self) -> dict[str, Array | None]:
        """Return an SINR for each stream, if there are several."""
        sinr = self.sinr if self._streams.shape[2] == 1 else self._streams
        beams = _by_member(self._setup, self._beams)
        return {"beamformers": beams, "combiners": self._combiners, "sinr": sinr}

    def loss(self, rankings: list[Reals], count: int) -> Reals:
        """Count every link for every user, whose combiners then suit all that it hears."""
        backhaul, rows, beams = self._setup.backhaul, self._setup.frame.network.rows, self._beams
        block = backhaul.block
        covariance = np.zeros((len(beams), backhaul.topology.users // rows, rows, rows), complex)
        for cell, channels, _, noise in _every_link(self._setup, self._rows):
            (own,) = np.nonzero(block.user_station[::rows] == cell)
            channels = np.ascontiguousarray(channels).reshape(*covariance.shape[:3], -1)
            covariance += arrivals(channels, beams[:, own], block.users[own * rows] // rows)[1]
            covariance += noise[:, ::rows, None, None] * np.eye(rows)
        covariance = backhaul.reduce(covariance.view(float), "sum").view(complex)
        ours = self._noisy(covariance[:, block.users[::rows] // rows])
        true = joint_sinr(mode_sinrs(self._signals, ours))
        return np.where(true > 0, self.sinr / true, 1.0)

    def _noisy(self, covariance: Complexes) -> Complexes:
        rows = self._setup.frame.network.rows
        noise = self._setup.noise[..., ::rows, None, None] * np.eye(rows)
        return covariance.reshape(len(covariance), -1, rows, rows) + noise


def _by_member(setup: Setup, beams: Complexes) -> Complexes:
    network = setup.frame.network
    if network.topology.clusters is None:
        return beams
    return beams.reshape(*beams.shape[:-1], -1, network.sizes.antenna)
