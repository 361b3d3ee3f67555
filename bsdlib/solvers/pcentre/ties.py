"""Among the plans that live as long as the best, find one whose longest link is shortest.

It is the same search again. The objective is now a link's length, and each disc is capped at
the radius within which it lives long enough.
"""

import contextlib
import math
from dataclasses import replace

import numpy as np

from bsdlib.solvers.pcentre.core import BRIEF_POLISH, NUDGE, CoreSearch, Stopped
from bsdlib.solvers.pcentre.kernels import Points
from bsdlib.solvers.pcentre.objective import CappedSensors, Sensors
from bsdlib.solvers.pcentre.schedule import close_gap
from bsdlib.support.checks import Floats

PRECISION = 1e-4  # finer than this, the search would only explore the slack of the caps
SLACK = 5e-11  # of a cap: more than an engine's rounding, less than the hair on a power level
ULPS = 16  # and this many last digits of a coordinate


def shorten_links(search: CoreSearch, branching: bool, offset: float) -> Points:
    """The best such stations that one pass finds. The user's origin is `offset` metres away."""
    shorter = search
    with contextlib.suppress(Stopped):
        sensors = search.sensors
        lengths = search.nearest(search.points, search.best)[0]
        if not sensors.in_metres:
            sensors = _capped(search, lengths, ULPS * math.ulp(offset + search.extent))
        shorter = replace(search, sensors=sensors, precision=PRECISION, stopping_rule=None)
        shorter.best = search.best
        shorter.grow(search.core)
        shorter.polish(search.best, BRIEF_POLISH)
        close_gap(shorter, branching, passes=1)
    return shorter.best


def _capped(search: CoreSearch, lengths: Floats, noise: float) -> Sensors:
    """The sensors, with caps that the best plan meets and that rounding cannot overstep."""
    sensors = search.sensors
    limits = sensors.net.distance_for(sensors.rounds(search.high) / NUDGE)
    slack = SLACK * np.where(np.isfinite(limits), limits, 0) + noise
    survivors = sensors.objectives(lengths) <= search.high
    in_use = np.where(survivors, sensors.links(lengths), -np.inf)
    caps = np.maximum(limits - 2 * slack, in_use)
    return CappedSensors(search.points, search.weights, sensors.standing, sensors.net, caps, slack)
