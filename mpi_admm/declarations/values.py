"""Parsers of options' values, typed or passed. Each raises ValueError with what it wanted."""

import math
import re
from collections.abc import Callable
from typing import Any

Parser = Callable[[Any], Any]  # from text, a number, or a list of them

_POWER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*([a-zA-Zµμ]*)")
_WATTS = {"W": 1.0, "w": 1.0, "kW": 1e3, "mW": 1e-3, "mw": 1e-3, "uW": 1e-6, "µW": 1e-6, "μW": 1e-6}
_DECIBEL_WATTS = {"db": 1.0, "dbw": 1.0, "dbm": 1e-3}
_LARGEST_WHOLE = 2**62


def _real(value: Any, unit: str = "") -> float:
    """Return a number, which text may follow with its ``unit``; NaN for anything else."""
    if isinstance(value, str) and unit:
        value = re.sub(rf"\s*{unit}$", "", value, flags=re.I)
    try:
        return math.nan if isinstance(value, bool) else float(value)
    except (ValueError, TypeError, OverflowError):
        return math.nan


def number(
    above: float = -math.inf, below: float = math.inf, unit: str = "", closed: bool = False
) -> Parser:
    """Return a parser of finite numbers between two ends, which only ``closed`` admits."""
    ends = [f"above {above:g}"] * (above > -math.inf) + [f"under {below:g}"] * (below < math.inf)
    wanted = f"from {above:g} to {below:g}" if closed else " and ".join(ends)

    def parse(value: Any) -> float:
        found = _real(value, unit)
        if not (above <= found <= below if closed else above < found < below):
            raise ValueError(f"a number {wanted}".strip())
        return found

    return parse


def whole(least: int, most: int = _LARGEST_WHOLE) -> Parser:
    """Return a parser of whole numbers, which may be written like 1e5."""

    def parse(value: Any) -> int:
        exact = type(value) is int or (isinstance(value, str) and value.isdecimal())
        found = int(value) if exact and len(str(value)) < 100 else _real(value)
        if least <= found <= most and found == int(found):
            return int(found)
        if most < _LARGEST_WHOLE or found > most:
            raise ValueError(f"a whole number from {least} to {most:,}")
        raise ValueError(f"a whole number of {least} or more")

    return parse


def choice(*choices: str) -> Parser:
    """Return a parser of one of ``choices``, in any letter case."""
    by_key = {candidate.lower(): candidate for candidate in choices}

    def parse(value: Any) -> str:
        if (key := str(value).lower().replace("ö", "o")) not in by_key:
            raise ValueError(f"one of {', '.join(choices)}")
        return by_key[key]

    return parse


def listed(parse: Parser) -> Parser:
    """Return a parser of a list, a column, or text with commas."""

    def parse_list(value: Any) -> list[Any]:
        parts = value if isinstance(value, list) else [value]
        if any(isinstance(part, list) and len(part) != 1 for part in parts):
            raise ValueError("one value, or a flat list")
        found = []
        for part in parts:
            if isinstance(part, str):
                found += [parse(word.strip()) for word in part.split(",")]
            else:
                found += parse_list(part) if isinstance(part, list) else [parse(part)]
        return found

    return parse_list


def rows(parse: Parser) -> Parser:
    """Return a parser of lists of one length, or of text with semicolons between them."""

    def parse_rows(value: Any) -> list[list[Any]]:
        if isinstance(value, str):
            value = value.split(";")
        elif not (isinstance(value, list) and any(isinstance(row, list) for row in value)):
            value = [value]
        table = [listed(parse)(row) for row in value]
        if len({len(row) for row in table}) > 1:
            raise ValueError("rows of one length")
        return table

    return parse_rows


def text(value: Any) -> str:
    """Parse text. A list of names is joined by commas."""
    parts = value if isinstance(value, list) else [value]
    if not all(isinstance(part, str) for part in parts):
        raise ValueError("text in quotes")
    return ",".join(parts)


def path(value: Any) -> str:
    """Parse a file's name."""
    return text(value)


def switch(value: Any) -> bool:
    """Parse true or false."""
    if (word := str(value).lower()) not in ("true", "false"):
        raise ValueError("true or false, which in Python is True or False")
    return word == "true"


def gap(value: Any) -> float:
    """Parse a tolerance."""
    if not 0 <= _real(value) < 1:
        raise ValueError("a relative gap under 1, such as 1e-4, or 0 to run every round")
    return _real(value)


def chance(value: Any) -> float:
    """Parse a probability that is not certain."""
    if not 0 <= _real(value) < 1:
        raise ValueError("a probability of 0 or more and under 1, such as 0.2")
    return _real(value)


def radius(value: Any) -> float | str:
    """Parse a distance. Infinity stays text, because JSON has no number for it."""
    if not (found := _real(value)) >= 0:
        raise ValueError("a distance of 0 or more, or inf")
    return "inf" if found == math.inf else abs(found)


def part(value: Any) -> str:
    """Parse ``I/N``, or a pair: a job's share of a sweep."""
    words = "/".join(map(str, value)) if isinstance(value, list) else str(value)
    match = re.fullmatch(r"(\d{1,9})/(\d{1,9})", words)
    if not match or int(match[1]) >= int(match[2]):
        raise ValueError("I/N with I from 0 to N - 1, such as 0/4")
    return words


def power(value: Any) -> str:
    """Check a power, and keep it as people type it: with its unit, and 2.0 as 2."""
    words = value if isinstance(value, str) else str(value).removesuffix(".0")
    linear_power(words)
    return words


def linear_power(words: str) -> float:
    """Return a power in watts, or in the channels' own unit if it is a bare number or in dB."""
    value = math.nan
    if match := _POWER.fullmatch(words.replace("−", "-")):
        value, unit = float(match[1]), match[2]
        if unit.lower() in _DECIBEL_WATTS:
            value = _DECIBEL_WATTS[unit.lower()] * 10 ** (min(value, 3000) / 10)
        elif unit:
            value *= _WATTS.get(unit, math.nan)
    if not 0 < value < math.inf:
        raise ValueError("a power above 0, such as 2, 0.5W, 200mW, -95dBm or 12dB")
    return value


def is_physical(words: str) -> bool:
    """Whether a power names watts."""
    return words.lower().endswith(("w", "dbm"))
