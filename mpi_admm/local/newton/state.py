"""The data, the unknowns and the scratch space of the cell that is being solved."""

from typing import NamedTuple

import numpy as np

from ...model.arrays import Complexes, Flags, Indices, Reals
from ..mmse import Shape

FEW_LINKS = 24  # up to this many moving links, forming the Jacobian is the faster way
_LONGEST_BASIS = 48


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


class Direct(NamedTuple):
    """Newton's system for m moving links, in full."""

    hessian: Reals  # (K + m, K + m) d y^2 / d w at fixed p
    product: Reals  # (K + m, m + 1) the Hessian times the pulls
    jacobian: Reals  # (m, m + 1) d residual / d mu, then the residual
    system: Reals  # (m, m + 1)
    free: Indices  # (m,) the links that the step has not driven onto a bound


class Krylov(NamedTuple):
    """Scratch space for Newton's step from products with the Jacobian alone."""

    scale: Reals  # (J,) the reciprocal of the Jacobian's diagonal; 0 for a link on its bound
    basis: Reals  # (steps, J) the residual, then orthonormal images
    steps: Reals  # (steps, J)
    change: Reals  # (n,) in w
    effect: Reals  # (n,) in the interference
    turn: Complexes  # (r,) of one beam, whitened


class Links(NamedTuple):
    """The cell's J outgoing links.

    A link is *capped* if its cost is least at some c >= 0: its multiplier mu is 0 while the
    interference y stays under c. It is *priced* if its cost rises from y = 0: mu is infinite,
    and the link nulled, when the price is high enough.
    """

    quadratic: Reals  # (J,) infinite where the copy is pinned
    cap: Reals  # (J,) c
    price: Reals  # (J,) half the slope of the cost at 0, or 0 for a capped link
    floor: Reals  # (J,) a y this small, times the tolerance, counts as nulled
    amplitude: Reals  # (J,) y
    residual: Reals  # (J,)
    moving: Indices  # (J,) the links that are not at rest on a bound; the rest follow this order
    nulling: Flags  # (J,) the price is near to nulling the link, or has done so
    ceiling: Reals  # (J,) the mu - quadratic that would do it
    leverage: Reals  # (J,) B_kk
    slope: Reals  # (J,) d residual / d y^2
    own: Reals  # (J,) d residual / d mu at a fixed y
    limit: Reals  # (J,) the step that would put mu on its bound
    step: Reals  # (J,) the change in mu
    pull: Reals  # (J + 1, K) d lambda / d mu, then the error of lambda
    direct: Direct
    krylov: Krylov

    @classmethod
    def allocate(cls, shape: Shape) -> "Links":
        """Make room for the largest cell of a block."""
        served, heard, size = shape.largest()
        count = int(np.diff(shape.out_start).max())
        few, many = min(count, FEW_LINKS), count * (count > FEW_LINKS)
        direct = Direct(
            hessian=np.zeros((served + few, served + few)),
            product=np.zeros((served + few, few + 1)),
            jacobian=np.zeros((few, few + 1)),
            system=np.zeros((few, few + 1)),
            free=np.zeros(few, np.int64),
        )
        krylov = Krylov(
            scale=np.zeros(many),
            basis=np.zeros((_LONGEST_BASIS, many)),
            steps=np.zeros((_LONGEST_BASIS, many)),
            change=np.zeros(heard),
            effect=np.zeros(heard),
            turn=np.zeros(size, complex),
        )
        arrays = {name: np.zeros(count) for name in cls._fields}
        arrays |= {"moving": np.zeros(count, np.int64), "pull": np.zeros((count + 1, served))}
        parts = {"nulling": np.zeros(count, bool), "direct": direct, "krylov": krylov}
        return cls._make((arrays | parts).values())
