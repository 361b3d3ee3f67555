"""Sinks among the sensors, batteries and rates, and the choice of ids."""

import math

import pandas as pd
import pytest
from surveys import IDS, XY, lines

import bsdlib as bsd

pytestmark = pytest.mark.filterwarnings("error")

SINK = [[100.0, 400.0]]
POINTS = [{"id": name, "x": x, "y": y} for name, (x, y) in zip(IDS, XY, strict=True)]


def table(heading, plain, marked):
    return f"id,x,y,{heading}\nhub,100,400,{marked}\n" + lines("{id},{x},{y}," + plain + "\n", XY)


def with_column(heading, cells):
    rows = lines("{id},{x},{y}\n", XY).split()
    return f"id,x,y,{heading}\n" + "\n".join(map(",".join, zip(rows, cells, strict=True)))


@pytest.mark.parametrize(
    "content",
    [
        table("type", "sensor", "sink"),
        table("Node Role", "", "Base Station"),
        table("device_type", "end device", "LoRaWAN Gateway"),
        table("kind", "node", "station"),
        table("is_sink", "0", "1"),
        table("gateway", "no", "yes"),
        table("type", "soil", "BS").partition("\n")[2],
        {"gateways": [{"id": "hub", "x": 100, "y": 400}], "end_devices": POINTS},
        {"nodes": POINTS, "sink": SINK[0]},
    ],
    ids=range(9),
)
def test_one_file_gives_the_sensors_and_their_stations(file, content):
    net = bsd.read_network(file("a", content))
    assert (net.xy.tolist(), net.ids) == (XY, IDS)
    assert any(name in net.notes[-1] for name in ("(hub)", "not gateways", "not sink"))
    stations = bsd.read_stations(file("a", content), net, marked=True)
    assert stations.xy.tolist() == SINK
    assert bsd.place(net, 1, method="imec", existing=stations).stations[:1].tolist() == SINK


def test_marks_that_could_mean_something_else_warn(file):
    plain = "id,x,y\n" + lines("{id},{x},{y}\n", XY)
    with pytest.warns(UserWarning, match=r"Left out row 7 \(Sink\)"):
        assert bsd.read_network(file("a", plain + "Sink,100,400")).ids == IDS
    with pytest.warns(UserWarning, match="GW1 were read as sensors"):
        assert len(bsd.read_network(file("a", plain + "GW1,100,400"))) == 6


def test_rows_that_are_not_marked(file):
    for content in (table("type", "rain gauge", "station"), table("gateway", "2", "1")):
        assert len(bsd.read_network(file("a", content))) == 6
        assert len(bsd.read_stations(file("a", content))) == 6
        with pytest.raises(ValueError, match="No row is marked"):
            bsd.read_stations(file("a", content), marked=True)
    path = file("a", table("type", "sensor", "sink"))
    assert len(bsd.read_sites(path)) == len(bsd.read_stations(path, marked=False)) == 6


def test_a_count_that_the_rows_do_not_match_warns(file):
    rows = lines("{x}, {y}\n", XY)
    assert bsd.read_network(file("a", "5\n" + rows)).xy.tolist() == XY
    with pytest.warns(UserWarning, match="announces 5 nodes and lists 6"):
        bsd.read_network(file("a", "5\n100, 400\n" + rows))


def test_a_unique_id_column_is_preferred(file):
    rows = [f"{min(i, 150)},s{i},{i},{i % 7}" for i in range(200)]
    assert bsd.read_network(file("a", "\n".join(["id,name,x,y", *rows]))).ids[-1] == "s199"


def test_x_y_and_energy_with_no_headings(file):
    path = file("a.txt", "0 12.5 0.5\n30 61.2 0.47\n95 3.1 0.48\n130 70.8 0.5\n210 44.4 0.42")
    with pytest.warns(UserWarning, match="took column 1 and column 2"):
        assert bsd.read_network(path).xy[1].tolist() == [30, 61.2]
    assert bsd.read_network(path, columns="1,2", battery="3").battery[1] == 0.47


@pytest.mark.parametrize(
    ("heading", "option"),
    [("initial_energy_J", "battery"), ("Battery (mAh)", "battery"), ("data_rate_bps", "rate")],
)
def test_an_unused_column_names_its_option(file, heading, option):
    with pytest.warns(UserWarning, match=f"{option}=") as caught:
        net = bsd.read_network(file("a", with_column(heading, "12345")))
    assert heading in str(caught[0].message) and net.uniform


def test_batteries_and_rates_from_columns(file):
    path = file("a", with_column("Energy (kJ),packets", ["1,1", "2,0", "mains,3", "inf,1", ".5,2"]))
    net = bsd.read_network(path, battery="energy", rate="packets")
    assert net.battery.tolist() == [1000, 2000, math.inf, math.inf, 500]
    assert net.rate.tolist() == [1, 0, 3, 1, 2]
    same = bsd.Network(pd.read_csv(path), battery="Energy (kJ)", rate="packets")
    assert (same.battery.tolist(), same.rate.tolist()) == (net.battery.tolist(), net.rate.tolist())
    assert bsd.read_network(path, battery=7, rate=[1, 1, 1, 1, 2]).battery.tolist() == [7] * 5


def test_batteries_stay_with_their_rows(file):
    content = "type;x;y;E\nsink;0;0;\nsensor;1;2;0,5\nsensor;;;9\nsensor;3;4;1,5\n"
    with pytest.warns(UserWarning, match="Left out row 4"):
        assert bsd.read_network(file("a", content), battery="E").battery.tolist() == [0.5, 1.5]


@pytest.mark.parametrize(
    ("option", "heading", "cell", "message"),
    [
        ("battery", "J", "-1", "In row 4"),
        ("battery", "J", "0", "In row 4"),
        ("battery", "J", "", "is empty"),
        ("battery", "charge_mAh", "3", "not an energy"),
        ("rate", "n", "NaN", "In row 4"),
        ("rate", "n", "inf", "In row 4"),
    ],
)
def test_bad_energy_columns(file, option, heading, cell, message):
    path = file("a", with_column(heading, ["1", "1", cell, "1", "1"]))
    with pytest.raises(ValueError, match=message):
        bsd.read_network(path, **{option: heading})
    with pytest.raises(ValueError, match='no column "other"'):
        bsd.read_network(path, **{option: "other"})


def test_a_heading_is_found_however_its_words_are_joined(file):
    path = file("a", with_column("Battery J", "12345"))
    assert bsd.read_network(path, battery="battery_J").battery.tolist() == [1, 2, 3, 4, 5]


@pytest.mark.parametrize(
    ("unit", "joules"), [("J", 1), ("mJ", 1e-3), ("mWh", 3.6), ("Wh", 3600), ("kWh", 3.6e6)]
)
def test_a_column_of_batteries_in_any_unit(file, unit, joules):
    net = bsd.read_network(file("a", with_column(f"energy ({unit})", "22222")), battery="energy")
    assert net.battery[0] == pytest.approx(2 * joules)
