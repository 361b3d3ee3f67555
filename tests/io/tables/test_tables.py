"""Delimited text: each quirk gives the clean file's network, a warning or a refusal."""

import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bsdlib import read_network
from bsdlib.io.formats import binary, cells
from bsdlib.support.checks import TooLarge

pytestmark = pytest.mark.filterwarnings("error")

XY = [[10.5, 20.25], [1310.5, -220.0], [44.125, 1200.75]]
CLEAN = "id,x,y\na,10.5,20.25\nb,1310.5,-220\nc,44.125,1200.75\n"
BODY = CLEAN.partition("\n")[2]
SPACED = "1 10.5 20.25\n2 1310.5 -220\n3 44.125 1200.75\n"
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "nodes.txt"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_network(path, **options)

    return read


SAME = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")},
    "code page": ("Capteurs déployés\n" + CLEAN).encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    **{f"delimiter {d!r}": CLEAN.replace(",", d) for d in ("\t", ";", "|", " ", ", ", "\t\t")},
    "decimal commas": GERMAN,
    "decimal commas and spaces": GERMAN.replace(";", " "),
    "quoted decimal commas": '"' + GERMAN.replace(";", '","').replace("\n", '"\n"')[:-1],
    "thousands points": GERMAN.replace("1310", "1.310").replace("1200", "1.200"),
    "thousands spaces": GERMAN.replace("1310", "1\xa0310").replace("1200", "1 200"),
    "thousands commas": CLEAN.replace("1310.5", '"1,310.5"'),
    "thousands apostrophes": CLEAN.replace("1310", "1'310"),
    "typographic minus": CLEAN.replace("-", "−"),
    "units in cells": CLEAN.replace(".5,", ".5 m,"),
    "sep line": "sep=;\n" + GERMAN,
    "titles": "Survey, x and y\n\nOrigin,47.3,8.5\nx,y\n,,\n" + CLEAN,
    "comments": "# x and y\n% 3, 4\n" + CLEAN.replace("b,", "// moved, 2020, 5\n\n  \n,,\nb,"),
    "long preamble": "# calibration 1.5 2.5\n" * 300 + CLEAN,
    "commented header": "# id y x\na 20.25 10.5\nb -220 1310.5\nc 1200.75 44.125\n",
    "trailing comment": CLEAN.replace(",", " ").replace("-220", "-220  # by the gate"),
    "trailing delimiters": CLEAN.replace("\n", ",\n"),
    "short rows": "id,x,y,remark\n" + BODY,
    "quoted line break": "id,x,y,remark\n" + BODY.replace("-220", '-220,"two\nlines, here"'),
    "order": "Y,speed x,speed y,X,Name\n20.25,1,2,10.5,a\n-220,1,2,1310.5,b\n1200.75,1,2,44.125,c",
    "units row": "id,x,y\n,[m],[m]\n" + BODY,
    "spaced headings": "Node ID X (m) Y (m)\n" + BODY.replace(",", " "),
    "aligned headings": "Sensor name   x coordinate   y coordinate\n" + BODY.replace(",", "   "),
    "no header": BODY,
    **{
        heading: f"{heading}\n{BODY}"
        for heading in (
            " ID , X (m) , Y (m) ",
            "Mote,Easting,Northing",
            "node_id,posX,posY",
            "name,x_coord,y_coord",
            "label,UTM E,UTM N",
            "Nr,Rechtswert,Hochwert",
            "#,X position in metres,Y position in metres",
        )
    },
}


@pytest.mark.parametrize("name", SAME)
def test_quirks_give_the_clean_network(read, name):
    net = read(SAME[name])
    assert net.xy.tolist() == XY
    assert net.ids == ("a", "b", "c")


@pytest.mark.parametrize(
    ("content", "ids"),
    [
        (SPACED, ("1", "2", "3")),
        ("Motes of the east wing\n\n" + SPACED, ("1", "2", "3")),
        ('"x" "y"\n' + SPACED, ("1", "2", "3")),
        ("".join(f"{i:e} {x:e} {y:e}\n" for i, (x, y) in enumerate(XY)), ("0", "1", "2")),
        ("".join(f"{x} {y}\n" for x, y in XY).replace(".", ","), None),
        (",0,1\n" + SPACED.replace(" ", ","), ("1", "2", "3")),
        ("id,x,y\n#1,10.5,20.25\n#2,1310.5,-220\n#3,44.125,1200.75", ("#1", "#2", "#3")),
        ("id,x,y\n007,10.5,20.25\nNA,1310.5,-220\n1e3,44.125,1200.75", ("007", "NA", "1e3")),
    ],
)
def test_ids_are_found_and_kept_as_written(read, content, ids):
    net = read(content)
    assert (net.xy.tolist(), net.ids) == (XY, ids)


@pytest.mark.parametrize(
    ("header", "metres"),
    [
        ("x (km),y (km)", 1e3),
        ("x_ft,y_ft", 0.3048),
        ("x,y\n,cm,cm", 0.01),
        ("X [in],Y [in]", 0.0254),
    ],
)
def test_units_come_from_headings_unless_given(read, header, metres):
    assert read(f"id,{header}\n{BODY}").xy == pytest.approx(np.multiply(XY, metres))
    assert read(f"id,{header}\n{BODY}", units="metres").xy.tolist() == XY


def test_notes_say_what_was_taken(read):
    assert read(CLEAN).notes == ('x from "x" and y from "y", in m (assumed); ids from "id".',)


@pytest.mark.parametrize(
    ("content", "warning", "count"),
    [
        (CLEAN + "d,,\ne,NA,5\n", "Left out rows 5, 6: no position", 3),
        ("#N/A,5\n100,200\n300,400\n", "Left out row 1", 2),
        ("#1,5,6\nb,100,200\nc,300,400\n", "row 1, which starts like a comment", 2),
        (CLEAN + "Total,1365.125,1001\n", 'row 5: "Total"', 3),
        (CLEAN + "d,1,1\n,1366.125,1002\n", "row 6: it is the sum", 5),
        (CLEAN + "a,10.5,20.25\n", "'a' occurs 2 times", 4),
        (CLEAN + "d,-999,-999\n", "no position: check row 5", 4),
        ("x (100 m),y (100 m)\n1,2\n300,4\n", "factor", 2),
        ("x (chains),y (chains)\n1,2\n300,4\n", 'mentions "chains"', 2),
        ("zone,E,N\n32T,735000,5247000\n33T,280000,5247100\n", "one grid", 2),
        ("0 0 0\n1 0 0\n2 5 0\n", "took column 1 and column 2", 3),
        ("lat,lon,x,y\n47,8,0,0\n47,8,90,5\n", "the same position", 2),
        (CLEAN + "id,x,y\nd,1,2\n", "Left out row 5", 4),
        ("x,y,z\n0,0,1\n50,50,9\n", 'height "z" is left out.*columns="x,y"', 2),
        ("10.5 20 3\n400 50 4\n", "took column 1 and column 2.*columns=", 2),
        ("x1,y1,x2,y2\n0,0,5,5\n90,90,7,7\n", '"x2" and "y2" were not used', 2),
        ("Positions in feet\n" + CLEAN, 'mentions "feet".*units=', 3),
        ("x,y,unit\n0,0,km\n5,7,km\n", 'mentions "km"', 2),
        ("52.52 13.40\n48.14 11.58\n50.94 6.96\n", "look like degrees", 3),
        ("x;y\n1.200;300\n450;2.100\n", "may mark thousands: decimal=", 2),
        ("x;y\n1,5;300\n450.5;210\n", "point and some a comma", 2),
        ("0,1\n10.5,200.5\n", "Is it a heading", 2),
        (
            "E,N\n" + "".join(f"32{i}100,440{i}200\n" for i in range(6)) + "323000,440300",
            "row 8",
            7,
        ),
        (CLEAN.replace("a,", "Zürich,").encode("cp1252"), "cp1252.*encoding=", 3),
    ],
)
def test_a_doubtful_reading_warns(read, content, warning, count):
    with pytest.warns(UserWarning, match=warning) as caught:
        net = read(content)
    assert len(net) == count
    assert str(caught[0].message) in net.notes


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("id,x,y\n", "No row has a position"),
        ("just some words\n", "Found no positions"),
        (bytes(range(256)) * 4, "neither text nor"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), r"Save it as \.xlsx or CSV"),
        ("id,temp,rh\n1,20.5,40\n2,21,45\n", "among id, temp, rh.*columns="),
        (CLEAN + "d,about 5,6\n", "row 5, \"x\" is 'about 5'"),
        (CLEAN + "d,inf,6\n", "row 5"),
        (CLEAN + "d,1,5,6,25\n", "Row 5 has 5 cells"),
        ("id x y z\n1 5 6 0\n2 7 0\n3 8 9 0\n", "Row 3 has 3 cells"),
        ('x,y,mast\n1,2,"6 m\n300,400,b\n500,600,c\n', "Row 2 has a quote"),
        ('x,y\n"1,200",300\n450,"2,100"\n', "1,200 may mark.*decimal="),
        ("47.37691 8.54172\n47.38012 8.53007\n", 'look like degrees.*units="degrees"'),
        ("x (m),y (km)\n1,2\n3,4\n", "not in one known unit"),
        ("x (px),y (px)\n1,2\n3,4\n", "not in one known unit"),
    ],
)
def test_a_file_that_cannot_be_trusted_is_refused(read, content, message):
    with pytest.raises(ValueError, match=f"nodes.txt: .*{message}"):
        read(content)


def test_options_settle_each_doubt(read):
    odd = "when,tag,across,along\n" + "".join(f"9,{line}\n" for line in BODY.splitlines())
    for columns in ("tag,Across,along", ["tag", "across", "along"], (2, 3, 4)):
        net = read("A title\n" + odd, columns=columns)
        assert (net.xy.tolist(), net.ids) == (XY, ("a", "b", "c"))
    assert len(read("x,y,z\n0,0,1\n50,50,9\n", columns="x,y")) == 2
    assert read('x,y\n"1,200",300\n', decimal=".").xy[0, 0] == 1200
    assert read('x,y\n"1,200",300\n', decimal=",").xy[0, 0] == 1.2
    assert read("x;y\n1.200;300\n", decimal=",").xy[0, 0] == 1200
    assert read("47.37691 8.54172\n47.38012 8.53007\n", units="m").xy[0, 0] == 47.37691
    assert read(CLEAN.replace("a,", "Юг,").encode("cp1251"), encoding="cp1251").ids[0] == "Юг"


@pytest.mark.parametrize(
    "options",
    [
        {"columns": "x"},
        {"columns": "x,x"},
        {"columns": (0, 1)},
        {"units": "cubits"},
        {"decimal": ";"},
        {"encoding": "runes"},
        {"sheet": "two"},
    ],
)
def test_bad_options_are_named(read, options):
    with pytest.raises(ValueError, match=next(iter(options)).removesuffix("s")):
        read(CLEAN, **options)


def test_rows_far_below_the_sample_get_the_same_care(read):
    rows = "".join(f"{i},{i % 50},{i % 70}\n" for i in range(5000))
    with pytest.raises(ValueError, match="Row 5002 has 4 cells"):
        read(f"id,x,y\n{rows}5000,1,5,6\n")
    with pytest.warns(UserWarning, match="row 5003"):
        assert len(read(f"id,x,y\n{rows}# end\n5000,,6\n")) == 5000


@pytest.mark.parametrize("delimiter", [",", ", ", ";", "\t", " "])
@pytest.mark.parametrize("last", ["far", '"far"'])
def test_a_long_file_is_read_to_its_end(read, delimiter, last):
    rows = [["id", "x", "y"], *([f"n{i}", f"{i}.5", "7"] for i in range(4500)), [last, "1", "2"]]
    net = read("".join(delimiter.join(row) + "\n" for row in rows))
    assert net.xy[:, 0].tolist() == [*np.arange(4500) + 0.5, 1]
    assert net.ids[-2:] == ("n4499", "far")


def test_limits(read, monkeypatch):
    with pytest.raises(TooLarge, match="line is longer"):
        read("1," * 600_000)
    monkeypatch.setattr(cells, "MAX_ROWS", 3)
    with pytest.raises(TooLarge, match="more than 3 rows"):
        read(CLEAN)
    monkeypatch.setattr(binary, "MAX_BYTES", 10)
    with pytest.raises(TooLarge, match="MB"):
        read(CLEAN)


@given(
    st.lists(st.tuples(*[st.floats(-1e6, 1e6)] * 2), min_size=1, max_size=8),
    st.sampled_from([",.", ";.", ";,", "\t.", " .", "\t,"]),
    st.sampled_from([".1f", ".4f", ".6e"]),
)
def test_written_numbers_read_back(tmp_path_factory, points, marks, form):
    cells = [[format(value, form) for value in point] for point in points]
    lines = [marks[0].join(row).replace(".", marks[1]) for row in [["x_m", "y_m"], *cells]]
    path = tmp_path_factory.mktemp("numbers") / "nodes.csv"
    path.write_text("\n".join(lines))
    with warnings.catch_warnings(action="ignore"):
        assert read_network(path).xy.tolist() == np.array(cells, dtype=float).tolist()
