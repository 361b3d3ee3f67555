"""Set cover as an integer program: LP bounds from HiGHS, and branching on pairs of sensors.

    minimise    sum_c x_c                                           (circles used)
    subject to  sum_{c holds i} x_c + d_i z_i >= d_i  for each i    (covered d_i times, or given up)
                sum_i z_i <= n*

Forbidding one circle changes little, as a near twin takes its place. Asking whether two sensors
share a circle (Ryan and Foster's rule) splits the plans evenly, and needs far fewer nodes.

HiGHS only suggests prices. Every bound is worked out from them here, and holds for any prices.
"""

import math
from typing import NamedTuple

import highspy
import numpy as np
from scipy.sparse import csr_array, diags_array, vstack
from scipy.sparse.csgraph import connected_components

from bsdlib.solvers.pcentre.core import SLICE, CoreSearch, Covering, steps_for
from bsdlib.solvers.pcentre.kernels import Mask
from bsdlib.solvers.pcentre.prices import priced_out
from bsdlib.support.checks import Floats, Ints

MARGIN = 1e-4  # A bound must pass k by so many circles, which is far more than its rounding.
FAR_ALONG = 1e6  # Prices this far along a ray of the dual show that there is no cover.
UNUSED = 1e-6  # The LP takes a circle only if it takes more of it than this.
WHOLE = 1e-4  # A value this near to 0 or 1 leaves nothing to branch on.
DEEP = 0.02  # A cut is added if the LP falls short of it by this much.
LEAST_PRICE = 0.01  # It keeps sensors that are free in the running for a split.

# A cost in two parts is so many steps for each entry of the matrix, and so many besides.
STEPS_TO_BUILD = 200, 2e6
STEPS_TO_PIVOT = 3, 25_000
PIVOTS_TO_START = 20  # A run of HiGHS costs as much as these before its first pivot.
SLICES_A_RUN = 5  # Pausing HiGHS is dear, so it runs for longer than our own kernels do.


class Undecided(Exception):
    """The effort ran out before a cover was found or refuted."""


def solve_cover(search: CoreSearch, covering: Covering, until: float) -> Ints | None:
    """The rows of a cover by at most k circles, or None if there is none."""
    _, holds, demands, tolerated, _ = covering
    if holds.nnz > search.parameters.few_entries and priced_out(search, covering):
        return None
    components = np.zeros(len(demands), dtype=np.intp) if tolerated else _components(holds)
    homes = components[holds.indices[holds.indptr[:-1]]]  # Each circle lies in one component.
    alone = np.bincount(homes)[homes] == 1
    chosen = np.flatnonzero(alone)
    rest = np.unique(homes[~alone])
    rest = rest[np.bincount(components)[rest].argsort()]  # The largest gets what is left.
    for done, component in enumerate(rest, 1):
        rows = np.flatnonzero(homes == component)
        inside = components == component
        program = _Program(search, holds[rows][:, inside], demands[inside], tolerated, until)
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


class _Priced(NamedTuple):
    bound: float  # A cover takes at least so many circles.
    surcharges: Floats  # Taking each column adds this much to the bound.
    prices: Floats
    taken: Floats  # The LP takes so much of each column; none if the bound rules out a cover.


class _Program:
    """The program for one component. Its LP is solved in short runs, `until` so many steps.

    Column c takes circle c, and column m + i gives up sensor i. A clause is a further row, which
    says that at least one of some columns must be taken. Branches and cuts are both clauses.
    """

    def __init__(
        self, search: CoreSearch, holds: csr_array, demands: Ints, tolerated: int, until: float
    ) -> None:
        search.spend(steps_for(STEPS_TO_BUILD, holds.nnz))
        self.search = search
        self.holds = holds
        self.held = holds.T.tocsr()
        self.demands = demands
        self.tolerated = tolerated
        self.until = until
        self.m = holds.shape[0]
        self.clauses: list[Ints] = []
        self.most_use = 1.0 if demands.max() > 1 else np.inf  # No limit makes for a quicker LP.
        self.pivot_cost = steps_for(STEPS_TO_PIVOT, holds.nnz)
        self.lp = _relaxation(holds, demands, tolerated, self.most_use)
        self.live = np.ones(self.lp.getNumCol(), dtype=bool)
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
            bound, surcharges = self.bound(prices)
            if bound > k + MARGIN:
                return _Priced(bound, surcharges, prices, np.zeros(0))
            if status == "kOptimal":
                return _Priced(bound, surcharges, prices, np.array(solution.col_value))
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

    def bound(self, prices: Floats) -> tuple[float, Floats]:
        """A bound on the size of any cover, and what taking each column adds to it.

        This is weak duality, with `prices` on the LP's rows. A cover earns the price of every
        demand and every clause. A circle earns at most 1 unless it is overrated, and the deaths
        earn no more than the n* dearest would.
        """
        of_sensors = prices[: len(self.demands)].clip(0)
        of_clauses = prices[len(prices) - len(self.clauses) :].clip(0)
        earned = of_sensors @ self.demands + of_clauses.sum()
        worth = np.append(self.holds @ of_sensors, of_sensors * self.demands)[: len(self.live)]
        for clause in np.flatnonzero(of_clauses):
            worth[self.clauses[clause]] += of_clauses[clause]
        of_circles, of_deaths = np.split(worth * self.live, [self.m])
        dearest = np.sort(of_deaths)[::-1][: self.tolerated]
        bound = earned - (of_circles - 1).clip(0).sum() - dearest.sum()
        return float(bound), np.append(1 - of_circles, dearest[-1:] - of_deaths)

    def solve(self, k: int) -> Ints | None:
        """The rows of a cover by at most k circles, by depth-first branch and cut."""
        stack: list[tuple[Mask, int, highspy.HighsBasis]] = []
        while True:
            bound, surcharges, prices, taken = self.relax(k)
            slack = k + MARGIN - bound
            live = self.live & (surcharges <= slack)  # The other columns cost too much.
            clause = np.arange(0)
            if slack >= 0:
                if self._covers(chosen := taken[: self.m] > 0.5, k):
                    return np.flatnonzero(chosen)
                if self._cut(taken):
                    continue
                clause = self._split(taken, prices, live)
            if len(clause):  # First take at least one of these columns, and later none of them.
                others = live.copy()
                others[clause] = False
                stack.append((others, len(self.clauses), self.lp.getBasis()))
                self._require(clause)
                self._allow(live)
            elif stack:
                others, count, basis = stack.pop()
                self._keep_clauses(count)
                self.lp.setBasis(basis)
                self._allow(others)
            else:
                self._keep_clauses(0)
                self._allow(np.ones(len(live), dtype=bool))
                return None

    def _require(self, clause: Ints) -> None:
        self.clauses.append(clause)
        self.lp.addRow(1, np.inf, len(clause), clause, np.ones(len(clause)))

    def _keep_clauses(self, count: int) -> None:
        rows, dropped = self.lp.getNumRow(), len(self.clauses) - count
        self.lp.deleteRows(dropped, np.arange(rows - dropped, rows))
        del self.clauses[count:]

    def _allow(self, live: Mask) -> None:
        self.live = live
        limits = np.zeros(len(live)), np.where(live, self.most_use, 0)
        self.lp.changeColsBounds(len(live), np.arange(len(live)), *limits)

    def _covers(self, chosen: Mask, k: int) -> bool:
        lost = np.count_nonzero(self.held @ chosen < self.demands)
        return bool(chosen.sum() <= k and lost <= self.tolerated)

    def _cut(self, taken: Floats) -> bool:
        """Stop the LP from half giving up sensors that it half covers. False if it does not.

        A sensor that demands d circles is given up, or has one besides any d - 1 that we name.
        """
        if not self.tolerated or self.most_use > 1:
            return False
        x, z = np.split(taken, [self.m])
        count = len(self.clauses)
        for i in np.flatnonzero((z > WHOLE) & (z < 1 - WHOLE)).tolist():
            holders = self._holders(i)
            most_used_first = holders[np.argsort(-x[holders], kind="stable")]
            besides = most_used_first[self.demands[i] - 1 :]
            if x[besides].sum() + z[i] < 1 - DEEP:
                self._require(np.append(besides, self.m + i))
        return len(self.clauses) > count

    def _split(self, taken: Floats, prices: Floats, live: Mask) -> Ints:
        """The circles that hold two dear sensors whom the LP keeps half together."""
        x = taken[: self.m]
        in_use = np.flatnonzero(x > UNUSED)
        # The pairs of a large core would not fit in memory, and only its dearest sensors matter.
        dear = prices[: len(self.demands)] + LEAST_PRICE
        sensors = np.sort(np.argsort(-dear, kind="stable")[: self.m])
        used = self.holds[in_use][:, sensors]
        used.data *= np.sqrt(x[in_use]).repeat(np.diff(used.indptr))
        together = used.T @ used
        fractions = np.minimum(together.data, 1 - together.data)
        unsure = np.flatnonzero(fractions > WHOLE)
        if not len(unsure):
            return self._one_circle(x, live[: self.m])
        i = sensors[together.indptr.searchsorted(unsure, side="right") - 1]
        j = sensors[together.indices[unsure]]
        best = (fractions[unsure] * dear[i] * dear[j]).argmax()
        return np.intersect1d(self._holders(i[best]), self._holders(j[best]))

    def _holders(self, sensor: int) -> Ints:
        return self.held.indices[self.held.indptr[sensor] : self.held.indptr[sensor + 1]]

    def _one_circle(self, x: Floats, live: Mask) -> Ints:
        """The circle that the LP is least sure of, among the undecided; none if all are decided."""
        required = [clause[0] for clause in self.clauses if len(clause) == 1]
        circles = np.setdiff1d(np.flatnonzero(live), required)
        return circles[np.argsort(np.abs(x[circles] - 0.5), kind="stable")[:1]]


def _relaxation(holds: csr_array, demands: Ints, tolerated: int, most_use: float) -> highspy.Highs:
    """The LP, with a column for each circle and then, if deaths are tolerated, for each sensor."""
    m, n = holds.shape
    lp = highspy.Highs()
    lp.silent()
    lp.setOptionValue("presolve", "off")  # Each run starts from the last one's basis.
    lp.setOptionValue("simplex_scale_strategy", 0)  # The entries are small whole numbers already.
    nothing = np.arange(0)
    at_least, at_most = demands.astype(float), np.full(n, np.inf)
    lp.addRows(n, at_least, at_most, 0, nothing, nothing, np.zeros(0))
    columns = vstack([holds, diags_array(1.0 * demands)], format="csr") if tolerated else holds
    count = columns.shape[0]
    costs = np.where(np.arange(count) < m, 1.0, 0.0)
    limits = np.zeros(count), np.full(count, most_use)
    entries = columns.nnz, columns.indptr, columns.indices, columns.data
    lp.addCols(count, costs, *limits, *entries)
    if tolerated:
        lp.addRow(-np.inf, tolerated, n, m + np.arange(n), np.ones(n))
    return lp
