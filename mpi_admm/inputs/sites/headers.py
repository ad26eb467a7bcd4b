"""What the titles of a site list's columns mean."""

import re
import unicodedata
from dataclasses import dataclass

from ...errors import InputError

_LATITUDE = "latitude|latitud|lat|breitengrad"
_LONGITUDE = "longitude|longitud|long|lon|lng|längengrad"
_PAIRS = {True: (_LONGITUDE, _LATITUDE), False: ("x|east|easting", "y|north|northing")}
_METRES = {"m": 1.0, "metres": 1.0, "meters": 1.0, "km": 1000.0, "ft": 0.3048, "feet": 0.3048}
_FILLERS = (
    "site|station|bs|user|ue|pos|position|coord|coordinate|in|deg|degrees|dd|decimal|wgs|84|wgs84"
)
_STATIONS = "site|station|base|bs|bts|cell|sector|tower|mast|antenna|ant|enb|gnb|enodeb|gnodeb|tx"
_OWNERS = f"{_FILLERS}|{_STATIONS}|rx|gps|geo|loc|location|utm|dec"
_LABELS = "id|identifier|name|code|label|number|no|nr"
# Beside a coordinate's name, these make it something other than a position in degrees.
_PARTS = "m|min|mins|minutes?|s|sec|secs|seconds?|dir|direction|hem|hemisphere|ns|ew"
_NO_POSITION = re.compile(
    rf"\b({_PARTS}|d|max|err|error|acc|accuracy|precision|uncertainty|std|sd|sigma|var|delta|diff"
    r"|offset|rad|radians?|speed|velocity|vel|accel|acceleration|index|idx|bin|res|step|span)\b"
)
_LONGEST = 100  # characters of a title


@dataclass(frozen=True)
class Header:
    """The places of the columns that mean something."""

    degrees: bool
    coordinates: list[int]  # x and y, or longitude and latitude
    metres: list[float]  # in the unit of each
    serving: list[int]
    azimuth: list[int]
    ids: list[int]


def read_header(titles: list[str], source: str) -> Header | None:
    """Return what a row's titles name, or None if they name no pair of coordinates.

    A plain title, such as ``lat``, goes before one like ``tower_lat``. That goes before one with
    an unknown word, which counts only if its partner has the same word.
    """
    words = [_words(title) for title in titles]
    plain = [_without(_FILLERS, each) for each in words]
    owned = [_without(_OWNERS, each) for each in words]

    def places(pattern: str, names: list[str]) -> list[int]:
        return [place for place, name in enumerate(names) if re.fullmatch(pattern, name)]

    glued = f"(?:{_OWNERS}){{0,2}}"
    readings = [
        (degrees, [places(f"{around}(?:{pattern}){around}", names) for pattern in pair])
        for names, around in ((plain, ""), (owned, glued))
        for degrees, pair in _PAIRS.items()
    ]
    readings.append((True, _partners(owned)))
    degrees, found = next((each for each in readings if all(each[1])), (False, []))
    if not found:
        return None
    if len(pair := found[0] + found[1]) > 2:
        listed = ", ".join(titles[place].strip() for place in sorted(pair)[:8])
        raise InputError(f"{source} has the columns {listed}. Keep one pair.")
    parts = places(f"(?:{_LATITUDE}|{_LONGITUDE}) ?(?:{_PARTS})", owned)
    if degrees and parts and any("deg" in titles[place].lower() for place in pair):
        raise InputError(
            f"{source} splits its angles over columns such as {titles[parts[0]]!r}. "
            "Give each in one column, as decimal degrees with a sign."
        )
    metres = [
        1.0 if degrees else next((_METRES[w] for w in words[place] if w in _METRES), 1.0)
        for place in pair
    ]
    joined = ["".join(each) for each in words]
    serving = places("serving|serving ?station", plain) or places(
        f"(?:serving|servedby)(?:{_STATIONS}){{0,2}}(?:{_LABELS})?", joined
    )
    facing = f"{glued}(?:azimuth?|azim|azi|az|bearing|boresight|orientation|direction)(?:angle)?"
    azimuth = places(f"{glued}azimuth?{glued}", joined) or places(facing + glued, joined)
    azimuth = azimuth or [place for place, name in enumerate(joined) if "azimut" in name]
    ids = places(f"(?:{_STATIONS}){{0,2}}(?:{_LABELS}|{_STATIONS})", joined)
    return Header(degrees, pair, metres, serving, azimuth, ids)


def names_ids(title: str) -> bool:
    """Whether the title of a column of serving stations says that it holds ids."""
    return bool(re.search("(id|identifier|name|code|label)$", "".join(_words(title))))


def _words(title: str) -> list[str]:
    if len(title := title.strip()) > _LONGEST:
        return []
    title = re.sub(r"(?<=[a-z])(?=[A-Z][a-z]|[XY]$)", " ", unicodedata.normalize("NFKC", title))
    return re.findall(r"[^\W_]+", title.casefold())


def _without(fillers: str, words: list[str]) -> str:
    return " ".join(w for w in words if w not in _METRES and not re.fullmatch(fillers, w))


def _partners(names: list[str]) -> list[list[int]]:
    """Return the longitudes and the latitudes whose titles differ in that word alone."""
    stems = [
        {
            place: f"{match[1]} {match[2]}"
            for place, name in enumerate(names)
            if (match := re.fullmatch(rf"(.*)(?:{pattern})\b(.*)", name))
            or (match := re.fullmatch(rf"()(?:{pattern})(\d+)", name))
        }
        for pattern in _PAIRS[True]
    ]
    shared = set(stems[0].values()) & set(stems[1].values())
    shared = {stem for stem in shared if not _NO_POSITION.search(stem)}
    return [[place for place, stem in each.items() if stem in shared] for each in stems]
