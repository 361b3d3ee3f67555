"""Signs that numbers which were read without trouble do not mean what they were taken for."""

import re

import numpy as np

from bsdlib.geo.crs import is_meant_for
from bsdlib.geo.projection import UNITS, Likeness, Projection
from bsdlib.io.tables.cells import Table
from bsdlib.io.tables.headings import UNIT_WORDS
from bsdlib.io.tables.numbers import Numbers
from bsdlib.io.tables.roles import Roles
from bsdlib.support.checks import Floats

NO_DATA = (-999, -9999, -99999, -999.9, -9999.9)
SCALED = re.compile(r"[(\[/]\s*[x×]?\s*(0[.,]\d|10+(?!\d))")  # as in "x (100 m)"
BRACKETED = re.compile(r"[(\[](?!geometry)([a-z]{2,})[)\]]")  # as in "x (chains)"
LEAST_UTM = 1e5  # metres; a smaller coordinate is on no UTM grid, so "zone" means something else
GPS_ERROR = 5  # metres; datums that differ by less need not be told apart
WEB_MAP = re.compile(r"(web|pseudo|spherical)\W?mercator", re.IGNORECASE)
OUTLYING = 100  # times as far from the middle as most sensors: what a lost digit does


def doubt_mentions(table: Table, roles: Roles) -> None:
    """A unit that is named in a title or in a column of units, or one that is not known."""
    said = [table.preamble]
    for i in range(table.width):
        if {"unit", "units"}.intersection(table.meaning(i).words):
            said += table.column(i)
    units = roles.reference.units
    others = "|".join(UNIT_WORDS[unit] for unit in UNITS if unit not in (units, "m"))
    found = re.search(rf"(?<![^\W_])({others})\b(?![-/.]\w)", " ".join(said), re.IGNORECASE)
    found = found or BRACKETED.search(table.headings[roles.x])
    if found:
        table.doubt(f'The file mentions "{found[1]}", but was read in {units}: units= settles it.')


def doubt_degrees(table: Table, roles: Roles, points: Floats, led: bool) -> None:
    """Small numbers huddled far from zero. If another file has `led` to the units, trust it."""
    likeness = Likeness.of(points)
    if likeness is None:
        return
    units = roles.reference.units
    doubt = (
        f"{table.label(roles.x, roles.y)} look like degrees "
        f'({points[0, 0]:g}, {points[0, 1]:g}). Pass units="degrees" or units="{units}".'
    )
    if likeness.strong:
        if not led:
            raise ValueError(doubt)
        table.doubt(doubt)
    elif likeness.fair and not led:
        table.doubt(f"{doubt} They were read in {units}.")


def doubt_system(table: Table, roles: Roles, projection: Projection, xy: Floats) -> None:
    """Points far from where their system is used, and degrees that may be on another datum."""
    middle = np.median(xy, axis=0, keepdims=True)
    degrees = projection.to_wgs84(middle)
    longitude, latitude = degrees[0].tolist()
    if not is_meant_for(str(projection.crs), longitude, latitude):
        table.doubt(
            f"In {projection.name} the points are near longitude {longitude:.1f}, latitude "
            f"{latitude:.1f}, where it is not used. Check crs=, and the order in columns=."
        )
    if roles.reference.borrowed and projection.units == "degrees":
        shift = np.hypot(*(projection.to_plane(degrees) - middle)[0])
        if shift > GPS_ERROR:
            table.doubt(
                f"The degrees were taken on {projection.name}, like the sensors', which is "
                f'{shift:,.0f} m from WGS 84. If they come from a GPS, pass crs="EPSG:4326".'
            )


def doubt_zeros(table: Table, numbers: Numbers) -> None:
    zero = ~numbers.points.any(axis=1)
    if zero.any():
        table.doubt(f"0°, 0° often stands for no position: check {table.name(numbers.rows, zero)}.")


def doubt_grid(table: Table, roles: Roles, numbers: Numbers) -> None:
    """Codes for missing data, a scale in a heading, and more than one UTM zone."""
    points = numbers.points
    coded = np.isin(points, NO_DATA).all(axis=1)
    if coded.any():
        where = table.name(numbers.rows, coded)
        table.doubt(f"{points[coded][0, 0]:g} often stands for no position: check {where}.")
    if SCALED.search(table.headings[roles.x]):
        table.doubt(f"The factor in {table.label(roles.x)} was not applied.")
    if not roles.reference.crs and WEB_MAP.search(table.preamble):
        table.doubt('Web Mercator stretches distances. If the file is in it, pass crs="EPSG:3857".')
    for i in range(0 if numbers.systems or table.geometry else table.width):
        if "zone" in table.meaning(i).words and points.min() > LEAST_UTM:
            zones = {re.sub(r"\D", "", cell) for cell in table.column(i)}
            if len(zones) > 1:
                table.doubt(f"{table.label(i)} varies, but all was read as one grid.")


def doubt_sensors(table: Table, numbers: Numbers, xy: Floats) -> None:
    """The traces of the wrong columns, a lost digit or a row of totals."""
    rows = numbers.rows
    away = np.hypot(*(xy - np.median(xy, axis=0)).T)
    usual = np.quantile(away, 0.75, method="lower")
    far = away > OUTLYING * usual
    if len(xy) > 1 and not away.any():
        table.doubt("Every sensor has the same position: columns= picks other columns.")
    elif len(xy) > 3 and usual and far.any():
        table.doubt(
            f"Check {table.name(rows, far)}: up to {away.max():,.0f} m from the "
            f"middle, where most sensors are within {usual:,.0f} m."
        )
    elif len(xy) > 4 and _ends_with_sum(xy):
        table.doubt(f"Check {table.name(rows[-1:])}: it is the sum of those above it.")


def _ends_with_sum(xy: Floats) -> bool:
    above, last = xy[:-1], xy[-1]
    return bool(last.all()) and np.allclose(above.sum(axis=0), last, rtol=1e-9)
