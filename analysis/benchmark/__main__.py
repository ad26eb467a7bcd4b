"""``python -m analysis.benchmark [NAME ...]``: print the named tables, or all of them."""

import argparse
from importlib import import_module

from mpi_admm.parallel.launcher import limit_threads

NAMES = (
    "local",
    "rounds",
    "algorithms",
    "sweeps",
    "rivals",
    "rates",
    "streams",
    "errors",
    "proofs",
    "geometry",
    "processors",
    "release",
    "starts",
    "peak",
    "size",
    "limits",
    "startup",
    "text",
    "throughput",
)

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=", ".join(NAMES))
    limit_threads()
    for name in parser.parse_args().names or NAMES:
        module = import_module(f".{name}", __package__)
        print(f"## {module.__doc__}\n\n{module.measure()}", flush=True)
