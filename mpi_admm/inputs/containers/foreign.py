"""Formats that are not read, each with the line that converts it."""

import re
import shlex
from pathlib import Path

from ...errors import InputError

_SAVE = "In Python: numpy.save('channels.npy', {})"
_TORCH = (
    "a PyTorch file, whose pickle is never loaded",
    _SAVE.format("torch.load({name}, map_location='cpu', weights_only=True).numpy(force=True)")
    + ", with ['key'] before .numpy if it holds a dict",
)
_RESAVE = "In {}: s = load({{name}}); save('-v7', 'channels.mat', '-struct', 's')"
_SHEET = "a workbook", "Save the sheet of channels as CSV"

# How a file begins, what it then is, and the mend.
_BEGINNINGS = (
    (rb"\x80\x02\x8a\x0al\xfc\x9cF\xf9 j\xa8P\x19", *_TORCH),
    (
        rb"\x80[\x02-\x05]",
        "a pickle, which is never loaded",
        "If you trust it, convert it. " + _SAVE.format("pickle.load(open({name}, 'rb'))"),
    ),
    (rb"Octave-1-[LB]", "in Octave's binary format", _RESAVE.format("Octave")),
    (
        rb"(.\0\0\0|\0\0..).{8}(\0\0\0\0|\x01\0\0\0|\0\0\0\x01)(.\0\0\0|\0\0\0.)[A-Za-z]\w*\0",
        "in MATLAB's -v4 format",
        _RESAVE.format("MATLAB or Octave"),
    ),
    (
        rb'.{4}\0{4}\{"',
        "a safetensors file",
        "In Python: numpy.savez('channels.npz', **safetensors.numpy.load_file({name}))",
    ),
    (rb"PAR1", "a Parquet table", _SAVE.format("pandas.read_parquet({name}).to_numpy()")),
    (rb"ARROW1", "a Feather table", _SAVE.format("pandas.read_feather({name}).to_numpy()")),
    (rb"CDF[\x01\x02\x05]", "in NetCDF's classic format", "Run: nccopy -k nc4 {word} channels.h5"),
    (rb"\xd0\xcf\x11\xe0", *_SHEET),
    (rb"BZh\d1AY", "compressed with bzip2", "Run: bunzip2 -k {word}"),
    (rb"\xfd7zXZ", "compressed with xz", "Run: unxz -k {word}"),
    (rb"\x28\xb5\x2f\xfd", "compressed with zstd", "Run: unzstd {word}"),
    (
        rb'\s*(\{\s*"|\[\s*\[)',
        "JSON or a nested list",
        _SAVE.format("json.load(open({name}))") + ", with ['key'] after the load for an object",
    ),
    (
        rb"version https://git-lfs",
        "a Git LFS pointer, and not the data",
        "Run: git lfs pull",
    ),
)


def refuse_known(path: Path, head: bytes) -> None:
    """Refuse a file whose first bytes are those of a format that is not read."""
    for beginning, what, mend in _BEGINNINGS:
        if re.match(beginning, head, re.S):
            raise _refusal(path, what, mend)


def archive_refusal(path: Path, members: list[str]) -> InputError:
    """Say what a zip file without numpy arrays is."""
    if any(member.endswith("data.pkl") for member in members):
        return _refusal(path, *_TORCH)
    if {"[Content_Types].xml", "content.xml"} & set(members):
        return _refusal(path, *_SHEET)
    return _refusal(path, "an archive with no .npy array", "Run: unzip {word}")


def unknown_refusal(path: Path, gzipped: bool) -> InputError:
    """Refuse bytes that do not say what they are."""
    if gzipped:
        mend = "Run: gunzip < {word} > channels, and give that file"
        return _refusal(path, "binary data compressed with gzip", mend)
    raw = _SAVE.format("numpy.fromfile({name}, 'complex64').reshape(stations, users, antennas)")
    mend = "Save the arrays as .npz, .npy, .h5, .mat or CSV. Raw samples need their type and shape."
    return _refusal(path, "of no known format", f"{mend} {raw}")


def _refusal(path: Path, what: str, mend: str) -> InputError:
    line = mend.format(name=repr(str(path)), word=shlex.quote(str(path)))
    return InputError(f"{path} is {what}. {line}")
