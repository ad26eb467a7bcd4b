"""Tables and a plot from a study's result files."""

import json
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np

from mpi_admm.inputs.networks.layouts import generate
from mpi_admm.plots.style import COLOURS, save, styled
from mpi_admm.results.file import read_result

from ..figures import panels
from ..running import table

_PARTS = {"solving": "", "control": "xx", "message": "..", "waiting": "//"}
_LABELS = ("Local solver", "Power control", "Messages", "Waiting", "Other")


def load(folder: Path) -> dict[tuple[str, str], list[dict[str, Any]]]:
    """Return each run's effort, with its size, by (study, level) and in order of ranks."""
    runs = defaultdict(list)
    for path in folder.glob("*-*-*.h5"):
        study, level, _ = path.stem.split("-")
        attributes = read_result(path, arrays=False).attributes
        stations = generate(attributes["options"]["network"]).topology.stations
        runs[study, level].append(attributes["effort"] | {"stations": stations})
    return {key: sorted(runs[key], key=lambda run: run["ranks"]) for key in sorted(runs)}


def split(run: dict[str, Any]) -> list[float]:
    """Return an average rank's seconds in each part, and in all else."""
    parts = [run[f"{name}_seconds"] / run["ranks"] for name in _PARTS]
    return [*parts, run["wall_seconds"] - sum(parts)]


def report(folder: Path) -> str:
    """Draw scaling.png in the folder, and return the table."""
    cores, runs, rows = json.loads((folder / "machine.json").read_text())["cores"], load(folder), []
    for (study, level), series in runs.items():
        rates = [
            run["draws"] * run["stations"] / run["wall_seconds"] / run["ranks"] for run in series
        ]
        for run, rate in zip(series, rates, strict=True):
            ranks = f"{run['ranks']}{' (oversubscribed)' * (run['ranks'] > cores)}"
            rows.append([
                f"{study}, {level}", ranks, run["stations"], f"{run['draws']:,}",
                f"{run['wall_seconds']:.2f} s", f"{rate / rates[0]:.0%}",
                *(f"{part / run['wall_seconds']:.0%}" for part in split(run)),
            ])  # fmt: skip
    with styled():
        figure, axes = panels(len(runs), 2.7)
        for panel, ((study, level), series) in zip(axes, runs.items(), strict=True):
            names = [f"{run['ranks']}{'*' * (run['ranks'] > cores)}" for run in series]
            seconds = np.array([split(run) for run in series]).T
            looks = zip(
                _LABELS, (*COLOURS[:3], COLOURS[4], "0.85"), (*_PARTS.values(), ""), strict=True
            )
            for index, (label, colour, hatch) in enumerate(looks):
                below = seconds[:index].sum(axis=0)
                panel.bar(names, seconds[index], 0.6, below, label=label, color=colour, hatch=hatch)
            starred = " (* oversubscribed)" * (series[-1]["ranks"] > cores)
            panel.set(title=f"{study.capitalize()}, over {level}", xlabel=f"Ranks{starred}")
        axes[0].set_ylabel("Time of an average rank (s)")
        figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=5)
        save(figure, folder / "scaling.png")
    return table(["Study", "Ranks", "Stations", "Draws", "Time", "Efficiency", *_LABELS], rows)
