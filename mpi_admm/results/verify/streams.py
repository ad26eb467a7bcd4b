"""Users with several antennas. Behind its combiner, a stream is a user with one."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...model.arrays import Complexes, Indices
from .measure import clusters_of, error_noise
from .statement import CAPS, Claim, Instance


def flaw_in_streams(instance: Instance, claim: Claim) -> str | None:
    """Say what is wrong with the axes of the streams, or with the kind of the claim."""
    users, rows = len(instance.serving), instance.user_antennas
    if claim.combiners is None or claim.combiners.shape[::2] != (users, rows):
        return f"combiners is missing, or has not the shape ({users}, streams, {rows})"
    streams = claim.combiners.shape[1]
    most = instance.options.get("streams", rows if instance.of_rates else 1)
    if not 0 < streams <= most:
        return f"there are {streams} streams a user, and the problem allows {most}"
    if claim.beamformers.shape[:2] != (users, streams) or claim.sinr.size != users * streams:
        return f"beamformers and sinr have not the {streams} streams of each of {users} users"
    if claim.prices is not None and claim.prices.size != users * streams:
        return f"prices has shape {claim.prices.shape}, and the problem needs {(users,)}"
    if claim.objective is not None and not np.abs(claim.combiners).sum(axis=2).min() > 0:
        return "a combiner is 0, or is missing"
    if rows != 1 and (claim.bound is not None or claim.status == "optimal"):
        return "there is no proof of the optimum for users with several antennas"
    if claim.bound_for_combiners is not None and claim.objective is None:
        return "there is a bound for the combiners, but no answer"
    return None


def behind_combiners(instance: Instance, claim: Claim) -> tuple[Instance, Claim]:
    """Return the problem of the streams, and the claim on it.

    Without an answer there are no combiners. The largest entries of a user's antennas then stand
    for its channel, which tells a user without any, and for one antenna changes nothing.
    """
    assert claim.combiners is not None
    users, streams, rows = claim.combiners.shape
    answered, combiners = claim.objective is not None, claim.combiners

    def read(station: int) -> tuple[Indices, Complexes]:
        heard, channels = instance.read(station)
        channels = channels.reshape(len(heard), rows, -1)
        if answered:
            channels = combiners[heard] @ channels
        else:
            channels = np.take_along_axis(channels, abs(channels).argmax(axis=1)[:, None], 1)
            channels = channels.repeat(streams, axis=1)
        return (heard[:, None] * streams + np.arange(streams)).ravel(), channels.reshape(
            -1, instance.antennas
        )

    gains = (abs(combiners) ** 2).sum(axis=2).ravel() if answered else 1.0
    of_users = {"sinr_target_db", "priorities", "rate_weights", "min_sinr_db"}
    arrays = {k: x.repeat(streams) if k in of_users else x for k, x in instance.arrays.items()}
    for kind in filter(instance.has_errors, ("variance", "radius")):  # as each stream hears them
        table = np.zeros((instance.stations, users))
        for station, row in enumerate(table):
            np.put(row, *instance.errors(station, kind))
        arrays.pop(f"relative_error_{kind}", None)
        arrays[f"error_{kind}"] = table.repeat(streams, axis=1) * gains ** (
            1 if kind == "variance" else 0.5
        )
    virtual = replace(
        instance,
        read=read,
        serving=instance.serving.repeat(streams),
        noise_power=instance.noise_power.repeat(streams) * gains,
        arrays=arrays,
        clusters=None if instance.clusters is None else instance.clusters.repeat(streams, axis=0),
        user_antennas=None,
        streams=streams,
        left_out=~instance.counted.repeat(streams),
    )
    beams = claim.beamformers.reshape(users * streams, *claim.beamformers.shape[2:])
    left_out = None if claim.left_out is None else claim.left_out.repeat(streams)
    claim = replace(claim, beamformers=beams, sinr=claim.sinr.ravel(), left_out=left_out)
    if claim.bound_for_combiners is not None:
        claim = replace(claim, bound=claim.bound_for_combiners)
    elif rows > 1:
        unpriced: dict[str, Any] = dict.fromkeys(("prices", *(cap.prices for cap in CAPS)))
        claim = replace(claim, **unpriced)
    return virtual, claim


def check_log_determinants(instance: Instance, claim: Claim, slack: float) -> tuple[bool, str]:
    """Test that the streams' rates sum to each user's log determinant."""
    assert claim.combiners is not None
    users, streams, rows = claim.combiners.shape
    noise = instance.noise_power + error_noise(instance, claim.power)
    rest = noise[:, None, None] * np.eye(rows, dtype=complex)
    wanted = np.zeros((users, rows, streams), complex)
    for stations, served, heard, channels in clusters_of(instance):
        parts = channels.reshape(len(heard), len(stations), rows, -1).conj()
        for user in served.tolist():
            beams = claim.beamformers[user].reshape(streams, -1, instance.antennas)
            arriving = np.einsum("jcmt,dct->jmd", parts, beams[:, : len(stations)])
            wanted[user], others = arriving[heard == user][0], arriving[heard != user]
            rest[heard[heard != user]] += others @ others.conj().mT
    modes = np.linalg.svd(np.linalg.solve(np.linalg.cholesky(rest), wanted), compute_uv=False)
    true, claimed = (np.log1p(x).sum(axis=1) for x in (modes**2, claim.sinr.reshape(users, -1)))
    user = int(np.argmax(abs(true - claimed) - slack * true))
    holds = bool(abs(true[user] - claimed[user]) <= slack * true[user] + 1e-12)
    ours, best = claimed[user] / np.log(2), true[user] / np.log(2)
    return holds, f"user {user} gets {ours:.9g} from its streams; its log determinant is {best:.9g}"
