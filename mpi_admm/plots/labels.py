"""Names for results: what they share goes in the title, and what differs in their labels."""

from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from ..declarations.option import SOURCES
from ..formulations import ARRAYS
from ..formulations.formulation import obeyed
from ..formulations.min_power import TARGETS
from ..formulations.station_budgets import STATION_BUDGETS
from ..model.arrays import to_db
from ..results.file import Result

_GOALS = {
    "sinr_db": "target {} dB",
    "least_target": "least target {} dB",
    "snr_db": "cell-edge SNR {} dB",
    "max_power": "budget {}",
}
_FIRST = (
    *("source", "algorithm", *_GOALS, "interference_radius", "antennas", "users_per_cell"),
    *("cluster_size", "within_budgets", *(name for name in ARRAYS if name not in _GOALS)),
)
_LAST = ("seed", "solver", "tolerance", "rounds", "realizations", "all_links", "sample_users")
_WORDS = {"source": "{}", "algorithm": "{}", "solver": "{}", "realization": "draw {}"}
_WORDS |= _GOALS | {"realizations": "{} draws", "rounds": "at most {} rounds"}
_WORDS |= {"within_budgets": "within budgets", "cluster_size": "clusters of {}"}
_LONGEST = 40  # characters of one option's value


def shared_name(results: list[Result]) -> str:
    """Return the network, the algorithm and the goal, as far as all results share them."""
    first, *others = map(_facts, results)
    return ", ".join(
        _in_words(name, first[name])
        for name in ("source", "algorithm", *_GOALS)
        if name in first and all(other.get(name) == first[name] for other in others)
    )


def distinct_labels(results: list[Result], files: list[str | None]) -> list[str]:
    """Return a label for each result, from the fewest options that tell them apart.

    Results with the same options are told apart by their ``files``, or else by number.
    """
    facts = list(map(_facts, results))
    if len(results) == 1:
        return [facts[0]["algorithm"]]
    rest = sorted({name for each in facts for name in each} - {*_FIRST, *_LAST})
    chosen: list[str] = []

    def kinds(names: list[str]) -> int:
        return len({tuple(each.get(name) for name in names) for each in facts})

    for name in (*_FIRST, *rest, *_LAST):
        # A difference in the problem is always told, even where the labels differ already.
        if kinds([*chosen, name]) > kinds(chosen) or (name in _FIRST and kinds([name]) > 1):
            chosen.append(name)
    labels = [
        ", ".join(_in_words(name, each[name]) for name in chosen if name in each)
        or ("default " + " and ".join(chosen).replace("_", " ")) * bool(chosen)
        for each in facts
    ]
    repeats, names = Counter(labels), Counter(files)
    for index, (label, file) in enumerate(zip(labels, files, strict=True)):
        if repeats[label] > 1:
            own = file if file and names[file] == 1 else f"result {index + 1}"
            labels[index] = f"{label}, {own}" if label else own
    return labels


def _facts(result: Result) -> dict[str, str]:
    """Return the options as text, less a sweep's points where they make an axis."""
    options = dict(result.attributes["options"])
    if sources := [options.pop(name) for name in SOURCES if name in options]:
        options["source"] = Path(str(sources[0])).name
    if len(result.arrays.get("points", ())) > 1:
        options.pop(result.attributes["axis"], None)
    if result.attributes["power_unit"] and np.asarray(options.get("max_power", "")).dtype == float:
        options["max_power"] = f"{_text(options['max_power'])} W"
    if result.attributes.get("weighted"):
        options.setdefault(result.objective.weights.name, "given")
    if STATION_BUDGETS not in obeyed(result.objective, [name for name in options if options[name]]):
        options.pop("max_power", None)
    if result.objective.goals is TARGETS and "sinr_db" not in result.attributes["options"]:
        options["least_target"] = _least_target(result)
    return {name: _text(value) for name, value in options.items() if value is not None}


def _least_target(result: Result) -> float | None:
    """Return it in dB where the targets came as an array: P1 gives the worst user just that."""
    worst = np.ravel(result.arrays.get("worst_sinr", result.attributes.get("worst_sinr", [])))
    levels = to_db(worst[worst > 0])
    return round(float(levels[0]), 2) + 0.0 if len(levels) and np.ptp(levels) < 0.01 else None


def _text(value: Any) -> str:
    if isinstance(value, list | tuple):
        text = ",".join(map(_text, value))
        return text if len(text) <= _LONGEST else text[:_LONGEST] + "..."
    return f"{value:g}" if isinstance(value, float) else str(value)


def _in_words(name: str, value: str) -> str:
    return _WORDS[name].format(value) if name in _WORDS else f"{name.replace('_', ' ')} {value}"
