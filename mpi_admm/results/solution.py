"""One problem, solved on any number of ranks and gathered into a ``Solution``."""

from collections.abc import Callable
from dataclasses import dataclass
from time import perf_counter

import numpy as np
from threadpoolctl import threadpool_limits

from ..engine.batch import open_subnetwork, prepare, solve_batch, useful_ranks
from ..engine.effort import Effort
from ..engine.ignored import loss_in_words
from ..engine.outcomes import Outcomes
from ..engine.settings import Settings
from ..model.arrays import Array, Complexes, Reals
from ..model.network import Network
from ..model.topology import Block
from ..parallel.communicator import Communicator

CAPPED = "gamma has reached alpha_max, which caps the answer. Raise `alpha_max`."
_CHEAP_PAIRS = 150_000  # (station, user) pairs that a solve will draw to count the ignored links
_SAMPLE = 16  # the users for whom it counts them on a larger network


@dataclass(frozen=True, eq=False)
class Solution:
    """The answer to P1 or P2, in the problem's own units.

    Attributes
    ----------
    status
        ``optimal``, ``feasible``, ``infeasible`` or ``unsolved``.
    objective
        The sum power, or the least SINR (linear, over its priority). None without an answer.
    bound
        A proved lower bound for P1 or upper bound for P2, if there is one.
    rounds
        The rounds that were run.
    solver
        The local solver that really ran.
    beamformers, sinr, power
        (L, T) complex, (L,) and (N,); NaN without an answer.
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
    prices, power_prices
        The certificate of ``bound``: lambda (L,), and for P2 nu (N,). None without a bound.
    all_links_users
        How many users ``worst_sinr_all_links`` is the least of: L, fewer for a sample, or 0.
    """

    status: str
    objective: float | None
    bound: float | None
    rounds: int
    solver: str
    beamformers: Complexes
    sinr: Reals
    power: Reals
    worst_sinr: float | None
    worst_sinr_all_links: float | None
    conflict: tuple[int, ...]
    trace: dict[str, Reals]
    scalars: dict[str, int]
    effort: dict[str, float]
    notes: tuple[str, ...]
    prices: Reals | None = None
    power_prices: Reals | None = None
    all_links_users: int = 0


def solve(
    network: Network,
    settings: Settings,
    communicator: Communicator,
    realization: int = 0,
    say: Callable[[str], None] = lambda note: None,
    mend: str = "An interference radius of inf puts every link in the model.",
) -> Solution:
    """Solve one realization, and give every rank the solution.

    Notes also go to ``say``. The note on what the ignored links cost ends in ``mend``.
    """
    notes = prepare(network, settings, communicator)
    working = min(communicator.size, useful_ranks(network, settings))
    if working < communicator.size:
        notes.append(
            f"Only {working} of the {communicator.size} ranks have work; the others are idle."
        )
    for note in notes:
        say(note)
    measured = settings.all_links_users(network, _CHEAP_PAIRS, _SAMPLE)

    part = None
    with (
        threadpool_limits(1),
        communicator.split(0 if communicator.rank < working else None) as workers,
    ):
        if workers is not None:
            started, draws = perf_counter(), range(realization, realization + 1)
            with open_subnetwork(network, settings, workers) as subnetwork:
                outcomes = solve_batch(
                    subnetwork, network, draws, traced=True, all_links_users=measured
                )
            part = (
                subnetwork.backhaul.block,
                outcomes,
                Effort.of(subnetwork, perf_counter() - started),
            )
    parts = [part for part in communicator.collect(part) if part is not None]

    def conclude() -> Solution:
        first, goal = parts[0][1], "target" if settings.problem == "power" else "priority"
        worst = first.worst_sinr[0], first.worst_sinr_all_links[0]
        loss = loss_in_words(worst, tuple(first.levels[0]), goal, measured, network.topology.users)
        return _assemble(parts, [*notes, f"{loss} {mend}"] if loss else notes, measured)

    solution = communicator.on_root(conclude)
    for note in solution.notes[len(notes) :]:
        say(note)
    return solution


def _assemble(
    parts: list[tuple[Block, Outcomes, Effort]], notes: list[str], measured: int
) -> Solution:
    first, effort = parts[0][1], sum((part[2] for part in parts), Effort())

    def whole(name: str, index: str = "users") -> Array:
        order = np.argsort(np.concatenate([getattr(part[0], index) for part in parts]))
        return np.concatenate([getattr(part[1], name)[0] for part in parts])[order]

    def number(values: Reals) -> float | None:
        return float(values[0]) if np.isfinite(values[0]) else None

    def certificate(values: Reals) -> Reals | None:
        return values if np.isfinite(values).all() else None

    return Solution(
        status=str(first.status[0]),
        objective=number(first.objective),
        bound=number(first.bound),
        rounds=int(first.rounds[0]),
        solver=effort.solver,
        beamformers=whole("beamformers"),
        sinr=whole("sinr"),
        power=whole("power", "stations"),
        worst_sinr=number(first.worst_sinr),
        worst_sinr_all_links=number(first.worst_sinr_all_links),
        conflict=tuple(np.flatnonzero(whole("conflict")).tolist()),
        trace=dict(zip(("objective", "feasible", "bound"), first.trace[0].T, strict=True)),
        scalars={
            "algorithm": int(first.counts.scalars_algorithm[0]),
            "proof": int(first.counts.scalars_proof[0]),
        },
        effort=effort.numbers(),
        notes=(*notes, *([CAPPED] if first.capped[0] else [])),
        prices=certificate(whole("prices")),
        power_prices=certificate(whole("power_prices", "stations")),
        all_links_users=measured if number(first.objective) is not None else 0,
    )
