"""``select``: its notation, and the few slices that read just what it chooses."""

import re
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from ...errors import InputError
from ...model.arrays import Indices
from ...model.sizes import check_size

Chosen = range | Indices  # places along an axis; a range costs no memory, however long it is

_NUMBER = r"[-+]?\d{1,15}"
_ITEM = re.compile(rf"{_NUMBER}|({_NUMBER})?:({_NUMBER})?(:(?![-+]?0+$)({_NUMBER})?)?")
_WANTED = "AXIS=INDICES, counting from 0, such as user=0,5,7 or subcarrier=0:64:8"


def selections(text: str) -> list[str]:
    """Parse any number of ``AXIS=INDICES``, into one spelling and order."""
    before, *rest = re.split(r"(?:^|[,;\s])([a-z][\w*-]*)\s*=", text.lower())
    if before or not rest:
        raise ValueError(_WANTED)
    found: dict[str, str] = {}
    for axis, indices in zip(rest[::2], rest[1::2], strict=True):
        items = [item.strip() for item in indices.strip(" ,;").strip("[]").split(",")]
        if not all(map(_ITEM.fullmatch, items)):
            raise ValueError(_WANTED)
        if axis in found:
            raise ValueError(f"{axis} once, with all its indices")
        found[axis] = ",".join(items)
    return [f"{axis}={found[axis]}" for axis in sorted(found)]


def spelled(select: Mapping[str, Any]) -> list[str]:
    """Write ``{"user": [0, 5], "subcarrier": slice(0, 64, 8)}`` as it would be typed."""
    return [f"{axis}={_spelled(indices)}" for axis, indices in select.items()]


def _spelled(indices: Any) -> str:
    if isinstance(indices, slice):
        ends = indices.start, indices.stop, indices.step
        return ":".join("" if end is None else str(end) for end in ends).removesuffix(":")
    if isinstance(indices, np.ndarray):
        indices = indices.tolist()
    if isinstance(indices, list | tuple | range):
        return ",".join(map(_spelled, indices))
    return str(indices)


def choose(entry: str, size: int, found: str) -> Chosen:
    """Return the places that one ``AXIS=INDICES`` takes of ``size``, in the order given."""
    axis, _, text = entry.partition("=")
    mend = f"Give indices from 0 to {size - 1}."
    parts = []
    for item in text.split(","):
        ends = [int(x) if x else None for x in item.split(":")]
        parts.append(range(size)[slice(*ends) if ":" in item else slice(ends[0], None)])
        if not parts[-1] or (":" not in item and int(item) < -size):
            raise InputError(f"{found}, which has no {axis} {item} for `select`. {mend}")
        parts[-1] = parts[-1] if ":" in item else parts[-1][:1]
    if len(parts) == 1:
        return parts[0]
    count = sum(map(len, parts))
    check_size("values in an array that is read whole", count, "`select`", "Give one range.")
    places = np.concatenate([listed(part) for part in parts])
    distinct, counts = np.unique(places, return_counts=True)
    if counts.max() > 1:
        raise InputError(f"`select` takes {axis} {distinct[counts.argmax()]} twice. Give it once.")
    return places


def listed(chosen: Chosen) -> Indices:
    """Return places as an array."""
    return (
        np.arange(chosen.start, chosen.stop, chosen.step) if isinstance(chosen, range) else chosen
    )


def at(chosen: Chosen, positions: Indices) -> Indices:
    """Return ``chosen[positions]``, without making an array of a range."""
    return (
        chosen.start + chosen.step * positions if isinstance(chosen, range) else chosen[positions]
    )


class Box(NamedTuple):
    """What one read takes of some axes, and where it goes among the chosen places."""

    slices: tuple[slice, ...]
    rows: slice | Indices
    length: int


def boxes(places: Indices, shape: Sequence[int]) -> Iterator[Box]:
    """Cover exactly the ``places``, which count through ``shape`` with its last axis fastest."""
    if not shape:
        yield Box((), slice(None), 1)
        return
    order = None if (places[1:] > places[:-1]).all() else places.argsort()
    ranked = places if order is None else places[order]
    gaps = np.diff(ranked)
    step = int(np.sort(gaps)[len(gaps) // 2]) if len(gaps) else 1
    cuts = np.flatnonzero((gaps != step) | (np.diff(ranked // shape[-1]) != 0)) + 1
    for first, stop in pairwise([0, *cuts.tolist(), len(ranked)]):
        *leading, start = map(int, np.unravel_index(ranked[first], shape))
        last = slice(start, start + step * (stop - first - 1) + 1, step if step > 1 else None)
        rows = slice(first, stop) if order is None else order[first:stop]
        yield Box((*(slice(i, i + 1) for i in leading), last), rows, stop - first)
