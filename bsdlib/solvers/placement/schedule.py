"""The order of work: a local search finds a good plan, and branching closes in on it."""

import math
import time
from collections.abc import Iterator

import numpy as np

from bsdlib.solvers.placement.branching import MOST_STATIONS, Branching
from bsdlib.solvers.placement.local_search import LocalSearch
from bsdlib.solvers.placement.oracle import Oracle, Trial
from bsdlib.support.budget import Budget

# Shares of the limits.
FINDING = 0.25  # for the first local search
FINDING_SIMULATED = 0.6  # under cheapest paths, where cuts say less about the best plan
BENEFIT_OF_DOUBT = 0.03  # that the branching gets before it can be judged hopeless
EASINGS = (0.8, 0.86, 0.92, 0.96)  # at which a pass is made easier, so that it may yet end

TRIALS = 10, 1 / 50  # of the first local search at most, for each station: fixed, and by sensor
SIMULATIONS = 8  # times as many, under cheapest paths
AFTERWARDS = 5  # times as many, by default, once the branching is given up

FEW_STATIONS = 3  # for which the branching is never judged hopeless
FIRST_GAP = 0.6  # easy passes come first, for they leave cuts that are spread over the field
FEW_CHOICES = 300  # of sites, which are settled in a single pass
NARROWING = 0.75  # of the gap, in each pass
GROWTH = 1.6  # of the effort so far, in each pass, at the least
LEAP = 0.55  # of the gap, after a pass that needed no LP
LAST_ON_SITES = 0.003  # a gap on sites that is closed in one pass
EASING = 0.3  # of the way from the target to the bound
NO_GAIN = 0.03  # of the gap: a pass that would remove less is given up
SHARPNESS = 4  # the gap is always at least this many times the precision of the LPs


SPEED = 1e10  # operations a second, roughly
# The default effort, in seconds at that speed, for networks of these sizes and those between.
SENSORS = (10, 100, 500, 5_000, 20_000)
SECONDS = (1.5, 7.5, 19, 17, 60)
LEAST_ON_SITES = 10  # seconds, since there the optimum is within reach
INSISTING = 20  # times the default effort, where the user has asked for a gap
LAST_EVALUATION = 3  # the time that is kept back for it, in trials
FEWEST_TRIALS = 3  # that make a search worth starting
LARGEST_TRIAL = 1e12  # operations; a trial that costs more is out of the question


class Limits:
    """Work, time and effort as one share that rises from 0 to 1. Only time reads the clock."""

    def __init__(self, oracle: Oracle, budget: Budget, insisting: bool) -> None:
        self.oracle = oracle
        self.budget = budget
        self.effort = math.inf
        if budget.unset:
            sensors = len(oracle.instance.net)
            seconds = float(np.interp(np.log(sensors), np.log(SENSORS), SECONDS))
            if oracle.instance.sites is not None:
                seconds = max(seconds, LEAST_ON_SITES)
            self.effort = SPEED * seconds * (INSISTING if insisting else 1)
        self.started = time.monotonic()
        self.seconds = budget.seconds_left - LAST_EVALUATION * oracle.trial_effort / SPEED

    @property
    def too_large(self) -> bool:
        """Whether single trials cost so much that there can be no search."""
        return self.oracle.trial_effort > min(LARGEST_TRIAL, self.effort / FEWEST_TRIALS)

    @property
    def used(self) -> float:
        if self.seconds <= 0:
            return 1.0
        of_time = (time.monotonic() - self.started) / self.seconds
        return max(of_time, self.budget.spent / self.budget.work, self.oracle.effort / self.effort)


class Schedule:
    """Yields every trial, and lowers `bound` as it goes. The caller decides when it has enough.

    Each pass of the branching proves a lower target than the last. It aims no closer to the best
    plan than `gap`, and no lower than a `target` that the caller needs settled.
    """

    def __init__(
        self, search: LocalSearch, limits: Limits, bound: float, gap: float, target: float | None
    ) -> None:
        self.oracle = search.oracle
        self.instance = search.instance
        self.limits = limits
        self.bound = bound
        self.least_gap = gap
        self.target = target
        self._local = search.trials()
        self._began = 0.0  # the share of the limits that was used before the branching

    @property
    def gap(self) -> float:
        """The share of the bound by which the best plan may fall short."""
        return _gap(self.oracle.incumbent, self.bound)

    def trials(self) -> Iterator[Trial | None]:
        """None stands for work that tried no placement."""
        instance = self.instance
        fixed, each = TRIALS
        most = (instance.k + 1) * (fixed + each * len(instance.net))
        share, times = (FINDING_SIMULATED, SIMULATIONS) if instance.simulated else (FINDING, 1)
        yield from self._search_locally(share, min(times * most, instance.choices / 2))
        if instance.k <= MOST_STATIONS:
            yield from self._branch()
        rest = AFTERWARDS * most if self.limits.budget.unset else math.inf
        yield from self._search_locally(1.0, rest)

    def _search_locally(self, share: float, most: float) -> Iterator[Trial]:
        for count, trial in enumerate(self._local, 1):
            yield trial
            if count >= most or self.limits.used >= share:
                return

    def _branch(self) -> Iterator[Trial | None]:
        """One pass after another, until one is given up."""
        oracle, budget = self.oracle, self.limits.budget
        branching = Branching(oracle)
        self._began = self.limits.used
        proven = math.inf  # by the branching alone
        gap = self.least_gap if self.instance.choices <= FEW_CHOICES else FIRST_GAP
        while True:
            spent = budget.spent
            yield from self._pass(branching, gap, proven)
            if branching.bound is None or branching.bound >= proven:
                return
            proven = branching.bound
            self.bound = min(self.bound, proven)
            yield None
            gap = _gap(oracle.incumbent, proven) * (NARROWING if budget.spent > spent else LEAP)
            if gap < (self.least_gap if self.instance.sites is None else LAST_ON_SITES):
                gap = self.least_gap

    def _pass(self, branching: Branching, gap: float, proven: float) -> Iterator[Trial | None]:
        """Try to prove that no placement beats the best by `gap`."""
        limits = self.limits
        easings = [share for share in EASINGS if share > limits.used and self.target is None]
        branching.start(self._aim(gap))
        while branching.bound is None and not self._hopeless(branching.target):
            self._sharpen_for(branching.target)
            yield from branching.step()
            yield None
            # A better plan raises the target, but never to what is proven already.
            gap = min(gap, NARROWING * _gap(self.oracle.incumbent, proven))
            branching.raise_to(self._aim(gap))
            late = bool(easings) and limits.used >= easings[0]
            if late:
                easings.pop(0)
            if branching.stuck or late:
                room = min(proven, 2 * branching.target) - branching.target
                if room <= NO_GAIN * (branching.target - self.oracle.incumbent):
                    return
                branching.raise_to(branching.target + EASING * room)

    def _aim(self, gap: float) -> float:
        aim = self.oracle.incumbent / (1 - max(gap, self.least_gap))
        if self.target is not None and aim:
            return max(aim, self.target)
        return aim

    def _hopeless(self, aim: float) -> bool:
        """Whether the passes cannot come down from `aim` to anything new within the limits."""
        best, used = self.oracle.incumbent, self.limits.used
        useful = self.bound if self.target is None else self.target
        too_soon = used - self._began < BENEFIT_OF_DOUBT
        if too_soon or self.instance.k <= FEW_STATIONS or not best < useful < aim:
            return False
        passes = math.log(_gap(best, useful) / _gap(best, aim), NARROWING)
        return (used - self._began) * (GROWTH**passes - 1) > 1 - used

    def _sharpen_for(self, target: float) -> None:
        """An LP's cut rules its own placement out only if it is more precise than the gap."""
        oracle = self.oracle
        if target > oracle.incumbent:
            gap = _gap(oracle.incumbent, target)
            if gap < SHARPNESS * oracle.precision:
                oracle.sharpen(gap / SHARPNESS**2)


def _gap(lifetime: float, bound: float) -> float:
    return 1 - lifetime / bound if lifetime < bound else 0.0
