"""Many draws at each of several targets or budgets."""

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal

from numpy.typing import ArrayLike

from ..errors import InputError
from ..inputs.options import SOURCES, Options, checked_options
from ..inputs.scenario import Scenario, build_scenario
from ..model.problem import Problem, as_network, draws_of
from ..parallel.communicator import Communicator
from ..results.conversion import sweep_result
from ..results.file import Result
from ..results.preflight import get_ready
from ..results.summary import write_table
from ..results.sweep_result import SweepResult
from ..sweep.conclusion import EVERY_LINK, conclude
from ..sweep.plan import Sweep
from ..sweep.planning import plan_sweep, with_checked_files
from ..sweep.problem_source import problem_scenario
from ..sweep.run import Ending, carry_out
from .agreement import same_options, same_problem
from .problems import is_site_list
from .solve import communicator_of
from .watching import CtrlC, Warner

_Path = str | os.PathLike[str]
_EVERY_LINK_OF_A_PROBLEM = "A Problem without `interferes` has every link in the model."
_OTHER_PARTS = "the end of this part"


def run_sweep(
    source: Problem | _Path = "paper-7",
    *,
    problem: Literal["power", "balance"] = "power",
    sinr_db: ArrayLike | None = None,
    sinr_target_db: ArrayLike | None = None,
    snr_db: ArrayLike | None = None,
    max_power: ArrayLike | None = None,
    priorities: ArrayLike | None = None,
    power_weights: ArrayLike | None = None,
    within_budgets: bool | None = None,
    max_antenna_power: ArrayLike | None = None,
    cluster_size: int | None = None,
    realizations: int | None = None,
    seed: int | None = None,
    users_per_cell: int | None = None,
    antennas: int | None = None,
    interference_radius: float | str | None = None,
    noise_power: ArrayLike | None = None,
    shadowing_db: float | None = None,
    redraw_users: bool | None = None,
    algorithm: str = "adaptive",
    solver: str = "auto",
    rounds: int | None = None,
    tolerance: float | None = None,
    rho: float | None = None,
    rho_factor: float | None = None,
    epsilon: float | None = None,
    alpha_max: float | None = None,
    step: float | None = None,
    all_links: bool | None = None,
    sample_users: int | None = None,
    trace: bool = False,
    keep_beamformers: bool = False,
    output: _Path | None = None,
    export: _Path | None = None,
    time_limit: float | None = None,
    part: str | Sequence[int] | None = None,
    group_size: int | None = None,
    comm: Any = None,
    **reading: Any,
) -> SweepResult:
    """Solve the same draws at each of several targets or budgets.

    Parameters
    ----------
    source
        A network's name (``paper-2``, ``paper-7``, ``hex:RINGS``), a file of channels or of
        sites, or a `Problem` with its draws.
    problem
        ``power`` for P1, ``balance`` for P2.
    sinr_db, sinr_target_db
        P1's points, under either name: each is a target for every user. The default is the
        source's own targets, or 5 dB.
    snr_db, max_power
        P2's points: a generated network's cell-edge SNR, or every station's budget.
    priorities
        P2 holds the users' SINRs in these ratios.
    power_weights, within_budgets, max_antenna_power
        As for `minimize_power`. With ``within_budgets``, ``snr_db`` or ``max_power`` gives the
        budgets at all of P1's points.
    cluster_size
        Serve each user jointly from its strongest stations. A `Problem` has its own ``clusters``.
    realizations
        How many draws; by default all that the source holds, or 100 of a generated network.
    seed, users_per_cell, antennas, interference_radius, noise_power, shadowing_db, redraw_users
        The network, as for `generate_problem`. A `Problem` has its own.
    algorithm, solver, rounds, tolerance, rho, rho_factor, epsilon, alpha_max, step, all_links
        As for `minimize_power` and `balance_sinr`. ``solver="newton"`` is by far the fastest.
    sample_users
        For how many users of a draw a large network's ignored links are counted; 4 by default.
    trace
        Keep the objective and the bounds of each round.
    keep_beamformers
        Keep each draw's beamformers and prices.
    output
        An HDF5 file to save to as the work goes on, and to resume from, whether this function or
        the command line began it. With none, nothing is written.
    export
        A CSV file for the table of means.
    time_limit
        Stop after this many seconds of work.
    part
        ``(i, n)`` or ``"i/n"``: do only this share of the draws, from 0. It needs ``output``.
    group_size
        How many ranks share a draw; the fastest by default.
    comm
        An mpi4py communicator, all of whose ranks make this same call and get the result.
    **reading
        How to read a file of channels or sites, as for `load_problem`.

    Returns
    -------
    SweepResult
        Arrays of (points, realizations). After ``time_limit`` or Ctrl-C it holds what was solved,
        the other draws are ``pending``, and ``stopped`` and a warning say so.

    Raises
    ------
    InputError
        On every rank, for a bad option, or an ``output`` that holds something else.
    """
    keywords = dict(locals())
    for name in ("source", "comm", "reading"):
        del keywords[name]
    communicator = communicator_of(comm, sweeping=True)
    warner = Warner(communicator.is_root)
    with communicator.guarded():
        scenario, sweep = _plan(source, keywords | reading, communicator)
        get_ready(scenario, communicator)
        for note in scenario.notes:
            warner.say(note)
        with CtrlC(alone=communicator.size == 1) as key:
            ending = carry_out(sweep, communicator, warner, key.reason, gathering=True)
        mend = _EVERY_LINK_OF_A_PROBLEM if isinstance(source, Problem) else EVERY_LINK
        earlier, closing = communicator.on_root(lambda: (warner.notes, _close(sweep, ending, mend)))
    assert ending.datasets is not None
    result = replace(
        sweep_result(Result(ending.attributes | {"options": sweep.options}, ending.datasets)),
        notes=(*earlier, *closing),
        stopped=(ending.stopped or _OTHER_PARTS) if ending.done < sweep.total else None,
    )
    for note in closing:
        warner.say(note)
    return result


def _plan(source: Any, keywords: Options, communicator: Communicator) -> tuple[Scenario, Sweep]:
    with communicator.agreed():
        given = _options(source, keywords)
    same_options(
        communicator, given | {"input": "a Problem"} if isinstance(source, Problem) else given
    )
    options = communicator.on_root(lambda: with_checked_files(given))
    if isinstance(source, Problem):  # every rank has it, and it may be too large to send
        with communicator.agreed():
            network = as_network(source, {})
        source = same_problem(communicator, source, network, {}, source)
        with communicator.agreed():
            scenario = problem_scenario(source, options)
            return scenario, plan_sweep(scenario, options, draws_of(source)[0])

    def read() -> tuple[Scenario, Sweep]:
        scenario = build_scenario(options)
        return scenario, plan_sweep(scenario, options)

    return communicator.on_root(read)


def _options(source: Any, keywords: Options) -> Options:
    """Return the options that the command line would have for the same sweep."""
    keywords = keywords | {"command": "sweep"}
    for name in SOURCES:
        if name in keywords:
            raise InputError(f"`{name}` is not a keyword here. Give it first, as the source.")
    if isinstance(source, str) and not {".", "/"} & set(source) and not os.path.isfile(source):
        keywords["network"] = source
    elif isinstance(source, str | os.PathLike):
        described = keywords.get("axes") or keywords.get("preset")
        keywords["sites" if not described and is_site_list(source) else "input"] = source
    elif not isinstance(source, Problem):
        raise InputError(
            f"The source is a {type(source).__name__}. Give a network's name, a file, "
            "or mpi_admm.Problem(channels)."
        )
    if (targets := keywords.pop("sinr_target_db")) is not None:
        if keywords["sinr_db"] is not None:
            raise InputError("`sinr_db` and `sinr_target_db` both set the targets. Give one.")
        keywords["sinr_db"] = targets
    if keywords["part"] is not None and keywords["output"] is None:
        raise InputError("`part` needs an `output`, in which the parts meet. Give one.")
    if isinstance(keywords["part"], list | tuple):
        keywords["part"] = "/".join(map(str, keywords["part"]))
    options = checked_options(keywords)
    for name in ("trace", "keep_beamformers", "redraw_users", "sectors", "within_budgets"):
        if options.get(name) is False:
            del options[name]
    return options


def _close(sweep: Sweep, ending: Ending, mend: str) -> list[str]:
    """Write the table of a finished sweep, and return the closing notes."""
    rows, _, notes = conclude(sweep, ending, mend)
    if rows is not None:
        if sweep.table:
            write_table(sweep.table, rows)
        return notes
    if sweep.output is None:
        rest = "Give an `output`, and a sweep that stops can resume."
    elif ending.stopped:
        rest = f"The same call resumes from {sweep.output}."
    else:
        rest = f"The last part to finish writes {sweep.output}."
    return [
        f"Stopped by {ending.stopped or _OTHER_PARTS}: {ending.done:,} of {sweep.total:,} draws "
        f"are solved, and the others have the status pending. {rest}"
    ]
