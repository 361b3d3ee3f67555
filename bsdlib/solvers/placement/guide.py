"""A quick guess at a placement's worth, from each sensor's distance to the nearest station."""

from collections import deque

import numpy as np
from scipy.optimize import isotonic_regression

from bsdlib.solvers.placement.problem import Problem
from bsdlib.support.checks import Floats, Ints

BINS = 128  # of the profile, in each length of the problem's scale
LENGTHS = 8  # of the scale, that the profile covers
REMEMBERED = 12  # LPs, to which the profile is fitted
PRIOR_SHARE = 0.2  # of the first guess, which stays in the profile to break ties
PRIOR_DECAY = 1.2  # in each length of the scale
PRIOR_TOTAL = 0.4  # of either part of the first guess, over the network; LPs give about as much


class Guide:
    """The profile: the share of the lifetime that a sensor typically adds, at each distance."""

    def __init__(self, problem: Problem, stations: Floats) -> None:
        self.problem = problem
        self._samples: deque[tuple[Floats, Floats]] = deque(maxlen=REMEMBERED)
        self._grid = np.linspace(0, LENGTHS * problem.scale, BINS * LENGTHS, endpoint=False)
        # Before any LP, a sensor is worth what it can send to the station, and a little for
        # being near.
        throughput = problem.throughput(self._grid)
        nearness = np.exp(-PRIOR_DECAY * self._grid / problem.scale)
        parts = np.array([throughput / throughput[0], nearness])
        totals = parts[:, self._bin(problem.distance_to(stations))].sum(axis=1)
        self._prior = PRIOR_TOTAL / totals.clip(min=1e-3) @ parts
        self._profile: Floats | None = self._prior

    def learn(self, stations: Floats, prices: Floats, potentials: Floats, rounds: float) -> None:
        """Take in a solved LP: each sensor brings its capacity, and costs its own messages."""
        brings = prices * self.problem.capacity(rounds)
        costs = potentials * self.problem.net.rate
        worth = (brings - costs) / costs.sum()
        self._samples.append((self.problem.distance_to(stations), worth))
        self._profile = None

    def worth(self, distance: Floats) -> Floats:
        """The profile at these distances."""
        if self._profile is None:
            self._profile = (1 - PRIOR_SHARE) * self._fitted() + PRIOR_SHARE * self._prior
        return self._profile[self._bin(distance)]

    def _bin(self, distance: Floats) -> Ints:
        bins = np.ceil(distance * (BINS / self.problem.scale))
        return bins.clip(max=len(self._grid) - 1).astype(int)

    def _fitted(self) -> Floats:
        """The falling curve nearest to the samples, free to jump at the edge of the range."""
        distance, worth = np.hstack(self._samples)
        order = np.argsort(distance, kind="stable")
        distance, worth = distance[order], worth[order]
        reach = self.problem.net.radio.reach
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
