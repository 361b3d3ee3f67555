"""The engine for many stations, many deaths or given sites: set cover at a trial objective."""

import math

import numpy as np

from bsdlib.solvers.pcentre.candidate_circles import maximal_circles
from bsdlib.solvers.pcentre.core import BRIEF_POLISH, CoreSearch
from bsdlib.solvers.pcentre.cover_program import Undecided, solve_cover
from bsdlib.solvers.pcentre.kernels import Points
from bsdlib.solvers.pcentre.objective import Sensors
from bsdlib.solvers.pcentre.swaps import swap_search

PATIENCE = 0.1  # local search tries longer on a larger problem, which the program finds harder
LOCAL_SHARE = 0.2  # but it takes no more than this share of the effort


def cover(search: CoreSearch, trial: float, effort: float, prove: bool = True) -> bool:
    """Whether a plan within `trial` was found. If there is provably none, the bound rises.

    Local search finds most covers. With `prove`, the integer program settles those that it misses.
    """
    stations, high = search.best, search.high
    until = search.steps + effort
    while trial > search.low and not search.settled and search.steps < until:
        west_to_east = np.argsort(search.points[search.core].real, kind="stable")
        core = search.core[west_to_east]
        sensors = search.sensors.among(core)
        try:
            found = _pierce(search, sensors, trial, stations, effort, until if prove else None)
        except Undecided:
            return False
        if found is None:
            search.refute(sensors.next_objective(trial), core)
            return False
        stations = found
        if search.offer(stations, trial):
            search.polish(search.best, BRIEF_POLISH)
            return search.high < high
    return False


def _pierce(
    search: CoreSearch,
    core: Sensors,
    trial: float,
    near: Points,
    effort: float,
    until: float | None,
) -> Points | None:
    """Stations that cover the core, sought first `near` some others; None if there are none.

    The integer program may run `until` the search has taken that many steps; None forbids it.
    """
    radii = core.radii(trial)
    needy = radii < np.inf
    points, weights, radii = core.points[needy], core.weights[needy], radii[needy]
    if weights.sum() <= search.tolerated:
        return near
    if radii.max() < 0:
        return None
    centres, holds = maximal_circles(search, points, radii)
    in_no_circle = np.bincount(holds.indices, minlength=len(points)) == 0
    if weights[in_no_circle].sum() > search.tolerated:
        return None
    clusters = search.nearest(points, near)[1]
    patience = min(LOCAL_SHARE * effort, PATIENCE * holds.nnz * math.sqrt(effort))
    chosen = swap_search(search, holds, weights, clusters, patience)
    if chosen is None:
        if until is None:
            raise Undecided
        in_radii = points / search.reach(radii).clip(0).mean()
        chosen = solve_cover(search, holds, in_radii, weights, until)
    return None if chosen is None else np.resize(centres[chosen], search.k)
