"""The lifetime of one placement after another, and the cut that each LP leaves for the next.

Give each sensor a potential, and the stations none. Every message must lose all its potential
on the way, which is the *demand*. A sensor can take away no more than its capacity buys on its
steepest link, and the sum over the sensors is the *supply*. A placement whose supply falls short
of the demand cannot last. That holds for any potentials, so no solver is trusted.
"""

import math
from collections import deque
from typing import NamedTuple

import numpy as np
from scipy.optimize import isotonic_regression

from bsdlib.multihop.links import Links, cheapest_paths
from bsdlib.multihop.simulate import death_times
from bsdlib.solvers.placement.instance import Instance, Pairs, Placement, components_of
from bsdlib.solvers.placement.kernels import gains
from bsdlib.solvers.placement.parameters import TUNING
from bsdlib.solvers.routing import optimal
from bsdlib.solvers.routing.certified import effort
from bsdlib.solvers.routing.problem import EXACT_COST, LARGEST_COST, LOOSE, Effort, RoutingProblem
from bsdlib.support.budget import Budget
from bsdlib.support.checks import Floats, Ints

ENOUGH = 1 - 1e-10  # This supply meets a demand of 1, with a margin for rounding.


class Trial(NamedTuple):
    """One placement that the search has tried, and the move that proposed it.

    The best so far lasts at least `lifetime` rounds. Any other lasts at most that long.
    """

    move: str
    stations: Placement
    lifetime: float
    best: bool
    at_most: float = math.inf  # It is proven that these stations last no longer.
    cut: int | None = None  # This is its row among the cuts.


class Cuts:
    """The cuts found so far, a row each, scaled so that every demand is 1.

    Once there is no more room, each new cut replaces the oldest.
    """

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        n = len(instance.net)
        self.room = int(np.clip(TUNING.cut_entries // n, *TUNING.cuts))
        self.added = 0
        self.potentials = np.zeros((self.room, n))
        # A slope is the most potential that a sensor's joule takes away, without new stations.
        self.slopes = np.zeros((self.room, n))
        self._links = instance.links(instance.nothing)

    def __len__(self) -> int:
        return min(self.added, self.room)

    def latest(self, count: int) -> Ints:
        """The rows of the newest cuts."""
        count = min(count, len(self))
        return np.arange(self.added - count, self.added) % self.room

    def add(self, potentials: Floats) -> int | None:
        """Keep the cut with these potentials, and return its row; None if it demands nothing."""
        demand = self.instance.demand(potentials)
        if not 0 < demand < np.inf:
            return None
        links, row = self._links, self.added % self.room
        self.potentials[row] = potentials / demand
        of_nodes = np.append(self.potentials[row], 0)
        drops = of_nodes[links.tail] - of_nodes[links.head]
        self.slopes[row] = 0
        slopes = drops / (links.transmit + links.receive)
        np.maximum.at(self.slopes[row], links.tail, slopes)
        self.added += 1
        return row

    def rule_out(self, stations: Placement, rounds: float) -> bool:
        """Whether some cut proves that these stations cannot last `rounds`."""
        supplies = self.supplies(self.latest(self.room), stations, rounds)
        return bool((supplies < ENOUGH).any())

    def supplies(self, rows: Ints, stations: Placement, rounds: float) -> Floats:
        """These cuts' supplies over `rounds`."""
        return self._slopes_with(rows, stations) @ self.instance.capacity(rounds)

    def supplies_with(self, more: Pairs, rows: Ints, stations: Placement, rounds: float) -> Floats:
        """The same, for each of the places in `more`, once a further station stands there."""
        capacity = self.instance.capacity(rounds)
        slopes = self._slopes_with(rows, stations)
        throughput = self.instance.throughput(more.joules)
        added = gains(more.first, more.sensor, throughput, self.potentials[rows], slopes, capacity)
        return slopes @ capacity + added

    def _slopes_with(self, rows: Ints, stations: Placement) -> Floats:
        throughput = self.instance.throughput(self.instance.joules_to(stations))
        return np.maximum(self.slopes[rows], self.potentials[rows] * throughput)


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


class Surrogate:
    """A quick guess at a placement's worth, from each sensor's distance to the nearest station.

    Its *profile* is the share of the lifetime that a sensor typically adds, at each distance.
    """

    def __init__(self, instance: Instance, stations: Placement) -> None:
        self.instance = instance
        self._samples: deque[tuple[Floats, Floats]] = deque(maxlen=TUNING.remembered)
        self._grid = np.arange(TUNING.bins * TUNING.lengths) * instance.scale / TUNING.bins
        # Before any LP, a sensor is worth what it can send to the station, and a little for
        # being near.
        throughput = instance.throughput(instance.joules_over(self._grid))
        nearness = np.exp(-TUNING.prior_decay * self._grid / instance.scale)
        parts = np.array([throughput / throughput[0], nearness])
        totals = parts[:, self._bin(instance.distance_to(stations))].sum(axis=1)
        self._prior = TUNING.prior_total / totals.clip(min=1e-3) @ parts
        self._profile: Floats | None = self._prior

    def learn(self, stations: Placement, prices: Floats, potentials: Floats, rounds: float) -> None:
        """Take in a solved LP: each sensor brings its capacity, and costs its own messages."""
        brings = prices * self.instance.capacity(rounds)
        costs = potentials * self.instance.net.rate
        worth = (brings - costs) / costs.sum()
        self._samples.append((self.instance.distance_to(stations), worth))
        self._profile = None

    def worth(self, distance: Floats) -> Floats:
        """The profile at these distances."""
        if self._profile is None:
            share = TUNING.prior_share
            self._profile = (1 - share) * self._fitted() + share * self._prior
        return self._profile[self._bin(distance)]

    def _bin(self, distance: Floats) -> Ints:
        bins = np.ceil(distance * (TUNING.bins / self.instance.scale))
        return bins.clip(max=len(self._grid) - 1).astype(int)

    def _fitted(self) -> Floats:
        """The falling curve nearest to the samples, free to jump at the edge of the range."""
        distance, worth = np.hstack(self._samples)
        order = np.argsort(distance, kind="stable")
        distance, worth = distance[order], worth[order]
        reach = self.instance.reach
        curve = np.zeros(len(self._grid))
        for in_range in (False, True):
            side = (distance <= reach) == in_range
            if not side.any():
                continue
            fit = isotonic_regression(worth[side], increasing=False)
            starts = fit.blocks[:-1]
            middles = np.add.reduceat(distance[side], starts) / fit.weights
            part = (self._grid <= reach) == in_range
            curve[part] = np.interp(self._grid[part], middles, fit.x[starts])
        return curve


class Oracle:
    """Keeps the best placement, whose lifetime is the *incumbent*, and what the others taught."""

    def __init__(self, instance: Instance, start: Placement, budget: Budget) -> None:
        self.instance = instance
        self.budget = budget
        self.cuts = Cuts(instance)
        self.surrogate = Surrogate(instance, start)
        self.best = Trial("start", start, 0.0, True)
        self.incumbent = 0.0
        self.needy = instance.net.rate  # Each sensor would gain this much from a station nearby.
        self.effort = 0.0
        self._seen: dict[bytes, Trial] = {}

        links = instance.links(start)
        factors = effort(links, instance.xy)
        # There is no use in judging more closely than the evaluator will.
        self.precision = LOOSE if factors > EXACT_COST else TUNING.precision
        # The routing solver refuses a set tolerance past its largest cost, which varies a little.
        self.rough = factors > LARGEST_COST / 2
        fixed, each = TUNING.step_operations
        step = min(factors, LARGEST_COST) + fixed + each * len(links.tail)
        self.lp_effort = TUNING.lp_steps * step
        fixed, each = TUNING.death_operations
        self.simulation_effort = (instance.tolerated + 2) * (fixed + each * len(links.tail))
        self.trial_effort = self.simulation_effort if instance.simulated else self.lp_effort

    def evaluate(self, move: str, stations: Placement, floor: float = 0.0) -> Trial:
        """Try a placement, giving up as soon as it is known to last less than `floor`."""
        self.budget.spend()
        key = np.unique(stations, axis=0).tobytes()
        if key in self._seen:
            return self._seen[key]._replace(move=move, stations=stations)
        if self.instance.simulated:
            trial, needy = self._simulate(move, stations)
        else:
            trial, needy = self.solve(move, stations, floor)
        beaten = trial._replace(lifetime=trial.at_most)
        if trial.at_most >= floor:
            self._seen[key] = beaten._replace(cut=None)  # Its row may be given to another cut.
        if trial.lifetime <= self.incumbent and move != "start":
            return beaten
        self.incumbent = trial.lifetime
        self.best = trial._replace(best=True)
        self.needy = needy
        return self.best

    def lifetime(self, stations: Placement) -> float:
        """The rounds that `place` would report for these stations. It is no unit of work."""
        if self.instance.simulated:
            return self._simulate("", stations)[0].lifetime
        self.effort += self.lp_effort
        problem = self.instance.problem
        places = problem.with_existing(self.instance.places(stations))
        outcome = optimal.assess(problem.net, places, problem.eta, budget=self.budget, routes=False)
        return outcome.lifetime

    def sharpen(self, precision: float) -> None:
        """Solve every LP this closely from now on, starting with that of the best placement."""
        self.precision = precision
        if self.instance.simulated:
            return
        self._seen.clear()
        trial, _ = self.solve(self.best.move, self.best.stations)
        if trial.lifetime >= self.best.lifetime:
            self.best = trial._replace(best=True)
        self.incumbent = trial.at_most if self.instance.exact_cuts else self.best.lifetime

    def solve(self, move: str, stations: Placement, floor: float = 0.0) -> tuple[Trial, Floats]:
        """What optimal routing makes of these stations, and the potentials of its cut."""
        instance, tolerated = self.instance, self.instance.tolerated
        links = instance.links(stations)
        potentials = self._too_many_stranded(links)
        if potentials is not None:
            self.effort += self.lp_effort / TUNING.lp_steps
            return Trial(move, stations, 0.0, False, 0.0, self.cuts.add(potentials)), potentials

        closing_in = self.precision < TUNING.precision and instance.choices < math.inf
        silence = Effort(*(TUNING.thorough_silence if closing_in else TUNING.hasty_silence))
        tolerance = None if self.rough else self.precision
        battery, xy = instance.net.battery, instance.xy
        problem = RoutingProblem(links, battery, tolerated, tolerance, silence, xy, floor)
        found = optimal.solve(problem, self.budget)
        self.effort += self.lp_effort * len(found.prices)
        routing = found.routing
        for prices in found.prices:
            if prices is not routing.prices:
                self.cuts.add(potentials_of(links, prices, tolerated))
        potentials = potentials_of(links, routing.prices, tolerated)
        cut = self.cuts.add(potentials)
        if routing.lifetime >= floor and cut is not None:
            self.surrogate.learn(stations, routing.prices, potentials, routing.lifetime)
        return Trial(move, stations, routing.lifetime, False, found.at_most, cut), potentials

    def _too_many_stranded(self, links: Links) -> Floats | None:
        """A potential of 1 on the fewest components that have no path and cannot all be lost."""
        instance = self.instance
        stranded = cheapest_paths(links).station < 0
        lost = stranded & instance.net.reporting
        if lost.sum() <= instance.tolerated:
            return None
        components = components_of(instance.relays.only(stranded[instance.relays.tail]))
        sizes = np.bincount(components, lost)
        largest_first = np.argsort(-sizes, kind="stable")
        last = np.argmax(sizes[largest_first].cumsum() > instance.tolerated)
        return np.isin(components, largest_first[: last + 1]).astype(float)

    def _simulate(self, move: str, stations: Placement) -> tuple[Trial, Floats]:
        instance = self.instance
        self.effort += self.simulation_effort
        places = instance.problem.with_existing(instance.places(stations))
        lost_at = death_times(instance.net, places, instance.tolerated)
        lifetime = float(np.sort(lost_at)[instance.tolerated])
        needy = np.where(lost_at <= lifetime, 1.0, TUNING.unhurt)
        return Trial(move, stations, lifetime, False, lifetime), needy
