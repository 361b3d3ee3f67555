"""Features, which are shapes with attributes, as cells. GeoJSON and GIS layers hold them."""

import struct
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from itertools import chain
from typing import Any

from bsdlib.geo.crs import WGS84, describe, identify
from bsdlib.io.formats.cells import Cells, check_columns
from bsdlib.io.notation import Row

Point = Sequence[Any]
Feature = tuple[Any, Sequence[Point], Iterable[Any]]  # its own id, its points, its attributes

WKB_POINT, WKB_LINE, WKB_POLYGON = 1, 2, 3
WKB_COLLECTIONS = range(4, 8)
WKB_Z_FLAG = 0x80000000  # the older way to say that there is a height; ISO adds 1000 to the kind

GEOJSON_TYPES = ("FeatureCollection", "Feature", "GeometryCollection", "Point", "MultiPoint")


def feature_table(
    features: Iterable[Feature],
    attributes: Sequence[str],
    crs: Any,
    *,
    has_ids: bool = False,
    units: str | None = None,
) -> Cells:
    """A row for each point. A feature with none has an empty row, so that it is reported."""

    def rows() -> Iterator[Row]:
        for number, (name, points, values) in enumerate(features, 1):
            # The dashes keep a row from passing for a blank one.
            cells = [*values, "-"]
            for point in points or [()]:
                xyz = [*point, None, None, None][:3]
                yield number, [name if has_ids else "-", *xyz, *cells]

    headings = ["id" if has_ids else "", *_axes(crs, units), "altitude", *attributes, ""]
    return Cells(rows(), headings, "feature", geometry=(1, 2), crs=crs)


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


def geojson(value: dict[str, Any]) -> Cells:
    """GeoJSON, in the coordinate system that it names, or else in WGS 84."""
    features = value.get("features")
    if features is None:
        features = [value if "geometry" in value else {"geometry": value}]
    if not any(_points(feature.get("geometry")) for feature in features):
        raise ValueError("The GeoJSON has no Point or MultiPoint features.")
    properties = [feature.get("properties") or {} for feature in features]
    keys = list(dict.fromkeys(chain.from_iterable(properties)))
    check_columns(len(keys))

    def read() -> Iterator[Feature]:
        for feature, own in zip(features, properties, strict=True):
            yield feature.get("id"), _points(feature.get("geometry")), map(own.get, keys)

    has_ids = "id" not in keys and any("id" in feature for feature in features)
    # A null "crs" says that the points are on no known map. bsdlib then adds their units.
    units = value.get("units") if value.get("crs", "") is None else None
    crs = None if units else _named_system(value.get("crs"))
    return feature_table(read(), list(map(str, keys)), crs, has_ids=has_ids, units=units)


def _points(geometry: dict[str, Any] | None) -> list[Point]:
    if not geometry:
        return []
    kind = geometry.get("type")
    if kind == "GeometryCollection":
        return list(chain.from_iterable(map(_points, geometry.get("geometries") or ())))
    coordinates = geometry.get("coordinates")
    if not coordinates or kind not in ("Point", "MultiPoint"):
        return []
    return [coordinates] if kind == "Point" else coordinates


def _named_system(member: Any) -> str:
    if not member:
        return WGS84
    if not isinstance(member, dict):
        return str(member)
    properties = member.get("properties") or {}
    # A link is never followed, but it stands as the name of a system that is not known.
    return str(properties.get("name") or properties.get("code") or f"link {properties.get('href')}")
