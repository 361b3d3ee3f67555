"""The lifetime LP by reweighted shortest-path trees, for networks too large for anything else."""

from collections.abc import Iterator
from itertools import count

import numpy as np
from scipy.optimize import minimize_scalar

from bsdlib.multihop.links import cheapest_paths, tree_flows
from bsdlib.solvers.routing.program import Guess, Program
from bsdlib.support.checks import Floats

TURNS_A_GUESS = 10  # checking a guess costs as much as a turn
LEAST_PRICE = 1e-12  # keeps paths through idle sensors short
MEMORY = 3  # the mean of the prices weighs turn t about as t ** (MEMORY - 1)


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
