"""Every option of ``solve``, ``sweep`` and ``generate``: its name and its line of help.

Their values are checked in ``inputs.options``, as the library's keywords are.
"""

from typing import NamedTuple

from ..engine.settings import ALGORITHMS
from ..inputs.axes import PRESETS


class Option(NamedTuple):
    """An option, under the name that a TOML file or a stored result gives it."""

    name: str
    metavar: str
    help: str
    only: str = ""  # the one command that it belongs to

    @property
    def flag(self) -> str:
        """Its name on the command line."""
        return flag(self.name)


def flag(name: str) -> str:
    """Return an option's name on the command line."""
    return "--" + name.replace("_", "-")


GROUPS: dict[str, list[Option]] = {
    "network": [
        Option("network", "NAME", "paper-2, paper-7 (default) or hex:RINGS"),
        Option("input", "FILE", "a problem file, or any channel array"),
        Option("sites", "FILE", "station positions in CSV or a workbook, in metres or in degrees"),
        Option("users_per_cell", "K", "for hex and --sites [3]"),
        Option("antennas", "T", "at each station [6; paper-2 has 4]"),
        Option("interference_radius", "R", "the paper's R_int, or inf for every link"),
        Option("shadowing_db", "X", "log-normal shadowing's standard deviation [0]"),
        Option("redraw_users", "", "drop the users afresh in each draw"),
        Option("cluster_size", "C", "serve each user jointly from its C strongest stations"),
        Option("noise_power", "P", "such as 1 or -95dBm; one value, or one a user"),
        Option("seed", "N", "of the fading and of dropped users [0]"),
    ],
    "someone else's array, with --input": [
        Option("preset", "NAME", ", ".join(PRESETS)),
        Option("variable", "NAME", "the array; a list or a pattern joins many"),
        Option("axes", "LIST", "such as rx,antenna,user,station"),
        Option("convention", "hHw|Hw", "a user hears h^H w, or H w"),
        Option("rx_antenna", "I", "which receive antenna to use, from 0"),
        Option("select", "AXIS=INDICES", "a part, such as user=0,5,7 or time=0:64:8; repeatable"),
        Option("serving", "LIST", "each user's station"),
        Option("first_station", "0|1", "where station numbers start"),
    ],
    "your own sites, with --sites": [
        Option("users", "FILE", "user positions; dropped at random without it"),
        Option("cell_radius", "METRES", "how far users are dropped"),
        Option("path_loss_db", "X", "at 1 m [15.3]"),
        Option("path_loss_exponent", "X", "of distance [3.76]"),
        Option("sectors", "", "stations face their azimuth, with the 3GPP pattern"),
        Option("decimal", "MARK", "point or comma, for 1,234"),
    ],
    "problem": [
        Option("problem", "power|balance", "P1 (default) or P2"),
        Option("sinr_db", "X", "P1's target [5]; a sweep takes a list"),
        Option("snr_db", "X", "P2's cell-edge SNR [5]; a sweep takes a list"),
        Option("max_power", "P", "P2's budget, or one a station; a sweep's points"),
        Option("priorities", "LIST", "P2 holds the SINRs in these ratios"),
        Option("power_weights", "LIST", "P1 weights each station's power by these"),
        Option("within_budgets", "", "P1 keeps within P2's budgets too"),
        Option("max_antenna_power", "P", "each antenna's limit, or one a station"),
    ],
    "algorithm": [
        Option("algorithm", "NAME", ", ".join(ALGORITHMS)),
        Option("solver", "NAME", "auto, mosek, clarabel or newton (fast)"),
        Option("rounds", "N", "the limit [200, or 50 for paper]"),
        Option("tolerance", "X", "gap to stop at [1e-4; P2 1e-3; central 1e-6]; 0: never"),
        Option("rho", "X", "paper: the penalty [0.5 for P2]"),
        Option("rho_factor", "X", "paper, P1: the penalty over beta [2]"),
        Option("epsilon", "X", "paper, P2: the width at which Algorithm 2 stops [0.1]"),
        Option("alpha_max", "X", "paper, P2: the top of its search [2 SNR]"),
        Option("step", "X", "dual: the step size [0.1 beta]"),
        Option("all_links", "", "count the ignored links for every user, or for none"),
        Option("sample_users", "K", "how many, on a large network [4]", "sweep"),
    ],
    "run": [
        Option("realization", "I", "which draw to solve, from 0", "solve"),
        Option("realizations", "R", "how many draws [100, or all of a file's]", "sweep"),
        Option("group_size", "G", "ranks that share a draw [the fastest]", "sweep"),
        Option("time_limit", "SECONDS", "save and exit 75 then", "sweep"),
        Option("part", "I/N", "do only this share, as in a job array", "sweep"),
        Option("trace", "", "keep a value a round for each draw", "sweep"),
        Option("keep_beamformers", "", "keep each draw's beamformers and prices", "sweep"),
        Option("output", "FILE", "the result, in HDF5; for a solve also .mat"),
        Option("export", "FILE", "also write a solve as .mat, or a sweep's table as .csv"),
        Option("json", "", "print one JSON object instead of the report"),
    ],
}
OPTIONS = {option.name: option for group in GROUPS.values() for option in group}
# What generate takes beside the network and the sites, with its own help where that differs.
_GENERATE = {
    "first_station": "where station numbers start",
    "serving": "each listed user's station",
    "sinr_db": "P1's target [5]",
    "snr_db": "P2's cell-edge SNR [5]",
    "max_power": "P2's budget, or one a station",
    "priorities": "P2 holds the SINRs in these ratios",
    "power_weights": "P1 weights each station's power by these",
    "max_antenna_power": "each antenna's limit, or one a station",
    "realization": "which one draw to write, from 0",
    "realizations": "how many draws; channels is then (R, N, L, T)",
    "output": "the problem file: .npz, .h5 or .mat",
}
_PLACES = {o.name for o in GROUPS["network"] + GROUPS["your own sites, with --sites"]} - {"input"}


def help_of(option: Option, command: str) -> str:
    """Return an option's line of help under a command."""
    return _GENERATE.get(option.name, option.help) if command == "generate" else option.help


def belongs(option: Option, command: str) -> bool:
    """Whether a command takes an option."""
    if command == "generate":
        return option.name in _PLACES or option.name in _GENERATE
    return option.only not in ("solve", "sweep") or option.only == command
