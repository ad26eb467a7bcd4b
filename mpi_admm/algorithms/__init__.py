"""The methods. Each is a file, and a line here. ``method.py`` says what one declares."""

from .adaptive import Adaptive
from .central import CentralBalance, CentralPower
from .dual import DualDecomposition
from .duality import UplinkDuality
from .linear import MatchedFilters, RegularisedZeroForcing, ZeroForcing
from .method import Method
from .paper_balance import PaperBalance
from .paper_power import PaperPower
from .rates.branching import BranchAndBound
from .rates.methods import MatchedRates, Pricing, RegularisedRates, TextbookWmmse, ZeroForcingRates

METHODS: list[type[Method]] = [
    Adaptive,
    PaperPower,
    PaperBalance,
    DualDecomposition,
    UplinkDuality,
    CentralPower,
    CentralBalance,
    ZeroForcing,
    RegularisedZeroForcing,
    MatchedFilters,
    Pricing,
    TextbookWmmse,
    BranchAndBound,
    ZeroForcingRates,
    RegularisedRates,
    MatchedRates,
]
