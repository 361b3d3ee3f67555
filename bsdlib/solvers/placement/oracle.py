"""The lifetime of one placement after another. Every LP leaves a cut for the next."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np
from scipy.optimize import isotonic_regression
from scipy.spatial.distance import cdist

from bsdlib.geometry import as_complex
from bsdlib.multihop.links import Links, cheapest_paths
from bsdlib.multihop.simulate import death_times
from bsdlib.solvers.placement.instance import NO_STATIONS, Instance
from bsdlib.solvers.placement.kernels import gains
from bsdlib.solvers.routing.certified import effort
from bsdlib.solvers.routing.silence import Effort, best_silence
from bsdlib.support.budget import Budget
from bsdlib.support.checks import Floats, Ints

FINE = 0.001  # how closely an LP is solved, until the gap itself is nearly as narrow
# The work on choosing who falls silent: as a rule, and when the optimum on sites is in sight.
HASTY = Effort(lps=3, branches=10)
THOROUGH = Effort(lps=100, branches=1000)
UNHURT = 0.01  # the need of a sensor that outlives a simulation, beside 1 for one that is lost

# Effort is counted in rough operations, so that a default budget never reads the clock.
STEPS = 13  # of the interior-point method, in a typical LP
STEP_OPERATIONS = 5e6, 1000  # beside the factorisation: fixed, and for each link
DEATH_OPERATIONS = 8e6, 600  # for each death in a simulation: fixed, and for each link


MOST_CUTS = 1024  # after that, each new cut replaces the oldest
FEWEST_CUTS = 16
MOST_ENTRIES = 4_000_000  # cuts times sensors, which limits the cuts of a large network
ENOUGH = 1 - 1e-10  # the supply that meets a demand of 1, with a margin for rounding


BINS = 128  # of the profile, in each length of the instance's scale
LENGTHS = 8  # of the scale, that the profile covers
REMEMBERED = 12  # LPs, to which the profile is fitted
PRIOR_SHARE = 0.2  # of the first guess, which stays in the profile to break ties
PRIOR_DECAY = 1.2  # in each length of the scale
PRIOR_TOTAL = 0.4  # of either part of the first guess, over the network; LPs give about as much


class Cuts:
    """The cuts found so far, a row each, scaled so that every demand is 1."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        n = len(instance.net)
        self.room = int(np.clip(MOST_ENTRIES // n, FEWEST_CUTS, MOST_CUTS))
        self.added = 0
        self.potentials = np.zeros((self.room, n))
        # The most potential that a joule of each sensor takes away, without the new stations.
        self.slopes = np.zeros((self.room, n))
        self._to_existing = instance.throughput(instance.distance_to(NO_STATIONS))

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
        potentials = potentials / demand
        relays = self.instance.relays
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
        distance = self.instance.distance_to(stations)
        return bool((self.supplies(self.latest(self.room), distance, rounds) < ENOUGH).any())

    def supplies(self, rows: Ints, distance: Floats, rounds: float) -> Floats:
        """These cuts' supplies over `rounds`, if the sensors are at `distance` from a station."""
        direct = self.potentials[rows] * self.instance.throughput(distance)
        return np.maximum(self.slopes[rows], direct) @ self.instance.capacity(rounds)

    def supplies_with(self, points: Floats, rows: Ints, distance: Floats, rounds: float) -> Floats:
        """The same, for each of `points`, once one more station stands there."""
        instance = self.instance
        capacity = instance.capacity(rounds)
        potentials = self.potentials[rows]
        slopes = np.maximum(self.slopes[rows], potentials * instance.throughput(distance))
        throughput = instance.throughput(cdist(points, instance.net.xy))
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


class Surrogate:
    """The profile: the share of the lifetime that a sensor typically adds, at each distance."""

    def __init__(self, instance: Instance, stations: Floats) -> None:
        self.instance = instance
        self._samples: deque[tuple[Floats, Floats]] = deque(maxlen=REMEMBERED)
        self._grid = np.linspace(0, LENGTHS * instance.scale, BINS * LENGTHS, endpoint=False)
        # Before any LP, a sensor is worth what it can send to the station, and a little for
        # being near.
        throughput = instance.throughput(self._grid)
        nearness = np.exp(-PRIOR_DECAY * self._grid / instance.scale)
        parts = np.array([throughput / throughput[0], nearness])
        totals = parts[:, self._bin(instance.distance_to(stations))].sum(axis=1)
        self._prior = PRIOR_TOTAL / totals.clip(min=1e-3) @ parts
        self._profile: Floats | None = self._prior

    def learn(self, stations: Floats, prices: Floats, potentials: Floats, rounds: float) -> None:
        """Take in a solved LP: each sensor brings its capacity, and costs its own messages."""
        brings = prices * self.instance.capacity(rounds)
        costs = potentials * self.instance.net.rate
        worth = (brings - costs) / costs.sum()
        self._samples.append((self.instance.distance_to(stations), worth))
        self._profile = None

    def worth(self, distance: Floats) -> Floats:
        """The profile at these distances."""
        if self._profile is None:
            self._profile = (1 - PRIOR_SHARE) * self._fitted() + PRIOR_SHARE * self._prior
        return self._profile[self._bin(distance)]

    def _bin(self, distance: Floats) -> Ints:
        bins = np.ceil(distance * (BINS / self.instance.scale))
        return bins.clip(max=len(self._grid) - 1).astype(int)

    def _fitted(self) -> Floats:
        """The falling curve nearest to the samples, free to jump at the edge of the range."""
        distance, worth = np.hstack(self._samples)
        order = np.argsort(distance, kind="stable")
        distance, worth = distance[order], worth[order]
        reach = self.instance.net.radio.reach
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


class Trial(NamedTuple):
    """One placement that the search has tried."""

    move: str  # what proposed it
    stations: Floats
    lifetime: float  # rounds: at most this, unless it is the best so far, and then at least this
    best: bool
    at_most: float = math.inf  # rounds, proven
    cut: int | None = None  # its row among the cuts


class Oracle:
    """Keeps the best placement, and all that the others have taught."""

    def __init__(self, instance: Instance, start: Floats, budget: Budget) -> None:
        self.instance = instance
        self.budget = budget
        self.cuts = Cuts(instance)
        self.surrogate = Surrogate(instance, start)
        self.best = Trial("start", start, 0.0, True)
        self.incumbent = 0.0
        self.needy = instance.net.rate  # what each sensor would gain from a station nearby
        self.precision = FINE
        self.effort = 0.0
        self._seen: dict[bytes, Trial] = {}

        links = instance.links(start)
        fixed, each = STEP_OPERATIONS
        self.lp_effort = STEPS * (effort(links, instance.net.xy) + fixed + each * len(links.tail))
        fixed, each = DEATH_OPERATIONS
        self.simulation_effort = (instance.tolerated + 2) * (fixed + each * len(links.tail))
        self.trial_effort = self.simulation_effort if instance.simulated else self.lp_effort

    def evaluate(self, move: str, stations: Floats, floor: float = 0.0) -> Trial:
        """Try a placement, giving up as soon as it is known to last less than `floor`."""
        self.budget.spend()
        key = np.unique(as_complex(stations)).tobytes()
        if key in self._seen:
            return self._seen[key]._replace(move=move, stations=stations)
        if self.instance.simulated:
            trial, needy = self._simulate(move, stations)
        else:
            trial, needy = self.solve(move, stations, floor)
        beaten = trial._replace(lifetime=trial.at_most)
        if trial.at_most >= floor:
            self._seen[key] = beaten._replace(cut=None)  # its row may be given to another cut
        if trial.lifetime <= self.incumbent and move != "start":
            return beaten
        # The start must be beaten for certain, so it counts for the top of its bracket.
        bracketed = move == "start" and self.instance.exact_cuts
        self.incumbent = trial.at_most if bracketed else trial.lifetime
        self.best = trial._replace(best=True)
        self.needy = needy
        return self.best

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

    def solve(self, move: str, stations: Floats, floor: float = 0.0) -> tuple[Trial, Floats]:
        """What optimal routing makes of these stations, and the potentials of its cut."""
        instance, net = self.instance, self.instance.net
        if instance.lost(stations) > instance.tolerated:
            self.effort += self.lp_effort / STEPS
            potentials = self._too_many_stranded(stations)
            return Trial(move, stations, 0.0, False, 0.0, self.cuts.add(potentials)), potentials

        links, tolerated = instance.links(stations), instance.tolerated
        work = THOROUGH if self.precision < FINE and instance.sites is not None else HASTY
        found = best_silence(
            links, net.battery, tolerated, work, self.precision, self.budget, net.xy, floor
        )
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

    def _too_many_stranded(self, stations: Floats) -> Floats:
        """A potential of 1 on the fewest pieces that lack a station and cannot all be lost."""
        instance = self.instance
        (stranded,) = instance.stranded(instance.distance_to(stations)[None])
        largest_first = np.argsort(-stranded, kind="stable")
        last = np.argmax(stranded[largest_first].cumsum() > instance.tolerated)
        return np.isin(instance.net.pieces, largest_first[: last + 1]).astype(float)

    def _simulate(self, move: str, stations: Floats) -> tuple[Trial, Floats]:
        instance = self.instance
        self.effort += self.simulation_effort
        lost_at = death_times(instance.net, instance.with_existing(stations), instance.tolerated)
        lifetime = float(np.sort(lost_at)[instance.tolerated])
        needy = np.where(lost_at <= lifetime, 1.0, UNHURT)
        return Trial(move, stations, lifetime, False, lifetime), needy
