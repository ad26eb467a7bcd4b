"""A budget p_n^max on each station's power, as in (29). Its price is nu_n."""

from ..declarations.array import ArraySpec
from ..declarations.option import Option
from ..declarations.values import switch
from ..model.arrays import Flags
from ..words import stations_in_words
from .limit import Limit

WITHIN_BUDGETS = Option("within_budgets", switch, "", "P1 keeps within the stations' budgets too")


class StationBudgets(Limit):
    """Generated networks have budgets by default, so P1 obeys them only on request."""

    array = ArraySpec(
        "max_power",
        ("station",),
        "W",
        "every station's budget, or one a station; a sweep's points",
        role="set the budget",
    )
    prices = "power_prices"
    label = "Station budgets"
    switch = WITHIN_BUDGETS

    def in_words(self, marked: Flags) -> str:
        """Name the stations."""
        return f"the budget{'s' * int(marked.sum() > 1)} of {stations_in_words(marked)}"


STATION_BUDGETS = StationBudgets()
