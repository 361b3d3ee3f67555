"""IMEC, SMEC and the SMEC tree."""

import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import brute_optimum, brute_radius, layouts, seeds

import bsdlib as bsd
from bsdlib.clustering import last, random_sensors
from bsdlib.onehop.imec import imec, imec_steps
from bsdlib.onehop.lifetime import critical_radius
from bsdlib.onehop.smec import smec_steps


@given(layouts(most=14), st.integers(1, 4), seeds)
def test_imec_never_goes_backwards_and_ends_on_its_circles_centres(xy, k, seed):
    net = bsd.Network(xy)
    steps = list(imec_steps(net, random_sensors(net, k, seed)))
    assert (np.diff([critical_radius(net, step.stations) for step in steps]) <= 1e-9).all()
    stations, clusters = steps[-1]
    for j in np.unique(clusters):
        reach = np.linalg.norm(xy[clusters == j] - stations[j], axis=1).max()
        assert reach == pytest.approx(brute_radius(xy[clusters == j]), abs=1e-7)


def test_imec_stays_in_a_local_optimum_and_leaves_an_empty_cluster_alone():
    net = bsd.Network([(0, 0), (0, 20), (100, 0), (100, 20)])
    stations = last(imec_steps(net, [(0, 0), (0, 20), (900, 900)])).stations
    assert stations.tolist() == [[50, 0], [50, 20], [900, 900]]


def test_figure_1_a_smaller_circle_and_a_shorter_life():
    net = bsd.Network([(-50, 0), (50, 0), (-25, 0), (20, 0), (0, 20), (-5, -20), (10, -10)])
    first, second, third = smec_steps(net, imec(net, 1), tolerated=2)
    assert (first.circles[0].radius, second.circles[0].radius) == pytest.approx((50, 35))
    assert third.ignored == (1, 0)
    assert [critical_radius(net, c.stations, 2) for c in (first, second)] == pytest.approx([25, 35])


@given(layouts(least=4), st.integers(1, 3), st.integers(0, 2), seeds)
def test_the_tree_lies_between_the_heuristics_and_the_optimum(xy, k, tolerated, seed):
    net = bsd.Network(xy)
    lives = {
        method: bsd.place(net, k, method=method, eta=tolerated / len(xy), seed=seed).lifetime
        for method in ("imec", "smec", "smec-tree")
    }
    assert lives["smec-tree"] >= max(lives.values()) * (1 - 1e-12)
    assert lives["smec-tree"] <= net.radio.rounds(brute_optimum(xy, k, tolerated)) * (1 + 1e-9)


@given(layouts(least=4), st.integers(1, 3))
def test_the_tree_is_exact_for_one_station(xy, tolerated):
    plan = bsd.place(bsd.Network(xy), 1, method="smec-tree", eta=tolerated / len(xy))
    assert plan.lifetime == pytest.approx(bsd.Radio().rounds(brute_optimum(xy, 1, tolerated)))


def test_the_tree_refuses_a_deep_or_a_bushy_search():
    angles = np.arange(300) * 2 * np.pi / 300
    ring = bsd.Network(100 * np.column_stack([np.cos(angles), np.sin(angles)]))
    for net, eta in ((bsd.random_network(300), 0.1), (ring, 0.02)):
        with pytest.raises(ValueError, match="Lower eta"):
            bsd.place(net, 1, method="smec-tree", eta=eta)


def test_imec_builds_no_square_table():
    net = bsd.random_network(20_000, side=3200)
    tracemalloc.start()
    imec(net, 200, iterations=3)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 500 * len(net)
