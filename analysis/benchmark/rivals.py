"""Time to a 1e-4 answer for P1 at 5 dB, a realization: `adaptive` beside centralised methods."""

from time import perf_counter

import cvxpy as cp
import numpy as np

from mpi_admm.inputs.layouts import generate
from mpi_admm.model.arrays import Complexes, Indices, Reals
from mpi_admm.model.network import Network
from mpi_admm.model.topology import Block

from ..running import table
from .common import seconds_a_draw, solved


def padded(network: Network, draws: int) -> tuple[Complexes, Indices, int]:
    """Return channels (B, N, n, T), who hears each (N, n), and K. Own users come first."""
    topology = network.topology
    whole = Block.of(topology, np.arange(topology.stations))
    heard = [whole.heard(station) for station in whole.stations]
    users = np.zeros((len(heard), max(map(len, heard))), np.int64)
    channels = np.zeros((draws, *users.shape, network.channels.antennas), complex)
    for station, listeners in enumerate(heard):
        users[station, : len(listeners)] = listeners
        channels[:, station, : len(listeners)] = network.channels.read(
            station, listeners, range(draws)
        )
    return channels, users, topology.users // topology.stations


def fixed_point(network: Network, optimum: Reals) -> float:
    """Time the textbook iteration in numpy, over a batch and all stations at once.

    It has every advantage: it is told when its sum of prices is within 1e-4 of the optimum, and
    it neither draws the channels nor finds the downlink's powers.
    """
    channels, users, served = padded(network, len(optimum))
    target, identity = 10**0.5, np.eye(channels.shape[-1])
    prices, count = np.zeros((len(optimum), network.topology.users)), len(optimum)
    started = perf_counter()
    while len(optimum):
        covariance = identity + (channels.mT * prices[:, users][:, :, None]) @ channels.conj()
        own = channels[:, :, :served].mT
        gain = (
            (own.conj() * np.linalg.solve(covariance, own)).real.sum(axis=2).reshape(prices.shape)
        )
        prices = target * (1 / gain - prices)  # the form that leaves a user's own term out
        if (near := prices.sum(axis=1) > optimum * (1 - 1e-4)).any():
            channels, prices, optimum = channels[~near], prices[~near], optimum[~near]
    return (perf_counter() - started) / count


def socp(network: Network, optimum: Reals) -> float:
    """Time the SOCP in cvxpy with Clarabel at a gap of 1e-4. Compiling it is not counted."""
    channels, users, served = padded(network, len(optimum))
    unit, antennas = 1e4, channels.shape[-1]
    counts = np.abs(channels[0]).any(axis=2).sum(axis=1)
    maps = [cp.Parameter((2 * count, 2 * antennas)) for count in counts]
    beams = [cp.Variable((2 * antennas, served)) for _ in counts]
    heard: list[list[cp.Expression]] = [[] for _ in range(network.topology.users)]
    signal = []
    for station, count in enumerate(counts):
        seen = maps[station] @ beams[station]
        for k, user in enumerate(users[station, :count]):
            others = [beam for beam in range(served) if beam != k]
            heard[user] += [seen[k, others], seen[count + k, others]]
            signal += [seen[k, k]] if k < served else []
    cones = [cp.SOC(s / 10**0.25, cp.hstack([*h, 1.0])) for s, h in zip(signal, heard, strict=True)]
    problem = cp.Problem(cp.Minimize(sum(cp.sum_squares(beam) for beam in beams)), [*cones])
    seconds = []
    for draw in (0, *range(len(optimum))):
        started = perf_counter()
        for parameter, h, count in zip(maps, channels[draw] * np.sqrt(unit), counts, strict=True):
            parameter.value = np.block(
                [[h[:count].real, h[:count].imag], [-h[:count].imag, h[:count].real]]
            )
        problem.solve(solver="CLARABEL", max_threads=1, tol_gap_rel=1e-4, tol_feas=1e-6)
        seconds.append(perf_counter() - started)
        if abs(problem.value * unit / optimum[draw] - 1) > 2e-4:
            raise RuntimeError("The SOCP and the product disagree.")
    return float(np.mean(seconds[1:]))


def _times(network: Network, optimum: Reals) -> list[float]:
    batch, small = len(optimum), network.topology.stations == 7
    return [
        seconds_a_draw(network, batch, 2),
        socp(network, optimum[:50])
        if small
        else seconds_a_draw(network, 1, 1, algorithm="central", solver="clarabel"),
        fixed_point(network, optimum),
        seconds_a_draw(network, batch, 2, algorithm="central", tolerance=1e-4),
    ]


def measure() -> str:
    """Return the table. A ratio above 1 means that ``adaptive`` is the faster.

    cvxpy cannot keep a large SOCP's channels as parameters in memory, so from 61 stations on the
    SOCP is ``--algorithm central --solver clarabel``, which builds it for each draw.
    """
    rows = []
    for name, batch, repeats in (("paper-7", 800, 7), ("hex:4", 64, 3), ("hex:18", 32, 1)):
        network = generate(name)
        optimum = solved(network, batch, algorithm="central").objective
        ours, *rivals = np.median([_times(network, optimum) for _ in range(repeats)], axis=0)
        cells = [f"{time * 1e3:,.2f} ms, {time / ours:.2f}x" for time in rivals]
        rows.append([network.topology.stations, f"{ours * 1e3:.2f} ms", *cells])
    header = [
        "Stations",
        "`adaptive`",
        "SOCP in cvxpy",
        "Fixed point in numpy",
        "`central`, newton",
    ]
    return table(header, rows)
