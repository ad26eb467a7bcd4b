"""One pass over the stations, which works out all that the checks need from the channels."""

from dataclasses import dataclass

import numpy as np
from flint import arb, ctx

from ...model.arrays import Complexes, Reals
from .statement import Instance
from .station import received_powers, uplink_sinrs

_BITS = 128


@dataclass(frozen=True, eq=False)
class Measures:
    """What the beamformers and the prices really give."""

    sinr: Reals  # (L,) 0 without beamformers
    power: Reals  # (N,)
    uplink: list[arb]  # (L,) upper bounds on S_l; 0 without prices
    free_power: arb  # sum gamma_l / ||h_l||^2, over the users that have a channel
    unreachable: list[int]  # the users with no channel from their own station


@np.errstate(over="ignore", invalid="ignore")  # what overflows fails its check
def measure(
    instance: Instance, beamformers: Complexes | None, prices: Reals | None, costs: Reals
) -> Measures:
    """Measure beamformers (L, T), and prices (L,) under the antennas' costs d (N, T)."""
    users, noise = len(instance.serving), instance.noise_power
    signal, rest, power = np.zeros(users), noise.copy(), np.zeros(instance.stations)
    uplink, free_power, unreachable = [arb(0)] * users, arb(0), []
    for station in np.unique(instance.serving).tolist():
        heard, channels = instance.read(station)
        own = np.flatnonzero(instance.serving[heard] == station)
        served = heard[own]
        if beamformers is not None:
            received = received_powers(channels, beamformers[served])
            signal[served] = received[own, np.arange(len(own))]
            received[own, np.arange(len(own))] = 0
            rest[heard] += received.sum(axis=1)
            power[station] = (np.abs(beamformers[served]) ** 2).sum()
        if prices is not None:
            sinrs = uplink_sinrs(channels, noise[heard], prices[heard], costs[station], own)
            for user, sinr in zip(served.tolist(), sinrs, strict=True):
                uplink[user] = sinr
        if beamformers is None:  # only a claim of infeasibility needs these
            for user, channel in zip(served.tolist(), channels[own], strict=True):
                if channel.any():
                    with ctx.workprec(_BITS):
                        gain = sum(arb(x) * x for x in [*channel.real, *channel.imag])
                        free_power += arb(instance.targets[user]) * noise[user] / gain
                else:
                    unreachable.append(user)
    return Measures(signal / rest, power, uplink, free_power, unreachable)
