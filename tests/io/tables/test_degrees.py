"""Latitude and longitude, checked against geodesics."""

import warnings
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pyproj import Geod
from scipy.spatial.distance import pdist

from bsdlib import Network, read_network

pytestmark = pytest.mark.filterwarnings("error")

GEOD = Geod(ellps="WGS84")
WHERE = [[-0.5, 48.855], [-0.75, 48.5]]  # longitude, latitude


@pytest.fixture
def degrees(tmp_path):
    def degrees(content, encoding="utf-8", **options):
        (tmp_path / "nodes.csv").write_text(content, encoding=encoding)
        net = read_network(tmp_path / "nodes.csv", **options)
        return net.projection.to_user(net.xy).round(8).tolist()

    return degrees


@pytest.mark.parametrize(
    "row",
    [
        "48.855;-0.5",
        "48,855;−0,5",
        "48.855° N;0.5° W",
        "48.855n;0.5w",
        "48°51'18N;0°30'00W",
        "48° 51′ 18″ N;0° 30′ 0″ W",
        "48º51'18.0'';-0º30'",
        '"48°51\'18""N";0°30\'0"W',
        "N48°51.3';W000°30.0'",
        "48 51 18 N;0 30 W",
        "48:51:18;-0:30:00",
        "48d51m18s;0d30m0sW",
        "48-51-18N;000-30-00W",
    ],
)
def test_ways_to_write_an_angle(degrees, row):
    assert degrees(f"GPS latitude;GPS longitude\n{row}\n48.5;-0.75\n") == WHERE
    assert degrees(f"lat;lon\n{row}\n") == WHERE[:1]


@pytest.mark.parametrize(
    "content",
    [
        "lng,lat\n-0.5,48.855\n-0.75,48.5",
        "Breitengrad,Längengrad\n48.855,-0.5\n48.5,-0.75",
        "decimalLatitude,decimalLongitude,lat_error,lon_error\n48.855,-0.5,1,1\n48.5,-0.75,1,2",
        "X,Y,Lat,Long\n24419,2081,48.855,-0.5\n23925,1941,48.5,-0.75",
        "x (deg),y (deg)\n-0.5,48.855\n-0.75,48.5",
        "Lat (°N),Lon (°W)\n48.855,0.5\n48.5,0.75",
        "lat,NS,lon,EW\n48.855,N,0.5,W\n48.5,N,0.75,W",
        "lat_deg,lat_min,lat_sec,lon_deg,lon_min,lon_sec\n48,51,18,-0,30,0\n48,30,0,-0,45,0",
        "Latitude,,,Longitude,,\ndeg,min,,deg,min,\n48,51.3,N,0,30,W\n48,30,N,0,45,W",
        "id,lat,lon\na,48 51.3,-0 30.0\nb,48 30 00,-0 45 00",
        "lat,lon\n48.855,359.5\n48.5,359.25",
        "a 48°51'18N 0°30'W\nb 48°30'N 0°45'W",
        "0.5W,48.855N\n0.75W,48.5N",
        "48.855,N,0.5,W\n48.5,N,0.75,W",
    ],
)
def test_ways_to_lay_out_degrees(degrees, content):
    assert degrees(content) == WHERE


@pytest.mark.parametrize("encoding", ["cp1252", "cp850", "mac-roman", "gbk", "cp932"])
def test_a_degree_sign_in_an_old_code_page(degrees, encoding):
    assert degrees("lat,lon\n48°51'18N,0°30'W\n48°30'N,0°45'W", encoding) == WHERE


@pytest.mark.parametrize(
    ("header", "encoding"), [("纬度,经度", "gbk"), ("Широта,Долгота", "cp1251")]
)
def test_headings_in_an_old_code_page(degrees, header, encoding):
    assert degrees(f"{header}\n48.855,-0.5\n48.5,-0.75", encoding) == WHERE


def test_the_order_of_unnamed_degrees_is_never_guessed_in_silence(degrees):
    bare = "48.855 -0.5\n48.5 -0.75\n"
    with pytest.warns(UserWarning, match='latitude to come first.*columns="2,1"'):
        assert degrees(bare, units="degrees") == WHERE
    assert degrees(bare, units="degrees", columns="2,1") == WHERE
    assert degrees("-119 39.5\n", units="degrees") == [[-119, 39.5]]
    assert degrees("lat lon\n" + bare, columns="lat,lon") == WHERE


def test_o_is_west_in_french_and_east_in_german(degrees):
    with pytest.warns(UserWarning, match="as west"):
        assert degrees("Latitude;Longitude\n48°N;3°O") == [[-3, 48]]
    with pytest.warns(UserWarning, match="as east"):
        assert degrees("Breite;Länge\n48°N;3°O") == [[3, 48]]


def test_swapped_headings_are_refused_with_a_cure_that_works(degrees):
    swapped = "Lon,Lat\n39.5,-119.25\n"
    with pytest.raises(ValueError, match=r'swapped: row 2 .* -119\.25.*columns="Lat,Lon"'):
        degrees(swapped)
    assert degrees(swapped, columns="Lat,Lon") == [[-119.25, 39.5]]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("4807.038,1131.0", "Not degrees: row 2"),
        ("3°W,48°N", "look swapped"),
        ("48°61'N,3°W", "row 2"),
        ("-48°N,3°W", "row 2"),
        ("0,10\n0.1,10\n0,40", r"span 3,340 km \(.* far from row 4\)"),
        ("1,0\n0,180", "too far"),
    ],
)
def test_impossible_degrees_are_refused(degrees, rows, message):
    with pytest.raises(ValueError, match=message):
        degrees(f"lat,lon\n{rows}")


@given(
    st.sampled_from([0.0, 180.0, -71.3]),
    st.sampled_from([0.0, 47.0, -90.0, 89.9]),
    st.lists(st.tuples(st.floats(0, 360), st.floats(0, 1.5e6)), min_size=2, max_size=6),
)
def test_whatever_is_accepted_keeps_distances_to_half_a_percent(lon, lat, walks):
    points = [GEOD.fwd(lon, lat, *walk)[:2] for walk in walks]
    true = np.array([GEOD.inv(*a, *b)[2] for a, b in combinations(points, 2)])
    try:
        with warnings.catch_warnings(action="ignore"):
            net = Network(pd.DataFrame(points, columns=["lon", "lat"]))
    except ValueError:
        assert true.max() > 1.5e6
    else:
        assert pdist(net.xy) == pytest.approx(true, rel=0.005, abs=0.01)
