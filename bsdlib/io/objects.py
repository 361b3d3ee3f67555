"""Positions that are already in memory, as tables. No package is imported to recognise its own."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from bsdlib.geo.projection import Located
from bsdlib.io.formats import records
from bsdlib.io.formats.cells import Cells
from bsdlib.io.formats.features import feature_table, wkb_points
from bsdlib.io.notation import text
from bsdlib.io.tables import Options, locate
from bsdlib.support.checks import positions


def read_object(source: Any, options: Options) -> Located:
    """The positions in a DataFrame, GeoDataFrame, graph, dict or array."""
    if hasattr(source, "iloc"):
        sheets = {"": _pandas_table(source)}
    elif hasattr(source, "adj"):
        sheets = {"": _graph_table(source)}
    elif isinstance(source, Mapping) or hasattr(source, "__geo_interface__"):
        value = records.as_json(getattr(source, "__geo_interface__", source))
        sheets = records.tables(value, options.columns)
    else:
        rows = enumerate(positions(options.kind, source).tolist())
        sheets = {"": Cells(rows, ["x", "y"], longitude_likely=True)}
    return locate(sheets, options)


def _pandas_table(frame: Any) -> Cells:
    """An index other than 0, 1, 2... is one more column."""
    if frame.ndim == 1:
        frame = frame.to_frame(frame.name or "position")
    headings = [_heading(name) for name in frame.columns]
    columns = [frame.iloc[:, i] for i in range(len(headings))]
    unnamed = all(map(str.isdecimal, headings))
    shapes = [i for i, column in enumerate(columns) if column.dtype.name == "geometry"]
    index = frame.index
    if any(index.names) or not (unnamed or np.array_equal(index, range(len(frame)))):
        headings += [text(name) or "index" for name in index.names]
        columns += [index.get_level_values(i) for i in range(index.nlevels)]

    others = [i for i in range(len(columns)) if i not in shapes]
    cells = [columns[i].to_numpy(dtype=object, na_value=None).tolist() for i in others]
    headings = [headings[i] for i in others]
    if shapes:
        active = getattr(frame, "active_geometry_name", None)
        geometry = (columns[shapes[0]] if active is None else frame[active]).array
        wkb = [None if shape is None else shape.wkb for shape in geometry]
        of_areas = not any(map(wkb_points, wkb))
        points = (wkb_points(shape, of_areas) for shape in wkb)
        features = ((None, own, values) for own, *values in zip(points, *cells, strict=True))
        return feature_table(features, headings, geometry.crs, of_areas=of_areas)
    return Cells(enumerate(zip(*cells, strict=True)), headings, labelled=not unnamed)


def _heading(name: Any) -> str:
    """A column under several levels of headings has a tuple for a name."""
    return " ".join(map(text, name)) if isinstance(name, tuple) else text(name)


def _graph_table(graph: Any) -> Cells:
    """A networkx graph. Its nodes' keys are ids, even if they are pairs of numbers."""
    nodes = [
        {"id": ""} | records.as_json(own) | {"id": str(key)} for key, own in graph.nodes(data=True)
    ]
    if not any(map(records.is_position, nodes)):
        raise ValueError(
            'The graph has no positions. Give each node a "pos" of (x, y), as with '
            'networkx.set_node_attributes(graph, positions, "pos").'
        )
    table = records.record_table(nodes, word="node")
    headings = table.headings or ()
    if "crs" in graph.graph and {"x", "y"} <= set(headings):  # OSMnx writes its graphs so.
        geometry = headings.index("x"), headings.index("y")
        return replace(table, geometry=geometry, crs=graph.graph["crs"])
    return table
