"""A quadtree over the places where a station may stand. It grows where the search needs it."""

import numpy as np
from numpy.typing import NDArray

from bsdlib.geometry import distances, enclosing_circle
from bsdlib.solvers.placement.boxes import enclosing_square
from bsdlib.solvers.placement.kernels import Squares
from bsdlib.solvers.placement.problem import Problem
from bsdlib.support.checks import Floats, Ints

MOST_SQUARES = 250_000
MOST_PAIRS = 12_000_000  # of a square and a sensor in range of it
DEEPEST = 30  # halvings; the ranks of the squares then just fit in 64 bits
UPPER_HALF = np.array([(False, False), (False, True), (True, False), (True, True)])
STEPS_INWARD = np.geomspace(1e-9, 1, 100)[:, None]  # shares of the way to a circle's centre


class Quadtree:
    """Squares, numbered from the root at 0. A square's children are numbered consecutively.

    On sites, a square shrinks to the box around its sites, and so ends as a single point.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.size = 0
        self.low = np.zeros((MOST_SQUARES, 2))  # the corners
        self.high = np.zeros((MOST_SQUARES, 2))
        self.squares = Squares(
            parent=np.zeros(MOST_SQUARES, np.int64),
            children=np.zeros((MOST_SQUARES, 2), np.int64),
            level=np.zeros(MOST_SQUARES, np.int64),
            divisible=np.zeros(MOST_SQUARES, np.bool_),
            ranks=np.zeros((MOST_SQUARES, 2), np.int64),
            first=np.zeros(MOST_SQUARES + 1, np.int64),
            sensor=np.zeros(MOST_PAIRS, np.int32),
            throughput=np.zeros(MOST_PAIRS),
        )
        xy = problem.net.xy
        if problem.sites is None:
            centre, half = enclosing_square(xy)
            self.low[0] = np.minimum(centre - half, xy.min(axis=0))
            self.high[0] = np.maximum(centre + half, xy.max(axis=0))
            self.squares.ranks[0] = 0, 4**DEEPEST
        else:
            self._sites = problem.sites.copy()  # kept in the order of their ranks
            self.low[0] = self._sites.min(axis=0)
            self.high[0] = self._sites.max(axis=0)
            self.squares.ranks[0] = 0, len(self._sites)
        self._finish(1, np.zeros(len(xy), np.int64), np.arange(len(xy)))

    @property
    def pairs(self) -> int:
        return int(self.squares.first[self.size])

    def grow(self, leaves: int, pairs: int) -> None:
        """Split level by level, until there would be more `leaves` or more `pairs` than this."""
        level = np.flatnonzero(self.squares.divisible[:1])
        while len(level) and 4 * len(level) <= leaves and 3 * self.pairs <= pairs:
            before = self.size
            self.split(level)
            level = before + np.flatnonzero(self.squares.divisible[before : self.size])

    def has_room(self, leaves: Ints) -> bool:
        """Whether these leaves can be split without overflowing the arrays."""
        squares = self.size + 4 * len(leaves)
        pairs = self.pairs + 4 * self._counts(leaves).sum()
        return squares <= MOST_SQUARES and pairs <= MOST_PAIRS

    def split(self, leaves: Ints) -> None:
        """Give each of these leaves its children. The leaves are distinct, and in rising order."""
        squares = self.squares
        quarter = self._quarter_plane if self.problem.sites is None else self._quarter_sites
        parents = quarter(leaves)
        new = self.size + np.arange(len(parents))
        squares.parent[new] = parents
        squares.level[new] = squares.level[parents] + 1
        squares.children[leaves, 0] = self.size + np.searchsorted(parents, leaves, "left")
        squares.children[leaves, 1] = self.size + np.searchsorted(parents, leaves, "right")

        counts = self._counts(parents)
        shifts = squares.first[parents] - (counts.cumsum() - counts)
        inherited = squares.sensor[np.arange(counts.sum()) + shifts.repeat(counts)]
        self._finish(len(new), new.repeat(counts), inherited)

    def are_points(self, squares: Ints) -> NDArray[np.bool_]:
        return np.asarray((self.low[squares] == self.high[squares]).all(axis=1))

    def places(self, squares: Ints) -> Floats:
        """A good place for a station in each square, or close to it."""
        if self.problem.sites is not None:
            return self._sites[self.squares.ranks[squares, 0]]
        return np.array([self._in_range_of_all(square) for square in squares])

    def _in_range_of_all(self, square: int) -> Floats:
        """The centre, moved just far enough to be in range of all the square's sensors, if it can.

        The best station often stands at the very edge of some sensors' range.
        """
        net, first = self.problem.net, self.squares.first
        centre = (self.low[square] + self.high[square]) / 2
        senders = net.xy[self.squares.sensor[first[square] : first[square + 1]]]
        if (distances(senders, centre) <= net.radio.reach).all():
            return centre
        trials = centre + STEPS_INWARD * (enclosing_circle(senders).centre - centre)
        farthest = np.linalg.norm(trials[:, None] - senders, axis=2).max(axis=1)
        return trials[np.argmax(farthest <= net.radio.reach)]

    def _counts(self, squares: Ints) -> Ints:
        return self.squares.first[squares + 1] - self.squares.first[squares]

    def _quarter_plane(self, leaves: Ints) -> Ints:
        """Set the corners and ranks of four children for each leaf, and return their parents."""
        ranks = self.squares.ranks
        parents = leaves.repeat(4)
        quarters = np.tile(np.arange(4), len(leaves))
        new = self.size + np.arange(len(parents))
        middle = (self.low[parents] + self.high[parents]) / 2
        self.low[new] = np.where(UPPER_HALF[quarters], middle, self.low[parents])
        self.high[new] = np.where(UPPER_HALF[quarters], self.high[parents], middle)
        run = (ranks[parents, 1] - ranks[parents, 0]) // 4
        ranks[new, 0] = ranks[parents, 0] + quarters * run
        ranks[new, 1] = ranks[new, 0] + run
        return parents

    def _quarter_sites(self, leaves: Ints) -> Ints:
        """The same, for those quarters that hold a site."""
        parents: list[int] = []
        for leaf in leaves:
            start, stop = self.squares.ranks[leaf]
            sites = self._sites[start:stop].copy()
            upper = sites > (self.low[leaf] + self.high[leaf]) / 2
            for half in UPPER_HALF:
                inside = sites[(upper == half).all(axis=1)]
                if not len(inside):
                    continue
                child = self.size + len(parents)
                parents.append(leaf)
                self.low[child] = inside.min(axis=0)
                self.high[child] = inside.max(axis=0)
                self.squares.ranks[child] = start, start + len(inside)
                self._sites[start : start + len(inside)] = inside
                start += len(inside)
        return np.array(parents)

    def _finish(self, count: int, square: Ints, sensor: Ints) -> None:
        """Add `count` new squares. Of these pairs of a square and a sensor, list those in range."""
        squares = self.squares
        xy = self.problem.net.xy[sensor]
        closest = xy.clip(self.low[square], self.high[square])
        throughput = self.problem.throughput(distances(xy, closest))
        near = throughput > 0
        listed = slice(self.pairs, self.pairs + near.sum())
        squares.sensor[listed] = sensor[near]
        squares.throughput[listed] = throughput[near]

        new = self.size + np.arange(count)
        counts = np.bincount(square[near] - self.size, minlength=count)
        squares.first[new + 1] = self.pairs + counts.cumsum()
        squares.divisible[new] = (counts > 0) & (squares.level[new] < DEEPEST)
        squares.divisible[new] &= ~self.are_points(new)
        self.size += count
