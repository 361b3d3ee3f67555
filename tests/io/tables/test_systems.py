"""A point's coordinate system, from whatever states it."""

import os
import socket
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyproj import CRS, Transformer
from surveys import DEGREES, IDS, XY, assert_on_the_ground, lines, on_grid

import bsdlib as bsd
from bsdlib.geo.crs import identify

pytestmark = pytest.mark.filterwarnings("error")

ROW = "{id},{x},{y}\n"
MERCATOR = lines(ROW, on_grid(3857))
FEET = lines(ROW, on_grid(2263))


def geojson(points, code):
    geometries = [{"type": "Point", "coordinates": point} for point in points.tolist()]
    crs = {"type": "name", "properties": {"name": f"urn:ogc:def:crs:EPSG::{code}"}}
    return {"type": "GeometryCollection", "crs": crs, "geometries": geometries}


@pytest.mark.parametrize(
    ("content", "options", "crs"),
    [
        ("id,x_3857,y_3857\n" + MERCATOR, {}, 3857),
        ("id,X (EPSG:2263),Y (EPSG:2263)\n" + FEET, {}, 2263),
        ("id,x,y,crs\n" + MERCATOR.replace("\n", ",EPSG:3857\n"), {}, 3857),
        ("id,x,y,SRID\n" + FEET.replace("\n", ",2263\n"), {}, 2263),
        ("# Surveyed in EPSG:2263\nid,x,y\n" + FEET, {}, 2263),
        ("id,geom\n" + lines("{id},SRID=2263;POINT({x} {y})\n", on_grid(2263)), {}, 2263),
        ("id,x,y\n" + FEET, {"crs": 2263}, 2263),
        ("id,x_ft,y_ft\n" + FEET, {"crs": CRS(2263)}, 2263),
        ("id,x,y\n" + FEET, {"crs": CRS(2263).to_wkt("WKT1_ESRI")}, 2263),
        ("id,x (km),y (km)\n" + lines(ROW, on_grid(32618) / 1e3), {"crs": "epsg:32618"}, 32618),
        ("id,lon,lat\n" + MERCATOR, {"crs": "EPSG:3857"}, 3857),
        ("id,lon,lat\n" + lines(ROW, on_grid(4267)), {"crs": "NAD27"}, 4267),
    ],
    ids=range(12),
)
def test_whatever_states_the_system(file, content, options, crs):
    net = bsd.read_network(file("a.csv", content), **options)
    assert_on_the_ground(net)
    assert net.crs == f"EPSG:{crs}"
    assert net.projection.to_user(net.xy) == pytest.approx(on_grid(crs), abs=1e-5)


def test_rows_in_different_zones_are_brought_together(file):
    west, east = (lines(f"{{id}},{{x}},{{y}},{z}\n", on_grid(z)).split() for z in (32618, 32619))
    net = bsd.read_network(file("a.csv", "\n".join(["id,x,y,epsg", *west[:3], *east[3:]])))
    assert_on_the_ground(net)
    assert "Converted rows 5, 6" in net.notes[1]


def test_grads_from_the_paris_meridian(file):
    degrees = DEGREES + np.array([76.3, 8.2])
    net = bsd.read_network(file("a.geojson", geojson(on_grid(4807, degrees), 4807)))
    assert_on_the_ground(net, None, degrees)


def test_stations_on_another_datum_are_shifted(file):
    madrid = DEGREES + np.array([70.3, -0.2])
    net = bsd.read_network(file("a.geojson", geojson(on_grid(25830, madrid), 25830)))
    on_ed50 = np.column_stack(Transformer.from_crs(25830, 23030).transform(*net.xy.T))
    assert np.hypot(*(on_ed50 - net.xy).T).min() > 200
    stations = bsd.read_stations(file("b.geojson", geojson(on_ed50, 23030)), net)
    assert bsd.evaluate(net, stations).stations == pytest.approx(net.xy, abs=0.01)


@given(st.permutations([4326, 4269, 32618, 2263, 3857]))
def test_sites_in_any_system_land_on_the_same_ground(codes):
    net, sites = (bsd.Network(on_grid(code), crs=code, columns="x,y") for code in codes[:2])
    assert net.locate("sites", sites) == pytest.approx(net.xy, abs=0.01)


def test_sites_that_state_no_system_have_the_sensors(file):
    net = bsd.Network(on_grid(3857), crs=3857)
    sites = bsd.read_sites(file("a.csv", "site,x,y\n" + MERCATOR), net)
    assert "like the sensors" in sites.notes[0]
    frame = pd.DataFrame(on_grid(3857), columns=["x", "y"])
    for points in (sites, frame):
        assert net.locate("sites", points) == pytest.approx(net.xy, abs=0.01)
    with pytest.warns(UserWarning, match=r"crs=net\.crs"):
        net.locate("sites", on_grid(3857))


def test_a_year_in_a_heading_is_no_system(file):
    net = bsd.read_network(file("a.csv", "id,x_2019,y_2019\n" + lines(ROW, XY)))
    assert (net.crs, net.xy.tolist(), net.ids) == (None, XY, IDS)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("Web Mercator\nid,x,y\n" + MERCATOR, {}, 'crs="EPSG:3857"'),
        ("id,x,y,crs\n" + FEET.replace("\n", ",site grid\n"), {}, '"crs" was not used'),
        ("id,y,x\n" + lines(ROW, on_grid(32618)), {"crs": 32618}, "where it is not used"),
        ("1,P1,-3.21871,-1.1234\n2,P2,4.15032,0.30417\n3,P3,6.2884,2.12345", {}, "like degrees"),
    ],
    ids=range(4),
)
def test_warnings(file, content, options, message):
    with pytest.warns(UserWarning, match=message):
        bsd.read_network(file("a.csv", content), **options)


def test_crs_overrules_a_file_aloud(file):
    path = file("a.geojson", geojson(on_grid(32618), 32617))
    with pytest.warns(UserWarning, match="The file states WGS 84 / UTM zone 17N"):
        assert_on_the_ground(bsd.read_network(path, crs=32618), None)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("id,x_mercator,y_mercator\n" + MERCATOR, {}, "may stretch"),
        ("id,lon,lat\n" + lines(ROW, DEGREES), {"crs": 32618}, "which system the file is in"),
        ("id,x,y\n" + FEET, {"crs": 4326}, "Not degrees"),
        ("id,x,y\n" + FEET, {"crs": 2263, "units": "degrees"}, "Drop one"),
        ("id,x,y\n" + FEET, {"crs": "UTM"}, "not known"),
        ("id,x,y\n" + FEET, {"crs": 99999}, "not known"),
        ("id,x,y\n" + FEET, {"crs": 4978}, "neither a grid"),
        ("id,x,y\n" + FEET, {"crs": "+init=other.txt:1"}, "another file"),
        ("id,x,y\n" + FEET, {"crs": "+proj=longlat +nadgrids=a.gsb"}, "another file"),
    ],
    ids=range(9),
)
def test_refusals(file, content, options, message):
    with pytest.raises(ValueError, match=message):
        bsd.read_network(file("a.csv", content), **options)


def test_a_system_with_no_code_is_kept_whole():
    own = "+proj=tmerc +lon_0=-74 +lat_0=40.6 +datum=WGS84 +units=us-ft"
    net = bsd.Network(on_grid(own), crs=own)
    assert_on_the_ground(net, None)
    assert identify(net.crs) == net.crs


def test_an_array_that_looks_like_degrees_warns():
    with pytest.warns(UserWarning, match='units="degrees"'):
        bsd.Network(DEGREES)
    assert bsd.Network(DEGREES, units="m").xy.tolist() == DEGREES.tolist()
    with pytest.warns(UserWarning, match="Took the longitude to come first"):
        assert_on_the_ground(bsd.Network(DEGREES, units="degrees"), None)


def test_o_beside_w_is_never_silently_east(file):
    path = file("a.csv", "longitude,latitude\n3°20'05\"W,40°N\n3°20'45\"O,40°N\n")
    with pytest.warns(UserWarning, match="Took O .* as west"):
        net = bsd.read_network(path)
    assert np.ptp(net.xy[:, 0]) == pytest.approx(949, abs=1)  # 40 seconds, at 40° north


@pytest.mark.parametrize(("units", "metres"), [("m", 1), ("km", 1000)])
def test_lengths_in_other_units_than_a_grid_in_feet(file, units, metres):
    feet = on_grid(2263)
    content = f"id,x ({units}),y ({units})\n" + lines(ROW, feet * 1200 / 3937 / metres)
    net = bsd.read_network(file("a.csv", content), crs=2263)
    assert net.projection.to_user(net.xy) == pytest.approx(feet, abs=1e-3)


OFFLINE_READ = """
import bsdlib as bsd, pyproj
for crs, x, y in (27700, 530000, 180000), (2263, 987000, 212000):
    net = bsd.Network([(x, y), (x + 300, y + 400)], crs=crs)
    gps = bsd.Network(net.projection.to_wgs84(net.xy), units="degrees", columns="x,y")
    print(abs(net.locate("sites", gps) - net.xy).max() < 0.01)
print(pyproj.network.is_network_enabled())
"""


def test_reading_needs_no_network_and_leaves_the_setting_alone(tmp_path):
    with socket.socket() as closed:  # The port is ours, and nothing listens on it.
        closed.bind(("127.0.0.1", 0))
        settings = {
            "PROJ_NETWORK": "ON",
            "PROJ_NETWORK_ENDPOINT": f"http://127.0.0.1:{closed.getsockname()[1]}",
            "PROJ_USER_WRITABLE_DIRECTORY": str(tmp_path),
            "no_proxy": "127.0.0.1",
        }
        command = [sys.executable, "-W", "error::UserWarning", "-c", OFFLINE_READ]
        printed = subprocess.check_output(command, env=os.environ | settings, text=True)
    assert printed.split() == ["True"] * 3


def test_a_true_grid_in_feet_is_its_own_plane():
    net = bsd.Network(on_grid(2263), crs=2263)
    assert net.xy == pytest.approx(on_grid(2263) * 1200 / 3937)


def test_sites_in_metres_of_a_stretched_grid_in_feet():
    stretched = "+proj=merc +datum=WGS84 +units=ft"
    net = bsd.Network(on_grid(stretched), crs=stretched)
    sites = bsd.Network(on_grid(stretched) * 0.3048, units="m")
    assert net.locate("sites", sites) == pytest.approx(net.xy, abs=0.01)
