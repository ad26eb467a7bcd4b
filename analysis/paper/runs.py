"""Every sweep that the figures need, and the store that they fill.

Where the paper leaves a setting open, the choice is made here and listed in docs/paper.md.
The seed is the default, 0, and a "single realization" is its first.
"""

import sys
from pathlib import Path
from time import perf_counter

from mpi_admm.model.arrays import Array
from mpi_admm.results.file import read_result

from ..running import launched

NETWORKS = ("paper-2", "paper-7")
RHO_FACTORS, STEPS, RHOS = (0.5, 1, 2), (10, 50, 100), (0.5, 1, 2)
RIVALS = ("adaptive", "duality", "paper", "dual")
RADII = (0, 10, 13.335, 17, 20, 25, 30, "inf")
TARGETS, SNRS, HIGH_SNRS = "0,2.5,5,7.5,10,12.5,15", "0,2.5,5,7.5,10", "0,5,10,15,20,25,30"
RIVAL_ROUNDS = 1000


def sweeps() -> dict[str, str]:
    """Return the options of each sweep, by the name of its result."""
    every, best = "--tolerance 0 --trace", "--algorithm central --rounds 2000"
    runs = {}
    for net in NETWORKS:
        power, once = (
            f"--network {net} --sinr-db 5,15 --realizations 500",
            f"--network {net} --realizations 1",
        )
        runs[f"{net}-optimum"] = f"{power} {best} --tolerance 1e-9"
        runs[f"{net}-admm"] = f"{power} {every} --algorithm paper"
        runs[f"{net}-dual50"] = f"{power} {every} --algorithm dual --step 50 --rounds 50"
        for factor in RHO_FACTORS:
            runs[f"{net}-once-admm{factor}"] = (
                f"{once} {every} --algorithm paper --rho-factor {factor} --rounds 1000"
            )
        for step in STEPS:
            runs[f"{net}-once-dual{step}"] = (
                f"{once} {every} --algorithm dual --step {step} --rounds 1000"
            )
        runs[f"{net}-once-balanced"] = f"{once} --problem balance {best}"
        for rho in RHOS:
            runs[f"{net}-once-balance{rho}"] = (
                f"{once} {every} --problem balance --algorithm paper --rho {rho} --rounds 100"
            )
    many = "--realizations 500"
    runs["paper-2-dual10"] = (
        f"--network paper-2 --sinr-db 15 {many} {every} --algorithm dual --step 10 --rounds 50"
    )
    runs["targets-optimum"] = f"--sinr-db {TARGETS} {many} {best}"
    runs["targets-admm"] = f"--sinr-db {TARGETS} {many} {every} --algorithm paper"
    balance = "--problem balance --realizations 300"
    runs["snr-optimum"] = f"{balance} --snr-db {SNRS} {best}"
    runs["snr-admm"] = f"{balance} --snr-db {SNRS} {every} --algorithm paper"
    runs["high-optimum"] = f"{balance} --snr-db {HIGH_SNRS} {best}"
    runs["high-adaptive"] = f"{balance} --snr-db {HIGH_SNRS} --trace"
    runs["high-admm"] = f"{balance} --snr-db 15,20,25,30 {every} --algorithm paper"
    for name in RIVALS:
        # paper and dual find feasible points without bounds, so they are spared that traffic.
        limit = {"paper": f"{every} --rounds 400", "dual": f"{every} --rounds {RIVAL_ROUNDS}"}
        rival = "--sinr-db 5,15 --realizations 200 --algorithm"
        runs[f"rival-{name}"] = f"{rival} {name} {limit.get(name, '--trace')}"
    for radius in RADII:
        runs[f"radius-{radius}"] = f"{many} --interference-radius {radius}"
    return runs


def run(folder: Path, ranks: int) -> None:
    """Run each sweep that is not stored yet. One that was stopped resumes from its shards."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, options in sweeps().items():
        if (output := folder / f"{name}.h5").exists():
            continue
        started = perf_counter()
        arguments = ["sweep", "--solver", "newton", *options.split(), "--output", output]
        launched(arguments, ranks)
        print(f"{name}: {perf_counter() - started:.0f} s", flush=True)


class Stored:
    """The results in a folder, by name."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def __getitem__(self, name: str) -> dict[str, Array]:
        if not (path := self._folder / f"{name}.h5").exists():
            sys.exit(f"{path} is missing. Run: make paper")
        return read_result(path).arrays
