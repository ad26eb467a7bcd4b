"""An option: a flag, a key in a TOML file, a keyword of the library, and an entry of a result."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import InputError
from ..model.checks import untracked
from .values import Parser

Options = dict[str, Any]  # checked values by name, as a result stores them

SOURCES = ("network", "input", "sites")
RUNS = ("solve", "sweep")
EVERY_COMMAND = (*RUNS, "generate")
_SHOWN = 200  # characters of a refused value


@dataclass(frozen=True)
class Option:
    """One option, under its keyword's name."""

    name: str
    parse: Parser
    metavar: str  # its value in the help; nothing for a switch
    help: str  # other options are in backticks, and the default is in square brackets
    commands: tuple[str, ...] = RUNS  # that take it
    sources: tuple[str, ...] = SOURCES  # that it goes with
    role: str = ""  # what it does, if another option does the same: they then exclude each other

    def checked(self, value: Any, label: str = "") -> Any:
        """Return a value as a result stores it, from text, numbers, paths, or lists of them."""
        plain = _plain(value)
        while isinstance(plain, list) and len(plain) == 1:
            plain = plain[0]
        try:
            if plain in ("", []):
                raise ValueError("a value")
            return self.parse(plain)
        except ValueError as wanted:
            raise InputError(
                f"{label or f'`{self.name}`'} {_shown(value)}. Give {wanted}."
            ) from None


def refuse_rivals(given: Iterable[Option]) -> None:
    """Refuse two options of one role."""
    first: dict[str, Option] = {}
    for option in given:
        if option.role and (rival := first.setdefault(option.role, option)) is not option:
            raise InputError(
                f"`{rival.name}` and `{option.name}` both {option.role}. Drop one of them."
            )


def _plain(value: Any) -> Any:
    """Return a value in Python's own text, numbers and lists."""
    if isinstance(value, str):
        return value.strip()
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, list | tuple | range):
        return [_plain(part) for part in value]
    if not hasattr(value, "__array__"):
        return value
    array = np.asarray(untracked(value))
    if array.dtype == np.float32:  # its 0.1 is meant as 0.1
        array = array.astype(str).astype(float)
    return array.tolist()


def _shown(value: Any) -> str:
    if hasattr(value, "__array__") and np.ndim(untracked(value)) > 1:
        return f"has shape {np.shape(value)}"
    plain = _plain(value)
    text = ",".join(map(str, plain)) if isinstance(plain, list) else str(plain)
    return f"is {text[:_SHOWN] + '...' * (len(text) > _SHOWN)!r}"
