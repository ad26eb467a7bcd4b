"""The stations that serve each user jointly: as a mask (N, L), and as lists of members (L, C)."""

from typing import Any

import numpy as np

from ..errors import InputError
from . import checks
from .arrays import Flags, Indices, Reals, offsets
from .sizes import check_size
from .topology import Topology


def cluster_mask(value: Any, shape: tuple[int, int, int], draws: range) -> Flags:
    """Return ``clusters`` as (N, L), or as (R, N, L) if each draw has its own.

    ``shape`` is that of one draw's channels.
    """
    stations, users, antennas = shape
    mask = checks.link_mask(value, stations, users, len(draws), "clusters")
    sizes = mask.sum(axis=-2).reshape(-1, users)
    if not sizes.all():
        draw, user = np.argwhere(sizes == 0)[0]
        when = f" in draw {draws[draw]}" * (mask.ndim == 3)
        raise InputError(
            f"clusters has no station for user {user}{when} (counting from 0). "
            "Mark at least one in its column, or remove the user."
        )
    check_cluster_size(int(sizes.max()), users, antennas)
    return mask


def check_cluster_size(size: int, users: int, antennas: int) -> None:
    """Refuse clusters that are past the limits. A cluster counts as one station."""
    mend = "Use smaller clusters."
    check_size("antennas", size * antennas, f"A cluster of {size:,} stations", mend)
    check_size("links", size * users, f"The network, with clusters of {size:,},", mend)


def check_fits(size: int, stations: int, users: int, antennas: int) -> None:
    """Refuse a ``cluster_size`` that the network has no room for."""
    if size > stations:
        raise InputError(
            f"`cluster_size` is {size}, more than the network's stations. Give at most {stations}."
        )
    check_cluster_size(size, users, antennas)


def check_serving(serving: Indices, mask: Flags) -> None:
    """Refuse a serving station outside its user's cluster: in its draw, or else in every draw."""
    masks, users = mask.reshape(-1, *mask.shape[-2:]), np.arange(mask.shape[-1])
    inside = masks[np.arange(len(masks))[:, None], serving, users]
    if serving.ndim == 1:
        inside = np.logical_or.reduce(inside, keepdims=True)
    if not inside.all():
        draw, user = np.argwhere(~inside)[0]
        station, when = np.atleast_2d(serving)[draw, user], f" in draw {draw}" * (serving.ndim - 1)
        raise InputError(
            f"serving gives user {user} station {station}{when} (counting from 0), which clusters "
            "leaves out of its cluster. Drop serving: clusters takes its place."
        )


def members_of(mask: Flags) -> Indices:
    """Return each user's stations (..., L, C) in a mask (..., N, L): ascending, and then -1."""
    sizes = mask.sum(axis=-2)
    user, station = np.divmod(np.flatnonzero(mask.mT), mask.shape[-2])
    members = np.full((sizes.size, sizes.max()), -1)
    members[user, np.arange(len(user)) - offsets(sizes)[user]] = station
    return members.reshape(*sizes.shape, -1)


def mask_of(members: Indices, stations: int) -> Flags:
    """Return the mask (..., N, L) of each user's stations (..., L, C)."""
    mask = np.zeros((*members.shape[:-2], stations, members.shape[-2]), bool)
    np.put_along_axis(mask, np.where(members < 0, members[..., :1], members).mT, True, -2)
    return mask


def strongest_of(gains: Reals, size: int) -> Indices:
    """Return each user's stations (..., L, C) by ``gains`` (..., N, L), the strongest first.

    Of equals, the one with the lower number goes first.
    """
    left, members = np.array(gains.mT, order="C"), []
    for _ in range(size):
        members.append(left.argmax(axis=-1, keepdims=True))
        np.put_along_axis(left, members[-1], -np.inf, -1)
    return np.concatenate(members, axis=-1)


def clustered(topology: Topology, members: Indices) -> Topology:
    """Return the topology with clusters (L, C), whose links join the model.

    A serving station outside its user's cluster gives way to the first member, and stays a link.
    """
    users, everyone = topology.users, np.arange(topology.users)
    stays = (members == topology.serving[:, None]).any(axis=1)
    serving = np.where(stays, topology.serving, members[:, 0])
    pairs = (
        topology.link_station * users + topology.link_user,
        topology.serving * users + everyone,
        (members * users + everyone[:, None])[members >= 0],
    )
    station, user = np.divmod(np.unique(np.concatenate(pairs)), users)
    foreign = serving[user] != station
    return Topology(topology.stations, serving, station[foreign], user[foreign], members)


def check_joint_size(topology: Topology, antennas: int) -> None:
    """Refuse clusters whose channels to all the users that hear them are past the limit."""
    if topology.clusters is None:
        return
    members = np.unique(topology.clusters, axis=0)
    check_size(
        "channel coefficients in one realization",
        int(topology.listeners[members[members >= 0]].sum()) * antennas,
        "The network, with a copy of a station's channels for each of its clusters,",
        "Use smaller clusters, or leave weak links out of the model.",
    )
