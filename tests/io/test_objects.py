"""GeoDataFrames, graphs and dicts, as sensors, sites and stations."""

import subprocess
import sys

import geopandas as gpd
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from surveys import DEGREES, IDS, XY, assert_on_the_ground, on_grid

import bsdlib as bsd

pytestmark = pytest.mark.filterwarnings("error")

BY_ID = dict(zip(IDS, XY, strict=True))
SENSORS = gpd.GeoDataFrame({"id": IDS}, geometry=gpd.points_from_xy(*DEGREES.T), crs=4326)


def graph(**attributes):
    made = nx.path_graph(IDS)
    for name, values in attributes.items():
        nx.set_node_attributes(made, dict(zip(IDS, values, strict=True)), name)
    return made


@pytest.mark.parametrize("crs", [4326, 32618, 2263, 3857])
def test_a_geodataframe_goes_by_its_geometry(crs):
    frame = SENSORS.to_crs(crs)
    stale = frame.assign(x=range(5), y=0, lon=1.0, lat=2.0)
    renamed = frame.rename_geometry("where").assign(area=frame.geometry.iloc[::-1].values)
    for source in (frame, stale, renamed, frame.set_index("id").geometry):
        net = bsd.Network(source)
        assert_on_the_ground(net)
        assert net.crs == f"EPSG:{crs}"


def test_a_geodataframe_with_no_system_or_no_points():
    bare = gpd.GeoDataFrame(geometry=gpd.points_from_xy(*on_grid(2263).T))
    assert bsd.Network(bare).crs is None
    assert_on_the_ground(bsd.Network(bare, crs=2263), None)
    with pytest.raises(ValueError, match="It has no points"):
        bsd.Network(SENSORS.to_crs(32618).buffer(5))
    gaps = SENSORS.copy()
    gaps.loc[1, "geometry"] = None
    with pytest.warns(UserWarning, match="Left out feature 2"):
        assert len(bsd.Network(gaps)) == 4


@pytest.mark.parametrize(
    "source",
    [
        BY_ID,
        {name: np.array(point) for name, point in BY_ID.items()},
        {name: {"x": x, "y": y} for name, (x, y) in BY_ID.items()},
        dict(zip(IDS, gpd.points_from_xy(*np.transpose(XY)), strict=True)),
        pd.Series({name: tuple(point) for name, point in BY_ID.items()}),
        graph(pos=map(tuple, XY)),
        graph(pos=np.array(XY), colour=[(1, 0, 0)] * 5),
        graph(x=np.array(XY)[:, 0], y=np.array(XY)[:, 1]),
    ],
    ids=range(8),
)
def test_named_positions_as_sensors_sites_and_stations(source):
    net = bsd.Network(source)
    assert (net.xy.tolist(), net.ids) == (XY, IDS)
    assert bsd.evaluate(net, source).stations.tolist() == XY
    assert bsd.place(net, 1, sites=source).stations.tolist() == [XY[2]]


def test_a_grid_graph_is_placed_by_pos_and_not_by_its_keys():
    grid = nx.grid_2d_graph(3, 3)
    with pytest.raises(ValueError, match='"pos"'):
        bsd.Network(grid)
    positions = {(i, j): (25 * i, 25 * j) for i, j in grid}
    nx.set_node_attributes(grid, positions, "pos")
    for net in (bsd.Network(grid), bsd.Network(positions)):
        assert (net.xy[-1].tolist(), net.ids[-1], len(net)) == ([50, 50], "(2, 2)", 9)


def test_a_graph_with_batteries_a_sink_or_a_system():
    kinds = ["sink", *["sensor"] * 4]
    source = graph(pos=XY, energy=[None, 2, 3, 4, 5], type=kinds)
    net = bsd.Network(source, battery="energy")
    assert (net.ids, net.battery.tolist()) == (IDS[1:], [2, 3, 4, 5])
    assert bsd.evaluate(net, source).stations.tolist() == XY[:1]

    streets = graph(x=DEGREES[:, 0], y=DEGREES[:, 1])
    streets.graph["crs"] = "epsg:4326"
    assert_on_the_ground(bsd.Network(streets))


def test_ids_that_are_spelled_like_headings():
    for keys in (("east", "north", "west"), "uvwxy", "abcden"):
        points = [[10.0 * i, 7.0] for i in range(len(keys))]
        assert bsd.Network(dict(zip(keys, points, strict=True))).xy.tolist() == points
    with pytest.warns(UserWarning, match="read as headings"):
        bsd.Network({"a": (0, 5), "x": (30, 40), "y": (60, 10)})


def test_a_dict_of_columns():
    xs, ys = np.transpose(XY)
    net = bsd.Network({"id": IDS, "x": xs, "y": ys.tolist()})
    assert (net.xy.tolist(), net.ids) == (XY, IDS)


def test_neither_package_is_needed():
    hidden = "import sys; sys.modules.update(geopandas=None, networkx=None, pyogrio=None)"
    script = f"{hidden}; import bsdlib; assert len(bsdlib.Network({BY_ID})) == 5"
    subprocess.run([sys.executable, "-c", script], check=True)
