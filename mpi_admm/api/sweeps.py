"""Many draws at each of several targets or budgets."""

from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from ..declarations.option import Options
from ..errors import InputError
from ..inputs.scenario import build_scenario
from ..parallel.communicator import Communicator
from ..problems.problem import Problem, as_network, draws_of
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
from .calls import Source, options_of_call, sourced_keywords
from .solve import communicator_of
from .watching import CtrlC, Warner

_EVERY_LINK_OF_A_PROBLEM = "A Problem without `interferes` has every link in the model."
_OTHER_PARTS = "the end of this part"


@sourced_keywords("sweep")
def run_sweep(
    source: Problem | Source | None = None,
    *,
    config: Source | None = None,
    sinr_target_db: ArrayLike | None = None,
    comm: Any = None,
    **keywords: Any,
) -> SweepResult:
    """Solve the same draws at each of several targets or budgets.

    The points are a list in ``sinr_db`` for P1, and in ``snr_db`` or ``max_power`` for the others.
    Without an ``output`` nothing is written. Defaults are in brackets.

    Parameters
    ----------
    source
        A network's name, as for `generate_problem`; a file of channels or of sites; or a `Problem`
        with its draws, which takes no keywords that describe a network. By default it is the
        ``config``'s, or ``"paper-7"``.
    config
        A TOML file or a result, whose options the keywords override.
    sinr_target_db
        Another name for ``sinr_db``.
    comm
        An mpi4py communicator, all of whose ranks make this same call and get the result.
    **keywords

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
    communicator = communicator_of(comm, sweeping=True)
    warner = Warner(communicator.is_root)
    with communicator.guarded():
        keywords |= {"sinr_target_db": sinr_target_db, "config": config}
        sweep = _plan(source, keywords, communicator)
        get_ready(sweep, communicator)
        for note in sweep.notes:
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


def _plan(source: Any, keywords: Options, communicator: Communicator) -> Sweep:
    with communicator.agreed():
        given = options_of_call("sweep", source, keywords)
        if "part" in given and "output" not in given:
            raise InputError("`part` needs an `output`, in which the parts meet. Give one.")
    same_options(
        communicator, given | {"input": "a Problem"} if isinstance(source, Problem) else given
    )
    options = communicator.on_root(lambda: with_checked_files(given))
    if isinstance(source, Problem):  # every rank has it, and it may be too large to send
        with communicator.agreed():
            network = as_network(source, {})
        source = same_problem(communicator, source, network, {}, source)
        with communicator.agreed():
            return plan_sweep(problem_scenario(source, options), options, draws_of(source)[0])
    return communicator.on_root(lambda: plan_sweep(build_scenario(options), options))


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
