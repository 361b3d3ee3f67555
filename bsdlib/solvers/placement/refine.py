"""Refine: stations placed by the lifetime itself, with a bound on what any placement could do."""

from collections.abc import Iterator

import numpy as np

from bsdlib.geometry import first_distinct, nearest, padded
from bsdlib.multihop.iad import iad
from bsdlib.network import Network
from bsdlib.problem import OPTIMALITY_GAP, Problem, Proposal
from bsdlib.solvers.placement.bound import PATIENT, relaxation_bound
from bsdlib.solvers.placement.instance import Instance, posed
from bsdlib.solvers.placement.local_search import LocalSearch
from bsdlib.solvers.placement.oracle import Trial
from bsdlib.solvers.placement.schedule import Limits, Schedule
from bsdlib.solvers.placement.starts import reaching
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
    problem = posed(net, k, eta, routing, sites, existing, gap=gap, target=target, seed=seed)
    return solve(problem, budget or Budget())


@moved
def search_from(
    net: Network,
    start: Floats,
    eta: float,
    simulated: bool,
    seed: int,
    budget: Budget,
    sites: Floats | None = None,
    existing: Floats | None = None,
) -> LocalSearch:
    """The local search from `start`, under optimal routing or, if `simulated`, min-energy."""
    routing = "min-energy" if simulated else "optimal"
    problem = posed(net, len(start), eta, routing, sites, existing, seed=seed)
    return LocalSearch(Instance(problem), start, budget)


@moved
def solve(problem: Problem, budget: Budget) -> Proposal:
    """The best stations that the budget finds, and a bound on every placement."""
    k, gap, target, sites = problem.k, problem.gap, problem.target, problem.sites
    instance = Instance(problem)
    start = _start(instance, problem.seed, budget.share(START_SHARE))
    search = LocalSearch(instance, start, budget)
    aim = None if target is None else target * JUST_BELOW
    bound = relaxation_bound(instance, budget.share(BOUND_SHARE), aim or 0.0)

    limits = Limits(search.oracle, budget, insisting=gap is not None)
    wanted = _wanted_gap(instance, gap if target is None else 0.0)
    schedule = Schedule(search, limits, bound, INSIDE * wanted, aim)
    satisfied = bound == 0
    if not satisfied and not limits.too_large and limits.used < 1:
        modest = budget.unset and gap is None and sites is None and k > 1
        satisfied = _run(schedule, wanted, target, modest)
        if not satisfied and schedule.bound == bound and _deserves_patience(schedule):
            schedule.bound = min(bound, relaxation_bound(instance, budget, 0.0, PATIENT))

    stations = _spread_out(instance, search.oracle.best.stations)
    notes = _notes(schedule, stations, satisfied, asked=gap is not None)
    return Proposal(padded(stations, k), schedule.bound, notes=notes)


@moved
def refine_steps(
    net: Network, k: int, eta: float = 0.0, seed: int = 0, routing: str = "optimal"
) -> Iterator[Trial]:
    """Every placement that the local search of `refine` tries, in order and without end."""
    instance = Instance(posed(net, k, eta, routing, seed=seed))
    return LocalSearch(instance, _start(instance, seed, Budget()), Budget()).trials()


def _start(instance: Instance, seed: int, budget: Budget) -> Floats:
    """IAD's stations, unless they leave too much of the network cut off."""
    sites = instance.sites
    if sites is not None and len(sites) <= instance.k:
        return sites
    stations = instance.allowed(iad(instance.net, instance.k, seed, budget=budget))
    if instance.lost(stations) > instance.tolerated:
        stations = reaching(instance, stations)
    return _spread_out(instance, stations)


def _spread_out(instance: Instance, stations: Floats) -> Floats:
    """Stations that share a site move to the nearest free ones, if that can do no harm."""
    if instance.sites is None or instance.simulated:
        return stations
    nearest_first = np.argsort(nearest(instance.sites, stations)[0], kind="stable")
    return first_distinct(np.vstack([stations, instance.sites[nearest_first]]), len(stations))


def _wanted_gap(instance: Instance, gap: float | None) -> float:
    if gap is None:
        gap = DEFAULT_GAP if instance.sites is None else 0.0
    return max(gap, OPTIMALITY_GAP / 2)


def _run(schedule: Schedule, gap: float, target: float | None, modest: bool) -> bool:
    """Follow the schedule, and say whether it got what was wanted."""
    oracle, limits = schedule.oracle, schedule.limits
    if target is not None and schedule.bound <= target * JUST_BELOW:
        return True
    for _ in schedule.trials():
        best, bound = oracle.best.lifetime, schedule.bound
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
    instance = schedule.instance
    by_default = schedule.limits.budget.unset and schedule.target is None
    affordable = len(instance.net) <= MOST_FOR_PATIENCE
    return by_default and affordable and not instance.simulated and schedule.gap > CLOSE_GAP


def _notes(schedule: Schedule, stations: Floats, satisfied: bool, asked: bool) -> tuple[str, ...]:
    instance, limits = schedule.instance, schedule.limits
    if instance.lost(stations) > instance.tolerated:
        reach = instance.net.radio.reach
        if instance.sites is not None and nearest(instance.net.xy, instance.sites)[0].min() > reach:
            return (NO_SITE,)
        return (CUT_OFF if schedule.bound else NO_WAY,)
    if satisfied:
        return ()
    if limits.too_large:
        return (TOO_LARGE,)
    if asked or instance.sites is not None or not limits.budget.unset:
        return (STOPPED,)
    return ()


def load_kernels(problem: Problem) -> None:
    """Compile or load the kernels that `instance` needs."""
