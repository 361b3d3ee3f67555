"""Proving that no placement reaches a target, by branching on K squares of a quadtree.

A node gives each station a square. It is dead if, for some cut, the most that the stations could
gain in their squares leaves the supply short of the demand. Otherwise one of the squares is
split. Where the search spends long, an LP gives it a new cut, and at times a better placement.
"""

from collections.abc import Iterator

import numpy as np

from bsdlib.solvers.placement import kernels
from bsdlib.solvers.placement.cuts import ENOUGH
from bsdlib.solvers.placement.judge import Judge, Trial
from bsdlib.solvers.placement.kernels import NO_LEAF, Exact, Nodes, Rules, Table
from bsdlib.solvers.placement.quadtree import DEEPEST, MOST_SQUARES, Quadtree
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


class Branching:
    """A search for a placement that lasts `target` rounds. If it ends, there is none."""

    def __init__(self, judge: Judge) -> None:
        self.judge = judge
        self.problem = problem = judge.problem
        self.cuts = judge.cuts
        self.tree = Quadtree(problem)
        n, room = len(problem.net), self.cuts.room
        self.tree.grow(min(LEAVES_A_SENSOR * n, FIRST_LEAVES), FIRST_PAIRS)
        self.table = Table(
            cuts=0,
            whole=kernels.MOST // (problem.k + 1),
            reward=np.zeros((n, room)),
            forgone=np.zeros((n, room)),
            unaided=np.zeros(room),
            gains=np.zeros((MOST_SQUARES, room), np.int16),
        )
        # A further station never harms optimal routing, so no two need share a site.
        distinct = problem.sites is not None and not problem.simulated
        self.rules = Rules(int(distinct), PATIENCE, RECENT, THOROUGH)
        self.stack = _no_nodes(1, problem.k)
        self.waiting = _no_nodes(WAITING, problem.k)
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
            self._capacity = self.problem.capacity(target)
            self._tabulated = 0

    @property
    def bound(self) -> float | None:
        """The rounds that no placement exceeds, once the search has ended."""
        if self.stack.size[0]:
            return None
        return max(self.target, self._longest)

    def step(self) -> Iterator[Trial]:
        """Search for about as long as an LP takes, and then solve one where the search stands."""
        judge = self.judge
        self.stuck = False
        fixed, each_cut, each_sensor = NODE_OPERATIONS
        node_effort = fixed + each_cut * len(self.cuts) * self.problem.k
        node_effort += each_sensor * len(self.problem.net)
        quota = 1 + int(NODES_TO_LPS * judge.lp_effort / node_effort)
        spent = judge.budget.spent
        while self.stack.size[0] and quota > 0 and judge.budget.seconds_left:
            visited = self._explore(quota)
            quota -= visited
            judge.effort += visited * node_effort
            yield from self._attend_to_waiting()
            if self.stuck or judge.budget.spent > spent:
                return
        if self.stack.size[0]:
            yield self._try(self._places_in(self.stack.squares[self.stack.size[0] - 1]))

    def _explore(self, quota: int) -> int:
        self._tabulate_new_cuts()
        needed = self.stack.size[0] + 3 * DEEPEST * self.problem.k + WAITING + 4
        if len(self.stack.squares) < needed:
            roomier = np.resize(self.stack.squares, (2 * needed, self.problem.k))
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
        if self.problem.sites is not None and self.tree.are_points(first).all():
            trial = self.judge.verdict("branch", places, self.judge.to_beat)
            self._longest = max(self._longest, trial.at_most)
            self.stack.size[0] -= 1
            yield trial
        elif leaves[0] == NO_LEAF or not self._ruled_out(places):
            trial = self._try(places)
            undecided = self.problem.sites is None and not self._ruled_out(places)
            self.stuck |= (undecided or leaves[0] == NO_LEAF) and not trial.best
            yield trial

    def _try(self, stations: Floats) -> Trial:
        """Judge a placement, and make sure that it leaves a cut."""
        trial = self.judge.verdict("branch", stations)
        if self.problem.simulated:
            self.judge.solve("branch", stations)
        return trial

    def _places_in(self, node: Ints) -> Floats:
        self._tabulate_new_cuts()
        return self.tree.places(kernels.dive(node, self.tree.squares, self.table))

    def _ruled_out(self, stations: Floats) -> bool:
        throughput = self.problem.throughput(self.problem.distance_to(stations))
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
        self.judge.effort += SPLIT_OPERATIONS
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
        self.judge.effort += pairs * (fixed + each * cuts)


def _no_nodes(room: int, k: int) -> Nodes:
    squares = np.zeros((room, k), np.int64)
    return Nodes(squares, np.zeros(room, np.int64), np.zeros(1, np.int64))
