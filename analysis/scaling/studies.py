"""The runs of a study. Each is a sweep, whose result file records where its time went."""

import json
import os
from pathlib import Path
from typing import Any

from ..running import launched

LEVELS = ("realizations", "stations")
_DRAWS_A_RANK, _STATIONS_A_RANK, _LARGE_DRAWS = 150_000, 500, 320


def workload(study: str, level: str, ranks: int, most: int, size: float) -> list[Any]:
    """Return a run's options. Strong scaling keeps the work that weak scaling ends on."""
    scale = most if study == "strong" else ranks
    if level == "realizations":
        return ["--realizations", max(round(_DRAWS_A_RANK * size), 1) * scale, "--group-size", 1]
    rings = round((_STATIONS_A_RANK * scale / 3) ** 0.5 - 0.5)
    draws = max(round(_LARGE_DRAWS * size), 1)
    return ["--network", f"hex:{rings}", "--realizations", draws, "--group-size", ranks]


def run(folder: Path, studies: list[str], most: int, launcher: str, size: float) -> None:
    """Run on 1, 2, 4, ... up to ``most`` ranks. A run that is already stored is kept."""
    folder.mkdir(parents=True, exist_ok=True)
    cores = (os.cpu_count() or 1) * int(os.environ.get("SLURM_JOB_NUM_NODES", 1))
    (folder / "machine.json").write_text(json.dumps({"cores": cores}))
    for study in studies:
        for level in LEVELS:
            for ranks in sorted({2**k for k in range(most.bit_length())} | {most}):
                output = folder / f"{study}-{level}-{ranks}.h5"
                options = workload(study, level, ranks, most, size)
                launched(
                    ["sweep", "--solver", "newton", *options, "--output", output], ranks, launcher
                )
                print(output, flush=True)
