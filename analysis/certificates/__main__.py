"""Solve seeded hard problems and check every answer. Exits 1 if one fails, or P1 misses one."""

import argparse
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from time import perf_counter

from tqdm import tqdm

from mpi_admm import InputError, minimize_power

from .campaign import Trial, run_trials
from .draws import hard_problem
from .report import report

_CHUNK = 50


def main() -> int:
    """Run the campaign that the command line asks for, and return the exit code."""
    parser = argparse.ArgumentParser("python -m analysis.certificates", description=__doc__)
    parser.add_argument("--draws", type=int, default=1000, metavar="N", help="default 1000")
    parser.add_argument("--first", type=int, default=0, metavar="SEED", help="default 0")
    parser.add_argument("--algorithm", default="adaptive", help="default adaptive")
    parser.add_argument("--solver", default="newton", help="default newton")
    parser.add_argument("--jobs", type=int, default=1, metavar="N", help="processes; default 1")
    parser.add_argument("--list", type=int, default=20, metavar="N", help="seeds named a fault")
    options = parser.parse_args()
    if min(options.draws, options.jobs) < 1 or min(options.first, options.list) < 0:
        parser.error("Give --draws and --jobs of 1 or more, and --first and --list of 0 or more.")
    method = {"algorithm": options.algorithm, "solver": options.solver}
    try:  # this also compiles, once for all the jobs
        minimize_power(hard_problem(0), rounds=1, **method)
    except InputError as error:
        parser.error(str(error))

    seeds, started = range(options.first, options.first + options.draws), perf_counter()
    chunks = [seeds[first : first + _CHUNK] for first in range(0, len(seeds), _CHUNK)]
    trials: list[Trial] = []
    with ProcessPoolExecutor(options.jobs) as pool:
        work = (pool.map if options.jobs > 1 else map)(partial(run_trials, **method), chunks)
        for some in tqdm(work, total=len(chunks), unit_scale=_CHUNK, disable=None, leave=False):
            trials += some
    print(
        f"Seeds {seeds[0]} to {seeds[-1]}, {options.algorithm} with {options.solver}, "
        f"in {perf_counter() - started:.0f} s\n\n{report(trials, options.list)}"
    )
    return int(any(x.failures or (x.missed and x.problem == "P1") for x in trials))


if __name__ == "__main__":
    sys.exit(main())
