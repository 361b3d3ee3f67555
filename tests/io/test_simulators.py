"""OMNeT++ configurations, and the workspaces of MATLAB's LEACH scripts."""

import numpy as np
import pytest
from scipy.io import savemat
from surveys import DEGREES, XY, assert_on_the_ground

import bsdlib as bsd
from bsdlib.io.formats import binary
from bsdlib.support.checks import TooLarge

pytestmark = pytest.mark.filterwarnings("error")

INET = "*.host[{i}].mobility.initialX = {x}m\n*.host[{i}].mobility.initialY = {y} m  # surveyed\n"
EMPTY = np.empty((0, 0))


def placed(template, points=XY):
    return "".join(template.format(i=i, x=x, y=y) for i, (x, y) in enumerate(points))


def read_ini(file, body, **options):
    return bsd.read_network(file("omnetpp.ini", "[General]\n" + body), **options)


@pytest.mark.parametrize(
    "body",
    [
        placed(INET) + '**.mobility.initialZ = 0m\n**.mobility.typename = "StationaryMobility"',
        placed(INET.replace("{x}m", "{x}e-3km")),
        placed("sim.node[{i}].mobility.x = {x}\nsim.node[{i}].mobility.y = {y}\n"),
        placed("SN.node[{i}].xCoor = {x}\nSN.node[{i}].yCoor = {y}\n") + "SN.numNodes = 5",
        placed(INET) + "Net.host[0].mobility.initialX = 999m",  # the first key wins
    ],
    ids=["INET", "km", "MiXiM", "Castalia", "repeated"],
)
def test_omnet(file, body):
    net = read_ini(file, body)
    assert net.xy == pytest.approx(np.array(XY))
    assert net.ids[1] in ("host[1]", "node[1]")


@pytest.mark.parametrize(
    "body",
    [
        placed("**.loRaNodes[{i}].**.initialX = {x}m\n**.loRaNodes[{i}].**.initialY = {y}m\n")
        + "**.numberOfNodes = 5\n**.loRaGW[0].**.initialX = 9m\n**.loRaGW[0].**.initialY = 8m",
        placed("SN.node[{i}].xCoor = {x}\nSN.node[{i}].yCoor = {y}\n", [*XY, (9, 8)])
        + "SN.numNodes = 6\nSN.node[5].Application.isSink = true",
    ],
    ids=["FLoRa", "Castalia"],
)
def test_omnet_gateways_are_stations(file, tmp_path, body):
    assert read_ini(file, body).xy.tolist() == XY
    assert bsd.read_stations(tmp_path / "omnetpp.ini", marked=True).xy.tolist() == [[9, 8]]


def test_omnet_in_degrees(file):
    template = INET.replace("X = {x}m", "Longitude = {x}deg").replace(
        "Y = {y} m", "Latitude = {y}deg"
    )
    names = tuple(f"host[{i}]" for i in range(5))
    assert_on_the_ground(read_ini(file, placed(template, DEGREES)), names)


def test_omnet_configurations_inherit(file):
    moved = "[Config Moved]\n*.host[0].mobility.initialX = 1m\n"
    more = "[Config More]\nextends = Moved\n*.host[1..2].mobility.initialY = 2m\n"
    with pytest.warns(UserWarning, match='Read "General" and not Moved, More'):
        assert read_ini(file, placed(INET) + moved + more).xy.tolist() == XY
    with pytest.warns(UserWarning, match="whole groups in line 16"):
        net = read_ini(file, placed(INET) + moved + more, sheet="More")
    assert net.xy.tolist() == [[1, 12], [48.5, 2], [90, 2], *XY[3:]]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("*.numHosts = 9", "has 9 nodes, but the file places 5"),
        ("*.host[*].mobility.initialX = uniform(0m, 9m)", "whole groups"),
        ('*.host[2].mobility.typename = "LinearMobility"', "starting positions"),
        ("*.relay.mobility.initialX = 5m", "Left out line 12"),
    ],
)
def test_omnet_doubts(file, line, message):
    with pytest.warns(UserWarning, match=message):
        assert read_ini(file, placed(INET) + line).xy.tolist() == XY


def test_omnet_runs_nothing_and_includes_nothing(file):
    file("more.ini", placed(INET.replace("host", "other")))
    net = read_ini(file, "include more.ini\n" + placed(INET))
    assert len(net) == 5 and "more.ini was not opened" in net.notes[-1]
    with pytest.raises(ValueError, match="uniform"):
        read_ini(file, "**.initialX = uniform(0m, 9m)\n" + placed(INET))
    with pytest.raises(ValueError, match="No sensor has a position of its own"):
        read_ini(file, "include more.ini\n*.host[*].mobility.initialX = 5m")


def leach(*more):
    """S(i).xd, S(i).yd and so on."""
    rows = [(x, y, i + 1.0, "N") for i, (x, y) in enumerate(XY)] + list(more)
    return np.array(rows, dtype=[(field, object) for field in ("xd", "yd", "E", "type")])


@pytest.mark.parametrize(
    "others",
    [{}, {"area": [210.0, 70.0], "n": 5}, {"x": 100.0, "y": 30.0}, {"stats": {"dead": range(9)}}],
)
@pytest.mark.parametrize("compressed", [False, True])
def test_a_struct_array_outranks_stray_numbers(tmp_path, others, compressed):
    savemat(tmp_path / "a.mat", others | {"S": leach()}, do_compression=compressed)
    net = bsd.read_network(tmp_path / "a.mat", battery="E")
    assert (net.xy.tolist(), net.battery.tolist()) == (XY, [1, 2, 3, 4, 5])


@pytest.mark.parametrize(
    "workspace",
    [
        {"S": leach(), "sink": {"x": 9.0, "y": 8.0}},
        {"S": leach(), "sink_x": 9.0, "sink_y": 8.0},
        {"S": leach((9.0, 8.0, EMPTY, EMPTY))},
        {"S": leach((9.0, 8.0, 0.5, EMPTY)), "sink": {"x": 9.0, "y": 8.0}},
        {"net": {"nodes": leach(), "sink": [9.0, 8.0]}},
    ],
    ids=range(5),
)
def test_the_sink_of_a_leach_script(tmp_path, workspace):
    savemat(tmp_path / "a.mat", workspace)
    net = bsd.read_network(tmp_path / "a.mat", battery="E")
    assert net.xy.tolist() == XY and "sink" in " ".join(net.notes)
    assert bsd.read_stations(tmp_path / "a.mat", marked=True).xy.tolist() == [[9, 8]]


def test_a_lone_pair_of_numbers_is_doubted(tmp_path):
    savemat(tmp_path / "a.mat", {"area": [200.0, 60.0]})
    with pytest.warns(UserWarning, match="may not be a sensor"):
        bsd.read_network(tmp_path / "a.mat")


def test_what_a_struct_unpacks_to_is_limited(tmp_path, monkeypatch):
    savemat(tmp_path / "a.mat", {"S": {"x": np.zeros(100_000)}}, do_compression=True)
    monkeypatch.setattr(binary, "MAX_BYTES", 50_000)
    with pytest.raises(TooLarge, match="unpack to"):
        bsd.read_network(tmp_path / "a.mat")
