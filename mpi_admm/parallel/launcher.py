"""Joining the job that a launcher started, and refusing one that does not match the library.

A process can inherit a launcher's variables without being a rank. It then runs alone.
"""

import os
import stat
import sys
from collections.abc import Iterator
from itertools import takewhile
from typing import NamedTuple

from ..errors import InputError
from .ancestry import Process, ancestors
from .communicator import Communicator, mpi

# Each launcher's variables for the rank and for the size, if it has one. They are in order of
# trust: mpirun inside an srun step inherits SLURM's.
_LAUNCHERS = (
    ("OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"),
    ("PMI_RANK", "PMI_SIZE"),  # MPICH, Intel MPI, srun --mpi=pmi2
    ("MV2_COMM_WORLD_RANK", "MV2_COMM_WORLD_SIZE"),  # MVAPICH
    ("MPIRUN_RANK", "MPIRUN_NPROCS"),  # mpirun_rsh
    ("PMI_ID", ""),  # mpirun -pmi-port
    ("PALS_RANKID", ""),  # HPE Cray's mpiexec
    ("ALPS_APP_PE", ""),  # aprun
    ("MP_CHILD", ""),  # IBM's poe
    ("JSM_NAMESPACE_RANK", "JSM_NAMESPACE_SIZE"),  # jsrun
    ("FLUX_TASK_RANK", "FLUX_JOB_SIZE"),
    ("PMIX_RANK", ""),
    ("SLURM_PROCID", "SLURM_STEP_NUM_TASKS"),
)
# Where a launcher gives no size, the job has at least as many ranks as these say.
_LOWER_BOUNDS = ("MPI_LOCALNRANKS", "PALS_LOCAL_SIZE", "SLURM_STEP_NUM_TASKS")
_THREAD_COUNTS = ("OMP", "OPENBLAS", "MKL", "NUMBA", "RAYON")
_ALONE = "MPI_ADMM_ALONE"


class _Launch(NamedTuple):
    """What the launcher has told this process."""

    rank: int
    size: int  # a lower bound, unless it is exact
    exact: bool
    variable: str  # that holds the rank


def join_world() -> Communicator:
    """Return all the ranks of this job. With no launcher, MPI is not initialised."""
    _forget_outer_step()
    if (launch := _launch()) is None:
        return Communicator()
    library = mpi_library()
    communicator = Communicator(mpi().COMM_WORLD)
    started = launch.size if launch.exact else max(launch.size, launch.rank + 1)
    if started > communicator.size or (launch.exact and started != communicator.size):
        raise InputError(
            f"The launcher started {'' if launch.exact else 'at least '}{started} processes, but "
            f"the MPI library ({library}) sees a world of {communicator.size}: they do not match. "
            "Use the mpirun that belongs to this library, give srun --mpi=pmi2 or --mpi=pmix, or "
            f"pick the library with MPI4PY_LIBMPI. To run in one process, set {_ALONE}=1."
        )
    return communicator


def mpi_library() -> str:
    """Load the MPI library and return its name."""
    try:
        if _launch() is None and _announced() is not None:
            import mpi4py

            mpi4py.rc.initialize = False  # it would take the place of another process
        return " ".join(mpi().Get_library_version().splitlines()[0].split()).split(",")[0]
    except (ImportError, RuntimeError) as error:
        raise InputError(
            f"No MPI library could be loaded ({str(error).splitlines()[0]}). Load your site's "
            f"MPI module, or on a laptop run: pip install mpich. One process needs none: {_ALONE}=1"
        ) from None


def is_launched() -> bool:
    """Whether a launcher started this process as a rank."""
    return _launch() is not None


def launched_first() -> bool:
    """Whether this is the first of the processes that ``join_world`` refuses, which says why."""
    if (launch := _launch()) is None:
        return True
    # Told no size, rank 0 cannot know that a library which loads has left the others out.
    unaware = not launch.exact and launch.size == 1 and "mpi4py.MPI" in sys.modules
    return launch.rank == int(unaware)


def limit_threads() -> None:
    """Keep libraries that are not loaded yet to one thread, since every core has its own rank."""
    for library in _THREAD_COUNTS:
        os.environ[f"{library}_NUM_THREADS"] = "1"


def why_alone() -> str | None:
    """Return a note for a process that runs alone though it is part of a job of several."""
    if (launch := _announced()) and not _chose_alone(launch) and _is_subprocess(launch):
        return f"This is a subprocess of rank {launch.rank} of an MPI job, so it runs alone."
    return None


def _launch() -> _Launch | None:
    """Return what the launcher has said, if it was said to this process."""
    launch = _announced()
    return None if launch is None or _chose_alone(launch) or _is_subprocess(launch) else launch


def _chose_alone(launch: _Launch) -> bool:
    """Whether the user has asked for one process, or has typed the command under srun --pty."""
    if os.environ.get(_ALONE, "") not in ("", "0"):
        return True
    if "SLURM_PTY_PORT" not in os.environ or launch.rank:
        return False
    # A launcher that is started from that shell hands the variable on to real ranks.
    if any(process.is_prompt() for process in _wrappers(launch)):
        return True
    return launch.variable == "SLURM_PROCID" and not any(x.is_launcher() for x in ancestors())


def _is_subprocess(launch: _Launch) -> bool:
    """Whether another process is the rank. A script that only starts this one is not."""
    return _is_cut_off(launch) or any(process.has_mpi() for process in _wrappers(launch))


def _is_cut_off(launch: _Launch) -> bool:
    """Whether the socket to the launcher was not handed down, as it seldom is to a subprocess."""
    if launch.variable != "PMI_RANK" or (line := _number("PMI_FD")) is None:
        return False
    try:
        return not stat.S_ISSOCK(os.fstat(line).st_mode)
    except OSError:
        return True


def _forget_outer_step() -> None:
    """Drop PMI's variables if an srun without PMI has only handed on those of its own caller."""
    if "SLURM_STEP_NUM_TASKS" in os.environ and (launch := _announced()) and _is_cut_off(launch):
        line = int(os.environ["PMI_FD"])
        held = any(x.file(line).startswith("socket") for x in _wrappers(launch))
        if not held and any(x.is_launcher() for x in ancestors()):
            for name in ("PMI_FD", "PMI_RANK", "PMI_SIZE"):
                os.environ.pop(name, None)


def _wrappers(launch: _Launch) -> Iterator[Process]:
    """Yield the processes between this one and the launcher."""
    return takewhile(lambda x: x.was_given(launch.variable) and not x.is_launcher(), ancestors())


def _announced() -> _Launch | None:
    for rank_name, size_name in _LAUNCHERS:
        rank, size = _number(rank_name), _number(size_name)
        if rank_name == "SLURM_PROCID" and size in (None, 1):  # a batch script has a rank too
            return None
        if size is not None:
            return _Launch(rank or 0, size, True, rank_name)
        if rank is not None:
            least = max(_number(name) or 1 for name in _LOWER_BOUNDS)
            return _Launch(rank, least, False, rank_name)
    return None


def _number(name: str) -> int | None:
    value = os.environ.get(name, "")
    return int(value) if value.isdecimal() else None
