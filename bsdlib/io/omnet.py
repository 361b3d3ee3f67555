"""OMNeT++ .ini files, as INET, FLoRa, Castalia and MiXiM write positions in them."""

import re
from fnmatch import fnmatchcase
from typing import NamedTuple

from bsdlib.geo.crs import METRES_IN
from bsdlib.io.choice import STATIONS
from bsdlib.io.tables.cells import Table, listed
from bsdlib.io.tables.notation import Row, as_float

PARAMETERS = {
    "initialX": "x", "xCoor": "x", "mobility.x": "x", "initialLongitude": "longitude",
    "initialY": "y", "yCoor": "y", "mobility.y": "y", "initialLatitude": "latitude",
    "initialZ": "z", "zCoor": "z", "mobility.z": "z",
    "isSink": "sink",
}  # fmt: skip
KEY = re.compile(rf"(.*)\.({'|'.join(map(re.escape, PARAMETERS))})")
INSIDE_A_NODE = re.compile(r"\.(mobility|Application|\*\*?)(?=\.|$).*")
COUNT = re.compile(r".*\.(numNodes|numberOfNodes|numHosts|numSensors)")
MOVING = re.compile(r"(?i)mobility\w*(\.typename|type|name)$")
SIGN = re.compile(r"(?m)^\[(General|Config \S+)\]|^[^\s=]+\.(initialX|xCoor)[ \t]*=")
QUANTITY = re.compile(rf"(-?[\d.]+(?:[eE][-+]?\d+)?) ?({'|'.join(METRES_IN)}|deg|)")


class Setting(NamedTuple):
    line: int
    key: str
    value: str


def configurations(content: str) -> dict[str, Table]:
    """A table for each configuration that places nodes itself, with what it inherits."""
    sections = _sections(content)
    found = {}
    for name, own in sections.items():
        if any(KEY.fullmatch(setting.key) for setting in own):
            found[name] = _table(_inherited(name, sections))
    included = re.findall(r"(?m)^[ \t]*include[ \t]+(\S+)", content)
    found = {name: table for name, table in found.items() if table.sample}
    if not found:
        raise ValueError(
            "No node has a position of its own, such as node[0].mobility.initialX = 10m. Random "
            "and grid layouts are made by the simulator, and included files are not opened."
        )
    for table in found.values() if included else ():
        table.notes.append(f"The included {listed(included)} was not opened.")
    return found


def _sections(content: str) -> dict[str, list[Setting]]:
    sections: dict[str, list[Setting]] = {"General": []}
    current = sections["General"]
    for number, line in enumerate(content.split("\n"), 1):
        line = line.partition("#")[0].strip()
        key, equals, value = line.partition("=")
        if line.startswith("[") and line.endswith("]"):
            current = sections.setdefault(line[1:-1].removeprefix("Config ").strip(), [])
        elif equals:
            current.append(Setting(number, key.strip(), value.strip()))
    return sections


def _inherited(name: str, sections: dict[str, list[Setting]]) -> list[Setting]:
    """A section's settings, then those of the sections that it extends, then the general ones."""
    names = [name]
    for current in names:  # the list grows as it is read
        for setting in sections.get(current, ()):
            if setting.key == "extends":
                parents = re.findall(r"[^\s,]+", setting.value)
                names += [parent for parent in parents if parent not in names]
    order = dict.fromkeys([*names, "General"])
    return [setting for current in order for setting in sections.get(current, ())]


def _table(settings: list[Setting]) -> Table:
    """A row for each node that is named singly. As in OMNeT++, the first key to match wins."""
    placing = [(setting, *target) for setting in settings if (target := _target(setting.key))]
    singly = (node for _, node, axis in placing if axis != "sink" and not _is_group(node))
    nodes: dict[str, dict[str, Setting]] = {node: {} for node in singly}
    groups = []
    for setting, node, axis in placing:
        members = [node] if node in nodes else [name for name in nodes if _is_in(name, node)]
        for name in members:
            nodes[name].setdefault(axis, setting)
        if _is_group(node) and axis not in ("z", "sink"):
            groups.append(setting.line)

    in_degrees = any("latitude" in values for values in nodes.values())
    axes = ("longitude", "latitude", "z") if in_degrees else ("x", "y", "z")
    rows = [_row(name, values, axes) for name, values in nodes.items()]
    headings = axes if in_degrees else ("x (m)", "y (m)", "z")
    table = Table(rows, ["node", *headings, "module type"], word="line")
    if groups:
        table.doubt(
            f"Positions are set for whole groups in {table.name(groups)}, but only the nodes "
            "that are named one by one were read."
        )
    _doubt_the_rest(table, settings, list(nodes))
    return table


def _target(key: str) -> tuple[str, str] | None:
    """The node and the axis that a key sets: ("host[3]", "x") for Net.host[3].mobility.initialX."""
    found = KEY.fullmatch(key)
    if found is None:
        return None
    path = INSIDE_A_NODE.sub("", found[1])
    node = path.partition(".")[2] or re.sub(r"^\*\*(?=\w)", "", path)  # without the network
    return node, PARAMETERS[found[2]]


def _is_group(node: str) -> bool:
    return "*" in node or ".." in node


def _is_in(name: str, group: str) -> bool:
    """Whether host[3] is in a group such as host[*], host[0..5] or **."""
    if span := re.fullmatch(r"(.*)\[(\d*)\.\.(\d*)\]", group):
        vector, low, high = span.groups()
        index = re.fullmatch(rf"{re.escape(vector)}\[(\d+)\]", name)
        return index is not None and int(low or 0) <= int(index[1]) <= int(high or index[1])
    return fnmatchcase(name, group.replace("[", "[[]"))


def _row(name: str, values: dict[str, Setting], axes: tuple[str, ...]) -> Row:
    cells = [_number(values[axis].value) if axis in values else None for axis in axes]
    is_sink = STATIONS.search(name) or ("sink" in values and values["sink"].value == "true")
    first_line = min(setting.line for axis, setting in values.items() if axis != "sink")
    return first_line, [name, *cells, "gateway" if is_sink else "sensor"]


def _number(value: str) -> float | str:
    """Metres or degrees. Anything else, such as uniform(0m, 5m), stays text and is refused."""
    found = QUANTITY.fullmatch(value)
    return as_float(found[1]) * METRES_IN.get(found[2], 1) if found else value


def _doubt_the_rest(table: Table, settings: list[Setting], nodes: list[str]) -> None:
    placed = sum(not STATIONS.search(name) for name in nodes)  # gateways have their own count
    counts = [setting.value for setting in settings if COUNT.fullmatch(setting.key)]
    if counts and counts[0].isdecimal() and int(counts[0]) != placed:
        table.doubt(f"The network has {counts[0]} nodes, but the file places {placed}.")
    kinds = [setting.value for setting in settings if MOVING.search(setting.key)]
    if any(not re.search("Stationary|Static|NoMobility|Null", kind) for kind in kinds):
        table.doubt("The nodes move in this scenario; their starting positions were taken.")
