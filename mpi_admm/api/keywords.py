"""The library's keywords, which follow from the declarations as the flags do."""

import inspect
import textwrap
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from ..declarations.array import ArraySpec
from ..declarations.option import Option
from ..engine.settings import DEFAULTS

Function = TypeVar("Function", bound=Callable[..., Any])

_PLACE = "    **keywords\n"


def with_keywords(declared: Iterable[Option | ArraySpec]) -> Callable[[Function], Function]:
    """Spell out a function's ``**keywords`` in its signature, and at that line of its docstring."""

    def decorate(function: Function) -> Function:
        signature = inspect.signature(function)
        *written, _ = signature.parameters.values()
        new = {x.name: x for x in declared if x.name not in signature.parameters}
        only = inspect.Parameter.KEYWORD_ONLY
        added = [inspect.Parameter(name, only, default=DEFAULTS.get(name)) for name in new]
        vars(function)["__signature__"] = signature.replace(parameters=[*written, *added])
        if function.__doc__:
            lines = "".join(f"{name}\n    {x.help}\n" for name, x in new.items())
            text = textwrap.indent(inspect.cleandoc(function.__doc__) + "\n", "    ")
            function.__doc__ = text.replace(_PLACE, textwrap.indent(lines, "    ")).strip()
        return function

    return decorate


def refuse_unknown(function: Callable[..., Any], keywords: Iterable[str]) -> None:
    """Refuse a keyword that is not in a function's signature, as Python would."""
    for name in keywords:
        if name not in inspect.signature(function).parameters:
            raise TypeError(f"{function.__name__}() got an unexpected keyword argument {name!r}")
