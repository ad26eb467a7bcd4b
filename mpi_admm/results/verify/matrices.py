"""The certificate of a problem with balls or probes, in which each user has a matrix to test."""

import numpy as np
from flint import arb, ctx

from ...model.arrays import Reals
from .errors import covariance, is_positive, within_radius
from .measure import clusters_of, priced_errors
from .statement import Claim, Instance


def flaw_in_extras(instance: Instance, claim: Claim) -> str | None:
    """Say what is missing or wrong in the probes' prices, or in the worst errors."""
    prices, errors = claim.probe_prices, claim.worst_errors
    if (prices is None) != (instance.probes is None):
        return "probe_prices must come with a bound just if there are probes"
    if (errors is None) == instance.has_balls:
        return "worst_errors must come with a bound just if there are balls"
    if prices is not None and instance.probes is not None:
        _, caps, floors = instance.probes
        if prices.shape != caps.shape or not np.isfinite(prices).all():
            return f"probe_prices are not {len(caps)} finite numbers"
        if (wrong := ((prices > 0) & (caps == np.inf)) | ((prices < 0) & (floors == 0))).any():
            return f"probe {wrong.argmax()} has a price for a cap or a floor that it lacks"
    if errors is not None:
        shape = errors.shape
        if (
            len(shape) != 4
            or (shape[0], shape[3]) != (instance.stations, instance.antennas)
            or not shape[2]
        ):
            return (
                f"worst_errors has shape {shape}, and not (stations, listeners, vectors, antennas)"
            )
        for station in np.unique(instance.serving).tolist():
            heard, radii = instance.errors(station, "radius")
            if len(heard) > shape[1] or not np.isfinite(errors[station]).all():
                return f"worst_errors lacks a listener of station {station}"
            for user, radius, each in zip(heard, radii.tolist(), errors[station], strict=False):
                if not within_radius(np.ascontiguousarray(each), radius):
                    return (
                        f"the worst errors from station {station} to user {user} leave their ball"
                    )
    return None


def check_matrices(
    instance: Instance, claim: Claim, costs: Reals, level: float, slack: float
) -> tuple[bool, str]:
    """Test ``D_n + sum_{j != l} lambda_j R_j - lambda_l R_l / gamma_l > 0`` for every user l."""
    assert claim.prices is not None
    costs = priced_errors(instance, claim.prices, costs)
    with ctx.workprec(256):
        prices = [
            arb(x) / y
            for x, y in zip(claim.prices.tolist(), instance.noise_power.tolist(), strict=True)
        ]
        for stations, served, heard, channels in clusters_of(instance):
            errors = (
                [None] * len(heard)
                if claim.worst_errors is None
                else claim.worst_errors[stations[0]]
            )
            listeners = {
                user: covariance(channel, each)
                for user, channel, each in zip(heard.tolist(), channels, errors, strict=False)
            }
            probes = []
            if instance.probes is not None and claim.probe_prices is not None:
                parts = (
                    instance.probes[0][stations].swapaxes(0, 1).reshape(len(claim.probe_prices), -1)
                )
                probes = [
                    (arb(x), covariance(g, None))
                    for x, g in zip(claim.probe_prices.tolist(), parts, strict=True)
                ]
            for user in served[instance.counted[served]].tolist():
                own = (
                    -prices[user] / (arb(level) * instance.targets[user] * (1 + arb(slack)))
                    if claim.prices[user]
                    else arb(0)
                )
                terms = [(own if x == user else prices[x], y) for x, y in listeners.items()]
                if not is_positive(terms + probes, costs[stations].ravel()):
                    return False, f"the matrix of user {user} is not positive definite"
    return True, "every user's matrix is positive definite"
