"""The data, the unknowns and the scratch space of the cell that is being solved."""

from typing import NamedTuple

import numpy as np

from ...model.arrays import Indices, Reals
from ..mmse import Shape


class Users(NamedTuple):
    """The cell's own K users and their incoming links."""

    target: Reals  # (K,) gamma_l
    start: Indices  # (K + 1,) into the incoming links
    quadratic: Reals  # (I,) a link's copy x costs quadratic x^2 + linear x
    linear: Reals  # (I,)
    copy: Reals  # (I,) x
    coupling: Reals  # (K, K) factors of Z, where Z p is the signal left over for the noise
    price: Reals  # (K,) lambda_l at which the present directions are just worth their cost
    signal: Reals  # (K,) p_l, the received power
    bend: Reals  # (K,) the derivative of 1 + sum x^2 in lambda_l

    @classmethod
    def allocate(cls, shape: Shape) -> "Users":
        """Make room for the largest cell of a block."""
        served = shape.largest()[0]
        incoming = int(np.diff(shape.in_start[shape.user_start]).max())
        quadratic, linear, copy = np.zeros((3, incoming))
        target, price, signal, bend = np.zeros((4, served))
        start, coupling = np.zeros(served + 1, np.int64), np.zeros((served, served))
        return cls(target, start, quadratic, linear, copy, coupling, price, signal, bend)


class Links(NamedTuple):
    """The cell's J outgoing links.

    A link is *capped* if its cost is least at some c >= 0: its multiplier mu is 0 while the
    interference y stays under c. It is *tolled* if its cost rises from y = 0: mu is infinite,
    and the link nulled, when the toll is high enough.
    """

    quadratic: Reals  # (J,) infinite where the copy is pinned
    cap: Reals  # (J,) c
    toll: Reals  # (J,) half the slope of the cost at 0, or 0 for a capped link
    faint: Reals  # (J,) a y this small, times the tolerance, counts as nulled
    nulling: Reals  # (J,) the mu - quadratic that would make it so
    amplitude: Reals  # (J,) y
    residual: Reals  # (J,)
    step: Reals  # (J,) the change in mu
    moving: Indices  # (J,) the links that are not at rest on a bound
    free: Indices  # (J,) those of them that the step has not driven onto one
    pull: Reals  # (J + 1, K) d lambda / d mu, then the error of lambda
    diagonal: Reals  # (n,) B_kk, over the users and the moving links as the Hessian is
    hessian: Reals  # (n, n) d y^2 / d w at fixed p
    product: Reals  # (n, J + 1) the Hessian times the pulls
    jacobian: Reals  # (J, J + 1) d residual / d mu, then the residual
    system: Reals  # (J, J + 1)

    @classmethod
    def allocate(cls, shape: Shape) -> "Links":
        """Make room for the largest cell of a block."""
        served, heard, _ = shape.largest()
        count = int(np.diff(shape.out_start).max())
        quadratic, cap, toll, faint, nulling, amplitude, residual, step = np.zeros((8, count))
        moving, free = np.zeros((2, count), np.int64)
        jacobian, system = np.zeros((2, count, count + 1))
        return cls(
            quadratic, cap, toll, faint, nulling, amplitude, residual, step, moving, free,
            np.zeros((count + 1, served)), np.zeros(heard), np.zeros((heard, heard)),
            np.zeros((heard, count + 1)), jacobian, system,
        )  # fmt: skip
