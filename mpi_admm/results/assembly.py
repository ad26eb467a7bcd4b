"""From the engine's outcomes to a `Solution`, with the notes that they call for."""

import math
from typing import Any

import numpy as np

from ..engine.ignored import loss_in_words
from ..engine.settings import BASELINES, Settings
from ..engine.solve import Run
from ..model.arrays import to_db
from ..model.joint import as_virtual
from ..model.network import Network
from .layout import is_weighted, layout_of
from .loads import WITHIN_BUDGETS, exceeds, unheeded_budgets
from .message import stations_in_words
from .solution import BY_DRAW, CAPPED, Solution
from .summary import sweep_loss_in_words


def assemble(run: Run, network: Network, settings: Settings, batched: bool, mend: str) -> Solution:
    """Return a batch's solution, or that of its only draw.

    The note on what the ignored links cost ends in ``mend``.
    """
    found, counts = run.outcomes, run.outcomes.counts
    bounded = settings.algorithm not in BASELINES
    about: dict[str, Any] = {"options": _options(network, settings), **layout_of(network, settings)}
    if is_weighted(network, settings):
        about["weighted"] = True
    if network.sites:
        about["length_unit"] = network.sites.unit
    solution = Solution(
        status=found.status,
        objective=found.objective,
        bound=found.bound,
        rounds=found.rounds,
        solver=run.effort.solver,
        beamformers=found.beamformers,
        sinr=found.sinr,
        power=found.power,
        worst_sinr=found.worst_sinr,
        worst_sinr_all_links=found.worst_sinr_all_links,
        conflict=found.conflict,
        trace=dict(
            zip(("objective", "feasible", "bound"), found.trace.transpose(2, 0, 1), strict=True)
        ),
        scalars={"algorithm": counts.scalars_algorithm, "proof": counts.scalars_proof},
        effort=run.effort.numbers(),
        notes=(*run.notes, *_notes(run, network, settings, batched, mend)),
        prices=found.prices if bounded else None,
        power_prices=found.power_prices
        if bounded and settings.budgets_of(network) is not None
        else None,
        antenna_prices=found.antenna_prices if bounded and found.antenna_prices.size else None,
        all_links_users=run.measured,
        _about=about,
    )
    return solution if batched else solution[0]


def with_layouts(batch: Solution, network: Network, settings: Settings, draws: range) -> Solution:
    """Give a batch each draw's own clusters, where they differ by draw."""
    if network.redrawn and network.topology.clusters is not None:
        layouts = [layout_of(network.of_draw(draw), settings) for draw in draws]
        batch._about[BY_DRAW] = np.array(layouts, object)
    return batch


def _options(network: Network, settings: Settings) -> dict[str, Any]:
    """Return what a plot can tell this solution from others by."""
    options = {name: getattr(settings, name) for name in ("problem", "algorithm", "tolerance")}
    if settings.within_budgets:
        options["within_budgets"] = True
    goals = network.sinr_target if settings.problem == "power" else network.max_power
    if goals is not None and (goals == goals[0]).all():
        if settings.problem == "power":
            options["sinr_db"] = [round(10 * math.log10(goals[0]), 9)]
        else:
            options["max_power"] = [float(goals[0])]
    return options


def _notes(run: Run, network: Network, settings: Settings, batched: bool, mend: str) -> list[str]:
    found, users, notes, loss = run.outcomes, network.topology.users, [], None
    if batched:
        arrays = vars(found) | {"status": found.status.astype("S")}
        loss = sweep_loss_in_words(arrays, run.measured if run.measured < users else None)
        loss = loss and f"{loss}."
    elif network.topology.ignores_links:
        goal = "target" if settings.problem == "power" else "priority"
        worst = found.worst_sinr[0], found.worst_sinr_all_links[0]
        loss = loss_in_words(worst, tuple(found.levels[0]), goal, run.measured, users)
    if loss:
        notes.append(f"{loss} {mend}")
    budgets = unheeded_budgets(network, settings)
    if budgets is not None and (over := exceeds(found.power, budgets)).any():
        when = f" in {over.any(axis=1).sum():,} of {len(over):,} draws" * batched
        notes.append(
            f"The beams exceed the budget of {stations_in_words(over.sum(axis=0) > 0)}{when}, by "
            f"up to {to_db(np.nanmax(found.power / budgets)):.3g} dB. {WITHIN_BUDGETS}"
        )
    if found.capped.any():
        notes.append(CAPPED)
    if settings.algorithm == "zf" and (found.status == "unsolved").any():
        notes.append(_zero_forcing_note(network, settings))
    return notes


def _zero_forcing_note(network: Network, settings: Settings) -> str:
    cells = as_virtual(network)
    heard = np.bincount(cells.topology.serving, minlength=cells.topology.stations)
    heard += np.bincount(cells.topology.link_station, minlength=len(heard))
    limited = settings.problem == "power" and settings.prices_limits(network)
    if limited and heard.max() <= cells.channels.antennas:
        return (
            "Zero-forcing passes a power limit, or its users' channels are not independent. "
            'Use `algorithm="adaptive"` to learn whether any beams meet the limits.'
        )
    return (
        f"Zero-forcing does not exist: up to {heard.max()} users hear a station of "
        f"{cells.channels.antennas} antennas, and their channels must be independent. "
        'Use `algorithm="rzf"`, or more antennas.'
    )
