"""Numbers and lists in the sentences that people read."""

import difflib
from collections.abc import Iterable, Sequence

MOST_LISTED = 12


def counted(number: int, noun: str) -> str:
    """Return a number with its noun."""
    return f"{number:,} {noun}{'s' * (number != 1)}"


def numbers_in_words(numbers: Sequence[int], most: int = MOST_LISTED) -> str:
    """List the first few numbers."""
    return ", ".join(map(str, numbers[:most])) + ", ..." * (len(numbers) > most)


def stations_in_words(marked: Iterable[bool]) -> str:
    """Name the stations (N,) that are marked."""
    marked = list(marked)
    found = [station for station, chosen in enumerate(marked) if chosen]
    if len(found) > MOST_LISTED:
        return f"{len(found):,} of the {len(marked):,} stations ({numbers_in_words(found)})"
    return f"station{'s' * (len(found) > 1)} {numbers_in_words(found)}"


def one_of(words: Iterable[str]) -> str:
    """Join words as in "a, b or c"."""
    *others, last = words
    return f"{', '.join(others)} or {last}" if others else last


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """Return a question that offers the nearest known word, or nothing if none is near."""
    close = difflib.get_close_matches(word, list(known), 1)
    return f"Did you mean {close[0]}?" if close else ""
