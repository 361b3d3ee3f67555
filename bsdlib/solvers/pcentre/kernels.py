"""Compiled geometry for the exact search. A position is a complex number, x + iy."""

import math

import numpy as np
from numpy.typing import NDArray

from bsdlib.solvers.compiled import kernel
from bsdlib.support.checks import Floats, Ints

Points = NDArray[np.complex128]
Mask = NDArray[np.bool_]

HAIR = 1e-13  # Rounding alone may add this share to a squared length.
NOBODY = -1  # It ends a linked list, or marks an empty place in a table of indices.
BLOCK = 512  # So many points fit in the processor's fastest cache.
COLUMN_HASH = 73856093  # Two large odd numbers scatter a grid's cells over a hash table.
ROW_HASH = 19349663


@kernel
def square(z: complex) -> float:
    return z.real * z.real + z.imag * z.imag


@kernel
def cross(u: complex, v: complex) -> float:
    """Twice the signed area of the triangle 0, u, v."""
    return u.real * v.imag - u.imag * v.real


@kernel
def scan(points: Points, stations: Points, lengths: Floats, clusters: Ints) -> None:
    """Fill in each point's nearest station and the distance to it, as `geometry.nearest` does."""
    for first in range(0, len(points), BLOCK):
        block = points[first : first + BLOCK]
        least, closest = lengths[first : first + BLOCK], clusters[first : first + BLOCK]
        least.fill(math.inf)
        closest.fill(0)
        for j in range(len(stations)):
            station = stations[j]
            for i in range(len(block)):  # With no branch, the processor takes several at once.
                length = square(block[i] - station)
                closest[i] = j if length < least[i] else closest[i]
                least[i] = min(length, least[i])
        for i in range(len(block)):
            least[i] = math.sqrt(least[i])


@kernel
def power(station: complex, point: complex, limit: float) -> float:
    """A station's power in the disc of squared radius `limit` about `point`: negative inside it."""
    return square(point - station) - limit


@kernel
def exceeds(station: complex, point: complex, limit: float, level: float) -> bool:
    """Whether a station's power in a disc is above `level`, by more than rounding."""
    length = square(point - station)
    return length - limit > level + HAIR * length


@kernel
def centre_with(a: complex, own: float, others: Points, limits: Floats) -> tuple[complex, float]:
    """The station whose greatest power in some discs is least, and that power (Welzl's method).

    The disc about `a`, of squared radius `own`, must be one that holds the station back. If the
    discs share a point, the station is in them all. If they are equal, it is the MEC's centre.
    """
    centre, level = a, -own
    for i in range(len(others)):
        b = others[i]
        u = b - a
        if not exceeds(centre, b, limits[i], level) or not square(u):
            continue
        # The powers in a and b are equal where 2 u . (centre - a) is this.
        along_u = square(u) + (own - limits[i])
        centre = a + 0.5 * (along_u / square(u)) * u
        level = max(power(centre, a, own), power(centre, b, limits[i]))
        for j in range(i):
            c = others[j]
            v = c - a
            if exceeds(centre, c, limits[j], level) and cross(u, v):
                along_v = square(v) + (own - limits[j])
                normal = along_u * v - along_v * u
                centre = a + normal * (-0.5j * (1 / cross(u, v)))
                level = max(power(centre, a, own), power(centre, b, limits[i]))
                level = max(level, power(centre, c, limits[j]))
    return centre, level


@kernel
def recentre(points: Points, radii: Floats, clusters: Ints, stations: Points) -> None:
    """Move each station to the point that lies deepest in its cluster's discs, by power.

    A disc of infinite radius, of either sign, is left out. The points must be in random order.
    """
    ends = np.zeros(len(stations), np.intp)  # This is a counting sort by cluster.
    for i in range(len(points)):
        ends[clusters[i]] += abs(radii[i]) < math.inf
    for j in range(1, len(stations)):
        ends[j] += ends[j - 1]
    starts = ends.copy()
    members = np.empty_like(points)
    limits = np.empty(len(points))
    for i in range(len(points)):
        if abs(radii[i]) < math.inf:
            starts[clusters[i]] -= 1
            members[starts[clusters[i]]] = points[i]
            limits[starts[clusters[i]]] = radii[i] * radii[i]
    for j in range(len(stations)):
        cluster = slice(starts[j], ends[j])
        stations[j] = _deepest(members[cluster], limits[cluster], stations[j])


@kernel
def _deepest(points: Points, limits: Floats, station: complex) -> complex:
    """The station whose greatest power in the discs is least; `station` if there are none."""
    level = -math.inf
    for i in range(len(points)):
        if exceeds(station, points[i], limits[i], level):
            station, level = centre_with(points[i], limits[i], points[:i], limits[:i])
    return station


@kernel
def farthest(lengths: Floats, clusters: Ints, skip: Mask, k: int) -> Ints:
    """The farthest point of each of k clusters, leaving out `skip`; NOBODY where there is none."""
    found = np.full(k, NOBODY)
    for i in range(len(lengths)):
        rival = found[clusters[i]]
        if not skip[i] and (rival == NOBODY or lengths[i] > lengths[rival]):
            found[clusters[i]] = i
    return found


@kernel
def separated(points: Points, gap: float, most: int) -> Ints:
    """Take each point that is more than `gap` from all those taken before, up to `most` of them.

    The points taken are filed in a hashed grid of side 2 gap, as a linked list for each cell.
    """
    mask = (1 << int(math.log2(most) + 3)) - 1  # Each point has four to eight buckets.
    head = np.full(mask + 1, NOBODY)
    chain = np.full(most, NOBODY)
    taken = np.full(most, NOBODY)
    count = 0
    for i in range(len(points)):
        columns = _two_nearest_cells(points[i].real / (2 * gap))
        rows = _two_nearest_cells(points[i].imag / (2 * gap))
        clear = True
        for column in columns:
            for row in rows:
                j = head[_hashed(column, row) & mask]
                while clear and j != NOBODY:
                    clear = square(points[i] - points[taken[j]]) > gap * gap
                    j = chain[j]
        if clear:
            bucket = _hashed(columns[0], rows[0]) & mask
            taken[count] = i
            chain[count] = head[bucket]
            head[bucket] = count
            count += 1
            if count == most:
                break
    return taken[:count]


@kernel
def _two_nearest_cells(x: float) -> tuple[int, int]:
    """The unit cell that holds x, and its nearer neighbour."""
    cell = math.floor(x)
    return cell, cell + (1 if x - cell > 0.5 else -1)


@kernel
def _hashed(column: int, row: int) -> int:
    return column * COLUMN_HASH + row * ROW_HASH
