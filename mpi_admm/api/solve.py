"""Solving a problem, or a batch of them, in one call."""

import warnings
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..engine.settings import Settings
from ..engine.solve import solve_draws
from ..engine.start import Earlier
from ..errors import InputError, printable
from ..model.network import Network
from ..model.problem import Problem, as_network, described, draws_of, notes_of
from ..parallel.communicator import Communicator
from ..results.assembly import assemble, with_layouts
from ..results.solution import Solution
from .agreement import same_problem

_DEFAULT_TARGET_DB = 5.0
_STARTING = ("adaptive", "duality", "central")
_MEND = "Leave interferes out of the Problem to put every link in the model."


def minimize_power(
    problem: Problem,
    *,
    sinr_target_db: ArrayLike | None = None,
    power_weights: ArrayLike | None = None,
    within_budgets: bool = False,
    max_power: ArrayLike | None = None,
    max_antenna_power: ArrayLike | None = None,
    algorithm: str = "adaptive",
    solver: str = "auto",
    rounds: int | None = None,
    tolerance: float | None = None,
    start: Solution | None = None,
    all_links: bool | None = None,
    rho: float | None = None,
    rho_factor: float | None = None,
    step: float | None = None,
    comm: Any = None,
    **others: Any,
) -> Solution:
    """Solve P1: the least sum power that meets every user's SINR target.

    Parameters
    ----------
    problem
        One draw or a batch of draws; the same on every rank.
    sinr_target_db
        One value or one a user, in place of the problem's. With neither, it is 5 dB.
    power_weights
        One value or one a station, in place of the problem's. The objective is the weighted sum.
    within_budgets, max_power
        Keep each station within its budget: ``max_power``, or else the problem's.
    max_antenna_power
        One value, one a station or (N, T), in place of the problem's. It is always obeyed.
    algorithm
        ``adaptive``, ``paper``, ``dual``, ``duality``, ``central``, ``zf``, ``rzf`` or ``mrt``.
    solver
        ``auto``, ``mosek``, ``clarabel``, or ``newton``, which is hundreds of times faster.
    rounds, tolerance
        Stop after this many rounds, or at this proved relative gap; 200 and 1e-4.
    start
        An earlier solution of the same shape, for channels that have changed a little.
    all_links
        Whether to measure every user with the ignored links counted; by default, where it is cheap.
    rho, rho_factor, step
        The penalty of ``paper``, the same over beta, and the step of ``dual``.
    comm
        An mpi4py communicator, all of whose ranks make this same call and get the solution. With
        none, the work is done in this process and MPI is not loaded.
    """
    options = {"rounds": rounds, "tolerance": tolerance, "all_links": all_links, **others}
    options |= {
        "rho": rho,
        "rho_factor": rho_factor,
        "step": step,
        "within_budgets": within_budgets,
    }
    if not isinstance(within_budgets, bool | np.bool_ | None):
        raise InputError("`within_budgets` is True or False. Give the budgets in `max_power`.")
    if max_power is not None and not within_budgets:
        raise InputError(
            "P1 obeys `max_power` only with `within_budgets=True`. Add that, or drop it."
        )
    goals = {"sinr_target_db": sinr_target_db, "power_weights": power_weights}
    goals |= {"max_power": max_power, "max_antenna_power": max_antenna_power}
    return _solve(problem, goals, ("power", algorithm, solver), options, start, comm)


def balance_sinr(
    problem: Problem,
    *,
    max_power: ArrayLike | None = None,
    priorities: ArrayLike | None = None,
    max_antenna_power: ArrayLike | None = None,
    algorithm: str = "adaptive",
    solver: str = "auto",
    rounds: int | None = None,
    tolerance: float | None = None,
    start: Solution | None = None,
    all_links: bool | None = None,
    rho: float | None = None,
    epsilon: float | None = None,
    alpha_max: float | None = None,
    comm: Any = None,
    **others: Any,
) -> Solution:
    """Solve P2: the greatest least SINR within every station's and antenna's limit.

    Parameters
    ----------
    problem, max_antenna_power, solver, start, all_links, comm
        As for `minimize_power`.
    max_power, priorities
        One value, or one a station and one a user, in place of the problem's.
    algorithm
        ``adaptive``, ``paper``, ``central``, ``zf``, ``rzf`` or ``mrt``.
    rounds, tolerance
        Stop after this many rounds, or at this proved relative gap; 200 and 1e-3.
    rho, epsilon, alpha_max
        For ``paper``: the penalty, and the final width and the upper end of Algorithm 2's search.
    """
    options = {"rounds": rounds, "tolerance": tolerance, "all_links": all_links, **others}
    options |= {"rho": rho, "epsilon": epsilon, "alpha_max": alpha_max}
    goals = {
        "max_power": max_power,
        "priorities": priorities,
        "max_antenna_power": max_antenna_power,
    }
    return _solve(problem, goals, ("balance", algorithm, solver), options, start, comm)


def solve(
    network: Network,
    settings: Settings,
    communicator: Communicator,
    realization: int = 0,
    say: Callable[[str], None] = lambda note: None,
    mend: str = _MEND,
) -> Solution:
    """Solve one draw of a network, and give every rank the solution.

    Notes also go to ``say``. The note on what the ignored links cost ends in ``mend``.
    """
    network, draws = network.of_draw(realization), range(realization, realization + 1)
    run = solve_draws(network, settings, communicator, draws, say=say)
    solution = communicator.share(run and assemble(run, network, settings, False, mend))
    assert solution is not None
    for note in solution.notes[len(run.notes) :] if run else ():
        say(note)
    return solution


def communicator_of(comm: Any, sweeping: bool = False) -> Communicator:
    """Check a user's ``comm``, and that its ranks all solve or all sweep."""
    if comm is not None and not hasattr(comm, "Get_rank"):
        raise InputError(f"comm is {comm!r}. Give an mpi4py communicator, or None.")
    communicator = Communicator(comm)
    if not communicator.alike(int(sweeping)):
        raise InputError("Only some ranks of comm call run_sweep. Make the same call on all.")
    return communicator


def _solve(
    problem: Problem,
    goals: dict[str, Any],
    method: tuple[str, str, str],
    options: dict[str, Any],
    start: Solution | None,
    comm: Any,
) -> Solution:
    communicator, notes = communicator_of(comm), list[str]()
    with communicator.guarded():
        with communicator.agreed():
            network = as_network(problem, {k: v for k, v in goals.items() if v is not None})
            notes += notes_of(problem)
            settings, (draws, batched) = Settings.checked(*method, **options), draws_of(problem)
            if settings.problem == "power" and network.sinr_target is None:
                target = np.full(network.topology.users, 10 ** (_DEFAULT_TARGET_DB / 10))
                network = replace(network, sinr_target=target)
                notes.append(
                    "No `sinr_target_db` was given, so every user's target is "
                    f"{_DEFAULT_TARGET_DB:g} dB."
                )
            network = network if batched else network.of_draw(draws[0])
            earlier = None if start is None else _earlier(start, network, settings, len(draws))
        asked = vars(settings) | {"start": earlier}
        network, settings, draws, batched, earlier = same_problem(
            communicator, problem, network, asked, (network, settings, draws, batched, earlier)
        )
        run = solve_draws(network, settings, communicator, draws, earlier)
        if run:
            run.notes[:0] = notes
        solution = communicator.share(run and assemble(run, network, settings, batched, _MEND))
    assert solution is not None
    solution = with_layouts(solution, network, settings, draws)
    made_with, solution._about["power_unit"] = described(problem)
    solution._about["options"] = made_with | solution._about["options"]
    for note in solution.notes if communicator.is_root else ():
        warnings.warn(printable(note), stacklevel=3)
    return solution


def _earlier(start: Solution, network: Network, settings: Settings, draws: int) -> Earlier | None:
    """Check a solution to start from. One draw's may start a whole batch."""
    if not isinstance(start, Solution):
        raise InputError(f"`start` is a {type(start).__name__}. Give an earlier Solution, or None.")
    if settings.algorithm not in _STARTING:
        raise InputError(
            f'`algorithm="{settings.algorithm}"` always starts afresh. Drop `start`, or use '
            f"{', '.join(_STARTING)}."
        )
    users, stations = network.topology.users, network.topology.stations
    clusters = network.topology.clusters
    shape = (
        draws,
        users,
        *(() if clusters is None else clusters.shape[1:]),
        network.channels.antennas,
    )
    if start.beamformers.shape not in (shape, shape[1:]) or start.power.shape[-1] != stations:
        raise InputError(
            f"`start` has beamformers of shape {start.beamformers.shape} from "
            f"{start.power.shape[-1]} stations, but this problem needs {shape[draws == 1 :]} from "
            f"{stations}. Give a solution of a problem of the same shape."
        )
    if start.prices is None or start.objective is None:
        return None
    if start._about.get("options", {}).get("problem", settings.problem) != settings.problem:
        raise InputError("`start` solves the other problem. Give a solution from this function.")
    weights = 0.0 if start.power_prices is None else start.power_prices
    antennas = np.zeros((stations, 1)) if start.antenna_prices is None else start.antenna_prices
    return Earlier(
        np.broadcast_to(start.objective, draws),
        np.broadcast_to(start.beamformers, shape).reshape(draws, users, -1),
        np.broadcast_to(start.prices, shape[:2]),
        np.broadcast_to(weights, (draws, stations)),
        np.broadcast_to(antennas, (draws, *antennas.shape[-2:])),
    )
