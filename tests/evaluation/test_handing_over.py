"""A plan holds as it is handed over: printed, written, installed, or with its rows shuffled."""

import math
import re
import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from oracles import relay_networks, seeds

import bsdlib as bsd
from bsdlib.evaluation.verify import verify
from bsdlib.geo.crs import WGS84, convert

ORIGIN = [(0, 0)]
PROBLEMS = [("one-hop", None), ("multi-hop", "optimal"), ("multi-hop", "min-energy")]
ONE_LEVEL = bsd.Radio(levels=[(60, 1e-7)])
# These are degrees on three datums, UTM, US survey feet, and a grid that stretches distances.
SYSTEMS = [WGS84, "EPSG:4267", "EPSG:4277", "EPSG:32618", "EPSG:2263", "EPSG:3857", "m", "km"]


def in_system(net, system):
    """The same sensors, given in that system's coordinates or units."""
    supplies = {"ids": range(len(net)), "battery": net.battery, "rate": net.rate}
    if system in ("m", "km"):
        return bsd.Network(
            net.xy / (1000 if system == "km" else 1), net.radio, units=system, **supplies
        )
    corner = (-1.5, 53.8) if system == "EPSG:4277" else (-73.99, 40.75)
    points = convert(corner + net.xy / (84_000, 111_000), WGS84, system)
    return bsd.Network(points, net.radio, crs=system, **supplies)


def as_printed(plan):
    rows = re.findall(r"^ +\d+  (\S+), (\S+)", repr(plan), re.MULTILINE)
    return plan.network.projection.to_plane(np.array(rows, dtype=float))


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("system", SYSTEMS)
@settings(max_examples=5)
@given(relay_networks(), st.sampled_from(PROBLEMS), st.sampled_from([0, 0.3]), seeds)
def test_printed_and_written_stations_keep_the_lifetime(system, case, problem, eta, seed):
    net, (model, routing) = in_system(case[0], system), problem
    # Each station stands on the very edge of a sensor's range, or of one of its power levels.
    rng = np.random.default_rng(seed)
    angles = rng.uniform(0, 2 * np.pi, len(net))
    edge = rng.choice([metres for metres, _ in net.radio.levels or [(net.radio.range, 0)]])
    stations = net.xy + edge * np.column_stack([np.cos(angles), np.sin(angles)])
    plan = bsd.evaluate(net, stations, model, eta, routing=routing, details=False)

    handed_over = [as_printed(plan), net.projection.to_plane(plan.coordinates.to_numpy())]
    with tempfile.TemporaryDirectory() as folder:
        for name in ("plan.csv", "plan.geojson", "plan.json"):
            bsd.write_plan(plan, Path(folder, name))
            handed_over.append(bsd.read_network(Path(folder, name)))
    for stations in handed_over:
        again = bsd.lifetime(net, stations, model, eta, routing=routing)
        assert again == pytest.approx(plan.lifetime, rel=1e-3)


def test_more_decimals_are_printed_only_where_they_are_needed():
    net = bsd.Network([(0, 0)], ONE_LEVEL, ids="a")
    assert "  59.12, 0.00" in repr(bsd.evaluate(net, [(59.12345, 0)]))
    assert "  42.426, 42.426" in repr(bsd.evaluate(net, [(42.4264, 42.4264)]))


@pytest.mark.parametrize(("model", "routing"), PROBLEMS)
def test_a_station_on_the_edge_of_the_range_is_named(model, routing):
    net = bsd.Network([(0, 0), (500, 0)], ONE_LEVEL)
    for x, notes in [
        (559.5, ("Moving station 2 (barn) by a metre can cost 100% of the lifetime.",)),
        (558.9, ()),
    ]:
        stations = bsd.Network([(10, 0), (x, 0)], ids=["", "barn"])
        assert bsd.evaluate(net, stations, model, routing=routing).notes == notes


@pytest.mark.parametrize(("model", "routing"), PROBLEMS)
def test_the_cost_of_a_move_is_that_of_the_next_power_level(model, routing):
    net = bsd.Network([(0, 0)], bsd.Radio(levels=[(30, 1e-7), (60, 4e-7)]))
    assert "cost 75%" in bsd.evaluate(net, [(0, 29.5)], model, routing=routing).notes[0]
    assert not bsd.evaluate(net, [(0, 29.5), (20, 0)], model, routing=routing).notes


@pytest.mark.parametrize("model", ["one-hop", "multi-hop"])
def test_the_one_fragile_station_of_a_large_plan_is_found(model):
    field = bsd.random_network(1100, side=700, seed=1, connected=True)
    net = bsd.Network(np.vstack([field.xy, (2000, 0)]), ONE_LEVEL)
    stations = np.vstack([np.mgrid[0:701:70, 0:701:70].reshape(2, -1).T, (2000, 59.5)])
    (note,) = bsd.evaluate(net, stations, model).notes
    assert note.startswith("Moving station 122 by a metre can cost 100%")


def test_a_life_past_twenty_years_names_idle():
    def notes(years):
        radio = bsd.Radio(period=years * 365.25 * 86_400 / 25_000)
        return " ".join(bsd.evaluate(bsd.Network(ORIGIN, radio), ORIGIN).notes)

    assert "idle" in notes(21)
    assert not notes(19)


@pytest.mark.parametrize("order", [[0, 1, 2, 3, 4], [1, 0, 2, 3, 4], [4, 3, 2, 1, 0]])
def test_tied_paths_share_the_messages_equally(order):
    xy = np.array([(50, 20), (50, -20), (100, 0), (100, 5), (100, -5)])
    net = bsd.Network(xy[order], ONE_LEVEL, battery=np.array([2, 0.5, 2, 2, 2])[order])
    plan = bsd.evaluate(net, ORIGIN, "multi-hop", routing="min-energy")
    # The weak relay receives 1.5 messages at 80 microjoules, and sends 2.5 at 160.
    assert plan.lifetime == pytest.approx(0.5 / (1.5 * 80e-6 + 2.5 * 160e-6))
    assert verify(plan).faults == ()


def test_paths_that_differ_only_by_rounding_are_tied():
    turn = np.array([[math.cos(1), math.sin(1)], [-math.sin(1), math.cos(1)]])
    xy = np.array([(0, 0), (40, 20), (40, -20), (80, 0)]) @ turn + (500_000, 5_400_000)
    plan = bsd.evaluate(bsd.Network(xy[1:]), xy[:1], "multi-hop", routing="min-energy")
    assert plan.routes.messages.tolist() == [1.5, 1.5, 0.5, 0.5]


@settings(max_examples=30)
@given(relay_networks(least=4, most=12), st.sampled_from([0, 0.3]), seeds)
@example(
    (bsd.random_network(40, 300, 2, radio=bsd.Radio.named("cc2420")), np.zeros((1, 2))), 0.3, 1
)
def test_shuffling_the_rows_changes_no_lifetime(case, eta, seed):
    net, stations = case
    order = np.random.default_rng(seed).permutation(len(net))
    shuffled = bsd.Network(
        net.xy[order], net.radio, battery=net.battery[order], rate=net.rate[order]
    )
    for model, routing in PROBLEMS:
        before = bsd.lifetime(net, stations, model, eta, routing=routing)
        after = bsd.lifetime(shuffled, stations[::-1], model, eta, routing=routing)
        assert after == pytest.approx(before, rel=1e-6)


@pytest.mark.parametrize("solver", ["highs", "glpk"])
def test_a_proof_says_when_changing_routes_could_outlive_it(solver):
    net = bsd.Network([(60, 0), (30, 0)], bsd.Radio(idle=1e-4), battery=[2, 0.35], rate=[1, 0])
    plan = bsd.place(net, 0, "multi-hop", existing=ORIGIN, solver=solver)
    assert bsd.lifetime(net, ORIGIN, "multi-hop", routing="min-energy") > 3000 > plan.lifetime
    assert "proven optimal for link costs by distance and fixed routes" in repr(plan)
    assert "routes that stay fixed" in plan.notes[0]


@given(relay_networks(), st.sampled_from([0, 0.4]))
def test_cheapest_paths_outlive_optimal_routing_only_where_the_plan_says_so(case, eta):
    plan = bsd.evaluate(*case, "multi-hop", eta, routing="optimal", details=False)
    cheapest = bsd.lifetime(*case, "multi-hop", eta, routing="min-energy")
    assert plan.assumes_fixed_routes or cheapest <= plan.lifetime * (1 + 1e-6)
    assert plan.network.radio.idle or not plan.assumes_fixed_routes
