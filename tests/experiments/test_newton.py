import numpy as np
import pytest
from scipy.optimize import approx_fprime, minimize

import bsdlib as bsd
from bsdlib.experiments import paper
from bsdlib.multihop import iad


def cost(station, xy, weights):
    return weights @ np.linalg.norm(xy - station, axis=1)


def test_a_step_is_newtons_with_a_numerical_jacobian():
    rng = np.random.default_rng(0)
    xy, weights, station = rng.uniform(0, 100, (9, 2)), rng.uniform(1, 5, 9), np.array([40.0, 55])

    def equation_11(point):
        return weights @ ((xy - point) / np.linalg.norm(xy - point, axis=1, keepdims=True))

    jacobian = approx_fprime(station, equation_11, 1e-6)
    expected = station - np.linalg.inv(jacobian) @ equation_11(station)
    assert paper.printed_step(xy, weights, station) == pytest.approx(expected, rel=1e-5)


def test_a_miss_is_a_miss_by_an_independent_minimiser():
    net = bsd.random_network(500, seed=0, shape="clustered", connected=True)
    fates = set()
    for members in paper.iad_clusters(net, 5):
        cluster = net.xy[members], net.crowdedness[members].astype(float)
        best = minimize(cost, cluster[0].mean(axis=0), cluster, method="Nelder-Mead").x
        near = np.linalg.norm(paper.printed_path(*cluster)[-1] - best) <= paper.CLOSE_ENOUGH
        fates.add(fate := paper.fate(*cluster))
        assert (fate == "found") == near
    assert {"found", "diverged"} <= fates


def test_a_start_on_a_sensor_has_no_next_step():
    line = np.array([[0.0, 0], [50, 0], [100, 0]])
    assert paper.printed_path(line, np.ones(3)).tolist() == [[50, 0]]
    assert paper.fate(line, np.array([9.0, 1, 1])) == "stuck"


def test_the_clusters_counted_are_those_that_iad_solves(monkeypatch):
    net = bsd.random_network(200, 300, seed=1, connected=True)
    counted = {net.xy[members].tobytes() for members in paper.iad_clusters(net, 4)}
    solved, median = set(), iad.weighted_median

    def watched(xy, weights):
        solved.add(xy.tobytes())
        return median(xy, weights)

    monkeypatch.setattr(iad, "weighted_median", watched)
    iad.iad(net, 4)
    assert counted == solved
