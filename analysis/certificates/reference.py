"""Whether P1's optimum is below a given power, decided without the package's solvers."""

import numpy as np
from flint import acb_mat, arb, ctx

from mpi_admm import Problem
from mpi_admm.model.arrays import Reals

_BITS = 512
_STEPS = 200
_SQUARINGS = 60
_MARGIN = 1e-13  # above the rounding of a sum of positive doubles


def free_power(problem: Problem) -> float:
    """Return ``sum gamma_l / ||h_l||^2``, the power that would do without interference."""
    assert problem.sinr_target_db is not None
    direct = problem.channels[problem.serving, np.arange(len(problem.serving))]
    gains = (np.abs(direct) ** 2).sum(axis=1) / problem.noise_power
    return float((10 ** (problem.sinr_target_db / 10) / gains).sum())


def optimum_is_below(problem: Problem, power: float) -> bool | None:
    """Decide by balancing the uplink under this sum power. None if it is too close to call.

    Uplink powers of that sum which pass every target show that less is enough, and those which
    miss every target under the best filters show that it is not. The filters and their gains are
    found in multiple precision; what follows only adds and multiplies positive numbers.
    """
    assert problem.sinr_target_db is not None
    targets = 10 ** (problem.sinr_target_db / 10)
    prices = np.full(len(targets), power / len(targets))
    for _ in range(_STEPS):
        coupling = targets[:, None] * _coupling(problem, prices, power)
        needed = coupling @ prices / prices  # gamma_l / S_l
        if needed.max() < 1 - _MARGIN or needed.min() > 1 + _MARGIN:
            return bool(needed.max() < 1)
        prices = _perron_vector(coupling) * power
    return None


def _coupling(problem: Problem, prices: Reals, power: float) -> Reals:
    """Return (L, L) what each user adds to each MMSE filter's interference and noise, over gain."""
    users, antennas = problem.channels.shape[1:]
    coupling = np.zeros((users, users))
    with ctx.workprec(_BITS):
        weights = acb_mat(users, users)
        for user in range(users):
            weights[user, user] = arb(prices[user]) / problem.noise_power[user]
        for station in np.unique(problem.serving):
            own = problem.serving == station
            heard = problem.channels[station] * (problem.interferes[station] | own)[:, None]
            columns = acb_mat(heard.T.tolist())
            rows = columns.transpose().conjugate()
            covariance = columns * weights * rows + acb_mat(np.eye(antennas).tolist())
            filters = covariance.solve(acb_mat(heard[own].T.tolist()), algorithm="approx")
            gains = _squares(rows * filters) / problem.noise_power[:, None]
            signal = gains[own].diagonal().copy()
            gains[own, np.arange(own.sum())] = 0
            coupling[own] = ((gains + _squares(filters).sum(axis=0) / power) / signal).T
    return coupling


def _squares(matrix: acb_mat) -> Reals:
    return np.abs(np.array([[complex(x) for x in row] for row in matrix.tolist()])) ** 2


def _perron_vector(matrix: Reals) -> Reals:
    """Square a positive matrix again and again, which keeps the digits of its small entries."""
    matrix = matrix + np.eye(len(matrix))  # or two users with little noise would swap for ever
    for _ in range(_SQUARINGS):
        matrix = matrix / matrix.max()
        matrix = matrix @ matrix
    return matrix.sum(axis=1) / matrix.sum()
