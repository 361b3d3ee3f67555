"""A first plan and a first bound for the exact search, in time nearly linear in N at any K."""

import math

import numpy as np

from bsdlib.solvers.pcentre.core import FULL_POLISH, CoreSearch
from bsdlib.solvers.pcentre.kernels import Points, separated
from bsdlib.support.checks import Floats, Ints

SPARE_CORE = 30  # a first core of more than 2K sensors and this many would slow the engines
MOST_TO_POLISH = 2000  # sensors a station; beyond it, IMEC on everyone is too slow to be a start
MOST_TO_RELOCATE = 20_000  # sensors
RELOCATION_EFFORT = 2e4  # steps for each sensor
MOST_RELOCATION_EFFORT = 2e7
NEEDY = 0.9  # a sensor is badly served if its objective is this share of the plan's
GAP_PRECISION = 1.02  # a first bound need not be sharper
BOLDEST_SHRINK = 16  # the gap is sought from above, where few sensors are taken
STEPS_TO_SEPARATE = 50  # for each sensor


def start(search: CoreSearch) -> None:
    """Spread the stations out, then relocate them one at a time for as long as that is cheap."""
    k, n = search.k, len(search.points)
    near, apart, gap = spread(search, k)
    search.best = search.allowed(np.resize(search.points[near], k))
    if search.tolerated:
        _, apart, gap = spread(search, k + search.tolerated)
    if len(apart):  # no station is within gap / 2 of two of them, and one too many would die
        objectives = search.sensors.among(apart).objectives(np.full(len(apart), gap / 2))
        search.refute(float(objectives.min()), apart)
    search.grow(apart if 0 < len(apart) <= 2 * k + SPARE_CORE else near)
    if search.sites is not None:
        _open_every_site(search, search.sites)
    elif not search.sensors.even:
        _bound_by(search, np.zeros(n))
    search.polish(search.best, FULL_POLISH if n <= MOST_TO_POLISH * k else 1)
    if n <= MOST_TO_RELOCATE:
        relocate(search, min(n * RELOCATION_EFFORT, MOST_RELOCATION_EFFORT))


def _open_every_site(search: CoreSearch, sites: Points) -> None:
    """A station at every site gives a bound, and the best plan too if k of them are enough."""
    lengths, closest = search.nearest(search.points, sites)
    _bound_by(search, lengths)
    search.grow(lengths.argmin(0, keepdims=True))  # so that some circle holds someone
    wanted = np.unique(closest)
    if len(wanted) <= search.k:
        search.best = np.resize(sites[wanted], search.k)


def _bound_by(search: CoreSearch, lengths: Floats) -> None:
    """The bound that follows if no station can be nearer to each sensor than `lengths`."""
    objectives = search.sensors.objectives(lengths)
    objective = search.worst(objectives, search.weights)
    search.refute(objective, np.flatnonzero(objectives >= objective))


def relocate(search: CoreSearch, effort: float) -> None:
    """Move a random station to a badly served sensor and run IMEC, until `effort` is spent."""
    until = search.steps + effort
    while search.steps < until and not search.settled:
        stations = search.best.copy()
        lengths = search.nearest(search.points, stations)[0]
        needy = np.flatnonzero(search.sensors.objectives(lengths) >= NEEDY * search.high)
        sensor = needy[search.rng.integers(len(needy))]
        stations[search.rng.integers(search.k)] = search.points[sensor]
        search.polish(search.allowed(stations), FULL_POLISH)


def spread(search: CoreSearch, count: int) -> tuple[Ints, Ints, float]:
    """Up to `count` sensors near everyone; and `count` + 1 that are more than some gap apart."""
    near, apart = np.arange(1), np.arange(0)
    small, large = search.noise, 3 * search.extent  # no two sensors are that far apart
    while large > GAP_PRECISION * small:
        search.spend(STEPS_TO_SEPARATE * len(search.points))
        gap = max(math.sqrt(small * large), large / BOLDEST_SHRINK)
        taken = separated(search.points, gap, count + 1)
        if len(taken) > count:
            apart, small = taken, gap
        else:
            near, large = taken, gap
    return near, apart, small if len(apart) else 0.0
