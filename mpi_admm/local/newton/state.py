"""The data, the unknowns and the scratch space of the cells that are being solved."""

from typing import NamedTuple

import numpy as np

from ...kernels.lanes import LaneArray, zeros
from ...model.arrays import Indices
from ..mmse import Filters
from ..shape import FEW_LINKS, Shape

_LONGEST_BASIS = 48


class Users(NamedTuple):
    """The cell's own K users, each with up to I incoming links."""

    target: LaneArray  # (K,) gamma_l
    incoming: Indices  # (K,) the most links that any lane's user has
    quadratic: LaneArray  # (K, I) a link's copy x costs quadratic x^2 + linear x
    linear: LaneArray  # (K, I)
    copy: LaneArray  # (K, I) x
    coupling: LaneArray  # (K, K) factors of Z, where Z p is the signal left over for the noise
    price: LaneArray  # (K,) lambda_l at which the present directions are just worth their cost
    signal: LaneArray  # (K,) p_l, the received power
    bend: LaneArray  # (K,) the derivative of 1 + sum x^2 in lambda_l


class Links(NamedTuple):
    """The cell's J outgoing links.

    A link is *capped* if its cost is least at some c >= 0: its multiplier mu is 0 while the
    interference y stays under c. It is *priced* if its cost rises from y = 0: mu is infinite,
    and the link nulled, when the price is high enough.
    """

    quadratic: LaneArray  # (J,) infinite where the copy is pinned
    cap: LaneArray  # (J,) c
    price: LaneArray  # (J,) half the slope of the cost at 0, or 0 for a capped link
    floor: LaneArray  # (J,) a y this small, times the tolerance, counts as nulled
    amplitude: LaneArray  # (J,) y
    residual: LaneArray  # (J,)
    moving: LaneArray  # (J,) flags: not at rest on a bound


class Step(NamedTuple):
    """Newton's system for the links."""

    nulling: LaneArray  # (J,) flags: the price is near to nulling the link, or has done so
    held: LaneArray  # (J,) flags: at rest, or driven onto a bound by this step
    ceiling: LaneArray  # (J,) the mu - quadratic that would null the link
    leverage: LaneArray  # (J,) B_kk
    slope: LaneArray  # (J,) d residual / d y^2
    own: LaneArray  # (J,) d residual / d mu at a fixed y
    limit: LaneArray  # (J,) the change that would put mu on its bound
    change: LaneArray  # (J,) in mu
    pull: LaneArray  # (J + 1, K) d lambda / d mu, then the error of lambda


class Direct(NamedTuple):
    """The system in full, for few links."""

    hessian: LaneArray  # (n, n) d y^2 / d w at fixed p
    product: LaneArray  # (n, J + 1) the Hessian times the pulls
    jacobian: LaneArray  # (J, J + 1) d residual / d mu, then the residual
    system: LaneArray  # (J, J)
    solution: LaneArray  # (J,)


class Krylov(NamedTuple):
    """Scratch space for the step from products with the Jacobian alone, for many links."""

    scale: LaneArray  # (J,) the reciprocal of the Jacobian's diagonal
    basis: LaneArray  # (steps, J) the residual, then orthonormal images
    steps: LaneArray  # (steps, J)
    change: LaneArray  # (n,) in w
    effect: LaneArray  # (n,) in the interference
    turn: LaneArray  # (r,) of one beam, whitened

    @classmethod
    def allocate(cls, shape: Shape) -> "Krylov | None":
        """Make room for the largest cell. None, if no cell needs it, spares compiling its code."""
        (_, heard, size), count = shape.largest(), int(np.diff(shape.out_start).max())
        if count <= FEW_LINKS:
            return None
        sizes = (count,), (_LONGEST_BASIS, count), (_LONGEST_BASIS, count), (heard,), (heard,)
        return cls._make([*(zeros(True, *n) for n in sizes), zeros(True, size, kind="complex")])


class State(NamedTuple):
    """All of the above."""

    filters: Filters
    users: Users
    links: Links
    step: Step
    direct: Direct

    @classmethod
    def allocate(cls, shape: Shape) -> "State":
        """Make room for the largest cell of a block."""
        served, count = shape.largest()[0], int(np.diff(shape.out_start).max())
        incoming, few = int(np.diff(shape.in_start).max(initial=0)), min(count, FEW_LINKS)

        def reals(arrays: int, *size: int) -> list[LaneArray]:
            return [zeros(True, *size) for _ in range(arrays)]

        moving, nulling, held = (zeros(True, count, kind="flag") for _ in range(3))
        users = [*reals(1, served), np.zeros(served, np.int64), *reals(3, served, incoming)]
        heard = served + few
        sizes = (heard, heard), (heard, few + 1), (few, few + 1), (few, few), (few,)
        return cls(
            Filters.allocate(shape, True),
            Users._make([*users, *reals(1, served, served), *reals(3, served)]),
            Links._make([*reals(6, count), moving]),
            Step._make([nulling, held, *reals(6, count), *reals(1, count + 1, served)]),
            Direct._make(zeros(True, *size) for size in sizes),
        )
