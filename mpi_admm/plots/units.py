"""A result's numbers as they are shown, and the names of their axes."""

from typing import Any

import numpy as np

from ..inputs.goals import AXES
from ..inputs.options import POWERS
from ..model.arrays import Reals, to_db
from ..results.file import Result


def is_weighted(result: Result) -> bool:
    """Whether the objective has its weights."""
    attributes = result.attributes
    return (
        bool(attributes.get("weighted")) or result.objective.weights.name in attributes["options"]
    )


def objective_name(results: list[Result]) -> str:
    """Return what the objective is called in these results."""
    objective, weighted = results[0].objective, list(map(is_weighted, results))
    name = objective.in_words(all(weighted), results[0].attributes["options"])
    return name + ", weighted or not" * (any(weighted) and not all(weighted))


def power_in_db(result: Result, values: Any) -> tuple[Reals, str]:
    """Return powers in decibels, and the name of that unit."""
    with np.errstate(invalid="ignore"):
        decibels = to_db(np.asarray(values, float))
    if result.attributes["power_unit"]:
        return decibels + 30, "dBm"
    options = result.attributes["options"]
    unit_noise = "network" in options and "noise_power" not in options
    return decibels, "dB above the noise" if unit_noise else "dB"


def objective_shown(result: Result, values: Any) -> Reals:
    """Return values of the objective in decibels, unless it has a unit of its own."""
    if result.objective.unit:
        return np.asarray(values, float)
    if result.objective.is_power:
        return power_in_db(result, values)[0]
    with np.errstate(invalid="ignore"):
        return to_db(np.asarray(values, float))


def objective_label(results: list[Result]) -> str:
    """Return the name and the unit of the objective that these results share."""
    name, units = objective_name(results), {power_in_db(result, 1)[1] for result in results}
    unit = units.pop() if len(units) == 1 and results[0].objective.is_power else "dB"
    unit = results[0].objective.unit_in_words(results[0].attributes["power_unit"]) or unit
    return f"{name[0].upper()}{name[1:]} ({unit})"


def points_in_db(result: Result) -> tuple[Reals, str, str]:
    """Return a sweep's points in decibels, what they are, and their unit."""
    points, axis = result.arrays["points"], result.attributes["axis"]
    if axis not in POWERS:
        return points, AXES[axis].noun, "dB"
    decibels, unit = power_in_db(result, points)
    return decibels, AXES[axis].noun, unit.split()[0]
