"""Finding good placements: the surrogate and the cuts propose, and the lifetime itself judges."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from bsdlib.geometry import distances
from bsdlib.solvers.placement.instance import Instance, Placement
from bsdlib.solvers.placement.oracle import Oracle, Trial
from bsdlib.solvers.placement.parameters import TUNING
from bsdlib.solvers.placement.starts import Transport
from bsdlib.support.budget import Budget
from bsdlib.support.checks import Floats, Ints


class LocalSearch:
    """An endless search from `start`."""

    def __init__(self, instance: Instance, start: Placement, budget: Budget) -> None:
        self.instance = instance
        self.oracle = Oracle(instance, start, budget)
        self.rng = np.random.default_rng(instance.problem.seed)

    def trials(self) -> Iterator[Trial]:
        """The start, and then the moves."""
        yield self.oracle.evaluate("start", self.oracle.best.stations)
        yield from self.moves()

    def moves(self) -> Iterator[Trial]:
        """Restart now and then; in between, carry one station far, or nudge it."""
        oracle = self.oracle
        for _ in range(TUNING.rebalancings):
            yield oracle.evaluate("restart", self._balanced(oracle.best.stations), oracle.incumbent)
        yield from self._settle(oracle.best, 2)
        while True:
            restarts = (self._balanced(None) for _ in range(TUNING.restarts))
            yield from self._explore("restart", restarts, TUNING.restarts_settled, 0.0)
            for _ in range(TUNING.spells):
                jumps = (self._jump() for _ in range(TUNING.jumps))
                yield from self._explore("jump", jumps, 1, TUNING.worth_settling * oracle.incumbent)
                for _ in range(TUNING.nudges):
                    move, stations = "nudge", self._nudge(oracle.best.stations)
                    if self._objection(stations) is not None:
                        move, stations = "jump", self._jump()
                    yield oracle.evaluate(move, stations, oracle.incumbent)

    @cached_property
    def _transport(self) -> Transport:
        return Transport(self.instance, self.rng, self.oracle.budget)

    def _balanced(self, start: Placement | None) -> Placement:
        """A placement from optimal transport, with a station at each bottleneck met so far."""
        oracle = self.oracle
        self._charge(TUNING.transport_operations)
        return self._transport.balanced(start, oracle.cuts, TUNING.ambition * oracle.incumbent)

    def _explore(
        self, move: str, placements: Iterator[Placement], kept: int, floor: float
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
            yield from self._settle(find, TUNING.settling)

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
        for spread in np.geomspace(*TUNING.settle_lengths, turns, endpoint=False):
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

    def _all_moved(
        self, stations: Placement, rows: Ints, spread: float, rounds: float
    ) -> Placement:
        """Each station at the nearby place that the surrogate and these cuts like best."""
        stations = stations.copy()
        for j in self._each_station():
            places, gains = self._shortlist(stations, j, self._near(stations[[j]], spread))
            with_own = np.concatenate([stations[[j]], places])
            supplies = self._supplies(stations, j, with_own, rows, rounds)
            least_gains = (supplies[1:] - supplies[0]).min(axis=1)
            stations[j] = places[np.argmax(gains + least_gains)]
        return stations

    def _jump(self) -> Placement:
        """The best placement, with one station carried to where messages cost most.

        If a cut shows that this only opens another bottleneck, a second station goes there.
        """
        instance = self.instance
        stations = self.oracle.best.stations
        needy = self.oracle.needy
        unmoved = self.rng.permutation(instance.k)
        for _ in range(min(instance.k, TUNING.movers)):
            places = self._scattered(2 * TUNING.points, needy)
            choices = []
            for j in self.rng.permutation(unmoved)[: TUNING.movers]:
                far = distances(instance.at(places), instance.at(stations[[j]])) > instance.scale
                choices.append((j, places[far] if far.any() else places))
            stations, mover = self._best_move(stations, choices, TUNING.landing)
            unmoved = unmoved[unmoved != mover]
            row = self._objection(stations)
            if row is None:
                break
            needy = self.oracle.cuts.potentials[row]
        return stations

    def _nudge(self, stations: Placement) -> Placement:
        """These stations, with one moved a short way."""
        widest, narrowest = TUNING.nudge_lengths
        spread = widest * (narrowest / widest) ** self.rng.random()
        count = 1 if self.instance.simulated else TUNING.movers
        movers = self.rng.permutation(len(stations))[:count]
        choices = [(j, self._near(stations[[j]], spread)) for j in movers]
        return self._best_move(stations, choices, spread / 5)[0]

    def _best_move(
        self, stations: Placement, choices: list[tuple[int, Placement]], blur: float
    ) -> tuple[Placement, int]:
        """The most promising move of a station j to one of its places, or to a place nearby."""
        moves = [(*self._most_promising(stations, j, places), j) for j, places in choices]
        _, place, j = max(moves, key=lambda move: move[0])
        nearby = np.concatenate([place, self._near(place, blur)])
        changed = stations.copy()
        _, changed[[j]] = self._most_promising(stations, j, nearby)
        return changed, j

    def _most_promising(
        self, stations: Placement, j: int, places: Placement
    ) -> tuple[float, Placement]:
        """The promise of the best of `places` for station j, and an array of that one place."""
        oracle = self.oracle
        places, gains = self._shortlist(stations, j, places)
        if self.instance.simulated or not len(oracle.cuts):
            # Cheapest paths are too erratic to follow the surrogate closely.
            promise = self.rng.random(len(places))
        else:
            rows = oracle.cuts.latest(TUNING.recent_cuts)
            spare = self._supplies(stations, j, places, rows, oracle.incumbent).min(axis=1) - 1
            likely = gains + spare.clip(max=TUNING.most_gain)
            promise = np.where(spare > TUNING.precision, likely, spare - len(self.instance.net))
        return promise.max(), places[[promise.argmax()]]

    def _shortlist(
        self, stations: Placement, j: int, places: Placement
    ) -> tuple[Placement, Floats]:
        """The best of `places` for station j by the surrogate, and what it gains at each."""
        instance = self.instance
        self._charge(TUNING.move_operations)
        others = instance.distance_to(np.delete(stations, j, axis=0))
        with_own = np.concatenate([stations[[j]], places])
        apart = np.minimum(instance.distances(with_own), others)
        worth = self.oracle.surrogate.worth(apart).sum(axis=1)
        gains = worth[1:] - worth[0]
        order = np.argsort(-gains, kind="stable")
        if instance.components.any():  # The components that only this station serves must keep it.
            lost = instance.stranded(apart[1:][order] <= instance.reach).sum(axis=1)
            order = order[lost <= max(lost.min(), instance.tolerated)]
        order = order[: TUNING.shortlist]
        return places[order], gains[order]

    def _objection(self, stations: Placement) -> int | None:
        """The recent cut that best proves that these stations are no improvement, if any."""
        rows = self.oracle.cuts.latest(TUNING.recent_cuts)
        supplies = self.oracle.cuts.supplies(rows, stations, self.oracle.incumbent)
        if supplies.min(initial=np.inf) > 1 + TUNING.precision:
            return None
        return int(rows[supplies.argmin()])

    def _supplies(
        self, stations: Placement, j: int, places: Placement, rows: Ints, rounds: float
    ) -> Floats:
        """For each place, these cuts' supplies if station j moves there."""
        others = np.delete(stations, j, axis=0)
        return self.oracle.cuts.supplies_with(self.instance.pairs(places), rows, others, rounds)

    def _near(self, place: Placement, spread: float) -> Placement:
        instance = self.instance
        length = spread * instance.scale * self.rng.lognormal(sigma=0.4)
        points = self.rng.normal(instance.at(place), length, (TUNING.points, 2))
        return instance.near(points)

    def _scattered(self, many: int, weights: Floats) -> Placement:
        """Places about sensors that are drawn by `weights`."""
        instance = self.instance
        chances = weights / weights.sum() if weights.any() else None
        sensors = self.rng.choice(instance.xy, many, p=chances)
        return instance.near(self.rng.normal(sensors, TUNING.scatter * instance.scale))

    def _each_station(self) -> Iterator[int]:
        return (j for j in range(self.instance.k) if self.oracle.budget.seconds_left)

    def _charge(self, operations: tuple[float, float]) -> None:
        fixed, each_sensor = operations
        self.oracle.effort += fixed + each_sensor * len(self.instance.net)
