"""A start for large networks: solve sketches of them, in which a point stands for its neighbours.

Moving every sensor by at most d changes the optimal radius by at most d. That holds only where
the objective is a length, so unequal sensors are not sketched.
"""

from dataclasses import replace

import numpy as np

from bsdlib.solvers.pcentre.core import BRIEF_POLISH, CoreSearch
from bsdlib.solvers.pcentre.first_plan import spread, start
from bsdlib.solvers.pcentre.kernels import recentre
from bsdlib.solvers.pcentre.schedule import MOST_PASSES, close_gap, suits_branching

MANY_SENSORS = 20_000  # with fewer sensors and deaths, the engines do as well with no sketch
MANY_DEATHS = 30
FIRST_POINTS = 200  # the first sketch has this many points,
POINTS_A_STATION = 15  # and this many more for each station
MOST_POINTS = 3000  # a larger sketch is as hard as the network
REFINEMENT = 3  # each sketch has this many times the points of the last
ROUGH = 0.02  # a sketch is only a likeness, so it is solved to this precision


def warm_up(search: CoreSearch) -> None:
    """Solve one sketch of a large network, or ever finer ones if many deaths are tolerated."""
    n = len(search.points)
    small = n <= MANY_SENSORS and search.tolerated <= MANY_DEATHS
    if small or not search.sensors.in_metres:
        return
    count = FIRST_POINTS + POINTS_A_STATION * search.k
    while count < min(n / 2, MOST_POINTS) and not search.settled:
        _solve_sketch(search, count)
        if search.tolerated <= MANY_DEATHS:
            return
        count *= REFINEMENT


def _solve_sketch(search: CoreSearch, count: int) -> None:
    sketch, moved = _sketch(search, count)
    try:
        start(sketch)
        close_gap(sketch, suits_branching(sketch), 1 if moved else MOST_PASSES)
    finally:  # even a sketch that was stopped has something to tell
        if search.tolerated:
            search.refute(sketch.low - moved, np.arange(0))
            search.record(sketch.best, sketch.high + moved)
    search.polish(sketch.best, BRIEF_POLISH)


def _sketch(search: CoreSearch, count: int) -> tuple[CoreSearch, float]:
    """A search among `count` weighted points, and the farthest that a sensor moved to reach one."""
    sample = search
    if not search.tolerated:  # the weights do not matter and no bound is taken: a sample will do
        first = np.arange(min(len(search.points), MANY_SENSORS))
        sample = replace(search, sensors=search.sensors.among(first))
    points = sample.points[spread(sample, count)[0]]
    clusters = search.nearest(sample.points, points)[1]
    recentre(sample.points, np.zeros(len(clusters)), clusters, points)
    lengths, clusters = search.nearest(sample.points, points)
    _, members, weights = np.unique(clusters, return_index=True, return_counts=True)
    moved = float(lengths.max())  # nothing, if the sensors share a few positions
    precision = ROUGH if moved else search.precision
    sensors = sample.sensors.among(members)
    sensors = replace(sensors, points=points[clusters[members]], weights=weights)
    if sensors.standing is not None:  # a point takes one member's, who may be that far from another
        moved *= 2
    return replace(search, sensors=sensors, precision=precision, stopping_rule=None), moved
