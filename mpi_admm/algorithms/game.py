"""The non-cooperative game for P1, after the paper's reference 14. This is a reconstruction.

Each station meets its own targets with the least power, under the interference that it last heard
of, and pays nothing for what it causes. An equilibrium need not be optimal, and need not exist.
"""

from dataclasses import replace

import numpy as np

from ..formulations.formulation import Formulation
from ..formulations.min_power import MIN_POWER
from ..local.outcome import SOLVED
from ..model.batches import filled, row_sums
from .batch import Batch
from .decomposition import Decomposition
from .method import Evidence, Point, hear

_MARGIN = 2e-6  # over the targets. At an equilibrium every SINR is that near to its aim
_MOST_POWER = 1e8  # over a station's without interference; past it the game has run away


class Game(Decomposition):
    """All stations play their best responses at once."""

    name = "game"
    objectives = (MIN_POWER,)
    rounds = 1000

    def __init__(self, batch: Batch) -> None:
        super().__init__(batch)
        cells, block = batch.cells, batch.cells.block
        self._selfish = batch.solver.on(replace(cells, cross=0 * cells.cross))
        self._copies = filled((len(batch), len(block.links)), 0.0)
        self._copies[:, : block.outgoing] = 1.0  # any cap will do for channels of 0
        self._line = batch.line([self._copies[:, block.outgoing :]], [])

    def round(self) -> Evidence:
        """Respond, tell each victim the amplitude that it hears, and test for an equilibrium."""
        batch, block = self.batch, self.batch.cells.block
        aims = batch.goals * (1 + _MARGIN)
        answer = self._selfish.pinned(aims, self._copies, _MOST_POWER * batch.free_power())
        leaks = batch.uplink.heard(batch.cells, answer.beams)[1][:, len(block.users) :]
        (self._copies[:, block.outgoing :],) = self._line.send([np.sqrt(leaks)], [])

        levels, power = (
            batch.levels(np.divide(*hear(batch, answer.beams))),
            batch.cells.power(answer.beams),
        )
        settled = (
            batch.backhaul.largest(abs(np.where(levels < np.inf, levels - 1 - _MARGIN, 0.0)))
            < _MARGIN
        )
        lost = batch.backhaul.largest(1.0 * (answer.outcome != SOLVED)) > 0
        objective = np.where(settled, batch.backhaul.total(power), np.nan)
        point, finished = (
            Point(objective, answer.beams, 1 + 0 * aims),
            lost | (settled & (batch.tolerance > 0)),
        )
        return Evidence(point, iterate=row_sums(power), finished=finished)

    @classmethod
    def obstacle(cls, formulation: Formulation) -> str:
        """Say that this proves nothing."""
        return (
            "The game reached no equilibrium. It may have none where P1 is feasible: use "
            '`algorithm="adaptive"` to learn whether any beams meet the targets.'
        )
