"""One budget P on the whole network's power. Its price is tau."""

from ..declarations.array import ArraySpec
from ..model.arrays import Flags
from .limit import Limit


class TotalPower(Limit):
    """Every objective obeys it."""

    array = ArraySpec("max_total_power", (), "W", "one budget for the whole network")
    prices = "total_power_price"
    label = "Total budget"

    def in_words(self, marked: Flags) -> str:
        """Name the one set."""
        return "the total budget"


TOTAL_POWER = TotalPower()
