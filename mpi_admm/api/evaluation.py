"""Measuring beamformers, wherever they came from."""

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..model import checks
from ..model.problem import Problem, as_network, draws_of
from ..results.evaluation import Evaluation


def evaluate(problem: Problem, beamformers: ArrayLike) -> Evaluation:
    """Measure the SINRs and the powers that beamformers give on a problem's channels.

    Parameters
    ----------
    problem
        One draw, or a batch of R.
    beamformers : (L, T) or (R, L, T) complex
        Row l is sent by user l's station. Leading axes broadcast against the draws, so one set
        can be tried on a whole batch, and a sweep's (points, R, L, T) at once. NaN gives NaN.

    Returns
    -------
    Evaluation
        ``sinr`` and ``sinr_all_links`` (..., L), both linear, and ``power`` (..., N).

    Raises
    ------
    InputError
        If the beamformers do not fit the problem.
    """
    network, (draws, batched) = as_network(problem, {}), draws_of(problem)
    if beamformers is None or hasattr(beamformers, "beamformers"):
        raise InputError(
            f"beamformers is a {type(beamformers).__name__}. Give an array, such as a result's "
            ".beamformers; a sweep has them with `keep_beamformers=True`."
        )
    beams = checks.numeric("beamformers", beamformers, "iufc").astype(complex)
    one = network.topology.users, network.channels.antennas
    wanted = (len(draws), *one) if batched else one
    if beams.shape[-2:] != one or (batched and beams.shape[-3:-2] not in ((), (1,), wanted[:1])):
        turned = " Its last two axes may be swapped." * (beams.shape[-2:] == one[::-1] != one)
        axes = "(draws, users, antennas)" if batched else "(users, antennas)"
        raise InputError(f"beamformers has shape {beams.shape}. Give {axes}, {wanted}.{turned}")
    if np.isinf(beams).any():
        raise InputError("beamformers has an infinite value. Give numbers, or NaN for no answer.")
    shape = np.broadcast_shapes(beams.shape, wanted)
    return Evaluation(network, draws, np.broadcast_to(beams, shape))
