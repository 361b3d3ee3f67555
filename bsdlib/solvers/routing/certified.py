"""The lifetime LP, certified. Three solvers propose flows and prices, and none is trusted.

Flows that pass Equations 4 and 5 bound the lifetime from below, and any prices bound it from
above. HiGHS's simplex method takes small LPs, and any that the interior-point method leaves
unfinished. Reweighted shortest-path trees take networks that are too large for both.
"""

import math
import time
from collections.abc import Iterator
from dataclasses import replace
from itertools import count, islice

import numpy as np
from scipy.optimize import minimize_scalar

from bsdlib.multihop.links import Links, cheapest_paths, tree_flows
from bsdlib.multihop.routing import (
    Routing,
    checked,
    dual_bound,
    outliving_relays,
    thrifty_tree,
    weak_batteries,
)
from bsdlib.solvers.routing.interior_point import interior_steps, narrow_numbering, step_cost
from bsdlib.solvers.routing.problem import (
    EXACT_COST,
    LARGEST_COST,
    LOOSE,
    MEMORY,
    NEARLY,
    SECONDS_A_COST,
    SIMPLEX_LINKS,
    TREE_GUESSES,
    TREE_LINKS,
    TURNS_A_GUESS,
    RoutingProblem,
)
from bsdlib.solvers.routing.program import Guess, Program, program_of, simplex_guesses, useful
from bsdlib.support.budget import Budget
from bsdlib.support.checks import Floats, Ints, TooLarge
from bsdlib.support.moves import moved

EXACT = 1e-9  # Bounds that are this close, relative to their size, count as equal.
ROUNDING = 1e-7  # The interior-point method can be relied on to bring them this close.
LEAST_PRICE = 1e-12  # A price above 0 keeps the paths through idle sensors short.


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

    The arguments are the fields of a `RoutingProblem` in which no sensor falls silent.
    """
    battery = np.full(links.n, battery, dtype=float)
    problem = RoutingProblem(links, battery, tolerance=tolerance, xy=xy, floor=floor)
    return best_routing(problem, budget or Budget())


def best_routing(problem: RoutingProblem, budget: Budget) -> Routing:
    """The longest-lived routing in which no sensor falls silent.

    Only the budget's clock counts. Once it runs out, the two bounds hold but lie further apart.
    """
    bisections = len(weak_batteries(problem.links, problem.battery)).bit_length()
    # The first LP is often the only one, so it gets half of the time. Any others share the rest.
    divisors = iter([2 if bisections else 1, *range(bisections, 0, -1)])

    def solve(links: Links, battery: Floats) -> Routing:
        now = time.monotonic()
        seconds = (budget.deadline + problem.overtime - now) / next(divisors)
        simple, next_hop = thrifty_tree(links, battery)
        if simple.lifetime in (0, math.inf):
            return simple
        part = replace(problem, links=links, battery=battery)
        return Bracket(part, simple, next_hop, budget, now + seconds).close()

    return outliving_relays(solve, problem.links, problem.battery)


def effort(links: Links, xy: Floats | None = None) -> float:
    """The floating-point operations in one step of the interior-point method."""
    _, width = narrow_numbering(links.only(useful(links)), xy)
    return step_cost(links.n, width)


class Bracket:
    """The best routing so far, and the prices that give the lowest bound so far."""

    def __init__(
        self,
        problem: RoutingProblem,
        simple: Routing,
        next_hop: Ints,
        budget: Budget,
        deadline: float,
    ) -> None:
        self.problem, self.links, self.battery = problem, problem.links, problem.battery
        self.best, self.next_hop = simple, next_hop
        self.budget, self.deadline = budget, deadline
        self.prices, self.upper = 1 / self.battery, math.inf
        self.program = program_of(self.links, self.battery, simple.lifetime, useful(self.links))
        self.small = len(self.program.kept) <= SIMPLEX_LINKS

    def close(self) -> Routing:
        """Check one guess, and then more until the two ends meet or there is a reason to stop."""
        program, tolerance, xy = self.program, self.problem.tolerance, self.problem.xy
        places = None if xy is None else xy[program.members]
        rank, width = narrow_numbering(program.links, places)
        cost = step_cost(program.links.n, width)
        gap = self._gap(tolerance, cost)
        # A step cannot be cut short, so none starts unless there is time for them all.
        in_time = self.small or time.monotonic() + cost * SECONDS_A_COST < self.deadline
        if not in_time or cost > LARGEST_COST:
            affordable = np.clip(TREE_LINKS // len(program.kept), *TREE_GUESSES)
            guesses: Iterator[Guess] = islice(tree_guesses(program), affordable)
        else:
            guesses = self._exact_guesses(rank, gap)
        for guess in guesses:
            self._check(guess)
            if self._within(gap) or self.upper < self.problem.floor or self._late():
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
        if self.small:
            yield from simplex_guesses(self.program, self._late)
        yield from self._interior_guesses(rank, gap)
        if not self.small and not self._within(max(gap, ROUNDING)):
            yield from simplex_guesses(self.program, self._late)

    def _interior_guesses(self, rank: Ints, gap: float) -> Iterator[Guess]:
        """The interior-point steps that are worth checking."""
        nearly = 1 - NEARLY * max(gap, ROUNDING)
        for number, step in enumerate(interior_steps(self.program, rank), 1):
            self.budget.report(f"step {number} of the lifetime LP")
            hopeless = step.least_load * self.problem.floor > self.program.rounds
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
        """Whether the ends have met, or the LP has reached the end that idle drain sets for it.

        The dual bound lets an emptied relay die, so it stays apart in the second case.
        """
        weakest = self.battery[self.program.members].min()
        emptied = self.best.lifetime * self.links.idle >= weakest * (1 - ROUNDING)
        return emptied or self.best.lifetime >= self.upper * (1 - gap)

    def _late(self) -> bool:
        return time.monotonic() > self.deadline


def tree_guesses(program: Program) -> Iterator[Guess]:
    """Frank and Wolfe's method: price the busy sensors, and blend in the cheapest tree.

    It lowers a norm of the sensors' loads, whose power grows so that it nears their maximum.
    """
    links, weight = program.links, program.weight

    def loads(flows: Floats) -> Floats:
        return weight * (links.energy(flows) + links.idle)

    flows = np.zeros(len(links.tail))
    prices, mean_prices = np.ones(links.n), np.zeros(links.n)
    for turn in count():
        next_hop = cheapest_paths(links, prices * weight).next_hop
        tree = tree_flows(links, next_hop, links.rates)
        power = 2 + turn**0.5
        share = _best_share(loads(flows), loads(tree), power) if turn else 1.0
        flows = flows + share * (tree - flows)
        load = loads(flows)
        prices = (load / load.max()) ** (power - 1) + LEAST_PRICE
        mean_prices += MEMORY / (turn + MEMORY) * (prices / prices.sum() - mean_prices)
        if turn % TURNS_A_GUESS == 0:
            yield Guess(flows / program.messages, mean_prices.copy())


def _best_share(old: Floats, new: Floats, power: float) -> float:
    """How much of the `new` loads to blend into the `old`, for the least norm."""

    def norm(share: float) -> float:
        blend = old + share * (new - old)
        largest = blend.max()
        return float(largest * np.linalg.norm(blend / largest, power))

    return minimize_scalar(norm, bounds=(0, 1)).x
