"""Running the product's command line from a study, and printing a study's tables."""

import json
import subprocess
import sys
from collections.abc import Iterable, Sequence
from typing import Any


def command(arguments: Iterable[Any], ranks: int, launcher: str = "mpirun") -> list[str]:
    """Return the command line for some ranks; one rank needs no launcher."""
    start = [*launcher.split(), "-n", str(ranks)] if ranks > 1 else []
    return [*start, sys.executable, "-m", "mpi_admm", *map(str, arguments), "--json"]


def launched(arguments: Iterable[Any], ranks: int, launcher: str = "mpirun") -> dict[str, Any]:
    """Run the product as a job of its own, and return its JSON object."""
    job = subprocess.run(
        command(arguments, ranks, launcher), capture_output=True, text=True, check=False
    )
    if job.returncode:
        sys.exit(f"{' '.join(job.args)} exited {job.returncode}:\n{job.stdout}{job.stderr}")
    return json.loads(job.stdout)


def table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    """Return a Markdown table."""
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join("| " + " | ".join(map(str, line)) + " |" for line in lines) + "\n"
