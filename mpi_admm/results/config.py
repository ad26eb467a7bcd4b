"""Options from a TOML file, or from the result of an earlier run."""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..engine.settings import OF_METHODS
from ..errors import InputError
from ..formulations import OBJECTIVES
from ..inputs.channels.variables import plain
from ..inputs.containers import reading
from ..inputs.containers.text import read_text
from ..inputs.options import OPTIONS, PATHS
from ..words import did_you_mean
from .file import read_result

if sys.version_info >= (3, 11):
    import tomllib
else:
    import tomli as tomllib

_KEYS = {plain(name): name for name in OPTIONS}
_TUNING = ("rounds", "tolerance", *(option.name for option in OF_METHODS))


def read_config(name: str, command: str) -> tuple[dict[str, Any], bool]:
    """Return a file's options for a command, and whether the file is a result."""
    path = Path(name)
    with reading(path), path.open("rb") as file:
        is_result = file.read(6) in (b"\x89HDF\r\n", b"MATLAB")
    if is_result:
        attributes = read_result(path, arrays=False).attributes
        if attributes.get("library"):
            raise InputError(
                f"{path} was saved from Python, so options do not give its problem. Write that "
                "with save_problem, and give it as `input`."
            )
        table = attributes["options"]
    else:
        try:
            table = tomllib.loads(read_text(path).replace("\xa0", " "))  # as pasted from a page
        except tomllib.TOMLDecodeError as error:
            raise InputError(
                f'{path} is not valid TOML: {error}. Write lines such as solver = "newton", '
                "with text in straight quotes and / in paths."
            ) from None
    if not table:
        raise InputError(f"{path} sets no options. Add some, or drop `config`.")
    options: dict[str, Any] = {}
    for key, value in _entries(table, command):
        if (option := _KEYS.get(plain(key))) is None:
            hint = (
                did_you_mean(key.lower(), OPTIONS)
                or "Use the names of the options, with underscores."
            )
            raise InputError(f"{path} has the unknown key {key!r}. {hint}")
        if option in options:
            raise InputError(f"{path} sets {option} twice. Keep one of them.")
        if command in OPTIONS[option].commands:
            options[option] = OPTIONS[option].checked(value, f"{key} in {path}")
        elif command == "generate" and option == "input":
            raise InputError(
                f"{path} reads its channels from a file, so there are none to generate. "
                "Give `network` or `sites` in place of `config`."
            )
        elif not is_result and command != "generate":
            only = OPTIONS[option].commands[0]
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
    roles = {OPTIONS[name].role for name in flags} - {""}
    void = {name for name in config if OPTIONS[name].role in roles}
    changed = {name for name in flags if flags[name] != config.get(name)}
    if is_result and changed & {"algorithm", "problem"}:
        void |= set(_TUNING)  # they were that run's defaults
    if is_result and "problem" in changed and (old := OBJECTIVES.get(config.get("problem", ""))):
        void |= old.own_names - OBJECTIVES[flags["problem"]].own_names
    return {name: value for name, value in config.items() if name not in void} | flags


def _entries(table: dict[str, Any], command: str) -> Iterator[tuple[str, Any]]:
    """Flatten tables, which only group keys; one named for a command applies to that alone."""
    for key, value in table.items():
        if not isinstance(value, dict) or key.lower() == "select":
            yield key, value
        elif key.lower() not in ("solve", "sweep", "generate") or key.lower() == command:
            yield from _entries(value, command)
