"""Features, which are shapes with attributes, as cells. GeoJSON and GIS layers hold them."""

import struct
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np

from bsdlib.geo.crs import WGS84, describe, identify
from bsdlib.io.formats.cells import Cells, check_columns
from bsdlib.io.notation import Row

Point = Sequence[Any]
Ring = Sequence[Point]  # A closed line bounds an area, or a hole in one.
Feature = tuple[Any, Sequence[Point], Iterable[Any]]  # A feature has an id, points and attributes.

WKB_POINT, WKB_LINE, WKB_POLYGON = 1, 2, 3
WKB_COLLECTIONS = range(4, 8)
WKB_Z_FLAG = 0x80000000  # Older files flag a height so, where ISO adds 1000 to the kind.

GEOJSON_TYPES = ("FeatureCollection", "Feature", "GeometryCollection", "Point", "MultiPoint")
NO_POINTS = "It has no points. Lines are not read, and areas only as sites or stations."


def feature_table(
    features: Iterable[Feature],
    attributes: Sequence[str],
    crs: Any,
    *,
    has_ids: bool = False,
    units: str | None = None,
    of_areas: bool = False,
) -> Cells:
    """A row for each point. A feature with none has an empty row, so that it is reported.

    `of_areas` says that the file has no points of its own, and that these lie inside its areas.
    """

    def rows() -> Iterator[Row]:
        for number, (name, points, values) in enumerate(features, 1):
            # The dashes keep a row from passing for a blank one.
            cells = [*values, "-"]
            for point in points or [()]:
                xyz = [*point, None, None, None][:3]
                yield number, [name if has_ids else "-", *xyz, *cells]

    headings = ["id" if has_ids else "", *_axes(crs, units), "altitude", *attributes, ""]
    cells = Cells(rows(), headings, "feature", geometry=(1, 2), crs=crs)
    if not of_areas:
        return cells
    return replace(cells, notes=["Took a point inside each area."], why_no_sensors=NO_POINTS)


def geojson(value: dict[str, Any]) -> Cells:
    """GeoJSON, in the coordinate system that it names, or else in WGS 84."""
    features = value.get("features")
    if features is None:
        features = [value if "geometry" in value else {"geometry": value}]
    shapes = [feature.get("geometry") for feature in features]
    points = [_parts(shape, "Point") for shape in shapes]
    of_areas = not any(points)
    if of_areas:
        areas = (_parts(shape, "Polygon") for shape in shapes)
        points = [inside(list(chain(*polygons))) for polygons in areas]
    if not any(points):
        raise ValueError(NO_POINTS)
    properties = [feature.get("properties") or {} for feature in features]
    keys = list(dict.fromkeys(chain.from_iterable(properties)))
    check_columns(len(keys))

    ids = (feature.get("id") for feature in features)
    values = (map(own.get, keys) for own in properties)
    read = zip(ids, points, values, strict=True)
    has_ids = "id" not in keys and any("id" in feature for feature in features)
    # A null "crs" says that the points are on no known map. bsdlib then adds their units.
    units = value.get("units") if value.get("crs", "") is None else None
    crs = None if units else _named_system(value.get("crs"))
    return feature_table(read, keys, crs, has_ids=has_ids, units=units, of_areas=of_areas)


def wkb_points(shape: bytes | None, of_areas: bool = False) -> list[Point]:
    """The points of a shape in well-known binary or, if `of_areas`, one point inside its areas."""
    points: list[Point] = []
    rings: list[Any] = []
    at = 0
    while shape and at < len(shape):  # The members of a collection just follow one another.
        order = "<" if shape[at] else ">"
        (code,) = struct.unpack_from(f"{order}I", shape, at + 1)
        extras, kind = divmod(code & 0xFFFF, 1000)
        has_height = bool(code & WKB_Z_FLAG) or extras in (1, 3)
        size = 2 + has_height + (extras > 1)  # A point has so many numbers, of 8 bytes each.
        at += 5
        if kind == WKB_POINT:
            points.append(struct.unpack_from(f"{order}{2 + has_height}d", shape, at))
            at += 8 * size
        elif kind in WKB_COLLECTIONS:
            at += 4
        elif kind == WKB_LINE:
            _, at = _wkb_line(shape, at, order, size)
        elif kind == WKB_POLYGON:
            (count,) = struct.unpack_from(f"{order}I", shape, at)
            at += 4
            for _ in range(count):
                ring, at = _wkb_line(shape, at, order, size)
                rings.append(ring)
        else:
            break
    return inside(rings) if of_areas else points


def inside(rings: Sequence[Ring]) -> list[Point]:
    """A point inside the area that the rings bound, or nothing if they bound none.

    The centroid of a courtyard or an L may lie outside it. So a level line is drawn across the
    tallest ring, between two corners, and the middle of its widest stretch inside is taken.

    >>> inside([[(0, 0), (9, 0), (9, 2), (2, 2), (2, 6), (0, 6)]])
    [(1.0, 4.0)]
    """
    corners = [np.array(ring, dtype=float)[:, :2] for ring in rings if len(ring)]
    heights = max((ring[:, 1] for ring in corners), key=np.ptp, default=np.zeros(1))
    if not np.ptp(heights) > 0:
        return []
    start = np.vstack(corners)
    end = np.vstack([np.roll(ring, -1, axis=0) for ring in corners])
    levels = start[:, 1]
    is_low = levels <= (heights.min() + heights.max()) / 2
    y = (levels[is_low].max() + levels[~is_low].min()) / 2

    crossed = (start[:, 1] > y) != (end[:, 1] > y)
    x0, y0 = start[crossed].T
    x1, y1 = end[crossed].T
    crossings = x0 + (x1 - x0) * (y - y0) / (y1 - y0)
    stretches = np.sort(crossings).reshape(-1, 2)
    widest = stretches[np.ptp(stretches, axis=1).argmax()]
    return [(float(widest.mean()), float(y))]


def _wkb_line(shape: bytes, at: int, order: str, size: int) -> tuple[np.ndarray, int]:
    """The corners of the line that starts at byte `at`, and the byte after it."""
    (count,) = struct.unpack_from(f"{order}I", shape, at)
    corners = np.frombuffer(shape, f"{order}f8", count * size, at + 4)
    return corners.reshape(count, size), at + 4 + corners.nbytes


def _parts(geometry: dict[str, Any] | None, kind: str) -> list[Any]:
    """The coordinates of each "Point", or of each "Polygon", in a GeoJSON geometry."""
    if not geometry:
        return []
    if geometry.get("type") == "GeometryCollection":
        members = geometry.get("geometries") or ()
        return [part for member in members for part in _parts(member, kind)]
    coordinates = geometry.get("coordinates")
    if not coordinates or geometry.get("type") not in (kind, f"Multi{kind}"):
        return []
    return [coordinates] if geometry["type"] == kind else coordinates


def _axes(crs: Any, units: str | None) -> tuple[str, str]:
    with suppress(ValueError):  # A bad system is reported later, unless the user names another.
        known = identify(crs) if crs else None
        if known and describe(known).units == "degrees":
            return "longitude", "latitude"
    return f"x ({units or 'geometry'})", f"y ({units or 'geometry'})"


def _named_system(member: Any) -> str:
    if not member:
        return WGS84
    if not isinstance(member, dict):
        return str(member)
    properties = member.get("properties") or {}
    # A link is never followed, but it stands as the name of a system that is not known.
    return str(properties.get("name") or properties.get("code") or f"link {properties.get('href')}")
