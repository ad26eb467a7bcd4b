"""What each step of a sweep costs on this machine, for the model of many ranks."""

import json
import subprocess
import sys
import tempfile
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from time import perf_counter, process_time
from timeit import repeat
from typing import Any

import numpy as np

from mpi_admm.engine.batch import solve_batch
from mpi_admm.engine.settings import Settings
from mpi_admm.engine.subnetwork import open_subnetwork
from mpi_admm.inputs.networks.layouts import generate
from mpi_admm.parallel.communicator import Communicator
from mpi_admm.parallel.launcher import join_world
from mpi_admm.parallel.server import QueueServer, ask
from mpi_admm.results.blocks import BLOCK, Dataset, lay_out
from mpi_admm.results.file import encoded, stamped
from mpi_admm.sweep.columns import columns_of, row_bytes
from mpi_admm.sweep.merge import sum_up, write_merged
from mpi_admm.sweep.plan import Sweep
from mpi_admm.sweep.queue import Piece, Queue, Request
from mpi_admm.sweep.shards import Shards, Solved
from mpi_admm.sweep.store import Store

from ..running import launched

_ROWS, _SHARDS, _CALLS = 100_000, 200, 2000


@dataclass(frozen=True)
class Costs:
    """Seconds, measured on paper-7 with newton, and two sizes."""

    draw: float  # in a full batch
    batch: float  # a batch of one draw
    poll: float  # between two looks of a busy rank at its requests
    request: float  # a request for work and its answer, between two ranks
    collective: float  # a reduction of Python objects between two ranks, with its barrier
    shard: float  # writing, reading and removing a short shard
    shard_row: float  # the same for each draw in a long one
    name: float  # listing a shard and finding its owner, on the root
    row: float  # entering, checksumming, writing and summing up a draw
    layout: float  # the root's loading of h5py and laying out of the whole result
    start: float  # a whole command of one draw: Python, imports and the compiled kernels
    row_bytes: int
    batch_size: int


def measure(draws: int) -> Costs:
    """Time every step, for a sweep of so many ``draws``."""
    network, settings = generate("paper-7"), Settings.checked(solver="newton")
    with tempfile.TemporaryDirectory() as name:
        output = Path(name, "s.h5")
        sweep = Sweep("", [network], "sinr_db", [5.0], settings, {}, "", [], "", _ROWS, {}, output)
        size, polls = sweep.largest_batch(1), list[None]()
        with open_subnetwork(network, settings, Communicator()) as subnetwork:

            def poll() -> bool:
                polls.append(None)
                return False

            def solve(count: int) -> Any:
                return solve_batch(
                    subnetwork,
                    network,
                    range(count),
                    all_links_users=sweep.all_links_users,
                    each_round=poll,
                )

            columns = columns_of(solve(size), sweep)
            looks = len(polls) + 1
            # The least CPU time: solves slowed by a busy machine would flatter the speed-up.
            full = min(repeat(lambda: solve(size), timer=process_time, repeat=9, number=1))
            single = min(repeat(lambda: solve(1), timer=process_time, repeat=9, number=1))
        rows = {name: np.resize(values, _ROWS) for name, values in columns.items()}
        files = _file_costs(sweep, Solved(Piece(0, range(_ROWS)), rows), draws)
        command = ["sweep", "--solver", "newton", "--realizations", 1, "--output"]
        start = _time(lambda: launched([*command, Path(name, f"{perf_counter()}.h5")], 1), 3)
    pair = json.loads(_printed("mpirun", "-n", "2", sys.executable, "-m", __name__))
    sizes = {"row_bytes": row_bytes(sweep), "batch_size": size}
    return Costs(full / size, single, full / looks, start=start, **pair, **files, **sizes)


def _file_costs(sweep: Sweep, solved: Solved, draws: int) -> dict[str, Any]:
    shards, communicator, output = Shards(sweep), Communicator(), sweep.output
    assert output is not None

    def short(draw: int) -> Solved:
        columns = {name: values[:1] for name, values in solved.columns.items()}
        return Solved(Piece(0, range(draw, draw + 1)), columns)

    def through_shard(some: Solved) -> None:
        shards.save(some)
        shards.read(some.piece)
        shards.remove([some.piece])

    def merge() -> None:
        store = Store(sweep, communicator, [solved])
        write_merged(sweep, communicator, store, {})
        sum_up(communicator, store)
        output.unlink()

    def layout() -> None:
        sums, path = np.zeros(-(-draws // BLOCK), np.uint32), output.with_name("empty.h5")
        large = {k: Dataset((1, draws), v.dtype, sums) for k, v in solved.columns.items()}
        lay_out(path, encoded(stamped("sweep", sweep.options)), {}, large)
        path.unlink()

    loading = "import numpy, time; t = time.time(); import h5py; print(time.time() - t)"
    costs = {
        "shard": _time(lambda: through_shard(short(0))),
        "shard_row": _time(lambda: through_shard(solved)) / _ROWS,
        "row": _time(merge) / _ROWS,
        "layout": _time(layout) + float(_printed(sys.executable, "-c", loading)),
    }
    store = Store(sweep, communicator)
    for draw in range(_SHARDS):
        shards.save(short(draw))
    return costs | {"name": _time(store.own_shards) / _SHARDS}


def _time(work: Callable[[], Any], repeats: int = 7) -> float:
    """Return the median seconds of some calls."""
    seconds = []
    for _ in range(repeats):
        started = perf_counter()
        work()
        seconds.append(perf_counter() - started)
    return float(np.median(seconds))


def _printed(*command: str) -> str:
    return subprocess.run(command, capture_output=True, text=True, check=True, timeout=300).stdout


def _time_messages() -> None:
    """Print the cost of a request and of a collective. Runs on two ranks."""
    communicator = join_world()
    collective = _time(lambda: communicator.total(1), _CALLS)
    if communicator.is_root:
        queue_server = QueueServer(communicator, 1, Queue([Piece(0, range(_CALLS - 1))], 1).answer)
        while not queue_server.serve():  # without naps: the wait for a busy server is ``poll``
            pass
    else:
        request = _time(lambda: ask(communicator, 0, Request(1, 1, None)), _CALLS)
        print(json.dumps({"request": request, "collective": collective}))


if __name__ == "__main__":
    _time_messages()
