"""Solve seeded problems with limits and check every answer. Exits 1 if one is wrong."""

import sys

from ..campaigns import run_campaign
from .campaign import run_trials

if __name__ == "__main__":
    trials = run_campaign("analysis.limits", __doc__, run_trials)
    sys.exit(any(trial.failures for trial in trials))
