"""``python -m analysis.backhaul``: the distributed methods, on a clean and on a bad backhaul."""

import argparse
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

import mpi_admm
from mpi_admm.model.arrays import Reals
from mpi_admm.plots.style import curve, save, styled

from .paper.measures import first_round
from .running import table

BACKHAULS: dict[str, dict[str, Any]] = {"clean": {}, "bad": {"loss": 0.2, "delay": 2, "bits": 8}}
_ROUNDS = {"admm": 150, "paper": 150, "primal": 1000, "dual": 1000, "game": 1000}
_EXACT_ONLY = ("adaptive", "duality")  # their points need the proof's messages, so those count
_FAST: dict[str, Any] = {"solver": "newton", "all_links": False}


class Race(NamedTuple):
    """Each is (draws, rounds)."""

    excess: Reals  # of the best feasible point over the optimum; infinite without one
    exchanges: Reals  # so far
    bits: Reals


def race(problem: mpi_admm.Problem, optimum: Reals, algorithm: str, **faults: Any) -> Race:
    """Run a method. Its traffic is taken to be the same in every round, after its start."""
    exact = algorithm in _EXACT_ONLY
    options: Any = (
        _FAST | faults | ({} if exact else {"rounds": _ROUNDS[algorithm], "tolerance": 0})
    )
    found = mpi_admm.run_sweep(problem, algorithm=algorithm, trace=True, **options)
    best, rounds = np.fmin.accumulate(found.trace["feasible"][0], axis=1), found.rounds[0, :, None]
    done = np.minimum(np.arange(1, best.shape[1] + 1), rounds)
    exchanges, bits = done + float(algorithm == "admm"), found.bits_algorithm[0, :, None]
    if exact:
        exchanges = found.exchanges[0, :, None] * done / rounds
        bits = bits + 64 * found.scalars_proof[0, :, None]
    excess = np.nan_to_num(best / optimum[:, None] - 1, nan=np.inf)
    return Race(excess, exchanges, bits * exchanges / exchanges[:, -1:])


def races(draws: int, target_db: float) -> dict[tuple[str, str], Race]:
    """Return those of P1 on paper-7, by backhaul and method."""
    problem = mpi_admm.generate_problem("paper-7", realizations=draws, sinr_db=target_db)
    optimum = mpi_admm.minimize_power(problem, algorithm="central", **_FAST).objective
    return {
        (name, algorithm): race(problem, optimum, algorithm, **faults)
        for name, faults in BACKHAULS.items()
        for algorithm in (*_ROUNDS, *(() if faults else _EXACT_ONLY))
    }


def costs(found: dict[tuple[str, str], Race]) -> str:
    """Return the table of the median cost of a feasible point within 1% and within 1e-4."""
    rows = []
    for (backhaul, algorithm), each in found.items():
        row = [backhaul, f"`{algorithm}`"]
        for accuracy in (1e-2, 1e-4):
            place = first_round(each.excess < accuracy)
            for spent, unit in ((each.exchanges, 1), (each.bits, 1000)):
                at = spent[np.arange(len(place)), np.minimum(place, spent.shape[1]).astype(int) - 1]
                median = np.median(np.where(place < np.inf, at, np.inf)) / unit
                row.append(f"{median:,.{int(median < 10 and unit > 1)}f}".replace("inf", "never"))
        rows.append(row)
    header = ["Backhaul", "Method", "Exchanges to 1%", "kbit", "Exchanges to 1e-4", "kbit"]
    return table(header, rows)


def picture(found: dict[tuple[str, str], Race]) -> Figure:
    """Draw the median excess against the exchanges and against the bits."""
    figure = Figure(figsize=(7.2, 5.2), layout="constrained")
    axes, names = figure.subplots(2, 2, sharex="col", sharey=True), [*_ROUNDS, *_EXACT_ONLY]
    for (backhaul, algorithm), each in found.items():
        excess, look = (
            np.median(each.excess, axis=0),
            curve(names.index(algorithm)) | {"markevery": 0.12},
        )
        for panel, spent in zip(axes[[*BACKHAULS].index(backhaul)], each[1:], strict=True):
            panel.loglog(
                np.median(spent, axis=0), np.maximum(excess, 1e-6), label=algorithm, **look
            )
    titles = "Clean backhaul", "20% loss, up to 2 rounds late, 8 bits a number"
    for row, title in zip(axes, titles, strict=True):
        row[0].set(ylabel="Relative excess power", ylim=(2e-6, 30))
        row[0].set_title(title, loc="left")
    axes[1, 0].set_xlabel("Exchanges")
    axes[1, 1].set_xlabel("Bits sent")
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=4)
    return figure


if __name__ == "__main__":
    parser = argparse.ArgumentParser("python -m analysis.backhaul", description=__doc__)
    parser.add_argument("--draws", type=int, default=200)
    parser.add_argument("--sinr-db", type=float, default=5.0)
    parser.add_argument("--output", type=Path, default=Path("backhaul.png"))
    given = parser.parse_args()
    warnings.simplefilter("ignore", UserWarning)
    results = races(given.draws, given.sinr_db)
    print(costs(results))
    with styled():
        save(picture(results), given.output)
