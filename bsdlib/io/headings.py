"""What a heading or a name says: a column's role and units, or that rows are stations."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

# Each pattern matches a whole word, in lower case and without accents. The first role wins.
ROLES = {
    "lat": r"(gps|geo|dec)?lat(dd|deg)?|\w*latitud\w*|lattitude|breite(ngrad)?|breedte(graad)?"
    r"|широта|\w*[纬緯]度|위도",
    "lon": r"(gps|geo|dec)?(lon|long|lng)(dd|deg)?|\w*longitud\w*|longtitude|lae?nge(ngrad)?"
    r"|lengte(graad)?|долгота|\w*[经經経]度|경도",
    "x": r"(pos|loc|coord|utm)?x(pos|loc|coord\w*|坐标)?|eastings?|east|utme|rechtswert|ostwert",
    "y": r"(pos|loc|coord|utm)?y(pos|loc|coord\w*|坐标)?|northings?|north|utmn|hochwert|nordwert",
    "z": r"(pos|loc|coord)?z(pos|loc|coord)?|alt|altitud\w*|elev|elevation|height|depth|hoe?he",
    "e": "e",
    "n": "n",
}
PAIRS = (("lon", "lat"), ("x", "y"), ("e", "n"))  # The first pair is preferred.
UNIT_WORDS = {
    "degrees": r"deg|degs|degrees?|degres?|grad|grados|dd|dms|°",
    "km": r"kms?|kilomet\w+|км",
    "hm": r"hm|hectomet\w+",
    "dm": r"dm|decimet\w+",
    "cm": r"cm|centimet\w+",
    "mm": r"mm|millimet\w+",
    "ft": r"ft|feet|foot|ftus|usft",
    "in": r"inch|inches",
    "yd": r"yds?|yards?",
    "mi": r"mi|miles?",
    "m": r"m|met(er|re|ro)s?|м",
    "other": r"rad|radians?|px|pixels?|nm|nmi|um|μm|microns?|mercator",
}
NOT_POSITION = re.compile(
    r"err(or)?|acc|accel\w*|accuracy|std|sd|stdev|sigma|var|uncertainty|precision|vel|velocity"
    r"|speed|gyro\w*|mag|magnet\w*|wind|tilt|size|delta"
)
SERIALS = (
    r"objectid|globalid|uuid|guid|gid|oid"  # A GIS adds these ids, which mean little to people.
)
NOT_IDS = rf"{SERIALS}|\w*(grid|valid|liquid|fluid|solid|oid|acid|paid)|humid|hybrid|rapid|turbid"
# Each pattern matches a whole heading, and the first is preferred.
IDS = (
    r"((node|sensor|mote|device|station|site|gateway) ?)?(id|identifier)",
    r"(node|sensor|mote|device|station|site|gateway|mark|pole|mast)( ?(name|no|number|code))?",
    r"code|no|nr|num|number|numero|nummer|serial|eui|mac",
    r"name|label|nom|nombre|nome",
    r".* id|id .*",
    rf"(?!({NOT_IDS})$)[a-z]{{3,}}id",
    r"index|idx|fid",
)
# A heading that matches this may have a whole position in each of its cells.
POSITION = re.compile(r"^$|pos|loc|coord|xy|point|geo|gps|wkt|lat.*l(on|ng)|l(on|ng).*lat", re.I)
# These are the only words that make a row, a list, a layer or a node a station.
STATION = r"sink|gateway|gw|bs|base ?station|concentrator|border router"
STATIONS_NAME = re.compile(
    rf"base|(\w+ )*(\w*gateway|{STATION})s? ?"
    r"(nodes?|pos\w*|loc\w*|coord\w*|x|y|xy|list|data|info)?( \d+)*"
)
NOT_STATIONS = {"no", "non", "not", "near", "to", "by", "from", "with", "without", "and"}
ACCENT = re.compile("[\u0300-\u036f]")
CAMEL_CASE = re.compile(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})")
FINAL_IN = re.compile(r"(?<![a-z])in\W*$")  # "x [in]" is in inches, but "x in metres" is not.
LONGEST_HEADING = 200  # Only so many characters are looked at.
MOST_PAIRS = 20  # Pairing off more columns of one kind would take quadratic time.


class Heading(NamedTuple):
    role: str  # It is a key of ROLES, or "".
    units: str  # It is a key of UNIT_WORDS, or "".
    words: tuple[str, ...]
    rest: tuple[str, ...]  # These words give neither the role nor the units.


@lru_cache(maxsize=4096)
def understand(heading: str) -> Heading:
    """Read headings such as "X (m)", "posX", "GPS latitude" and "easting_ft"."""
    words = _words(heading)
    if words in (("xd",), ("yd",)):  # LEACH scripts spell x and y so. Elsewhere yd is yards.
        return Heading(words[0][0], "", words, ())
    roles = _meanings(ROLES, words)
    units = _meanings(UNIT_WORDS, words)
    role = next(iter(roles), "")
    if any(map(NOT_POSITION.fullmatch, words)) or {"lat", "lon"} <= roles.keys():
        role = ""
    if role in ("lat", "lon") and ("d" in words or {"dm", "mm"} & units.keys()):
        units = {}  # "d m s" and "dd mm.mmm" are ways to write degrees.
    used = {*roles.values(), *units.values()}
    rest = tuple(word for word in words if word not in used)
    return Heading(role, next(iter(units), ""), words, rest)


def pairs(headings: Sequence[str]) -> list[tuple[int, int]]:
    """The (x, y) pairs of columns that the headings name, the likeliest first."""
    read = [understand(heading) for heading in headings]
    found = []
    for x_role, y_role in PAIRS:
        xs = _with_role(read, x_role)
        ys = _with_role(read, y_role)
        xs.sort(key=lambda i: len(read[i].rest))
        for x in xs[: len(ys)]:
            others = set(read[x].rest)
            y = min(ys, key=lambda i: len(others.symmetric_difference(read[i].rest)))
            ys.remove(y)
            found.append((x, y))
    return found


def id_columns(headings: Sequence[str]) -> list[int]:
    """The columns whose headings suggest a name for each row, the likeliest first."""
    return [i for pattern in IDS for i in matching(headings, pattern)]


def names_stations(name: str) -> bool:
    """Whether a kind of row, or the name of a list, a layer or a node, stands for stations.

    >>> [names_stations(name) for name in ("LoRa gateways", "sinkPos", "GW level", "non-gateway")]
    [True, True, False, False]
    """
    words = understand(name).words
    return bool(STATIONS_NAME.fullmatch(" ".join(words))) and NOT_STATIONS.isdisjoint(words)


def matching(headings: Sequence[str], pattern: str) -> list[int]:
    """The columns whose words, in lower case and joined by spaces, match `pattern` whole."""
    names = [" ".join(understand(heading).words) for heading in headings]
    return [i for i, name in enumerate(names) if re.fullmatch(pattern, name)]


def _words(heading: str) -> tuple[str, ...]:
    """The words and numbers in a heading, in lower case and without accents."""
    plain = unicodedata.normalize("NFKD", heading[:LONGEST_HEADING])
    plain = ACCENT.sub("", plain)
    plain = CAMEL_CASE.sub(" ", plain)
    plain = unicodedata.normalize("NFC", plain).lower()
    plain = FINAL_IN.sub("inch", plain)
    return tuple(re.findall(r"[^\W\d_]+|\d+|°", plain))


def _meanings(patterns: dict[str, str], words: tuple[str, ...]) -> dict[str, str]:
    """For each pattern that a word matches, that word."""
    found = {}
    for key, pattern in patterns.items():
        for word in words:
            if not word.isdigit() and re.fullmatch(pattern, word):
                found[key] = word
    return found


def _with_role(headings: list[Heading], role: str) -> list[int]:
    found = [i for i, heading in enumerate(headings) if heading.role == role]
    return found[:MOST_PAIRS]
