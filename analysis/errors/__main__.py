"""Solve seeded problems with errors and probes, and check every answer. Exits 1 on a fault."""

import argparse
import sys
from collections import Counter

from tqdm import tqdm

from .campaign import UNCHECKED, run_trials

if __name__ == "__main__":
    parser = argparse.ArgumentParser("python -m analysis.errors", description=__doc__)
    parser.add_argument("--draws", type=int, default=300, metavar="N", help="default 300")
    parser.add_argument("--first", type=int, default=0, metavar="SEED", help="default 0")
    parser.add_argument("--algorithm", default="adaptive", help="default adaptive")
    parser.add_argument("--solver", default="newton", help="default newton")
    options = parser.parse_args()
    trials = [
        trial
        for seed in tqdm(range(options.first, options.first + options.draws), disable=None)
        for trial in run_trials(seed, algorithm=options.algorithm, solver=options.solver)
    ]
    for (problem, status), count in sorted(Counter(x[1:3] for x in trials).items()):
        print(f"{problem} {status}: {count}")
    for trial in trials:
        if trial.failures or trial.missed:
            print(f"seed {trial.seed}, {trial.problem} {trial.status}", *trial.failures, sep="; ")
    unchecked = [x for x in trials if x.failures and set(x.failures) == {UNCHECKED}]
    print(f"Checked by the certificate and the samples alone: {len(unchecked)}")
    sys.exit(any(set(trial.failures) - {UNCHECKED} for trial in trials))
