import numpy as np
import pytest
from hypothesis import given, settings
from oracles import brute_radius, layouts, moved, seeds
from scipy.spatial.distance import cdist

from bsdlib.geometry import enclosing_circle, first_distinct, nearest, on_boundary


@settings(max_examples=200)
@given(layouts(most=12), seeds)
def test_circle_matches_brute_force_near_the_origin_and_in_utm(xy, seed):
    for points in (xy, moved(xy, seed)):
        centre, radius = enclosing_circle(points)
        assert radius == pytest.approx(brute_radius(xy), abs=1e-7)
        assert np.linalg.norm(points - centre, axis=1).max() <= radius + 1e-8


@given(seeds)
def test_a_large_circle_is_that_of_its_boundary_points(seed):
    xy = np.random.default_rng(seed).normal(size=(3000, 2))
    circle = enclosing_circle(xy)
    assert np.linalg.norm(xy - circle.centre, axis=1).max() <= circle.radius + 1e-12
    assert circle.radius == pytest.approx(brute_radius(xy[on_boundary(xy, circle)]))


def test_many_cocircular_and_sorted_collinear_points():
    angles = np.linspace(0, 2 * np.pi, 20_000)
    ring = moved(70 * np.column_stack([np.cos(angles), np.sin(angles)]), 0)
    assert enclosing_circle(ring).radius == pytest.approx(70, abs=1e-7)
    assert enclosing_circle(np.arange(20_001)[:, None] * (3, 4)).radius == pytest.approx(50_000)


@pytest.mark.parametrize("n", [20, 5000])
def test_nearest_agrees_with_the_full_table(n):
    xy, stations = np.split(np.random.default_rng(n).random((n + 5, 2)), [n])
    distance, index = nearest(xy, stations)
    assert distance == pytest.approx(cdist(xy, stations).min(axis=1))
    assert (index == cdist(xy, stations).argmin(axis=1)).all()


def test_first_distinct_looks_past_repeats():
    xy = np.array([[1.0, 1]] * 50 + [[0, 0], [1, 1], [2, 0]])
    assert first_distinct(xy, 2).tolist() == [[1, 1], [0, 0]]
    assert len(first_distinct(xy, 9)) == 3
