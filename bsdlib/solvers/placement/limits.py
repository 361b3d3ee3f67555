"""When the search stops: at the user's limits, or else at an effort that suits the network."""

import math
import time

import numpy as np

from bsdlib.solvers.placement.judge import Judge
from bsdlib.support.budget import Budget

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

    def __init__(self, judge: Judge, budget: Budget, insisting: bool) -> None:
        self.judge = judge
        self.budget = budget
        self.effort = math.inf
        if budget.unset:
            sensors = len(judge.problem.net)
            seconds = float(np.interp(np.log(sensors), np.log(SENSORS), SECONDS))
            if judge.problem.sites is not None:
                seconds = max(seconds, LEAST_ON_SITES)
            self.effort = SPEED * seconds * (INSISTING if insisting else 1)
        self.started = time.monotonic()
        self.seconds = budget.seconds_left - LAST_EVALUATION * judge.trial_effort / SPEED

    @property
    def too_large(self) -> bool:
        """Whether single trials cost so much that there can be no search."""
        return self.judge.trial_effort > min(LARGEST_TRIAL, self.effort / FEWEST_TRIALS)

    @property
    def used(self) -> float:
        if self.seconds <= 0:
            return 1.0
        of_time = (time.monotonic() - self.started) / self.seconds
        return max(of_time, self.budget.spent / self.budget.work, self.judge.effort / self.effort)
