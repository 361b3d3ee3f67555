"""What the engines of the exact search share: the best plan, the bound, and the core.

The core is a small subset of the sensors. An objective too small for the core is too small for the
network, so an engine solves the core alone, and the core grows by whoever its answer left out.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from bsdlib.solvers.pcentre.kernels import Mask, Points, farthest, recentre, scan
from bsdlib.solvers.pcentre.objective import Sensors
from bsdlib.support.budget import Budget
from bsdlib.support.checks import Floats, Ints

UNIT = 1e6  # elementary steps in one unit of work, which takes about a millisecond
SLICE = 3e7  # steps that compiled code may take before Python looks at the clock and at Ctrl-C
BRIEF_POLISH = 5  # turns of IMEC, for stations that are good already
FULL_POLISH = 30
CORE_POLISH = 3
MANY_STATIONS = 200  # beyond this many, a k-d tree finds the nearest sooner than a scan does
DEATHS_PER_RECRUIT = 8  # where many may die, a few recruits a turn would grow the core too slowly
STRETCH = 1 + 1e-11  # a station on the rim of a disc must count as inside, in spite of rounding
NUDGE = 1 + 1e-12  # on an objective, so that rounding cannot drop a sensor to the power level below
TIGHT = 0.01  # of the search's precision: how closely a cover is fitted to its clusters
MOST_HALVINGS = 60
MISLEADING = 1e-3  # a search this rough is of a sketch, whose radii the user should not see

STEPS_TO_SLICE = 5000  # Python's share of each call to compiled code
STEPS_TO_SCAN = 10  # for each sensor, and one more for each station
STEPS_TO_PLANT = 300  # for each station in a k-d tree
STEPS_TO_QUERY = 80  # for each sensor and level of that tree
STEPS_TO_RECENTRE = 40  # for each sensor
STEPS_TO_TURN = 10_000  # Python's share of a turn of IMEC
STEPS_TO_OBJECTIVE = 30, 50_000  # to find uneven discs and objectives: for each sensor, and besides


class Stopped(Exception):
    """The budget ran out, or the problem outgrew the memory that an engine allows itself."""


def as_points(xy: Floats) -> Points:
    return np.ascontiguousarray(xy).view(np.complex128)[:, 0]


def as_xy(points: Points) -> Floats:
    return points.view(np.float64).reshape(-1, 2)


@dataclass
class CoreSearch:
    """The optimal objective lies between `low`, forced by `witnesses`, and `high`, met by `best`.

    `tolerated` sensors may be left out. It ends when the trial `cutoff` is refuted. That
    lies just below `high`, unless `stopping_rule` maps `high` to a lower one that is enough.
    """

    sensors: Sensors  # in random order
    k: int
    tolerated: int
    sites: Points | None
    rng: np.random.Generator
    budget: Budget
    precision: float = (
        1e-8  # refuting an objective this much below the best proves the best optimal
    )
    stopping_rule: Callable[[float], float] | None = None

    def __post_init__(self) -> None:
        self.points, self.weights = self.sensors.points, self.sensors.weights
        self.low, self.high, self.cutoff = 0.0, math.inf, math.inf
        self.steps, self.status = 0.0, "looking for a good start"
        self.best = (self.points if self.sites is None else self.sites)[: self.k]
        self.witnesses = self.core = np.arange(0)
        self.in_core = np.zeros(len(self.points), dtype=bool)
        self.extent = float(np.abs(as_xy(self.points)).max(initial=1e-6))
        self.noise = 4 * math.ulp(self.extent)  # metres that rounding may add to a distance

    @property
    def just_better(self) -> float:
        """The objective whose refutation proves the best plan optimal."""
        rounding = 4 * self.noise if self.sensors.in_metres else 0.0
        return self.high * (1 - self.precision) - rounding

    @property
    def settled(self) -> bool:
        return self.low >= self.cutoff

    def record(self, stations: Points, objective: float) -> None:
        """Keep a plan if it is the best so far."""
        if objective < self.high:
            self.high, self.best = objective, stations
            self.cutoff = self.just_better
            if self.stopping_rule:
                self.cutoff = min(self.cutoff, self.stopping_rule(objective))
            self._describe()

    def refute(self, objective: float, witnesses: Ints) -> None:
        """Record that no placement serves `witnesses` with less than `objective`."""
        if objective > self.low:
            self.low, self.witnesses = objective, witnesses
            self._describe()

    def _describe(self) -> None:
        if self.high < math.inf and self.precision < MISLEADING:
            self.status = self.sensors.progress(self.low, self.high)

    def reach(self, radii: Floats) -> Floats:
        """Radii widened over rounding error, so that it cannot refute a trial."""
        return radii * STRETCH + self.noise

    def spend(self, steps: float) -> None:
        """Count work that is about to be done, or has just been done and recorded."""
        if self.budget.exhausted:
            raise Stopped
        self.steps += steps
        self.budget.spend(steps / UNIT)
        self.budget.report(self.status)

    def slices(self, count: int, steps_each: float) -> Iterator[slice]:
        """Cut a loop over `count` things into pieces short enough for compiled code."""
        size = math.ceil(SLICE / (steps_each + 1))
        for first in range(0, count, size):
            self.spend(min(size, count - first) * steps_each + STEPS_TO_SLICE)
            yield slice(first, first + size)

    def nearest(self, points: Points, stations: Points) -> tuple[Floats, Ints]:
        lengths, clusters = np.empty(len(points)), np.empty(len(points), dtype=np.intp)
        steps_each = STEPS_TO_SCAN + len(stations)
        if len(stations) <= MANY_STATIONS and len(points) * steps_each < SLICE:  # nearly always
            self.spend(len(points) * steps_each + STEPS_TO_SLICE)
            scan(points, stations, lengths, clusters)
        elif min(len(points), len(stations)) <= MANY_STATIONS:
            for part in self.slices(len(points), steps_each):
                scan(points[part], stations, lengths[part], clusters[part])
        else:
            self.spend(STEPS_TO_PLANT * len(stations))
            tree = KDTree(as_xy(stations), balanced_tree=False)
            for part in self.slices(len(points), STEPS_TO_QUERY * math.log2(len(stations))):
                lengths[part], clusters[part] = tree.query(as_xy(points[part]))
        return lengths, clusters

    def worst(self, objectives: Floats, weights: Ints) -> float:
        """The largest objective once the tolerated sensors are left out."""
        if not self.tolerated:
            return float(objectives.max())
        largest = objectives.argpartition(max(len(objectives) - self.tolerated - 1, 0))
        largest = largest[-self.tolerated - 1 :]
        largest = largest[(-objectives[largest]).argsort()]
        lost = weights[largest].cumsum().searchsorted(self.tolerated, side="right")
        return float(objectives[largest[lost]]) if lost < len(largest) else 0.0

    def polish(self, stations: Points, turns: int, core: Sensors | None = None) -> Points:
        """IMEC on the network or on its `core`, choosing afresh at each turn whom to give up."""
        sensors = core or self.sensors
        for _ in range(turns):
            lengths, clusters = self.nearest(sensors.points, stations)
            if core and not core.even:  # an engine's stations may be just outside their discs
                lengths = np.maximum(lengths / STRETCH**2 - 2 * self.noise, 0)
            objectives = sensors.objectives(lengths)
            objective = self.worst(objectives, sensors.weights)
            if not core:
                self.record(stations, objective)
            trial = min(objective, self.high) * NUDGE
            given_up = objectives > objective if self.tolerated else None
            moved = self._recentred(sensors, stations, clusters, given_up, trial)
            before, stations = stations, self.allowed(moved)
            if (stations == before).all():
                break
        return stations

    def _recentred(
        self,
        sensors: Sensors,
        stations: Points,
        clusters: Ints,
        given_up: Mask | None,
        trial: float,
    ) -> Points:
        """Stations that meet `trial` for their clusters, if any do."""
        n = len(clusters)
        self.spend(STEPS_TO_RECENTRE * n + STEPS_TO_TURN)
        if sensors.even:  # equal discs have the same deepest point at any radius
            radii = np.zeros(n)
        else:
            each, besides = STEPS_TO_OBJECTIVE
            self.spend(each * n + besides)
            radii = sensors.radii(trial)
        if given_up is not None:
            radii[given_up] = np.inf
        stations = stations.copy()
        recentre(sensors.points, radii, clusters, stations)
        return stations

    def tighten(self, stations: Points) -> None:
        """Bisect for the least objective that these stations' clusters allow.

        Uneven discs shrink at different rates, so IMEC only creeps towards that objective.
        """
        sensors = self.sensors
        lengths, clusters = self.nearest(self.points, stations)
        objectives = sensors.objectives(lengths)
        high = self.worst(objectives, self.weights)
        given_up = objectives > high
        low = trial = self.low  # the bound itself is met where the weakest sensor caps the life
        for _ in range(MOST_HALVINGS):
            moved = self._recentred(sensors, stations, clusters, given_up, trial * NUDGE)
            lengths = np.abs(self.points - moved[clusters])
            objective = self.worst(sensors.objectives(lengths), self.weights)
            self.record(moved, objective)
            high = min(high, objective)
            if objective > trial:
                low = trial
            if low >= high * (1 - TIGHT * self.precision):
                return
            trial = (low + high) / 2

    def allowed(self, stations: Points) -> Points:
        """The stations, each moved to its nearest site if there are sites."""
        return stations if self.sites is None else self.sites[self.nearest(stations, self.sites)[1]]

    def offer(self, stations: Points, trial: float) -> bool:
        """Try stations that cover the core at `trial` on everyone. False if the core must grow."""
        if self.sites is None:
            stations = self.polish(stations, CORE_POLISH, self.sensors.among(self.core))
        lengths, clusters = self.nearest(self.points, stations)
        reached = self.worst(self.sensors.objectives(lengths), self.weights)
        self.record(stations, reached)
        excess = lengths - self.sensors.radii(trial)
        missed = farthest(excess, clusters, self.in_core, len(stations))
        missed = missed[(missed >= 0) & (excess[missed] > 0)]
        if reached > trial and len(missed):
            self.grow(missed)
            more = np.flatnonzero((excess > 0) & ~self.in_core) if self.tolerated else missed
            self.grow(more[: self.tolerated // DEATHS_PER_RECRUIT])
            return False
        if self.sites is None and not self.sensors.even:
            self.tighten(stations)
        return True

    def grow(self, sensors: Ints) -> None:
        self.core = np.concatenate([self.core, sensors[~self.in_core[sensors]]])
        self.in_core[sensors] = True
