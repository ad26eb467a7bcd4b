"""Arrays for a batch of draws. Their first axis is the draw, and in memory it runs fastest.

Eight draws of one value are then a vector to a kernel, and numpy's loops are as long as the batch.
Any other order gives the same results more slowly, so what is here rounds alike in every order.
"""

from collections.abc import Callable
from functools import reduce
from typing import Any, TypeVar

import numpy as np

from .arrays import Array, Complexes, Flags, Indices, Reals

State = TypeVar("State")  # an array, or tuples and dictionaries of them


class PerDraw:
    """Marks a class whose every array has a leading axis of draws, for `of_draws` to cut."""


def blank(*shape: int, dtype: Any = float) -> Array:
    """Return an array that is yet to be filled."""
    return np.empty(shape, dtype, "F")


def filled(shape: tuple[int, ...], value: complex) -> Array:
    """Return an array of one value, and of its type."""
    array = np.empty(shape, type(value), "F")
    array.fill(value)
    return array


def copied(values: Array) -> Array:
    """Return a copy in the same order."""
    return values.copy("K")


def rows_of(values: Array, rows: Indices) -> Array:
    """Return some of the draws, in the same order in memory."""
    side_by_side = values.strides[0] == values.itemsize
    return values.T.take(rows, axis=-1).T if side_by_side else values[rows]


def of_draws(state: State, rows: Indices) -> State:
    """Return a copy of some ``state`` with only some draws. What it shared, the copy shares."""
    return _cut(state, rows, {})


def _cut(value: Any, rows: Indices, done: dict[int, Any]) -> Any:
    # As a closure this would refer to itself, and hold every array until a garbage collection.
    if id(value) in done:
        return done[id(value)]
    part: Any
    if isinstance(value, np.ndarray):
        part = rows_of(value, rows)
    elif isinstance(value, PerDraw):
        part = object.__new__(type(value))
        vars(part).update({name: _cut(each, rows, done) for name, each in vars(value).items()})
    elif isinstance(value, dict):
        part = {name: _cut(each, rows, done) for name, each in value.items()}
    elif isinstance(value, tuple):
        part = tuple.__new__(type(value), [_cut(each, rows, done) for each in value])
    else:
        return value
    return done.setdefault(id(value), part)


def combined(function: Callable[..., Array], *states: Any) -> Any:
    """Apply a function to the arrays that stand at the same place in states of one kind."""
    first = states[0]
    if first is None:
        return None
    if isinstance(first, np.ndarray):
        return function(*states)
    if isinstance(first, dict):
        return {name: combined(function, *(state[name] for state in states)) for name in first}
    return tuple.__new__(type(first), (combined(function, *x) for x in zip(*states, strict=True)))


def merged(parts: list[tuple[Indices, State]]) -> State:
    """Write states of some draws over each other. The first has every draw, in order."""
    while len(parts) > 1 and len(parts[1][0]) == len(parts[0][0]):
        parts = parts[1:]

    def write(whole: Array, *later: Array) -> Array:
        whole = copied(whole)
        for (rows, _), part in zip(parts[1:], later, strict=True):
            whole.T[..., rows] = part.T
        return whole

    return combined(write, *(state for _, state in parts)) if len(parts) > 1 else parts[0][1]


def either(rows: Flags, then: State, otherwise: State) -> State:
    """Return the draws ``rows`` of one state, and the others of another. It may be one of them."""
    count = int(np.count_nonzero(rows))
    if count in (0, len(rows)):
        return then if count else otherwise
    return combined(lambda one, other: _mixed(rows, count, one, other), then, otherwise)


def _mixed(rows: Flags, count: int, then: Array, otherwise: Array) -> Array:
    if then.ndim < 3:
        return np.where(rows, then.T, otherwise.T).T
    if 2 * count < len(rows):
        rows, then, otherwise = ~rows, otherwise, then
    then, others = copied(then), (~rows).nonzero()[0]
    then.T[..., others] = rows_of(otherwise, others).T
    return then


def row_sums(values: Reals) -> Reals:
    """Return each draw's sum (B,) of ``values`` (B, M)."""
    return np.add.reduceat(values, (0,), axis=1)[:, 0] if values.size else np.zeros(len(values))


def powers_of(vectors: Complexes) -> Reals:
    """Return the squared norms (B, M) of ``vectors`` (B, M, T)."""
    parts = _parts(vectors)
    squares = np.einsum("tmb,tmb->mb", parts, parts)
    return (squares[:, ::2] + squares[:, 1::2]).T


def powers_by_group(vectors: Complexes, groups: int) -> Reals:
    """Return the squared norms (B, M, G) of equal runs of the entries of ``vectors`` (B, M, T)."""
    parts = _parts(vectors)
    parts = parts.reshape(groups, len(parts) // groups, *parts.shape[1:])
    squares = np.einsum("gtmb,gtmb->gmb", parts, parts)
    return (squares[:, :, ::2] + squares[:, :, 1::2]).T


def last_sums(values: Reals) -> Reals:
    """Return the sums (B, M) over the last axis of ``values`` (B, M, G)."""
    return values[:, :, 0] if values.shape[2] == 1 else reduce(np.add, values.T).T


def scaled(vectors: Complexes, gains: Reals) -> Complexes:
    """Return ``vectors`` (B, M, T) with their powers multiplied by ``gains`` (B, M)."""
    factors = np.multiply(np.sqrt(gains.T), 1 + 1j, order="C").view(np.float64)
    return np.multiply(_parts(vectors), factors, order="C").view(np.complex128).T


def _parts(vectors: Complexes) -> Reals:
    """Return real and imaginary parts in turn, (T, M, 2 B)."""
    in_order = vectors.strides[0] == vectors.itemsize <= vectors.strides[1] <= vectors.strides[2]
    return (vectors.T if in_order else np.ascontiguousarray(vectors.T)).view(np.float64)
