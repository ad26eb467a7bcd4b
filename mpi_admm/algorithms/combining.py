"""Users with several antennas: their MMSE combiners, and the channels behind those.

Behind fixed combiners of norm 1, each stream is a user with one antenna and a noise of 1. So a
method alternates `listen` with its own steps on the `combined` cells.
"""

from dataclasses import replace

import numpy as np

from ..local.combining import Listening
from ..model.arrays import Complexes, Flags, Reals, segment_sums, squared_norms
from ..model.batches import filled, powers_of, scaled
from ..model.cells import Cells
from .batch import Batch

_NULL = 1e-9  # a singular value this far under a channel's norm is rounding noise


def in_use(batch: Batch) -> Flags:
    """Mark the rows (B, U) that may hold a stream."""
    return (batch.cells.gains > 0) & (batch.cells.block.users % batch.rows < batch.streams)


def listen(batch: Batch, beams: Complexes) -> Listening:
    """Send each link's M-by-M covariance to its victim, and find the combiners."""
    block, users = batch.cells.block, beams.shape[1]
    own, others = batch.combining.arrivals(batch.cells, beams, batch.streams)
    covariance = others[:, :users]
    if batch.backhaul.topology.links:
        arriving = batch.backhaul.exchange(list(others[:, users:].transpose(2, 0, 1)), [])
        covariance = covariance + segment_sums(np.array([x.T for x in arriving]).T, block.in_start)
    return batch.combining.listen(own, covariance)


def combined(batch: Batch, combiners: Complexes, *prices: Reals) -> tuple[Cells, list[Reals]]:
    """Send the combiners (B, U, M), and any ``prices`` (B, U), to the interferers.

    Return the cells behind the combiners, and the victims' prices.
    """
    cells, rows = batch.cells, batch.rows
    sent = combiners.T[:, cells.block.in_user]
    parts = [*(x.T for x in sent.real), *(x.T for x in sent.imag)]
    arrived = batch.send([], parts + [x[:, cells.block.in_user] for x in prices])
    real, imag = (np.array([x.T for x in arrived[at : at + rows]]) for at in (0, rows))
    own = batch.combining.mixed(combiners, cells.own)
    cross = batch.combining.mixed((real + 1j * imag).T, cells.cross)
    return replace(cells, own=own, cross=cross), arrived[2 * rows :]


def behind(batch: Batch, combiners: Complexes) -> Batch:
    """Return the batch of the streams behind some combiners. Spare rows are silent and absent."""
    cells, _ = combined(batch, combiners * in_use(batch)[:, :, None])
    gains = powers_of(cells.own)
    cells = replace(cells, gains=gains, absent=gains == 0)
    return replace(batch, cells=cells, solver=batch.solver.on(cells), has_combiners=True)


def modes(batch: Batch, price: Reals | float = 0.0) -> Complexes:
    """Return the directions (B, U, R) of each user's strongest modes.

    With a ``price`` (B, S) on the interference, they are those of regularised block
    diagonalisation, and with none the channel's singular vectors.
    """
    cells, block = batch.cells, batch.cells.block
    costs = filled((len(batch), len(block.stations), 1), 1.0)
    prices = (price * costs[:, :, 0])[:, block.heard_cells]
    own, victims = prices[:, : len(block.users)], prices[:, len(block.users) :]
    everyone, rest = np.ones(len(batch), bool), filled(own.shape, 1.0)
    directions, _ = batch.combining.modes(cells, costs, (own, victims), rest, everyone)
    return scaled(directions, in_use(batch).astype(float))


def block_diagonal(batch: Batch) -> Complexes:
    """Return each user's modes in the space that no other user hears; NaN if it has none."""
    cells, block, rows, used = batch.cells, batch.cells.block, batch.rows, in_use(batch)
    directions = filled(cells.own.shape, 0j)
    for cell in np.flatnonzero(np.diff(block.user_start)).tolist():
        own = block.own(cell)
        heard = np.concatenate([cells.own[:, own], cells.cross[:, block.out(cell)]], axis=1)
        norms = np.sqrt(squared_norms(heard))[:, :, None]
        for first in range(0, own.stop - own.start, rows):
            mine = slice(first, first + rows)
            others = np.delete(heard / (norms + (norms == 0)), mine, axis=1)
            _, values, basis = np.linalg.svd(others, full_matrices=False)
            basis, left = basis * (values > 1e-4 * _NULL)[:, :, None], heard[:, mine]
            for _ in range(2):
                left = left - left @ basis.conj().mT @ basis
            _, values, vectors = np.linalg.svd(left, full_matrices=False)
            usable = values > _NULL * norms[:, mine].max(axis=1)
            place = slice(own.start + first, own.start + first + values.shape[1])
            lost = np.where(used[:, place.start] & ~usable[:, 0], np.nan, 1.0)
            directions[:, place] = vectors * (usable * used[:, place] * lost[:, None])[:, :, None]
    return directions


def along(batch: Batch, directions: Complexes) -> Batch:
    """Return the batch `behind` the combiners that match some modes' ``directions``."""
    own, _ = batch.combining.arrivals(batch.cells, np.nan_to_num(directions), batch.streams)
    draws, users, rows = own.shape
    columns = own.reshape(draws, -1, rows, rows).mT.reshape(draws, users, rows)
    norms = np.sqrt(squared_norms(columns))[:, :, None]
    return behind(batch, np.asfortranarray(columns / (norms + (norms == 0))))
