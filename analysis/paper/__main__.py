"""``python -m analysis.paper run|draw|cost``: solve and store, draw from the store, or time it."""

import argparse
from pathlib import Path

from mpi_admm.parallel.launcher import limit_threads

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("action", choices=("run", "draw", "cost"))
    parser.add_argument("--folder", type=Path, default=Path("results/paper"))
    parser.add_argument("--ranks", type=int, default=2)
    options = parser.parse_args()
    limit_threads()
    from .cost import cost
    from .drawing import draw
    from .runs import run

    if options.action == "run":
        run(options.folder, options.ranks)
    else:
        print((draw if options.action == "draw" else cost)(options.folder))
