"""A result's numbers in decibels, and the names of their axes."""

from typing import Any

import numpy as np

from ..model.arrays import Reals, to_db
from ..results.file import Result

_POINTS = {"sinr_db": "SINR target", "snr_db": "cell-edge SNR"}


def minimises_power(result: Result) -> bool:
    """Tell P1 from P2."""
    return bool(result.attributes["options"]["problem"] == "power")


def is_weighted(result: Result) -> bool:
    """Whether the objective is a weighted sum of the stations' powers."""
    return bool(result.attributes.get("weighted"))


def power_name(results: list[Result]) -> str:
    """Return what P1's objective is called in these results."""
    weighted = list(map(is_weighted, results))
    if all(weighted):
        return "weighted sum power"
    return "sum power" + ", weighted or not" * any(weighted)


def power_in_db(result: Result, values: Any) -> tuple[Reals, str]:
    """Return powers in decibels, and the name of that unit."""
    with np.errstate(invalid="ignore"):
        decibels = to_db(np.asarray(values, float))
    if result.attributes["power_unit"]:
        return decibels + 30, "dBm"
    options = result.attributes["options"]
    unit_noise = "network" in options and "noise_power" not in options
    return decibels, "dB above the noise" if unit_noise else "dB"


def objective_in_db(result: Result, values: Any) -> Reals:
    """Return values of the objective in decibels."""
    if minimises_power(result):
        return power_in_db(result, values)[0]
    with np.errstate(invalid="ignore"):
        return to_db(np.asarray(values, float))


def objective_label(results: list[Result]) -> str:
    """Return the name and the unit of the objective that these results share."""
    if not minimises_power(results[0]):
        weighted = any("priorities" in result.attributes["options"] for result in results)
        return f"Least SINR{' / priority' * weighted} (dB)"
    units = {power_in_db(result, 1)[1] for result in results}
    return f"{power_name(results).capitalize()} ({units.pop() if len(units) == 1 else 'dB'})"


def points_in_db(result: Result) -> tuple[Reals, str, str]:
    """Return a sweep's points in decibels, what they are, and their unit."""
    points, axis = result.arrays["points"], result.attributes["axis"]
    if axis in _POINTS:
        return points, _POINTS[axis], "dB"
    decibels, unit = power_in_db(result, points)
    return decibels, "station budget", unit.split()[0]
