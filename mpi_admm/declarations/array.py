"""An array of a problem: an attribute of a `Problem`, a variable of a file, and an option."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any, ClassVar, Literal

import numpy as np

from ..errors import InputError
from ..model import checks
from ..model.arrays import Reals
from ..model.network import Sizes
from .option import EVERY_COMMAND, Option, refuse_rivals
from .values import is_physical, linear_power, listed, number, power, rows

_REMEMBERED = 2048  # values; a longer array is checked anew each time
_CHECKS = {"dB": checks.decibels, "weight": checks.weights, "size": checks.sizes}
_PARSERS = {"W": power, "ratio": number(0), "dB": number(-200, 200, "dB")}


@dataclass(frozen=True, eq=False)
class ArraySpec:
    """A value for each user, station or antenna, or one for the network. One value serves all."""

    name: str
    axes: tuple[str, ...]  # fields of `Sizes`
    unit: Literal["W", "ratio", "weight", "size", "dB"]  # W is any unit of power; a size may be 0
    help: str
    default: float | None = None  # for an objective that `needs` it
    role: str = ""  # as for an `Option`
    tag: str = ""  # stands for it in a digest of stored data, in place of its name
    typed: ClassVar[bool] = True  # as an option

    def shape(self, sizes: Sizes) -> tuple[int, ...]:
        """Return its full shape, with -1 where it says itself how many there are."""
        return tuple(getattr(sizes, axis, -1) for axis in self.axes)

    def plain(self, value: Any) -> tuple[Any, bool]:
        """Return a caller's value with numbers for text or a tensor, and whether it named watts."""
        if value is None or type(value) in (float, int):
            return value, False
        value = checks.untracked(value)
        try:
            array = np.asarray(value.split(",") if isinstance(value, str) else value)
        except (ValueError, TypeError):
            return value, False  # the checks say what is wrong
        if self.unit != "W" or array.dtype.kind not in "UO":
            return value, False
        words = [str(each).strip() for each in array.flat]
        powers = [self._power(self.option.checked(word)) for word in words]
        return np.reshape(powers, array.shape), any(map(is_physical, words))

    def _power(self, checked: Any) -> float:
        return linear_power(np.ravel(checked)[0])

    def checked(self, value: Any, sizes: Sizes, label: str = "") -> Reals:
        """Return the array in its full shape. It may be shared: change only a copy."""
        array, label = checks.numeric(label or self.name, value), label or self.name
        if max(array.size, *sizes) > _REMEMBERED:
            return self._checked(array, sizes, label)
        return _remembered(self, array.tobytes(), array.dtype, array.shape, sizes, label)

    def of_draws(self, value: Any, sizes: Sizes, draws: int) -> Reals:
        """Return a `checked` array, or one for each of R draws. A number is then (R, 1)."""
        if draws == 1:
            return self.checked(value, sizes)
        array = checks.numeric(self.name, value)
        if array.shape[:1] == (draws,) and not self.fits(array.shape, sizes):
            if array.ndim > 1:
                return self._by_draw(array, sizes)
            full = draws, *self.shape(sizes)
            raise InputError(
                f"{self.name} has shape {array.shape}, and a flat array never holds a value for "
                f"each draw. Give ({draws}, 1) for that{f', or {full}' * bool(self.axes)}."
            )
        return self.checked(array, sizes)

    def fits(self, shape: tuple[int, ...], sizes: Sizes) -> bool:
        """Whether an array of some ``shape`` can be that of one draw."""
        try:
            self.checked(np.ones(shape), sizes)
        except InputError:
            return False
        return True

    def differs(self, array: Reals) -> bool:
        """Whether an answer of `of_draws` has an axis of draws."""
        return array.ndim > len(self.axes)

    def _by_draw(self, array: Reals, sizes: Sizes) -> Reals:
        rows, label = array.reshape(len(array), -1).astype(float), f"{self.name} of a draw"
        numbers = np.arange(1.0, rows.shape[1] + 1).reshape(array.shape[1:])
        places = replace(self, unit="ratio")._checked(numbers, sizes, label).astype(int) - 1
        # The extremes of a draw show any value that is wrong, and so do their own extremes.
        ends = rows.min(axis=1), rows.max(axis=1)
        for draw in sorted({int(pick(x)) for x in ends for pick in (np.argmin, np.argmax)}):
            self._checked(array[draw], sizes, f"{self.name} of draw {draw}")
        return rows[:, np.atleast_1d(places)]

    def _checked(self, array: Reals, sizes: Sizes, label: str) -> Reals:
        if len(self.axes) == 2:
            return checks.by_antenna(label, array, *self.shape(sizes))
        check = _CHECKS.get(self.unit, checks.positive)
        if not self.axes:
            return check(label, checks.single(label, array), 1, "network").reshape(())
        return check(label, array, self.shape(sizes)[0], self.axes[0])

    @cached_property
    def option(self) -> Option:
        """The option of the same name. It keeps a power as it was typed, with its unit."""
        each = _PARSERS.get(self.unit, number())
        parse = (each, listed(each), rows(each))[len(self.axes)]
        metavar = "P" if self.unit == "W" else "LIST" if self.axes else "X"
        return Option(self.name, parse, metavar, self.help, EVERY_COMMAND, role=self.role)

    def of_option(self, value: Any, sizes: Sizes) -> Reals:
        """Return the array that a checked value of the `option` stands for."""
        array = np.array(value)
        if self.unit == "W":
            array = np.reshape([linear_power(text) for text in array.flat], array.shape)
        if array.shape == (1, sizes.station) and "antenna" in self.axes:
            array = array.T  # a flat list has a value a station
        return self.checked(array, sizes, f"`{self.name}`")


class LinkArray(ArraySpec):
    """A value of 0 or more for each station and user."""

    def _checked(self, array: Reals, sizes: Sizes, label: str) -> Reals:
        return checks.by_link(label, array, sizes.station, sizes.user)


def refuse_rival_arrays(specs: Iterable[ArraySpec], given: Collection[str]) -> None:
    """Refuse two arrays of one role."""
    refuse_rivals(spec.option for spec in specs if spec.name in given)


@lru_cache(256)
def _remembered(
    spec: ArraySpec, data: bytes, dtype: Any, shape: tuple[int, ...], sizes: Sizes, label: str
) -> Reals:
    """Spare a loop of solves the checks of numbers that have not changed."""
    return spec._checked(np.frombuffer(data, dtype).reshape(shape), sizes, label)


NOISE_POWER = ArraySpec(
    "noise_power", ("user",), "W", "such as 1 or -95dBm; one value, or one a user", default=1.0
)
