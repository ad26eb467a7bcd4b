"""Receivers that are not users, with a cap or a floor on all that each one hears.

A cap with the price mu adds ``mu g g^H`` to D_n, and charges ``mu cap``. A floor is the same with a
negative price.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..declarations.array import ArraySpec
from ..declarations.option import EVERY_COMMAND, Option
from ..declarations.values import linear_power, listed, power
from ..errors import InputError
from ..model import checks
from ..model.arrays import Array, Reals
from ..model.extras import Extras, Hearers, Probes
from ..model.network import Network, Sizes
from .extra import Extra
from .objective import Objective


class _Channels(ArraySpec):
    """(N, Q, T), or with one station (Q, T). No flag can hold them."""

    typed = False

    def of_draws(self, value: Any, sizes: Sizes, draws: int) -> Array:
        array, (stations, _, antennas) = checks.numeric(self.name, value, "iufc"), sizes
        if array.ndim == 2 and antennas == 1 and len(array) == stations:  # as MATLAB saves it
            array = array[:, :, None]
        elif array.ndim in (1, 2) and stations == 1:
            array = np.atleast_2d(array)[None]
        leading = array.shape[:-2] in ((stations,), (draws, stations))
        if not (leading and array.size and array.shape[-1] == antennas):
            each = f", or ({draws}, {stations}, probes, {antennas})" * (draws > 1)
            raise InputError(
                f"{self.name} has shape {np.shape(value)}. Give (stations, probes, antennas), "
                f"which is ({stations}, probes, {antennas}){each}."
            )
        if not np.isfinite(array).all():
            raise InputError(f"{self.name} holds NaN or infinity. Give 0 where nothing is heard.")
        return array.astype(complex).reshape(array.shape[-3 - (draws > 1) :])


@dataclass(frozen=True, eq=False)
class _Bound(ArraySpec):
    """(Q,), or (1,) for all probes."""

    nothing: float = 0.0  # the value that sets no bound

    def of_draws(self, value: Any, sizes: Sizes, draws: int) -> Reals:
        array = checks.numeric(self.name, value).astype(float)
        if not (draws > 1 and array.ndim == 2 and len(array) == draws):
            if array.size not in (*array.shape, 1):
                raise InputError(
                    f"{self.name} has shape {array.shape}. Give one value, or one for each probe."
                )
            array = array.ravel()
        wrong = ~(((array > 0) & (array < np.inf)) | (array == self.nothing))
        mend = f"Give linear powers above 0, or {self.nothing:g} for none."
        checks.refuse_where(wrong, self.name, array, "probe", mend)
        return array

    @cached_property
    def option(self) -> Option:
        def parse(value: Any) -> str:
            return f"{self.nothing:g}" if self._is_nothing(value) else power(value)

        return Option(self.name, listed(parse), "P", self.help, EVERY_COMMAND)

    def of_option(self, value: Any, sizes: Sizes) -> Reals:
        return np.array([self._power([x]) for x in value])

    def _power(self, checked: Any) -> float:
        return self.nothing if self._is_nothing(checked[0]) else linear_power(checked[0])

    def _is_nothing(self, value: Any) -> bool:
        return str(value).lower() in (f"{self.nothing:g}", str(self.nothing))


CHANNELS = _Channels(
    "probe_channels", ("station", "probe", "antenna"), "size", "(N, Q, T) to Q other receivers"
)
CAPS = _Bound(
    "max_probe_power", ("probe",), "W", "the most that each probe may hear, or inf", nothing=np.inf
)
FLOORS = _Bound("min_probe_power", ("probe",), "W", "P1 and P2: the least that it must hear, or 0")


class Probing(Extra):
    """Every objective takes caps, and P1 and P2 take floors."""

    arrays = (CHANNELS, CAPS, FLOORS)
    phrase = "with probes"
    conic = True

    def counting(self, network: Network) -> list[str]:
        """Name the caps and the floors, if some are set."""
        arrays = {**network.arrays, **network.by_draw}
        bounds = (x for x in (CAPS, FLOORS) if x.name in arrays)
        return [x.name for x in bounds if (arrays[x.name] != x.nothing).any()]

    def check(self, arrays: Mapping[str, Array]) -> None:
        """Refuse a wrong count, and a floor above its cap."""
        if CHANNELS.name not in arrays:
            return
        count = arrays[CHANNELS.name].shape[-2]
        for name in arrays.keys() & (CAPS.name, FLOORS.name):
            if (given := arrays[name].shape[-1]) not in (1, count):
                raise InputError(
                    f"{name} has {given} values, but {CHANNELS.name} has {count} probes. Give one "
                    "value, or one for each probe."
                )
        caps, floors = np.broadcast_arrays(*(arrays.get(x.name, x.nothing) for x in (CAPS, FLOORS)))
        mend = f"That is above its {CAPS.name}: lower the floor, or raise the cap."
        checks.refuse_where(floors > caps, FLOORS.name, floors, "probe", mend)

    def obstacle(self, objective: Objective, network: Network) -> str | None:
        """Name what the floors, or the caps, cannot go with."""
        names = self.counting(network)
        if CHANNELS.name not in network.arrays:
            raise InputError(f"`{names[0]}` needs {CHANNELS.name}, (N, Q, T). Give that array.")
        if objective.of_rates and FLOORS.name in names:
            return objective.symbol
        if objective.of_rates:
            return f"`{objective.goals.name}`" if objective.serves_all(network) else None
        if network.rows > 1:
            return f"users with several antennas in {objective.symbol}"
        return "`skip_blocked`" if network.skip_blocked and FLOORS.name in names else None

    def added(self, extras: Extras, arrays: Mapping[str, Array], hearers: Hearers) -> Extras:
        """Fill in the probes."""
        channels = hearers.by_cell(arrays[CHANNELS.name])
        none = np.zeros((len(channels), channels.shape[2]))
        caps, floors = (arrays.get(x.name, x.nothing) + none for x in (CAPS, FLOORS))
        return extras._replace(probes=Probes(channels, caps, floors))


PROBING = Probing()
