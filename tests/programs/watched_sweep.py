"""A sweep that acts as on many ranks, and lists what each rank opens in opened-RANK.json.

The first argument is the rank whose disk is full when it writes the result, or -1.
"""

import errno
import json
import sys
from pathlib import Path

from mpi_admm.cli.main import run
from mpi_admm.parallel.launcher import join_world
from mpi_admm.sweep import dispatch, merge, store

rank, opened = join_world().rank, set()
dispatch.MANY_GROUPS, store.MOST_OWNERS = 2, 3


def note(event, arguments):
    if event == "open" and str(arguments[0]).endswith(".npz"):
        opened.add(Path(arguments[0]).name)


def full(*arguments):
    raise OSError(errno.ENOSPC, "full")


sys.addaudithook(note)
if rank == int(sys.argv[1]):
    merge.write_rows = full
code = run(sys.argv[2:])
Path(f"opened-{rank}.json").write_text(json.dumps(sorted(opened)))
sys.exit(code)
