"""An inner loop over a batch, which each draw leaves as soon as it is done."""

from typing import Protocol, TypeVar

import numpy as np

from ..model.arrays import Flags
from ..model.batches import merged, of_draws
from .batch import Batch

Found = TypeVar("Found", covariant=True)


class Iteration(Protocol[Found]):
    """A `PerDraw` object that takes steps."""

    def advance(self) -> tuple[Found, Flags]:
        """Take a step. Return what each draw has now, and which are done, alike on every rank."""


def until_done(iteration: Iteration[Found], batch: Batch) -> Found:
    """Return what each draw has when it is done."""
    ledger, live, parts = batch.backhaul.ledger, np.arange(len(batch)), []
    with ledger.only(live):
        while True:
            found, done = iteration.advance()
            if done.any():
                parts.append((live, found))  # the later parts are written over it
                if done.all():
                    return merged(parts)
                going = np.flatnonzero(~done)
                live, iteration = of_draws((live, iteration), going)
                ledger.narrow(going)
