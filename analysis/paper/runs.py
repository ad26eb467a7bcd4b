"""Every sweep that the figures need, and the store that they fill.

Where the paper leaves a setting open, the choice is made here and listed in docs/paper.md.
The seed is the default, 0, and a "single realization" is its first.
"""

import subprocess
import sys
import warnings
from pathlib import Path
from time import perf_counter
from typing import Any

from mpi_admm import SweepResult, load_result, run_sweep

Keywords = dict[str, Any]

NETWORKS = ("paper-2", "paper-7")
RHO_FACTORS, STEPS, RHOS = (0.5, 1, 2), (10, 50, 100), (0.5, 1, 2)
RADII = (0, 10, 13.335, 17, 20, 25, 30, "inf")
TARGETS, SNRS = (0, 2.5, 5, 7.5, 10, 12.5, 15), (0, 2.5, 5, 7.5, 10)
HIGH_SNRS = (0, 5, 10, 15, 20, 25, 30)

_EVERY_ROUND: Keywords = {"tolerance": 0, "trace": True}
_ADMM, _DUAL = _EVERY_ROUND | {"algorithm": "paper"}, _EVERY_ROUND | {"algorithm": "dual"}
_BEST: Keywords = {"algorithm": "central", "rounds": 2000}


def sweeps() -> dict[str, Keywords]:
    """Return the arguments of `run_sweep` for each sweep, by the name of its result."""
    runs = {f"{net}-{name}": run for net in NETWORKS for name, run in _on_each(net).items()}
    many: Keywords = {"realizations": 500}
    ten: Keywords = {"source": "paper-2", "sinr_db": 15, "step": 10, "rounds": 50}
    runs["paper-2-dual10"] = many | _DUAL | ten
    runs["targets-optimum"] = many | _BEST | {"sinr_db": TARGETS}
    runs["targets-admm"] = many | _ADMM | {"sinr_db": TARGETS}
    balance: Keywords = {"problem": "balance", "realizations": 300}
    runs["snr-optimum"] = balance | _BEST | {"snr_db": SNRS}
    runs["snr-admm"] = balance | _ADMM | {"snr_db": SNRS}
    runs["high-optimum"] = balance | _BEST | {"snr_db": HIGH_SNRS}
    runs["high-adaptive"] = balance | {"snr_db": HIGH_SNRS, "trace": True}
    runs["high-admm"] = balance | _ADMM | {"snr_db": (15, 20, 25, 30)}
    for radius in RADII:
        runs[f"radius-{radius}"] = many | {"interference_radius": radius}
    return runs


def _on_each(network: str) -> dict[str, Keywords]:
    """Return the sweeps that both of the paper's networks get."""
    power: Keywords = {"source": network, "sinr_db": (5, 15), "realizations": 500}
    once: Keywords = {"source": network, "realizations": 1}
    runs = {
        "optimum": power | _BEST | {"tolerance": 1e-9},
        "admm": power | _ADMM,
        "dual50": power | _DUAL | {"step": 50, "rounds": 50},
        "once-balanced": once | _BEST | {"problem": "balance"},
    }
    for factor in RHO_FACTORS:
        runs[f"once-admm{factor}"] = once | _ADMM | {"rho_factor": factor, "rounds": 1000}
    for step in STEPS:
        runs[f"once-dual{step}"] = once | _DUAL | {"step": step, "rounds": 1000}
    for rho in RHOS:
        balance = {"problem": "balance", "rho": rho, "rounds": 100}
        runs[f"once-balance{rho}"] = once | _ADMM | balance
    return runs


def run(folder: Path, ranks: int) -> None:
    """Run each sweep that is not stored yet. One that was stopped resumes from its shards."""
    folder.mkdir(parents=True, exist_ok=True)
    if ranks == 1:
        _run_missing(folder, None)
    else:
        job = ["mpirun", "-n", str(ranks), sys.executable, "-m", __name__, str(folder)]
        subprocess.run(job, check=True)


def _run_missing(folder: Path, comm: Any) -> None:
    warnings.simplefilter("ignore", UserWarning)  # the figures show what the notes warn of
    missing = [name for name in sweeps() if not (folder / f"{name}.h5").exists()]
    for name in missing if comm is None else comm.bcast(missing):
        started, output = perf_counter(), folder / f"{name}.h5"
        if stopped := run_sweep(
            **sweeps()[name], solver="newton", output=output, comm=comm
        ).stopped:
            sys.exit(f"{name} was stopped by {stopped}. The same command resumes.")
        if comm is None or comm.rank == 0:
            print(f"{name}: {perf_counter() - started:.0f} s", flush=True)


class Stored:
    """The results in a folder, by name."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def __getitem__(self, name: str) -> SweepResult:
        if not (path := self._folder / f"{name}.h5").exists():
            sys.exit(f"{path} is missing. Run: make paper")
        if not isinstance(result := load_result(path), SweepResult):
            sys.exit(f"{path} holds no sweep. Remove it, and run: make paper")
        return result


if __name__ == "__main__":
    from mpi4py import MPI

    _run_missing(Path(sys.argv[1]), MPI.COMM_WORLD)
