"""Squares that stand for every station inside them, and a quadtree search over the plane."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from bsdlib.checks import Floats, Ints
from bsdlib.network import Network

QUARTERS = np.array([(-1.0, -1.0), (-1.0, 1.0), (1.0, -1.0), (1.0, 1.0)])
MAX_DEPTH = 45
MAX_TERMS = 1_000_000  # (square, sensor) pairs that are split at one level

# (square, sensor, distance) for pairs within range -> terms that never grow with distance
Terms = Callable[[Ints, Ints, Floats], Floats]


class Peak(NamedTuple):
    ceiling: float  # no point of the plane has a larger sum
    points: Floats  # the points that were tried
    heights: Floats  # and their sums


def enclosing_square(xy: Floats) -> tuple[Floats, float]:
    """Centre and half the side. A station outside can move in and be nearer to every sensor."""
    return (xy.min(axis=0) + xy.max(axis=0)) / 2, float(np.ptp(xy, axis=0).max() / 2)


def to_square(offsets: Floats, half: float) -> Floats:
    """The distance to a square from points at these offsets from its centre."""
    outside = np.maximum(np.abs(offsets) - half, 0)
    return np.sqrt(np.einsum("ij,ij->i", outside, outside))


def peak(net: Network, terms: Terms, tolerance: float) -> Peak:
    """Bound the largest sum of `terms` over the sensors in range of any one point.

    The sum at each sensor's distance to a square bounds the whole square. Squares are split
    while they could beat the best centre by more than `tolerance`.
    """
    origin, half = enclosing_square(net.xy)
    centres, offsets = origin[None], net.xy - origin
    square, sensor = np.zeros(len(net), dtype=np.intp), np.arange(len(net))
    points, heights, best, ceiling = [], [], 0.0, 0.0

    def sums(distance: Floats) -> Floats:
        near = distance <= net.radio.reach
        found = terms(square[near], sensor[near], distance[near])
        return np.bincount(square[near], found, len(centres))

    for depth in range(MAX_DEPTH + 1):
        distance = to_square(offsets, half)
        upper = sums(distance)
        points.append(centres)
        heights.append(sums(to_square(offsets, 0)))
        best = max(best, heights[-1].max())
        near = distance <= net.radio.reach
        order = np.argsort(-upper, kind="stable")
        affordable = np.bincount(square[near], minlength=len(upper))[order].cumsum() <= MAX_TERMS
        split = (upper > best * (1 + tolerance)) & (depth < MAX_DEPTH)
        split[order[~affordable]] = False
        ceiling = max(ceiling, upper[~split].max(initial=0))
        if not split.any():
            break
        kept, half = near & split[square], half / 2
        square = (4 * (split.cumsum() - 1)[square[kept]] + np.arange(4)[:, None]).ravel()
        sensor = np.tile(sensor[kept], 4)
        offsets = (offsets[kept] - half * QUARTERS[:, None]).reshape(-1, 2)
        centres = (centres[split, None] + half * QUARTERS).reshape(-1, 2)
    return Peak(ceiling, np.concatenate(points), np.concatenate(heights))
