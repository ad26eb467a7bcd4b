"""A campaign's table, and the seeds that went wrong."""

from collections import Counter, defaultdict

from .campaign import Trial
from .draws import KINDS, kind_of

_COLUMNS = ("optimal", "feasible", "infeasible", "unsolved", "error", "failed", "missed")


def report(trials: list[Trial], listed: int) -> str:
    """Count the trials by problem and kind, and name up to ``listed`` seeds of each fault."""
    groups = defaultdict(list)
    for trial in trials:
        groups[trial.problem, KINDS.index(kind_of(trial.seed))].append(trial)
    table, faults = [" " * 20 + "".join(f"{name:>11}" for name in _COLUMNS)], []
    for (problem, kind), group in sorted(groups.items()):
        title = f"{problem} {KINDS[kind]}"
        failed, missed = [x for x in group if x.failures], [x for x in group if x.missed]
        counts = Counter(x.status for x in group) + Counter(failed=len(failed), missed=len(missed))
        table.append(f"{title:20}" + "".join(f"{counts[name]:11,}" for name in _COLUMNS))
        faults += [
            f"failed, {title}, seed {x.seed} ({x.status}): {x.failures[0]}" for x in failed[:listed]
        ]
        if missed:
            seeds = [f"{x.seed} ({x.status})" for x in missed[:listed]]
            faults.append(f"missed, {title}: {', '.join(seeds + ['...'] * (len(missed) > listed))}")
    legend = (
        "failed: a check of the answer or its certificate did not hold.\n"
        "missed: not optimal; for P1, although the optimum is below 1e8 times the "
        "interference-free power."
    )
    return "\n".join([*table, "", legend, "", *faults]).rstrip()
