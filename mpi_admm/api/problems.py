"""Problems from generated networks and from files."""

import math
import os
from collections.abc import Mapping, Sequence
from typing import Literal

from numpy.typing import ArrayLike

from ..errors import InputError
from ..inputs.options import WORKBOOKS
from ..inputs.problems import build_origin
from ..model.problem import Problem, problem_from

_READ_AT_ONCE = 1 << 24  # channel coefficients; a larger file is read as it is solved


def generate_problem(
    network: str = "paper-7",
    *,
    seed: int = 0,
    realizations: int | None = None,
    users_per_cell: int | None = None,
    antennas: int | None = None,
    interference_radius: float | None = None,
    shadowing_db: float = 0.0,
    redraw_users: bool = False,
    noise_power: ArrayLike | None = None,
    sinr_db: float | None = None,
    snr_db: float | None = None,
    max_power: ArrayLike | None = None,
    priorities: ArrayLike | None = None,
    power_weights: ArrayLike | None = None,
    max_antenna_power: ArrayLike | None = None,
    cluster_size: int | None = None,
) -> Problem:
    """Return the draws that a sweep of a generated network solves.

    The dense ``channels``, ``interferes`` and ``clusters`` are made only if they are asked for.

    Parameters
    ----------
    network
        ``"paper-2"``, ``"paper-7"`` or ``"hex:RINGS"``.
    seed
        Keys the fading, the shadowing and the dropped users.
    realizations
        The number of draws in a batch. Without it the problem is draw 0 alone.
    users_per_cell, antennas
        By default 3 and 6; 4 and 4 in ``paper-2``.
    interference_radius
        The paper's R_int, 13.335 by default; ``math.inf`` puts every link in the model.
    shadowing_db
        The standard deviation of log-normal shadowing, independent by link and by draw.
    redraw_users
        Drop the users afresh in each draw, each in its own cell.
    noise_power : scalar or (L,)
        1 by default. A power is a number, or text such as ``"-95dBm"``.
    sinr_db
        Every user's target for P1, 5 by default. It becomes the problem's ``sinr_target_db``.
    snr_db
        Sets P2's budgets by the SNR at the cell's edge, 5 by default.
    max_power : scalar or (N,)
        P2's budgets, in place of ``snr_db``.
    priorities : scalar or (L,)
        P2 holds the SINRs in these ratios.
    power_weights : scalar or (N,)
        P1 minimises the stations' powers times these.
    max_antenna_power : scalar, (N,) or (N, T)
        Each antenna's limit, in both problems.
    cluster_size
        Serve each user jointly from this many stations: the nearest, which are the strongest on
        average over the fading and the shadowing.

    Raises
    ------
    InputError
        If a value is impossible, or the network is past a limit.
    """
    return problem_from(build_origin(locals()))


def load_problem(
    path: str | os.PathLike[str],
    *,
    realizations: int | None = None,
    serving: ArrayLike | None = None,
    first_station: Literal[0, 1] | None = None,
    antennas: int | None = None,
    interference_radius: float | None = None,
    noise_power: ArrayLike | None = None,
    sinr_db: float | None = None,
    max_power: ArrayLike | None = None,
    priorities: ArrayLike | None = None,
    power_weights: ArrayLike | None = None,
    max_antenna_power: ArrayLike | None = None,
    cluster_size: int | None = None,
    preset: str | None = None,
    variable: str | Sequence[str] | None = None,
    axes: str | Sequence[str] | None = None,
    convention: Literal["hHw", "Hw"] | None = None,
    rx_antenna: int | None = None,
    select: str | Sequence[str] | Mapping[str, int | slice | str | ArrayLike] | None = None,
    users: str | os.PathLike[str] | None = None,
    users_per_cell: int | None = None,
    cell_radius: float | None = None,
    path_loss_db: float | None = None,
    path_loss_exponent: float | None = None,
    shadowing_db: float = 0.0,
    redraw_users: bool = False,
    sectors: bool = False,
    decimal: Literal["point", "comma"] | None = None,
    seed: int = 0,
) -> Problem:
    """Read a problem file, any array of channels, or a list of sites.

    A file with several draws gives a batch. A keyword replaces the file's own array.

    Parameters
    ----------
    path
        Channels in .npz, .npy, HDF5, .mat or, with ``axes``, text; or a table or workbook of sites.
    realizations
        Make a batch of the first so many draws; by default all of a file's, or one of a site list.
    serving : (L,) int
        Each user's station; by default the file's, or the strongest or nearest.
    first_station
        Where station numbers start, if the numbers do not show it.
    antennas
        At each station: of a site list (6), or to split an axis ``station*antenna``.
    interference_radius
        In metres for a site list. ``math.inf`` puts every link of any file in the model.
    noise_power : scalar or (L,)
        A power is a number, or text such as ``"-95dBm"``, which is a site list's default.
    sinr_db
        Every user's target for P1. It becomes the problem's ``sinr_target_db``.
    max_power : scalar or (N,)
        P2's budgets; ``"30dBm"`` for a site list.
    priorities : scalar or (L,)
        P2 holds the SINRs in these ratios.
    power_weights, max_antenna_power
        As for `generate_problem`.
    cluster_size
        Serve each user jointly from this many stations: the strongest on average over all of a
        file's draws, or the nearest sites.
    preset
        Channels: ``"sionna"``, ``"sionna-rt"``, ``"deepmimo"``, ``"quadriga"`` or ``"bjornson"``.
    variable
        Channels: the array's name. A list or a pattern joins several.
    axes, convention
        Channels: what each axis is, such as ``"antenna,user,station"``, and whether a user hears
        h^H w or H w.
    rx_antenna
        Channels: which receive antenna to use, from 0.
    select
        Channels: the part to read, from 0, as ``"user=0,5,7"``, a list of such, or
        ``{"user": [0, 5, 7], "subcarrier": slice(0, 64, 8)}``.
    users
        Sites: a list of the users' positions. Without it they are dropped at random.
    users_per_cell, cell_radius
        Sites: how many users are dropped around a station (3), and within how many metres.
    path_loss_db, path_loss_exponent
        Sites: the loss at 1 m (15.3), and its growth with distance (3.76).
    shadowing_db, redraw_users, seed
        Sites: as for `generate_problem`.
    sectors
        Sites: each station faces its column ``azimuth``, with 3GPP's horizontal pattern.
    decimal
        Sites: the decimal mark, where ``1,234`` could be read both ways.

    Raises
    ------
    InputError
        If the file cannot be read, or does not fit the keywords.
    """
    keywords = dict(locals())
    if not isinstance(keywords.pop("path"), str | os.PathLike):
        raise InputError(f"path is a {type(path).__name__}. Give a file's name, or use Problem.")
    of_sites = axes is None and preset is None and is_site_list(path)
    origin = build_origin(keywords | {"sites" if of_sites else "input": path})
    problem = problem_from(origin)
    if not of_sites and math.prod(origin.shape) <= _READ_AT_ONCE:
        _ = problem.channels  # so that the file may change or go
    return problem


def is_site_list(path: str | os.PathLike[str]) -> bool:
    """Whether a file is a table of sites, and not one of arrays."""
    return os.fspath(path).lower().endswith((".csv", ".tsv", *WORKBOOKS)) or _is_text(path)


def _is_text(path: str | os.PathLike[str]) -> bool:
    """Whether a file starts as a table does. Binary arrays have a zero byte early on."""
    try:
        with open(path, "rb") as file:
            head = file.read(1024)
    except OSError:
        return False  # the reader says what is wrong
    if b"# name: " in head and b"# type: " in head:
        return False  # Octave's text
    return head.startswith((b"\xff\xfe", b"\xfe\xff")) or (b"\n" in head and b"\0" not in head)
