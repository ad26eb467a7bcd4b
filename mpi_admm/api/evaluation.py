"""Measuring beamformers, wherever they came from."""

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..model import checks
from ..problems.problem import Problem, as_network, draws_of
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
        With clusters they are (L, C, T): a user's stations in ascending order, and then zeros.

    Returns
    -------
    Evaluation
        ``sinr`` and ``sinr_all_links`` (..., L), both linear, ``rates`` (..., L), ``power``
        (..., N), and ``antenna_power`` (..., N, T).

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
    clusters = network.topology.clusters
    members = () if clusters is None else clusters.shape[1:]
    one = network.topology.users, *members, network.channels.antennas
    wanted = (len(draws), *one) if batched else one
    leading, last = beams.shape[: -len(one)], beams.shape[-len(one) :]
    if last != one or (batched and leading[-1:] not in ((), (1,), wanted[:1])):
        turned = " Its last two axes may be swapped." * (last != one == (*last[:-2], *last[:-3:-1]))
        axes = f"({'draws, ' * batched}users, {'stations of a cluster, ' * len(members)}antennas)"
        raise InputError(f"beamformers has shape {beams.shape}. Give {axes}, {wanted}.{turned}")
    if np.isinf(beams).any():
        raise InputError("beamformers has an infinite value. Give numbers, or NaN for no answer.")
    if (
        clusters is not None
        and not network.redrawn
        and (abs(beams[..., clusters < 0, :]) > 0).any()
    ):
        raise InputError(
            "beamformers is not 0 beyond the stations of a user's cluster. Put a user's stations "
            "first, in ascending order."
        )
    beams = np.broadcast_to(beams, np.broadcast_shapes(beams.shape, wanted))
    return Evaluation(network, draws, beams if members else beams[..., None, :])
