"""What a solve returns."""

import math
import os
from collections import Counter
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..model.arrays import Complexes, Flags, Reals
from ..model.receivers import user_rates
from ..words import counted
from .asked import Asked
from .message import message
from .names import ALWAYS, BY_DRAW, CERTIFICATE, FOR_COMBINERS, NUMBERS, OF_RATES, OPTIONAL
from .saving import save_solution

CAPPED = "gamma has reached alpha_max, which caps the answer. Raise `alpha_max`."


@dataclass(frozen=True, eq=False, repr=False)
class Solution:
    """An answer, in the problem's own units.

    For a batch of R draws, whatever belongs to a draw has a leading axis of R, with NaN in place of
    None, and ``conflict`` is an (R, L) mask. ``solution[17]`` is one draw's solution.

    Attributes
    ----------
    status
        ``optimal``, ``feasible``, ``infeasible`` or ``unsolved``.
    message
        The verdict in words: what was proved, and which limits bind. A batch has a list.
    rates
        (L,) each user's ``log2(1 + SINR)``, summed over its streams, in bit/s/Hz.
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
        (L, T) complex, or (L, C, T) with clusters; (L,) and (N,); NaN without an answer. The
        SINRs count the channels' errors, and under ``error_radius`` are the worst.
    worst_sinr, worst_sinr_all_links
        The least SINR in the model, and with the ignored links counted for ``all_links_users``.
    conflict
        For an infeasible problem, users whose targets cannot all be met.
    trace
        A value a round: ``objective`` of the iterate, best ``feasible`` so far, and ``bound``.
    scalars, bits
        Real numbers sent between stations, and their bits: by the ``algorithm`` itself, and for
        the ``proof``.
    effort
        Counts of ``ranks``, ``local_solves``, ``fallbacks``, ``exchanges``, ``root_solves``,
        ``messages`` and ``collectives``; and seconds of each kind of work, summed over the ranks.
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
    floor_prices
        With ``min_sinr_db``, (L,) what the objective loses as the logarithm of each floor rises.
    tree
        The certificate of ``algorithm="global"``, as arrays by name.
    left_out
        With ``skip_blocked``, (L,) marks the users without a channel. Their beams and SINRs are 0,
        and they count in neither the objective nor ``worst_sinr``.
    combiners
        With ``user_antennas``, (L, D, M): stream d of user l is ``combiners[l, d].conj() @ y``.
        ``beamformers`` then has an axis of the D streams after that of the users, and so has
        ``sinr`` if D is above 1. ``worst_sinr`` is that of one stream with a user's whole rate.
    bound_for_combiners
        For P1 and P2, the bound that the prices prove as long as the ``combiners`` are kept.
    probe_power, probe_prices
        (Q,) what each probe hears; and for P1 and P2 its price mu, which is under 0 for a floor.
    worst_errors
        The rest of the certificate under ``error_radius``, (N, n, J, T). Entry [n, j] is for the
        j-th user that hears station n: the mean x of its worst errors, and then vectors whose outer
        products sum to their covariance Y.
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
    combiners: Complexes | None = None
    bound_for_combiners: Any = None  # float | None
    probe_power: Reals | None = None
    probe_prices: Reals | None = None
    worst_errors: Complexes | None = None
    bits: dict[str, Any] = field(default_factory=dict)
    floor_prices: Reals | None = None
    _about: dict[str, Any] = field(default_factory=dict)  # the network, for a plot
    _asked: Asked | None = None  # if it was solved from a `Problem`

    @property
    def rates(self) -> Reals:
        """(L,) each user's ``log2(1 + SINR)``, summed over its streams, in bit/s/Hz."""
        return user_rates(self.sinr, self.combiners)

    @property
    def message(self) -> Any:
        """The verdict in words: what was proved, and which limits bind. A batch has a list."""
        if isinstance(self.status, str):
            return message(self._about | vars(self))
        return [self[draw].message for draw in range(len(self))]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a result file, ``.h5`` or for one draw ``.mat``, for `load_result` and `verify`.

        It holds the problem too, up to 4 million channel coefficients.
        """
        if not isinstance(path, str | os.PathLike):
            raise InputError(f"The path is a {type(path).__name__}. Give a file's name.")
        save_solution(self, Path(path))

    def __repr__(self) -> str:
        if isinstance(self.status, str):
            numbers = {"objective": self.objective, "bound": self.bound}
            parts = [self.status, *(f"{k} {x:.6g}" for k, x in numbers.items() if x is not None)]
            parts.append(counted(self.rounds, "round"))
        else:
            parts = [f"{n:,} {status}" for status, n in Counter(self.status).most_common()]
            parts.insert(0, counted(len(self), "draw"))
            if len(values := self.objective[np.isfinite(self.objective)]):
                parts.append(f"mean objective {values.mean():.6g}")
        return f"Solution({', '.join(parts)})"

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
        fields = picked(vars(self), self._about, self.all_links_users, draws)
        return replace(self, **fields, _asked=self._asked and self._asked.picked(draws))


def picked(batch: dict[str, Any], about: dict[str, Any], users: int, draws: Any) -> dict[str, Any]:
    """Return the fields of a `Solution` for one or some ``draws``, from those of a ``batch``."""
    fields = {name: batch[name][draws] for name in ALWAYS}
    fields |= {x: None if (y := batch.get(x)) is None else y[draws] for x in OPTIONAL}
    trace = {name: values[draws] for name, values in batch["trace"].items()}
    sent = {x: {name: y[draws] for name, y in batch[x].items()} for x in ("scalars", "bits")}
    several = isinstance(fields["rounds"], np.ndarray)
    if BY_DRAW in about:
        about, layouts = about.copy(), about[BY_DRAW][draws]
        del about[BY_DRAW]
        about |= {BY_DRAW: layouts} if several else layouts
    if not several:
        for name in (*NUMBERS, *OF_RATES, FOR_COMBINERS):
            value = fields[name]
            fields[name] = None if value is None or math.isnan(value) else float(value)
        unbounded = fields["bound"] is None and fields[FOR_COMBINERS] is None
        if unbounded or fields["tree"] is not None:
            fields |= dict.fromkeys(CERTIFICATE)
        fields["status"], fields["rounds"] = str(fields["status"]), int(fields["rounds"])
        fields["conflict"] = tuple(fields["conflict"].nonzero()[0].tolist())
        trace = {name: values[: fields["rounds"]] for name, values in trace.items()}
        sent = {x: {name: int(y) for name, y in counts.items()} for x, counts in sent.items()}
        users = 0 if fields["objective"] is None else users
    return fields | sent | {"trace": trace, "all_links_users": users, "_about": about}
