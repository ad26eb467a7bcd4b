"""From a call of `run_solve` or `run_sweep` to the options of the same command."""

import os
from collections.abc import Callable
from typing import Any

from ..declarations.option import SOURCES, Options
from ..errors import InputError
from ..inputs.options import OPTIONS, checked_options
from ..problems.problem import Problem
from ..results.config import read_config, under
from .keywords import Function, with_keywords
from .problems import is_site_list

Source = str | os.PathLike[str]


def sourced_keywords(command: str) -> Callable[[Function], Function]:
    """Give a function a command's options as keywords, but for the source and the report's form."""
    options = (x for x in OPTIONS.values() if command in x.commands)
    return with_keywords(x for x in options if x.name not in (*SOURCES, "json"))


def options_of_call(command: str, source: Any, keywords: Options) -> Options:
    """Return the options that the command line would have."""
    keywords = keywords.copy()
    for name in SOURCES:
        if name in keywords:
            raise InputError(f"`{name}` is not a keyword here. Give it first, as the source.")
    if isinstance(source, str) and not {".", "/"} & set(source) and not os.path.isfile(source):
        keywords["network"] = source
    elif isinstance(source, str | os.PathLike):
        described = keywords.get("axes") or keywords.get("preset")
        keywords["sites" if not described and is_site_list(source) else "input"] = source
    elif not isinstance(source, Problem | None):
        raise InputError(
            f"The source is a {type(source).__name__}. Give a network's name, a file, "
            "or mpi_admm.Problem(channels)."
        )
    if (targets := keywords.pop("sinr_target_db", None)) is not None:
        if keywords.get("sinr_db") is not None:
            raise InputError("`sinr_db` and `sinr_target_db` both set the targets. Give one.")
        keywords["sinr_db"] = targets
    config, options = keywords.pop("config", None), checked_options(keywords)
    for name in options:
        if command not in OPTIONS[name].commands:
            home = OPTIONS[name].commands[0]
            raise InputError(f"`{name}` belongs to run_{home}. Call that, or drop it.")
    if config is not None:
        if not isinstance(config, str | os.PathLike):
            raise InputError(f"`config` is a {type(config).__name__}. Give a file's name.")
        options = under(options, *read_config(os.fspath(config), command))
        options.pop("json", None)
    options = {name: x for name, x in options.items() if x is not False or name == "all_links"}
    return options | {"command": command}
