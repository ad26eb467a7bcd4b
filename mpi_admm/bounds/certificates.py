"""What prices prove, by the lemma of docs/method.md. Nothing here searches, or keeps a state.

A `Reception` bounds the uplink SINRs under the prices. The bounds hold however the prices were
found, and in exact arithmetic.
"""

from typing import NamedTuple

import numpy as np

from ..formulations.limit import Limit
from ..local.uplink import Reception
from ..model.arrays import Complexes, Reals
from ..parallel.backhaul import Backhaul

_ROUNDING = 1e-13  # the allowance for that of a sum over the network


class Certificate(NamedTuple):
    """A bound on the optimum, with the prices that prove it."""

    bound: Reals  # (B,) NaN if nothing is proved
    prices: Reals  # (B, U) lambda
    limit_prices: dict[Limit, Reals]  # each in the shape of its limit
    probe_prices: Reals | None = None  # (B, Q) mu, under 0 for a floor
    errors: Complexes | None = None  # (B, S, n, J, T) a cell's `Solution.worst_errors`


def lower_bound(
    backhaul: Backhaul, uplink: Reception, targets: Reals, prices: Reals, price_sum: Reals
) -> Certificate:
    """Bound the cost of meeting the ``targets``, by scaling the prices until the lemma applies."""
    factor = backhaul.least((targets - uplink.by_interference) / uplink.by_noise)
    return Certificate(
        _positive(factor * price_sum * (1 - _ROUNDING)), factor[:, None] * prices, {}
    )


def less_charge(
    certificate: Certificate, limit_prices: dict[Limit, Reals], charge: Reals
) -> Certificate:
    """Turn a bound on the cost into one on the power within the limits, which ``charge`` (B,)."""
    bound = _positive(certificate.bound - charge * (1 + _ROUNDING))
    return Certificate(bound, certificate.prices, limit_prices)


def upper_bound(
    backhaul: Backhaul,
    uplink: Reception,
    priorities: Reals,
    prices: Reals,
    limit_prices: dict[Limit, Reals],
) -> Certificate:
    """Bound the least SINR over priority. The prices must sum to the limits' charge."""
    level = backhaul.largest((uplink.by_noise + uplink.by_interference) / priorities)
    bound = _positive(level * (1 + 10 * _ROUNDING))
    return Certificate(bound, prices * (1 + _ROUNDING), limit_prices)


def _positive(values: Reals) -> Reals:
    return np.where((values > 0) & (values < np.inf), values, np.nan)
