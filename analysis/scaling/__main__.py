"""``python -m analysis.scaling run|report|model FOLDER``."""

import argparse
from pathlib import Path

from mpi_admm.parallel.launcher import limit_threads

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("action", choices=("run", "report", "model"))
    parser.add_argument("folder", type=Path)
    parser.add_argument("--study", choices=("strong", "weak"), help="both by default")
    parser.add_argument("--ranks", type=int, default=2, help="the most to run on")
    parser.add_argument("--launcher", default="mpirun")
    parser.add_argument("--size", type=float, default=1.0, help="multiplies the number of draws")
    options = parser.parse_args()
    limit_threads()
    from .model import model
    from .report import report
    from .studies import run

    if options.action == "run":
        studies = [options.study] if options.study else ["strong", "weak"]
        run(options.folder, studies, options.ranks, options.launcher, options.size)
    else:
        print((report if options.action == "report" else model)(options.folder))
