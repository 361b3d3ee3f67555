"""The single-station solver, IAD and its two baselines."""

import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from oracles import layouts, moved, seeds
from scipy.cluster.vq import kmeans2
from scipy.optimize import minimize

import bsdlib as bsd
from bsdlib.clustering import random_sensors
from bsdlib.multihop.baselines import global_median, kmeans
from bsdlib.multihop.iad import iad, iad_steps
from bsdlib.multihop.median import newton_steps, weighted_median
from bsdlib.onehop.imec import imec


@settings(max_examples=100)
@given(layouts(most=12), seeds)
def test_newton_is_as_good_as_a_general_optimiser(xy, seed):
    weights = np.random.default_rng(seed).integers(1, 9, len(xy)).astype(float)

    def cost(station, xy=xy):
        return weights @ np.linalg.norm(xy - station, axis=1)

    best = min(minimize(cost, xy.mean(axis=0), method="Nelder-Mead").fun, *map(cost, xy))
    assert cost(weighted_median(xy, weights)) <= best + 1e-6
    assert cost(weighted_median(moved(xy, seed), weights), moved(xy, seed)) <= best + 1e-6


def test_newton_finds_the_fermat_point_in_a_few_steps():
    steps = list(newton_steps(np.array([(-30.0, 0), (30, 0), (0, 100)]), np.ones(3)))
    assert steps[-1] == pytest.approx([0, 30 / 3**0.5], abs=1e-7)
    assert len(steps) < 10


def test_crowdedness_counts_the_others_in_range_and_pulls_the_station():
    road = bsd.Network([(x, 0) for x in (-400, -200, 0, 50, 200, 210, 220, 260)])
    assert road.crowdedness.tolist() == [0, 0, 1, 1, 3, 3, 3, 3]
    assert iad(road, 1)[0] == pytest.approx([210, 0])
    assert 50 <= global_median(road, 1)[0, 0] <= 200


def test_a_sensor_joins_the_cheapest_station_or_failing_that_the_nearest():
    net = bsd.Network([(100, 0), (50, 0), (400, 0)])  # the first is 70 m from station 1: too far
    stations = [(0, 0), (170, 0)]
    assert next(iad_steps(net, stations)).clusters.tolist() == [0, 0, 1]
    assert next(iad_steps(net, stations, paths=False)).clusters.tolist() == [1, 0, 1]


def test_iad_starts_from_imec_and_stops_after_five_iterations():
    net = bsd.random_network(300, side=400)
    steps = list(iad_steps(net, imec(net, 6, seed=1)))
    assert len(steps) == 6
    assert (iad(net, 6, seed=1) == steps[-1].stations).all()


def test_kmeans_matches_scipy():
    net = bsd.random_network(200)
    expected = kmeans2(net.xy, random_sensors(net, 4, seed=2), iter=5, minit="matrix")[0]
    assert kmeans(net, 4, seed=2) == pytest.approx(expected)


def test_iad_builds_no_square_table():
    net = bsd.random_network(20_000, side=3200)
    tracemalloc.start()
    iad(net, 20, iterations=1, start="random")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4000 * len(net)
