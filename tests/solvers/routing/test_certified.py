import math
from itertools import islice

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import layouts, moved, seeds
from scipy.optimize import linprog

import bsdlib as bsd
from bsdlib.multihop.iad import iad
from bsdlib.multihop.links import links_of
from bsdlib.multihop.routing import dual_bound
from bsdlib.solvers.routing import certified as highs
from bsdlib.solvers.routing.certified import certified_routing
from bsdlib.solvers.routing.interior_point import interior_steps, narrow_numbering
from bsdlib.solvers.routing.program import program_of, useful
from bsdlib.support.budget import Budget
from bsdlib.support.checks import TooLarge

TRIO = bsd.Network([(30, 40), (30, -30), (65, 5)])  # lives 3,000 rounds, by hand
FIELD = bsd.random_network(200, 320, seed=3, connected=True)
STATIONS = np.array([[80.0, 90.0], [230.0, 220.0]])


def plain_lp(net, stations):
    """Equations 3 to 5 as dense matrices, with every link to every station."""
    n, radio, nodes = len(net), net.radio, np.vstack([net.xy, stations])
    columns = [np.append(-np.ones(n), np.zeros(n))]
    for i, j in np.ndindex(n, len(nodes)):
        if i != j and (d := math.dist(nodes[i], nodes[j])) <= radio.reach:
            columns.append(column := np.zeros(2 * n))
            column[[i, n + i]] = 1, radio.transmit(d) / radio.receive
            if j < n:
                column[[j, n + j]] = -1, 1
    a = np.transpose(columns)
    battery = np.full(n, radio.battery / radio.receive)
    return -linprog(-np.eye(len(columns))[0], a[n:], battery, a[:n], np.zeros(n)).fun


def bracket(routing, battery=2.0):
    """Both bounds, after checking the flows against Equations 4 and 5."""
    links, own = routing.links, np.zeros(routing.links.n + routing.links.k)
    np.add.at(own, links.tail, routing.flows)
    np.add.at(own, links.head, -routing.flows)
    assert routing.flows.min() >= 0
    assert own[: links.n].min() >= routing.lifetime * (1 - 1e-12)
    assert routing.energy.max() <= battery * (1 + 1e-12)
    return routing.lifetime, dual_bound(links, routing.prices, battery)


@pytest.fixture(scope="module")
def optimum():
    return bsd.lifetime(FIELD, STATIONS, "multi-hop", solver="glpk")


def test_three_sensors_by_hand():
    best = certified_routing(links_of(TRIO, np.zeros((1, 2))), 2.0)
    assert best.lifetime == pytest.approx(3000, rel=1e-12)
    assert best.prices == pytest.approx([2000 / 3, 2500 / 3, 0])
    assert bsd.evaluate(TRIO, [(0, 0)], "multi-hop").first_to_die == (1, 0)


@pytest.mark.parametrize("simplex_links", [0, 600])
@given(layouts(most=14), seeds, st.sampled_from([40, 60, math.inf]))
def test_agrees_with_a_plain_lp(simplex_links, xy, seed, reach):
    net = bsd.Network(xy, bsd.Radio(range=reach))
    stations = np.random.default_rng(seed).uniform(0, 100, (1 + seed % 3, 2))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(highs, "SIMPLEX_LINKS", simplex_links)
        found = bsd.lifetime(net, stations, "multi-hop")
    assert found == pytest.approx(plain_lp(net, stations), rel=1e-7, abs=1e-6)


def test_certified_and_equal_to_glpk(optimum):
    lower, upper = bracket(certified_routing(links_of(FIELD, STATIONS), 2.0))
    assert lower == pytest.approx(upper, rel=2e-9)
    assert lower == pytest.approx(optimum, rel=1e-6)


def test_every_interior_step_brackets_the_optimum(optimum):
    links, load = links_of(FIELD, STATIONS), 100 / optimum
    program = program_of(links, FIELD.battery, 100, useful(links))
    steps = list(islice(interior_steps(program, narrow_numbering(program.links)[0]), 25))
    assert all(s.least_load <= load * (1 + 1e-6) and s.load >= load * (1 - 1e-6) for s in steps)
    assert steps[-1].load < 1.001 * steps[-1].least_load


def test_simplex_finishes_what_the_interior_method_cannot(optimum, monkeypatch):
    monkeypatch.setattr("bsdlib.solvers.routing.interior_point.MAX_STEPS", 3)
    assert bsd.lifetime(FIELD, STATIONS, "multi-hop") == pytest.approx(optimum, rel=1e-6)


@pytest.mark.parametrize(
    "radio",
    [
        bsd.Radio(battery=1e-6),
        bsd.Radio(battery=1e9),
        bsd.Radio(e_amp=1e-6),
        bsd.Radio(e_amp=1e-16),
        bsd.Radio(range=math.inf),
    ],
)
def test_extreme_radios_far_from_the_origin(radio):
    xy = moved(np.vstack([FIELD.xy, STATIONS]), 1)
    links = links_of(bsd.Network(xy[:-2], radio), xy[-2:])
    lower, upper = bracket(certified_routing(links, radio.battery), radio.battery)
    assert lower == pytest.approx(upper, rel=1e-7)


def test_a_tolerance_is_kept_and_noted(optimum):
    plan = bsd.evaluate(FIELD, STATIONS, "multi-hop", tolerance=0.05)
    assert 0.95 * optimum <= plan.lifetime < optimum
    assert "at most" in plan.notes[0]
    assert plan.first_to_die


def test_only_an_unset_tolerance_loosens_with_size(optimum, monkeypatch):
    assert not bsd.evaluate(FIELD, STATIONS, "multi-hop").notes
    monkeypatch.setattr(highs, "EXACT_COST", 0)
    plan = bsd.evaluate(FIELD, STATIONS, "multi-hop")
    assert plan.notes and plan.lifetime >= 0.99 * optimum
    assert not bsd.evaluate(FIELD, STATIONS, "multi-hop", tolerance=0).notes


def test_trees_bracket_a_network_too_large_for_the_lp(optimum, monkeypatch):
    monkeypatch.setattr(highs, "LARGEST_COST", 0)
    lower, upper = bracket(certified_routing(links_of(FIELD, STATIONS), 2.0, None))
    assert 0.9 * optimum < lower < optimum < upper < 1.1 * optimum
    with pytest.raises(TooLarge, match="tolerance=None"):
        bsd.lifetime(FIELD, STATIONS, "multi-hop")


def test_out_of_time_the_bounds_still_hold(optimum):
    lower, upper = bracket(certified_routing(links_of(FIELD, STATIONS), 2.0, 0, Budget(1e-9)))
    assert 0 < lower < 0.99 * optimum < upper


def test_a_sensor_that_is_cut_off_ends_the_network_at_once():
    plan = bsd.evaluate(bsd.Network([(0, 0), (500, 0)]), [(0, 10)], "multi-hop")
    assert (plan.lifetime, plan.unreachable) == (0, (1,))


def test_an_answer_short_only_by_rounding_is_not_solved_again(monkeypatch):
    net = bsd.random_network(500, seed=537, shape="clustered", connected=True)
    monkeypatch.delattr(highs, "simplex_guesses")
    lower, upper = bracket(certified_routing(links_of(net, iad(net, 5, 537)), 2.0, xy=net.xy))
    assert lower == pytest.approx(upper, rel=1e-7)
