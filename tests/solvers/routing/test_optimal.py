"""Optimal routing under the full energy model, with and without tolerated deaths."""

import math
import time
from itertools import combinations, count

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import relay_networks, replayed

import bsdlib as bsd
from bsdlib.multihop.glpk import NoOptimum
from bsdlib.multihop.links import links_of
from bsdlib.solvers.routing import certified, optimal
from bsdlib.solvers.routing.problem import Effort, RoutingProblem
from bsdlib.solvers.routing.silence import SilenceCuts
from bsdlib.support.budget import Budget

ORIGIN = [(0, 0)]
CHAIN = bsd.Network([(50, 0), (100, 0), (150, 0), (200, 0)])
FIELD = bsd.random_network(120, 300, seed=5, shape="clustered", connected=True)
METRES_TO_300_KM = (1, 30, 2000)


def evaluated(net, stations, tolerated=0, **settings):
    eta = min(tolerated, net.reporting.sum() - 1) / net.reporting.sum()
    return bsd.evaluate(net, stations, "multi-hop", eta, routing="optimal", **settings)


def every_choice(net, stations, tolerated, solver=None):
    """The longest lifetime over all choices of silent sensors, one LP each."""
    lifetimes = []
    for silent in combinations(np.flatnonzero(net.reporting), tolerated):
        rate = net.rate.copy()
        rate[list(silent)] = 0
        quiet = bsd.Network(net, rate=rate)
        lifetimes.append(bsd.lifetime(quiet, stations, "multi-hop", solver=solver))
    return max(lifetimes)


def test_a_silent_sensor_still_relays():
    # Every sensor pays 480 microjoules to send a message, and 80 to receive one.
    plan = evaluated(bsd.Network(CHAIN, rate=[5, 1, 1, 1]), ORIGIN, 1)
    assert plan.silent == (0,)
    assert plan.lifetime == pytest.approx(2 / (3 * 560e-6))
    assert plan.routes.messages.tolist() == pytest.approx([3, 3, 2, 1])


def test_sensors_that_are_cut_off_use_up_the_tolerance():
    net = bsd.Network([(50, 0), (100, 0), (900, 0), (0, 900)])
    assert evaluated(net, ORIGIN, 1).lifetime == 0
    plan = evaluated(net, ORIGIN, 2)
    assert plan.silent == plan.unreachable == (2, 3)
    assert plan.lifetime == pytest.approx(2 / 1040e-6)


def test_silencing_the_last_battery_makes_the_life_endless():
    net = bsd.Network(CHAIN, battery=[math.inf] * 3 + [2])
    plan = evaluated(net, ORIGIN, 1)
    assert (plan.lifetime, plan.silent, len(plan.routes)) == (math.inf, (3,), 3)


def test_a_relay_that_idles_to_death_ends_nothing():
    radio = bsd.Radio(idle=1e-4)
    net = bsd.Network([(50, 0), (25, 0)], radio, battery=[2, 0.01], rate=[1, 0])
    for solver in ("highs", "glpk"):
        assert evaluated(net, ORIGIN, solver=solver).lifetime == pytest.approx(2 / 580e-6)


@settings(max_examples=25)
@given(relay_networks(scales=METRES_TO_300_KM))
def test_both_solvers_agree_and_their_routes_last(case):
    plans = [evaluated(*case, solver="highs")]
    try:
        plans.append(evaluated(*case, solver="glpk"))
    except NoOptimum:  # GLPK may give up, and say so, where sending costs 10^5 receptions
        assert np.ptp(case[0].xy, axis=0).max() > 10_000
    for plan in plans:
        assert plan.lifetime == pytest.approx(plans[0].lifetime, rel=1e-6)
        assert plan.at_most is None
        assert len(plan.routes) <= 2 * len(plan.network)
        if 0 < plan.lifetime < math.inf:
            assert replayed(plan) == pytest.approx(plan.lifetime, rel=1e-6)


@given(relay_networks(least=3, most=8, scales=METRES_TO_300_KM), st.integers(1, 3))
def test_the_silent_sensors_are_the_best_of_every_choice(case, tolerated):
    net, stations = case
    plan = evaluated(net, stations, tolerated)
    best = every_choice(net, stations, net.tolerated(plan.eta))
    assert plan.lifetime == pytest.approx(best, rel=1e-6)
    assert plan.at_most is None
    assert plan.lifetime >= evaluated(net, stations).lifetime
    if 0 < plan.lifetime < math.inf:
        assert replayed(plan) == pytest.approx(plan.lifetime, rel=1e-6)


@given(relay_networks(), st.integers(0, 2))
def test_doubling_the_batteries_doubles_the_lifetime(case, tolerated):
    net, stations = case
    once = evaluated(net, stations, tolerated)
    doubled = bsd.Network(net, battery=2 * net.battery)
    assert evaluated(doubled, stations, tolerated).lifetime == pytest.approx(2 * once.lifetime)
    cheapest = [
        bsd.lifetime(each, stations, "multi-hop", once.eta, routing="min-energy")
        for each in (net, doubled)
    ]
    assert cheapest[1] == pytest.approx(2 * cheapest[0])
    if not net.radio.idle:  # with idle drain, a relay does more if it is used up early
        assert cheapest[0] <= once.lifetime * (1 + 1e-6)


@given(relay_networks(), st.integers(0, 2))
def test_another_station_never_hurts(case, tolerated):
    net, stations = case
    more = np.vstack([stations, (50, 50)])
    before = evaluated(net, stations, tolerated).lifetime
    assert evaluated(net, more, tolerated).lifetime >= before * (1 - 1e-6)


@pytest.fixture(scope="module")
def proven():
    plan = evaluated(FIELD, FIELD.xy[:2] + 10, 5)
    assert plan.at_most is None
    return plan


@pytest.mark.parametrize("effort", [Effort(1, 1), Effort(2, 1), Effort(2, 50)])
def test_a_stopped_search_brackets_the_optimum(proven, effort):
    problem = RoutingProblem(links_of(FIELD, proven.stations), FIELD.battery, 5, effort=effort)
    found = optimal.solve(problem, Budget())
    assert found.routing.lifetime <= proven.lifetime * (1 + 1e-6)
    assert proven.lifetime <= found.at_most < math.inf


def test_out_of_time_the_plan_gives_its_bracket(proven, monkeypatch):
    monkeypatch.setattr(optimal, "OVERTIME", 0)
    outcome = optimal.assess(FIELD, proven.stations, proven.eta, budget=Budget(1e-9))
    assert outcome.lifetime < proven.lifetime <= outcome.at_most
    assert "not proven best" in outcome.notes[0]


def test_a_solver_that_lies_proves_nothing(proven, monkeypatch):
    rng = np.random.default_rng(0)

    def nonsense(cost, matrix, *rest, **more):
        return rng.random(matrix.shape[1]), rng.normal(size=matrix.shape[0])

    for module in ("silence", "optimal", "program"):
        monkeypatch.setattr(f"bsdlib.solvers.routing.{module}.minimise", nonsense)
    monkeypatch.setattr(certified, "interior_steps", lambda *_: iter(()))
    monkeypatch.setattr(Effort, "default", lambda *_: Effort(4, 30))
    plan = evaluated(FIELD, proven.stations, 5)
    assert plan.lifetime < proven.lifetime <= plan.at_most
    assert replayed(plan) >= plan.lifetime * (1 - 1e-6)


def test_only_a_whole_number_of_sensors_can_report():
    # Two chains each need 1.5 sensors silent, which 3 would cover if sensors could be split.
    net = bsd.Network(np.vstack([CHAIN.xy, -CHAIN.xy]))
    known = SilenceCuts(links_of(net, np.zeros((1, 2))), net.battery, tolerated=3)
    for bottleneck in (0, 4):
        known.add(np.eye(8)[bottleneck])
    assert known.search(target=2 / (2.6 * 560e-6), branches=1).impossible


@pytest.mark.parametrize("tolerance", [None, 0.05])
def test_routes_thinned_in_tiles_keep_the_lifetime(tolerance, monkeypatch):
    monkeypatch.setattr(optimal, "TILE", 40)
    net = bsd.random_network(200, 320, seed=3, connected=True)
    plan = evaluated(net, net.xy[:3] + 5, tolerance=tolerance)
    assert len(plan.routes) <= 400
    assert replayed(plan) >= plan.lifetime * (1 - 1e-6)
    assert (
        plan.lifetime == evaluated(net, plan.stations, tolerance=tolerance, details=False).lifetime
    )


def test_a_cheapest_path_plan_says_what_optimal_routing_gives(proven, monkeypatch):
    plan = bsd.evaluate(FIELD, proven.stations, "multi-hop", proven.eta)
    note = plan.notes[-1]
    promised = float(note.split("at least ")[1].split()[0].replace(",", ""))
    assert plan.lifetime < 0.9 * proven.lifetime < promised <= proven.lifetime + 0.05
    assert not bsd.evaluate(CHAIN, ORIGIN, "multi-hop", routing="min-energy").notes
    monkeypatch.setattr(optimal, "QUICK_LINKS", 10)
    assert "spreads the load" in repr(bsd.evaluate(FIELD, proven.stations, "multi-hop", 0.1))


@pytest.fixture(scope="module")
def weak_relays():
    """Half of the sensors are relays, and idle drain empties several of them before the end."""
    net = bsd.random_network(160, 250, seed=2, connected=True, radio=bsd.Radio(idle=2e-4))
    relay = np.arange(160) % 2 == 1
    battery = np.where(relay, np.linspace(0.02, 2, 160), 2)
    return bsd.Network(net, battery=battery, rate=1.0 * ~relay)


def test_an_lp_that_a_weak_relay_ends_is_not_solved_again(weak_relays, monkeypatch):
    monkeypatch.delattr(certified, "simplex_guesses")
    plan = evaluated(weak_relays, [(120, 120)])
    assert plan.at_most is None
    assert plan.lifetime * 2e-4 > 0.2
    assert replayed(plan) == pytest.approx(plan.lifetime, rel=1e-6)


@pytest.mark.parametrize("tolerated", [0, 3])
def test_all_the_lps_of_a_plan_share_one_overtime(weak_relays, tolerated, monkeypatch):
    exact = evaluated(weak_relays, [(120, 120)]).lifetime
    ticks = count(0, 0.01)  # This clock moves only when it is read, so no machine is too slow.
    monkeypatch.setattr(time, "monotonic", lambda: next(ticks))
    stations = np.array([(120.0, 120.0)])
    outcome = optimal.assess(weak_relays, stations, tolerated / 80, budget=Budget(1e-9))
    assert next(ticks) < 1
    assert 0 < outcome.lifetime < exact <= outcome.at_most
