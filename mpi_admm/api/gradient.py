"""The derivative of the optimum by the channels."""

import warnings

import numpy as np

from ..algorithms import METHODS
from ..errors import InputError
from ..model.arrays import Complexes
from ..problems.problem import Problem
from ..results.gradient import channel_gradient
from ..results.pairing import paired
from ..results.solution import Solution
from ..words import counted

_ROUGH = 0.02  # a stationarity


def gradient(problem: Problem, solution: Solution) -> Complexes:
    """Return the derivative of the optimal objective by the channels, without another solve.

    It is as exact as the solution: solve with a small ``tolerance`` for more digits. For the rates,
    and for users with several antennas, it is that of the local optimum that was found.

    Parameters
    ----------
    problem
        One draw or a batch, as it was solved. Arrays that the solve had as keywords are remembered.
    solution
        Of any objective, by an algorithm that optimises the beams' directions.

    Returns
    -------
    complex array like ``problem.channels``
        A small change d of the channels moves the objective by ``np.vdot(gradient, d).real``, as in
        PyTorch. It is 0 on links beyond the model, and NaN in a draw without an answer or a bound.

    Raises
    ------
    InputError
        If the solution is of another problem's shape, or its algorithm gives no prices.
    """
    pair = paired(problem, solution)
    network, name = pair.network, solution._about["options"]["algorithm"]
    stations, users, antennas = network.sizes
    found = solution.power.shape[-1], solution.beamformers.shape[pair.batched]
    if (*found, solution.beamformers.shape[-1]) != network.sizes or (
        solution.combiners is None
    ) != (network.user_antennas is None):
        raise InputError("The solution has another shape than the problem. Give the one it solves.")
    shape = (len(pair.draws),) * pair.batched + (stations, users)
    shape += (network.rows,) * bool(network.user_antennas) + (antennas,)
    if not all(method.optimises for method in METHODS if method.name == name):
        raise InputError(
            f'`algorithm="{name}"` fixes the beams\' directions, so its objective is no optimum to '
            "take the gradient of. Solve with the default algorithm."
        )
    if solution.objective is None:
        return np.full(shape, np.nan, complex)
    priced = solution.prices is not None and np.isfinite(solution.prices).any()
    if not (priced or pair.objective.of_rates) and np.isfinite(solution.objective).any():
        raise InputError(
            f'This run of `algorithm="{name}"` has no prices, from which the gradient follows. '
            "Solve with the default algorithm."
        )
    if rough := np.count_nonzero(np.asarray(solution.stationarity, float) > _ROUGH):
        warnings.warn(
            f"The gradient is rough in {counted(int(rough), 'draw')}, where `stationarity` is "
            f"above {_ROUGH:g}. Solve with more `rounds` or a smaller `tolerance`.",
            stacklevel=2,
        )
    return channel_gradient(pair, solution).reshape(shape)
