"""What a solve returns."""

import math
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..errors import InputError
from ..formulations import LIMITS
from ..model.arrays import Complexes, Flags, Reals, rates_of
from .message import message

CAPPED = "gamma has reached alpha_max, which caps the answer. Raise `alpha_max`."
BY_DRAW = "layouts"  # a batch's `Layouts`, where its draws differ in more than their channels
NUMBERS = ("objective", "bound", "worst_sinr", "worst_sinr_all_links")
OF_RATES = ("objective_all_links", "stationarity")  # numbers that only objectives of rates have
_ARRAYS = ("status", "rounds", "beamformers", "sinr", "power", "conflict", *NUMBERS)
TRACES = ("objective", "feasible", "bound")
CERTIFICATE = ("prices", *(limit.prices for limit in LIMITS))  # none is in format version 1


@dataclass(frozen=True, eq=False)
class Solution:
    """An answer, in the problem's own units.

    For a batch of R draws, whatever belongs to a draw has a leading axis of R, with NaN in place of
    None, and ``conflict`` is an (R, L) mask. ``solution[17]`` is one draw's solution.

    Attributes
    ----------
    status
        ``optimal``, ``feasible``, ``infeasible`` or ``unsolved``.
    objective
        The sum power, the least SINR over its priority (linear), the sum rate in bit/s/Hz, or the
        efficiency; weighted if there are weights. None without an answer.
    bound
        A proved bound on the optimum, if there is one: from below for P1, and else from above. If
        floors are infeasible, it bounds the least SINR over its floor, and is under 1.
    rounds
        The rounds that were run.
    solver
        The local solver that really ran.
    beamformers, sinr, power
        (L, T) complex, or (L, C, T) with clusters; (L,) and (N,); NaN without an answer.
    worst_sinr, worst_sinr_all_links
        The least SINR in the model, and with the ignored links counted for ``all_links_users``.
    conflict
        For an infeasible problem, users whose targets cannot all be met.
    trace
        A value a round: ``objective`` of the iterate, best ``feasible`` so far, and ``bound``.
    scalars
        Real numbers sent between stations: by the ``algorithm`` itself, and for the ``proof``.
    effort
        Counts of solves, fallbacks and messages, and seconds summed over the ranks.
    notes
        Whatever the user should know about the run.
    prices, power_prices, antenna_prices, total_power_price
        The certificate of ``bound``: lambda (L,), and for the limits that count nu (N,), alpha
        (N, T) and the number tau. None without a bound.
    all_links_users
        How many users ``worst_sinr_all_links`` is the least of: L, fewer for a sample, or 0.
    stationarity, objective_all_links
        For an objective of the rates: the relative residual of the first-order conditions, and the
        objective with the ignored links counted, if they were for every user.
    tree
        The certificate of ``algorithm="global"``, as arrays by name.
    left_out
        With ``skip_blocked``, (L,) marks the users without a channel. Their beams and SINRs are 0,
        and they count in neither the objective nor ``worst_sinr``.
    """

    status: Any  # str
    objective: Any  # float | None
    bound: Any  # float | None
    rounds: Any  # int
    solver: str
    beamformers: Complexes
    sinr: Reals
    power: Reals
    worst_sinr: Any  # float | None
    worst_sinr_all_links: Any  # float | None
    conflict: Any  # tuple[int, ...]
    trace: dict[str, Reals]
    scalars: dict[str, Any]
    effort: dict[str, float]
    notes: tuple[str, ...]
    prices: Reals | None = None
    power_prices: Reals | None = None
    all_links_users: int = 0
    antenna_prices: Reals | None = None
    total_power_price: Any = None  # float | None
    stationarity: Any = None  # float | None
    objective_all_links: Any = None  # float | None
    tree: Any = None  # dict[str, Array] | None
    left_out: Flags | None = None
    _about: dict[str, Any] = field(default_factory=dict, repr=False)  # the network, for a plot

    @property
    def rates(self) -> Reals:
        """(L,) each user's ``log2(1 + SINR)``, in bit/s/Hz."""
        return rates_of(self.sinr)

    @property
    def message(self) -> Any:
        """The verdict in words: what was proved, and which limits bind. A batch has a list."""
        if isinstance(self.status, str):
            return message(self._about | vars(self))
        return [self[draw].message for draw in range(len(self))]

    def __bool__(self) -> bool:
        return True

    def __len__(self) -> int:
        if isinstance(self.status, str):
            raise TypeError("This is the solution of one draw, and has no length.")
        return len(self.status)

    def __getitem__(self, draws: Any) -> "Solution":
        """Return one draw's solution, or for a slice, a list or a mask a smaller batch."""
        if isinstance(self.status, str):
            raise InputError("This is the solution of one draw. Use it without an index.")
        picked = {name: getattr(self, name)[draws] for name in _ARRAYS}
        for name in (*CERTIFICATE, *OF_RATES, "tree", "left_out"):
            picked[name] = None if (values := getattr(self, name)) is None else values[draws]
        trace = {name: values[draws] for name, values in self.trace.items()}
        scalars = {name: values[draws] for name, values in self.scalars.items()}
        if BY_DRAW in self._about:
            about, layouts = self._about.copy(), self._about[BY_DRAW][draws]
            del about[BY_DRAW]
            picked["_about"] = about | (
                {BY_DRAW: layouts} if np.ndim(picked["rounds"]) else layouts
            )
        if np.ndim(picked["rounds"]):
            return replace(self, **picked, trace=trace, scalars=scalars)
        for name in (*NUMBERS, *OF_RATES):
            known = picked[name] is not None and not math.isnan(picked[name])
            picked[name] = float(picked[name]) if known else None
        if picked["bound"] is None or picked["tree"] is not None:
            picked |= dict.fromkeys(CERTIFICATE)
        picked["status"], picked["rounds"] = str(picked["status"]), int(picked["rounds"])
        picked["conflict"] = tuple(picked["conflict"].nonzero()[0].tolist())
        return replace(
            self,
            **picked,
            trace={name: values[: picked["rounds"]] for name, values in trace.items()},
            scalars={name: int(count) for name, count in scalars.items()},
            all_links_users=0 if picked["objective"] is None else self.all_links_users,
        )
