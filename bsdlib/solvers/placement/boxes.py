"""The highest point of a landscape that is known only by bounds on squares."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from bsdlib.network import Network
from bsdlib.support.checks import Floats, Ints

QUARTERS = np.array([(-1.0, -1.0), (-1.0, 1.0), (1.0, -1.0), (1.0, 1.0)])
MAX_DEPTH = 32
TRIED = 300  # centres that are valued at each level
CONTENDING = 0.9  # of the best centre so far: a lower one is not valued closely


class Pairs(NamedTuple):
    """Sensors within range of places, sorted by place. A place is a point or a square."""

    places: int
    place: Ints
    sensor: Ints
    distance: Floats


# (pairs, floor) -> for each place, a value that no station in it exceeds, which need not be
# pressed below `floor`; and the pairs that can still matter in any part of the place
Worth = Callable[[Pairs, float], tuple[Floats, NDArray[np.bool_]]]


class Peak(NamedTuple):
    ceiling: float  # no k stations are worth more between them
    reached: float  # the same for the points tried, which a finer search would approach
    points: Floats  # the points that were tried
    heights: Floats  # and what they are worth


class Level(NamedTuple):
    """Squares of one size, and pairs of a square and a sensor that may matter to it."""

    centres: Floats
    half: float  # of a side
    square: Ints
    sensor: Ints
    offset: Floats  # from the square's centre to the sensor

    def split(self, kept: Ints) -> "Level":
        """The quarters of the squares in the `kept` pairs."""
        parents, parent = np.unique(self.square[kept], return_inverse=True)
        half = self.half / 2
        shifts = half * QUARTERS[:, None]
        return Level(
            centres=(self.centres[parents] + shifts).reshape(-1, 2),
            half=half,
            square=(parent + len(parents) * np.arange(4)[:, None]).ravel(),
            sensor=np.tile(self.sensor[kept], 4),
            offset=(self.offset[kept] - shifts).reshape(-1, 2),
        )


def enclosing_square(xy: Floats) -> tuple[Floats, float]:
    """Centre and half the side. A station outside can move in and be nearer to every sensor."""
    centre = (xy.min(axis=0) + xy.max(axis=0)) / 2
    return centre, float(np.abs(xy - centre).max())


def to_square(offsets: Floats, half: float) -> Floats:
    """The distance to a square from points at these offsets from its centre."""
    outside = np.maximum(np.abs(offsets) - half, 0)
    return np.sqrt(np.einsum("ij,ij->i", outside, outside))


def in_range(net: Network, points: Floats) -> Pairs:
    tree = KDTree(points)
    pairs = tree.sparse_distance_matrix(KDTree(net.xy), net.radio.reach, output_type="ndarray")
    pairs = pairs[np.lexsort((pairs["j"], pairs["i"]))]
    return Pairs(len(points), pairs["i"].copy(), pairs["j"].copy(), pairs["v"].copy())


def peak_on_sites(net: Network, k: int, worth: Worth, sites: Floats) -> Peak:
    """What the k best sites are worth."""
    heights, _ = worth(in_range(net, sites), 0.0)
    total = float(np.sort(heights)[-k:].sum())
    return Peak(total, total, sites, heights)


def peak(net: Network, k: int, worth: Worth, tolerance: float, most: int) -> Peak:
    """k times a bound on what any one point of the plane is worth.

    Squares that could beat the best centre by more than `tolerance` are split, the highest
    first, up to `most` pairs at each level.
    """
    origin, half = enclosing_square(net.xy)
    sensors = np.arange(len(net))
    level = Level(origin[None], half, np.zeros_like(sensors), sensors, net.xy - origin)
    points, heights = [], []
    best = ceiling = 0.0

    def assess(among: Ints, half: float, floor: float) -> tuple[Floats, Ints]:
        """Each square's worth from these pairs, and the pairs that still matter."""
        distance = to_square(level.offset[among], half)
        reached = distance <= net.radio.reach
        near = among[reached]
        pairs = Pairs(len(level.centres), level.square[near], level.sensor[near], distance[reached])
        values, live = worth(pairs, floor)
        return values, near[live]

    for depth in range(MAX_DEPTH + 1):
        floor = max(best * (1 + tolerance), ceiling)
        upper, kept = assess(np.arange(len(level.square)), level.half, floor)
        order = np.argsort(-upper, kind="stable")
        tried = order[:TRIED]
        at_centres, _ = assess(kept[np.isin(level.square[kept], tried)], 0.0, CONTENDING * best)
        points.append(level.centres[tried])
        heights.append(at_centres[tried])
        best = max(best, heights[-1].max())

        split = (upper > best * (1 + tolerance)) & (depth < MAX_DEPTH)
        pairs_each = np.bincount(level.square[kept], minlength=len(upper))
        split[order] &= pairs_each[order].cumsum() <= most
        ceiling = max(ceiling, upper[~split].max(initial=0))
        split &= upper > ceiling
        kept = kept[split[level.square[kept]]]
        if not len(kept):
            break
        level = level.split(kept)
    return Peak(k * ceiling, k * min(best, ceiling), np.vstack(points), np.hstack(heights))
