"""Proving that no placement reaches a target, by branching on K squares of a quadtree.

A node gives each station a square. It is dead if, for some cut, the most that the stations could
gain in their squares leaves the supply short of the demand. Otherwise one of the squares is
split. Where the search spends long, an LP gives it a new cut, and at times a better placement.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from bsdlib.geometry import distances, enclosing_circle
from bsdlib.solvers.placement import kernels
from bsdlib.solvers.placement.gain import enclosing_square
from bsdlib.solvers.placement.instance import Instance
from bsdlib.solvers.placement.kernels import NO_LEAF, Exact, Nodes, Rules, Squares, Table
from bsdlib.solvers.placement.oracle import ENOUGH, Oracle, Trial
from bsdlib.support.checks import Floats, Ints

MOST_STATIONS = 40  # past this, no search ends, and rounding the gains up would cost too much
LEAVES_A_SENSOR = 64  # that the quadtree starts with, at most
FIRST_LEAVES = 16_384  # but no more than this
FIRST_PAIRS = 1_500_000  # nor more pairs of a square and a sensor than this
WAITING = 32  # nodes whose leaves are split together
PATIENCE, RECENT, THOROUGH = 0.7, 3, 32  # see `kernels.Rules`
NODES_TO_LPS = 0.8  # the effort that is spent on nodes, for each unit spent on LPs
NODE_OPERATIONS = 6e3, 12, 30  # fixed, for each cut and station, and for each sensor
SPLIT_OPERATIONS = 7e6
PAIR_OPERATIONS = 40, 4  # to tabulate a pair: fixed, and for each cut


MOST_SQUARES = 250_000
MOST_PAIRS = 12_000_000  # of a square and a sensor in range of it
DEEPEST = 30  # halvings; the ranks of the squares then just fit in 64 bits
UPPER_HALF = np.array([(False, False), (False, True), (True, False), (True, True)])
STEPS_INWARD = np.geomspace(1e-9, 1, 100)[:, None]  # shares of the way to a circle's centre


class Quadtree:
    """Squares, numbered from the root at 0. A square's children are numbered consecutively.

    On sites, a square shrinks to the box around its sites, and so ends as a single point.
    """

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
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
        xy = instance.net.xy
        if instance.sites is None:
            centre, half = enclosing_square(xy)
            self.low[0] = np.minimum(centre - half, xy.min(axis=0))
            self.high[0] = np.maximum(centre + half, xy.max(axis=0))
            self.squares.ranks[0] = 0, 4**DEEPEST
        else:
            self._sites = instance.sites.copy()  # kept in the order of their ranks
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
        quarter = self._quarter_plane if self.instance.sites is None else self._quarter_sites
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
        if self.instance.sites is not None:
            return self._sites[self.squares.ranks[squares, 0]]
        return np.array([self._in_range_of_all(square) for square in squares])

    def _in_range_of_all(self, square: int) -> Floats:
        """The centre, moved just far enough to be in range of all the square's sensors, if it can.

        The best station often stands at the very edge of some sensors' range.
        """
        net, first = self.instance.net, self.squares.first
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
        xy = self.instance.net.xy[sensor]
        closest = xy.clip(self.low[square], self.high[square])
        throughput = self.instance.throughput(distances(xy, closest))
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


class Branching:
    """A search for a placement that lasts `target` rounds. If it ends, there is none."""

    def __init__(self, oracle: Oracle) -> None:
        self.oracle = oracle
        self.instance = instance = oracle.instance
        self.cuts = oracle.cuts
        self.tree = Quadtree(instance)
        n, room = len(instance.net), self.cuts.room
        self.tree.grow(min(LEAVES_A_SENSOR * n, FIRST_LEAVES), FIRST_PAIRS)
        self.table = Table(
            cuts=0,
            whole=kernels.MOST // (instance.k + 1),
            reward=np.zeros((n, room)),
            forgone=np.zeros((n, room)),
            unaided=np.zeros(room),
            gains=np.zeros((MOST_SQUARES, room), np.int16),
        )
        # A further station never harms optimal routing, so no two need share a site.
        distinct = instance.sites is not None and not instance.simulated
        self.rules = Rules(int(distinct), PATIENCE, RECENT, THOROUGH)
        self.stack = _no_nodes(1, instance.k)
        self.waiting = _no_nodes(WAITING, instance.k)
        self.nodes = 0
        self._order = np.arange(room)
        self.start(0.0)

    def start(self, target: float) -> None:
        """Begin again at the root, keeping the cuts and the squares."""
        self.stack.squares[0] = 0
        self.stack.size[0] = 1
        self.stuck = False  # at a node that the last step could neither split nor rule out
        self._longest = 0.0  # of the placements that were tried in place of being ruled out
        self.target = -1.0
        self.raise_to(target)

    def raise_to(self, target: float) -> None:
        """Go on with a higher target. What could not reach the old one cannot reach the new."""
        if target > self.target:
            self.target = target
            self._capacity = self.instance.capacity(target)
            self._tabulated = 0

    @property
    def bound(self) -> float | None:
        """The rounds that no placement exceeds, once the search has ended."""
        if self.stack.size[0]:
            return None
        return max(self.target, self._longest)

    def step(self) -> Iterator[Trial]:
        """LocalSearch for about as long as an LP takes, and then solve one where the search stands."""
        oracle = self.oracle
        self.stuck = False
        fixed, each_cut, each_sensor = NODE_OPERATIONS
        node_effort = fixed + each_cut * len(self.cuts) * self.instance.k
        node_effort += each_sensor * len(self.instance.net)
        quota = 1 + int(NODES_TO_LPS * oracle.lp_effort / node_effort)
        spent = oracle.budget.spent
        while self.stack.size[0] and quota > 0 and oracle.budget.seconds_left:
            visited = self._explore(quota)
            quota -= visited
            oracle.effort += visited * node_effort
            yield from self._attend_to_waiting()
            if self.stuck or oracle.budget.spent > spent:
                return
        if self.stack.size[0]:
            yield self._try(self._places_in(self.stack.squares[self.stack.size[0] - 1]))

    def _explore(self, quota: int) -> int:
        self._tabulate_new_cuts()
        needed = self.stack.size[0] + 3 * DEEPEST * self.instance.k + WAITING + 4
        if len(self.stack.squares) < needed:
            roomier = np.resize(self.stack.squares, (2 * needed, self.instance.k))
            self.stack = self.stack._replace(squares=roomier)
        squares, exact = self.tree.squares, self._exact()
        visited = kernels.explore(
            self.stack, self.waiting, squares, self.table, exact, self.rules, quota
        )
        self.nodes += visited
        return visited

    def _attend_to_waiting(self) -> Iterator[Trial]:
        """Put the waiting nodes back, split their leaves, and try the first if it looks good."""
        count = self.waiting.size[0]
        if not count:
            return
        nodes = self.waiting.squares[:count][::-1]
        leaves = self.waiting.leaf[:count]
        top = self.stack.size[0]
        self.stack.squares[top : top + count] = nodes
        self.stack.size[0] += count
        self.waiting.size[0] = 0

        self._split(np.unique(leaves[leaves != NO_LEAF]))
        first = nodes[-1]
        places = self._places_in(first)
        if self.instance.sites is not None and self.tree.are_points(first).all():
            trial = self.oracle.evaluate("branch", places, self.oracle.incumbent)
            self._longest = max(self._longest, trial.at_most)
            self.stack.size[0] -= 1
            yield trial
        elif leaves[0] == NO_LEAF or not self._ruled_out(places):
            trial = self._try(places)
            undecided = self.instance.sites is None and not self._ruled_out(places)
            self.stuck |= (undecided or leaves[0] == NO_LEAF) and not trial.best
            yield trial

    def _try(self, stations: Floats) -> Trial:
        """Oracle a placement, and make sure that it leaves a cut."""
        trial = self.oracle.evaluate("branch", stations)
        if self.instance.simulated:
            self.oracle.solve("branch", stations)
        return trial

    def _places_in(self, node: Ints) -> Floats:
        self._tabulate_new_cuts()
        return self.tree.places(kernels.dive(node, self.tree.squares, self.table))

    def _ruled_out(self, stations: Floats) -> bool:
        throughput = self.instance.throughput(self.instance.distance_to(stations))
        return kernels.ruled_out(throughput, self._exact(), len(self.cuts))

    def _exact(self) -> Exact:
        cuts = self.cuts
        return Exact(cuts.potentials, cuts.slopes, self._capacity, ENOUGH, self._order[: len(cuts)])

    def _split(self, leaves: Ints) -> None:
        tree = self.tree
        if not len(leaves):
            return
        if not tree.has_room(leaves):
            self.stuck = True
            return
        size, pairs = tree.size, tree.pairs
        tree.split(leaves)
        kernels.tabulate(tree.squares, self.table, size, tree.size, 0, self.table.cuts)
        kernels.tighten(tree.squares, self.table, leaves)
        self.oracle.effort += SPLIT_OPERATIONS
        self._count_tabulation(tree.pairs - pairs, self.table.cuts)

    def _tabulate_new_cuts(self) -> None:
        cuts, table = self.cuts, self.table
        rows = cuts.latest(cuts.added - self._tabulated)
        self._tabulated = cuts.added
        if not len(rows):
            return
        shortfall = ENOUGH - cuts.slopes[rows] @ self._capacity
        met = shortfall < 1 - ENOUGH
        scale = np.outer(table.whole / np.where(met, np.inf, shortfall), self._capacity)
        table.reward[:, rows] = (scale * cuts.potentials[rows]).T
        table.forgone[:, rows] = (scale * cuts.slopes[rows]).T
        table.unaided[rows] = table.whole * met
        self.table = table._replace(cuts=len(cuts))
        start, stop = rows.min(), rows.max() + 1
        kernels.tabulate(self.tree.squares, self.table, 0, self.tree.size, start, stop)
        self._count_tabulation(self.tree.pairs, stop - start)

    def _count_tabulation(self, pairs: int, cuts: int) -> None:
        fixed, each = PAIR_OPERATIONS
        self.oracle.effort += pairs * (fixed + each * cuts)


def _no_nodes(room: int, k: int) -> Nodes:
    squares = np.zeros((room, k), np.int64)
    return Nodes(squares, np.zeros(room, np.int64), np.zeros(1, np.int64))
