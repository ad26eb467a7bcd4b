"""Run the command line with a fault in writing: FAULT ARGUMENTS..."""

import os
import resource
import signal
import sys

from mpi_admm.cli.main import run
from mpi_admm.parallel.launcher import join_world

fault = sys.argv[1]


def die_before_the_rename(event, arguments):
    if event == "os.rename" and os.path.basename(arguments[1]).startswith("out."):
        os.kill(os.getpid(), signal.SIGKILL)


join_world()  # MPI's shared memory is made of files too
if fault == "kill":
    sys.addaudithook(die_before_the_rename)
else:
    resource.setrlimit(resource.RLIMIT_FSIZE, (int(fault), int(fault)))
sys.exit(run(sys.argv[2:]))
