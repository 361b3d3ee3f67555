"""A plan as JSON. `loading` is the way back."""

import json
import math
from dataclasses import asdict
from typing import Any

import numpy as np

from bsdlib import __version__
from bsdlib.io.plans.rows import records, station_table
from bsdlib.io.records import FORMAT
from bsdlib.network import Network
from bsdlib.plan import Plan

VERSION = 3
INFINITY = "Infinity"  # JSON has no such number, and Python and JavaScript both read this as one
HOW_MADE = ("model", "method", "routing", "eta", "redundancy", "seed")
RESULT = ("lifetime", "at_most", "upper_bound", "optimal", "k", "existing", "notes")
SENSOR_LISTS = ("first_to_die", "unreachable", "witnesses", "silent")


def as_json(plan: Plan) -> dict[str, Any]:
    """All of a plan. Sensors are listed by index, and by id under "named"."""
    net = plan.network
    listed = {name: getattr(plan, name) for name in SENSOR_LISTS}
    out_of_range = plan.unreachable and net.links is None and plan.redundancy == 1
    content = {
        "stations": records(station_table(plan)),
        "stations_xy": plan.stations,
        "station_ids": plan.station_ids,
        **listed,
        "named": {name: net.names(sensors) for name, sensors in listed.items()},
        "connecting_range": net.connecting_range(plan.stations) if out_of_range else None,
        "routes": None if plan.flows is None else plan.flows._asdict(),
        "network": _network(net),
    }
    return heading(plan) | plain(content)


def heading(plan: Plan) -> dict[str, Any]:
    """How a plan was made and how long it lasts, which JSON and GeoJSON both begin with."""
    content = {"format": FORMAT, "version": VERSION, "bsdlib": __version__}
    content |= {name: getattr(plan, name) for name in HOW_MADE + RESULT}
    return plain(content | {"settings": dict(plan.settings), "radio": asdict(plan.network.radio)})


def dumps(content: dict[str, Any]) -> str:
    """Strict JSON, with a line for each key."""
    lines = [f'  "{key}": {json.dumps(content[key], allow_nan=False)}' for key in content]
    return "{\n" + ",\n".join(lines) + "\n}"


def plain(value: Any) -> Any:
    """`value` in JSON's own types. An object that JSON can't hold is kept as its description."""
    if isinstance(value, np.ndarray | np.generic):
        ready = value.dtype.kind in "biuf" and np.isfinite(value).all()
        return value.tolist() if ready else plain(value.tolist())
    if isinstance(value, dict):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else json.dumps(value)
    return value if isinstance(value, str | int | float | None) else repr(value)


def _network(net: Network) -> dict[str, Any]:
    return {
        "units": net.projection.units,
        "centre": net.projection.centre,
        "crs": net.projection.crs,
        "notes": net.notes,
        "ids": net.ids,
        "xy": net.xy,
        "battery": net.own_battery,
        "rate": net.own_rate,
        "links": None if net.links is None else asdict(net.links),
    }
