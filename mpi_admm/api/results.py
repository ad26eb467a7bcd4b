"""Reading a result file."""

import os
from pathlib import Path

from ..errors import InputError
from ..inputs.containers import reading
from ..results.conversion import from_result
from ..results.file import read_result
from ..results.solution import Solution
from ..results.sweep_result import SweepResult


def load_result(path: str | os.PathLike[str]) -> Solution | SweepResult:
    """Read what a solve or a sweep saved, in this release or any earlier one.

    Parameters
    ----------
    path
        An HDF5 result, or a solve's .mat. Stations and users are counted from 0 either way.

    Returns
    -------
    Solution or SweepResult
        A sweep's attributes are the file's datasets, as `run_sweep` returns them.

    Raises
    ------
    InputError
        If the file is missing, damaged or no result, or its sweep is unfinished.
    """
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"The path is a {type(path).__name__}. Give the name of a result file.")
    path = Path(path)
    if not path.exists() and Path(f"{path}.shards").is_dir():
        raise InputError(f"The sweep in {path} is unfinished. Run it again to finish it.")
    result = read_result(path)
    with reading(path):  # an array that is missing or misshapen shows only now
        return from_result(result)
