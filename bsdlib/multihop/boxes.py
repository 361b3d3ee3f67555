"""Squares that stand for every station inside them, and a quadtree search over the plane."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from bsdlib.checks import Floats, Ints
from bsdlib.network import Network

QUARTERS = np.array([(-1.0, -1.0), (-1.0, 1.0), (1.0, -1.0), (1.0, 1.0)])
MAX_DEPTH = 45

# (place, sensor, distance) for pairs within range -> terms >= 0, whose sum for a place never
# grows as a sensor moves away
Terms = Callable[[Ints, Ints, Floats], Floats]


class Peak(NamedTuple):
    ceiling: float  # no k stations have a larger sum between them
    points: Floats  # the points that were tried
    heights: Floats  # and their sums


def enclosing_square(xy: Floats) -> tuple[Floats, float]:
    """Centre and half the side. A station outside can move in and be nearer to every sensor."""
    return (xy.min(axis=0) + xy.max(axis=0)) / 2, float(np.ptp(xy, axis=0).max() / 2)


def to_square(offsets: Floats, half: float) -> Floats:
    """The distance to a square from points at these offsets from its centre."""
    outside = np.maximum(np.abs(offsets) - half, 0)
    return np.sqrt(np.einsum("ij,ij->i", outside, outside))


def in_range(net: Network, points: Floats) -> tuple[Ints, Ints, Floats]:
    """(point, sensor, distance) for every pair within range."""
    tree = KDTree(points)
    pairs = tree.sparse_distance_matrix(KDTree(net.xy), net.radio.reach, output_type="ndarray")
    return pairs["i"], pairs["j"], pairs["v"]


def peak_on_sites(net: Network, k: int, terms: Terms, sites: Floats) -> Peak:
    """The k largest sums of `terms` over the sensors in range of a site."""
    site, sensor, distance = in_range(net, sites)
    heights = np.bincount(site, terms(site, sensor, distance), len(sites)).astype(float)
    return Peak(float(np.sort(heights)[-k:].sum()), sites, heights)


def peak(net: Network, k: int, terms: Terms, tolerance: float, most: int) -> Peak:
    """k times a bound on the sum of `terms` over the sensors in range of any one point.

    The sum at each sensor's distance to a square bounds the whole square. Squares that could
    beat the best centre by more than `tolerance` are split, up to `most` terms at each level.
    """
    origin, half = enclosing_square(net.xy)
    centres, offsets = origin[None], net.xy - origin
    square, sensor = np.zeros(len(net), dtype=np.intp), np.arange(len(net))
    points, heights, best, ceiling = [], [], 0.0, 0.0

    def sums(half: float) -> tuple[Floats, Ints]:
        """The sum for each square of this size, and the pairs that add to it."""
        distance = to_square(offsets, half)
        near = np.flatnonzero(distance <= net.radio.reach)
        found = terms(square[near], sensor[near], distance[near])
        return np.bincount(square[near], found, len(centres)).astype(float), near[found > 0]

    for depth in range(MAX_DEPTH + 1):
        upper, kept = sums(half)
        points.append(centres)
        heights.append(sums(0)[0])
        best = max(best, heights[-1].max())
        split = (upper > best * (1 + tolerance)) & (depth < MAX_DEPTH)
        order = np.argsort(-upper, kind="stable")
        split[order] &= np.bincount(square[kept], minlength=len(upper))[order].cumsum() <= most
        ceiling = max(ceiling, upper[~split].max(initial=0))
        kept = kept[(split & (upper > ceiling))[square[kept]]]
        if not len(kept):
            break
        parents, parent = np.unique(square[kept], return_inverse=True)
        half /= 2
        square, sensor = (4 * parent + np.arange(4)[:, None]).ravel(), np.tile(sensor[kept], 4)
        offsets = (offsets[kept] - half * QUARTERS[:, None]).reshape(-1, 2)
        centres = (centres[parents, None] + half * QUARTERS).reshape(-1, 2)
    return Peak(k * float(ceiling), np.concatenate(points), np.concatenate(heights))
