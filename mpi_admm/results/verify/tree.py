"""The check of a tree of boxes, which bounds the weighted sum rate. docs/method.md has the proof.

The boxes must cover the plane of weighted rates that sum to the bound, and each leaf's prices must
show that no beams reach its lower corner. Leaves are many, so they are tried in doubles first.
"""

import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ...model.arrays import Array, Complexes, Flags, Indices, Reals
from .statement import Instance
from .station import uplink_sinrs

PARTS = {"split_parent": 1, "split_user": 1, "split_rate": 1, "leaf_parent": 1, "leaf_prices": 2}
_ROUNDING = 1e-12  # far more than a few hundred operations can lose
_AT_ONCE = 1 << 14  # boxes


class _Station(NamedTuple):
    heard: Indices  # (J,)
    own: Indices  # (K,) places among those
    raw: Complexes  # (J, T)
    channels: Complexes  # (J, T) over the root of the noise


def check_tree(instance: Instance, tree: Mapping[str, Array], bound: float) -> tuple[bool, str]:
    """Say whether a tree proves the bound, and how, or why not."""
    if not instance.has_trees:
        return (
            False,
            "a tree bounds only a weighted sum rate under station budgets, and no clusters",
        )
    if flaw := _malformation(instance, tree):
        return False, flaw
    stations = [_station(instance, station) for station in range(instance.stations)]
    highest = np.zeros(len(instance.serving))
    for station, budget in zip(stations, instance.arrays["max_power"], strict=True):
        gains = (np.abs(station.channels[station.own]) ** 2).sum(axis=1)
        highest[station.heard[station.own]] = np.log1p(budget * gains) / math.log(2)
    highest *= instance.rate_weights * (1 + _ROUNDING)
    if highest.sum() * (1 + _ROUNDING) <= bound:
        return True, f"the users' rates, were each served alone, sum to {highest.sum():.9g}"
    if not bound > 0:
        return False, f"the bound is {bound:g}, but a user can get a rate"
    for leaves, corners in _corners(tree, highest, bound):
        prices = tree["leaf_prices"][leaves].astype(float)
        if (failed := _first_uncut(instance, stations, prices, corners)) is not None:
            return False, f"the prices of leaf {leaves[failed]:,} do not exclude its box"
    count = len(tree["leaf_parent"])
    return True, f"{count:,} boxes cover all rates that sum to {bound:.9g}, and no beams reach any"


def _malformation(instance: Instance, tree: Mapping[str, Array]) -> str | None:
    if missing := PARTS.keys() - tree.keys():
        return f"the tree lacks {', '.join(sorted(missing))}"
    splits, users = np.size(tree["split_rate"]), len(instance.serving)
    shapes = [(splits,)] * 3 + [(splits + 1,), (splits + 1, users + instance.stations)]
    for name, shape, kinds in zip(PARTS, shapes, ("iu", "iu", "f", "iu", "f"), strict=True):
        if tree[name].shape != shape or (tree[name].size and tree[name].dtype.kind not in kinds):
            found = f"{tree[name].dtype} of shape {tree[name].shape}"
            return f"{name} is {found}, and {splits:,} splits need numbers of shape {shape}"
    parents = np.sort(np.concatenate([tree["split_parent"], tree["leaf_parent"]]))
    if not np.array_equal(parents, np.arange(-1, 2 * splits)):
        return (
            "the tree has a hole: each split needs both its halves, once, and one box is the root"
        )
    if not (np.isfinite(tree["split_rate"]) & np.isin(tree["split_user"], range(users))).all():
        return "a split is at no finite rate, or of no user"
    return None


def _station(instance: Instance, station: int) -> _Station:
    heard, channels = instance.read(station)
    own = np.flatnonzero(instance.serving[heard] == station)
    return _Station(heard, own, channels, channels / np.sqrt(instance.noise_power[heard, None]))


def _corners(
    tree: Mapping[str, Array], highest: Reals, bound: float
) -> Iterator[tuple[Indices, Reals]]:
    """Yield the leaves that may meet the plane, with lower bounds (M, L) on their part of it."""
    splits, slack = len(tree["split_rate"]), _ROUNDING * highest.sum()
    # Every node has one parent, so the walk ends. The root comes first, and leaves after splits.
    nodes = np.argsort(np.concatenate([tree["split_parent"], tree["leaf_parent"]]))
    waiting = [(nodes[:1], np.zeros((1, len(highest))), highest[None])]
    while waiting:
        at, low, high = waiting.pop()
        over = high.sum(axis=1, keepdims=True) - bound + slack
        under = bound - low.sum(axis=1, keepdims=True) + slack
        low, high = np.maximum(low, high - over), np.minimum(high, low + under)
        meets = (over >= 0)[:, 0] & (under >= 0)[:, 0]
        leaf, split = meets & (at >= splits), meets & (at < splits)
        if leaf.any():
            yield at[leaf] - splits, low[leaf]
        at, low, high = at[split], low[split].repeat(2, axis=0), high[split].repeat(2, axis=0)
        lower, user, rate = 2 * np.arange(len(at)), tree["split_user"][at], tree["split_rate"][at]
        if len(at):
            high[lower, user] = np.minimum(high[lower, user], rate)
            low[lower + 1, user] = np.maximum(low[lower + 1, user], rate)
        at = nodes[(1 + 2 * at[:, None] + [0, 1]).ravel()]
        for first in range(0, len(at), _AT_ONCE):
            some = slice(first, first + _AT_ONCE)
            waiting.append((at[some], low[some], high[some]))


@np.errstate(all="ignore")  # what is NaN or infinite fails its check
def _first_uncut(
    instance: Instance, stations: list[_Station], shares: Reals, corners: Reals
) -> int | None:
    """Return a box in which some priced user's uplink SINR is not under its corner's."""
    prices, costs = np.split(shares, [len(instance.serving)], axis=1)
    usable = (np.isfinite(shares) & (shares >= 0)).all(axis=1) & prices.any(axis=1)
    if not (usable := usable & costs.any(axis=1)).all():
        return int(usable.argmin())
    # The lemma needs the prices to sum to at least the priced budgets.
    factor = prices.sum(axis=1, keepdims=True) / costs.sum(axis=1, keepdims=True)
    costs = costs * factor * (1 - _ROUNDING) / instance.arrays["max_power"]
    weights = instance.rate_weights
    targets = np.expm1(np.where(weights > 0, corners * math.log(2) / weights, 0.0)) * (1 - 1e-10)
    for station, cost in zip(stations, costs.T, strict=True):
        theirs, limits = prices[:, station.heard], targets[:, station.heard]
        for user in station.own.tolist():
            rows = np.flatnonzero(theirs[:, user])
            weighed = theirs[rows] / cost[rows, None]
            for row in rows[~_is_under(station.channels, weighed, user, limits[rows, user])]:
                noise, each = (
                    instance.noise_power[station.heard],
                    np.full(instance.antennas, cost[row]),
                )
                if not np.isfinite(each).all():
                    return int(row)
                (sinr,) = uplink_sinrs(station.raw, noise, theirs[row], each, np.array([user]))
                if not sinr < float(limits[row, user]):
                    return int(row)
    return None


def _is_under(channels: Complexes, weights: Reals, user: int, limits: Reals) -> Flags:
    """Mark the rows of ``weights`` (M, J), lambda over nu, that surely keep an SINR under a limit.

    For any t, ``h^H (I + sum w a a^H)^-1 h <= ||h - sum w t a||^2 + sum w |t|^2``. So the solve
    that finds a good t needs no trust.
    """
    own, weights = weights[:, user].copy(), np.where(np.arange(len(channels)) == user, 0.0, weights)
    inside = np.linalg.qr(channels.T).R.T  # the channels in their span
    size = inside.shape[1]
    outer = (inside[:, :, None] * inside[:, None].conj()).reshape(len(inside), -1)
    covariance = np.eye(size) + (weights @ outer).reshape(-1, size, size)
    responses = np.zeros(weights.shape, complex)
    with suppress(np.linalg.LinAlgError):
        wanted = np.broadcast_to(inside[user, :, None], (len(own), size, 1))
        responses = np.linalg.solve(covariance, wanted)[:, :, 0] @ inside.conj().T
    norms, terms = np.linalg.norm(channels, axis=1), weights * responses
    rounding = (len(channels) + 10) * 2.0**-51 * (norms[user] + np.abs(terms) @ norms)
    length = np.linalg.norm(channels[user] - terms @ channels, axis=1) + rounding
    return own * (length**2 + (weights * np.abs(responses) ** 2).sum(axis=1)) * (1 + 1e-10) < limits
