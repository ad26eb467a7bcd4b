"""Run several command lines, given as JSON, in one job; the root prints how each ended."""

import json
import sys
from dataclasses import asdict

from mpi4py import MPI

from tests.support import cli

runs = [asdict(cli(*arguments)) for arguments in json.loads(sys.argv[1])]
if MPI.COMM_WORLD.rank == 0:
    json.dump(runs, sys.stdout)
