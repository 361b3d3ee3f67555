"""Workbooks, JSON, matrices and the files of other programs."""

import json
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from pyproj import Transformer
from scipy.io import savemat

from bsdlib import read_network
from bsdlib.io.formats import binary
from bsdlib.support.checks import TooLarge

pytestmark = pytest.mark.filterwarnings("error")

XY = [[10.5, 20.25], [1310.5, -220.0], [44.125, 1200.75], [7.0, 9.0], [300.0, 410.5]]
IDS = tuple("12345")
ROWS = [[int(name), *point] for name, point in zip(IDS, XY, strict=True)]
FRAME = pd.DataFrame(ROWS, columns=["id", "x", "y"])
DEGREES = [[8.54, 47.37], [8.55, 47.38]]


@pytest.fixture
def read(tmp_path):
    def read(name, content, **options):
        (tmp_path / name).write_text(content if isinstance(content, str) else json.dumps(content))
        return read_network(tmp_path / name, **options)

    return read


def assert_same(net, ids=IDS):
    assert (net.xy.tolist(), net.ids) == (XY, ids)


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


def test_a_workbook_with_notes_titles_and_numbers_as_text(tmp_path):
    rows = [[None, i, str(x).replace(".", ","), y] for i, x, y in ROWS]
    survey = [["Survey", 2020], [], [None, "Node", "X (m)", "Y (m)"], [], *rows]
    assert_same(read_network(workbook(tmp_path / "a.XLSX", notes=[["Hello"]], survey=survey)))


def test_a_choice_of_sheets_is_pointed_out(tmp_path, monkeypatch):
    path = workbook(tmp_path / "a.xlsx", old=[["x", "y"], [1, 2]], new=[[*FRAME], *ROWS])
    with pytest.warns(UserWarning, match='Read "old" and not new: sheet='):
        assert len(read_network(path)) == 1
    assert_same(read_network(path, sheet="New"))
    assert_same(read_network(path, sheet=2))
    with pytest.raises(ValueError, match="the sheets are: old, new"):
        read_network(path, sheet="newer")
    monkeypatch.setattr(binary, "MAX_BYTES", path.stat().st_size)
    with pytest.raises(TooLarge, match="unpacks"):
        read_network(path)


@pytest.mark.parametrize(
    "content",
    [
        *(FRAME.to_json(orient=orient) for orient in ("records", "columns", "split", "values")),
        FRAME.to_json(orient="records", lines=True),
        FRAME.astype(str).to_dict("records"),
        FRAME.to_dict("list"),
        {"title": "t", "data": {"links": [{"from": 1, "to": 2}], "all": FRAME.to_dict("records")}},
        [{"id": i, "position": {"x": x, "y": y}} for i, x, y in ROWS],
        [{"id": i, "pos": [x, y], "neighbours": [1, 2]} for i, x, y in ROWS],
        {i: [x, y] for i, x, y in ROWS},
        {i: {"X": x, "Y": y} for i, x, y in ROWS},
    ],
)
def test_shapes_of_json(read, content):
    assert_same(read("a.json", content))


def features(points, **more):
    geometries = [point and {"type": "Point", "coordinates": point} for point in points]
    listed = [
        {"type": "Feature", "properties": {"name": name}, "geometry": geometry}
        for name, geometry in zip("abc", geometries, strict=False)
    ]
    return {"type": "FeatureCollection", "features": listed, **more}


def in_degrees(net):
    return net.projection.to_wgs84(net.xy).round(8).tolist()


def test_geojson_puts_longitude_first_and_reports_what_it_leaves_out(read):
    assert in_degrees(read("a.geojson", features(DEGREES))) == DEGREES
    assert in_degrees(read("a.json", {"type": "MultiPoint", "coordinates": DEGREES})) == DEGREES
    with pytest.warns(UserWarning, match="Left out feature 2"):
        assert read("a.geojson", features([DEGREES[0], None, DEGREES[1]])).ids == ("a", "c")
    with pytest.warns(UserWarning, match="height"):
        read("a.geojson", features([[*DEGREES[0], 400], [*DEGREES[1], 450]]))


def test_geojson_on_a_named_grid_keeps_true_distances(read):
    def on(code):
        points = [Transformer.from_crs(4326, code, always_xy=True).transform(*p) for p in DEGREES]
        crs = {"type": "name", "properties": {"name": f"urn:ogc:def:crs:EPSG::{code}"}}
        return read("a.geojson", features(points, crs=crs)), np.array(points)

    utm, points = on(32632)
    assert (utm.xy == points).all()
    assert in_degrees(on(3857)[0]) == DEGREES  # Web Mercator's metres are 48% too long here


def tsplib(kind, rows, dimension=None):
    nodes = "".join(f" {i} {x} {y}\n" for i, x, y in rows)
    fields = f"NAME: a\nDIMENSION : {dimension or len(rows)}\nEDGE_WEIGHT_TYPE: {kind}\n"
    return f"{fields}NODE_COORD_SECTION\n{nodes}DEMAND_SECTION\n1 0\nEOF\n"


def test_tsplib(read):
    assert_same(read("a.tsp", tsplib("EUC_2D", ROWS)))
    assert in_degrees(read("a.tsp", tsplib("GEO", [[1, 38.24, -20.45]]))) == [[-20.75, 38.4]]
    with pytest.warns(UserWarning, match="ATT"):
        read("a.tsp", tsplib("ATT", ROWS))


@pytest.mark.parametrize("position", ["<x>{}</x><y>{}</y><z>0</z>", '<pos x="{}" y="{}"/>'])
def test_cooja_old_and_new(read, position):
    motes = "".join(
        f"<mote><interface_config>Position{position.format(x, y)}</interface_config>"
        f"<interface_config>MoteID<id>{i}</id></interface_config></mote>"
        for i, x, y in ROWS
    )
    plugin = "<plugin><plugin_config><mote>0</mote></plugin_config></plugin>"
    assert_same(read("a.csc", f"<simconf><simulation>{motes}</simulation>{plugin}</simconf>"))


def test_ns2(read):
    lines = "".join(f"$node_({i}) set X_ {x}\n$node_({i}) set Y_ {y} ;# m\n" for i, x, y in ROWS)
    assert_same(read("scen", f"# $node_(9) set X_ 1\n{lines}$god_ set-dist 1 2 1\n"))
    with pytest.warns(UserWarning, match="starting positions"):
        assert_same(read("scen", lines + '$ns_ at 2.0 "$node_(1) setdest 5 5 1"\n'))


def test_matrices(tmp_path):
    for array, ids in [(XY, None), (ROWS, IDS), (np.transpose(XY), None)]:
        np.save(tmp_path / "a.npy", array)
        savemat(tmp_path / "a.mat", {"range": 60, "title": "t", "P": array})
        assert_same(read_network(tmp_path / "a.npy"), ids)
        assert_same(read_network(tmp_path / "a.mat"), ids)
    np.save(tmp_path / "a.npy", FRAME.to_records(index=False))
    savemat(tmp_path / "a.mat", FRAME.to_dict("list"))
    assert_same(read_network(tmp_path / "a.npy"))
    assert_same(read_network(tmp_path / "a.mat"))
    savemat(tmp_path / "a.mat", {"sinks": np.ones((9, 2)), "nodes": XY})
    net = read_network(tmp_path / "a.mat")
    assert_same(net, None)
    assert "not sinks: sheet=" in net.notes[-1]


def test_pickles_are_not_loaded(tmp_path):
    np.save(tmp_path / "a.npy", np.array([{}, {}]))
    with pytest.raises(ValueError, match="pickled"):
        read_network(tmp_path / "a.npy")


def test_a_file_that_is_cut_short_gets_a_message(tmp_path):
    np.save(tmp_path / "a.npy", XY)
    savemat(tmp_path / "a.mat", {"P": XY})
    workbook(tmp_path / "a.xlsx", a=ROWS)
    for path in tmp_path.iterdir():
        path.write_bytes(path.read_bytes()[:-30])
        with pytest.raises(ValueError, match=path.name):
            read_network(path)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.json", '[{"x": 1,\n"y": }]', "line 2"),
        ("a.json", '{"a": [1, 2], "a": [3, 4]}', "'a' is repeated"),
        ("a.json", "[" * 100_000, "nested more than"),
        ("a.json", '{"a":' * 50 + "1" + "}" * 50, "nested more than"),
        ("a.json", '{"a": 1}', "Found no list"),
        ("a.geojson", features([None]), "no points"),
        ("a.geojson", features([[465000, 5247000]]), "Not degrees"),
        ("a.tsp", tsplib("EUC_2D", ROWS, 6), "DIMENSION is 6"),
        ("a.tsp", "EDGE_WEIGHT_SECTION\n0 1\n1 0\n", "lists distances"),
        ("a.csc", '<!DOCTYPE a [<!ENTITY b "c">]><simconf/>', "entities"),
        ("a.csc", "<simconf><simulation>", "damaged"),
        ("a.tcl", "$node_($i) set X_ [expr 5*$i]\n", "Line 1 computes"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_refusals(read, name, content, message):
    with pytest.raises(ValueError, match=message):
        read(name, content)


def test_a_strict_workbook_is_named(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.xlsx", "w") as archive:
        namespace = "http://purl.oclc.org/ooxml/spreadsheetml/main"
        archive.writestr("xl/workbook.xml", f'<workbook xmlns="{namespace}" conformance="strict"/>')
    with pytest.raises(ValueError, match="Strict Open XML"):
        read_network(tmp_path / "a.xlsx")
