"""Solving a problem, or a batch of them, in one call."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

from ..algorithms import METHODS
from ..declarations.array import ArraySpec
from ..declarations.option import Option
from ..engine.settings import OF_EVERY_METHOD, TIME_LIMIT, Settings, algorithms_in_words
from ..engine.solve import solve_draws
from ..engine.start import Earlier
from ..errors import InputError, printable
from ..formulations import LIMITS, SHARED_ARRAYS
from ..formulations.efficiency import EFFICIENCY
from ..formulations.formulation import obeyed
from ..formulations.max_min_sinr import MAX_MIN_SINR
from ..formulations.min_power import MIN_POWER
from ..formulations.objective import Objective
from ..formulations.sum_rate import SUM_RATE
from ..inputs.options import SEED
from ..model.network import Network
from ..parallel.communicator import Communicator, checked_communicator
from ..problems.checking import column_notes
from ..problems.problem import Problem, as_network, draws_of, notes_of, options_of, units_of
from ..results.asked import Asked
from ..results.assembly import assemble
from ..results.solution import Solution
from ..sweep.conclusion import EVERY_LINK
from .agreement import same_problem
from .keywords import with_keywords

_MEND = "Leave interferes out of the Problem to put every link in the model."
_SEED = replace(SEED, help="of the backhaul's faults [that of a generated problem, or 0]")


@cache
def _names(objective: Objective) -> set[str]:
    return {spec.name for spec in (*objective.arrays, *SHARED_ARRAYS)}


def _keywords(objective: Objective) -> list[ArraySpec | Option]:
    own = (x for method in METHODS if objective in method.objectives for x in method.options)
    seed = [] if objective.of_rates else [_SEED]
    arrays = *objective.arrays, *SHARED_ARRAYS
    return [*arrays, *objective.options, *OF_EVERY_METHOD, *own, *seed, TIME_LIMIT]


@with_keywords(_keywords(MIN_POWER))
def minimize_power(
    problem: Problem, *, start: Solution | None = None, comm: Any = None, **keywords: Any
) -> Solution:
    """Solve P1: the least sum power that meets every user's SINR target.

    An array given as a keyword takes the place of the problem's. Defaults are in brackets.

    Parameters
    ----------
    problem
        One draw or a batch of draws; the same on every rank.
    start
        An earlier solution of the same shape, for channels that have changed a little.
    comm
        An mpi4py communicator, all of whose ranks make this same call and get the solution. With
        none, the work is done in this process and MPI is not loaded.
    **keywords
    """
    return _solve(MIN_POWER, problem, start, comm, keywords)


@with_keywords(_keywords(MAX_MIN_SINR))
def balance_sinr(
    problem: Problem, *, start: Solution | None = None, comm: Any = None, **keywords: Any
) -> Solution:
    """Solve P2: the greatest least SINR within every limit on power.

    Parameters
    ----------
    problem, start, comm
        As for `minimize_power`.
    **keywords
    """
    return _solve(MAX_MIN_SINR, problem, start, comm, keywords)


@with_keywords(_keywords(SUM_RATE))
def maximize_rate(
    problem: Problem, *, start: Solution | None = None, comm: Any = None, **keywords: Any
) -> Solution:
    """Find the greatest weighted sum rate, in bit/s/Hz, within every limit on power.

    The default, ``wmmse`` and the linear beams end ``feasible``, at a point that is stationary to
    the ``tolerance``. ``algorithm="global"`` proves the optimum of a small problem to 1e-2.

    Parameters
    ----------
    problem, start, comm
        As for `minimize_power`.
    **keywords
    """
    return _solve(SUM_RATE, problem, start, comm, keywords)


@with_keywords(_keywords(EFFICIENCY))
def maximize_efficiency(
    problem: Problem, *, start: Solution | None = None, comm: Any = None, **keywords: Any
) -> Solution:
    """Find the greatest weighted sum rate over the weighted sum power plus ``circuit_power``.

    It ends ``feasible``, at a point within every limit that is stationary to the ``tolerance``.

    Parameters
    ----------
    problem, start, comm
        As for `minimize_power`.
    **keywords
    """
    return _solve(EFFICIENCY, problem, start, comm, keywords)


def solve(
    network: Network,
    settings: Settings,
    communicator: Communicator,
    realization: int = 0,
    say: Callable[[str], None] = lambda note: None,
    mend: str = _MEND,
    time_limit: float | None = None,
) -> Solution:
    """Solve one draw of a network, and give every rank the solution.

    Notes also go to ``say``. The note on what the ignored links cost ends in ``mend``.
    """
    network, draws = network.of_draw(realization), range(realization, realization + 1)
    run = solve_draws(network, settings, communicator, draws, say=say, time_limit=time_limit)
    solution = communicator.share(run and assemble(run, network, settings, draws, False, mend))
    assert solution is not None
    for note in solution.notes[len(run.notes) :] if run else ():
        say(note)
    return solution


def communicator_of(comm: Any, sweeping: bool = False) -> Communicator:
    """Check a user's ``comm``, and that its ranks all solve or all sweep."""
    communicator = checked_communicator(comm)
    if not communicator.alike(int(sweeping)):
        raise InputError("Only some ranks of comm call run_sweep. Make the same call on all.")
    return communicator


def _solve(
    objective: Objective,
    problem: Problem,
    start: Solution | None,
    comm: Any,
    keywords: dict[str, Any],
) -> Solution:
    communicator = communicator_of(comm)
    with communicator.guarded():
        with communicator.agreed():
            if (time_limit := keywords.pop(TIME_LIMIT.name, None)) is not None:
                time_limit = TIME_LIMIT.checked(time_limit)
            names = keywords.keys() & _names(objective)
            given = {name: x for name in names if (x := keywords.pop(name)) is not None}
            arrays, units = units_of(problem).read(given)
            network, settings, notes = _checked(objective, problem, arrays, keywords)
            draws, batched = draws_of(problem)
            network = network if batched else network.of_draw(draws[0])
            earlier = None if start is None else _earlier(start, network, settings, len(draws))
        if communicator.size > 1:
            asked = settings.stored() | {"start": earlier, TIME_LIMIT.name: time_limit}
            network, settings, draws, batched, earlier = same_problem(
                communicator, problem, network, asked, (network, settings, draws, batched, earlier)
            )
        run = solve_draws(network, settings, communicator, draws, earlier, time_limit=time_limit)
        if run:
            run.notes[:0] = notes
        mend = _MEND if network.sites is None else EVERY_LINK
        solution = communicator.share(
            run and assemble(run, network, settings, draws, batched, mend)
        )
    assert solution is not None
    solution._about["power_unit"] = units.power
    solution._about["options"] = options_of(problem) | solution._about["options"]
    vars(solution)["_asked"] = Asked.of(network, draws, batched, arrays)
    for note in solution.notes if communicator.is_root else ():
        warnings.warn(printable(note), stacklevel=3)
    return solution


def _checked(
    objective: Objective, problem: Problem, arrays: dict[str, Any], keywords: dict[str, Any]
) -> tuple[Network, Settings, list[str]]:
    """Freeze a problem with the keywords' arrays, check the others, and say what was assumed."""
    seed = None if objective.of_rates else keywords.pop(_SEED.name, None)
    settings = Settings.checked(problem=objective.name, **keywords)
    for limit in LIMITS if arrays else ():
        if (
            limit.switch
            and limit.array.name in arrays
            and limit not in obeyed(objective, settings.options)
        ):
            raise InputError(
                f"{objective.symbol} obeys `{limit.array.name}` only with "
                f"`{limit.switch.name}=True`. Add that, or drop it."
            )
    network, notes = as_network(problem, arrays), notes_of(problem)
    if seed is not None:
        network = replace(network, seed=_SEED.checked(seed))
    if len(network.draws) > 1:
        notes += column_notes(vars(problem) | arrays, network.sizes, len(draws_of(problem)[0]))
    if (filled := objective.with_default_goals(network)) is not network:
        network, goals = filled, objective.goals
        notes.append(
            f"No `{goals.name}` was given, so every user's {objective.goal} is "
            f"{goals.default:g} {goals.unit}."
        )
    return network, settings, notes


def _earlier(start: Solution, network: Network, settings: Settings, draws: int) -> Earlier | None:
    """Check a solution to start from. One draw's may start a whole batch."""
    if not isinstance(start, Solution):
        raise InputError(f"`start` is a {type(start).__name__}. Give an earlier Solution, or None.")
    if not settings.method.takes_start:
        able = algorithms_in_words((x for x in METHODS if x.takes_start), settings.objective)
        raise InputError(
            f'`algorithm="{settings.algorithm}"` always starts afresh. Drop `start`, or use {able}.'
        )
    users, stations = network.topology.users, network.topology.stations
    given, streams = (
        start.beamformers.shape,
        () if start.combiners is None else start.combiners.shape[-2:-1],
    )
    shape = draws, *network.beam_shape(*streams)
    if given not in (shape, shape[1:]) or start.power.shape[-1] != stations:
        raise InputError(
            f"`start` has beamformers of shape {given} from "
            f"{start.power.shape[-1]} stations, but this problem needs {shape[draws == 1 :]} from "
            f"{stations}. Give a solution of a problem of the same shape."
        )
    priced = not settings.objective.of_rates  # a rate starts from beams alone
    if (priced and start.prices is None) or start.objective is None:
        return None
    if start._about.get("options", {}).get("problem", settings.problem) != settings.problem:
        raise InputError("`start` solves another problem. Give a solution from this function.")
    width = network.topology.members.shape[1] * network.sizes.antenna

    def each(values: Any, *axes: int) -> Any:
        values = np.asarray(values).reshape(-1, *axes)
        return values if len(values) == draws else values.repeat(draws, axis=0)

    return Earlier(
        each(start.objective),
        None
        if priced and network.rows == 1
        else each(start.beamformers, users, *streams or (1,), width),
        each(start.prices, users) if priced else None,
        {
            limit.prices: each(prices, *limit.array.shape(network.sizes))
            for limit in LIMITS
            if (prices := getattr(start, limit.prices)) is not None
        },
    )
