"""Draws in which a user has no direct channel. No beams can serve it, so they take no rounds."""

from collections.abc import Callable

import numpy as np

from ..algorithms.method import Batch
from ..model.arrays import Indices, Reals, squared_norms
from ..model.cells import Scaling
from ..parallel.ledger import Ledger
from .record import Record
from .settings import BASELINES


def around_blocked(
    batch: Batch, scaling: Scaling, run: Callable[[Indices], tuple[Record, Reals]]
) -> tuple[Record, Reals]:
    """Return the record and the trace of a whole batch, having ``run`` only its other draws."""
    blocked, backhaul, record = scaling.blocked, batch.backhaul, Record.blank(batch)
    if batch.settings.algorithm not in BASELINES:  # fixed directions never give this verdict
        record.infeasible = blocked
    record.conflict = squared_norms(scaling.channels[:, : len(scaling.block.users)]) == 0
    rows, ledger = np.flatnonzero(~blocked), backhaul.ledger
    ledger.proving(True)
    if not len(rows):
        return record, np.empty((len(blocked), 0, 3))
    backhaul.ledger = Ledger(len(rows))
    solved, part = run(rows)
    for total, counts in zip(ledger.counts, backhaul.ledger.counts, strict=True):
        total[rows] += counts
    backhaul.ledger = ledger
    trace = np.full((len(blocked), *part.shape[1:]), np.nan)
    trace[rows] = part
    return Record.joined([(np.arange(len(blocked)), record), (rows, solved)]), trace
