"""A user's text in a picture: shown as it is, in a font that has its letters."""

from contextlib import suppress
from functools import cache

import matplotlib
from matplotlib import font_manager
from matplotlib.ft2font import FT2Font
from matplotlib.mathtext import MathTextParser

from ..errors import InputError, printable


def literal(text: str, math: bool = False) -> str:
    """Return text that matplotlib neither hides nor, without ``math``, reads mathematics in.

    Fonts for other scripts join the settings, so call it within `styled`. A letter that no
    installed font has is written as its code point.
    """
    text = "\N{ZERO WIDTH SPACE}" * text.startswith("_") + "".join(map(_drawn, printable(text)))
    if not math:
        return text.replace("$", r"\$")
    try:
        MathTextParser("path").parse(text if text.count("$") > 1 else "")
    except ValueError as error:
        why = str(error).strip().splitlines()[-1]
        raise InputError(
            f"The maths in the label {text!r} cannot be set ({why}). Mend it, or drop `math`."
        ) from None
    return text


def _drawn(letter: str) -> str:
    if letter.isascii():
        return letter
    if (family := _family_with(ord(letter))) is None:
        return f"[U+{ord(letter):04X}]"
    if family not in (families := matplotlib.rcParams["font.family"]):
        matplotlib.rcParams["font.family"] = [*families, family]
    return letter


@cache
def _family_with(code: int) -> str | None:
    fonts = sorted(
        font_manager.fontManager.ttflist, key=lambda x: (x.name != "DejaVu Sans", x.name)
    )
    for font in fonts:
        plain = font.style == "normal" and font.weight in (400, "normal")
        # Those of TeX have other letters at these codes, and the last resort has boxes.
        if plain and not font.name.startswith(("cm", "Last Resort", "STIXNon", "STIXSize")):
            with suppress(OSError, RuntimeError):
                if (face := FT2Font(font.fname)).scalable and face.get_char_index(code):
                    return font.name
    return None
