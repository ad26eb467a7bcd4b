"""Check the methods for the rates on seeded problems. Exits 1 if an answer is wrong."""

import argparse
import sys
from collections import Counter

import numpy as np
from tqdm import tqdm

from ..running import table
from .bounds import run_trials
from .mixed import OBJECTIVES, compare

_BATCH, _VERIFIED, _STARTS = 25, 2, 20


def _bounds(draws: int) -> bool:
    seeds = tqdm(range(draws // _BATCH), disable=None)
    trials = [trial for seed in seeds for trial in run_trials(seed, _BATCH, _VERIFIED)]
    counts = sorted(Counter((x.problem, x.status) for x in trials).items())
    print(table(["Kind", "Status of `global`", "Draws"], [(*key, n) for key, n in counts]))
    for trial, count in Counter(x for x in trials if x.failures or x.missed).items():
        print(f"seed {trial.seed}, {count} times {trial.status}", *trial.failures, sep="; ")
    return any(trial.failures for trial in trials)


def _mixed(count: int) -> bool:
    found, rows = [compare(seed, _STARTS) for seed in tqdm(range(count), disable=None)], []
    for objective in OBJECTIVES if count else ():
        own = [x for x in found if x.objective == objective]
        best, climbed = np.array([(x.over_best, x.over_climbed) for x in own]).T
        statuses = ", ".join(f"{n} {x}" for x, n in sorted(Counter(x.status for x in own).items()))
        figures = np.nanmean(best), np.nanmin(best), np.nanmin(climbed)
        rows.append([objective, statuses, *(f"{x:.4f}" for x in figures), np.sum(best < 0.999)])
    names = ["Over SLSQP's best: mean", "Least", "Least over its climb from ours", "Under 0.999"]
    print(table(["Objective", "Verdicts", *names], rows))
    for seed, each in enumerate(found):
        if each.failures or each.status == "unsolved" or min(each[3:]) < 0.999:
            print(f"seed {seed}: {each}")
    return any(each.failures for each in found)


if __name__ == "__main__":
    parser = argparse.ArgumentParser("python -m analysis.rates", description=__doc__)
    parser.add_argument("--draws", type=int, default=10_000, help="against global [10000]")
    parser.add_argument("--mixed", type=int, default=300, help="against SLSQP [300]")
    options = parser.parse_args()
    sys.exit(_bounds(options.draws) | _mixed(options.mixed))
