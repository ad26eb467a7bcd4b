"""Figure 1 and Figures 3 to 9."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from mpi_admm.inputs.networks.layouts import CELL_RADIUS, INTERFERENCE_RADIUS, generate
from mpi_admm.model.arrays import Indices, Reals, to_db
from mpi_admm.model.geometry import Sites
from mpi_admm.plots.network_map import draw_map
from mpi_admm.plots.style import curve

from ..figures import panels
from . import measures
from .runs import NETWORKS, RHO_FACTORS, RHOS, STEPS, Stored

CENTRAL: dict[str, Any] = {"color": "k", "linewidth": 0.9, "label": "Centralised"}
POWER = "Mean sum power (dB re noise)"


def both_networks(height: float = 3.2) -> tuple[Figure, list[tuple[Any, str]]]:
    """Return a figure with a titled panel for each network."""
    figure, axes = panels(2, height=height)
    for panel, letter, network in zip(axes, "ab", NETWORKS, strict=True):
        panel.set_title(f"({letter}) {network}")
    return figure, list(zip(axes, NETWORKS, strict=True))


def legend_below(figure: Figure, columns: int) -> Figure:
    """Give a figure one legend, under its panels."""
    handles = figure.axes[0].get_legend_handles_labels()
    figure.legend(*handles, loc="outside lower center", ncols=columns, frameon=False)
    return figure


def by_iteration(axes: Any, values: Reals, index: int, label: str) -> None:
    """Draw a value for each iteration."""
    axes.plot(np.arange(len(values)) + 1, values, label=label, **curve(index, len(values)))
    axes.set(xlabel="Round", xlim=(0, len(values)))


def _number_users(axes: Any, sites: Sites, serving: Indices, links: Indices, gap: float) -> None:
    """Put each user's number on its clearest side: away from lines, users and other numbers."""
    stations, users = sites.stations @ [1, 1j], sites.users @ [1, 1j]
    starts, ends = stations[[*serving, *links[:, 0]]], np.append(users, users[links[:, 1]])
    taken = np.linspace(starts, ends, 30).ravel()
    for user, place in enumerate(users):
        sides = place + gap * np.exp(2j * np.pi * np.arange(24) / 24)
        side = sides[np.abs(sides[:, None] - taken).min(axis=1).argmax()]
        axes.text(side.real, side.imag, user + 1, size=7, ha="center", va="center")
        taken = np.append(taken, side + np.array([-1, 0, 1]))


def figure_1(stored: Stored) -> Figure:
    """Draw the two networks, with users numbered from 1 as in the paper."""
    figure, pairs = both_networks(3.9)
    for axes, name in pairs:
        network = generate(name)
        sites, topology = network.sites, network.topology
        assert sites is not None
        for index, centre in enumerate(map(tuple, sites.stations)):
            cell, reach = ("$R_{BS}$", "$R_{int}$") if index == 0 else (None, None)
            axes.add_patch(
                Circle(centre, CELL_RADIUS, color="#5aa9dd", alpha=0.15, lw=0, label=cell)
            )
            axes.add_patch(
                Circle(centre, INTERFERENCE_RADIUS, fill=False, color="0.6", ls=":", label=reach)
            )
        links = np.stack([topology.link_station, topology.link_user], axis=1)
        draw_map(axes, sites.stations, sites.users, topology.serving, links)
        _number_users(axes, sites, topology.serving, links, 1.7 if name == "paper-2" else 2.1)
        axes.set(xlabel="x ($d_0$)", ylabel="y ($d_0$)")
        axes.grid(False)
    return legend_below(figure, 6)


def figure_3(stored: Stored) -> Figure:
    """Draw the accuracy of the sum power by iteration, for one realization."""
    figure, pairs = both_networks(3.5)
    runs = {
        f"admm{factor}": rf"ADMM, $\rho = {factor}\beta$".replace("= 1\\", "= \\")
        for factor in RHO_FACTORS
    }
    runs |= {f"dual{step}": f"Dual decomposition, step {step}" for step in STEPS}
    for axes, network in pairs:
        for index, (run, label) in enumerate(runs.items()):
            by_iteration(axes, measures.accuracy(stored, network, run), index, label)
            axes.lines[-1].set_markevery((0.02 * index, 0.15))
        axes.set(xlim=(1, 1000), xscale="log", yscale="log", ylim=(1e-6, 1))
        axes.set(ylabel="$|p^i - p^*|\\,/\\,p^*$")
    return legend_below(figure, 2)


def figure_4(stored: Stored) -> Figure:
    """Draw the share of solvable realizations with a feasible point, by iteration."""
    figure, pairs = both_networks(3.4)
    for axes, network in pairs:
        for row, (run, name) in enumerate((("admm", "ADMM"), ("dual50", "Dual decomposition"))):
            for column, rate in enumerate(measures.feasibility(stored, network, run)):
                by_iteration(axes, 100 * rate, 2 * row + column, f"{name}, {(5, 15)[column]} dB")
        axes.set(ylabel="Feasibility rate (%)", ylim=(-3, 103))
    return legend_below(figure, 2)


def figure_5(stored: Stored) -> Figure:
    """Draw the mean sum power by iteration on paper-2 at 15 dB."""
    figure, (axes,) = panels(1, 4.6, 3.3)
    means, optimum, count = measures.mean_powers(stored)
    labels = (
        r"ADMM, $\rho = 2\beta$",
        "Dual decomposition, step 10",
        "Dual decomposition, step 50",
    )
    for index, (mean, label) in enumerate(zip(means.values(), labels, strict=True)):
        by_iteration(axes, to_db(mean), index, label)
    axes.axhline(to_db(optimum), **CENTRAL)
    axes.set(ylabel=POWER, title=f"paper-2 at 15 dB: the {count} realizations feasible for ADMM")
    axes.legend()
    return figure


def figure_6(stored: Stored) -> Figure:
    """Draw the mean sum power against the target on paper-7, and its distance from the optimum."""
    figure, (axes, error) = panels(2)
    targets, optimum, iterates = measures.powers_by_target(stored)
    axes.plot(targets, to_db(optimum), **CENTRAL)
    error.axhline(0, **CENTRAL)
    for index, iteration in enumerate((10, 50)):
        look = {"label": f"ADMM, round {iteration}", **curve(index)}
        axes.plot(targets, to_db(iterates[:, iteration - 1]), **look)
        error.plot(targets, to_db(iterates[:, iteration - 1] / optimum), **look)
    axes.set(xlabel="SINR target (dB)", ylabel=POWER)
    error.set(xlabel="SINR target (dB)", ylabel="Difference from centralised (dB)")
    axes.legend()
    return figure


def _gamma(stored: Stored, trace: str, label: str) -> Figure:
    figure, pairs = both_networks()
    for axes, network in pairs:
        for index, rho in enumerate(RHOS):
            gamma = np.nan_to_num(stored[f"{network}-once-balance{rho}"].trace[trace][0, 0])
            by_iteration(
                axes, gamma[: 30 if network == "paper-2" else None], index, rf"$\rho = {rho}$"
            )
        axes.axhline(stored[f"{network}-once-balanced"].objective[0, 0], **CENTRAL)
        axes.set(ylabel=label, ylim=(0, None))
    return legend_below(figure, 4)


def figure_7(stored: Stored) -> Figure:
    """Draw the global variable gamma by iteration, for one realization."""
    return _gamma(stored, "objective", r"$\gamma^i$ (linear)")


def figure_8(stored: Stored) -> Figure:
    """Draw the best feasible SINR by iteration, for the same one."""
    return _gamma(stored, "feasible", r"$\gamma^i_{best}$ (linear)")


def figure_9(stored: Stored) -> Figure:
    """Draw the mean best feasible SINR against the SNR on paper-7."""
    figure, (axes,) = panels(1, 4.6, 3.3)
    optimum, best = stored["snr-optimum"], measures.best_sinr(stored, "snr-admm").mean(axis=1)
    axes.plot(optimum.points, to_db(optimum.objective.mean(axis=1)), **CENTRAL)
    for index, iteration in enumerate((50, 30, 20)):
        label = f"ADMM, round {iteration}"
        axes.plot(optimum.points, to_db(best[:, iteration - 1]), label=label, **curve(index))
    axes.set(xlabel="Cell-edge SNR (dB)", ylabel=r"Mean $\gamma^i_{best}$ (dB)")
    axes.legend()
    return figure


FIGURES: dict[str, Callable[[Stored], Figure]] = {
    "figure-1": figure_1,
    "figure-3": figure_3,
    "figure-4": figure_4,
    "figure-5": figure_5,
    "figure-6": figure_6,
    "figure-7": figure_7,
    "figure-8": figure_8,
    "figure-9": figure_9,
}
