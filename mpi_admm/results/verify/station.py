"""One station's arithmetic, in Arb's balls, which enclose the exact value of every result."""

import math

import numpy as np
from flint import acb_mat, arb, ctx, fmpq, fmpq_mat

from ...model.arrays import Complexes, Indices, Reals

_GAIN_BITS = 256  # a null 1,000 dB deep still has all its digits
_GOOD_BITS = 60  # of an uplink SINR
_SPARE_BITS = 128
_MOST_BITS = 1 << 15  # several times what the range of doubles can call for
_UNBOUNDED = 2.0**-300  # an uplink SINR above the inverse of this is taken as infinite


def amplitudes_of(channels: Complexes, beamformers: Complexes) -> Complexes:
    """Return ``h_j^H m_k`` (J, K) for channels (J, T) and beamformers (K, T).

    The inner products cancel where a beam nulls a user, so they are rounded only at the end.
    """
    with ctx.workprec(_GAIN_BITS):
        product = acb_mat(channels.conj().tolist()) * acb_mat(beamformers.T.tolist())
    return np.array([complex(entry) for entry in product.entries()]).reshape(len(channels), -1)


def uplink_sinrs(
    channels: Complexes, noise: Reals, prices: Reals, costs: Reals, own: Indices
) -> list[arb]:
    """Bound ``S_l = lambda_l h_l^H (diag(d) + sum_{j != l} lambda_j h_j h_j^H)^-1 h_l`` from above.

    Parameters
    ----------
    channels, noise, prices
        (J, T), (J,) and (J,), of the users that hear the station. h is a channel over the root
        of its noise.
    costs
        (T,) d >= 0, the price of power at each antenna. Where the matrix is singular, S_l is its
        limit as d falls to these values, which may be infinite.
    own
        (K,) the rows whose S_l is wanted.

    Returns
    -------
    list of arb
        Exact numbers that are never below S_l, and agree with it to 60 bits.
    """
    bounds = [arb(0)] * len(own)
    priced = (prices > 0) & channels.any(axis=1)
    wanted = np.flatnonzero(priced[own]).tolist()
    if not wanted:
        return bounds
    rows = (np.cumsum(priced) - 1)[own[wanted]].tolist()
    channels, noise, prices = channels[priced], noise[priced], prices[priced]
    if not costs.all():
        kept = _independent_antennas(channels, costs)
        channels, costs = channels[:, kept], costs[kept]
    by_users = costs.all() and len(channels) < len(costs)
    bits = _first_precision(channels, noise, prices, costs)
    while True:
        with ctx.workprec(bits):
            weights = [arb(x) / y for x, y in zip(prices.tolist(), noise.tolist(), strict=True)]
            solve = _errors_by_users if by_users else _errors_by_antennas
            errors = solve(channels, weights, costs, rows)
            sinrs = [1 / error - 1 for error in errors]
            if bits > _MOST_BITS or all(
                error < _UNBOUNDED or sinr.rel_accuracy_bits() >= _GOOD_BITS
                for error, sinr in zip(errors, sinrs, strict=True)
            ):
                for place, error, sinr in zip(wanted, errors, sinrs, strict=True):
                    bounds[place] = sinr.upper() if error > _UNBOUNDED else arb.pos_inf()
                return bounds
        bits *= 2


def _first_precision(channels: Complexes, noise: Reals, prices: Reals, costs: Reals) -> int:
    """Guess the bits that are needed from the covariance's condition. Too few cost only time."""
    top_gain = (np.log2(prices) - np.log2(noise) + 2 * np.log2(np.abs(channels).max(axis=1))).max()
    floor = math.log2(costs.min()) if costs.all() else top_gain
    return _SPARE_BITS + 2 * int(abs(top_gain - floor))


def _errors_by_antennas(
    channels: Complexes, weights: list[arb], costs: Reals, rows: list[int]
) -> list[arb]:
    """Return each mean square error ``1 / (1 + S_l) = 1 - lambda_l h_l^H C^-1 h_l``.

    C is the T-by-T covariance with user l left in, so one solve serves all the station's users.
    """
    plain = acb_mat(channels.tolist())
    weighted = [[w * x for x in row] for w, row in zip(weights, plain.tolist(), strict=True)]
    covariance = plain.transpose() * acb_mat(weighted).conjugate()
    for antenna, cost in enumerate(costs.tolist()):
        covariance[antenna, antenna] += cost
    filters = covariance.solve(acb_mat(channels[rows].T.tolist()), nonstop=True)
    shares = acb_mat([weighted[row] for row in rows]).conjugate() * filters
    return [1 - shares[k, k].real for k in range(len(rows))]


def _errors_by_users(
    channels: Complexes, weights: list[arb], costs: Reals, rows: list[int]
) -> list[arb]:
    """Return the same from the J-by-J ``(1 / lambda + H^H diag(d)^-1 H)^-1``, for J < T."""
    plain = acb_mat(channels.T.tolist())
    scaled = [[x / d for x in row] for d, row in zip(costs.tolist(), plain.tolist(), strict=True)]
    gram = plain.transpose().conjugate() * acb_mat(scaled)
    for user, weight in enumerate(weights):
        gram[user, user] += 1 / weight
    columns = gram.solve(acb_mat(np.eye(len(weights))[:, rows].tolist()), nonstop=True)
    return [columns[row, k].real / weights[row] for k, row in enumerate(rows)]


def _independent_antennas(channels: Complexes, costs: Reals) -> Indices:
    """Drop each antenna of no cost that is exactly a combination of other such antennas.

    That changes no S_l, and leaves a covariance that has an inverse.
    """
    free = np.flatnonzero(costs == 0)
    # Over the reals, a complex column c spans the two columns c and ic.
    pairs = np.stack([channels[:, free], 1j * channels[:, free]], axis=2).reshape(len(channels), -1)
    real = np.concatenate([pairs.real, pairs.imag]).tolist()
    echelon, rank = fmpq_mat([[fmpq(*x.as_integer_ratio()) for x in row] for row in real]).rref()
    pivots = [next(i for i, x in enumerate(row) if x != 0) for row in echelon.tolist()[:rank]]
    return np.union1d(np.flatnonzero(costs), free[np.array(pivots[::2], int) // 2])
