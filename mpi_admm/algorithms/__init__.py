"""The methods. Each is a file, and a line here. ``method.py`` says what one declares."""

from .adaptive import Adaptive
from .admm import AdmmPower
from .admm_balance import AdmmBalance
from .central import CentralBalance, CentralPower
from .dual import DualDecomposition
from .duality import DualityBisection, UplinkDuality
from .game import Game
from .linear import MatchedFilters, RegularisedZeroForcing, ZeroForcing
from .method import Method
from .paper_balance import PaperBalance
from .paper_power import PaperPower
from .primal import PrimalDecomposition
from .rates.branching import BranchAndBound
from .rates.methods import MatchedRates, Pricing, RegularisedRates, TextbookWmmse, ZeroForcingRates

METHODS: list[type[Method]] = [
    Adaptive,
    AdmmPower,
    AdmmBalance,
    PaperPower,
    PaperBalance,
    DualDecomposition,
    PrimalDecomposition,
    Game,
    UplinkDuality,
    DualityBisection,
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
