"""Cuts: what the prices of one placement prove about every other.

Give each sensor a potential, and the stations none. Every message must lose all its potential
on the way, which is the *demand*. A sensor can take away no more than its capacity buys on its
steepest link, and the sum over the sensors is the *supply*. A placement whose supply falls short
of the demand cannot last. That holds for any potentials, so no solver is trusted.
"""

import numpy as np
from scipy.spatial.distance import cdist

from bsdlib.multihop.links import Links, cheapest_paths
from bsdlib.solvers.compiled import kernel
from bsdlib.solvers.placement.problem import NO_STATIONS, Problem
from bsdlib.support.checks import Floats, Ints

MOST_CUTS = 1024  # after that, each new cut replaces the oldest
FEWEST_CUTS = 16
MOST_ENTRIES = 4_000_000  # cuts times sensors, which limits the cuts of a large network
ENOUGH = 1 - 1e-10  # the supply that meets a demand of 1, with a margin for rounding


class Cuts:
    """The cuts found so far, a row each, scaled so that every demand is 1."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        n = len(problem.net)
        self.room = int(np.clip(MOST_ENTRIES // n, FEWEST_CUTS, MOST_CUTS))
        self.added = 0
        self.potentials = np.zeros((self.room, n))
        # The most potential that a joule of each sensor takes away, without the new stations.
        self.slopes = np.zeros((self.room, n))
        self._to_existing = problem.throughput(problem.distance_to(NO_STATIONS))

    def __len__(self) -> int:
        return min(self.added, self.room)

    def latest(self, count: int) -> Ints:
        """The rows of the newest cuts."""
        count = min(count, len(self))
        return np.arange(self.added - count, self.added) % self.room

    def add(self, potentials: Floats) -> int | None:
        """Keep the cut with these potentials, and return its row; None if it demands nothing."""
        demand = self.problem.demand(potentials)
        if not 0 < demand < np.inf:
            return None
        potentials = potentials / demand
        relays = self.problem.relays
        drops = potentials[relays.tail] - potentials[relays.head]
        slopes = potentials * self._to_existing
        np.maximum.at(slopes, relays.tail, drops / (relays.transmit + relays.receive))

        row = self.added % self.room
        self.potentials[row] = potentials
        self.slopes[row] = slopes
        self.added += 1
        return row

    def rule_out(self, stations: Floats, rounds: float) -> bool:
        """Whether some cut proves that these stations cannot last `rounds`."""
        distance = self.problem.distance_to(stations)
        return bool((self.supplies(self.latest(self.room), distance, rounds) < ENOUGH).any())

    def supplies(self, rows: Ints, distance: Floats, rounds: float) -> Floats:
        """These cuts' supplies over `rounds`, if the sensors are at `distance` from a station."""
        direct = self.potentials[rows] * self.problem.throughput(distance)
        return np.maximum(self.slopes[rows], direct) @ self.problem.capacity(rounds)

    def supplies_with(self, points: Floats, rows: Ints, distance: Floats, rounds: float) -> Floats:
        """The same, for each of `points`, once one more station stands there."""
        problem = self.problem
        capacity = problem.capacity(rounds)
        potentials = self.potentials[rows]
        slopes = np.maximum(self.slopes[rows], potentials * problem.throughput(distance))
        throughput = problem.throughput(cdist(points, problem.net.xy))
        return slopes @ capacity + gains(throughput, potentials, slopes, capacity)


def potentials_of(links: Links, prices: Floats, tolerated: int = 0) -> Floats:
    """The priced cost of a message that each sensor receives and sends on to a station.

    The dearest senders may be lost, and add nothing to the demand. So their potentials are cut
    down to those of the rest, which lowers the supply. That includes any that have no path.
    """
    potentials = cheapest_paths(links, prices).cost + prices * links.receive
    senders = np.flatnonzero(links.rates)
    demands = links.rates[senders] * potentials[senders]
    cheapest_first = senders[np.argsort(demands, kind="stable")]
    kept, lost = np.split(cheapest_first, [len(senders) - tolerated])
    dearest_kept = links.rates[kept[-1]] * potentials[kept[-1]]
    still_dearer = dearest_kept / links.rates[lost].min(initial=np.inf)
    return potentials.clip(max=max(potentials[kept].max(), still_dearer))


@kernel
def gains(throughput: Floats, potentials: Floats, slopes: Floats, capacity: Floats) -> Floats:
    """What a station adds to each cut's supply, for each row of the sensors' throughputs to it."""
    added = np.zeros((len(throughput), len(potentials)))
    for place in range(len(throughput)):
        for i in np.flatnonzero(throughput[place]):
            for cut in range(len(potentials)):
                steeper = potentials[cut, i] * throughput[place, i] - slopes[cut, i]
                added[place, cut] += capacity[i] * max(steeper, 0.0)
    return added
