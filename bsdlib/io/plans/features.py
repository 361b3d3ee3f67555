"""A plan as GeoJSON: points for its stations and sensors, and lines for multi-hop routes."""

from typing import Any

import numpy as np

from bsdlib.evaluation.energy import routes_of
from bsdlib.io.plans.rows import Table, records, route_table, sensor_table, station_table
from bsdlib.io.plans.saving import heading
from bsdlib.plan import Plan

Feature = dict[str, Any]


def as_geojson(plan: Plan) -> dict[str, Any]:
    """A FeatureCollection in the coordinate system of the plan's sensors."""
    projection = plan.network.projection
    features = _points("station", station_table(plan), projection.headings)
    features += _points("sensor", sensor_table(plan), projection.headings)
    if plan.model == "multi-hop":
        features += _lines(plan)
    members = projection.geojson_members() | heading(plan)
    return {"type": "FeatureCollection", **members, "features": features}


def _points(role: str, table: Table, headings: tuple[str, str]) -> list[Feature]:
    x, y = (table.pop(name) for name in headings)
    table.pop("crs", None)  # the collection names it
    points = np.column_stack([x, y]).tolist()
    return _features(role, "Point", points, table)


def _lines(plan: Plan) -> list[Feature]:
    net, routes = plan.network, routes_of(plan)
    nodes = net.projection.to_user(np.vstack([net.xy, plan.stations]))
    lines = np.stack([nodes[routes.sender], nodes[routes.receiver]], axis=1)
    if net.projection.units == "degrees":  # or a link across the 180th meridian circles the Earth
        lines[:, :, 0] = np.unwrap(lines[:, :, 0], period=360)
    return _features("route", "LineString", lines.tolist(), route_table(plan))


def _features(role: str, kind: str, shapes: list[Any], table: Table) -> list[Feature]:
    features = []
    for shape, row in zip(shapes, records(table), strict=True):
        # One "Infinity" among numbers would turn the whole column into text in a GIS.
        finite = {name: None if cell == np.inf else cell for name, cell in row.items()}
        geometry = {"type": kind, "coordinates": shape}
        properties = {"role": role, **finite}
        features.append({"type": "Feature", "geometry": geometry, "properties": properties})
    return features
