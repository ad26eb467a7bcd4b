"""Channel errors and probes: the worst SINRs, and the lemma in its matrix form."""

import numpy as np
from flint import acb_mat, arb, ctx
from scipy.optimize import brentq, minimize_scalar

from ...model.arrays import Complexes, Reals

_BITS = 256


def least_form(amplitudes: Complexes, radius: float, beams: Complexes, signs: Reals) -> float:
    """Return the least ``sum_k signs_k |(h + e)^H m_k|^2`` over ``||e|| <= radius``.

    ``amplitudes`` (K,) are those of h, and ``beams`` are (K, T). It is the maximum of the concave
    dual function, so that a search which stops short errs on the safe side.
    """
    nominal = float(signs @ abs(amplitudes) ** 2)
    moves = radius * np.linalg.svd(beams.T, full_matrices=False)[0].conj().T @ beams.T
    curvatures, axes = np.linalg.eigh((moves * signs) @ moves.conj().T)
    pulls = abs(axes.conj().T @ moves @ (signs * amplitudes.conj())) ** 2
    floor, reach = max(-curvatures[0], 0.0), float(np.sqrt(pulls.sum()))
    if not reach > 0:
        return nominal - floor

    def loss(log_share: float) -> float:
        extra = reach * np.exp(log_share)
        return float((pulls / (curvatures + floor + extra)).sum() + extra)

    # It falls and then rises. Where it is flat to the last bit, a grid finds the dip.
    best = min(np.arange(-60.0, 1.0, 2.0).tolist(), key=loss)
    found = minimize_scalar(loss, bounds=(best - 2, best + 2), options={"xatol": 1e-9})
    return nominal - floor - float(found.fun)


def worst_sinr(
    amplitudes: Complexes, radius: float, beams: Complexes, user: int, rest: float
) -> float:
    """Return the least SINR of a station's ``user`` over its ball, under a noise of ``rest``."""
    own = np.arange(len(beams)) == user
    signal = max(abs(amplitudes[user]) - radius * np.linalg.norm(beams[user]), 0.0) ** 2
    most = signal / rest
    least = signal / (rest - least_form(amplitudes, radius, beams, -1.0 * ~own))

    def margin(sinr: float) -> float:
        return least_form(amplitudes, radius, beams, np.where(own, 1 / sinr, -1.0)) - rest

    if not least < most or margin(least) <= 0:
        return float(least)
    return float(
        most if margin(most) >= 0 else brentq(margin, least, most, xtol=1e-300, rtol=1e-11)
    )


def within_radius(errors: Complexes, radius: float) -> bool:
    """Whether the squared entries of some vectors sum to the squared radius at most, exactly."""
    with ctx.workprec(4400):
        squares = (arb(x) * x for x in errors.ravel().view(float).tolist() if x)
        return bool(sum(squares, arb(0)) <= arb(radius) * radius)


def covariance(channel: Complexes, errors: Complexes | None) -> acb_mat:
    """Return ``(h + x)(h + x)^H + Y``, from x and the vectors of Y (J, T)."""
    with ctx.workprec(_BITS):
        vectors = acb_mat([channel.tolist()])
        if errors is not None:
            vectors = acb_mat(
                [
                    *(vectors + acb_mat(errors[:1].tolist())).tolist(),
                    *errors[1:][errors[1:].any(axis=1)].tolist(),
                ]
            )
        return vectors.transpose() * vectors.conjugate()


def is_positive(terms: list[tuple[arb, acb_mat]], costs: Reals) -> bool:
    """Prove that the diagonal ``costs`` plus a weighted sum of matrices is positive definite.

    In the axes that floating point finds for it, it must be diagonally dominant.
    """
    with ctx.workprec(_BITS):
        matrix = acb_mat(np.diag(costs).tolist())
        for weight, term in terms:
            matrix += term * weight
        for _ in range(3):
            rough = np.array([complex(x) for x in matrix.entries()]).reshape(len(costs), -1)
            if not np.isfinite(rough).all():
                return False
            sizes = np.sqrt(abs(rough.diagonal()))
            sizes[sizes == 0] = 1.0
            values, axes = np.linalg.eigh(rough / np.outer(sizes, sizes))
            turn = acb_mat(
                (axes / np.sqrt(np.maximum(abs(values), 1e-15)) / sizes[:, None]).tolist()
            )
            matrix = turn.transpose().conjugate() * matrix * turn
            rows = matrix.tolist()
            if all(2 * row[i].real > sum(map(abs, row)) for i, row in enumerate(rows)):
                return True
    return False
