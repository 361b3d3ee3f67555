"""The optimal one-hop placement, with a proof, or the best plan and a bound when time is short."""

import contextlib

import numpy as np

from bsdlib.budget import Budget
from bsdlib.checks import Floats, one_of
from bsdlib.geometry import nearest, padded
from bsdlib.network import Network
from bsdlib.onehop.branch import MOST_STATIONS, branch
from bsdlib.onehop.cover import cover
from bsdlib.onehop.search import Search, Stopped, as_points, as_xy
from bsdlib.onehop.start import start
from bsdlib.plan import Proposal

DEFAULT_WORK = 15_000


def auto(
    net: Network,
    k: int,
    eta: float = 0.0,
    seed: int = 0,
    budget: Budget | None = None,
    sites: Floats | None = None,
    engine: str | None = None,
) -> Proposal:
    """`exact` under a default limit on work, so that it ends at any N and K."""
    budget = budget or Budget()
    budget.default_to(DEFAULT_WORK)
    return exact(net, k, eta, seed, budget, sites, engine)


def exact(
    net: Network,
    k: int,
    eta: float = 0.0,
    seed: int = 0,
    budget: Budget | None = None,
    sites: Floats | None = None,
    engine: str | None = None,
) -> Proposal:
    """The k stations, anywhere or among `sites`, that minimise the radius of Equation 8."""
    tolerated, rng, origin = net.tolerated(eta), np.random.default_rng(seed), net.xy[0]
    engine = _engine(engine, k, tolerated, sites)
    points = as_points(net.xy - origin)
    order = rng.permutation(len(points))
    allowed = None if sites is None else as_points(sites - origin)
    weights = np.ones(len(points), dtype=np.intp)
    count = min(k, len(points), k if sites is None else len(sites))
    search = Search(points[order], weights, count, tolerated, allowed, rng, budget or Budget())
    with contextlib.suppress(Stopped):
        start(search)
        _close_gap(search, engine)
    stations = as_xy(search.best) + origin
    if sites is not None:
        stations = sites[nearest(stations, sites)[1]]
    notes = () if search.proven else ("The search stopped before it had a proof.",)
    witnesses = tuple(np.sort(order[search.witnesses]).tolist())
    return Proposal(padded(stations, k), net.radio.rounds(search.low), witnesses, notes)


def _engine(engine: str | None, k: int, tolerated: int, sites: Floats | None) -> str:
    if engine is None:
        return "branch" if sites is None and k + tolerated <= 9 else "cover"
    if one_of("engine", engine, ("branch", "cover")) == "branch" and (
        sites is not None or k > MOST_STATIONS
    ):
        raise ValueError(
            f'engine="branch" takes no sites and at most {MOST_STATIONS} stations. Use "cover".'
        )
    return engine


def _close_gap(search: Search, engine: str) -> None:
    effort = 3e8
    while not search.proven:
        if engine == "branch":
            branch(search, search.target, effort)
        else:
            for step in (0.04, 0.01, 0.0025):
                while cover(search, search.high * (1 - step), effort / 100, 0):
                    pass
            while cover(search, search.target, effort / 10, effort):
                pass
        ceiling = search.high
        for _ in range(0 if search.proven else 5):
            radius = (search.low + min(ceiling, search.high)) / 2
            if engine == "branch":
                branch(search, radius, effort / 10)
            else:
                cover(search, radius, effort / 100, effort / 10)
            if search.low < radius:
                ceiling = radius
        effort *= 4
