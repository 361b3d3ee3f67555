"""The two certificates, on cases that can be added up by hand."""

import numpy as np
import pytest

import bsdlib as bsd
from bsdlib.multihop.links import links_of
from bsdlib.multihop.routing import checked, dual_bound

ORIGIN, IDLING = np.zeros((1, 2)), bsd.Radio(idle=1e-4)


def test_the_bound_of_one_sensor_is_its_life_with_idle_drain():
    links = links_of(bsd.Network([(50, 0)], IDLING), ORIGIN)
    assert dual_bound(links, np.array([7.0]), 2.0) == pytest.approx(2 / (480e-6 + 100e-6))


def test_a_price_on_a_relay_that_may_die_does_not_lower_the_bound():
    net = bsd.Network([(50, 0), (0, 55)], IDLING, battery=[2, 0.01], rate=[1, 0])
    bound = dual_bound(links_of(net, ORIGIN), np.ones(2), net.battery)
    assert bound == pytest.approx(2 / 580e-6)


@pytest.mark.parametrize("delivered", [0, 0.5, 1 - 1e-8])
def test_flows_get_no_credit_for_a_message_that_they_leave_out(delivered):
    links = links_of(bsd.Network([(50, 0)]), ORIGIN)
    found = checked(links, np.array([delivered], dtype=float), np.array([2.0]), np.array([1]))
    assert found.lifetime == pytest.approx(2 / 480e-6, rel=1e-12)
