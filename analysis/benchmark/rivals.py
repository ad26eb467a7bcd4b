"""Time to a 1e-4 answer for P1 at 5 dB, a realization: `adaptive` beside centralised methods."""

from functools import partial
from time import process_time

import cvxpy as cp
import numpy as np

from mpi_admm.inputs.networks.layouts import generate
from mpi_admm.model.arrays import Complexes, Indices, Reals
from mpi_admm.model.network import Network
from mpi_admm.model.topology import Block

from ..running import table
from .common import best, milliseconds, seconds_a_draw, solved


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
    started = process_time()
    while len(optimum):
        covariance = identity + (channels.mT * prices[:, users][:, :, None]) @ channels.conj()
        own = channels[:, :, :served].mT
        gain = (
            (own.conj() * np.linalg.solve(covariance, own)).real.sum(axis=2).reshape(prices.shape)
        )
        prices = target * (1 / gain - prices)  # the form that leaves a user's own term out
        if (near := prices.sum(axis=1) > optimum * (1 - 1e-4)).any():
            channels, prices, optimum = channels[~near], prices[~near], optimum[~near]
    return (process_time() - started) / count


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
        started = process_time()
        for parameter, h, count in zip(maps, channels[draw] * np.sqrt(unit), counts, strict=True):
            parameter.value = np.block(
                [[h[:count].real, h[:count].imag], [-h[:count].imag, h[:count].real]]
            )
        problem.solve(solver="CLARABEL", max_threads=1, tol_gap_rel=1e-4, tol_feas=1e-6)
        seconds.append(process_time() - started)
        if abs(problem.value * unit / optimum[draw] - 1) > 2e-4:
            raise RuntimeError("The SOCP and the product disagree.")
    return float(np.mean(seconds[1:]))


def measure() -> str:
    """Return the table. A ratio above 1 means that ``adaptive`` is the faster.

    cvxpy cannot keep a large SOCP's channels as parameters in memory, so from 61 stations on the
    SOCP is ``--algorithm central --solver clarabel``, which builds it for each draw.
    """
    rows = []
    for name, draws, repeats in (("paper-7", 1576, 9), ("hex:4", 136, 7), ("hex:18", 32, 3)):
        network = generate(name)
        optimum = solved(network, draws, algorithm="central").objective
        product = partial(seconds_a_draw, network)
        ours, central, *batches = best(
            [
                partial(product, draws),
                partial(product, draws, algorithm="central", tolerance=1e-4),
                *(partial(fixed_point, network, optimum[: draws // part]) for part in (1, 8)),
            ],
            repeats,
        )
        numpy = min(batches)  # a shorter batch may suit its cache better
        conic = partial(product, 1, algorithm="central", solver="clarabel")
        timer = partial(socp, network, optimum[:50]) if name == "paper-7" else conic
        rivals = best([timer], 1 if name == "hex:18" else 3)[0], numpy, central
        cells = [f"{milliseconds(time)}, {time / ours:,.1f}x" for time in rivals]
        stations = f"{network.topology.stations:,}"
        rows.append([stations, milliseconds(ours), *cells, f"{numpy / central:.1f}x"])
    names = ["SOCP in cvxpy", "Fixed point in numpy", "`central`", "Fixed point over `central`"]
    return table(["Stations", "`adaptive`", *names], rows)
