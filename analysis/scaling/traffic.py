"""What the backhaul costs in software, measured between two ranks, and how often it is used."""

import json
import subprocess
import sys
from collections.abc import Callable
from time import perf_counter
from typing import Any

import numpy as np

from mpi_admm.engine.batch import solve_batch
from mpi_admm.engine.preparation import prepare
from mpi_admm.engine.settings import Settings
from mpi_admm.engine.subnetwork import open_subnetwork
from mpi_admm.inputs.networks.layouts import generate
from mpi_admm.parallel.launcher import join_world
from mpi_admm.parallel.wire import EXCHANGE, MAXIMUM
from mpi_admm.parallel.wires import Carrier

_CALLS = 2000


def measure_traffic(
    name: str, draws: range, options: dict[str, Any]
) -> tuple[Callable[[int], float], float, int, int]:
    """Return the seconds of a wave by its neighbours and of a reduction, and a batch's of each."""
    command = ["mpirun", "-n", "2", sys.executable, "-m", __name__]
    job = subprocess.run(
        [*command, json.dumps([name, draws.start, len(draws), options])],
        capture_output=True,
        check=True,
        timeout=600,
    )
    wave, each, reduction, waves, reductions = json.loads(job.stdout)
    return lambda neighbours: wave + each * (neighbours - 1), reduction, waves, reductions


def _seconds(call: Callable[[], Any]) -> float:
    """Return the median, since both ranks share a noisy machine."""
    times = [perf_counter()]
    for _ in range(_CALLS):
        call()
        times.append(perf_counter())
    return float(np.median(np.diff(times)))


def _run(name: str, first: int, batch: int, options: dict[str, Any]) -> None:
    from mpi_admm.kernels.lanes import WIDTH, by_lane, call_back

    communicator, settings, network = (
        join_world(),
        Settings.checked(solver="newton", **options),
        generate(name),
    )
    prepare(network, settings, communicator, communicator.size)
    with open_subnetwork(network, settings, communicator) as subnetwork:
        subnetwork.control.together = batch  # as on many ranks, whose blocks fit their caches
        solve_batch(subnetwork, network, range(first, first + batch))
        counts = subnetwork.effort.messages, subnetwork.effort.collectives
    # Two ranks of hex:2 share about as many links as a rank of ten stations has with all others.
    with open_subnetwork(generate("hex:2"), settings, communicator) as subnetwork:
        carrier = Carrier(subnetwork.backhaul, -(-batch // WIDTH), True, (12, 1), 2)
        by_lane(carrier.wire.live).flat[:batch] = True
        wave = _seconds(lambda: call_back(carrier.wire.callback, EXCHANGE, 0))
        reduction = _seconds(lambda: call_back(carrier.wire.callback, MAXIMUM, 3))
        parcels = [
            (1 - communicator.rank, np.zeros(4 * batch), np.zeros(4 * batch)) for _ in range(7)
        ]
        one, seven = (_seconds(lambda n=n: subnetwork.backhaul.swap(parcels[:n])) for n in (1, 7))  # type: ignore[misc]
    if communicator.is_root:
        print(json.dumps([wave, (seven - one) / 6, reduction, *counts]))


if __name__ == "__main__":
    _run(*json.loads(sys.argv[1]))
