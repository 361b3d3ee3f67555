"""Plane geometry: nearest stations, minimal enclosing circles and spanning trees."""

import math
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import Delaunay, KDTree, QhullError

from bsdlib.support.checks import Floats, Ints, positions

LARGEST_TABLE = 10_000  # distances; up to here, a table of them all is quicker than a tree
REMOTE_POINTS = 5  # so many points, the farthest from the mean, are enclosed first
RELATIVE_SLACK = 1e-13  # a point this little outside a circle is on it, but for rounding
NEARLY_ZERO = 1e-300  # SciPy takes an edge of length zero for no edge at all.


class Circle(NamedTuple):
    centre: Floats
    radius: float


def as_complex(xy: Floats) -> NDArray[np.complex128]:
    """Each (x, y) as x + iy, so that `abs` is a distance and `np.unique` finds equal points."""
    return xy @ np.array([1, 1j])


def distances(xy: Floats, to: Floats) -> Floats:
    """The distance from each row of `xy` to one point, or to the matching row of `to`."""
    return np.hypot(*(xy - to).T)


def nearest(xy: Floats, stations: Floats) -> tuple[Floats, Ints]:
    """For each row of `xy`, the distance to the nearest station and that station's index."""
    if len(xy) * len(stations) > LARGEST_TABLE:
        return KDTree(stations).query(xy)
    table = np.abs(as_complex(xy)[:, None] - as_complex(stations))
    closest = table.argmin(axis=1)
    return table[np.arange(len(xy)), closest], closest


def first_distinct(xy: Floats, count: int) -> Floats:
    """The first `count` different rows of `xy`, or all of them if there are fewer."""
    looked = count
    while True:
        _, first = np.unique(as_complex(xy[:looked]), return_index=True)
        first.sort()
        if len(first) >= count or looked >= len(xy):
            return xy[first[:count]]
        looked *= 4  # the first few rows are nearly always enough, so don't sort them all


def padded(stations: Floats, k: int) -> Floats:
    """Exactly k stations: those that are not needed stand on the same spots as the others."""
    return np.resize(stations, (k, 2))


def enclosing_circle(points: ArrayLike) -> Circle:
    """The minimal enclosing circle (MEC) of `points`, in expected linear time.

    The paper cites Megiddo's method. The randomised incremental method finds the same circle.
    """
    xy = positions("points", points)
    # Working relative to one of the points keeps the digits that UTM coordinates would lose.
    z = as_complex(xy - xy[0])
    slack = RELATIVE_SLACK * np.abs(z).max()
    # Clarkson's sampling leaves the bulk of the work to NumPy: solve for sqrt(N) random points,
    # then add those left outside. Each pass adds a point that the final circle rests on. Any few
    # points may go first without harm to the expected time, so the likeliest ones do.
    order = _shuffled(len(z))
    from_mean = np.abs(z - z.mean())
    count = min(len(z), REMOTE_POINTS)
    remote = np.argpartition(-from_mean, count - 1)[:count]
    chosen = np.zeros(len(z), dtype=bool)
    chosen[order[: math.isqrt(len(z))]] = True
    while True:
        drawn = order[chosen[order]]
        sample = z[remote].tolist() + z[drawn].tolist()
        centre, radius = _incremental(sample, slack)
        spread = np.abs(z - centre)
        outside = (spread > radius + slack) & ~chosen
        if not outside.any():
            return Circle(xy[0] + (centre.real, centre.imag), float(spread.max()))
        chosen |= outside


def on_boundary(xy: Floats, circle: Circle) -> Ints:
    """The indices of the rows of `xy` that lie on `circle`, to rounding error."""
    last_digit = np.spacing(np.abs(circle.centre).max())  # it counts, far from the origin
    slack = 1e-9 * circle.radius + 4 * last_digit
    return np.flatnonzero(distances(xy, circle.centre) >= circle.radius - slack)


@lru_cache(maxsize=128)
def _shuffled(n: int) -> Ints:
    """One fixed random order of n things, so that the same points give the same circle."""
    return np.random.default_rng(n).permutation(n)


def _incremental(points: list[complex], slack: float) -> tuple[complex, float]:
    """Welzl's method, unrolled: a point outside the circle so far lies on the next circle."""
    centre, radius = points[0], 0.0
    for i, a in enumerate(points):
        if abs(a - centre) > radius + slack:
            centre, radius = a, 0.0
            for j, b in enumerate(points[:i]):
                if abs(b - centre) > radius + slack:
                    centre, radius = (a + b) / 2, abs(a - b) / 2
                    for c in points[:j]:
                        if abs(c - centre) > radius + slack:
                            centre = _circumcentre(a, b, c)
                            radius = max(abs(a - centre), abs(b - centre), abs(c - centre))
    return centre, radius


def _circumcentre(a: complex, b: complex, c: complex) -> complex:
    """The centre of the circle through three points; on a line, the middle of the outer two."""
    u, v = b - a, c - a
    cross = (u.conjugate() * v).imag
    if cross == 0:
        pairs = [(a, b), (a, c), (b, c)]
        p, q = max(pairs, key=lambda pair: abs(pair[0] - pair[1]))
        return (p + q) / 2
    numerator = abs(u) ** 2 * v - abs(v) ** 2 * u
    return a + numerator / (2j * cross)


def longest_needed_link(xy: Floats, stations: Floats | None = None) -> float:
    """The longest edge in metres of a minimum spanning tree, in which the stations are one node."""
    spots = np.unique(as_complex(xy))
    xy = np.column_stack([spots.real, spots.imag])
    n = len(xy)
    first, second = _candidate_edges(xy - xy[0])
    lengths = distances(xy[first], xy[second])
    if stations is not None:
        to_station = KDTree(stations).query(xy)[0]
        first = np.append(first, range(n))
        second = np.append(second, np.full(n, n))
        lengths = np.append(lengths, to_station.clip(NEARLY_ZERO))
    ends = first.astype(np.int32), second.astype(np.int32)  # SciPy before 1.17.1 takes no other
    graph = coo_array((lengths, ends), shape=(n + 1, n + 1))
    return float(minimum_spanning_tree(graph).max())


def _candidate_edges(xy: Floats) -> tuple[Ints, Ints]:
    """The two ends of each of Delaunay's edges, which include a minimum spanning tree."""
    n = len(xy)
    longer_axis = np.ptp(xy, axis=0).argmax()
    order = np.argsort(xy[:, longer_axis])
    groups = [np.column_stack([order[:-1], order[1:]])]  # enough where all lie on a line
    with suppress(QhullError):
        mesh = Delaunay(xy)
        for side in ([0, 1], [1, 2], [2, 0]):
            groups.append(mesh.simplices[:, side])
        groups.append(mesh.coplanar[:, [0, 2]])  # points too near another to be triangulated
    edges = np.sort(np.vstack(groups))
    edges = edges[edges[:, 1] < n]  # Qhull may add a point of its own
    each_once = np.unique(edges @ (n, 1))
    return np.divmod(each_once, n)
