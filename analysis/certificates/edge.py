"""The edge of feasibility of a well-conditioned network, found without the package."""

import numpy as np

from mpi_admm.model.arrays import Complexes, Indices, Reals

_STEPS = 40
_WIDTH = 1e-11


def noiseless_edge(channels: Complexes, serving: Indices, targets: Reals) -> float | None:
    """Return the largest multiple of ``targets`` (L,) that is met without noise.

    The uplink's best filters alternate with the Perron vector of their gains. At any prices, the
    least and the greatest ``S_l / gamma_l`` enclose the edge. None if they do not meet.

    Parameters
    ----------
    channels
        (N, L, T) with L > T and every link in the model, so that interference cannot be nulled.
    """
    users = np.arange(len(serving))
    seen = channels[serving]  # (L, L, T): every channel at each user's station
    prices, others = np.ones(len(users)), 1 - np.eye(len(users))
    for _ in range(_STEPS):
        covariances = np.einsum("lj,ljs,ljt->lst", others * prices, seen, seen.conj())
        if not np.linalg.cond(covariances).max() < 1e6:
            return None
        filters = np.linalg.solve(covariances, seen[users, users, :, None])
        gains = np.abs(seen.conj() @ filters)[..., 0] ** 2
        coupling = others * gains * (targets / gains.diagonal())[:, None]
        levels = prices / (coupling @ prices)
        if np.ptp(levels) < _WIDTH * levels.min():
            return float(levels.mean())
        values, vectors = np.linalg.eig(coupling)
        prices = np.abs(vectors[:, values.real.argmax()])
    return None
