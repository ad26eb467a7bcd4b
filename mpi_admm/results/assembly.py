"""From the engine's outcomes to a `Solution`, with the notes that they call for."""

from typing import Any

import numpy as np

from ..engine.ignored import NOTABLE_DB, loss_in_words, rate_loss_in_words
from ..engine.settings import Settings
from ..engine.solve import Run
from ..formulations.formulation import Formulation
from ..inputs.goals import axes_of
from ..model.arrays import to_db
from ..model.network import Network
from ..parallel.ledger import EXACT_BITS
from ..words import stations_in_words
from .layout import Layouts, layout_of
from .loads import WITHIN_BUDGETS, exceeds
from .names import BY_DRAW, FOR_COMBINERS, IF_ANY, NUMBERS, OF_RATES, TRACES
from .solution import CAPPED, Solution, picked
from .summary import left_out_in_words, sweep_loss_in_words

_IF_ANY = (*IF_ANY, "probe_prices", "worst_errors")


def assemble(
    run: Run, network: Network, settings: Settings, draws: range, batched: bool, mend: str
) -> Solution:
    """Return a batch's solution, or that of its only draw.

    The note on what the ignored links cost ends in ``mend``.
    """
    found, counts, formulation = run.outcomes, run.outcomes.counts, settings.formulation(network)
    about: dict[str, Any] = {"options": _options(network, settings), **layout_of(formulation)}
    if formulation.objective.weights.name in about:
        about["weighted"] = True
    if network.redrawn or network.by_draw:
        about[BY_DRAW] = Layouts.of(network, settings, draws)
        formulation = settings.formulation(network.of_draws(draws))
    if network.sites:
        about["length_unit"] = network.sites.unit
        about |= {"names": network.sites.names} if network.sites.names else {}
    arrays = {name: getattr(found, name) for name in ("beamformers", "sinr", "power", "conflict")}
    arrays |= {x: y for x in _IF_ANY if (y := getattr(found, x)) is not None}
    if network.rows > 1 and not formulation.objective.of_rates:
        arrays[FOR_COMBINERS] = found.bound_for_combiners
    if settings.method.optimises:
        arrays["prices"] = found.prices
        arrays |= {x.prices: x.by_axes(found.limit_prices[x.prices]) for x in formulation.limits}
    if formulation.objective.of_rates:
        arrays |= {name: getattr(found, name) for name in OF_RATES}
    # Users expect each draw's values together in memory.
    fields: dict[str, Any] = {name: np.ascontiguousarray(x) for name, x in arrays.items()}
    fields |= {name: getattr(found, name) for name in ("status", "rounds", *NUMBERS)}
    fields |= {
        "trace": {name: found.trace[:, :, place] for place, name in enumerate(TRACES)},
        "scalars": {"algorithm": counts.scalars_algorithm, "proof": counts.scalars_proof},
        "bits": {"algorithm": counts.bits_algorithm, "proof": EXACT_BITS * counts.scalars_proof},
        "tree": found.trees,
        "all_links_users": run.measured,
        "_about": about,
    }
    return Solution(
        **(fields if batched else picked(fields, about, run.measured, 0)),
        solver=run.effort.solver,
        effort=run.effort.numbers(),
        notes=(*run.notes, *_notes(run, formulation, settings, batched, mend)),
    )


def _options(network: Network, settings: Settings) -> dict[str, Any]:
    """Return what a plot can tell this solution from others by."""
    options = {name: getattr(settings, name) for name in ("problem", "algorithm", "tolerance")}
    options |= {
        x.name: settings.options[x.name]
        for x in settings.objective.options
        if x.name in settings.options
    }
    swept = settings.objective.swept
    goals = network.by_draw.get(swept.name, network.arrays.get(swept.name))
    if goals is not None and not np.count_nonzero(goals != goals.flat[0]):
        options[axes_of(swept)[-1]] = [float(goals.flat[0])]
    return options


def _notes(
    run: Run, formulation: Formulation, settings: Settings, batched: bool, mend: str
) -> list[str]:
    found, topology, notes, loss = run.outcomes, formulation.network.topology, [], None
    users = topology.users
    if batched:
        arrays = vars(found) | {"status": found.status.astype("S")}
        if not formulation.objective.of_rates:
            del arrays["objective_all_links"]
        loss = sweep_loss_in_words(arrays, run.measured if run.measured < users else None)
        loss = loss and f"{loss}."
    elif formulation.objective.of_rates:
        loss = rate_loss_in_words(found.objective[0], found.objective_all_links[0], mean=False)
        loss = loss and f"{loss}."
    elif topology.ignores_links:
        goal = formulation.objective.goal
        worst = found.worst_sinr[0], found.worst_sinr_all_links[0]
        loss = loss_in_words(worst, tuple(found.levels[0]), goal, run.measured, users)
    if loss:
        notes.append(f"{loss} {mend}")
    floors = formulation.objective.of_rates and formulation.objective.serves_all(
        formulation.network
    )
    if floors and (under := to_db(found.levels[:, 1]) < -NOTABLE_DB).any():
        when = f" in {under.sum():,} of {len(under):,} draws" * batched
        short = -to_db(found.levels[under, 1].min())
        notes.append(
            f"The ignored links put a user under its floor{when}, by up to {short:.2f} dB."
        )
    budgets = formulation.unheeded_budgets
    if budgets is not None and np.count_nonzero(over := exceeds(found.power, budgets)):
        when = f" in {over.any(axis=1).sum():,} of {len(over):,} draws" * batched
        notes.append(
            f"The beams exceed the budget of {stations_in_words(over.sum(axis=0) > 0)}{when}, by "
            f"up to {to_db(np.nanmax(found.power / budgets)):.3g} dB. {WITHIN_BUDGETS}"
        )
    if found.left_out is not None and found.left_out.any():
        counts = found.left_out.sum(axis=1)
        notes.append(
            left_out_in_words(int(counts.sum()), int(np.count_nonzero(counts)), len(counts))
        )
    if np.count_nonzero(found.capped):
        notes.append(CAPPED)
    if settings.method.shortfall in found.status.tolist() and (
        obstacle := settings.method.obstacle(formulation)
    ):
        notes.append(obstacle)
    return notes
