"""Set cover as an integer program: LP bounds from HiGHS, and branching on pairs of sensors.

    minimise    sum_c x_c                                      (circles used)
    subject to  sum_{c holds i} x_c + z_i >= 1  for each i     (covered, or given up)
                sum_i weight_i z_i <= n*

Forbidding one circle changes little, as a near twin takes its place. Asking whether two sensors
share a circle (Ryan and Foster's rule) splits the plans evenly, and needs far fewer nodes.

HiGHS only suggests prices. Every bound is worked out from them here, and holds for any prices.
"""

import math
from typing import NamedTuple

import highspy
import numpy as np
from scipy.sparse import csr_array, eye_array, vstack
from scipy.sparse.csgraph import connected_components

from bsdlib.solvers.pcentre.core import SLICE, CoreSearch
from bsdlib.solvers.pcentre.kernels import Mask, Points
from bsdlib.support.checks import Floats, Ints

MARGIN = 1e-4  # circles; far above the rounding in a bound, so that rounding refutes nothing
FAR_ALONG = 1e6  # prices this far along a ray of the dual show that there is no cover
UNUSED = 1e-6  # the LP takes a circle only if it takes more of it than this
WHOLE = 1e-4  # a value this near to 0 or 1 leaves nothing to branch on
LEAST_PRICE = 0.01  # these two keep free or close sensors in the running for a split
LEAST_APART = 0.1  # radii

MANY_ENTRIES = 20_000  # above this, a quick bound is tried before the simplex method
QUICK_TURNS = 300
STEPS_TO_TURN = 2, 20_000  # for each entry of the matrix, and besides
STEPS_TO_BUILD = 200, 2e6
STEPS_TO_PIVOT = 3, 25_000
PIVOTS_TO_START = 20  # what a run of HiGHS costs before its first pivot
SLICES_A_RUN = 5  # pausing HiGHS is dear, so it runs longer than our own kernels do


class Undecided(Exception):
    """The effort ran out before a cover was found or refuted."""


def solve_cover(
    search: CoreSearch, holds: csr_array, points: Points, weights: Ints, until: float
) -> Ints | None:
    """The rows of a cover by at most k circles, or None if there is none. `points` are in radii."""
    if holds.nnz > MANY_ENTRIES and quick_bound(search, holds) > search.k + MARGIN:
        return None
    components = np.zeros(len(points), dtype=np.intp) if search.tolerated else _components(holds)
    homes = components[holds.indices[holds.indptr[:-1]]]  # each circle's component
    alone = np.bincount(homes)[homes] == 1
    chosen = np.flatnonzero(alone)
    rest = np.unique(homes[~alone])
    rest = rest[np.bincount(components)[rest].argsort()]  # The largest gets what is left.
    for done, component in enumerate(rest, 1):
        rows = np.flatnonzero(homes == component)
        inside = components == component
        program = _Program(search, holds[rows][:, inside], points[inside], weights[inside], until)
        to_come = len(rest) - done
        spare = search.k - len(chosen) - to_come
        found = program.fewest(spare) if to_come else program.solve(spare)
        if found is None:
            return None
        chosen = np.append(chosen, rows[found])
    return chosen if len(chosen) <= search.k else None


def _components(holds: csr_array) -> Ints:
    """Sensors that no chain of circles joins are separate problems, unless they share deaths."""
    firsts = holds.indices[holds.indptr[:-1]]
    ends = np.repeat(firsts, np.diff(holds.indptr)), holds.indices
    n = holds.shape[1]
    return connected_components(csr_array((holds.data, ends), (n, n)))[1]


def _steps(cost: tuple[float, float], holds: csr_array) -> float:
    each, besides = cost
    return each * holds.nnz + besides


def quick_bound(search: CoreSearch, holds: csr_array) -> float:
    """A bound on the circles needed, from a few hundred primal-dual steps on the LP.

    If prices on the sensors sum to at most 1 in each circle, the survivors' total is such a bound.
    """
    held = holds.T.tocsr()
    sizes, degrees = np.diff(holds.indptr), np.diff(held.indptr)
    if not degrees.all():
        return 0.0
    x, prices = np.zeros(len(sizes)), np.zeros(len(degrees))
    for _ in range(QUICK_TURNS):
        search.spend(_steps(STEPS_TO_TURN, holds))
        before = x
        x = np.maximum(x + (holds @ prices - 1) / sizes, 0)
        shortfall = 1 - held @ (2 * x - before)
        prices = np.maximum(prices + shortfall / degrees, 0)
    worth = holds @ prices
    dearest = np.maximum.reduceat(worth[held.indices], held.indptr[:-1])  # each sensor's circle
    prices /= dearest.clip(1e-9)
    return float(np.sort(prices)[::-1][search.tolerated :].sum())


class _Priced(NamedTuple):
    bound: float  # circles
    surcharges: Floats  # what using each circle adds to the bound
    prices: Floats
    x: Floats  # the LP's answer; empty if the bound rules out a cover


class _Program:
    """The program for one component. Its LP is solved in short runs, until `until` steps are spent."""

    def __init__(
        self, search: CoreSearch, holds: csr_array, points: Points, weights: Ints, until: float
    ) -> None:
        search.spend(_steps(STEPS_TO_BUILD, holds))
        self.search = search
        self.holds = holds
        self.held = holds.T.tocsr()
        self.points = points
        self.weights = weights
        self.until = until
        self.circles = np.arange(holds.shape[0])
        self.demands: list[Ints] = []  # the branches taken: one circle of each must be used
        self.live = np.ones(len(self.circles), dtype=bool)
        self.pivot_cost = _steps(STEPS_TO_PIVOT, holds)
        self.lp = _relaxation(holds, weights, search.tolerated)
        most_pivots = math.ceil(SLICES_A_RUN * SLICE / self.pivot_cost)
        self.lp.setOptionValue("simplex_iteration_limit", most_pivots)

    def fewest(self, most: int) -> Ints | None:
        """The rows of a smallest cover, or None if that takes more than `most` circles."""
        least = math.ceil(min(self.relax(most).bound, most + 1) - MARGIN)
        for k in range(least, most + 1):
            found = self.solve(k)
            if found is not None:
                return found
        return None

    def relax(self, k: int) -> _Priced:
        """Solve the LP, or as much of it as shows that k circles are too few."""
        for cutoff in k + 2 * MARGIN, math.inf:
            status = self._run(cutoff)
            solution = self.lp.getSolution()
            prices = np.array(solution.row_dual)
            if status == "kInfeasible":
                ray = np.array(self.lp.getDualRay()[2])  # type: ignore[attr-defined]
                prices = ray * FAR_ALONG / np.abs(ray).max(initial=UNUSED)
            bound, surcharges = self.bound(prices, k)
            if bound > k + MARGIN:
                return _Priced(bound, surcharges, prices, np.zeros(0))
            if status == "kOptimal":
                x = np.array(solution.col_value[: len(self.circles)])
                return _Priced(bound, surcharges, prices, x)
        raise Undecided

    def _run(self, cutoff: float) -> str:
        self.lp.setOptionValue("objective_bound", cutoff)
        while self.search.steps < self.until:
            self.lp.run()
            pivots = self.lp.getInfo().simplex_iteration_count + PIVOTS_TO_START
            self.search.spend(pivots * self.pivot_cost)
            status = self.lp.getModelStatus().name
            if status != "kIterationLimit":
                return status
        raise Undecided

    def bound(self, prices: Floats, k: int) -> tuple[float, Floats]:
        """A bound on the size of any cover by at most k circles, and what using each adds to it.

        This is weak duality, with `prices` on the LP's rows. A cover earns the price of each
        survivor and each demand, and a circle earns at most 1 unless the prices overrate it.
        """
        n, tolerated = len(self.points), self.search.tolerated
        of_sensors = prices[:n].clip(0)
        of_demands = prices[len(prices) - len(self.demands) :].clip(0)
        earned = of_sensors.sum() + of_demands.sum()
        if tolerated:
            of_a_death = max(-prices[n], 0.0)
            dearer = (of_sensors - of_a_death * self.weights).clip(0)
            earned -= of_a_death * tolerated + dearer.sum()
        worth = self.holds @ of_sensors
        for circles, price in zip(self.demands, of_demands, strict=True):
            if price:
                worth[circles] += price
        overrated = worth[self.live].max(initial=1.0) - 1
        return float(earned - k * overrated), 1 - worth

    def solve(self, k: int) -> Ints | None:
        """The rows of a cover by at most k circles, by depth-first branch and bound."""
        lp = self.lp
        stack: list[tuple[Mask, highspy.HighsBasis]] = []
        while True:
            bound, surcharges, prices, x = self.relax(k)
            slack = k + MARGIN - bound
            if slack < 0:
                if not stack:
                    self._allow(np.ones(len(self.circles), dtype=bool))
                    return None
                others, basis = stack.pop()
                self.demands.pop()
                lp.deleteRows(1, np.array([lp.getNumRow() - 1]))
                lp.setBasis(basis)
                self._allow(others)
                continue
            if self._covers(x > 0.5, k):
                return np.flatnonzero(x > 0.5)
            live = self.live & (surcharges <= slack)  # the rest cost too much
            shared = self._split(x, prices)
            # Later, none of these circles. Now, at least one.
            others = live.copy()
            others[shared] = False
            stack.append((others, lp.getBasis()))
            self.demands.append(shared)
            lp.addRow(1, np.inf, len(shared), shared, np.ones(len(shared)))
            self._allow(live)

    def _allow(self, live: Mask) -> None:
        self.live = live
        m = len(live)
        self.lp.changeColsBounds(m, self.circles, np.zeros(m), np.where(live, np.inf, 0))

    def _covers(self, chosen: Mask, k: int) -> bool:
        lost = self.weights[self.held @ chosen == 0].sum()
        return chosen.sum() <= k and lost <= self.search.tolerated

    def _split(self, x: Floats, prices: Floats) -> Ints:
        """The circles that hold two dear, distant sensors whom the LP keeps half together."""
        taken = x > UNUSED
        used = self.holds[taken]
        together = (used.T @ (used * x[taken, None])).tocoo()
        i, j = together.row, together.col
        doubt = np.minimum(together.data, 1 - together.data)
        if doubt.max() < WHOLE:
            return np.abs(x - 0.5).argmin(0, keepdims=True)
        dear = prices + LEAST_PRICE
        apart = np.abs(self.points[i] - self.points[j]) + LEAST_APART
        score = doubt * dear[i] * dear[j] * apart
        best = np.where(doubt < WHOLE, -1, score).argmax()
        pair = [i[best], j[best]]
        return np.flatnonzero(self.held[pair].sum(axis=0) == 2)


def _relaxation(holds: csr_array, weights: Ints, tolerated: int) -> highspy.Highs:
    """The LP, with a column for each circle and then, if deaths are tolerated, for each sensor."""
    m, n = holds.shape
    lp = highspy.Highs()
    lp.silent()
    lp.setOptionValue("presolve", "off")  # each run starts from the last one's basis
    lp.setOptionValue("simplex_scale_strategy", 0)  # the entries are 0 and 1 already
    nothing = np.arange(0)
    lp.addRows(n, np.ones(n), np.full(n, np.inf), 0, nothing, nothing, np.zeros(0))
    columns = vstack([holds, eye_array(n)], format="csr") if tolerated else holds
    count = columns.shape[0]
    costs = np.where(np.arange(count) < m, 1.0, 0.0)
    limits = np.zeros(count), np.full(count, np.inf)
    entries = columns.nnz, columns.indptr, columns.indices, columns.data
    lp.addCols(count, costs, *limits, *entries)
    if tolerated:
        lp.addRow(-np.inf, tolerated, n, m + np.arange(n), weights.astype(float))
    return lp
