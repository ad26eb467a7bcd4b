"""One pass over the clusters, which works out all that the checks need from the channels."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from flint import arb, ctx

from ...model.arrays import Complexes, Indices, Reals
from .errors import least_form, worst_sinr
from .statement import Instance
from .station import amplitudes_of, uplink_sinrs

_BITS = 128
_ROUNDING = 1e-13  # of a channel's norm
_STATIONS_HELD = 64  # whose channels are kept for the next cluster


@dataclass(frozen=True, eq=False)
class Measures:
    """What the beamformers and the prices really give."""

    sinr: Reals  # (L,) 0 without beamformers
    by_antenna: Reals  # (N, T)
    uplink: list[arb]  # (L,) upper bounds on S_l; 0 without prices
    free_power: arb  # sum gamma_l / (h_l^H diag(weights)^-1 h_l), over the users with a channel
    unreachable: list[int]  # the users with no channel from their own stations, or a ball with 0
    probes: Reals | None  # (Q,) what each hears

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
    probes = None if instance.probes is None else np.zeros(len(instance.probes[1]))
    balls: dict[int, tuple[Complexes, float, Complexes, int]] = {}
    costs = costs if prices is None else priced_errors(instance, prices, costs)
    for stations, served, heard, channels in clusters_of(instance):
        own = np.searchsorted(heard, served)
        radii = instance.errors(stations[0], "radius")[1] if instance.has_balls else 0.0 * heard
        if beamformers is not None:
            beams = beamformers[served].reshape(len(served), -1)[:, : channels.shape[1]]
            amplitudes = amplitudes_of(channels, beams)
            received = np.abs(amplitudes) ** 2
            signal[served] = received[own, np.arange(len(own))]
            received[own, np.arange(len(own))] = 0
            leaks = received.sum(axis=1)
            for link in np.flatnonzero(radii).tolist():
                if link in own:
                    place, leaks[link] = own.tolist().index(link), 0.0
                    balls[heard[link]] = amplitudes[link], radii[link], beams, place
                else:
                    leaks[link] = -least_form(
                        amplitudes[link], radii[link], beams, -np.ones(len(own))
                    )
            rest[heard] += leaks
            if instance.probes is not None and probes is not None:
                parts = instance.probes[0][stations].swapaxes(0, 1).reshape(len(probes), -1)
                probes += (np.abs(amplitudes_of(parts, beams)) ** 2).sum(axis=1)
            power[stations] += (np.abs(beams) ** 2).sum(axis=0).reshape(len(stations), -1)
        if prices is not None:
            theirs = costs[stations].ravel()
            sinrs = uplink_sinrs(channels, noise[heard], prices[heard], theirs, own)
            for user, sinr in zip(served.tolist(), sinrs, strict=True):
                uplink[user] = sinr
        if beamformers is None:  # for a claim of infeasibility
            each = np.repeat(weights[stations], instance.antennas).tolist()
            for user, channel, radius in zip(
                served.tolist(), channels[own], radii[own], strict=True
            ):
                share = radius / np.linalg.norm(channel) if radius else 0.0
                if channel.any() and share < 1 - _ROUNDING:
                    with ctx.workprec(_BITS):
                        gain = sum(
                            (arb(x.real) * x.real + arb(x.imag) * x.imag) / weight
                            for x, weight in zip(channel.tolist(), each, strict=True)
                        )
                        gain *= (1 - share) ** 2
                        free_power += arb(instance.targets[user]) * noise[user] / gain
                elif instance.counted[user]:
                    unreachable.append(user)
    rest += error_noise(instance, power.sum(axis=1))
    worst = signal / rest
    for user, ball in balls.items():
        worst[user] = worst_sinr(*ball, rest[user])
    if instance.probes is not None and instance.minimises:
        channels, _, floors = instance.probes
        sending = np.unique(instance.members[instance.members >= 0])
        gains = ((abs(channels[sending]) ** 2).sum(axis=2) / weights[sending, None]).sum(axis=0)
        free_power += (floors[gains > 0] / gains[gains > 0]).sum()
    return Measures(worst, power, uplink, free_power, unreachable, probes)


def error_noise(instance: Instance, power: Reals) -> Reals:
    """Return what each user hears (L,) of the stations' ``power`` (N,) through the variances."""
    noise = np.zeros(len(instance.serving))
    for station in np.flatnonzero(power).tolist() if instance.has_errors("variance") else ():
        heard, variances = instance.errors(station, "variance")
        noise[heard] += variances * power[station]
    return noise


def priced_errors(instance: Instance, prices: Reals, costs: Reals) -> Reals:
    """Return the antennas' ``costs`` (N, T) plus the priced variances, rounded down."""
    if not instance.has_errors("variance"):
        return costs
    links = (instance.errors(station, "variance") for station in range(instance.stations))
    added = [math.fsum(x * prices[heard] / instance.noise_power[heard]) for heard, x in links]
    return (costs + np.array(added)[:, None]) * (1 - 2.0**-48)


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
