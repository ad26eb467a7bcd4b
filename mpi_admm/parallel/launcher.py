"""Joining the job that a launcher started, and refusing one that does not match the library."""

import os

from ..errors import InputError
from .communicator import Communicator, mpi

# In order of trust: mpirun inside an srun step inherits SLURM's variables.
_SIZES = ("OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "SLURM_STEP_NUM_TASKS")
_RANKS = ("OMPI_COMM_WORLD_RANK", "PMI_RANK", "PMIX_RANK", "SLURM_PROCID")
_OTHER_SIGNS = ("PMIX_RANK", "PMI_RANK", "PALS_RANKID", "ALPS_APP_PE", "MV2_COMM_WORLD_SIZE")
_THREAD_COUNTS = ("OMP", "OPENBLAS", "MKL", "NUMBA", "RAYON")


def join_world() -> Communicator:
    """Return all the ranks of this job. With no launcher, MPI is not initialised."""
    launched = _first(_SIZES)
    if launched in (None, 1) and not any(name in os.environ for name in _OTHER_SIGNS):
        return Communicator()
    library = mpi_library()
    communicator = Communicator(mpi().COMM_WORLD)
    if launched is not None and launched != communicator.size:
        raise InputError(
            f"The launcher started {launched} processes, but the MPI library ({library}) sees a "
            f"world of {communicator.size}: they do not match. Use the mpirun that belongs to this "
            "library, give srun --mpi=pmi2 or --mpi=pmix, or pick the library with MPI4PY_LIBMPI."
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


def launched_first() -> bool:
    """Whether the launcher calls this process rank 0, for errors that come before MPI works."""
    return not _first(_RANKS)


def limit_threads() -> None:
    """Keep libraries that are not loaded yet to one thread, since every core has its own rank."""
    for library in _THREAD_COUNTS:
        os.environ[f"{library}_NUM_THREADS"] = "1"


def _first(names: tuple[str, ...]) -> int | None:
    values = (os.environ.get(name, "") for name in names)
    return next((int(value) for value in values if value.isdigit()), None)
