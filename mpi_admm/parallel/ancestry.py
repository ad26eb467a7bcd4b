"""The processes that led to this one, as Linux shows them. Other systems show none."""

import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

_LAUNCHERS = ("hydra", "mpiexec", "mpirun", "pmi_proxy", "prte", "orte", "slurmstepd")
_SHELLS = re.compile(r"(ba|da|a|z|k|t?c|fi)?sh")
_MPI_LIBRARY = re.compile(r"/libmpi(ch)?(_\w+)?[.-]")


class Process(NamedTuple):
    """A process. What may not be read of it is empty."""

    number: int

    def read(self, name: str) -> str:
        """Return one of its files in /proc."""
        try:
            return Path(f"/proc/{self.number}/{name}").read_text("latin-1")
        except OSError:
            return ""

    def is_launcher(self) -> bool:
        """Whether it starts ranks. One that is hidden from us may be a scheduler's."""
        name = self.read("comm")
        return not name or name.startswith(_LAUNCHERS)

    def is_prompt(self) -> bool:
        """Whether it is a shell at which someone types, and so has no script and no command."""
        words = self.read("cmdline").split("\0")[1:-1]
        bare = all(re.fullmatch(r"--[\w-]+|-[il]+", word) for word in words)
        return bare and bool(_SHELLS.fullmatch(self.read("comm").strip()))

    def has_mpi(self) -> bool:
        """Whether it has loaded an MPI library."""
        return bool(_MPI_LIBRARY.search(self.read("maps")))

    def was_given(self, variable: str) -> bool:
        """Whether it started with the value that an environment variable has here."""
        return f"{variable}={os.environ.get(variable)}" in self.read("environ").split("\0")

    def file(self, descriptor: int) -> str:
        """Return the name of what it has open under a descriptor."""
        try:
            return os.readlink(f"/proc/{self.number}/fd/{descriptor}")
        except OSError:
            return ""


def ancestors() -> Iterator[Process]:
    """Yield this process's parent, and then each one's parent."""
    process = Process(os.getppid() if os.path.isdir("/proc/self") else 0)
    while process.number:
        yield process
        fields = process.read("stat").rpartition(")")[2].split()
        process = Process(int(fields[1]) if fields else 0)
