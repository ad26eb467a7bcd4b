"""The local problem (22): newton beside Clarabel called directly."""

from time import perf_counter

import clarabel
import numpy as np
from scipy import sparse

from mpi_admm.algorithms.consensus import Consensus
from mpi_admm.algorithms.paper_power import beta
from mpi_admm.engine.settings import Settings
from mpi_admm.engine.setup import Setup
from mpi_admm.engine.subnetwork import open_subnetwork
from mpi_admm.inputs.networks.layouts import generate
from mpi_admm.model.arrays import Complexes, Indices, Reals
from mpi_admm.model.frame import Frame
from mpi_admm.model.network import Network
from mpi_admm.parallel.communicator import Communicator

from ..running import table

ROUNDS = 10


def clarabel_solve(
    channels: Complexes, targets: Reals, in_user: Indices, quadratic: Reals, linear: Reals
) -> tuple[float, float]:
    """Return the objective, and the seconds in ``solve`` alone, with default settings."""
    (heard, antennas), served, ends = channels.shape, len(targets), len(linear)
    beams, disturbed = 2 * antennas * served, heard - served
    copy = np.eye(ends, beams + ends, beams)
    rows, offsets, cones = [], [], []
    for k, channel in enumerate(np.ascontiguousarray(channels)):
        parts = np.stack([channel.view(float), (1j * channel).view(float)])
        seen = np.pad(np.kron(np.eye(served), parts), ((0, 0), (0, ends)))
        if k < served:
            others = np.delete(seen, [2 * k, 2 * k + 1], axis=0)
            incoming = copy[disturbed + np.flatnonzero(in_user == k)]
            cone = np.vstack([seen[2 * k] / np.sqrt(targets[k]), others, incoming, 0 * seen[0]])
        else:
            cone = np.vstack([copy[k - served], seen])
        rows.append(-cone)
        offsets.append(np.eye(len(cone))[-1] * (k < served))
        cones.append(clarabel.SecondOrderConeT(len(cone)))
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_threads = False, 1
    solver = clarabel.DefaultSolver(
        sparse.diags(2 * np.concatenate([np.ones(beams), quadratic]), format="csc"),
        np.concatenate([np.zeros(beams), linear]),
        sparse.csc_matrix(np.vstack(rows)), np.concatenate(offsets), cones, settings,
    )  # fmt: skip
    started = perf_counter()
    solution = solver.solve()
    return solution.obj_val, perf_counter() - started


def compare(network: Network, draws: int, sampled: int) -> list[str]:
    """Time rounds 2 to 10 of Algorithm 1. Clarabel gets the first ``sampled`` draws of them."""
    with open_subnetwork(
        network, Settings.checked(algorithm="paper", solver="newton"), Communicator()
    ) as subnetwork:
        block, effort = subnetwork.backhaul.block, subnetwork.effort
        setup = Setup(subnetwork, Frame.of(network, range(draws)))
        scaling, cells, batch = setup.scaling, setup.cells, setup.batch()
        links = Consensus(batch, 2 * beta(batch)[:, None])
        direct, spanned, error = [], [], 0.0
        for index in range(ROUNDS):
            quadratic, linear = links.costs()
            answer = batch.solver.penalised(batch.goals, quadratic, linear)
            links.update(answer.copies, batch.swap(answer.copies)[0])
            if index == 0:
                effort.solving_seconds = effort.local_solves = 0
                continue
            costs = quadratic * answer.copies**2 + linear * answer.copies
            ours = cells.power(answer.beams) + block.sum_ends(costs)
            constant = block.sum_ends(linear**2 / (4 * quadratic))
            for row, cell in np.ndindex(sampled, len(block.stations)):
                own, ends = block.own(cell), block.end_station == cell
                in_user = block.in_user[ends[block.outgoing :]] - own.start
                rest = batch.goals[row, own], in_user, quadratic[row, ends], linear[row, ends]
                channels = scaling.channels[row, block.heard_cells == cell] * np.sqrt(
                    cells.unit[row]
                )
                objective, seconds = clarabel_solve(channels, *rest)
                direct.append(seconds)
                in_span = np.concatenate([cells.own[row, own], cells.cross[row, block.out(cell)]])
                spanned.append(clarabel_solve(in_span, *rest)[1])
                error = max(error, float((abs(objective - ours) / (ours + constant))[row, cell]))
    newton = effort.solving_seconds / effort.local_solves
    return [
        f"{newton * 1e6:.1f} us", f"{np.mean(direct) * 1e6:,.0f} us",
        f"{np.mean(direct) / newton:,.0f}x", f"{np.mean(spanned) / newton:,.0f}x", f"{error:.0e}",
        f"{effort.fallbacks} of {effort.local_solves:,}",
    ]  # fmt: skip


def measure() -> str:
    """Return the table."""
    massive = generate("hex:1", antennas=64, users_per_cell=8, sinr_db=10)
    header = ["Cell", "newton", "Clarabel", "Ratio", "Ratio, in the span", "Objectives differ by"]
    rows = [
        ["`paper-7`", *compare(generate("paper-7"), 500, 20)],
        ["64 antennas, 8 users", *compare(massive, 40, 2)],
    ]
    return table([*header, "Fallbacks"], rows)
