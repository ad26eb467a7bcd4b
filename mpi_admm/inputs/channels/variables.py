"""Finding the channels, and the other arrays of a problem, among a file's names."""

import fnmatch
import math
import re
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...formulations import ARRAYS
from ...model.arrays import Array
from ...model.checks import numeric
from ...model.sizes import check_size
from ..containers import Container, Stored, UnreadableError
from ..containers.cells import cell_array, stack
from ..containers.stored import Window
from .cell_choice import INDEX, pick

PROBLEM_ARRAYS = ("serving", "noise_power", "interferes", *ARRAYS, "clusters")
_PARTS = (("real", "imag"), ("real", "imaginary"), ("re", "im"), ("r", "i"))
_CHANNEL_NAME = re.compile(r"(^|/)[hg]($|[^a-z])|(^|/)(?-i:H)|chan|csi|cfr|coeff", re.I)
_PROBED = 20_000_000  # values that a listing may load to see which arrays are complex


def plain(name: str) -> str:
    """Return a name without its case and its punctuation: ``noisePower`` is ``noise_power``."""
    return re.sub(r"[\W_]", "", name.casefold())


def find(container: Container, wanted: str, path: Path) -> str | None:
    """Return the name in the file that stands for ``wanted``, at the top level or in a struct."""
    return _match(container.arrays, wanted, path)


def find_channels(container: Container, variable: str | None, path: Path) -> tuple[str, Stored]:
    """Return the name and the array of the channels.

    ``variable`` may list several names, or patterns, whose arrays make a new first axis.
    A name may pick from a cell array as MATLAB does: ``H{2}``, ``H{:,1}`` or ``runs(3).H``.
    """
    arrays, halves = _with_pairs_joined(container.arrays)
    if variable is None:
        name = _match(arrays, "channels", path) or _only_candidate(arrays, halves, path)
        return name, arrays[name]
    chosen: dict[str, Stored] = {}
    for entry in re.findall(r"(?:[{(][^{}()]*[})]|[^,])+", variable) or [variable]:
        wanted, indices = entry.strip(), []
        if wanted not in arrays:
            wanted, indices = INDEX.sub("", wanted), INDEX.findall(wanted)
        if container.matlab and wanted not in arrays:  # Octave's HDF5 holds H as H/value
            wanted = re.sub(r"/value\b", "", wanted)
        found = [name for name in arrays if fnmatch.fnmatchcase(name.lower(), wanted.lower())]
        if not set(wanted) & set("*?["):
            found = list(filter(None, [_match(arrays, wanted, path)]))
        if not found:
            raise InputError(
                f"{path} has no array {wanted!r}. Give `variable` one of: {_listing(arrays)}."
            )
        for name in sorted(found, key=_natural_order):
            name = halves.get(name, name)  # half of a complex array is never what was meant
            stored = arrays[name]
            for index in indices:
                stored, name = pick(f"{name} in {path}", stored, index), f"{name}{{{index}}}"
            chosen[name] = stored
    if len(chosen) == 1:
        return chosen.popitem()
    return variable, stack(variable, list(chosen.values()), (len(chosen),))


def read_small(container: Container, name: str, most: int, path: Path) -> Array:
    """Read an array that should have at most ``most`` values."""
    stored = container.arrays[name]
    if stored.extents is not None:
        raise stored.unequal(f"{name} in {path}")
    if math.prod(stored.shape) > max(most, 10**6):
        raise InputError(
            f"{name} in {path} has shape {stored.shape}, far more than the network has room for. "
            "Give one value, or one for each user or station."
        )
    count, mend = math.prod(stored.shape), "Split the file."
    check_size("values in an array that is read whole", count, f"{name} in {path}", mend)
    return stored.whole()


def _match(arrays: dict[str, Stored], wanted: str, path: Path) -> str | None:
    if wanted in arrays:
        return wanted
    for key in (plain, lambda name: plain(name.rpartition("/")[2])):
        found = _distinct(arrays, [name for name in arrays if key(name) == plain(wanted)])
        if len(found) > 1:
            raise InputError(
                f"{path} has both {found[0]} and {found[1]}, and either could be {wanted}. "
                "Rename one, or name the channels exactly with `variable`."
            )
        if found:
            return found[0]
    return None


def _distinct(arrays: dict[str, Stored], names: list[str]) -> list[str]:
    """Keep one name for each array, to which links may give several."""
    return list({arrays[name]: name for name in names}.values())


def _with_pairs_joined(arrays: dict[str, Stored]) -> tuple[dict[str, Stored], dict[str, str]]:
    """Add a complex array for each pair such as H_real and H_imag; say whose each half is."""
    joined, halves, made = dict(arrays), {}, dict[tuple[Stored, Stored], Stored]()
    lower = {name.lower(): name for name in arrays}
    for key, name in lower.items():
        for real, imag in _PARTS:
            suffixed = key.removesuffix(real) + imag, name[: -len(real)], key.endswith(real)
            prefixed = imag + key.removeprefix(real), name[len(real) :], key.startswith(real)
            for partner, stem, applies in (suffixed, prefixed):
                other = lower.get(partner)
                if applies and other and name not in halves:
                    whole = stem.strip("_-./ ") or "channels"
                    whole = f"{name}+{other}" if whole in arrays else whole
                    pair = arrays[name], arrays[other]
                    joined[whole] = made.setdefault(pair, _complex(whole, *pair))
                    halves[name] = halves[other] = whole
    return joined, halves


def _complex(name: str, real: Stored, imag: Stored) -> Stored:
    if real.cells and imag.cells and real.cells.shape == imag.cells.shape:
        pairs = zip(real.cells.parts, imag.cells.parts, strict=True)
        return cell_array(name, [_complex(name, *pair) for pair in pairs], real.cells.shape)
    if real.fault or imag.fault:
        return real if real.fault else imag
    if real.shape != imag.shape or real.extents is not None or imag.extents is not None:
        return Stored.refused(
            f"The real part of {name} has shape {real.shape} and its imaginary part "
            f"{imag.shape}. Give them one shape."
        )

    def read(window: Window) -> Array:
        parts = [numeric(f"A part of {name}", part.read(window)) for part in (real, imag)]
        with np.errstate(invalid="ignore"):
            return parts[0] + 1j * parts[1]

    return Stored(real.shape, read, real.outer)


def _only_candidate(arrays: dict[str, Stored], halves: dict[str, str], path: Path) -> str:
    known = {plain(name) for name in (*PROBLEM_ARRAYS, "first_station")}
    taken = {x for n, x in arrays.items() if n in halves or plain(n.rpartition("/")[2]) in known}
    others = _distinct(arrays, [name for name in arrays if arrays[name] not in taken])
    lost = {n for n in others if arrays[n].fault is UnreadableError and _CHANNEL_NAME.search(n)}
    wide = [n for n in others if n in lost or sum(size > 1 for size in arrays[n].shape) > 1]
    # Cells of unequal shapes are seldom channels, unless they are complex.
    likely = [name for name in wide if arrays[name].extents is None or _is_complex(arrays[name])]
    for candidates in (likely, wide, others):
        if len(candidates) == 1:
            return candidates[0]
    if not others:
        raise InputError(f"{path} has no array channels, only: {_listing(arrays)}. Add it.")
    raise InputError(
        f"{path} has no array channels. Name the channels with `variable`, from: "
        f"{_listing(arrays)}. A pattern such as 'bs*' joins one array a station."
    )


def check_declared(name: str, stored: Stored) -> None:
    """Refuse a channel array that is no array, is empty or is past the limit."""
    if not stored.shape:
        stored.whole()
    if not stored.shape or 0 in stored.shape:
        raise InputError(f"{name} has shape {stored.shape}. Give an array of channels.")
    label = f"{name}, of shape {stored.shape},"
    check_size("values in a channel array", math.prod(stored.shape), label, "Split the file.")


def _listing(arrays: dict[str, Stored]) -> str:
    """List the likeliest channels first: complex matrices, then by name, then by size."""

    def by_looks(name: str) -> tuple[bool, bool, int]:
        shape = arrays[name].shape
        flat = sum(size > 1 for size in shape) < 2
        return flat, not _CHANNEL_NAME.search(name), -math.prod(shape)

    names, room, real = sorted(arrays, key=by_looks), _PROBED, set()
    for place, name in enumerate(names):
        size = math.prod(arrays[name].shape)
        if place < 200 and size <= room:
            room -= size
            if not _is_complex(arrays[name]):
                real.add(name)
        elif by_looks(name)[1]:
            real.add(name)
    names.sort(key=lambda name: (by_looks(name)[0], name in real))
    entries = [f"{name} {arrays[name].shape}" for name in names[:12]]
    more = [f"and {len(names) - 12:,} more"] * (len(names) > 12)
    return ", ".join(entries + more) or "nothing"


def _is_complex(stored: Stored) -> bool:
    try:
        return np.iscomplexobj(stored.read((slice(0, 1),) * len(stored.shape)))
    except Exception:  # an array that cannot be read is an error only if it is wanted
        return False


def _natural_order(name: str) -> list[int | str]:
    return [int(part) if part.isdecimal() else part for part in re.split(r"(\d+)", name.lower())]
