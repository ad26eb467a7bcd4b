"""A walk over every (draw, item) pair of a batch, a vector at a time.

Whole vectors of one item's draws come first, in the order of memory. A draw that is left over then
fills its vectors with items, so a single large network uses the lanes too.
"""

from .lanes import Index, LaneArray, width_of
from .runner import kernel


@kernel
def turns(lanes: LaneArray, draws: int, items: int) -> int:
    """Return the number of vectors."""
    width = width_of(lanes[0])
    return draws // width * items + draws % width * -(-items // width)


@kernel
def pairs(lanes: LaneArray, draws: int, items: int, turn: int) -> tuple[Index, Index]:
    """Return the draws and the items of a vector. Spare lanes repeat the last."""
    lane, width = lanes[0], width_of(lanes[0])
    whole = draws // width
    if turn < whole * items:
        item, group = divmod(turn, whole)
        return lane + group * width, 0 * lane + item
    draw, group = divmod(turn - whole * items, -(-items // width))
    return 0 * lane + whole * width + draw, min(lane + group * width, items - 1)
