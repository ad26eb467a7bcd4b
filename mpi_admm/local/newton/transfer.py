"""Moving one cell between a batch's flat arrays and the solver's own."""

import numpy as np

from ...kernels.runner import kernel
from ..mmse import Filters, Shape, scaled
from ..outcome import PINNED, Answer, Task
from .state import Links, Users

_NO_ROOM = 1e-9  # a pinned copy of 0 is given this much, in noise amplitudes


@kernel
def load_costs(
    shape: Shape, cell: int, task: Task, row: int, strength: float, users: Users, links: Links
) -> None:
    """Take a cell's targets and costs, the costs times ``strength``; 0 cuts the links off."""
    first, last = shape.user_start[cell], shape.user_start[cell + 1]
    base, pinned = shape.in_start[first], task.kind == PINNED
    for user in range(last - first):
        users.target[user] = task.targets[row, first + user]
        users.start[user + 1] = shape.in_start[first + user + 1] - base
    for link in range(shape.in_start[last] - base):
        users.quadratic[link] = np.inf if pinned else strength * task.quadratic[row, base + link]
        users.linear[link] = users.copy[link] = strength * task.linear[row, base + link]
    base = shape.out_start[cell]
    for link in range(shape.out_start[cell + 1] - base):
        quadratic = strength * task.quadratic[row, base + link]
        linear = strength * task.linear[row, base + link]
        if pinned:
            quadratic, cap, price = np.inf, max(linear, _NO_ROOM), 0.0
        elif linear < 0.0:
            cap, price = -0.5 * linear / quadratic, 0.0
        else:
            cap, price = 0.0, 0.5 * linear
        links.quadratic[link], links.cap[link], links.price[link] = quadratic, cap, price


@kernel
def store_answer(
    shape: Shape, cell: int, answer: Answer, row: int, sizes: tuple[int, int, int],
    filters: Filters, users: Users, links: Links,
) -> None:  # fmt: skip
    """Write a solved cell's beams, prices and copies."""
    served, heard, size = sizes
    first = shape.user_start[cell]
    for user in range(served):
        amplitude = np.sqrt(users.signal[user])
        for i in range(size):
            answer.beams[row, first + user, i] = scaled(
                filters.response[user, heard + i], amplitude
            )
        answer.prices[row, first + user] = filters.weights[user]
    for link in range(heard - served):
        copy = max(links.amplitude[link], links.cap[link])
        answer.copies[row, shape.out_start[cell] + link] = copy
    for link in range(users.start[served]):
        answer.copies[row, shape.in_start[first] + link] = users.copy[link]
