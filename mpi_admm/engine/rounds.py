"""The round loop. Every algorithm, solver and batch size runs through it."""

from collections.abc import Callable
from copy import copy

import numpy as np

from ..algorithms.method import Batch, Method
from ..bounds.polish import leeway
from ..bounds.stations import Evidence
from ..local.conic.licence import LICENCE_MEND, loss
from ..model.arrays import Indices, Reals
from ..parallel.communicator import AgreedInputError
from .record import Record


class LicenceLostError(AgreedInputError):
    """Raised on all of a group's ranks in the same round, whose batch is spoiled."""


def relative_gap(objective: Reals, bound: Reals) -> Reals:
    """Return how far the optimum can be from the objective, as a share of the smaller."""
    return np.abs(objective - bound) / np.minimum(objective, bound)


def run_rounds(
    batch: Batch, start: Callable[[Batch], Method], traced: bool, each_round: Callable[[], None]
) -> tuple[Record, Reals]:
    """Run an algorithm until each draw is proved, or the rounds are used up.

    The trace (B, rounds, 3) has this rank's share of the iterate's objective, and the best feasible
    objective and bound so far. It is NaN after a draw's last round, and empty unless ``traced``.
    """
    ledger, settings, whole = batch.backhaul.ledger, batch.settings, copy(batch)
    whole.limits = copy(batch.limits)
    record, live, minimising = (
        Record.blank(batch),
        np.arange(len(batch.cells)),
        settings.problem == "power",
    )
    finished: list[tuple[Indices, Record]] = []
    method, history = start(batch), []
    goal = settings.tolerance - bool(method.proof) * leeway(settings.tolerance)
    for left in reversed(range(settings.rounds)):
        ledger.proving(False)
        method.step()
        iterate = method.objective() if traced else None
        ledger.proving(True)
        evidence = method.check()
        if settings.solver == "mosek":
            _require_licence(batch)
        record.enter(evidence, minimising)
        if traced:
            history.append((live, iterate, record.objective, record.bound))
        done = relative_gap(record.objective, record.bound) < goal
        if evidence.exhausted is not None:
            done |= evidence.exhausted & np.isnan(record.objective)
        if (count := np.count_nonzero(done)) == len(live) or not left:
            break
        if count:
            # The first to be put aside has every draw, and the later ones are written over it.
            finished.append((live[done], record.of(done)) if finished else (live, copy(record)))
            live = live[going := np.flatnonzero(~done)]
            for state in (batch, method, record):
                state.keep(going)
            ledger.select(live)
        each_round()
    record = Record.joined([*finished, (live, record)])
    ledger.select(slice(None))
    if method.proof:
        best = record.objective, record.directions, record.boost, record.bound
        found = Evidence(*best, record.prices, record.power_prices)
        record.objective, record.boost = method.proof.polished(whole, found)
    trace = np.full((len(whole.cells), len(history), 3), np.nan)
    for index, (draws, *values) in enumerate(history):
        trace[draws, index] = np.array(values).T
    return record, trace


def _require_licence(batch: Batch) -> None:
    codes = batch.tally.licence_errors
    if message := batch.backhaul.communicator.first(loss(codes) if codes else None):
        raise LicenceLostError(f"{message}. {LICENCE_MEND}")
