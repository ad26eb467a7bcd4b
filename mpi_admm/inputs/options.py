"""Every option of a run, checked alike whether it was typed or passed as a keyword.

Those of the objectives, the limits and the methods are declared with them, and gathered here.
"""

from collections.abc import Mapping
from functools import partial
from typing import Any

from ..declarations.array import NOISE_POWER
from ..declarations.option import EVERY_COMMAND, Option, Options
from ..declarations.values import choice, listed, number, part, path, radius, switch, text, whole
from ..engine import settings
from ..errors import InputError
from ..formulations import ARRAYS
from ..model.sizes import LARGEST
from ..problems.association import ASSOCIATE, CLUSTER_SIZE, SERVES, SKIP_BLOCKED
from ..problems.checking import USER_ANTENNAS
from ..words import did_you_mean
from .channels.axes import PRESETS
from .channels.selection import selections, spelled
from .goals import AXES, GIVEN_ARRAYS
from .networks.layouts import NAMES

WORKBOOKS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")  # which hold sites, and never channels


def _selections(value: Any) -> list[str]:
    parts = value if isinstance(value, list) else [value]
    words = (x for part in parts for x in (spelled(part) if isinstance(part, Mapping) else [part]))
    return selections(",".join(map(str, words)))


def _receive_antenna(value: Any) -> int | str:
    try:
        return "all" if str(value).lower() == "all" else whole(0)(value)
    except ValueError as wanted:
        raise ValueError(f"{wanted}, or all") from None


_any = partial(Option, commands=EVERY_COMMAND)
_placed = partial(_any, sources=("network", "sites"))
_file = partial(Option, sources=("input",))
_sites = partial(_any, sources=("sites",))
_listed = partial(_any, sources=("input", "sites"))
_sweep = partial(Option, commands=("sweep",))
_NETWORK = "give the network"
_USERS, _DRAWS = "give the users", "choose the draws"

# fmt: off
SEED = _any("seed", whole(0), "N", "of the fading, the shadowing, the drops and the backhaul [0]")
NETWORK = (
    _any("network", text, "NAME", f"{NAMES} [paper-7]", role=_NETWORK),
    Option("input", path, "FILE", "a problem file, or any channel array", role=_NETWORK),
    _any("sites", path, "FILE", "station positions in CSV or a workbook, in metres or in degrees",
         role=_NETWORK),
    _placed("users_per_cell", whole(1), "K", "dropped around each station [3; paper-2 has 4]",
            role=_USERS),
    _any("antennas", whole(1, LARGEST["antennas"]), "T",
         "at each station [6; 4 in paper-2, rayleigh and cell-free]; for a file, to split an axis "
         "station*antenna"),
    USER_ANTENNAS,
    _any("interference_radius", radius, "R",
         "the paper's R_int [13.335], metres for sites [1.33 cell radii], or inf"
         " to put every link in the model"),
    _placed("shadowing_db", number(0, 30, "dB", closed=True), "X",
            "the standard deviation of log-normal shadowing, by link and by draw [0; cell-free 4]"),
    _placed("redraw_users", switch, "", "drop the users afresh in each draw"),
    CLUSTER_SIZE,
    ASSOCIATE,
    SKIP_BLOCKED,
    NOISE_POWER.option,
    SEED,
)
READING = (
    _file("preset", choice(*PRESETS), "NAME", ", ".join(PRESETS)),
    _file("variable", text, "NAME", "the array of channels; a list or a pattern joins many"),
    _file("axes", text, "LIST", "what each axis is, such as rx,antenna,user,station"),
    _file("convention", choice("hHw", "Hw"), "hHw|Hw", "a user hears h^H w, or H w"),
    _file("rx_antenna", _receive_antenna, "I|all", "which receive antenna to use, from 0, or all"),
    _file("select", _selections, "AXIS=INDICES",
          "the parts to read, from 0, such as user=0,5,7 or time=0:64:8; there may be several"),
    _listed("serving", listed(whole(0)), "LIST", "each user's station [its strongest]",
            role=SERVES),
    _listed("first_station", whole(0, 1), "0|1", "where station numbers start"),
)
SITES = (
    _sites("users", path, "FILE", "user positions [dropped at random]", role=_USERS),
    _sites("cell_radius", number(0, 1e6, "m"), "METRES",
           "how far users are dropped [2/3 of the median distance to a third neighbour, or 100 for "
           "a lone station; at least what reaches most listed users]"),
    _sites("path_loss_db", number(-200, 200, "dB"), "X", "at 1 m [15.3]"),
    _sites("path_loss_exponent", number(0, 8), "X", "of distance [3.76]"),
    _sites("sectors", switch, "", "stations face their azimuth, with the 3GPP pattern"),
    _sites("decimal", choice("point", "comma"), "MARK", "point or comma, for 1,234"),
)
REALIZATIONS = Option("realizations", whole(1), "R",
                      "how many draws [all of a file's; else 100 in a sweep, or draw 0 alone]",
                      ("sweep", "generate"), role=_DRAWS)
_RUN = (
    Option("realization", whole(0), "I", "which one draw, from 0", ("solve", "generate"),
           role=_DRAWS),
    REALIZATIONS,
    _sweep("sample_users", whole(1, 256), "K",
           "for how many users of a large network the ignored links are counted [4]"),
    _sweep("group_size", whole(1), "G", "ranks that share a draw [the fastest]"),
    settings.TIME_LIMIT,
    _sweep("part", part, "I/N", "do only this share of the draws, from 0, as in a job array"),
    _sweep("trace", switch, "", "keep a value a round for each draw"),
    _sweep("keep_beamformers", switch, "", "keep each draw's beamformers and prices"),
    _sweep("keep_rates", switch, "", "keep each draw's users' rates"),
    _any("output", path, "FILE",
         "the result in HDF5, from which a sweep resumes; a solve or generate also takes .mat"),
    Option("export", path, "FILE", "also write a solve as .mat, or a sweep's table as .csv"),
    Option("json", switch, "", "print one JSON object instead of the report"),
)
# fmt: on
GOALS = tuple(
    dict.fromkeys((*(axis.option for axis in AXES.values()), *(x.option for x in GIVEN_ARRAYS)))
)
GROUPS = {
    "network": NETWORK,
    "someone else's array, with `input`": READING,
    "your own sites, with `sites`": SITES,
    "problem": (settings.PROBLEM, *GOALS, *settings.OF_OBJECTIVES),
    "algorithm": (*settings.OF_EVERY_METHOD, *settings.OF_METHODS),
    "run": _RUN,
}
OPTIONS = {option.name: option for group in GROUPS.values() for option in group}
PATHS = tuple(name for name, option in OPTIONS.items() if option.parse is path)
# These are stored as they were typed, with their units.
POWERS = tuple(x.name for x in (NOISE_POWER, *ARRAYS.values()) if x.unit == "W")


def checked_options(keywords: Mapping[str, Any]) -> Options:
    """Check each value. None is left out, and options that are checked come back as they are."""
    options: Options = {}
    for name, value in keywords.items():
        if name == "command":
            options[name] = value
        elif name not in OPTIONS:
            raise InputError(f"`{name}` is unknown. {did_you_mean(name, OPTIONS) or 'Drop it.'}")
        elif value is not None:
            options[name] = OPTIONS[name].checked(value)
    return options
