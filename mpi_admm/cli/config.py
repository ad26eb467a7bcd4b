"""Options from a TOML file, or from the result of an earlier run."""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..errors import InputError
from ..inputs.containers import reading
from ..inputs.options import PATHS, SOURCES, did_you_mean, parse_value
from ..inputs.text import read_text
from ..inputs.variables import plain
from ..results.file import read_result
from .option_table import OPTIONS, belongs

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

_KEYS = {plain(name): name for name in OPTIONS}
_TUNING = ("rho", "rho_factor", "epsilon", "alpha_max", "step", "rounds", "tolerance")
_RIVALS = (
    SOURCES,
    ("rho", "rho_factor"),
    ("snr_db", "max_power"),
    ("realization", "realizations"),
    ("serving", "cluster_size"),
)


def read_config(name: str, command: str) -> tuple[dict[str, Any], bool]:
    """Return a file's options for a command, and whether the file is a result."""
    path = Path(name)
    with reading(path), path.open("rb") as file:
        is_result = file.read(6) in (b"\x89HDF\r\n", b"MATLAB")
    if is_result:
        table = read_result(path, arrays=False).attributes["options"]
    else:
        try:
            table = tomllib.loads(read_text(path).replace("\xa0", " "))  # as pasted from a page
        except tomllib.TOMLDecodeError as error:
            raise InputError(
                f'{path} is not valid TOML: {error}. Write lines such as solver = "newton", '
                "with text in straight quotes and / in paths."
            ) from None
    if not table:
        raise InputError(f"{path} sets no options. Add some, or drop --config.")
    options: dict[str, Any] = {}
    for key, value in _entries(table, command):
        if (option := _KEYS.get(plain(key))) is None:
            hint = did_you_mean(key.lower(), OPTIONS) or "Use the names of the options in --help."
            raise InputError(f"{path} has the unknown key {key!r}. {hint}")
        if option in options:
            raise InputError(f"{path} sets {option} twice. Keep one of them.")
        if belongs(OPTIONS[option], command):
            options[option] = parse_value(option, value, f"{key} in {path}")
        elif command == "generate" and option == "input":
            raise InputError(
                f"{path} reads its channels from a file, so there are none to generate. "
                "Give --network or --sites in place of --config."
            )
        elif not is_result and command != "generate":
            only = OPTIONS[option].only
            raise InputError(
                f"{key} in {path} belongs to {only}. Run that, or put it under [{only}]."
            )
    if command == "generate" and "output" not in table.get("generate", ()):
        options.pop("output", None)  # it names a result, which must not be overwritten
    for option in PATHS:
        if option in options:
            options[option] = str(path.parent / Path(options[option]).expanduser())
    return options, is_result


def under(flags: dict[str, Any], config: dict[str, Any], is_result: bool) -> dict[str, Any]:
    """Put the flags over a file's options, and drop those that a flag has made void."""
    void = {name for rivals in _RIVALS if flags.keys() & rivals for name in rivals}
    changed = {name for name in flags if flags[name] != config.get(name)}
    if is_result and changed & {"algorithm", "problem"}:
        void |= set(_TUNING)  # they were that run's defaults
    if is_result and "problem" in changed:
        void |= {"power_weights", "within_budgets"}  # P2 has no use for them
    return {name: value for name, value in config.items() if name not in void} | flags


def _entries(table: dict[str, Any], command: str) -> Iterator[tuple[str, Any]]:
    """Flatten tables, which only group keys; one named for a command applies to that alone."""
    for key, value in table.items():
        if not isinstance(value, dict) or key.lower() == "select":
            yield key, value
        elif key.lower() not in ("solve", "sweep", "generate") or key.lower() == command:
            yield from _entries(value, command)
