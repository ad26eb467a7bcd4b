"""The figures that the paper does not have."""

from collections.abc import Callable

import numpy as np
from matplotlib.figure import Figure

from mpi_admm.inputs.networks.layouts import INTERFERENCE_RADIUS
from mpi_admm.model.arrays import to_db
from mpi_admm.plots.style import COLOURS, curve
from mpi_admm.plots.sweep import band, held

from ..figures import panels
from . import measures
from .runs import RADII, Stored
from .their_figures import CENTRAL, POWER, legend_below


def high_snr(stored: Stored) -> Figure:
    """Draw P2 against the SNR, up to 30 dB."""
    figure, (axes, share) = panels(2, height=3.3)
    optimum, ours = stored["high-optimum"], stored["high-adaptive"]
    snr, traces = optimum.points, zip(ours.trace["feasible"], ours.rounds, strict=True)
    longer = (0, 0), (0, 10)  # every draw may be proved sooner
    adaptive = np.array([np.pad(held(trace, rounds), longer, "edge") for trace, rounds in traces])
    low = measures.best_sinr(stored, "snr-admm")[np.isin(stored["snr-admm"].points, snr)]
    paper = np.concatenate([low, measures.best_sinr(stored, "high-admm")])
    axes.plot(snr, to_db(optimum.objective.mean(axis=1)), **CENTRAL)
    curves = {"adaptive, round 10": adaptive[..., 9], "adaptive, round 3": adaptive[..., 2]}
    curves |= {"paper, round 50": paper[..., 49], "paper, round 20": paper[..., 19]}
    for index, (label, values) in enumerate(curves.items()):
        band(axes, snr, values, index, label, to_db)
        band(share, snr, 100 * values / optimum.objective, index)
    axes.set(xlabel="Cell-edge SNR (dB)", ylabel="Mean least SINR (dB)")
    share.set(xlabel="Cell-edge SNR (dB)", ylabel="Share of the optimum (%)", ylim=(0, 103))
    figure.suptitle("P2 on paper-7: the best feasible point")
    return legend_below(figure, 3)


def radius(stored: Stored) -> Figure:
    """Draw what ignoring links costs in SINR, and counting them in power and traffic."""
    figure, axes = panels(3, 2.9, 2.8)
    runs, x = [stored[f"radius-{value}"] for value in RADII], np.array([*RADII[:-1], 37], float)
    shortfall = [to_db(run.worst_sinr[0] / run.worst_sinr_all_links[0]) for run in runs]
    low, median, high = np.nanpercentile(shortfall, (10, 50, 90), axis=1)
    axes[0].plot(x, median, label="Median", **curve(0))
    axes[0].fill_between(x, low, high, color=COLOURS[0], alpha=0.2, lw=0, label="10% to 90%")
    axes[0].set_ylabel("Worst user under target (dB)")
    band(axes[1], x, [run.objective[0] for run in runs], 0, scale=to_db)
    axes[1].set_ylabel(POWER)
    band(axes[2], x, [run.scalars_algorithm[0] + run.scalars_proof[0] for run in runs], 0)
    axes[2].set(ylabel="Mean scalars sent", ylim=(0, None))
    for panel in axes:
        panel.axvline(INTERFERENCE_RADIUS, color="0.3", ls=":", label="The paper's $R_{int}$")
        panel.set_xticks([0, 10, 20, 30, x[-1]], ["0", "10", "20", "30", r"$\infty$"])
        panel.set_xlabel("Interference radius ($d_0$)")
    axes[0].legend()
    figure.suptitle("P1 on paper-7 at 5 dB, with every link counted in the SINR")
    return figure


FIGURES: dict[str, Callable[[Stored], Figure]] = {
    "high-snr": high_snr,
    "radius": radius,
}
