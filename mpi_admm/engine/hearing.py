"""What users with one antenna, or with several, hear of the final beams on the raw channels."""

import numpy as np

from ..model.arrays import Array, Complexes, Reals, segment_sums
from ..model.receivers import arrivals, joint_sinr, mode_sinrs, separated, stream_sinrs
from ..model.sinr import received_powers
from ..model.sources import read_links, with_every_link
from .ignored import measure_ignored
from .setup import Setup


class Hearing:
    """Users with one antenna. Its arrays have a value for each user, and not for each row."""

    def __init__(self, setup: Setup, beams: Complexes, powers: Reals) -> None:
        """Measure ``beams`` (B, U, C T), whose parts have these ``powers``."""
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


class CombinedHearing(Hearing):
    """Users with several. Their ``sinr`` is that at which one stream would have their rate."""

    def __init__(self, setup: Setup, beams: Complexes, powers: Reals) -> None:
        block, rows, self._setup = setup.backhaul.block, setup.frame.network.rows, setup
        draws, users, size = beams.shape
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
        frame, backhaul, beams = self._setup.frame, self._setup.backhaul, self._beams
        block, rows, everyone = (
            backhaul.block,
            frame.network.rows,
            np.arange(backhaul.topology.users),
        )
        source, compiled = with_every_link(frame.cells.channels), self._setup.scaling.compiled
        covariance = np.zeros((len(beams), len(everyone) // rows, rows, rows), complex)
        for cell in np.flatnonzero(np.diff(block.user_start)).tolist():
            stations = np.full(len(everyone), block.stations[cell])
            channels = read_links(source, stations, everyone, frame.draws, compiled)
            (own,) = np.nonzero(block.user_station[::rows] == cell)
            channels = np.ascontiguousarray(channels).reshape(*covariance.shape[:3], -1)
            covariance += arrivals(channels, beams[:, own], block.users[own * rows] // rows)[1]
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
