"""GeoJSON, in the coordinate system that it names, or else in WGS 84."""

from collections.abc import Iterator
from itertools import chain
from typing import Any

from bsdlib.geo.crs import WGS84
from bsdlib.io.features import Feature, Point, feature_table
from bsdlib.io.tables.cells import Table, check_columns

TYPES = ("FeatureCollection", "Feature", "GeometryCollection", "Point", "MultiPoint")


def table(value: dict[str, Any]) -> Table:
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
