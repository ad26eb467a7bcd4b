"""The search past a local optimum. Such optima differ mostly in who is switched off.

Each trial holds one user off that is on, or on that is off, for a few steps, and then lets it go.
All trials of all draws run side by side, as one batch.
"""

import numpy as np

from ...model.arrays import Flags, Indices
from ...model.batches import of_draws
from .ascent import Ascent, Flip

_STEPS = 3  # held, and as many free; one less among many streams, where they are dear
_FEW_USERS, _CHOSEN = 14, 4  # each of so few gets a trial, and of more only so many do
_ON = 3.0  # the SINR at which a user is held on
_NOTABLE = 3e-4  # a relative gain, for each user, that is worth more trials


def try_flips(ascent: Ascent, rows: Indices) -> Flags:
    """Move some draws to their best trials, where those do better. Mark (B,) the notable gains."""
    batch, ledger = ascent.batch, ascent.batch.backhaul.ledger
    with ledger.only(rows):
        some = of_draws(ascent, rows) if len(rows) < len(batch) else ascent
        users, now = _candidates(some), some.point()[0].objective
    copies = np.tile(rows, users.shape[1])
    steps = _STEPS - (batch.lacks_combiners and batch.users > _FEW_USERS)
    with ledger.only(copies):
        trials, accuracy = of_draws(ascent, copies), np.full(len(copies), 1e-3)
        chosen, on = (batch.cells.block.users[:, None] == users.T.ravel()).T, _is_on(trials)
        floors = np.maximum(_ON, 2 * trials.floors)
        flip = Flip(chosen & on, np.where(chosen & ~on, floors, 0.0))
        for _ in range(steps):
            trials.take(trials.propose(accuracy, flip), in_any_case=True)
        trials.stride = np.ones(len(copies))
        for _ in range(steps):
            trials.take(trials.propose(accuracy))
        changed = batch.backhaul.largest(1.0 * (_is_on(trials) != on)) > 0
        values = np.nan_to_num(trials.point()[0].objective).reshape(-1, len(rows))
    best, gains = np.zeros(len(batch), np.int64), np.zeros(len(batch))
    best[rows] = values.argmax(axis=0) * len(rows) + np.arange(len(rows))
    gains[rows] = values.max(axis=0) / now - 1
    ascent.adopt(gains > 0, trials, best)
    return changed[best] & (gains > _NOTABLE * batch.users)


def _is_on(ascent: Ascent) -> Flags:
    """Mark the users that get clearly more than their floors, or than nothing."""
    return ascent.position.signal > (1.2 * ascent.floors + 0.01) * ascent.position.rest


def _candidates(ascent: Ascent) -> Indices:
    """Return the users (B, K) to flip: all of a small network, or those nearest to the brink.

    With M antennas a user they are streams, and one in M as many, since each trial costs more.
    """
    batch, position = ascent.batch, ascent.position
    users, silent = batch.users, ~ascent.reached
    if users <= _FEW_USERS and batch.rows == 1:
        if users == batch.backhaul.topology.users:
            return np.tile(np.arange(users), (len(batch), 1))
        return batch.backhaul.least_users([np.where(silent, 2.0, 1.0)], users)
    ratio = ascent.slopes().weights / (ascent.unit_costs * position.rest)  # 1 + SINR, if it is on
    count = max((users if users <= _FEW_USERS else _CHOSEN) // batch.rows, 1)
    return batch.backhaul.least_users([np.where(silent, np.inf, 1e-3 + abs(np.log(ratio)))], count)
