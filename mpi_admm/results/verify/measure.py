"""One pass over the clusters, which works out all that the checks need from the channels."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from flint import arb, ctx

from ...model.arrays import Complexes, Indices, Reals
from .statement import Instance
from .station import received_powers, uplink_sinrs

_BITS = 128
_STATIONS_HELD = 64  # whose channels are kept for the next cluster


@dataclass(frozen=True, eq=False)
class Measures:
    """What the beamformers and the prices really give."""

    sinr: Reals  # (L,) 0 without beamformers
    by_antenna: Reals  # (N, T)
    uplink: list[arb]  # (L,) upper bounds on S_l; 0 without prices
    free_power: arb  # sum gamma_l / (h_l^H diag(weights)^-1 h_l), over the users with a channel
    unreachable: list[int]  # the users with no channel from their own stations

    @property
    def power(self) -> Reals:
        """(N,) what each station sends."""
        return self.by_antenna.sum(axis=1)


@np.errstate(over="ignore", invalid="ignore")  # what overflows fails its check
def measure(
    instance: Instance, beamformers: Complexes | None, prices: Reals | None, costs: Reals
) -> Measures:
    """Measure beamformers, and prices (L,) under the antennas' costs d (N, T)."""
    users, noise = len(instance.serving), instance.noise_power
    signal, rest, power = np.zeros(users), noise.copy(), np.zeros(costs.shape)
    uplink, free_power, unreachable, weights = [arb(0)] * users, arb(0), [], instance.weights
    for stations, served, heard, channels in clusters_of(instance):
        own = np.searchsorted(heard, served)
        if beamformers is not None:
            beams = beamformers[served].reshape(len(served), -1)[:, : channels.shape[1]]
            received = received_powers(channels, beams)
            signal[served] = received[own, np.arange(len(own))]
            received[own, np.arange(len(own))] = 0
            rest[heard] += received.sum(axis=1)
            power[stations] += (np.abs(beams) ** 2).sum(axis=0).reshape(len(stations), -1)
        if prices is not None:
            theirs = costs[stations].ravel()
            sinrs = uplink_sinrs(channels, noise[heard], prices[heard], theirs, own)
            for user, sinr in zip(served.tolist(), sinrs, strict=True):
                uplink[user] = sinr
        if beamformers is None:  # for a claim of infeasibility
            each = np.repeat(weights[stations], instance.antennas).tolist()
            for user, channel in zip(served.tolist(), channels[own], strict=True):
                if channel.any():
                    with ctx.workprec(_BITS):
                        gain = sum(
                            (arb(x.real) * x.real + arb(x.imag) * x.imag) / weight
                            for x, weight in zip(channel.tolist(), each, strict=True)
                        )
                        free_power += arb(instance.targets[user]) * noise[user] / gain
                elif instance.counted[user]:
                    unreachable.append(user)
    return Measures(signal / rest, power, uplink, free_power, unreachable)


def clusters_of(instance: Instance) -> Iterator[tuple[Indices, Indices, Indices, Complexes]]:
    """Yield each cluster's c stations, its users, the J users that hear it, and h (J, c T).

    The stations' channels stand side by side, so that what they send adds coherently. A link that
    the model leaves out is 0.
    """
    read = lru_cache(_STATIONS_HELD)(instance.read)
    served: dict[tuple[int, ...], list[int]] = {}
    for user, row in enumerate(instance.members.tolist()):
        served.setdefault(tuple(station for station in row if station >= 0), []).append(user)
    for stations, own in sorted(served.items()):
        parts = list(map(read, stations))
        heard = np.unique(np.concatenate([own, *(users for users, _ in parts)]))
        channels = np.zeros((len(heard), len(stations), parts[0][1].shape[1]), complex)
        for place, (users, part) in enumerate(parts):
            channels[np.searchsorted(heard, users), place] = part
        yield np.array(stations), np.array(own), heard, channels.reshape(len(heard), -1)
