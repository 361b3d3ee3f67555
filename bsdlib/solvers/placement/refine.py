"""Refine: stations placed by the lifetime itself, with a bound on what any placement could do."""

from collections.abc import Iterator

import numpy as np

from bsdlib.geometry import first_distinct, nearest, padded
from bsdlib.multihop.iad import iad
from bsdlib.network import Network
from bsdlib.problem import OPTIMALITY_GAP, Proposal
from bsdlib.problem import Problem as Asked
from bsdlib.solvers.placement.bound import PATIENT, relaxation_bound
from bsdlib.solvers.placement.judge import Trial
from bsdlib.solvers.placement.limits import Limits
from bsdlib.solvers.placement.local_search import Search
from bsdlib.solvers.placement.pieces import reaching
from bsdlib.solvers.placement.problem import Problem
from bsdlib.solvers.placement.schedule import Schedule
from bsdlib.support.budget import Budget
from bsdlib.support.checks import Floats
from bsdlib.support.moves import moved

DEFAULT_GAP = 0.001  # in the plane; on sites the search goes for the optimum
CLOSE_GAP, CLOSE_SHARE = 0.025, 0.3  # so close a plan gets only this share of the default effort
INSIDE = 0.98  # of a gap that is asked for, so that rounding cannot carry the plan outside it
JUST_BELOW = 1 - 1e-8  # a target: a bound this low proves that the target is out of reach
START_SHARE, BOUND_SHARE = 0.5, 0.3  # the most of a time limit, for IAD and for the first bound
MOST_FOR_PATIENCE = 1000  # sensors; past this, a more careful first bound would take too long

STOPPED = "The search stopped at its limit; a larger one may find a longer life or a lower bound."
TOO_LARGE = "The network is too large for the default search, so these are IAD's stations."
NO_SITE = "No site is within range of any sensor."
CUT_OFF = "No way was found to reach enough of the network's pieces: add stations or range."
NO_WAY = "No placement reaches enough of the network's pieces: add stations or range."


@moved
def refine(
    net: Network,
    k: int,
    eta: float = 0.0,
    seed: int = 0,
    budget: Budget | None = None,
    routing: str = "optimal",
    sites: Floats | None = None,
    existing: Floats | None = None,
    gap: float | None = None,
    target: float | None = None,
) -> Proposal:
    """Improve on IAD's stations for the same seed. One placement tried is one unit of work.

    The search ends once its plan is proven within `gap` of the optimum. With a `target` in
    rounds, it ends as soon as it has a plan that lasts so long, or a proof that none does.
    """
    budget = budget or Budget()
    simulated = routing != "optimal"
    problem = Problem(net, k, eta, simulated, sites, existing)
    start = _start(problem, seed, budget.share(START_SHARE))
    search = Search(net, start, eta, simulated, seed, budget, sites, existing)
    aim = None if target is None else target * JUST_BELOW
    bound = relaxation_bound(problem, budget.share(BOUND_SHARE), aim or 0.0)

    limits = Limits(search.judge, budget, insisting=gap is not None)
    wanted = _wanted_gap(problem, gap if target is None else 0.0)
    schedule = Schedule(search, limits, bound, INSIDE * wanted, aim)
    satisfied = bound == 0
    if not satisfied and not limits.too_large and limits.used < 1:
        modest = budget.unset and gap is None and sites is None and k > 1
        satisfied = _run(schedule, wanted, target, modest)
        if not satisfied and schedule.bound == bound and _deserves_patience(schedule):
            schedule.bound = min(bound, relaxation_bound(problem, budget, 0.0, PATIENT))

    stations = _spread_out(problem, search.judge.best.stations)
    notes = _notes(schedule, stations, satisfied, asked=gap is not None)
    return Proposal(padded(stations, k), schedule.bound, notes=notes)


@moved
def refine_steps(
    net: Network, k: int, eta: float = 0.0, seed: int = 0, routing: str = "optimal"
) -> Iterator[Trial]:
    """Every placement that the local search of `refine` tries, in order and without end."""
    simulated = routing != "optimal"
    start = _start(Problem(net, k, eta, simulated), seed, Budget())
    return Search(net, start, eta, simulated, seed, Budget()).trials()


def _start(problem: Problem, seed: int, budget: Budget) -> Floats:
    """IAD's stations, unless they leave too much of the network cut off."""
    sites = problem.sites
    if sites is not None and len(sites) <= problem.k:
        return sites
    stations = problem.allowed(iad(problem.net, problem.k, seed, budget=budget))
    if problem.lost(stations) > problem.tolerated:
        stations = reaching(problem, stations)
    return _spread_out(problem, stations)


def _spread_out(problem: Problem, stations: Floats) -> Floats:
    """Stations that share a site move to the nearest free ones, if that can do no harm."""
    if problem.sites is None or problem.simulated:
        return stations
    nearest_first = np.argsort(nearest(problem.sites, stations)[0], kind="stable")
    return first_distinct(np.vstack([stations, problem.sites[nearest_first]]), len(stations))


def _wanted_gap(problem: Problem, gap: float | None) -> float:
    if gap is None:
        gap = DEFAULT_GAP if problem.sites is None else 0.0
    return max(gap, OPTIMALITY_GAP / 2)


def _run(schedule: Schedule, gap: float, target: float | None, modest: bool) -> bool:
    """Follow the schedule, and say whether it got what was wanted."""
    judge, limits = schedule.judge, schedule.limits
    if target is not None and schedule.bound <= target * JUST_BELOW:
        return True
    for _ in schedule.trials():
        best, bound = judge.best.lifetime, schedule.bound
        limits.budget.report(
            f"{limits.budget.spent:,.0f} tried; the best lives {best:,.1f}, "
            f"and no placement exceeds {bound:,.1f}"
        )
        if target is not None:
            if best >= target or bound <= target * JUST_BELOW or schedule.gap == 0:
                return True
        elif best >= bound * (1 - gap):
            return True
        close = modest and target is None and schedule.gap <= CLOSE_GAP
        if limits.used >= (CLOSE_SHARE if close else 1):
            break
    return False


def _deserves_patience(schedule: Schedule) -> bool:
    """Whether to find the first bound again with more care, now that it has not been bettered."""
    problem = schedule.problem
    by_default = schedule.limits.budget.unset and schedule.target is None
    affordable = len(problem.net) <= MOST_FOR_PATIENCE
    return by_default and affordable and not problem.simulated and schedule.gap > CLOSE_GAP


def _notes(schedule: Schedule, stations: Floats, satisfied: bool, asked: bool) -> tuple[str, ...]:
    problem, limits = schedule.problem, schedule.limits
    if problem.lost(stations) > problem.tolerated:
        reach = problem.net.radio.reach
        if problem.sites is not None and nearest(problem.net.xy, problem.sites)[0].min() > reach:
            return (NO_SITE,)
        return (CUT_OFF if schedule.bound else NO_WAY,)
    if satisfied:
        return ()
    if limits.too_large:
        return (TOO_LARGE,)
    if asked or problem.sites is not None or not limits.budget.unset:
        return (STOPPED,)
    return ()


def solve(problem: Asked, budget: Budget) -> Proposal:
    sites = None if problem.sites is None else problem.sites.xy
    existing = None if problem.existing is None else problem.existing.xy
    net, k, eta, seed = problem.net, problem.k, problem.eta, problem.seed
    return refine(
        net, k, eta, seed, budget, problem.routing, sites, existing, problem.gap, problem.target
    )


def load_kernels(problem: Asked) -> None:
    """Compile or load the kernels that `problem` needs."""
