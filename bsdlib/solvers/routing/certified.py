"""The lifetime LP, certified. Three solvers propose flows and prices, and none is trusted.

Flows that pass Equations 4 and 5 bound the lifetime from below, and any prices bound it from
above. HiGHS's simplex method takes small LPs, and any that the interior-point method leaves
unfinished. Reweighted shortest-path trees take networks that are too large for both.
"""

import math
import time
from collections.abc import Iterator
from itertools import islice

import numpy as np

from bsdlib.multihop.links import Links
from bsdlib.multihop.routing import Routing, checked, dual_bound, outliving_relays, thrifty_tree
from bsdlib.solvers.routing.interior_point import interior_steps, narrow_numbering, step_cost
from bsdlib.solvers.routing.program import Guess, program_of, useful
from bsdlib.solvers.routing.simplex import simplex_guesses
from bsdlib.solvers.routing.trees import tree_guesses
from bsdlib.support.budget import Budget
from bsdlib.support.checks import Floats, Ints, TooLarge
from bsdlib.support.moves import moved

EXACT = 1e-9  # the relative distance between the two bounds that counts as none
ROUNDING = 1e-7  # as close as the interior-point method can be relied on to bring them
LOOSE = 0.01  # the tolerance chosen for large networks
NEARLY = 3  # an interior step is checked once it claims this many times the gap that is wanted
GRACE = 1.0  # seconds allowed however late it is, since a plan needs some lifetime
SIMPLEX_LINKS = 600  # up to here, the simplex method is the quicker
# In operations a step; at the paper's density, about 3,000, 11,000 and 30,000 sensors.
EXACT_COST, LOOSE_COST, LARGEST_COST = 1.5e9, 2e10, 1.5e11
SECONDS_A_COST = 30 / 1e10  # for 30 steps, on a machine of 10 GFLOPS
TREE_LINKS = 20_000_000  # guesses from trees, times links: some tens of seconds
TREE_GUESSES = (2, 100)  # but at least and at most this many


@moved
def certified_routing(
    links: Links,
    battery: Floats | float,
    tolerance: float | None = 0.0,
    budget: Budget | None = None,
    xy: Floats | None = None,
    floor: float = 0.0,
) -> Routing:
    """A routing whose lifetime is within `tolerance` of the `dual_bound` of its prices.

    A tolerance of None is chosen by size. Only the budget's clock counts; once it runs out, the
    two bounds still hold but lie further apart. So they do if the upper one falls below `floor`
    rounds, which ends the work at once. The sensors' positions `xy` save a little time.
    """

    def solve(links: Links, battery: Floats) -> Routing:
        simple, next_hop = thrifty_tree(links, battery)
        if simple.lifetime in (0, math.inf):
            return simple
        return Bracket(simple, next_hop, battery, budget or Budget(), floor).close(tolerance, xy)

    return outliving_relays(solve, links, np.full(links.n, battery, dtype=float))


def effort(links: Links, xy: Floats | None = None) -> float:
    """The floating-point operations in one step of the interior-point method."""
    _, width = narrow_numbering(links.only(useful(links)), xy)
    return step_cost(links.n, width)


class Bracket:
    """The best routing so far, and the prices that give the lowest bound so far."""

    def __init__(
        self, simple: Routing, next_hop: Ints, battery: Floats, budget: Budget, floor: float
    ) -> None:
        self.best, self.next_hop, self.links = simple, next_hop, simple.links
        self.battery, self.budget, self.floor = battery, budget, floor
        self.prices, self.upper = 1 / battery, math.inf
        self.program = program_of(self.links, battery, simple.lifetime, useful(self.links))
        self.started = time.monotonic()

    def close(self, tolerance: float | None, xy: Floats | None) -> Routing:
        """Check guesses until the two ends meet, or there is a reason to stop."""
        program = self.program
        places = None if xy is None else xy[program.members]
        rank, width = narrow_numbering(program.links, places)
        cost = step_cost(program.links.n, width)
        gap = self._gap(tolerance, cost)
        # A step cannot be cut short, so none starts unless there is time for them all.
        in_time = cost * SECONDS_A_COST < self.budget.seconds_left + GRACE
        if not in_time or (tolerance is None and cost > LOOSE_COST):
            affordable = np.clip(TREE_LINKS // len(program.kept), *TREE_GUESSES)
            guesses: Iterator[Guess] = islice(tree_guesses(program), affordable)
        else:
            guesses = self._exact_guesses(rank, gap)
        for guess in guesses:
            self._check(guess)
            if self._within(gap) or self.upper < self.floor or self._late():
                break
        mortal = np.isfinite(self.battery)
        worth = self.prices[mortal] @ self.battery[mortal]
        return self.best._replace(prices=self.prices * self.best.lifetime / worth)

    def _gap(self, tolerance: float | None, cost: float) -> float:
        if tolerance is None:
            return LOOSE if cost > EXACT_COST else EXACT
        if cost > LARGEST_COST:
            raise TooLarge(
                f"The LP for these {self.links.n:,} sensors is too large to solve to a set "
                "tolerance. Use evaluate(..., tolerance=None) for a bracket, "
                'or routing="min-energy".'
            )
        return max(tolerance, EXACT)

    def _exact_guesses(self, rank: Ints, gap: float) -> Iterator[Guess]:
        """The guesses of the quicker exact method, and then the other's if that stalls."""
        small = len(self.program.kept) <= SIMPLEX_LINKS
        if small:
            yield from simplex_guesses(self.program, self._late)
        yield from self._interior_guesses(rank, gap)
        if not small and not self._within(max(gap, ROUNDING)):
            yield from simplex_guesses(self.program, self._late)

    def _interior_guesses(self, rank: Ints, gap: float) -> Iterator[Guess]:
        """The interior-point steps that are worth checking."""
        nearly = 1 - NEARLY * max(gap, ROUNDING)
        for number, step in enumerate(interior_steps(self.program, rank), 1):
            self.budget.report(f"step {number} of the lifetime LP")
            hopeless = step.least_load * self.floor > self.program.rounds
            if step.least_load >= step.load * nearly or hopeless or self._late():
                yield step.guess

    def _check(self, guess: Guess) -> None:
        """Move either end of the bracket, if the guess really improves on it."""
        program, links = self.program, self.links
        flows = np.zeros(len(links.tail))
        flows[program.kept] = guess.flows * program.messages
        found = checked(links, flows, self.battery, self.next_hop)
        if found.lifetime > self.best.lifetime:
            self.best = found
        prices = np.zeros(links.n)
        prices[program.members] = guess.prices * program.weight
        prices[np.isinf(self.battery)] = 0
        bound = dual_bound(links, prices, self.battery)
        if bound < self.upper:
            self.upper, self.prices = bound, prices
        lower = self.best.lifetime
        self.budget.report(f"the lifetime lies between {lower:,.1f} and {self.upper:,.1f} rounds")

    def _within(self, gap: float) -> bool:
        return self.best.lifetime >= self.upper * (1 - gap)

    def _late(self) -> bool:
        return self.budget.seconds_left == 0 and time.monotonic() > self.started + GRACE
