"""What a local solver is asked, and what it answers."""

from typing import NamedTuple, Protocol

from ..model.arrays import Complexes, Flags, Indices, Reals
from ..model.batches import filled
from ..model.cells import Cells
from ..model.effort import Effort

SKIPPED, SOLVED, INFEASIBLE, FAILED = range(4)

PENALISED = 0  # (22): minimise the power plus the cost of the copies
PINNED = 1  # (28) and (52): minimise the power with the copies held; at most the budget
BUDGETED = 2  # (46): minimise the cost of the copies within the budget

EXACT = 1e-7


class Task(NamedTuple):
    """One subproblem for each cell of a batch. A copy x costs ``quadratic x^2 + linear x``."""

    kind: int
    targets: Reals  # (B, U) gamma_l
    quadratic: Reals  # (B, E) unused when pinned
    linear: Reals  # (B, E) when pinned, the copies themselves
    budget: Reals  # (B, S) unused when penalised
    wanted: Flags  # (B, S) the cells to solve
    accuracy: float = EXACT  # the KKT residual that will do; the objective's error is its square


class Answer(NamedTuple):
    """The solutions. A cell that is not SOLVED has zero beams, copies and prices."""

    beams: Complexes  # (B, U, R) m_l
    copies: Reals  # (B, E) x
    prices: Reals  # (B, U) lambda_l, the multiplier of the squared SINR constraint
    outcome: Indices  # (B, S)

    @classmethod
    def blank(cls, cells: Cells) -> "Answer":
        """Return the answer in which every cell is skipped."""
        block, batch = cells.block, len(cells)
        return cls(
            filled(cells.own.shape, 0j),
            filled((batch, len(block.links)), 0.0),
            filled((batch, len(block.users)), 0.0),
            filled((batch, len(block.stations)), SKIPPED),
        )


class Memory(NamedTuple):
    """Where the compiled solver starts from. It begins as 0."""

    prices: Reals  # (B, U) lambda
    multipliers: Reals  # (B, O) mu
    strength: Reals  # (B, S) for (46): 1 / nu,
    within: Reals  # (B, S) the highest target known to be within the budget,
    beyond: Reals  # (B, S) and the lowest known to be beyond it

    @classmethod
    def blank(cls, cells: Cells) -> "Memory":
        """Return the memory before the first solve."""
        block = cells.block
        widths = len(block.users), block.outgoing, *[len(block.stations)] * 3
        return cls._make(filled((len(cells), width), 0.0) for width in widths)


class Engine(Protocol):
    """A way to solve subproblems."""

    def solve(
        self, cells: Cells, task: Task, answer: Answer, memory: Memory, effort: Effort
    ) -> None:
        """Fill in the wanted cells."""
