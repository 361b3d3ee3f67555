"""Each tuned part of the exact search against a plain twin."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from oracles import brute_radius, layouts
from scipy.optimize import LinearConstraint, milp
from scipy.sparse import block_diag, csr_array
from scipy.spatial.distance import cdist, pdist

from bsdlib.network import Network
from bsdlib.onehop.drezner import maximal_sets
from bsdlib.solvers.pcentre.candidate_circles import maximal_circles
from bsdlib.solvers.pcentre.core import CoreSearch, as_points, as_xy
from bsdlib.solvers.pcentre.cover_program import quick_bound, solve_cover
from bsdlib.solvers.pcentre.kernels import recentre, separated
from bsdlib.solvers.pcentre.objective import Sensors
from bsdlib.support.budget import Budget


def search_on(xy, k=1, tolerated=0):
    weights, rng = np.ones(len(xy), dtype=np.intp), np.random.default_rng(0)
    sensors = Sensors(as_points(xy), weights, None, Network(xy))
    return CoreSearch(sensors, k, tolerated, None, rng, Budget())


@given(layouts(most=12))
def test_recentre_finds_the_enclosing_circle(xy):
    stations = np.array([1j, 7j])
    recentre(as_points(xy), np.ones(len(xy)), np.zeros(len(xy), dtype=np.intp), stations)
    assert cdist(xy, as_xy(stations))[:, 0].max() == pytest.approx(brute_radius(xy), abs=1e-9)
    assert stations[1] == 7j


@given(layouts(least=20, most=80), st.sampled_from([0.7, 6.1, 24.0]))
def test_separated_points_are_apart_and_near_everyone(xy, gap):
    taken = xy[separated(as_points(xy), gap, len(xy))]
    assert (pdist(taken) > gap).all()
    assert cdist(xy, taken).min(axis=1).max() <= gap


@pytest.mark.parametrize("k", [3, 500])
def test_nearest_stations(k):
    xy = np.random.default_rng(k).random((1000, 2))
    lengths, clusters = search_on(xy).nearest(as_points(xy), as_points(xy[:k] / 2))
    assert lengths == pytest.approx(cdist(xy, xy[:k] / 2).min(axis=1))
    assert (clusters == cdist(xy, xy[:k] / 2).argmin(axis=1)).all()


@given(layouts(most=40), st.sampled_from([3.1, 12.6, 26.3, 49.9, 80.0]))
def test_maximal_circles_are_drezners_sets(xy, radius):
    xy = xy[xy[:, 0].argsort()]
    centres, holds = maximal_circles(search_on(xy), as_points(xy), np.full(len(xy), radius))
    found = [sum(1 << int(i) for i in np.flatnonzero(row)) for row in holds.toarray()]
    assert sorted(found) == sorted(maximal_sets(xy, radius))
    assert (holds.toarray() == (cdist(as_xy(centres), xy) <= radius + 1e-9)).all()


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize(("pieces", "tolerated"), [(1, 0), (3, 0), (1, 4)])
def test_the_integer_program_agrees_with_scipy(seed, pieces, tolerated):
    rng = np.random.default_rng(seed)
    blocks = [(rng.random((30, 24)) < 0.15) | np.eye(30, 24, dtype=bool) for _ in range(pieces)]
    dense = block_diag([*blocks, [[1]]]).toarray().astype(float)
    holds = csr_array(dense := dense[dense.any(axis=1)])
    (m, n), weights = holds.shape, rng.integers(1, 3, holds.shape[1])
    covered = LinearConstraint(np.hstack([dense.T, np.eye(n)]), lb=1)
    few_lost = LinearConstraint(np.append(np.zeros(m), weights), ub=tolerated)
    cost = np.append(np.ones(m), np.zeros(n))
    least = round(milp(cost, integrality=1, constraints=[covered, few_lost]).fun)

    def cover_by(k):
        search = search_on(rng.random((n, 2)), k, tolerated)
        return solve_cover(search, holds, search.points, weights, math.inf)

    assert cover_by(least - 1) is None
    assert len(chosen := cover_by(least)) == least
    assert weights[~dense[chosen].any(axis=0)].sum() <= tolerated
    assert least / 3 < quick_bound(search_on(np.ones((n, 2)), 1, tolerated), holds) <= least + 1e-9
