"""Every option of ``solve`` and ``sweep``: its name, its parser and its line of help."""

import difflib
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from ..engine.settings import ALGORITHMS, PROBLEMS
from ..inputs.axes import PRESETS
from ..local.station import SOLVERS
from ..model.limits import LIMITS
from .values import choice, listed, number, part, power, radius, switch, whole


class Option(NamedTuple):
    """An option, under the name that a TOML file or a stored result gives it."""

    name: str
    parse: Callable[[str], Any]
    metavar: str
    help: str
    only: str = ""  # the one command, or the kinds of source, that it belongs to

    @property
    def flag(self) -> str:
        """Its name on the command line."""
        return flag(self.name)


def flag(name: str) -> str:
    """Return an option's name on the command line."""
    return "--" + name.replace("_", "-")


SOURCES = ("network", "input", "sites")
PATHS = ("input", "sites", "users", "output", "export")
_DECIBELS = listed(number(-200, 200, "dB"))

# fmt: off
GROUPS: dict[str, list[Option]] = {
    "network": [
        Option("network", str, "NAME", "paper-2, paper-7 (default) or hex:RINGS"),
        Option("input", str, "FILE", "a problem file, or any channel array"),
        Option("sites", str, "CSV", "station positions, in metres or in degrees"),
        Option("users_per_cell", whole(1), "K", "for hex and --sites [3]", "network sites"),
        Option("antennas", whole(1, LIMITS["antennas"]), "T", "at each station [6]"),
        Option("interference_radius", radius, "R", "the paper's R_int, or inf for every link"),
        Option("noise_power", listed(power), "P", "such as 1 or -95dBm; one value, or one a user"),
        Option("seed", whole(0), "N", "of the fading and of dropped users [0]"),
    ],
    "someone else's array, with --input": [
        Option("preset", choice(*PRESETS), "NAME", ", ".join(PRESETS), "input"),
        Option("variable", str, "NAME", "the array; a list or a pattern joins many", "input"),
        Option("axes", str, "LIST", "such as rx,antenna,user,station", "input"),
        Option("convention", choice("hHw", "Hw"), "hHw|Hw", "a user hears h^H w, or H w", "input"),
        Option("rx_antenna", whole(0), "I", "which receive antenna to use, from 0", "input"),
        Option("serving", listed(whole(0)), "LIST", "each user's station", "input sites"),
        Option("first_station", whole(0, 1), "0|1", "where station numbers start", "input sites"),
    ],
    "your own sites, with --sites": [
        Option("users", str, "CSV", "user positions; dropped at random without it", "sites"),
        Option("cell_radius", number(0, 1e6, "m"), "METRES", "how far users are dropped", "sites"),
        Option("path_loss_db", number(-200, 200, "dB"), "X", "at 1 m [15.3]", "sites"),
        Option("path_loss_exponent", number(0, 8), "X", "of distance [3.76]", "sites"),
        Option("decimal", choice("point", "comma"), "MARK", "point or comma, for 1,234", "sites"),
    ],
    "problem": [
        Option("problem", choice(*PROBLEMS), "power|balance", "P1 (default) or P2"),
        Option("sinr_db", _DECIBELS, "X", "P1's target [5]; a sweep takes a list"),
        Option("snr_db", _DECIBELS, "X", "P2's cell-edge SNR [5]; a sweep takes a list", "network"),
        Option("max_power", listed(power), "P", "P2's budget, or one a station; a sweep's points"),
        Option("priorities", listed(number(0)), "LIST", "P2 holds the SINRs in these ratios"),
    ],
    "algorithm": [
        Option("algorithm", choice(*ALGORITHMS), "NAME", ", ".join(ALGORITHMS)),
        Option("solver", choice(*SOLVERS), "NAME", "auto, mosek, clarabel or newton (fast)"),
        Option("rounds", whole(1), "N", "the limit [200, or 50 for paper]"),
        Option("tolerance", number(), "X", "gap to stop at [1e-4; P2 1e-3]; 0 never stops"),
        Option("rho", number(0), "X", "paper: the penalty [0.5 for P2]"),
        Option("rho_factor", number(0), "X", "paper, P1: the penalty over beta [2]"),
        Option("epsilon", number(0), "X", "paper, P2: the width at which Algorithm 2 stops [0.1]"),
        Option("alpha_max", number(0), "X", "paper, P2: the top of its search [2 SNR]"),
        Option("step", number(0), "X", "dual: the step size [0.1 beta]"),
        Option("all_links", switch, "", "count the ignored links for every user, or for none"),
        Option("sample_users", whole(1, 256), "K", "how many, on a large network [4]", "sweep"),
    ],
    "run": [
        Option("realization", whole(0), "I", "which draw to solve, from 0", "solve"),
        Option("realizations", whole(1), "R", "how many draws [100, or all of a file's]", "sweep"),
        Option("group_size", whole(1), "G", "ranks that share a draw [the fastest]", "sweep"),
        Option("time_limit", number(0, unit="s"), "SECONDS", "save and exit 75 then", "sweep"),
        Option("part", part, "I/N", "do only this share, as in a job array", "sweep"),
        Option("trace", switch, "", "keep a value a round for each draw", "sweep"),
        Option("output", str, "FILE", "the result, in HDF5; for a solve also .mat"),
        Option("export", str, "FILE", "also write a solve as .mat, or a sweep's table as .csv"),
        Option("json", switch, "", "print one JSON object instead of the report"),
    ],
}
# fmt: on
OPTIONS = {option.name: option for group in GROUPS.values() for option in group}


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """Return a question that offers the nearest known word, or nothing if none is near."""
    close = difflib.get_close_matches(word, list(known), 1)
    return f"Did you mean {close[0]}?" if close else ""


def belongs(option: Option, command: str) -> bool:
    """Whether a command takes an option."""
    return option.only not in ("solve", "sweep") or option.only == command
