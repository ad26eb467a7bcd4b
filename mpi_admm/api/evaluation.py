"""Measuring beamformers, wherever they came from."""

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..model import checks
from ..model.arrays import Complexes
from ..problems.problem import Problem, as_network, draws_of
from ..results.evaluation import Evaluation


def evaluate(
    problem: Problem, beamformers: ArrayLike, combiners: ArrayLike | None = None
) -> Evaluation:
    """Measure the SINRs and the powers that beamformers give on a problem's channels.

    Parameters
    ----------
    problem
        One draw, or a batch of R.
    beamformers : (L, T) or (R, L, T) complex
        Row l is sent by user l's station. Leading axes broadcast against the draws, so one set
        can be tried on a whole batch, and a sweep's (points, R, L, T) at once. NaN gives NaN.
        With clusters they are (L, C, T): a user's stations in ascending order, and then zeros.
        With ``user_antennas`` an axis of any number D of streams follows that of the users.
    combiners : (L, D, M) or (R, L, D, M) complex, optional
        By default, the MMSE combiners. A user's rate is its log determinant in either case.

    Returns
    -------
    Evaluation
        ``sinr`` and ``sinr_all_links`` (..., L), both linear, or (..., L, D); ``rates``
        (..., L); ``power`` (..., N); and ``antenna_power`` (..., N, T).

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
    clusters, rows = network.topology.clusters, network.user_antennas
    members = () if clusters is None else clusters.shape[1:]
    has_streams = rows and beams.ndim > 2 + len(members)
    one = network.beam_shape(beams.shape[-2 - len(members)] if has_streams else 1)
    wanted = (len(draws), *one) if batched else one
    leading, last = beams.shape[: -len(one)], beams.shape[-len(one) :]
    if last != one or (batched and leading[-1:] not in ((), (1,), wanted[:1])):
        turned = " Its last two axes may be swapped." * (last != one == (*last[:-2], *last[:-3:-1]))
        inner = "streams, " * bool(rows) + "stations of a cluster, " * len(members)
        axes = f"({'draws, ' * batched}users, {inner}antennas)"
        raise InputError(f"beamformers has shape {beams.shape}. Give {axes}, {wanted}.{turned}")
    if np.isinf(beams).any():
        raise InputError("beamformers has an infinite value. Give numbers, or NaN for no answer.")
    leading = np.broadcast_shapes(leading, wanted[: -len(one)])
    beams = np.broadcast_to(beams, (*leading, *one))
    beams = beams.reshape(*leading, one[0], -1, *members or (1,), one[-1])
    if combiners is not None:
        combiners = _checked_combiners(combiners, (*beams.shape[:-2], network.rows))
    if (
        clusters is not None
        and not network.redrawn
        and (abs(beams * (clusters < 0)[:, None, :, None]) > 0).any()
    ):
        raise InputError(
            "beamformers is not 0 beyond the stations of a user's cluster. Put a user's stations "
            "first, in ascending order."
        )
    return Evaluation(network, draws, beams, combiners)


def _checked_combiners(value: ArrayLike, shape: tuple[int, ...]) -> Complexes:
    combiners = checks.numeric("combiners", value, "iufc").astype(complex)
    leading = zip(combiners.shape[-4::-1], shape[-4::-1], strict=False)
    fits = combiners.ndim <= len(shape) and all(given in (1, full) for given, full in leading)
    if combiners.shape[-3:] != shape[-3:] or not fits:
        raise InputError(
            f"combiners has shape {combiners.shape}. Give (users, streams, user antennas) after "
            f"the beamformers' leading axes, {shape}."
        )
    return np.broadcast_to(combiners, shape)
