"""Stage 4: coordinates as they are written, brought into a plane in metres."""

from dataclasses import replace

import numpy as np

from bsdlib.geo.crs import METRES_IN, WGS84, convert, describe, identify, stretch
from bsdlib.geo.projection import MAX_RADIUS, MAX_STRETCH, Projection, farthest_pair
from bsdlib.io.tables import doubts
from bsdlib.io.tables.cells import Table
from bsdlib.io.tables.numbers import Numbers
from bsdlib.io.tables.options import Options
from bsdlib.io.tables.roles import Roles
from bsdlib.support.checks import Floats

MOST_SYSTEMS = 20  # in one column; pyproj takes a while to set up each
NOTABLE_STRETCH = 0.001  # UTM stays within this inside its zones


def to_metres(
    table: Table, roles: Roles, numbers: Numbers, options: Options
) -> tuple[Projection, Floats]:
    """The plane, and the points in it."""
    units, crs = roles.reference[:2]
    points = numbers.points
    if units == "degrees":
        _check_degrees(table, roles, numbers)
        doubts.doubt_zeros(table, numbers)
    elif not (crs and describe(crs).angular):
        doubts.doubt_grid(table, roles, numbers)
        if not roles.reference.stated:
            doubts.doubt_mentions(table, roles)
            doubts.doubt_degrees(table, roles, points, led=options.beside is not None)

    projection = Projection(units)
    if crs:
        points = _in_one_system(table, numbers, units, crs)
        projection = _plane_for(table, numbers, points, crs)
    projection = replace(projection, assumed=not roles.reference.stated)
    xy = projection.to_plane(points)
    if projection.centre:
        _check_span(table, numbers, projection, xy)
    if crs not in (None, WGS84):
        doubts.doubt_system(table, roles, projection, xy)
    if options.kind == "sensors":  # sites and stations may be few, far apart or repeated
        doubts.doubt_sensors(table, numbers, xy)
    return projection, xy


def _in_one_system(table: Table, numbers: Numbers, units: str, crs: str) -> Floats:
    """The points in `crs` and its own unit, though some rows may name other systems."""
    points = _in_own_unit(numbers.points, units, crs)
    written = set(numbers.systems) - {""}
    if len(written) > MOST_SYSTEMS:
        raise ValueError(f"The rows name over {MOST_SYSTEMS} coordinate systems. Pass one as crs=.")
    for name in sorted(written):
        other = identify(name)
        if other and other != crs:
            here = np.array([system == name for system in numbers.systems])
            points[here] = convert(numbers.points[here], other, crs)
            where = table.name(numbers.rows, here)
            table.notes.append(f"Converted {where} from {describe(other).name}.")
    return points


def _in_own_unit(points: Floats, units: str, crs: str) -> Floats:
    system = describe(crs)
    if units == system.units:
        return points.copy()
    return points * METRES_IN[units] / system.factor


def _plane_for(table: Table, numbers: Numbers, points: Floats, crs: str) -> Projection:
    """The grid itself if it is true to scale here, and otherwise a map around the points."""
    system = describe(crs)
    error = np.inf if system.angular else stretch(points, crs)
    if error < MAX_STRETCH:
        if error > NOTABLE_STRETCH:
            table.notes.append(f"Distances are the grid's, which is off by up to {error:.2%} here.")
        return Projection(system.units, None, crs)
    lost = ~np.isfinite(convert(points, crs, WGS84)).all(axis=1)
    if lost.any():
        raise ValueError(
            f"{system.name} has no place on Earth for {table.name(numbers.rows, lost)}. Mend the "
            "numbers, or pass their system as crs=."
        )
    if not system.angular:
        table.notes.append(f"The grid is off by {error:.1%} here, so true distances were taken.")
    return Projection.around(points, crs)


def _check_degrees(table: Table, roles: Roles, numbers: Numbers) -> None:
    lon, lat = np.abs(numbers.points).T
    wrong = (lat > 90) | (lon > 360)
    if not wrong.any():
        return
    at = int(wrong.argmax())
    value = f"latitude of {numbers.points[at, 1]:g}"
    if lat[at] <= 90:
        value = f"longitude of {lon[at]:g}"
    where = f"{table.word} {numbers.rows[at]} has a {value}"
    if lon[at] <= 90 and lat[at] <= 180:
        swapped = f"{table.headings[roles.y]},{table.headings[roles.x]}"
        raise ValueError(
            f"{table.label(roles.y, roles.x)} look swapped: {where}. If all rows are so, pass "
            f'columns="{swapped}" (the true longitude first).'
        )
    raise ValueError(f'Not degrees: {where}. Mend it, or pass units="m", crs= or columns=.')


def _check_span(table: Table, numbers: Numbers, projection: Projection, xy: Floats) -> None:
    radii = np.hypot(*xy.T)
    if radii.max() <= MAX_RADIUS:
        return
    a, b, span = farthest_pair(projection.to_wgs84(xy), int(radii.argmax()))
    ends = table.name(sorted([numbers.rows[a], numbers.rows[b]]))
    raise ValueError(
        f"The {len(xy):,} nodes span {span / 1e3:,.0f} km ({ends}), too far for one plane: "
        "distances would be off by more than 0.5%. Mend any stray row, or split the file "
        f"into regions within {MAX_RADIUS / 1e3:,.0f} km of a centre."
    )
