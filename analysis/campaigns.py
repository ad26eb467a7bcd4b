"""The command line of a campaign over seeded problems."""

import argparse
from collections import Counter
from collections.abc import Callable, Iterable
from typing import Any

from tqdm import tqdm


def run_campaign(module: str, about: str, run_trials: Callable[..., Iterable[Any]]) -> list[Any]:
    """Run the seeds that the arguments name, print their verdicts and faults, and return them."""
    parser = argparse.ArgumentParser(f"python -m {module}", description=about)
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
    return trials
