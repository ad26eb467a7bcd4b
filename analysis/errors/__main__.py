"""Solve seeded problems with errors and probes, and check every answer. Exits 1 on a fault."""

import sys

from ..campaigns import run_campaign
from .campaign import UNCHECKED, run_trials

if __name__ == "__main__":
    trials = run_campaign("analysis.errors", __doc__, run_trials)
    unchecked = [x for x in trials if x.failures and set(x.failures) == {UNCHECKED}]
    print(f"Checked by the certificate and the samples alone: {len(unchecked)}")
    sys.exit(any(set(trial.failures) - {UNCHECKED} for trial in trials))
