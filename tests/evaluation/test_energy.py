import dataclasses
import math

import numpy as np
import pytest

import bsdlib as bsd

LINE = [(30, 0), (60, 0)]


def test_a_one_hop_table_by_hand():
    radio = bsd.Radio(levels=[(25, 100e-9), (80, 200e-9)], idle=80e-6, period=3600)
    xy = [(10, 0), (150, 0), (0, 5), (0, 900), (0, 50)]
    net = bsd.Network(xy, radio, ids="abcde", battery=[2, 2, 1, 2, math.inf], rate=[2, 1, 0, 1, 1])
    plan = bsd.evaluate(net, [(0, 0), (200, 0)], eta=0.25)
    table = plan.sensors.set_index("id")
    assert table.station.fillna(0).tolist() == [1, 2, 0, 0, 1]
    assert table.energy.tolist() == pytest.approx([400e-6, 400e-6, 80e-6, 80e-6, 400e-6])
    assert table.lifetime.tolist() == pytest.approx([5000, 5000, 12_500, 0, math.inf])
    assert plan.routes.to_numpy().tolist() == [[0, 5, 2], [1, 6, 1], [4, 5, 1]]
    assert plan.milestones == pytest.approx((0, 5000, math.inf))
    assert "5,000.0 rounds (208.3 days)" in repr(plan)


def test_optimal_routes_drain_both_batteries_together():
    plan = bsd.evaluate(bsd.Network(LINE), [(500, 0), (0, 0)], "multi-hop")
    direct = 304 / 736  # the far sensor spends 224 + 432 x microjoules, the near one 528 - 304 x
    routes = plan.routes.set_index(["sender", "receiver"]).messages
    assert routes.to_dict() == pytest.approx(
        {(0, 3): 2 - direct, (1, 0): 1 - direct, (1, 3): direct}
    )
    assert plan.sensors.station.tolist() == [2, 2]
    assert plan.sensors.lifetime.tolist() == pytest.approx([plan.lifetime] * 2)
    assert plan.deaths == pytest.approx([plan.lifetime] * 2)


def test_after_a_cheapest_path_dies_its_sender_goes_straight():
    plan = bsd.evaluate(bsd.Network(LINE), [(0, 0)], "multi-hop", routing="min-energy")
    first = 2 / 528e-6
    last = first + (2 - first * 224e-6) / 656e-6
    assert plan.milestones == pytest.approx((first, first, last))


@pytest.mark.parametrize(
    ("eta", "routing"), [(0, "optimal"), (0.1, "optimal"), (0.1, "min-energy")]
)
def test_the_deaths_agree_with_the_lifetime(eta, routing):
    field = bsd.random_network(30, side=120, seed=4, connected=True)
    net = bsd.Network(field, battery=np.linspace(1, 3, 30))
    plan = bsd.evaluate(net, [(20, 20)], "multi-hop", eta, routing=routing)
    assert np.sort(plan.deaths)[net.tolerated(eta)] == pytest.approx(plan.lifetime)
    without_routes = dataclasses.replace(plan, flows=None)
    assert without_routes.sensors.energy.max() == pytest.approx(plan.sensors.energy.max())


@pytest.mark.parametrize("model", ["one-hop", "multi-hop"])
def test_a_network_on_mains_power_never_ends(model):
    plan = bsd.place(bsd.Network([*LINE, (45, 20)], battery=math.inf), 1, model)
    assert (plan.lifetime, plan.optimal, plan.first_to_die) == (math.inf, True, ())
    assert plan.milestones == (math.inf,) * 3
    assert "unlimited" in repr(plan)


def test_routes_that_are_found_later_keep_the_plans_silent_sensors():
    net = bsd.random_network(30, side=120, seed=3, connected=True)
    plan = bsd.evaluate(net, [(20, 20)], "multi-hop", 0.1, routing="optimal", details=False)
    routes = plan.routes
    sent = np.bincount(routes.sender, routes.messages, 31)
    received = np.bincount(routes.receiver, routes.messages, 31)
    assert len(plan.silent) == 3
    assert np.flatnonzero((sent - received)[:30] < 0.5).tolist() == sorted(plan.silent)
    assert plan.sensors.lifetime.min() == pytest.approx(plan.lifetime)
