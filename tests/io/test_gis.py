"""KML, GPX, shapefiles and GeoPackages: what they hold is read, and nothing that they name."""

import os
import socket
import sqlite3
import struct
import zipfile
from contextlib import closing

import geopandas as gpd
import numpy as np
import pytest
import shapely
from surveys import DEGREES, IDS, assert_on_the_ground, lines, on_grid

import bsdlib as bsd
from bsdlib.io.formats import binary, cells, gis
from bsdlib.io.formats.features import wkb_points
from bsdlib.support.checks import TooLarge

pytestmark = pytest.mark.filterwarnings("error")

PLACEMARK = (
    "<Placemark><name>{id}</name><Point><coordinates>{x},{y}</coordinates></Point></Placemark>"
)
PLACEMARKS = lines(PLACEMARK + "\n", DEGREES)
GATEWAY = PLACEMARK.format(id="roof", x=-73.96, y=40.65)
WAYPOINTS = lines('<wpt lon="{x}" lat="{y}"><name>{id}</name></wpt>\n', DEGREES)


def kml(body, above=""):
    root = '<kml xmlns="http://www.opengis.net/kml/2.2">'
    return f'<?xml version="1.0"?>\n{above}{root}<Document>\n{body}</Document></kml>'


def folder(name, body):
    return f"<Folder><name>{name}</name>{body}</Folder>"


def gpx(body):
    return f'<gpx version="1.1" xmlns="http://www.topografix.com/GPX/1/1">{body}</gpx>'


def frame(crs=4326, **columns):
    points = gpd.points_from_xy(*on_grid(crs).T)
    return gpd.GeoDataFrame({"id": IDS} | columns, geometry=points, crs=crs)


def archive(path, members, compression=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(path, "w", compression) as zipped:
        for name, content in members.items():
            zipped.writestr(name, content)
    return path


def run_sql(path, script):
    with closing(sqlite3.connect(path)) as database:
        database.executescript(script)


@pytest.fixture
def shapefile(tmp_path):
    frame(2263).to_file(tmp_path / "a.shp")
    return tmp_path / "a.shp"


@pytest.fixture
def geopackage(tmp_path):
    frame().to_file(tmp_path / "a.gpkg")
    return tmp_path / "a.gpkg"


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.kml", kml(PLACEMARKS)),
        ("no suffix", kml(PLACEMARKS, above="<!-- From the survey -->")),
        ("wide.kml", kml(PLACEMARKS).encode("utf-16")),
        ("own ids.kml", kml(PLACEMARKS.replace("<Placemark>", '<Placemark id="0F3A">', 1))),
        ("a!b.gpx", gpx(WAYPOINTS)),
    ],
    ids=lambda value: str(value)[:12],
)
def test_kml_and_gpx(file, name, content):
    assert_on_the_ground(bsd.read_network(file(name, content)))


@pytest.mark.parametrize("suffix", ["shp", "gpkg", "geojson"])
@pytest.mark.parametrize("crs", [4326, 32618, 2263, 3857])
def test_a_layer_keeps_its_system_and_its_columns(tmp_path, suffix, crs):
    frame(crs, joules=[1, 2, 3, 4, 5]).to_file(tmp_path / f"a.{suffix}")
    net = bsd.read_network(tmp_path / f"a.{suffix}", battery="joules")
    assert_on_the_ground(net)
    assert (net.crs, net.battery.tolist()) == (f"EPSG:{crs}", [1, 2, 3, 4, 5])


@pytest.mark.parametrize("crs", [4326, 32618, 2263])
def test_a_round_trip_through_geopandas_is_true_to_a_centimetre(tmp_path, crs):
    sensors = frame(crs)
    sensors.to_file(tmp_path / "a.gpkg")
    plan = bsd.evaluate(bsd.read_network(tmp_path / "a.gpkg"), sensors.to_crs(3857)[1:3])
    bsd.write_plan(plan, tmp_path / "plan.geojson")
    back = gpd.read_file(tmp_path / "plan.geojson")
    assert back.crs == sensors.crs
    assert tuple(back[back.role == "sensor"]["id"]) == IDS
    for role, expected in (("sensor", sensors), ("station", sensors[1:3])):
        points = back[back.role == role].to_crs(32618)
        assert points.distance(expected.to_crs(32618), align=False).max() < 0.01


def test_a_kml_from_a_gis_has_columns(tmp_path):
    if "LIBKML" not in pytest.importorskip("pyogrio").list_drivers():
        pytest.skip("This GDAL reads only a placemark's name and description.")
    data = '<ExtendedData><Data name="cell"><value>{y}</value></Data></ExtendedData><Point>'
    (tmp_path / "a.kml").write_text(kml(lines(PLACEMARK.replace("<Point>", data), DEGREES)))
    net = bsd.read_network(tmp_path / "a.kml", battery="cell")
    assert net.battery.tolist() == DEGREES[:, 1].tolist()
    frame().to_file(tmp_path / "b.kml", driver="LIBKML")
    assert_on_the_ground(bsd.read_network(tmp_path / "b.kml"))


def test_kml_folders_are_joined_but_gateways_are_not_sensors(file):
    path = file("a.kml", kml(folder("Soil", PLACEMARKS) + folder("LoRa gateways", GATEWAY)))
    net = bsd.read_network(path)
    assert_on_the_ground(net)
    assert "Left out feature 6 (roof)" in net.notes[1]
    assert bsd.read_stations(path, net, marked=True).ids == ("roof",)

    path = file("b.kml", kml(folder("Soil", PLACEMARKS) + folder("Trees", GATEWAY)))
    with pytest.warns(UserWarning, match="Soil, Trees were read as one"):
        assert bsd.read_network(path).ids == (*IDS, "roof")
    assert_on_the_ground(bsd.read_network(path, sheet="soil"))


def test_lines_tracks_and_heights_are_said_to_be_left_out(file):
    line = "<Placemark><LineString><coordinates>1,2 3,4</coordinates></LineString></Placemark>"
    with pytest.warns(UserWarning, match="Left out feature 6"):
        assert_on_the_ground(bsd.read_network(file("a.kml", kml(PLACEMARKS + line))))
    with pytest.raises(ValueError, match="no points"):
        bsd.read_network(file("a.kml", kml(line)))
    track = '<trk><trkseg><trkpt lat="1" lon="2"/><trkpt lat="1.1" lon="2"/></trkseg></trk>'
    with pytest.warns(UserWarning, match='Read "waypoints" and not track_points'):
        assert_on_the_ground(bsd.read_network(file("a.gpx", gpx(WAYPOINTS + track))))
    with pytest.warns(UserWarning, match="height"):
        bsd.read_network(
            file("a.gpx", gpx(lines('<wpt lon="{x}" lat="{y}"><ele>{y}</ele></wpt>', DEGREES)))
        )


def test_layers_of_a_geopackage(tmp_path):
    path = tmp_path / "a.gpkg"
    frame(32618)[:1].to_file(path, layer="gateways")
    frame(32618).buffer(5).to_file(path, layer="fields")
    frame().to_file(path, layer="probes")
    run_sql(path, "CREATE VIEW spatial_ref_sys AS SELECT * FROM gpkg_spatial_ref_sys")
    net = bsd.read_network(path)
    assert_on_the_ground(net)
    assert "Left out fields" in " ".join(net.notes)
    stations = bsd.read_stations(path, net, marked=True)
    assert net.locate("stations", stations) == pytest.approx(net.xy[:1], abs=0.01)


def test_archives(shapefile, tmp_path):
    parts = {f"survey/A{path.suffix.upper()}": path.read_bytes() for path in tmp_path.iterdir()}
    parts |= {"__MACOSX/survey/._A.SHP": b"\0\5", "readme.txt": "Hello"}
    assert_on_the_ground(bsd.read_network(archive(tmp_path / "a.zip", parts)))
    kmz = archive(tmp_path / "a.kmz", {"icon.png": b"\x89PNG", "../doc.kml": kml(PLACEMARKS)})
    assert_on_the_ground(bsd.read_network(kmz))
    assert not (tmp_path.parent / "doc.kml").exists()


def test_a_shapefile_with_parts_missing(shapefile):
    with pytest.raises(ValueError, match=r"Read a\.shp"):
        bsd.read_network(shapefile.with_suffix(".dbf"))
    shapefile.with_suffix(".prj").unlink()
    assert "(assumed)" in bsd.read_network(shapefile).notes[0]
    assert_on_the_ground(bsd.read_network(shapefile, crs=2263))
    shapefile.with_suffix(".dbf").unlink()
    assert_on_the_ground(bsd.read_network(shapefile, crs=2263), ids=None)
    shapefile.with_suffix(".shx").unlink()
    with pytest.raises(ValueError, match=r"needs its index, a\.shx"):
        bsd.read_network(shapefile)


@pytest.mark.parametrize("encoding", ["UTF-8", "cp1252"])
def test_names_in_a_shapefile_that_states_no_encoding(tmp_path, encoding):
    names = ("Pré", "Moulin à eau", "c", "d", "e")
    frame(id=names).to_file(tmp_path / "a.shp", encoding=encoding)
    (tmp_path / "a.cpg").unlink()
    assert bsd.read_network(tmp_path / "a.shp", encoding=encoding).ids == names
    if encoding == "UTF-8":
        assert bsd.read_network(tmp_path / "a.shp").ids == names
    else:
        with pytest.warns(UserWarning, match="read as cp1252"):
            assert bsd.read_network(tmp_path / "a.shp").ids == names


@pytest.mark.parametrize("suffix", [".shp", ".shx", ".dbf"])
@pytest.mark.parametrize("lost", [8, 30])
def test_a_shapefile_that_is_cut_short_is_refused(shapefile, suffix, lost):
    part = shapefile.with_suffix(suffix)
    part.write_bytes(part.read_bytes()[:-lost])
    with pytest.raises(ValueError, match=r"a\.shp"):
        bsd.read_network(shapefile)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (gpx(WAYPOINTS)[:-30], "damaged"),
        (kml(PLACEMARKS.replace("<name>c", "<name>c & d")), "line 5"),
        (kml(PLACEMARKS, '<!DOCTYPE kml [<!ENTITY a SYSTEM "a.txt">]>'), "entities"),
        ("<OGRVRTDataSource><OGRVRTLayer/></OGRVRTDataSource>", "only XML that is read"),
        (b"SQLite format 3\0" + bytes(100), "not a GeoPackage"),
        (np.random.default_rng(0).bytes(3000), "binary file"),
        (b"PAR1" + bytes(range(40)) + bytes(900) + b"\xd8\xd8", "binary file"),
    ],
    ids=lambda value: str(value)[:12],
)
def test_refusals(file, content, message):
    with pytest.raises(ValueError, match=message):
        bsd.read_network(file("a.kml", content))


def test_no_address_that_a_file_names_is_opened(file):
    with socket.create_server(("127.0.0.1", 0)) as server:
        server.setblocking(False)
        address = f"http://127.0.0.1:{server.getsockname()[1]}/b.kml"
        link = f"<NetworkLink><Link><href>{address}</href></Link></NetworkLink>"
        styled = PLACEMARKS.replace("<Point>", f"<styleUrl>{address}#s</styleUrl><Point>")
        with pytest.warns(UserWarning, match="not opened"):
            assert_on_the_ground(bsd.read_network(file("a.kml", kml(link + styled))))
        with pytest.raises(BlockingIOError):
            server.accept()


def test_another_driver_cannot_claim_a_file(file):
    other = file("other.csv", "id,x,y\nsecret,1,2\n")
    source = f'<OGRVRTLayer name="other"><SrcDataSource>{other}</SrcDataSource></OGRVRTLayer>'
    virtual = f"<OGRVRTDataSource>{source}</OGRVRTDataSource>"
    for content in (kml(PLACEMARKS, f"<!-- {virtual} -->"), kml(f"<!-- {virtual} -->{PLACEMARKS}")):
        assert_on_the_ground(bsd.read_network(file("a.kml", content)))


def test_a_system_that_names_a_file_is_refused(shapefile, geopackage):
    definition = 'GEOGCS["a",EXTENSION["PROJ4","+proj=longlat +nadgrids=shifts.gsb"]]'
    shapefile.with_suffix(".prj").write_text(definition)
    run_sql(geopackage, f"UPDATE gpkg_spatial_ref_sys SET definition = '{definition}'")
    for path in (shapefile, geopackage):
        with pytest.raises(ValueError, match="another file"):
            bsd.read_network(path)
    assert_on_the_ground(bsd.read_network(shapefile, crs=2263))


@pytest.mark.parametrize(
    "script",
    ["CREATE VIEW near AS SELECT * FROM a", "CREATE TABLE near (a, b AS (zeroblob(a)))"],
)
def test_a_geopackage_that_computes_its_rows_is_refused(geopackage, script):
    run_sql(geopackage, script)
    with pytest.raises(ValueError, match='"near" is computed'):
        bsd.read_network(geopackage)


@pytest.mark.parametrize(
    ("module", "limit", "value"),
    [(cells, "MAX_ROWS", 4), (cells, "MAX_COLUMNS", 0), (gis, "MAX_LAYERS", 0)],
)
def test_limits(file, shapefile, geopackage, monkeypatch, module, limit, value):
    monkeypatch.setattr(module, limit, value)
    for path in (shapefile, geopackage, file("a.kml", kml(PLACEMARKS))):
        with pytest.raises(TooLarge, match="limit"):
            bsd.read_network(path)


def test_limits_on_size_count_all_parts_as_unpacked(shapefile, tmp_path, monkeypatch):
    kmz = archive(tmp_path / "a.kmz", {"doc.kml": kml(" " * 9000 + PLACEMARKS)})
    monkeypatch.setattr(gis, "MAX_XML", 5000)
    with pytest.raises(TooLarge, match="KML and GPX"):
        bsd.read_network(kmz)
    monkeypatch.setattr(binary, "MAX_BYTES", 5000)
    with pytest.raises(TooLarge, match="unpacks to"):
        bsd.read_network(kmz)
    os.truncate(shapefile.with_suffix(".dbf"), 5000)
    with pytest.raises(TooLarge, match="The shapefile is over"):
        bsd.read_network(shapefile)
    monkeypatch.setattr(binary, "MAX_MEMBERS", 2)
    with pytest.raises(TooLarge, match="members"):
        bsd.read_network(archive(tmp_path / "a.zip", dict.fromkeys("abc", "")))


def test_an_archive_that_cannot_be_held_to_its_stated_size_is_refused(file, tmp_path):
    members = {"doc.kml": kml(PLACEMARKS) + " " * 9000}
    with pytest.raises(ValueError, match="unusual compression"):
        bsd.read_network(archive(tmp_path / "a.kmz", members, zipfile.ZIP_BZIP2))
    data = bytearray(archive(tmp_path / "a.kmz", members).read_bytes())
    entry, start = data.index(b"PK\1\2"), kml(PLACEMARKS).encode()
    struct.pack_into("<I", data, entry + 16, zipfile.crc32(start))
    struct.pack_into("<I", data, entry + 24, len(start))
    with pytest.raises(ValueError, match="damaged in the archive"):
        bsd.read_network(file("a.kmz", bytes(data)))


@pytest.mark.parametrize("flavor", ["iso", "extended"])
@pytest.mark.parametrize("byte_order", [0, 1])
def test_points_in_well_known_binary_agree_with_shapely(flavor, byte_order):
    area = "POLYGON Z ((0 0 0, 1 0 0, 1 1 0, 0 0 0))"
    members = f"{area}, MULTIPOINT Z (1 2 3, 4 5 6), LINESTRING Z (0 0 0, 1 1 1), POINT Z (7 8 9)"
    shape = shapely.from_wkt(f"GEOMETRYCOLLECTION Z ({members})")
    wkb = shapely.to_wkb(shape, flavor=flavor, byte_order=byte_order)
    assert wkb_points(wkb) == [(1, 2, 3), (4, 5, 6), (7, 8, 9)]


@pytest.mark.parametrize("error", [MemoryError(), RuntimeError("Parse() : std::bad_alloc")])
def test_a_file_that_exhausts_the_memory_is_not_called_damaged(error, tmp_path, monkeypatch):
    def exhausted(*_):
        raise error

    monkeypatch.setattr("pyogrio.list_layers", exhausted)
    path = tmp_path / "nodes.kml"
    path.write_text(f"<kml>{PLACEMARK.format(id='a', x=10, y=60)}</kml>")
    with pytest.raises(TooLarge, match="more memory"):
        bsd.read_network(path)
