"""The optimal one-hop placement, with a proof, or the best plan and a bound when time is short."""

import contextlib
import math
from collections.abc import Callable

import numpy as np

from bsdlib.costs import as_places
from bsdlib.geometry import nearest, padded
from bsdlib.network import Network
from bsdlib.onehop.lifetime import assess
from bsdlib.problem import Problem, Proposal
from bsdlib.solvers.pcentre.branching import MOST_STATIONS
from bsdlib.solvers.pcentre.core import NUDGE, CoreSearch, Stopped, as_points, as_xy
from bsdlib.solvers.pcentre.first_plan import start
from bsdlib.solvers.pcentre.kernels import Points
from bsdlib.solvers.pcentre.objective import CUT_OFF, Sensors, sensors_of
from bsdlib.solvers.pcentre.schedule import close_gap, suits_branching
from bsdlib.solvers.pcentre.sketches import warm_up
from bsdlib.solvers.pcentre.ties import shorten_links
from bsdlib.support.budget import Budget
from bsdlib.support.checks import Floats, one_of, positive
from bsdlib.support.moves import moved

DEFAULT_WORK = 10_000
WORK_FOR_A_GAP = 100_000  # whoever asks for a guarantee will wait longer for it
LONGER = 1e-8  # a life is longer than another if by this share
TIED = 1 - 5e-10  # and tied with it if it falls short by no more than rounding


@moved
def auto(
    net: Network,
    k: int,
    eta: float = 0.0,
    seed: int = 0,
    budget: Budget | None = None,
    sites: Floats | None = None,
    engine: str | None = None,
    existing: Floats | None = None,
    gap: float | None = None,
    target: float | None = None,
) -> Proposal:
    """`solve`, in the simple form of a method."""
    problem = _posed(net, k, eta, seed, sites, existing, gap, target)
    return solve(problem, budget or Budget(), engine)


@moved
def exact(
    net: Network,
    k: int,
    eta: float = 0.0,
    seed: int = 0,
    budget: Budget | None = None,
    sites: Floats | None = None,
    engine: str | None = None,
    existing: Floats | None = None,
    gap: float | None = None,
    target: float | None = None,
) -> Proposal:
    """`solve_exactly`, in the simple form of a method."""
    problem = _posed(net, k, eta, seed, sites, existing, gap, target)
    return solve_exactly(problem, budget or Budget(), engine)


def _posed(
    net: Network,
    k: int,
    eta: float,
    seed: int,
    sites: Floats | None,
    existing: Floats | None,
    gap: float | None,
    target: float | None,
) -> Problem:
    allowed, standing = (None if xy is None else as_places(xy) for xy in (sites, existing))
    return Problem(
        net, k, eta=eta, sites=allowed, existing=standing, gap=gap, target=target, seed=seed
    )


@moved
def solve(problem: Problem, budget: Budget, engine: str | None = None) -> Proposal:
    """`solve_exactly` under a default limit on work, so that it ends at any N and K."""
    budget.default_to(DEFAULT_WORK if problem.gap is None else WORK_FOR_A_GAP)
    return solve_exactly(problem, budget, engine)


@moved
def solve_exactly(problem: Problem, budget: Budget, engine: str | None = None) -> Proposal:
    """The k new stations, anywhere or among `sites`, with which the network lives longest.

    For the paper's sensors, those minimise the radius of Equation 8. The search ends early once
    its plan is proven within `gap`, or once `target` rounds are reached or proven out of reach.
    `engine` is "branch" or "cover", or None for the likelier to be fast. A unit of work is a
    million elementary steps, or roughly a millisecond.
    """
    net, k = problem.net, problem.k
    sites = None if problem.sites is None else problem.sites.xy
    existing = None if problem.existing is None else problem.existing.xy
    _check_engine(engine, k, sites)
    rng = np.random.default_rng(problem.seed)
    origin = net.xy[0]
    order = rng.permutation(np.flatnonzero(net.reporting))
    xy = net.xy[order]
    standing = None if existing is None else nearest(xy, existing)[0]
    sensors = sensors_of(net, order, as_points(xy - origin), standing)
    allowed = None if sites is None else as_points(sites - origin)
    count = min(k, len(xy), k if sites is None else len(sites))
    stopping_rule = _stopping_rule(sensors, problem.gap, problem.target)
    search = CoreSearch(
        sensors, count, problem.tolerated, allowed, rng, budget, stopping_rule=stopping_rule
    )
    branching = engine == "branch" if engine else suits_branching(search)
    with contextlib.suppress(Stopped):
        start(search)
        warm_up(search)
        close_gap(search, branching)
    why = "ran out of time or work" if budget.exhausted else "grew too large"
    notes = () if search.settled else (f"The search stopped before it had a proof: it {why}.",)

    def located(points: Points) -> Floats:
        stations = as_xy(points) + origin
        return stations if sites is None else sites[nearest(stations, sites)[1]]

    def lifetime(stations: Floats) -> float:
        together = stations if existing is None else np.vstack([existing, stations])
        return assess(net, together, problem.eta).lifetime

    stations = located(search.best)
    if search.settled and (net.radio.levels or not sensors.in_metres):
        shorter = located(shorten_links(search, branching, np.abs(origin).max()))
        if lifetime(shorter) >= TIED * lifetime(stations):
            stations = shorter
    witnesses = tuple(np.sort(order[search.witnesses]).tolist())
    return Proposal(padded(stations, k), sensors.rounds(search.low), witnesses, notes)


def _check_engine(engine: str | None, k: int, sites: Floats | None) -> None:
    branching = engine is not None and one_of("engine", engine, ("branch", "cover")) == "branch"
    if branching and (sites is not None or k > MOST_STATIONS):
        raise ValueError(
            f'engine="branch" takes no sites and at most {MOST_STATIONS} stations. Use "cover".'
        )


def _stopping_rule(
    sensors: Sensors, gap: float | None, target: float | None
) -> Callable[[float], float] | None:
    """From the best plan's objective to a trial whose refutation is enough; -inf if none is needed.

    Power levels need this too: a shorter link within the same level lives no longer.
    """
    if not gap and target is None and not sensors.net.radio.levels:
        return None
    share = 1 - max((gap or 0) - LONGER, LONGER)
    enough = math.inf if target is None else positive("target", target)

    def trial(objective: float) -> float:
        rounds = sensors.rounds(objective)
        if rounds >= enough:
            return -math.inf
        better = rounds / share if rounds else 2 / CUT_OFF  # any life is better than none
        if target is not None:
            better = max(better, enough * (1 - LONGER))
        return sensors.objective_for(better) * NUDGE

    return trial


def load_kernels(problem: Problem) -> None:
    """Compile or load the kernels that `problem` needs."""
