"""Joining the job that a launcher started, and refusing one that does not match the library."""

import os
import sys
from typing import NamedTuple

from ..errors import InputError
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


class _Launch(NamedTuple):
    """What the launcher has told this process."""

    rank: int
    size: int  # a lower bound, unless it is exact
    exact: bool


def join_world() -> Communicator:
    """Return all the ranks of this job. With no launcher, MPI is not initialised."""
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
            "pick the library with MPI4PY_LIBMPI."
        )
    return communicator


def mpi_library() -> str:
    """Load the MPI library and return its name."""
    try:
        return " ".join(mpi().Get_library_version().splitlines()[0].split()).split(",")[0]
    except (ImportError, RuntimeError) as error:
        raise InputError(
            f"No MPI library could be loaded ({str(error).splitlines()[0]}). Load your site's "
            "MPI module, or on a laptop run: pip install mpich"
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


def _launch() -> _Launch | None:
    for rank_name, size_name in _LAUNCHERS:
        rank, size = _number(rank_name), _number(size_name)
        if rank_name == "SLURM_PROCID" and size in (None, 1):  # a batch script has a rank too
            return None
        if size is not None:
            return _Launch(rank or 0, size, exact=True)
        if rank is not None:
            return _Launch(rank, max(_number(name) or 1 for name in _LOWER_BOUNDS), exact=False)
    return None


def _number(name: str) -> int | None:
    value = os.environ.get(name, "")
    return int(value) if value.isdecimal() else None
