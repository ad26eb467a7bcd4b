"""The derivative of the optimum by the channels.

At an optimum, moving the beams changes nothing to first order. What remains is how each SINR moves
with the channels while the beams stand still, times what the objective gains by that SINR.
"""

from collections.abc import Mapping
from typing import Any, cast

import numpy as np

from ..formulations.error_ball import RELATIVE_RADIUS
from ..formulations.error_variance import RELATIVE_VARIANCE
from ..formulations.objective import Measured, Objective
from ..formulations.sum_rate import RateObjective
from ..model.arrays import Complexes, Flags, Indices, Reals, runs_of, squared_norms
from ..model.clusters import mask_of
from ..model.network import Network
from ..model.receivers import joint_sinr
from ..problems.problem import problem_of
from .pairing import Pair
from .solution import Solution

_PIECE = 1 << 16  # values of the largest array that is made at once


def channel_gradient(pair: Pair, solution: Solution) -> Complexes:
    """Return it as (R, N, L, M, T), with NaN for a draw without an answer or its prices."""
    network, (stations, users, antennas) = pair.network, pair.network.sizes
    rows, count = network.rows, len(pair.draws)
    found = np.empty((count, stations, users, rows, antennas), complex)
    names = "objective", "beamformers", "combiners", "sinr", "power", "prices", "floor_prices"
    fields = {name: getattr(solution, name) for name in (*names, "left_out", "worst_errors")}
    if not pair.batched:
        fields = {name: x if x is None else np.asarray(x)[None] for name, x in fields.items()}
    size = max(found[0].size, (users * rows) ** 2)
    for some in runs_of(range(count), max(_PIECE // size, 1)):
        place, draws = slice(some.start, some.stop), pair.draws[some.start : some.stop]
        answer = {name: x if x is None else x[place] for name, x in fields.items()}
        with np.errstate(all="ignore"):
            found[place] = _of_draws(network, draws, pair.objective, solution._about, answer)
    return found


def _of_draws(
    network: Network,
    draws: range,
    objective: Objective,
    about: Mapping[str, Any],
    answer: Mapping[str, Any],
) -> Complexes:
    problem, arrays = problem_of(network, draws), network.of_draws(draws)
    count, (stations, users, antennas) = len(draws), network.sizes
    members = _members(network, draws)
    links = problem.interferes | mask_of(members[: count if network.redrawn else 1], stations)
    modelled = links.mT[:, :, None, :, None]
    channels = np.moveaxis(problem.channels.reshape(count, stations, users, -1, antennas), 1, 3)
    channels = np.multiply(channels, modelled, order="C")  # (B, L, M, N, T)
    combiners, sinr = answer["combiners"], answer["sinr"].reshape(count, -1)  # (B, L, D, M), (B, S)
    beams = answer["beamformers"].reshape(count, users, sinr.shape[1] // users, -1, antennas)
    beams = _placed(beams, members, stations)

    heard = channels if combiners is None else np.einsum("bldm,blmnt->bldnt", combiners, channels)
    heard, errors = heard.reshape(beams.shape), answer["worst_errors"]
    if errors is not None:  # the SINRs are those of the worst errors
        errors = _by_user(errors, links).transpose(3, 0, 2, 1, 4)  # (J, B, L, N, T)
        heard = heard + errors[0]
    flat = beams.reshape(count, sinr.shape[1], -1)
    conjugates = heard.reshape(flat.shape) @ flat.conj().mT  # (B, S, S) of each beam's amplitude
    signal = abs(np.einsum("bss->bs", conjugates)) ** 2
    if errors is not None:
        spread = (abs(np.einsum("jblnt,bsnt->jblns", errors[1:].conj(), beams)) ** 2).sum(axis=0)
        signal += np.einsum("bsns->bs", spread)
    rest = np.where(sinr > 0, signal / sinr, np.inf)

    gains = _by_log_sinr(objective, arrays, about["options"], answer, sinr, rest)
    cost = -gains / rest  # of a unit of interference
    own = np.where(sinr > 0, gains / signal, 0.0)
    slopes = np.where(np.eye(sinr.shape[1], dtype=bool), own[:, :, None], cost[:, :, None])
    found = ((2 * slopes * conjugates) @ flat).reshape(beams.shape)
    # Relative errors grow with their channels: a ball here, and a variance below.
    if errors is not None and RELATIVE_RADIUS.name in network.arrays:
        centres = channels[:, :, 0]
        growth = np.vecdot(found, errors[0]).real + 2 * np.vecdot(slopes[:, :, None], spread)
        found += np.nan_to_num(growth / squared_norms(centres))[..., None] * centres
    found = found.reshape(count, users, -1, stations, antennas)
    if combiners is not None:
        found = np.einsum("bldm,bldnt->blmnt", combiners.conj(), found)
    if (share := arrays.arrays.get(RELATIVE_VARIANCE.name)) is not None:
        norms = 1 if combiners is None else squared_norms(combiners)
        by_noise = (cost.reshape(count, users, -1) * norms).sum(axis=2)
        by_link = share.reshape(-1, 1, 1) * by_noise[:, :, None] * answer["power"][:, None]
        found += 2 * by_link[:, :, None, :, None] * channels / (network.rows * antennas)
    found *= modelled
    found[~np.isfinite(answer["objective"] + gains.sum(axis=1))] = np.nan
    return np.moveaxis(found, 3, 1)


def _by_log_sinr(
    objective: Objective,
    network: Network,
    options: Mapping[str, Any],
    answer: Mapping[str, Any],
    sinr: Reals,
    rest: Reals,
) -> Reals:
    """Return the optimum's derivative (B, S) by the logarithm of each stream's SINR."""
    value = answer["objective"][:, None]
    if not isinstance(objective, RateObjective):
        pulls = answer["prices"] * np.where(sinr > 0, rest, 0.0) / network.noise_power
        return -pulls if objective.minimises else value * pulls / pulls.sum(axis=1)[:, None]
    streams = sinr.reshape(len(sinr), network.sizes.user, -1)
    whole, unused = joint_sinr(streams), cast(Any, None)
    given = {**options, **network.arrays}
    measured = Measured(whole, unused, answer["left_out"], unused, unused, given, unused)
    weights = objective.slopes(measured, value[:, 0]).weights
    # Every such objective doubles when all rates do, which gives the slopes their scale.
    weights = weights * np.nan_to_num(value / np.vecdot(weights, np.log1p(whole))[:, None])
    gains = weights[:, :, None] * streams / (1 + streams)
    if answer["floor_prices"] is not None:
        gains[:, :, 0] += answer["floor_prices"]
    return gains.reshape(sinr.shape)


def _members(network: Network, draws: range) -> Indices:
    """Return each user's stations (B, L, C), and then -1."""
    if network.redrawn is None:
        return np.broadcast_to(members := network.topology.members, (len(draws), *members.shape))
    serving, clusters = network.service(draws, compiled=False)
    return serving[:, :, None] if clusters is None else clusters


def _placed(beams: Complexes, members: Indices, stations: int) -> Complexes:
    """Return beams (B, L, D, C, T) as each stream's part at each station (B, L D, N, T)."""
    count, users, streams, _, antennas = beams.shape
    placed = np.zeros((count, users, streams, stations, antennas), complex)
    draw, user, place = np.nonzero(members >= 0)
    placed[draw, user, :, members[draw, user, place]] = beams[draw, user, :, place]
    return placed.reshape(count, -1, stations, antennas)


def _by_user(errors: Complexes, modelled: Flags) -> Complexes:
    """Return errors (B, N, n, J, T) by user (B, N, L, J, T), and not by each station's hearers."""
    places = np.clip(modelled.cumsum(axis=2) - 1, 0, errors.shape[2] - 1)[..., None, None]
    return np.take_along_axis(errors, places, axis=2) * modelled[..., None, None]
