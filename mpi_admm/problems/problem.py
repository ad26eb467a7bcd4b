"""A problem as the library takes it: one draw, or a batch of them."""

import operator
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError
from ..formulations import ARRAYS
from ..model import checks
from ..model.arrays import Complexes, Flags, Indices, Reals
from ..model.network import Network, Sizes
from .association import ASSOCIATE, CLUSTER_SIZE, SKIP_BLOCKED, Choice, strongest_note
from .checking import SPECS, checked_arrays, checked_rows, column_notes, folded
from .networks import dense_network, lazy_network, needs_channels, same
from .noise import NO_NOISE, Units, weak_channel_notes, weakness_db
from .origin import Origin

_DENSE = {"channels", "serving", "interferes", "clusters"}
_GOALS = ("sinr_target_db", "max_power", "priorities")  # the arrays of the paper's problems
_PRIVATE = ("_assumed_serving", "_assumed_notes", "_notes", "_origin", "_skips", "_weak", "_units")
_UNIT_NOISE = float("1")  # an object of its own, which a 1 that is given is not


class Problem:
    """N stations with T antennas each, and L users, in one draw or in a batch of R.

    The parameters become attributes: plain arrays, which may be assigned or changed in place
    between solves. A batch has a ``len``; ``problem[17]`` is a copy of one draw's problem, and a
    slice, a list of draws or a mask gives a smaller batch.

    Any array may be a PyTorch tensor. In a batch, every array may have a first axis of R draws. One
    value a draw is (R, 1).

    Parameters
    ----------
    channels : (L, T), (N, L, T) or (R, N, L, T) complex
        User l hears ``channels[n, l].conj() @ m`` when station n sends m. One station's (L, T)
        is held as (1, L, T). In a batch, a draw in which a user's own channel is zero is
        ``infeasible``, unless that user is skipped.
    serving : (L,) int, optional
        Each user's station, from 0; by default the strongest.
    noise_power : scalar or (L,)
        In the unit of power that the answer will have. Any power may be text, such as ``"-94dBm"``
        or ``"200mW"``, and the answer is then in watts.
    interferes : (N, L) or (R, N, L) bool, optional
        The links in the model; all of them by default.
    sinr_target_db, max_power, priorities, power_weights, max_antenna_power, **others : optional
        The arrays of the objectives, the limits, the errors and the probes.
    clusters : (N, L) or (R, N, L) bool, optional
        The stations that serve each user jointly, in place of ``serving``, which then names one of
        them. Their links are always in the model. Beamformers are then (L, C, T): C is the largest
        cluster, a user's stations come in ascending order, and the rest is zero.
    user_antennas : int, optional
        Says that ``channels`` has an axis of M antennas before its last. Antenna m of user l hears
        ``channels[n, l, m].conj() @ beam``.
    cluster_size : int, optional
        Makes ``clusters`` of each user's strongest stations.
    associate : "average" or "draw"
        Whether the strongest stations are those on average over the draws, or each draw's own.
    skip_blocked : bool
        Leaves a user out of each draw in which its own channel is zero.

    Raises
    ------
    InputError
        If an array has the wrong shape or an impossible value.
    """

    # What is private is in slots, so that vars(problem) holds the arrays alone.
    __slots__ = ("__dict__", "__weakref__", *_PRIVATE)
    _assumed_serving: Indices | None  # the strongest stations, if no others were given
    _assumed_notes: list[str] | None  # that hold while they are the ones that serve
    _notes: list[str] | None  # on how it was made
    _origin: Origin | None
    _skips: bool | None  # blocked users
    _units: Units | None
    _weak: bool | None  # whether it was made with weak channels and no noise power

    noise_power: Reals
    user_antennas: int | None

    def __init__(
        self,
        channels: ArrayLike,
        serving: ArrayLike | None = None,
        noise_power: ArrayLike | None = _UNIT_NOISE,
        interferes: ArrayLike | None = None,
        sinr_target_db: ArrayLike | None = None,
        max_power: ArrayLike | None = None,
        priorities: ArrayLike | None = None,
        power_weights: ArrayLike | None = None,
        max_antenna_power: ArrayLike | None = None,
        clusters: ArrayLike | None = None,
        *,
        user_antennas: int | None = None,
        cluster_size: int | None = None,
        associate: str = "average",
        skip_blocked: bool = False,
        **others: ArrayLike | None,
    ) -> None:
        given = dict(locals())
        given |= given.pop("others")
        if unknown := others.keys() - ARRAYS.keys():
            raise TypeError(f"Problem() got an unexpected keyword argument {unknown.pop()!r}")
        given = {name: checks.untracked(value) for name, value in given.items()}
        silent = noise_power is None or noise_power is _UNIT_NOISE
        given, self._units = Units(noise_known=not silent).read(given)
        choice = _choice(given)
        self._hold(checked_arrays(given, choice=choice))
        sizes, draws = _sizes(self), len(draws_of(self)[0])
        self._notes, self._skips = column_notes(given, sizes, draws), choice.skips
        if silent:
            first, users = self.channels.reshape(-1, *_shape(self)[-3:])[0], np.arange(sizes.user)
            self._weak = weakness_db(first[self.serving.flat[: sizes.user], users]) > 0
        if serving is None and sizes.station > 1:
            self._assumed_serving = self.serving.copy()
            told = choice.by_draw or self.clusters is not None
            self._assumed_notes = [strongest_note(draws)] * (not told) + choice.notes

    @cached_property
    def channels(self) -> Complexes:
        """(N, L, T) or (R, N, L, T). A generated network's are made when first asked for."""
        assert self._origin is not None
        return self._origin.channels()

    @cached_property
    def serving(self) -> Indices:
        """(L,) or (R, L). A generated network's is made when first asked for."""
        assert self._origin is not None
        return self._origin.serving().copy()

    @cached_property
    def interferes(self) -> Flags:
        """(N, L) or (R, N, L). A generated network's is made when first asked for."""
        assert self._origin is not None
        return self._origin.interferes()

    @cached_property
    def clusters(self) -> Flags | None:
        """(N, L), (R, N, L) or None. A generated network's is made when first asked for."""
        return None if self._origin is None else self._origin.clusters()

    def __getattr__(self, name: str) -> Any:
        if name in _PRIVATE or name in ARRAYS or name == "user_antennas":  # until they are set
            return None
        raise AttributeError(f"'Problem' object has no attribute {name!r}")

    def __setattr__(self, name: str, value: Any) -> None:
        if name in SPECS and self._units:
            known = self._units.noise_known or (name == "noise_power" and value is not None)
            given, self._units = self._units._replace(noise_known=known).read({name: value})
            value = given[name]
        object.__setattr__(self, name, checks.untracked(value))

    def __repr__(self) -> str:
        shape = *_shape(self)[:-3], *_sizes(self)
        words = ("draws", "stations", "users", "antennas")[-len(shape) :]
        parts = [f"{n} {word}" for n, word in zip(shape, words, strict=False)]
        parts += [f"{self.user_antennas} user antennas"] * bool(self.user_antennas)
        parts += ["clusters"] * _has_clusters(self)
        parts += [x for x in ARRAYS if x not in _GOALS and getattr(self, x) is not None]
        return f"Problem({', '.join(parts)})"

    def __bool__(self) -> bool:
        return True

    def __len__(self) -> int:
        if len(shape := _shape(self)) != 4:
            raise TypeError(
                "This Problem is one draw, not a batch. Give channels of shape (draws, stations, "
                "users, antennas), or generate it with realizations."
            )
        return shape[0]

    def __iter__(self) -> Iterator["Problem"]:
        return (self[draw] for draw in range(len(self)))

    def __getitem__(self, draws: int | slice | ArrayLike) -> "Problem":
        rows, origin = _rows(draws, len(self)), origin_of(self)
        part, arrays = Problem.__new__(Problem), dict(vars(self))
        if origin is None or isinstance(rows, np.ndarray):
            arrays |= {name: getattr(self, name) for name in _DENSE - {"channels"}}
        if "channels" in arrays:
            arrays["channels"] = np.asarray(arrays["channels"])[rows]
        elif origin is not None and isinstance(rows, np.ndarray):
            arrays["channels"] = np.stack([origin.part(row).channels() for row in rows.tolist()])
        sizes, assumed = _sizes(self), self._assumed_serving
        for name, axes in (("serving", 1), ("interferes", 2), ("clusters", 2)):
            shape = np.shape(arrays.get(name, 0))
            if shape[:1] == (len(self),) and len(shape) > axes and shape[-1] == sizes.user:
                arrays[name] = np.asarray(arrays[name])[rows]
        for name, spec in SPECS.items():
            if np.ndim(arrays.get(name, 0)) > 1:
                values = spec.of_draws(arrays[name], sizes, len(self))
                values = values[rows] if spec.differs(values) else values
                arrays[name] = values.squeeze() if values.size == 1 and not spec.axes else values
        if origin is not None and not isinstance(rows, np.ndarray):
            part._origin = origin.part(rows)
        part._hold(arrays)
        part._assumed_serving = (
            assumed[rows] if assumed is not None and assumed.ndim > 1 else assumed
        )
        part._weak, part._skips, part._units = self._weak, self._skips, self._units
        if self._assumed_notes:
            part._assumed_notes = self._assumed_notes
        return part

    def _hold(self, arrays: dict[str, Any]) -> None:
        for name, array in arrays.items():
            vars(self)[name] = array if array is None or type(array) is int else np.array(array)


def problem_from(origin: Origin) -> Problem:
    """Return the problem of an origin's draws, without making any dense array."""
    problem = Problem.__new__(Problem)
    problem._origin = origin
    told = "noise_power" in origin.options or "input" in origin.options
    told &= not any(NO_NOISE in note for note in origin.notes)
    problem._units = Units(told, bool(origin.power_unit))
    problem._hold(dict.fromkeys(ARRAYS) | origin.small_arrays())
    problem.user_antennas = origin.network.user_antennas
    problem._skips, redrawn = origin.network.skip_blocked, origin.network.redrawn
    if not (redrawn and redrawn.moves_users):
        problem.serving = origin.serving().copy()
    if origin.network.topology.clusters is None:
        problem.clusters = None
    elif "serving" in vars(problem):
        problem._assumed_serving = problem.serving.copy()
    return problem


def problem_of(network: Network, draws: range) -> Problem:
    """Return the batch of a network's draws."""
    return problem_from(Origin.of(network, draws))


def dense_arrays(problem: Problem) -> dict[str, Any]:
    """Return every array that a problem has, by the keywords of `Problem`."""
    names = *sorted(_DENSE), *SPECS, "user_antennas"
    return {name: np.asarray(x) for name in names if (x := getattr(problem, name)) is not None}


def origin_of(problem: Problem) -> Origin | None:
    """Return where a generated or loaded problem came from, unless its channels' shape is new."""
    origin = problem._origin
    return origin if origin is not None and origin.shape == _shape(problem) else None


def options_of(problem: Problem) -> dict[str, Any]:
    """Return the options that a problem was made with, less its goals."""
    if (origin := origin_of(problem)) is None:
        return {}
    goals = "sinr_db", "snr_db", *ARRAYS
    return {k: v for k, v in origin.options.items() if k not in goals}


def units_of(problem: Problem) -> Units:
    """Return what is known of a problem's powers."""
    return getattr(problem, "_units", None) or Units(noise_known=True)


def notes_of(problem: Problem) -> list[str]:
    """Return what was assumed when the problem was made."""
    if problem._origin is not None:
        return [x for x in problem._origin.notes if NO_NOISE not in x or _has_unit_noise(problem)]
    notes = weak_channel_notes(as_network(problem, {})) if problem._weak else []
    if problem._assumed_notes and same(problem.serving, problem._assumed_serving):
        clustered = _has_clusters(problem)
        notes[:0] = (x for x in problem._assumed_notes if not (clustered and x.startswith("No ")))
    return notes + (problem._notes or [])


def draws_of(problem: Problem) -> tuple[range, bool]:
    """Return the draws of `as_network` that the problem stands for, and whether it is a batch."""
    if (origin := origin_of(problem)) is not None:
        return origin.draws, origin.batch
    shape = _shape(problem)
    return (range(shape[0]), True) if len(shape) == 4 else (range(1), False)


def as_network(problem: Problem, changes: dict[str, Any]) -> Network:
    """Return the problem with some arrays changed, checked, as the algorithms take it.

    The network shares the problem's channels, and its other arrays with other networks.
    """
    if not isinstance(problem, Problem):
        raise InputError(
            f"The problem is a {type(problem).__name__}. Give mpi_admm.Problem(channels, serving)."
        )
    origin, given = origin_of(problem), vars(problem) | changes
    if origin is not None and not needs_channels(origin, given):
        return lazy_network(given, origin)
    given |= {name: getattr(problem, name) for name in _DENSE - given.keys()}
    if given["clusters"] is not None and not _chose_serving(problem, origin):
        given["serving"] = None
    return dense_network(given, origin, bool(problem._skips))


def _choice(given: dict[str, Any]) -> Choice:
    """Check the keywords that choose the users' stations."""
    size = None if given["cluster_size"] is None else CLUSTER_SIZE.checked(given["cluster_size"])
    by_draw = given["associate"] != "average" and ASSOCIATE.checked(given["associate"]) == "draw"
    skips = given["skip_blocked"] is not False and SKIP_BLOCKED.checked(given["skip_blocked"])
    for name in ("serving", "clusters") if size or by_draw else ():
        if given[name] is not None:
            other = "`cluster_size`" if size else '`associate="draw"`'
            raise InputError(f"`{name}` and {other} both say who serves a user. Drop one of them.")
    return Choice(size, by_draw, skips)


def _has_clusters(problem: Problem) -> bool:
    if "clusters" in vars(problem) or problem._origin is None:
        return problem.clusters is not None
    return problem._origin.network.topology.clusters is not None


def _has_unit_noise(problem: Problem) -> bool:
    return problem.noise_power is None or bool(np.equal(problem.noise_power, 1).all())


def _chose_serving(problem: Problem, origin: Origin | None) -> bool:
    """Whether ``serving`` is the user's own, and so must agree with the clusters."""
    return not same(problem.serving, problem._assumed_serving) and (
        origin is None or not same(problem.serving, origin.serving())
    )


def _shape(problem: Problem) -> tuple[int, ...]:
    if problem._origin is not None and "channels" not in vars(problem):
        return problem._origin.shape
    return folded(checks.numeric("channels", problem.channels, "iufc").shape, problem.user_antennas)


def _sizes(problem: Problem) -> Sizes:
    *_, stations, users, width = _shape(problem)
    return Sizes(stations, users, width // (checked_rows(problem.user_antennas) or 1))


def _rows(draws: Any, count: int) -> int | slice | Indices:
    """Return an index as a draw, as a run of draws, or else as a list of them."""
    if isinstance(draws, int | np.integer):
        if not -count <= draws < count:
            raise IndexError(f"There is no draw {draws}. Give 0 to {count - 1}.")
        return operator.index(draws) % count
    if isinstance(draws, slice) and draws.step in (None, 1) and range(count)[draws]:
        return draws
    rows: Indices = np.arange(count)[draws]
    if rows.ndim != 1 or not rows.size:
        raise IndexError(f"{draws!r} picks no list of draws. Pick at least one of the {count}.")
    return rows
