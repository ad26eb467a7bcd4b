"""Moving a vector of cells between a batch's flat arrays and the solver's own."""

import numpy as np

from ...kernels.lanes import Flag, Real, only, some, where
from ...kernels.runner import kernel
from ...model.arrays import Reals
from ..mmse import Filters
from ..outcome import PINNED, Answer, Memory, Task
from ..shape import Cell, Shape
from .state import Links, Users

_NO_ROOM = 1e-9  # a pinned copy of 0 is given this much, in noise amplitudes


@kernel
def load_costs(
    shape: Shape, cell: Cell, task: Task, strength: Real, users: Users, links: Links
) -> None:
    """Take the targets and the costs, the costs times ``strength``; 0 cuts the links off."""
    row, pinned = cell.row, task.kind == PINNED
    for user in range(cell.served):
        users.target[user] = task.targets[row, cell.first + user]
        base, stop = shape.in_start[cell.first + user], shape.in_start[cell.first + user + 1]
        link = 0
        while some(base + link < stop):
            end = only(base + link < stop, base + link)
            users.quadratic[user, link] = np.inf if pinned else strength * task.quadratic[row, end]
            users.linear[user, link] = users.copy[user, link] = strength * task.linear[row, end]
            link += 1
        users.incoming[user] = link
    for link in range(cell.heard - cell.served):
        real = link < cell.links
        end = only(real, cell.end + link)
        quadratic, linear = strength * task.quadratic[row, end], strength * task.linear[row, end]
        cap, price = where(linear < 0.0, -0.5 * linear / quadratic, 0.0), max(0.5 * linear, 0.0)
        if pinned:
            quadratic, cap = where(real, np.inf, 0.0), where(real, max(linear, _NO_ROOM), 0.0)
            price = 0.0 * linear
        links.quadratic[link], links.cap[link], links.price[link] = quadratic, cap, price


@kernel
def store_users(
    shape: Shape,
    cell: Cell,
    solved: Flag,
    filters: Filters,
    users: Users,
    into: tuple[Answer, Memory],
) -> None:
    """Write the beams, the prices and the incoming copies of the ``solved`` lanes."""
    (answer, memory), row = into, cell.row
    for user in range(cell.served):
        place, amplitude = only(solved, cell.first + user), np.sqrt(users.signal[user])
        for i in range(cell.size):
            answer.beams[row, place, i] = filters.response[user, cell.heard + i] * amplitude
        answer.prices[row, place] = memory.prices[row, place] = filters.weights[user]
        base, stop = shape.in_start[cell.first + user], shape.in_start[cell.first + user + 1]
        for link in range(users.incoming[user]):
            end = only(solved & (base + link < stop), base + link)
            answer.copies[row, end] = users.copy[user, link]


@kernel
def store_links(
    cell: Cell, solved: Flag, filters: Filters, links: Links, copies: Reals, memory: Memory
) -> None:
    """Write the outgoing copies of the ``solved`` lanes."""
    for link in range(cell.heard - cell.served):
        end = only(solved & (link < cell.links), cell.end + link)
        copies[cell.row, end] = max(links.amplitude[link], links.cap[link])
        memory.multipliers[cell.row, end] = filters.weights[cell.served + link]
