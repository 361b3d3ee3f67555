"""Optimal routing when deaths are tolerated: which sensors should fall silent from the start?

This is Benders' decomposition. At any prices, a round's messages cost at least their cheapest
paths, and the batteries can pay only so much a round if they are to last. So the prices of each LP
make a *cut*: a row of demands, one for each sensor, in which those that report may add up to at
most 1. The next choice is one that no cut rules out. When none is left the best is optimal; if the
effort runs out first, the cuts still give a bound.
"""

import math
import time
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_array

from bsdlib.multihop.links import Links, cheapest_paths
from bsdlib.multihop.routing import Routing
from bsdlib.solvers.routing.certified import best_routing
from bsdlib.solvers.routing.problem import BEHIND, HALVINGS, Effort, RoutingProblem, Solution
from bsdlib.solvers.routing.program import minimise
from bsdlib.support.budget import Budget
from bsdlib.support.checks import Floats, Ints

Mask = NDArray[np.bool_]

FULL = 1 + 1e-12  # A row counts as broken only if rounding error cannot explain it.
BETTER = 3e-7  # The least gain that is looked for is a little more than an LP's rounding error.
CLOSER = 1e-8  # This gap is tried as well, since small LPs are far more exact than that.


def silenced(problem: RoutingProblem, silent: Ints) -> RoutingProblem:
    """The problem in which these sensors send nothing of their own."""
    rate = problem.links.rates.copy()
    rate[silent] = 0
    return replace(problem, links=problem.links._replace(rate=rate))


def choose_silent(problem: RoutingProblem, budget: Budget, best: Routing, silent: Ints) -> Solution:
    """The best choice of silent sensors, starting from `silent` and their `best` routing."""
    effort, floor = problem.effort or Effort.default(problem.links), problem.floor
    deadline = budget.deadline + problem.overtime
    cuts = SilenceCuts(problem.links, problem.battery, problem.tolerated, deadline)
    cuts.add(best.prices)
    tried = {tuple(silent)}
    while len(tried) < effort.lps and time.monotonic() < deadline:
        floor = max(floor, best.lifetime)
        target = floor / (1 - max(problem.tolerance or 0, BETTER))
        choice, impossible = cuts.search(target, effort.branches - cuts.branches)
        if impossible:
            return Solution(best, silent, _closer(cuts, floor, target, effort), cuts.prices)
        if choice is None or tuple(choice) in tried:  # An inexact LP may not rule itself out.
            break
        tried.add(tuple(choice))
        found = best_routing(replace(silenced(problem, choice), floor=floor), budget)
        if found.lifetime == math.inf:
            return Solution(found, choice, math.inf, cuts.prices)
        cuts.add(found.prices)
        if found.lifetime > best.lifetime * (1 + BETTER / 2):
            best, silent = found, choice
    top = _top(cuts, best.lifetime, math.ceil(effort.branches / HALVINGS))
    return Solution(best, silent, top, cuts.prices)


class Choice(NamedTuple):
    """The end of a search. With no choice and no proof, it ran out of branches or time."""

    silent: Ints | None = None  # No cut rules out this choice.
    impossible: bool = False  # It is proven that every choice is ruled out.


class SilenceCuts:
    """The prices seen so far, and a branch and bound over the choices that they leave."""

    def __init__(
        self, links: Links, battery: Floats, tolerated: int, deadline: float = math.inf
    ) -> None:
        self.links, self.battery, self.tolerated = links, battery, tolerated
        self.deadline = deadline
        self.senders = np.flatnonzero(links.rates > 0)
        self.prices: list[Floats] = []
        self.costs: list[Floats] = []  # Each sender's messages cost this a round, at those prices.
        self.branches = 0
        cheapest_link = np.full(links.n, math.inf)
        np.minimum.at(cheapest_link, links.tail, links.transmit)
        self.least_drain = links.idle + self._each_round(cheapest_link)

    def add(self, prices: Floats) -> None:
        prices = np.where(np.isinf(self.battery), 0.0, prices)
        self.prices.append(prices)
        self.costs.append(self._each_round(cheapest_paths(self.links, prices).cost))

    def search(self, target: float, branches: int) -> Choice:
        """Look for silent sensors with which the rest might report for `target` rounds."""
        demands, doomed = self._demands(target)
        rows = np.vstack([demands, *map(_headcount, demands)])
        # Each branch says who is silent and who is undecided. The others report.
        stack = [(doomed, ~doomed)]
        for _ in range(branches):
            silent, undecided = stack.pop()
            self.branches += 1
            late = time.monotonic() > self.deadline
            shares = _relaxed(rows, silent, undecided, self.tolerated - silent.sum(), late)
            if shares is not None:
                choice = silent | _largest(shares, undecided, self.tolerated - silent.sum())
                if (rows @ ~choice <= FULL).all():
                    return Choice(self.senders[choice])
                fractional = np.where(undecided, shares * (1 - shares), -1)
                sensor = np.arange(len(shares)) == fractional.argmax()
                stack.append((silent, undecided & ~sensor))
                stack.append((silent | sensor, undecided & ~sensor))
            if not stack:
                return Choice(impossible=True)
            if late:
                break
        return Choice()

    def _each_round(self, each_message: Floats) -> Floats:
        return self.links.rates[self.senders] * each_message[self.senders]

    def _demands(self, target: float) -> tuple[Floats, Mask]:
        """A row for each cut, and the senders that cannot last even if all others are silent."""
        mortal = np.isfinite(self.battery)
        # A relay that idle drain would empty carries nothing, and owes nothing.
        spare = np.maximum(self.battery[mortal] / target - self.links.idle, 0)
        supply = (np.array(self.prices)[:, mortal] @ spare)[:, None]
        costs = np.array(self.costs)
        doomed = (costs > supply * FULL).any(axis=0)
        doomed |= self.least_drain * target > self.battery[self.senders] * FULL
        costs[:, doomed] = 0
        return costs / np.where(supply > 0, supply, 1), doomed


def _headcount(demands: Floats) -> Floats:
    """A second row from a cut: only a whole number of the sensors behind it can report."""
    behind = demands > BEHIND * demands.max()
    most = (np.sort(demands[behind]).cumsum() <= FULL).sum()
    return behind / max(most, 1)


def _relaxed(rows: Floats, silent: Mask, undecided: Mask, more: int, late: bool) -> Floats | None:
    """How silent each sensor should be, if it could be partly so, to keep the fullest row low.

    It is None if no `more` of the undecided suffice. That rests on one blend of the rows, which
    HiGHS suggests and which is added up here. When it is `late`, the fullest row alone serves.
    """
    if more < 0:
        return None
    shares = np.zeros(len(silent))
    loads = rows @ ~silent
    blend = loads == loads.max()
    if more and undecided.any() and not late:
        answer = _lowest_load(rows[:, undecided], loads, more)
        if answer is None:
            return shares
        shares[undecided], blend = answer
    blended = blend @ rows
    reporting = ~silent & ~_largest(blended, undecided, more)
    return None if blended[reporting].sum() > blend.sum() * FULL else shares


def _lowest_load(relief: Floats, loads: Floats, more: int) -> tuple[Floats, Floats] | None:
    """The shares, `more` in all, that minimise `max(loads - relief @ shares)`, and the duals."""
    cuts, sensors = relief.shape
    # The last variable is that maximum, and the last row counts the silent.
    matrix = np.zeros((cuts + 1, sensors + 1))
    matrix[:-1, :-1] = relief
    matrix[:-1, -1] = 1
    matrix[-1, :-1] = -1
    lower, upper = np.append(loads, -more), np.full(cuts + 1, math.inf)
    cost = np.append(np.zeros(sensors), 1)
    most = np.append(np.ones(sensors), math.inf)
    answer = minimise(cost, csc_array(matrix), lower, upper, most)
    if answer is None:
        return None
    x, duals = answer
    return x[:-1], np.maximum(duals[:-1], 0)


def _largest(values: Floats, among: Mask, count: int) -> Mask:
    """The `count` largest of the `values` that are `among` those allowed."""
    allowed = np.flatnonzero(among)
    chosen = np.zeros(len(values), dtype=bool)
    chosen[allowed[np.argsort(-values[allowed], kind="stable")[:count]]] = True
    return chosen


def _closer(cuts: SilenceCuts, reached: float, proven: float, effort: Effort) -> float:
    """A bound that is `reached` itself but for rounding, if the cuts prove one, else `proven`."""
    target = reached / (1 - CLOSER)
    nearly_there = proven <= reached / (1 - BETTER)
    return target if nearly_there and cuts.search(target, effort.branches).impossible else proven


def _top(cuts: SilenceCuts, reached: float, branches: int) -> float:
    """The lowest target that the cuts prove impossible, by bisection on `reached / target`."""
    proven, unproven = 0.0, 1.0
    for _ in range(HALVINGS):
        ratio = (proven + unproven) / 2
        if cuts.search(reached / ratio, branches).impossible:
            proven = ratio
        else:
            unproven = ratio
    return reached / proven if proven else math.inf
