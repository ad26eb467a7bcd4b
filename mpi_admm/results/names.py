"""The names of a solution's fields, by what is done with them."""

from ..formulations import LIMITS

BY_DRAW = "layouts"  # a batch's `Layouts`, where its draws differ in more than their channels
NUMBERS = ("objective", "bound", "worst_sinr", "worst_sinr_all_links")
OF_RATES = ("objective_all_links", "stationarity")  # numbers that only objectives of rates have
FOR_COMBINERS = "bound_for_combiners"
TRACES = ("objective", "feasible", "bound")
CERTIFICATE = ("prices", *(limit.prices for limit in LIMITS), "probe_prices", "worst_errors")
IF_ANY = ("left_out", "combiners", "probe_power", "floor_prices")  # arrays of some problems alone

# A draw's values, each with a leading axis in a batch: those that are always there, and the rest.
ALWAYS = ("status", "rounds", "beamformers", "sinr", "power", "conflict", *NUMBERS)
OPTIONAL = (*CERTIFICATE, *OF_RATES, *IF_ANY, "tree", FOR_COMBINERS)
