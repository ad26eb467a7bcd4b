"""Option values from text. Each parser raises ValueError with what it wanted."""

import math
import re
from collections.abc import Callable
from typing import Any

_POWER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*([a-zA-Zµμ]*)")
_WATTS = {"W": 1.0, "w": 1.0, "kW": 1e3, "mW": 1e-3, "mw": 1e-3, "uW": 1e-6, "µW": 1e-6, "μW": 1e-6}
_DECIBEL_WATTS = {"db": 1.0, "dbw": 1.0, "dbm": 1e-3}


def number(
    above: float = -math.inf, below: float = math.inf, unit: str = "", closed: bool = False
) -> Callable[[str], float]:
    """Return a parser of finite numbers between two limits, which only ``closed`` admits."""

    def parse(text: str) -> float:
        try:
            value = float(re.sub(rf"\s*{unit}$", "", text, flags=re.I))
        except ValueError:
            value = math.nan
        if closed and not above <= value <= below:
            raise ValueError(f"a number from {above:g} to {below:g}")
        if not closed and not above < value < below:
            limits = [f"above {above:g}"] * (above > -math.inf) + [f"under {below:g}"] * (
                below < math.inf
            )
            raise ValueError(f"a number {' and '.join(limits)}".strip())
        return value

    return parse


def whole(least: int, most: int = 2**62) -> Callable[[str], int]:
    """Return a parser of whole numbers, which may be written like 1e5."""

    def parse(text: str) -> int:
        try:
            value = int(text) if text.isdecimal() else float(text)
        except ValueError:
            value = math.nan
        if not (least <= value <= most and value == int(value)):
            limit = (
                f"from {least} to {most:,}"
                if most < 2**62 or value > most
                else f"of {least} or more"
            )
            raise ValueError(f"a whole number {limit}")
        return int(value)

    return parse


def choice(*choices: str) -> Callable[[str], str]:
    """Return a parser of one of ``choices``, in any letter case."""

    def parse(text: str) -> str:
        for candidate in choices:
            if candidate.lower() == text.lower().replace("ö", "o"):
                return candidate
        raise ValueError(f"one of {', '.join(choices)}")

    return parse


def listed(parse: Callable[[str], Any]) -> Callable[[str], list[Any]]:
    """Return a parser of comma-separated values."""
    return lambda text: [parse(part.strip()) for part in text.split(",")]


def rows(parse: Callable[[str], Any]) -> Callable[[str], list[list[Any]]]:
    """Return a parser of lists of one length, with semicolons between them."""

    def parse_rows(text: str) -> list[list[Any]]:
        table = [listed(parse)(row) for row in text.split(";")]
        if len({len(row) for row in table}) > 1:
            raise ValueError("rows of one length")
        return table

    return parse_rows


def switch(text: str) -> bool:
    """Parse true or false."""
    return choice("true", "false")(text) == "true"


def radius(text: str) -> float | str:
    """Parse a distance. Infinity stays text, because JSON has no number for it."""
    if text.lower() in ("inf", "+inf", "infinity"):
        return "inf"
    try:
        return 0.0 if float(text) == 0 else number(0)(text)
    except ValueError:
        raise ValueError("a distance of 0 or more, or inf") from None


def part(text: str) -> str:
    """Check ``I/N``, a job's share of a sweep."""
    match = re.fullmatch(r"(\d{1,9})/(\d{1,9})", text)
    if not match or int(match[1]) >= int(match[2]):
        raise ValueError("I/N with I from 0 to N - 1, such as 0/4")
    return text


def power(text: str) -> str:
    """Check a power, and keep it as it was typed."""
    linear_power(text)
    return text


def linear_power(text: str) -> float:
    """Return a power in watts, or in the channels' own unit if it is a bare number or in dB."""
    value = math.nan
    if match := _POWER.fullmatch(text.replace("−", "-")):
        value, unit = float(match[1]), match[2]
        if unit.lower() in _DECIBEL_WATTS:
            value = _DECIBEL_WATTS[unit.lower()] * 10 ** (min(value, 3000) / 10)
        elif unit:
            value *= _WATTS.get(unit, math.nan)
    if not 0 < value < math.inf:
        raise ValueError("a power above 0, such as 2, 0.5W, 200mW, -95dBm or 12dB")
    return value


def is_physical(text: str) -> bool:
    """Whether a power names watts."""
    return text.lower().endswith(("w", "dbm"))
