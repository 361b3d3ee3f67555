"""The stations that are worth considering at a trial, and the sensors that each would serve.

Such a station is called a circle, and is said to hold the sensors in whose discs it lies. If the
discs are equal, those are the sensors in a circle of the same radius about the station.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from bsdlib.solvers.compiled import kernel
from bsdlib.solvers.pcentre.core import CoreSearch, Stopped, steps_for
from bsdlib.solvers.pcentre.kernels import NOBODY, Points, square
from bsdlib.support.checks import Floats, Ints

STRIP = np.array([-1.01, 1.01])  # A circle looks only at the points within so many radii in x.

# A sensor or a circle costs so many steps for each neighbour, and so many besides.
STEPS_TO_SWEEP = 100, 1000
STEPS_TO_COUNT = 0.25, 50
STEPS_TO_SIFT = 1.5, 400
STEPS_A_RIVAL = 0.125  # Sifting a circle also costs this for each other circle at a sensor.

POINT, CIRCLE = range(2)  # An entry of the matrix names a point, and a circle that holds it.
FULL = -1


class CircleGrid(NamedTuple):
    """The circles kept so far, chained together by the cell in which their centres lie."""

    x: Floats  # These are the lines between the cells.
    y: Floats
    latest: Ints  # Each cell has its latest circle here.
    earlier: Ints  # Each circle has the one before it in its cell here.


def maximal_circles(search: CoreSearch, points: Points, radii: Floats) -> tuple[Points, csr_array]:
    """The centres whose sensors no other circle also holds, and a 0/1 matrix of who holds whom.

    `points` are sorted by x. For equal radii, the plain twin of this is `drezner.maximal_sets`.
    """
    if not len(points):
        return points, csr_array((0, 0))
    x = points.real.copy()
    reaches = search.reach(radii)
    limits = reaches * reaches
    reach = float(reaches.max())
    neighbours = float(np.mean(x.searchsorted(x + reach) - x.searchsorted(x - reach)))
    centres = _candidates(search, points, radii, reach, neighbours)
    spans = x.searchsorted(centres.real[:, None] + STRIP * reach)
    counts = np.zeros(len(centres), dtype=np.intp)
    for part in search.slices(len(centres), steps_for(STEPS_TO_COUNT, neighbours)):
        _count(points, centres[part], spans[part], limits, counts[part])

    # The fullest come first, so a circle need only be compared with those already kept.
    order = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)]
    room = min(counts.sum(), search.parameters.most_entries)
    entries = np.empty((2, room), dtype=np.intp)
    grid = _empty_grid(centres)
    rivals = counts.sum() / len(points)  # About so many circles hold each sensor.
    steps_each = steps_for(STEPS_TO_SIFT, neighbours) + STEPS_A_RIVAL * rivals
    used = 0
    for part in search.slices(len(order), steps_each):
        used = _sift(points, centres, spans, order[part], reaches, limits, grid, entries, used)
        if used == FULL:
            raise Stopped

    starts = np.flatnonzero(np.diff(entries[CIRCLE, :used], prepend=NOBODY))
    matrix = np.ones(used), entries[POINT, :used], np.append(starts, used)
    holds = csr_array(matrix, shape=(len(starts), len(points)))
    return centres[entries[CIRCLE, starts]], holds


def fullest_circles(holds: csr_array, clusters: Ints, k: int) -> Ints:
    """For each of k clusters, the circle that holds most of it."""
    return _match(holds.indptr.astype(np.intp), holds.indices.astype(np.intp), clusters, k)


def _empty_grid(centres: Points) -> CircleGrid:
    """A grid with about a cell for every 16 centres. Its lines crowd where the centres do."""
    every = 4 * math.isqrt(len(centres))
    x = np.sort(centres.real)[::every].copy()
    y = np.sort(centres.imag)[::every].copy()
    shape = len(x) + 1, len(y) + 1
    return CircleGrid(x, y, np.full(shape, NOBODY), np.full(len(centres), NOBODY))


def _candidates(
    search: CoreSearch, points: Points, radii: Floats, reach: float, neighbours: float
) -> Points:
    """Centres among which is one for every maximal set of sensors whose discs share a point."""
    x = points.real.copy()
    found = []
    for part in search.slices(len(points), steps_for(STEPS_TO_SWEEP, neighbours)):
        first = x.searchsorted(x[part][0] - 3 * reach)
        last = x.searchsorted(x[part][-1] + 3 * reach)
        near = slice(first, last)
        found.append(_sweep(points[near], radii[near], points[part], radii[part]))
        if sum(map(len, found)) > search.parameters.most_circles:
            raise Stopped
    return np.concatenate(found)


@kernel
def _sweep(points: Points, radii: Floats, pivots: Points, orbits: Floats) -> Points:
    """Walk round the rim of each pivot's disc; note where it gains a sensor, then loses one."""
    centres = []
    gains = np.empty(len(points))
    losses = np.empty(len(points))
    for p in range(len(pivots)):
        pivot, radius = pivots[p], orbits[p]
        count = _crossings(points, radii, pivot, radius, gains, losses)
        if not count:
            centres.append(pivot)
        j = 0
        for i in range(count):
            while j < count and losses[j] < gains[i]:
                j += 1
            loss = losses[j] if j < count else losses[0] + math.tau
            next_gain = gains[i + 1] if i + 1 < count else gains[0] + math.tau
            if loss <= next_gain:
                angle = (gains[i] + loss) / 2
                centres.append(pivot + radius * complex(math.cos(angle), math.sin(angle)))
    return np.array(centres)


@kernel
def _crossings(
    points: Points, radii: Floats, pivot: complex, radius: float, gains: Floats, losses: Floats
) -> int:
    """Fill in the sorted angles at which each neighbour is gained and lost. Returns how many."""
    count = 0
    for i in range(len(points)):
        offset, other = points[i] - pivot, radii[i]
        if (radius - other) ** 2 < square(offset) <= (radius + other) ** 2:  # The rims cross.
            towards = math.atan2(offset.imag, offset.real)
            half = _angle_opposite(other, radius, math.sqrt(square(offset)))
            gains[count] = _within_a_turn(towards - half)
            losses[count] = _within_a_turn(towards + half)
            count += 1
    gains[:count].sort()
    losses[:count].sort()
    return count


@kernel
def _angle_opposite(a: float, b: float, c: float) -> float:
    """A triangle's angle opposite side a. The law of cosines would lose a needle's to rounding."""
    narrow = (a - (b - c)) * (a + (b - c))
    wide = (b + c - a) * (b + c + a)
    narrow, wide = max(narrow, 0.0), max(wide, 0.0)
    return 2 * math.atan2(math.sqrt(narrow), math.sqrt(wide))


@kernel
def _within_a_turn(angle: float) -> float:
    return angle + math.tau if angle < 0 else angle


@kernel
def _count(points: Points, centres: Points, spans: Ints, limits: Floats, counts: Ints) -> None:
    """Fill in how many points each circle holds."""
    for c in range(len(centres)):
        first, last = spans[c, 0], spans[c, 1]
        near, near_limits = points[first:last], limits[first:last]
        count = 0
        for i in range(len(near)):
            count += square(near[i] - centres[c]) <= near_limits[i]
        counts[c] = count


@kernel
def _sift(
    points: Points,
    centres: Points,
    spans: Ints,
    order: Ints,
    reaches: Floats,
    limits: Floats,
    grid: CircleGrid,
    entries: Ints,
    used: int,
) -> int:
    """Enter each circle that no earlier one dominates. Returns the entries used, or FULL."""
    members = np.empty(len(points) + 1, dtype=np.intp)
    for c in order:
        count = 0
        for i in range(spans[c, 0], spans[c, 1]):
            members[count] = i
            count += square(points[i] - centres[c]) <= limits[i]
        if _dominated(points, centres, members[:count], reaches, limits, grid):
            continue
        if used + count > entries.shape[1]:
            return FULL
        for i in members[:count]:
            entries[POINT, used], entries[CIRCLE, used] = i, c
            used += 1
        column = np.searchsorted(grid.x, centres[c].real)
        row = np.searchsorted(grid.y, centres[c].imag)
        grid.earlier[c] = grid.latest[column, row]
        grid.latest[column, row] = c
    return used


@kernel
def _dominated(
    points: Points,
    centres: Points,
    members: Ints,
    reaches: Floats,
    limits: Floats,
    grid: CircleGrid,
) -> bool:
    """Whether a kept circle holds all the members. Its centre would lie in a small box."""
    west = south = -np.inf
    east = north = np.inf
    for i in members:
        x, y = points[i].real, points[i].imag
        west, east = max(west, x - reaches[i]), min(east, x + reaches[i])
        south, north = max(south, y - reaches[i]), min(north, y + reaches[i])
    columns = range(np.searchsorted(grid.x, west), np.searchsorted(grid.x, east) + 1)
    rows = range(np.searchsorted(grid.y, south), np.searchsorted(grid.y, north) + 1)

    hardest = members[0]  # The last rival missed this one, and the next probably will.
    for column in columns:
        for row in rows:
            rival = grid.latest[column, row]
            while rival != NOBODY:
                m = 0
                while square(points[hardest] - centres[rival]) <= limits[hardest]:
                    if m == len(members):
                        return True
                    hardest = members[m]
                    m += 1
                rival = grid.earlier[rival]
    return False


@kernel
def _match(starts: Ints, members: Ints, clusters: Ints, k: int) -> Ints:
    chosen = np.full(k, 0)
    shared = np.full(k, 0)
    most = np.full(k, 0)
    for circle in range(len(starts) - 1):
        own = members[starts[circle] : starts[circle + 1]]
        for i in own:
            j = clusters[i]
            shared[j] += 1
            if shared[j] > most[j]:
                most[j], chosen[j] = shared[j], circle
        for i in own:
            shared[clusters[i]] = 0
    return chosen
