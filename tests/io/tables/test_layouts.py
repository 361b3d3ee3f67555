"""Both coordinates in one cell, and tables that spaces line up."""

from contextlib import nullcontext

import pytest
from surveys import DEGREES, IDS, XY, assert_on_the_ground, lines

import bsdlib as bsd

pytestmark = pytest.mark.filterwarnings("error")

NAMES = ("Old Barn", "Pond", "North Field Hut", "Gate 2", "Well")
TYPED = "id,location\n" + lines('{id},"{y}, {x}"\n', DEGREES)
WKT = "id,geometry\n" + lines("{id},POINT ({x} {y})\n", DEGREES)


def records(key, points):
    return [{"id": name, key: point} for name, point in zip(IDS, points.tolist(), strict=True)]


def named(template, names=NAMES):
    return "".join(template.format(name, *point) for name, point in zip(names, XY, strict=True))


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (WKT, {"units": "degrees"}),
        (WKT, {"crs": 4326}),
        (TYPED.replace("location", "lat/lon"), {}),
        ("id;Lon, Lat\n" + lines("{id};({x},{y})\n", DEGREES), {}),
        ("id,where\n" + lines("{id},{y}°N {x}°W\n", abs(DEGREES)), {}),
        (records("latlng", DEGREES[:, ::-1]), {}),
        (records("lnglat", DEGREES), {}),
    ],
    ids=range(7),
)
def test_degrees_in_one_cell(file, content, options):
    assert_on_the_ground(bsd.read_network(file("a", content), **options))


@pytest.mark.parametrize("cell", ['"({x}, {y})"', "POINT Z ({x} {y} 0)", "{x} {y}", '"[{x},{y}]"'])
def test_metres_in_one_cell(file, cell):
    net = bsd.read_network(file("a.csv", "id,position\n" + lines("{id}," + cell + "\n", XY)))
    assert (net.xy.tolist(), net.ids) == (XY, IDS)


@pytest.mark.parametrize("content", [TYPED, records("location", DEGREES[:, ::-1])], ids=range(2))
def test_a_cell_that_does_not_say_what_it_holds(file, content):
    with pytest.raises(ValueError, match="look like degrees"):
        bsd.read_network(file("a", content))
    with pytest.warns(UserWarning, match="Took the latitude to come first") as caught:
        assert_on_the_ground(bsd.read_network(file("a", content), units="degrees"))
    cure = str(caught[0].message).split('"')[1]
    assert_on_the_ground(bsd.read_network(file("a", content), units="degrees", columns=cure))


def test_a_cell_that_is_no_pair_is_reported(file):
    with pytest.warns(UserWarning, match="Left out rows 3, 5"):
        net = bsd.read_network(file("a.csv", "id,pos\na,1 2\nb,3\nc,5 6\nd,\ne,7 8\n"))
    assert net.ids == ("a", "c", "e")


@pytest.mark.parametrize(
    "content",
    [
        "Site name        X (m)   Y (m)\n" + named("{:15} {:6} {:7}\n"),
        "Site name            X pos  Y pos\n" + named("{:20} {:<6} {:<6}\n"),
        "name x y\n" + named('"{}" {} {}\n'),
        "Survey 4\n\n    x      y name\n" + named("{1:5} {2:6} {0}\n"),
    ],
    ids=range(4),
)
def test_names_with_spaces(file, content):
    net = bsd.read_network(file("a.txt", content))
    assert (net.xy.tolist(), net.ids) == (XY, NAMES)


def test_a_number_in_a_name_between_single_spaces_is_doubted(file):
    with pytest.warns(UserWarning, match='Took "Gate 2" in row 5 for one cell'):
        net = bsd.read_network(file("a.txt", "x y name\n" + named("{1} {2} {0}\n")))
    assert (net.xy.tolist(), net.ids) == (XY, NAMES)


@pytest.mark.parametrize("columns", [None, "CUST NO.,XCOORD.,YCOORD."])
def test_headings_with_spaces_under_another_table(file, columns):
    top = "R1\n\nVEHICLE\nNUMBER   CAPACITY\n  4    70\n\n"
    headings = "CUST NO.  XCOORD.  YCOORD.  READY TIME  SERVICE   TIME\n \n"
    rows = named("{:5} {:9} {:8}          0           12\n", range(5))
    net = bsd.read_network(file("a.txt", top + headings + rows), columns=columns)
    assert (net.xy.tolist(), net.ids) == (XY, tuple("01234"))


def test_a_gap_in_a_fixed_width_table_moves_nothing(file):
    rows = ["id   depth      x      y", "a      1.5      5     12", "b            48.5     61"]
    net = bsd.read_network(file("a.txt", "\n".join(rows)))
    assert net.xy.tolist() == XY[:2]


def test_numbers_that_slide_into_one_column_are_refused(file):
    rows = ["Site name     x pos y pos", *["Old Barn      100     200"] * 4000]
    with pytest.raises(ValueError, match="In row 4002"):
        bsd.read_network(file("a.txt", "\n".join([*rows, "Pond       12 345     200"])))


@pytest.mark.parametrize("heading", ["id", '"id"'], ids=["bare", "quoted"])
@pytest.mark.parametrize("mark", [",", ";", "\t", " "])
@pytest.mark.parametrize(
    ("odd", "said"),
    [
        ([], None),
        ([""], None),
        (["# a remark"], None),
        (["short,7"], "Left out row 4202"),
        (["8,1,2,3", "short,7"], "Row 4202 has 4 cells"),
        (["Total,9,9"], "Left out row 4202"),
    ],
    ids=["none", "blank", "comment", "short", "long and short", "total"],
)
def test_odd_lines_far_down_whether_or_not_the_file_has_quotes(file, heading, mark, odd, said):
    xy = [[i % 97, i % 89] for i in range(4200)]
    rows = [f"{heading},x,y", *(f"n{i},{x},{y}" for i, (x, y) in enumerate(xy)), *odd]
    path = file("a.txt", "\n".join(rows).replace(",", mark))
    if len(odd) == 2:
        with pytest.raises(ValueError, match=said):
            bsd.read_network(path)
        return
    with pytest.warns(UserWarning, match=said) if said else nullcontext():
        net = bsd.read_network(path)
    assert (net.xy.tolist(), net.ids[-1]) == (xy, "n4199")
