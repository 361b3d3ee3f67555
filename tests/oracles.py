"""Slow, plain answers that share no code with the library, and awkward inputs to try them on."""

import math
from functools import cache
from itertools import combinations

import numpy as np
from hypothesis import strategies as st

seeds = st.integers(0, 2**32 - 1)


def brute_radius(xy):
    """The smallest enclosing radius, by trying the centre of every pair and triple."""
    xy = np.asarray(xy, dtype=float) - xy[0]
    centres = [xy[0], *((a + b) / 2 for a, b in combinations(xy, 2))]
    for a, b, c in combinations(xy, 3):
        matrix = 2 * np.array([b - a, c - a])
        if abs(np.linalg.det(matrix)) > 1e-9:
            centres.append(np.linalg.solve(matrix, [b @ b - a @ a, c @ c - a @ a]))
    return np.linalg.norm(np.array(centres)[:, None] - xy, axis=2).max(axis=1).min()


def brute_optimum(xy, k, tolerated=0):
    """The optimal one-hop radius, over every partition of every choice of survivors."""

    @cache
    def radius(group):
        if len(group) > 3:  # Helly: a set's circle is the largest circle of three of its points
            return max(radius(triple) for triple in combinations(group, 3))
        return brute_radius(xy[list(group)])

    @cache
    def best(sensors, circles):
        if not sensors:
            return 0.0
        if not circles:
            return math.inf
        first, *rest = sensors
        return min(
            max(radius((first, *mates)), best(tuple(sorted({*rest} - {*mates})), circles - 1))
            for size in range(len(sensors))
            for mates in combinations(rest, size)
        )

    return min(best(kept, k) for kept in combinations(range(len(xy)), len(xy) - tolerated))


@st.composite
def layouts(draw, least=1, most=8):
    """Positions within about 100 m: scattered, on a grid, a line or a ring, or repeated."""
    n, rng = draw(st.integers(least, most)), np.random.default_rng(draw(seeds))
    angles = 2 * np.pi * rng.integers(13, size=n) / 12
    return {
        "scatter": rng.uniform(0, 100, (n, 2)),
        "grid": 25.0 * rng.integers(4, size=(n, 2)),
        "line": rng.uniform(0, 100, (n, 1)) * (0.6, 0.8),
        "ring": 50 * np.column_stack([np.cos(angles), np.sin(angles)]),
        "repeats": rng.uniform(0, 100, (4, 2))[rng.integers(4, size=n)],
    }[draw(st.sampled_from(["scatter", "grid", "line", "ring", "repeats"]))]


def moved(xy, seed):
    """The same points, turned and carried to UTM-sized coordinates."""
    angle = np.random.default_rng(seed).uniform(0, 2 * np.pi)
    turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    return xy @ turn + (500_000, 5_400_000)
