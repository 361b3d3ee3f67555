"""Features, which are shapes with attributes, as a table. GeoJSON and GIS layers hold them."""

import struct
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from typing import Any

from bsdlib.geo.crs import describe, identify
from bsdlib.io.tables.cells import Table
from bsdlib.io.tables.notation import Row

Point = Sequence[Any]
Feature = tuple[Any, Sequence[Point], Iterable[Any]]  # its own id, its points, its attributes

WKB_POINT, WKB_LINE, WKB_POLYGON = 1, 2, 3
WKB_COLLECTIONS = range(4, 8)
WKB_Z_FLAG = 0x80000000  # the older way to say that there is a height; ISO adds 1000 to the kind


def feature_table(
    features: Iterable[Feature],
    attributes: Sequence[str],
    crs: Any,
    *,
    has_ids: bool = False,
    units: str | None = None,
) -> Table:
    """A row for each point. A feature with none has an empty row, so that it is reported."""

    def rows() -> Iterator[Row]:
        for number, (name, points, values) in enumerate(features, 1):
            # The dashes keep a row from passing for a blank one.
            cells = [*values, "-"]
            for point in points or [()]:
                xyz = [*point, None, None, None][:3]
                yield number, [name if has_ids else "-", *xyz, *cells]

    headings = ["id" if has_ids else "", *_axes(crs, units), "altitude", *attributes, ""]
    table = Table(rows(), headings, word="feature")
    table.geometry = 1, 2
    table.crs = crs
    return table


def wkb_points(shape: bytes | None) -> list[Point]:
    """The points in a shape in well-known binary. The corners of lines and areas don't count."""
    points: list[Point] = []
    at = 0
    while shape and at < len(shape):  # the members of a collection just follow one another
        order = "<" if shape[at] else ">"
        (code,) = struct.unpack_from(f"{order}I", shape, at + 1)
        extras, kind = divmod(code & 0xFFFF, 1000)
        has_height = bool(code & WKB_Z_FLAG) or extras in (1, 3)
        size = 8 * (2 + has_height + (extras > 1))  # bytes in a point
        at += 5
        if kind == WKB_POINT:
            points.append(struct.unpack_from(f"{order}{2 + has_height}d", shape, at))
            at += size
        elif kind in WKB_COLLECTIONS:
            at += 4
        elif kind in (WKB_LINE, WKB_POLYGON):
            at = _after_lines(shape, at, order, size, kind == WKB_POLYGON)
        else:
            break
    return points


def _after_lines(shape: bytes, at: int, order: str, size: int, is_polygon: bool) -> int:
    lines = 1
    if is_polygon:
        (lines,) = struct.unpack_from(f"{order}I", shape, at)
        at += 4
    for _ in range(lines):
        (corners,) = struct.unpack_from(f"{order}I", shape, at)
        at += 4 + corners * size
    return at


def _axes(crs: Any, units: str | None) -> tuple[str, str]:
    with suppress(ValueError):  # it is reported later, unless crs= replaces it
        known = identify(crs) if crs else None
        if known and describe(known).units == "degrees":
            return "longitude", "latitude"
    return f"x ({units or 'geometry'})", f"y ({units or 'geometry'})"
