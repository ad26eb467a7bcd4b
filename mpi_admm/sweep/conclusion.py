"""What there is to say of a sweep once it has ended."""

from typing import NamedTuple

from ..results.loads import WITHIN_BUDGETS
from ..results.solution import CAPPED
from ..results.summary import Row, left_out_in_words, summarise
from .plan import Sweep
from .run import Ending

EVERY_LINK = '`interference_radius="inf"` puts every link in the model.'


class Conclusion(NamedTuple):
    """A finished sweep's means and warnings. An unfinished one has none."""

    rows: list[Row] | None  # one for each point
    loss: str | None  # what the ignored links cost, if that is notable
    notes: list[str]


def conclude(sweep: Sweep, ending: Ending, mend: str = EVERY_LINK) -> Conclusion:
    """Sum a sweep up, on the root. The note on what the ignored links cost ends in ``mend``."""
    if not ending.statistics:
        return Conclusion(None, None, [])
    rows = summarise(sweep.axis, sweep.points, ending.statistics, sweep.all_links_users)
    whole = sum(ending.statistics[1:], ending.statistics[0])
    loss = whole.loss_in_words(sweep.options.get("sample_users"))
    notes = [f"{loss}. {mend}"] if loss else []
    if whole.left_out:
        notes.append(left_out_in_words(whole.left_out, whole.thinned, sweep.total))
    if whole.capped:
        notes.append(f"In {whole.capped:,} draws {CAPPED}")
    if whole.over_budget:
        notes.append(
            f"The beams exceed a station's budget in {whole.over_budget:,} of {sweep.total:,} "
            f"draws. {WITHIN_BUDGETS}"
        )
    return Conclusion(rows, loss, notes)
