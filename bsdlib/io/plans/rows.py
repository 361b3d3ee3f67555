"""A plan as tables, in the user's own coordinates, and a table as CSV."""

import csv
from pathlib import Path
from typing import Any

import numpy as np

from bsdlib.costs import lengths_to, uplinks
from bsdlib.evaluation.energy import link_costs, routes_of
from bsdlib.geometry import distances
from bsdlib.plan import Plan

Table = dict[str, list[Any]]  # each heading with its column; None is an empty cell

MILLIMETRES = 3  # digits of a length in metres
FORMULA_STARTS = ("=", "+", "-", "@")


def station_table(plan: Plan) -> Table:
    """A row a station, with the sensors that would pay for a direct link to it."""
    net = plan.network
    table: Table = {"station": list(range(1, plan.k + 1))}
    if plan.station_ids:
        table["id"] = list(plan.station_ids)
    columns = net.projection.to_user(plan.stations).T.tolist()
    table |= zip(net.projection.headings, columns, strict=True)
    if plan.existing:
        table["existing"] = [int(j < plan.existing) for j in range(plan.k)]
    return table | _served(plan) | _system(plan, plan.k)


def _served(plan: Plan) -> Table:
    """For each station, the count of its sensors, and the farthest or the dearest of them."""
    net = plan.network
    if net.links is None:
        amounts, station = lengths_to(net, plan.places, plan.redundancy)
        shown = amounts.round(MILLIMETRES)
        who, how_much = "farthest_sensor", "farthest_m"
    else:
        amounts, station = uplinks(net, plan.places, plan.redundancy, plan.model == "multi-hop")
        shown = amounts
        who, how_much = "dearest_sensor", "dearest_cost"
    served = np.flatnonzero(station >= 0)
    table: Table = {"sensors": np.bincount(station[served], minlength=plan.k).tolist()}
    table |= {who: [""] * plan.k, how_much: [0.0] * plan.k}
    rising = served[np.argsort(amounts[served], kind="stable")]
    last_of_each = dict(zip(station[rising].tolist(), rising.tolist(), strict=True))
    for j, sensor in last_of_each.items():
        (table[who][j],) = net.names([sensor])
        table[how_much][j] = float(shown[sensor])
    return table


def sensor_table(plan: Plan) -> Table:
    """`plan.sensors`, with units in its headings and each sensor's part in the network's end."""
    frame = plan.sensors
    frame = frame.astype(object).where(frame.notna(), None)
    units = {"battery": "battery_J", "energy": "joules_a_round", "lifetime": "lifetime_rounds"}
    table: Table = frame.rename(columns=units).to_dict("list")

    states = dict.fromkeys(plan.first_to_die, "first to die")
    states |= dict.fromkeys(plan.silent, "silent")
    states |= dict.fromkeys(plan.unreachable, "cut off")
    table["state"] = [states.get(sensor) for sensor in range(len(frame))]
    return table | _system(plan, len(frame))


def route_table(plan: Plan) -> Table:
    """A row a link. It ends either at the sensor `receiver` or at the numbered `station`."""
    net, routes = plan.network, routes_of(plan)
    as_sensor = [*net.names(range(len(net))), *[None] * plan.k]
    as_station = [*[None] * len(net), *range(1, plan.k + 1)]
    table: Table = {
        "sender": net.names(routes.sender),
        "receiver": [as_sensor[node] for node in routes.receiver],
        "station": [as_station[node] for node in routes.receiver],
        "messages": routes.messages.tolist(),
    }
    if net.links is not None:
        return table | {"joules_a_message": link_costs(plan, routes).tolist()}
    nodes = np.vstack([net.xy, plan.stations])
    lengths = distances(nodes[routes.sender], nodes[routes.receiver])
    return table | {"length_m": lengths.round(MILLIMETRES).tolist()}


TABLES = {"stations": station_table, "sensors": sensor_table, "routes": route_table}


def records(table: Table) -> list[dict[str, Any]]:
    """The table as a dictionary for each row."""
    rows = zip(*table.values(), strict=True)
    return [dict(zip(table, row, strict=True)) for row in rows]


def write_csv(table: Table, path: Path) -> None:
    """Text is quoted and numbers are not, so that a reader can tell the id "007" from 7."""
    texts = (cell for column in table.values() for cell in column if isinstance(cell, str))
    # Excel takes a file for UTF-8 only if it has a byte-order mark.
    encoding = "utf-8" if all(map(str.isascii, texts)) else "utf-8-sig"
    with path.open("w", newline="", encoding=encoding, errors="backslashreplace") as file:
        file.write(",".join(table) + "\r\n")
        writer = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC)
        writer.writerows(map(inert, row) for row in zip(*table.values(), strict=True))


def inert(cell: Any) -> Any:
    """A cell that a spreadsheet will show, and not run as a formula."""
    risky = isinstance(cell, str) and cell.lstrip().startswith(FORMULA_STARTS)
    return f"'{cell}" if risky else cell


def _system(plan: Plan, rows: int) -> Table:
    """A column that names the coordinate system, unless it is unknown or plain WGS 84."""
    crs = plan.network.projection.crs
    return {"crs": [crs] * rows} if crs and crs != "EPSG:4326" else {}
