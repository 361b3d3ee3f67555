"""Finding good placements: the profile and the cuts propose, and the lifetime itself judges."""

from collections.abc import Iterator

import numpy as np
from scipy.spatial.distance import cdist

from bsdlib.geometry import distances
from bsdlib.multihop.iad import ITERATIONS
from bsdlib.onehop.imec import imec
from bsdlib.solvers.placement.instance import Instance
from bsdlib.solvers.placement.oracle import FINE, Oracle, Trial
from bsdlib.support.budget import Budget
from bsdlib.support.checks import Floats, Ints

POINTS = 80  # that the profile scores for one move of one station
SHORTLIST = 20  # of them, that the cuts then bound
RECENT = 60  # cuts that a move consults
MOVE_OPERATIONS = 3e6, 2e4  # to choose among the points: fixed, and for each sensor

RESTARTS, RESTARTS_KEPT = 12, 2  # placements from nothing, and how many are then settled
# A large network gets only a handful of LPs, and restarts are the best use of the first.
MANY_SENSORS, FEW_RESTARTS = 2000, 2
RESTART_POINTS = 400  # among which a restart chooses
RESTART_PAIRS = 20_000_000  # of a point and a sensor, which limits them in a large network
RESTART_SWEEPS = 3
SPELLS = 6  # of jumps and nudges, between restarts
JUMPS, NUDGES = 6, 16  # in each spell
WORTH_SETTLING = 0.96  # of the best lifetime, for a jump
SETTLING = 5  # LPs
MOVERS = 3  # stations that are considered for one jump or nudge
HOPE = 0.15  # the most gain that a move is credited with, however much the cuts allow

# Lengths, as shares of the instance's scale.
WIDEST_SETTLE, NARROWEST_SETTLE = 0.3, 0.09
WIDEST_NUDGE, NARROWEST_NUDGE = 0.7, 0.035
SCATTER = 0.25  # of a random point about a sensor
LANDING = 0.12  # the second look about the point that a jump chose


class LocalSearch:
    """An endless search from `start`, under optimal routing or, if `simulated`, min-energy."""

    def __init__(self, instance: Instance, start: Floats, budget: Budget) -> None:
        self.instance = instance
        self.oracle = Oracle(self.instance, self.instance.allowed(start), budget)
        self.rng = np.random.default_rng(instance.problem.seed)
        fixed, each = MOVE_OPERATIONS
        self.move_effort = fixed + each * len(instance.net)

    def trials(self) -> Iterator[Trial]:
        """Restart now and then; in between, carry one station far, or nudge it."""
        oracle = self.oracle
        yield oracle.evaluate("start", oracle.best.stations)
        if len(self.instance.net) > MANY_SENSORS:
            for _ in range(FEW_RESTARTS):
                yield oracle.evaluate("restart", self._fresh(), oracle.incumbent)
        yield from self._settle(oracle.best, 2)
        while True:
            yield from self._explore("restart", self._restarts(), RESTARTS_KEPT, 0.0)
            for _ in range(SPELLS):
                jumps = (self._jump() for _ in range(JUMPS))
                yield from self._explore("jump", jumps, 1, WORTH_SETTLING * oracle.incumbent)
                for _ in range(NUDGES):
                    move, stations = "nudge", self._nudge(oracle.best.stations)
                    if self._objection(stations) is not None:
                        move, stations = "jump", self._jump()
                    yield oracle.evaluate(move, stations, oracle.incumbent)

    def _explore(
        self, move: str, placements: Iterator[Floats], kept: int, floor: float
    ) -> Iterator[Trial]:
        """Try some distant placements, and settle the best few of those above `floor`."""
        finds: list[Trial] = []
        for stations in placements:
            trial = self.oracle.evaluate(move, stations, floor)
            yield trial
            if trial.lifetime > floor:
                finds = sorted([*finds, trial], key=lambda find: -find.lifetime)[:kept]
            if len(finds) == kept:
                floor = finds[-1].lifetime
        for find in finds:
            yield from self._settle(find, SETTLING)

    def _settle(self, trial: Trial, turns: int) -> Iterator[Trial]:
        """Move every station a little, and let each keep its move only if that paid.

        One LP judges all the moves. The cut from before a move overstates its gain and the cut
        from after it understates it, so their mean decides.
        """
        if trial.cut is None:
            return
        kept = trial.stations.copy()
        rows = [trial.cut]
        before = np.full(len(kept), trial.cut)
        for spread in np.geomspace(WIDEST_SETTLE, NARROWEST_SETTLE, turns, endpoint=False):
            stations = self._all_moved(kept, np.array(rows), spread, trial.lifetime)
            tried = self.oracle.evaluate("settle", stations)
            yield tried
            if tried.cut is None:
                continue
            rows.append(tried.cut)
            for j in self._each_station():
                places = np.array([kept[j], stations[j]])
                both = np.array([before[j], tried.cut])
                old, new = self._supplies(kept, j, places, both, trial.lifetime)
                if new.sum() > old.sum():
                    kept[j] = stations[j]
                    before[j] = tried.cut
        yield self.oracle.evaluate("settle", kept, self.oracle.incumbent)

    def _all_moved(self, stations: Floats, rows: Ints, spread: float, rounds: float) -> Floats:
        """Each station at the nearby point that the profile and these cuts like best."""
        stations = stations.copy()
        for j in self._each_station():
            points, gains = self._shortlist(stations, j, self._near(stations[j], spread))
            places = np.vstack([stations[j], points])
            supplies = self._supplies(stations, j, places, rows, rounds)
            least_gains = (supplies[1:] - supplies[0]).min(axis=1)
            stations[j] = points[np.argmax(gains + least_gains)]
        return stations

    def _restarts(self) -> Iterator[Floats]:
        """New placements. The first is IMEC's, which is hard to beat where one hop is enough."""
        instance = self.instance
        seed = int(self.rng.integers(2**32))
        yield instance.allowed(imec(instance.net, instance.k, seed, ITERATIONS))
        for _ in range(RESTARTS - 1):
            yield self._fresh()

    def _fresh(self) -> Floats:
        """A placement from nothing: among random points, swap stations to suit the profile."""
        instance, surrogate = self.instance, self.oracle.surrogate
        xy = instance.net.xy
        points = self._scattered(min(RESTART_POINTS, RESTART_PAIRS // len(xy)), np.ones(len(xy)))
        distance = np.minimum(cdist(points, xy), instance.distance_to(points[:0]))
        worth = surrogate.worth(distance).astype(np.float32)
        chosen = self.rng.integers(len(points), size=instance.k)
        for _ in range(RESTART_SWEEPS):
            for j in self._each_station():
                others = worth[np.delete(chosen, j)].max(axis=0, initial=-np.inf)
                chosen[j] = np.maximum(worth, others).sum(axis=1).argmax()
        stations = points[chosen]
        for spread in (WIDEST_SETTLE, NARROWEST_SETTLE):
            for j in self._each_station():
                points, gains = self._shortlist(stations, j, self._near(stations[j], spread))
                if gains[0] > 0:
                    stations[j] = points[0]
        return stations

    def _jump(self) -> Floats:
        """The best placement, with one station carried to where messages cost most.

        If a cut shows that this only opens another bottleneck, a second station goes there.
        """
        stations = self.oracle.best.stations
        needy = self.oracle.needy
        unmoved = self.rng.permutation(self.instance.k)
        for _ in range(min(self.instance.k, MOVERS)):
            points = self._scattered(2 * POINTS, needy)
            choices = []
            for j in self.rng.permutation(unmoved)[:MOVERS]:
                far = distances(points, stations[j]) > self.instance.scale
                choices.append((j, points[far] if far.any() else points))
            stations, mover = self._best_move(stations, choices, LANDING)
            unmoved = unmoved[unmoved != mover]
            row = self._objection(stations)
            if row is None:
                break
            needy = self.oracle.cuts.potentials[row]
        return stations

    def _nudge(self, stations: Floats) -> Floats:
        """These stations, with one moved a short way."""
        spread = WIDEST_NUDGE * (NARROWEST_NUDGE / WIDEST_NUDGE) ** self.rng.random()
        movers = self.rng.permutation(len(stations))[: 1 if self.instance.simulated else MOVERS]
        choices = [(j, self._near(stations[j], spread)) for j in movers]
        return self._best_move(stations, choices, spread / 5)[0]

    def _best_move(
        self, stations: Floats, choices: list[tuple[int, Floats]], blur: float
    ) -> tuple[Floats, int]:
        """The most promising move of a station j to one of its points, or to a point nearby."""
        moves = [(*self._most_promising(stations, j, points), j) for j, points in choices]
        _, point, j = max(moves, key=lambda move: move[0])
        nearby = np.vstack([point, self._near(point, blur)])
        changed = stations.copy()
        _, changed[j] = self._most_promising(stations, j, nearby)
        return changed, j

    def _most_promising(self, stations: Floats, j: int, points: Floats) -> tuple[float, Floats]:
        """The promise of the best of `points` for station j, and that point."""
        oracle = self.oracle
        points, gains = self._shortlist(stations, j, points)
        if self.instance.simulated or not len(oracle.cuts):
            # Cheapest paths are too erratic to follow the profile closely.
            promise = self.rng.random(len(points))
        else:
            supplies = self._supplies(
                stations, j, points, oracle.cuts.latest(RECENT), oracle.incumbent
            )
            spare = supplies.min(axis=1) - 1
            hopeful = gains + spare.clip(max=HOPE)
            promise = np.where(spare > FINE, hopeful, spare - len(self.instance.net))
        return promise.max(), points[promise.argmax()]

    def _shortlist(self, stations: Floats, j: int, points: Floats) -> tuple[Floats, Floats]:
        """The best of `points` for station j by the profile, and what it gains at each."""
        instance, net = self.instance, self.instance.net
        self.oracle.effort += self.move_effort
        others = self._others(stations, j)
        apart = cdist(np.vstack([stations[j], points]), net.xy)
        worth = self.oracle.surrogate.worth(np.minimum(apart, others)).sum(axis=1)
        gains = worth[1:] - worth[0]
        order = np.argsort(-gains, kind="stable")
        if not net.connected:  # the pieces that only this station serves must stay in its range
            lost = instance.stranded(np.minimum(apart[1:], others)[order]).sum(axis=1)
            order = order[lost <= max(lost.min(), instance.tolerated)]
        order = order[:SHORTLIST]
        return points[order], gains[order]

    def _objection(self, stations: Floats) -> int | None:
        """The recent cut that best proves that these stations are no improvement, if any."""
        rows = self.oracle.cuts.latest(RECENT)
        distance = self.instance.distance_to(stations)
        supplies = self.oracle.cuts.supplies(rows, distance, self.oracle.incumbent)
        if supplies.min(initial=np.inf) > 1 + FINE:
            return None
        return int(rows[supplies.argmin()])

    def _supplies(
        self, stations: Floats, j: int, points: Floats, rows: Ints, rounds: float
    ) -> Floats:
        """For each point, these cuts' supplies if station j moves there."""
        return self.oracle.cuts.supplies_with(points, rows, self._others(stations, j), rounds)

    def _others(self, stations: Floats, j: int) -> Floats:
        """Each sensor's distance to the nearest station but j."""
        return self.instance.distance_to(np.delete(stations, j, axis=0))

    def _near(self, point: Floats, spread: float) -> Floats:
        metres = spread * self.instance.scale * self.rng.lognormal(sigma=0.4)
        return self.instance.allowed(self.rng.normal(point, metres, (POINTS, 2)))

    def _scattered(self, many: int, weights: Floats) -> Floats:
        """Points about sensors that are drawn by `weights`."""
        chances = weights / weights.sum() if weights.any() else None
        sensors = self.rng.choice(self.instance.net.xy, many, p=chances)
        return self.instance.allowed(self.rng.normal(sensors, SCATTER * self.instance.scale))

    def _each_station(self) -> Iterator[int]:
        return (j for j in range(self.instance.k) if self.oracle.budget.seconds_left)
