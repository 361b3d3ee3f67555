"""Each tuned part of the exact search against a plain twin."""

import math
import tracemalloc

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
from bsdlib.solvers.pcentre.core import Covering, as_points, as_xy
from bsdlib.solvers.pcentre.cover_program import _Program, solve_cover
from bsdlib.solvers.pcentre.kernels import recentre, separated
from bsdlib.solvers.pcentre.objective import Sensors
from bsdlib.solvers.pcentre.plane import PlaneSearch
from bsdlib.solvers.pcentre.prices import priced_out
from bsdlib.solvers.pcentre.set_cover import swap_search
from bsdlib.solvers.pcentre.sites import undominated
from bsdlib.support.budget import Budget


def search_on(xy, k=1, tolerated=0):
    sensors = Sensors(as_points(xy), None, Network(xy))
    return PlaneSearch(sensors, k, tolerated, np.random.default_rng(0), Budget())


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


@pytest.mark.parametrize("seed", range(3))
def test_among_unequal_discs_no_circle_is_dominated_and_none_is_missing(seed):
    rng = np.random.default_rng(seed)
    xy, radii = rng.uniform(0, 100, (150, 2)), rng.uniform(3, 25, 150)
    xy = xy[xy[:, 0].argsort()]
    holds = maximal_circles(search_on(xy), as_points(xy), radii)[1].toarray()
    lacks = 1 - holds
    assert np.array_equal(holds @ lacks.T == 0, np.eye(len(holds)))
    anywhere = cdist(rng.uniform(0, 100, (3000, 2)), xy) <= radii
    assert (anywhere @ lacks.T).min(axis=1).max() == 0


def test_a_large_core_among_few_sites_is_branched_on_without_listing_its_pairs():
    # Each sensor hears five sites of ten, so the LP needs two stations and a cover needs six.
    hears = np.random.default_rng(0).permuted(np.tile([0.0, 1.0], (4000, 5)), axis=1)
    covering = Covering(np.arange(10), csr_array(hears.T), np.ones(4000, int), 0, np.arange(0))
    tracemalloc.start()
    found = solve_cover(search_on(np.ones((1, 2)), 3), covering, math.inf)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert found is None
    assert peak < 20e6  # The pairs alone would take 200 MB.


def random_covering(seed, components, tolerated, redundancy):
    """A set-cover problem, and the size of its least cover according to SciPy."""
    rng = np.random.default_rng(seed)
    diagonals = np.eye(30, 24, dtype=bool) | np.eye(30, 24, -6, dtype=bool)
    blocks = [(rng.random((30, 24)) < 0.12) | diagonals for _ in range(components)]
    dense = block_diag([*blocks, [[1]]]).toarray().astype(float)
    m, n = dense.shape
    demands = np.append(rng.integers(1, redundancy + 1, n - 1), 1)
    covered = LinearConstraint(np.hstack([dense.T, np.diag(demands)]), lb=demands)
    few_lost = LinearConstraint(np.append(np.zeros(m), np.ones(n)), ub=tolerated)
    cost = np.append(np.ones(m), np.zeros(n))
    least = round(milp(cost, integrality=1, bounds=(0, 1), constraints=[covered, few_lost]).fun)
    return Covering(np.arange(m), csr_array(dense), demands, tolerated, np.arange(0)), least


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("redundancy", [1, 2])
@pytest.mark.parametrize(("components", "tolerated"), [(1, 0), (3, 0), (1, 4)])
def test_the_ways_to_a_cover_agree_with_scipy(seed, components, tolerated, redundancy):
    covering, least = random_covering(seed, components, tolerated, redundancy)
    enough, too_few, half = (search_on(np.ones((1, 2)), k) for k in (least, least - 1, least // 2))
    assert solve_cover(too_few, covering, math.inf) is None
    assert swap_search(too_few, covering, 1e5) is None
    for chosen in solve_cover(enough, covering, math.inf), swap_search(enough, covering, 1e8):
        assert len(set(chosen)) == least
        assert (covering.holds[chosen].sum(axis=0) < covering.demands).sum() <= tolerated
    assert priced_out(half, covering)
    assert not priced_out(enough, covering)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(("tolerated", "redundancy"), [(0, 1), (4, 1), (4, 2)])
def test_the_programs_bound_holds_for_any_prices(seed, tolerated, redundancy):
    (_, holds, demands, _, _), least = random_covering(seed, 1, tolerated, redundancy)
    program = _Program(search_on(np.ones((1, 2))), holds, demands, tolerated, math.inf)
    best = program.relax(100).prices
    noise = np.random.default_rng(seed).normal(0, 0.2, len(best))
    assert program.bound(best)[0] > least / 2
    assert all(
        program.bound(prices)[0] <= least + 1e-9 for prices in (best, 3 * best, best + noise)
    )


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("redundancy", [1, 2])
def test_a_site_is_dropped_only_if_r_kept_sites_each_hold_all_that_it_holds(seed, redundancy):
    dense = np.random.default_rng(seed).random((40, 6)) < 0.4
    starts, members = np.append(0, dense.sum(axis=1).cumsum()), dense.nonzero()[1].copy()
    stand_ins = undominated(search_on(np.ones((1, 2))), starts, members, redundancy)
    kept = np.flatnonzero(stand_ins == np.arange(40))
    for site in np.flatnonzero(dense.any(axis=1)):
        dominators = [j for j in kept if j != site and (dense[j] >= dense[site]).all()]
        if site in kept:
            assert sum(dense[j].sum() > dense[site].sum() for j in dominators) < redundancy
        else:
            assert len(dominators) >= redundancy and stand_ins[site] in dominators


def test_a_columns_surcharge_is_what_taking_it_adds_to_the_bound():
    # Four sensors have a circle each, and two may die. The deaths forgo the prices 1 and 0.75.
    holds, demands = csr_array(np.eye(4)), np.ones(4, dtype=int)
    program = _Program(search_on(np.ones((1, 2))), holds, demands, 2, math.inf)
    bound, surcharges = program.bound(np.array([1, 0.75, 0.5, 0.25, 0]))
    assert bound == 0.75
    assert surcharges.tolist() == [0, 0.25, 0.5, 0.75, -0.25, 0, 0.25, 0.5]
