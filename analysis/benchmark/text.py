"""Reading a text matrix, beside numpy.loadtxt on the same values in a spelling that it takes."""

import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from time import process_time

import numpy as np

from mpi_admm.inputs.containers import open_container

from ..running import table
from .common import best

_BYTES, _ROWS = 52_000_000, 1000
# The columns, a cell as numpy reads it, and what the file has in place of some of its characters.
_FORMS: dict[str, tuple[int, str, dict[str, str]]] = {
    "real, from `savetxt`": (64, "{0:.18e}", {}),
    "real, short rows": (2, "{0:.4f}", {}),
    "real, decimal commas": (64, "{0:.15g}", {",": ";", ".": ","}),
    "complex, from `savetxt`": (64, " ({0:.18e}{1:+.18e}j)", {}),
    "complex, from `writematrix`": (64, "{0:.15g}{1:+.15g}j", {"j": "i"}),
}


def _seconds(read: Callable[[], object]) -> float:
    started = process_time()
    read()
    return process_time() - started


def _read(path: Path) -> object:
    return open_container(path).arrays[""].whole()


def measure() -> str:
    """Return the table."""
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        ours, theirs = Path(folder, "ours.csv"), Path(folder, "theirs.csv")
        for name, (columns, cell, changes) in _FORMS.items():
            values = np.random.default_rng(0).normal(size=(_ROWS, columns, 2))
            text = "".join(",".join(cell.format(*x) for x in row) + "\n" for row in values)
            theirs.write_text(text * (_BYTES // len(text)))
            ours.write_text(text.translate(str.maketrans(changes)) * (_BYTES // len(text)))
            kind = complex if "j" in cell else float
            readers = partial(np.loadtxt, theirs, kind, delimiter=","), partial(_read, ours)
            times = best([partial(_seconds, read) for read in readers], 3)
            rows.append([name, *(f"{x:.2f} s" for x in times), f"{times[1] / times[0]:.1f}x"])
    return table(["52 MB of values", "numpy", "Here", "Ratio"], rows)
