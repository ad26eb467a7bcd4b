"""The noise, budgets and targets that people save beside their channels, under names of their own.

A variable is used only if its name settles both what it is and its unit. Any other that looks like
one is named in a note.

- Noise: ``sigma2``, ``sigma_sq``, ``noise_var``, ``P_noise``, ``N0`` and ``noise_dBm`` are used. In
  doubt are ``sigma``, ``noise``, ``no``, ``noise_dB``, ``SNR``, an ``N0`` that may be a density,
  and any under the preset ``bjornson``.
- Budgets: ``Pmax``, ``power_budget`` and ``max_tx_power`` are used. In doubt are ``P``, ``Pt``,
  ``tx_power``, ``total_power``, and a budget whose unit may not be that of the noise.
- Targets: ``gamma_dB``, ``target_sinr_dB`` and ``sinr_min_linear`` are used. In doubt are
  ``gamma``, ``target_sinr`` and ``sinr_dB``.

A power's name may end in ``dBm``, ``dBW``, ``mW`` or ``W``, and the answer is then in watts. Two
variables that disagree are both left out. If the channels are already divided by the noise, give a
noise power of 1.
"""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ...errors import InputError
from ...model import checks
from ...model.arrays import Reals, from_db
from ..containers import Container, UnreadableError, reading
from .variables import PROBLEM_ARRAYS, plain, read_small

_UNIT = "(?P<unit>dbm|dbw|db|mw|watts?|w|linear|lin|)"
_WATTS = {"dbm": 1e-3, "dbw": 1.0, "mw": 1e-3, "w": 1.0, "watt": 1.0, "watts": 1.0}
_BANDWIDTH = re.compile(r"(b|w|bw|.*bandwidth|.*spacing)([kmg]?hz)?")
_DENSITY = 1e-17  # an N0 below this is in W/Hz: thermal noise has 4e-21
_AGREE = 1e-3  # two variables this close, relatively, are one value in two units
_MOST_NAMED = 6


class _Kind(NamedTuple):
    """One of a problem's arrays. The patterns match names without case or punctuation."""

    what: str
    option: str
    each: str
    certain: str  # may be followed by a unit
    possible: str


_KINDS = {
    "noise_power": _Kind(
        "the noise power",
        "noise_power",
        "user",
        r"sigma(n|noise)?(2|sq|sqr|squared?)(n|noise)?|noise(power|pow|pwr|var|variance)"
        r"|(p|var)noise|n0|noise(?=dbm|dbw|m?w)",
        r".*(noise|sigma|awgn).*|(n0|snr|ebn[0o]|esn[0o]).*|(no|pn|nvar|varn|sig2|nf)(dbm?)?",
    ),
    "max_power": _Kind(
        "the stations' budget",
        "max_power",
        "station",
        r"p(ower)?(max|budget)|max(tx|transmit)?(power|pow|pwr)",
        r".*(budget|pmax|(tx|transmit|total|bs)power).*|(p|pt|ptx|ptot|ptotal|pbs|power)(dbm?|m?w)?",
    ),
    "sinr_target_db": _Kind(
        "the SINR target",
        "sinr_db",
        "user",
        r"((sinr|gamma)(targets?|min|req|th|thr|threshold)|(target|min|required)sinrs?|gamma)"
        r"(?=db$|lin)",
        r".*(sinr|gamma|qos).*|targets?(db)?",
    ),
}


@dataclass
class Companions:
    """What a file's other variables give."""

    arrays: dict[str, Reals] = field(default_factory=dict)  # for all the file's users or stations
    notes: list[str] = field(default_factory=list)
    named: set[str] = field(default_factory=set)  # the variables that the notes speak of
    spoken_of: set[str] = field(default_factory=set)  # the arrays that they might stand for
    in_watts: bool = False


def find_companions(
    container: Container,
    names: list[str],
    path: Path,
    wanted: dict[str, int],
    noise_in_watts: bool,
    normalised: bool,
) -> Companions:
    """Look among ``names`` for the ``wanted`` arrays, each of which has the given length.

    Channels that are ``normalised`` have been divided by the noise already.
    """
    found, own = Companions(), {plain(name) for name in PROBLEM_ARRAYS}
    own.remove("minsinrdb")  # the floors' name is also one that people give to P1's targets
    keys = {name: key for name in names if (key := plain(name.rpartition("/")[2])) not in own}
    per_hertz = any(map(_BANDWIDTH.fullmatch, keys.values()))
    for array, kind in _KINDS.items():
        if array not in wanted:
            continue
        is_noise, readings, doubtful = array == "noise_power", {}, []
        for name, key in keys.items():
            match = re.fullmatch(f"(?:{kind.certain}){_UNIT}", key)
            values = match and _linear(container, name, path, match["unit"], wanted[array], kind)
            if match and values is not None:
                physical = match["unit"] in _WATTS
                if is_noise:
                    density = key.startswith("n0") and (per_hertz or values.min() < _DENSITY)
                    # A noise in dB is as often relative to a milliwatt as to a watt.
                    usable = not (normalised or density or match["unit"] == "db")
                elif array == "max_power":  # a budget must be in the unit of the noise
                    watts = noise_in_watts or found.in_watts
                    usable = watts == physical if match["unit"] else not found.in_watts
                else:
                    usable = not physical
                if usable:
                    readings[name] = values, physical
                    continue
            if match or re.fullmatch(kind.possible, key):
                doubtful.append(name)
        found.named |= {*readings, *doubtful}
        if readings or doubtful:
            found.spoken_of.add(array)
        if readings:
            name = max(readings, key=lambda name: readings[name][1])
            values, physical = readings[name]
            if all(np.allclose(x, values, _AGREE, 0) for x, _ in readings.values()):
                found.arrays[array] = 10 * np.log10(values) if "db" in array else values
                found.in_watts |= physical
                unit = " dB" if "db" in array else " W" * physical
                found.notes.append(_used(name, path, kind, found.arrays[array], unit))
                continue
        if doubtful := [*readings, *doubtful]:
            found.notes.append(_unused(doubtful, path, kind, is_noise))
    return found


def _linear(
    container: Container, name: str, path: Path, unit: str, size: int, kind: _Kind
) -> Reals | None:
    """Return a variable's linear values, or None if they cannot be of this kind."""
    try:
        with reading(path):
            values = checks.numeric(name, read_small(container, name, size, path), "iuf")
        if unit.startswith("db"):
            values = from_db(checks.decibels(name, values, size, kind.each))
        return checks.positive(name, values * np.float64(_WATTS.get(unit, 1)), size, kind.each)
    except UnreadableError:
        raise
    except InputError:
        return None


def _used(name: str, path: Path, kind: _Kind, values: Reals, unit: str) -> str:
    shown = f"{values.min():.4g}" + f" to {values.max():.4g}" * bool(np.ptp(values))
    return f"{name} in {path} is taken as {kind.what}, {shown}{unit}. `{kind.option}` replaces it."


def _unused(names: list[str], path: Path, kind: _Kind, is_noise: bool) -> str:
    shown = ", ".join(names[:_MOST_NAMED]) + ", ..." * (len(names) > _MOST_NAMED)
    verb = "is" if len(names) == 1 else "are"
    return (
        f"{shown} in {path} {verb} not used{', so the noise power is 1' * is_noise}: the meaning "
        f"or the unit is not plain. Give {kind.what} with `{kind.option}`."
    )
