"""Run the command line with a stand-in for MOSEK's optimiser, and list the ranks' tokens.

The last rank loses its licence after the number of solves in the first argument.
"""

import sys

from mpi4py import MPI

from mpi_admm.cli.main import run
from tests.stand_in import Optimiser

world, solves = MPI.COMM_WORLD, float(sys.argv[1])
last = world.rank == world.size - 1
optimiser = Optimiser(lambda count: 1014 if last and count > solves else None).install()
code = run(sys.argv[2:])
tokens = world.gather(optimiser.tokens)
if world.rank == 0:
    sys.stderr.write(f"tokens {tokens}\n")
world.Barrier()
sys.exit(code)
