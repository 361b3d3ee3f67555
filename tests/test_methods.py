"""What `place` does with a method that cannot honour the whole problem."""

import math

import numpy as np
import pytest

import bsdlib as bsd
from bsdlib.methods import METHODS
from bsdlib.onehop.drezner import drezner
from bsdlib.problem import Proposal

EVERY_METHOD = [(model, method) for model in METHODS for method in METHODS[model]]
PAPERS = [
    (model, method) for model, method in EVERY_METHOD if ".solvers." not in METHODS[model][method]
]
NET = bsd.random_network(12, side=100, seed=3)


@pytest.mark.parametrize(("model", "method"), PAPERS)
def test_the_papers_methods_see_only_positions_and_say_so(model, method):
    unequal = bsd.Network(NET, battery=np.linspace(1, 4, 12))
    plain, plan = (bsd.place(net, 2, model, method) for net in (NET, unequal))
    assert (plan.stations == plain.stations).all()
    assert plan.lifetime == pytest.approx(bsd.lifetime(unequal, plan.stations, model))
    assert plan.upper_bound is None
    assert "no account of the sensors' batteries" in repr(plan)
    assert "no account" not in repr(plain)


@pytest.mark.parametrize(("model", "method"), PAPERS)
def test_the_papers_methods_prove_nothing_beside_existing_stations(model, method):
    plan = bsd.place(NET, 2, model, method, existing=[(0, 0)])
    assert (plan.k, plan.added, plan.stations[0].tolist()) == (3, 2, [0, 0])
    assert plan.upper_bound is None
    assert "no account of the existing" in repr(plan)
    assert repr(plan).startswith("2 new stations beside 1 existing for 12 sensors")


def test_drezner_proves_the_optimum_only_where_sensors_are_alike():
    alike = bsd.Network(NET, bsd.Radio(exponent=3, idle=1e-4), battery=5, rate=2)
    plan = bsd.place(alike, 2, method="drezner")
    assert plan.optimal
    assert plan.lifetime == pytest.approx(bsd.place(alike, 2).lifetime)
    assert drezner(bsd.Network(NET, rate=range(12)), 2).upper_bound is None


@pytest.mark.parametrize(("model", "method"), EVERY_METHOD)
@pytest.mark.parametrize(("eta", "rounds"), [(0, 6250), (0.4, 12_500)])
def test_a_station_on_every_reporting_sensor_leaves_the_weakest_battery(model, method, eta, rounds):
    xy = [(0, 0), (500, 0), (900, 0), (0, 500)]
    net = bsd.Network(xy, battery=[1, 1e-6, 1, math.inf], rate=[2, 0, 1, 1])
    plan = bsd.place(net, 3, model, method, eta)
    assert plan.lifetime == pytest.approx(rounds)
    assert plan.optimal


def test_a_users_function_is_told_of_existing_stations_if_it_asks():
    def beside(net, k, existing):
        return existing[:k] + 1

    plan = bsd.place(NET, 1, method=beside, existing=[(5, 5)])
    assert plan.stations.tolist() == [[5, 5], [6, 6]]
    assert "no account" not in repr(plan)


def test_no_new_station_is_allowed_only_beside_existing_ones():
    plan = bsd.place(NET, 0, existing=[(50, 50)])
    assert plan.optimal
    assert plan.lifetime == bsd.lifetime(NET, [(50, 50)])


@pytest.mark.parametrize(
    ("method", "gap", "cause"), [("imec", 0.1, "proves a bound"), ("auto", 2, "gap must")]
)
def test_a_gap_that_cannot_be_met_is_refused(method, gap, cause):
    with pytest.raises(ValueError, match=cause):
        bsd.place(NET, 2, method=method, gap=gap)


def test_more_stations_than_sites_is_said():
    sites = [(20, 20), (80, 80), (20, 20)]
    assert "K = 3 exceeds the 2 sites" in repr(bsd.place(NET, 3, sites=sites))
    assert "exceeds" not in repr(bsd.place(NET, 2, sites=sites))


def test_the_papers_function_is_known_when_it_is_passed_as_it_is():
    plan = bsd.place(bsd.Network(NET, battery=np.linspace(1, 4, 12)), 2, method=drezner)
    assert "no account of the sensors' batteries" in repr(plan)


@pytest.mark.parametrize(
    ("wrong", "cause"),
    [
        ({"method": "nonsense"}, "Unknown one-hop method"),
        ({"colour": "red"}, "colour"),
        ({"method": "imec", "gap": 0.1}, "proves a bound"),
        ({"target": -1}, "target must"),
        ({"target": math.nan}, "target must"),
    ],
)
@pytest.mark.parametrize("k", [0, 2, 12])
def test_a_bad_method_or_option_is_refused_even_with_nothing_to_search(k, wrong, cause):
    with pytest.raises(ValueError, match=cause):
        bsd.place(NET, k, existing=[(50, 50)], **wrong)


def test_a_search_that_stopped_says_so_only_if_its_plan_is_unproven():
    def claiming(times):
        def method(net, k):
            bound = times * bsd.lifetime(net, net.xy[:k])
            return Proposal(net.xy[:k], bound, stopped="It stopped.")

        return bsd.place(NET, 2, method=method).notes

    assert "It stopped." in claiming(1.01)
    assert "It stopped." not in claiming(1)


def test_a_gap_that_was_missed_is_noted():
    def loose(net, k, gap):
        return Proposal(net.xy[:k], bsd.lifetime(net, net.xy[:k]) / 0.8)

    assert "The gap is 20.00%, not the 5.00%" in repr(bsd.place(NET, 2, method=loose, gap=0.05))
    assert "The gap is" not in repr(bsd.place(NET, 2, method=loose, gap=0.25))
