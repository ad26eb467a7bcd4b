"""The round loop. Every algorithm, solver and batch size runs through it."""

import numpy as np

from ..algorithms.batch import Batch, Heartbeat
from ..algorithms.fixed_directions import leeway
from ..algorithms.record import Record
from ..local.conic.licence import LICENCE_MEND, loss
from ..model.arrays import Indices, Reals
from ..model.batches import filled, merged, of_draws
from ..parallel.communicator import AgreedInputError
from .settings import Settings


class LicenceLostError(AgreedInputError):
    """Raised on all of a group's ranks in the same round, whose batch is spoiled."""


def run_rounds(
    batch: Batch, record: Record, live: Indices, settings: Settings, each_round: Heartbeat
) -> tuple[Record, Reals]:
    """Run the method on the ``live`` draws until each is proved, or the rounds or time are up.

    The trace (B, rounds, 3) has this rank's share of the iterate's objective, and the best feasible
    objective and bound so far. It is NaN after a draw's last round.
    """
    ledger, on_root = batch.backhaul.ledger, batch.backhaul.communicator.is_root
    goal, minimising = settings.tolerance - leeway(settings.tolerance), batch.objective.minimises
    parts, history = [(np.arange(len(batch)), record)] * (len(live) < len(batch)), []
    with ledger.only(live):
        some, record = (
            of_draws((batch, record), live) if len(live) < len(batch) else (batch, record)
        )
        with ledger.of_algorithm():
            method = settings.method.begin(some)
        for left in reversed(range(settings.rounds)):
            evidence = method.round()
            if settings.solver == "mosek":
                _require_licence(batch)
            record = record.after(evidence, minimising)
            iterate = (
                evidence.point.objective * on_root if evidence.iterate is None else evidence.iterate
            )
            history.append((live, iterate, record.point.objective, record.certificate.bound))
            done = record.gap < goal
            if evidence.finished is not None:
                done |= evidence.finished
            if (count := np.count_nonzero(done)) == len(done) or not left or each_round():
                break
            if count:
                parts.append((live, record))  # the later parts are written over it
                going = np.flatnonzero(~done)
                live, method, record = of_draws((live, method, record), going)
                ledger.narrow(going)
    trace = filled((len(batch), len(history), 3), np.nan)
    for index, (draws, *values) in enumerate(history):
        trace.T[:, index, draws] = values
    return _polished(batch, merged([*parts, (live, record)]), settings), trace


def _polished(batch: Batch, record: Record, settings: Settings) -> Record:
    (rows,) = (np.isfinite(record.point.objective) & ~record.polished).nonzero()
    if not len(rows) or batch.lacks_combiners:
        return record
    state = batch, record.point, record.certificate
    with batch.backhaul.ledger.only(rows):
        point = settings.method.polished(
            *(of_draws(state, rows) if len(rows) < len(batch) else state)
        )
    return record._replace(point=merged([(np.arange(len(batch)), record.point), (rows, point)]))


def _require_licence(batch: Batch) -> None:
    codes = batch.backhaul.effort.licence_errors
    if message := batch.backhaul.communicator.first(loss(codes) if codes else None):
        raise LicenceLostError(f"{message}. {LICENCE_MEND}")
