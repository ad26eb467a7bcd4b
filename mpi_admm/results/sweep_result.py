"""A sweep in memory: its file's datasets and attributes, by name."""

from dataclasses import dataclass, field
from typing import Any

from ..model.arrays import Array, Complexes, Flags, Indices, Reals


@dataclass(frozen=True, eq=False, repr=False)
class SweepResult:
    """The same R draws, solved at each of P points. SINRs are linear.

    Attributes
    ----------
    axis
        What the points are: ``sinr_db``, ``snr_db`` or ``max_power``.
    points
        (P,); NaN where the users' targets or the stations' budgets differ.
    status
        (P, R) str: ``optimal``, ``feasible``, ``infeasible`` or ``unsolved``; and
        ``pending`` for the draws that an unfinished run did not reach.
    objective, bound, worst_sinr, worst_sinr_all_links
        (P, R), as in a `Solution`; NaN where there is none.
    rounds, scalars_algorithm, scalars_proof, exchanges, root_solves
        (P, R) counts; -1 where an earlier release saved none.
    bits_algorithm
        (P, R) the bits of the algorithm's own scalars. Each of a proof has 64.
    capped
        (P, R) marks the draws that ``alpha_max`` held down.
    unproved
        (P, R) marks the draws that are infeasible only by the word of format version 1.
    trace
        ``objective``, ``feasible`` and ``bound``, each (P, R, rounds); empty unless it was kept.
    beamformers, combiners, bound_for_combiners, worst_errors, and each kind of prices
        As in a `Solution`, each led by (P, R); None unless beamformers were kept.
    rates
        (P, R, L) in bit/s/Hz; None unless they were kept.
    stationarity, objective_all_links
        (P, R), as in a `Solution`; None for P1 and P2.
    clusters
        (P, R, L, C) the station of each part of ``beamformers``, or -1; None without either.
    serving
        (P, R, L) each user's station, if beamformers were kept and that differs by draw.
    users_left_out
        (P, R) how many blocked users were skipped; None without ``skip_blocked``.
    over_budget
        (P, R) marks the draws in which P1 exceeds a ``max_power`` that it was not asked to obey;
        None if there are none.
    options
        The resolved options, under the names of `run_sweep`'s keywords.
    solver, effort
        The solver that really ran in the last run, and what that run cost.
    power_unit
        ``W``, or nothing if the powers came without a unit.
    notes
        What `run_sweep` warned of. A file keeps none.
    stopped
        Why some draws are ``pending``; None if the sweep is finished.
    """

    axis: str
    points: Reals
    status: Array
    objective: Reals
    bound: Reals
    worst_sinr: Reals
    worst_sinr_all_links: Reals
    rounds: Indices
    scalars_algorithm: Indices
    scalars_proof: Indices
    exchanges: Indices
    root_solves: Indices
    capped: Flags
    unproved: Flags
    trace: dict[str, Reals]
    options: dict[str, Any]
    solver: str | None
    effort: dict[str, float]
    power_unit: str
    beamformers: Complexes | None = None
    prices: Reals | None = None
    power_prices: Reals | None = None
    notes: tuple[str, ...] = ()
    stopped: str | None = None
    antenna_prices: Reals | None = None
    clusters: Indices | None = None
    over_budget: Flags | None = None
    total_power_price: Reals | None = None
    rates: Reals | None = None
    stationarity: Reals | None = None
    objective_all_links: Reals | None = None
    serving: Indices | None = None
    users_left_out: Indices | None = None
    bits_algorithm: Any = None  # Indices
    probe_prices: Reals | None = None
    worst_errors: Complexes | None = None
    combiners: Complexes | None = None
    bound_for_combiners: Reals | None = None
    _about: dict[str, Any] = field(default_factory=dict)  # the file's other attributes

    def __repr__(self) -> str:
        points = ", ".join(f"{point:g}" for point in self.points)
        state = f"; stopped by {self.stopped}" if self.stopped else ""
        return f"SweepResult({self.status.shape[1]:,} draws at {self.axis} {points}{state})"
