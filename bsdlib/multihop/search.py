"""The search behind `refine`: the guide proposes placements, and the lifetime itself judges."""

from collections.abc import Iterator
from itertools import count
from typing import NamedTuple

import numpy as np
from scipy.spatial.distance import cdist

from bsdlib.budget import Budget
from bsdlib.checks import Floats
from bsdlib.geometry import distances, nearest
from bsdlib.multihop.guide import Guide, Lesson
from bsdlib.multihop.interior import interior_steps, narrow_numbering, step_cost, useful
from bsdlib.multihop.links import links_of
from bsdlib.multihop.pieces import lost_sensors
from bsdlib.multihop.simulate import death_times
from bsdlib.network import Network

ROUGH, FINE = 0.02, 0.001  # how closely an LP is solved: as a rule, and when it may be the best
POINTS = 80  # that the profile scores for one move of one station
SHORTLIST = 20  # of them, that the lessons then bound
P = dict(fresh=8, jumps=6, settle=8, nudges=6, rad=0.35, every=2)


class Trial(NamedTuple):
    """One placement that the search has tried."""

    move: str  # "start", "settle", "restart", "jump" or "nudge"
    stations: Floats
    lifetime: float  # rounds: at most this, unless it is the best so far, and then at least this
    best: bool
    lesson: Lesson | None = None


class Search:
    """An endless local search from `start`, under optimal routing or, if `simulated`, min-energy."""

    def __init__(
        self, net: Network, start: Floats, eta: float, simulated: bool, seed: int, budget: Budget
    ) -> None:
        self.net, self.k, self.budget = net, len(start), budget
        self.tolerated, self.simulated = net.tolerated(eta), simulated
        self.rng, self.guide = np.random.default_rng(seed), Guide(net, start)
        self.best, self.to_beat = Trial("start", start, 0.0, True), 0.0
        self.needy = np.ones(len(net))  # how much each sensor would gain from a station nearby
        links = links_of(net, start)
        if simulated:
            self.operations = (self.tolerated + 2) * (8e6 + 600.0 * len(links.tail))
        else:
            links = links.only(useful(links))
            self.rank, width = narrow_numbering(links, net.xy)
            self.operations = 13 * (step_cost(len(net), width) + 4e6 + 2000 * len(links.tail))
        self.operations += self.k * (1e7 + 2e4 * len(net))  # a trial's cost, proposals included

    def trials(self) -> Iterator[Trial]:
        """Each round looks far afield, settles the most promising find, and nudges the best."""
        yield self._judge("start", self.best.stations)
        yield from self._settle(self.best, 2)
        for turn in count():
            afresh, find = turn % P["every"] == 0, None
            for _ in range(P["fresh"] if afresh else P["jumps"]):
                move, stations = ("restart", self._fresh()) if afresh else ("jump", self._jump())
                yield (trial := self._judge(move, stations, find.lifetime if find else 0.0))
                if not find or trial.lifetime > find.lifetime:
                    find = trial
            yield from self._settle(find or self.best, P["settle"])
            for _ in range(P["nudges"]):
                yield self._judge("nudge", self._nudge(self.best.stations), self.to_beat)

    def _judge(self, move: str, stations: Floats, floor: float = 0.0) -> Trial:
        """Try a placement, giving up as soon as it is known to last less than `floor`."""
        net, lesson, lower, upper = self.net, None, 0.0, 0.0
        if self.simulated:
            lost_at = death_times(net, stations, self.tolerated)
            lower = upper = float(np.sort(lost_at)[self.tolerated])
            needy = (lost_at <= lower) + 0.01
        elif not lost_sensors(net, stations):
            links, rounds = links_of(net, stations), net.radio.rounds(0.0)
            upper, prices = rounds, np.full(len(net), 1 / len(net))
            for step in interior_steps(links.only(useful(links)), self.rank):
                lower, upper = rounds / step.load, rounds / max(step.least_load, 1)
                prices, gap = step.prices, FINE if upper > self.to_beat else ROUGH
                if upper < floor or lower >= upper * (1 - gap) or not self.budget.seconds_left:
                    break
            lesson = self.guide.learn(links, stations, prices, lower >= upper * (1 - ROUGH))
            needy = lesson.potentials
        if lower <= self.to_beat:
            return Trial(move, stations, upper, move == "start", lesson)
        # The start must be beaten for certain, so it counts for its upper bound.
        self.to_beat = upper if move == "start" else lower
        self.best, self.needy = Trial(move, stations, lower, True, lesson), needy
        return self.best

    def _settle(self, trial: Trial, rounds: int) -> Iterator[Trial]:
        """Move every station a little, and let each keep its move only if that paid.

        One LP judges all the moves. The prices from before a move overstate its gain and those
        from after it understate it, so their mean decides.
        """
        if trial.lesson is None:  # with no prices, one station moves at a time
            for _ in range(2 * rounds):
                yield (moved := self._judge("settle", self._nudge(trial.stations)))
                trial = moved if moved.lifetime >= trial.lifetime else trial
            return
        kept, recent, before = trial.stations.copy(), [trial.lesson], [trial.lesson] * self.k
        for turn in range(rounds):
            stations, spread = kept.copy(), P["rad"] * 0.3 ** (turn / rounds)
            for j in self._each_station():
                others, points, gains = self._shortlist(stations, j, self._near(kept[j], spread))
                sums = self.guide.price_sums(recent[-10:], others, np.vstack([kept[j], points]))
                stations[j] = points[np.argmax(gains + (sums[1:] - sums[0]).min(axis=1))]
            yield (trial := self._judge("settle", stations))
            if (after := trial.lesson) is not None:
                recent.append(after)
                for j in self._each_station():
                    both = np.array([kept[j], stations[j]])
                    old, new = self.guide.price_sums(
                        [before[j], after], self._others(kept, j), both
                    )
                    if new.sum() > old.sum():
                        kept[j], before[j] = stations[j], after
        yield self._judge("settle", kept, self.to_beat)

    def _fresh(self) -> Floats:
        """A placement from nothing: among random points, swap stations to suit the profile."""
        points = self._scattered(min(400, 20_000_000 // len(self.net)))
        worth = self.guide.profile(cdist(points, self.net.xy)).astype(np.float32)
        chosen = self.rng.integers(len(points), size=self.k)
        for _ in range(3):
            for j in self._each_station():
                others = worth[np.delete(chosen, j)].max(axis=0, initial=-np.inf)
                chosen[j] = np.argmax(np.maximum(worth, others).sum(axis=1))
        return points[chosen]

    def _jump(self) -> Floats:
        """The best placement, with one station carried to where messages cost most."""
        points = self._scattered(2 * POINTS, self.needy / self.needy.sum())
        stations, moves = self.best.stations, []
        for j in self.rng.permutation(self.k)[:3]:
            far = distances(points, stations[j]) > 0.7 * self.guide.scale
            moves.append(self._move(stations, j, points[far] if far.any() else points))
        return max(moves, key=lambda move: move[0])[1]

    def _nudge(self, stations: Floats) -> Floats:
        """These stations, with one moved a short way."""
        moves = [
            self._move(stations, j, self._near(stations[j], 0.6 * 0.05 ** self.rng.random()))
            for j in self.rng.integers(self.k, size=1 if self.simulated else 3)
        ]
        return max(moves, key=lambda move: move[0])[1]

    def _move(self, stations: Floats, j: int, points: Floats) -> tuple[float, Floats]:
        """Station j at the most promising of `points`, and its promise."""
        others, points, promise = self._shortlist(stations, j, points)
        if self.guide.lessons and self.to_beat:
            most = self.guide.ceiling(others, points) / self.to_beat - 1
            promise = np.where(most > FINE, promise + most.clip(max=0.15), most - 1e6)
        else:  # minimum-energy routing is too erratic to follow the profile closely
            promise = self.rng.random(len(points))
        stations = stations.copy()
        stations[j] = points[np.argmax(promise)]
        return promise.max(), stations

    def _shortlist(self, stations: Floats, j: int, points: Floats) -> tuple[Floats, Floats, Floats]:
        """The distances to the other stations, the best points by the profile, and their gains."""
        net, others = self.net, self._others(stations, j)
        points = np.vstack([stations[j], points])
        apart = cdist(points, net.xy)
        worth = self.guide.profile(np.minimum(apart, others)).sum(axis=1)
        allowed = np.arange(len(points)) > 0
        if not self.tolerated:  # the pieces that only this station serves must stay in its range
            for piece in np.setdiff1d(net.pieces, net.pieces[others <= net.radio.reach])[:8]:
                allowed &= (apart[:, net.pieces == piece] <= net.radio.reach).any(axis=1)
        order = np.argsort(-worth, kind="stable")
        order = order[allowed[order]][:SHORTLIST] if allowed.any() else np.zeros(1, int)
        return others, points[order], worth[order] - worth[0]

    def _others(self, stations: Floats, j: int) -> Floats:
        """Each sensor's distance to the nearest station but j."""
        if self.k == 1:
            return np.full(len(self.net), np.inf)
        return nearest(self.net.xy, np.delete(stations, j, axis=0))[0]

    def _near(self, point: Floats, spread: float) -> Floats:
        spread *= self.guide.scale * self.rng.lognormal(sigma=0.4)
        return self.rng.normal(point, spread, (POINTS, 2))

    def _scattered(self, many: int, chances: Floats | None = None) -> Floats:
        return self.rng.normal(self.rng.choice(self.net.xy, many, p=chances), self.guide.scale / 4)

    def _each_station(self) -> Iterator[int]:
        return (j for j in range(self.k) if self.budget.seconds_left)
