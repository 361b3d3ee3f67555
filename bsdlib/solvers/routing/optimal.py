"""Optimal routing to given stations: the lifetime, its bracket, and routes that reach it."""

import math

from bsdlib.costs import Stations
from bsdlib.multihop import lifetime
from bsdlib.multihop.links import count_links, cut_off, links_of
from bsdlib.network import Network
from bsdlib.problem import Outcome
from bsdlib.solvers.routing.certified import GRACE, LOOSE
from bsdlib.solvers.routing.routes import sparse_routing
from bsdlib.solvers.routing.silence import Effort, best_silence
from bsdlib.support.budget import Budget
from bsdlib.support.checks import Floats
from bsdlib.support.moves import moved

SETTLED = 1e-6  # a bracket narrower than this is reported as one number
INSISTING = 10  # times the default effort, where the user has asked for a tolerance
ROUTE_SECONDS = 1e-3  # for each sensor, to find the routes
# A quick look takes about a second at most: 4 LPs at 500 sensors, and 1 at 3,000.
QUICK_PAIRS = 40_000  # LPs, times pairs of sensors within range
QUICK = Effort(lps=4, branches=20)


@moved
def assess(
    net: Network,
    stations: Stations,
    eta: float,
    solver: str | None = None,
    tolerance: float | None = None,
    budget: Budget | None = None,
    routes: bool = True,
) -> Outcome:
    """How long `net` lives under optimal routing. `at_most` is set if that is not known exactly.

    The outcome has no flows without `routes`, or if the budget's clock leaves no time for them.
    """
    if solver == "glpk":
        return lifetime.assess(net, stations, eta, "optimal")
    links, tolerated = links_of(net, stations), net.tolerated(eta)
    effort = Effort.default(links, INSISTING if tolerance else 1)
    found = best_silence(links, net.battery, tolerated, effort, tolerance, budget, _positions(net))
    best = found.routing
    outcome = lifetime.outcome_of(best, net.battery)._replace(flows=None)
    in_time = budget is None or len(net) * ROUTE_SECONDS < budget.seconds_left + GRACE
    if routes and in_time:
        sparse = sparse_routing(best, net.battery)
        flows = lifetime.routes_of(sparse.links, sparse.each_round)
        outcome = outcome._replace(flows=flows)
        if sparse.lifetime < best.lifetime * (1 - SETTLED / 2):  # by more than rounding error
            outcome = outcome._replace(lifetime=sparse.lifetime)
    if len(found.silent):
        silent, unreachable = tuple(found.silent.tolist()), tuple(cut_off(links).tolist())
        lost = tuple(dict.fromkeys(silent + outcome.first_to_die))
        outcome = outcome._replace(first_to_die=lost, unreachable=unreachable, silent=silent)
    outcome = outcome._replace(notes=lifetime.on_fixed_routes(net, eta, outcome.lifetime))
    if outcome.lifetime >= found.at_most * (1 - SETTLED):
        return outcome
    note = _bracket(outcome.lifetime, found.at_most, tolerated)
    return outcome._replace(notes=(note, *outcome.notes), at_most=found.at_most)


def quick_lifetime(net: Network, stations: Stations, eta: float) -> float | None:
    """Rounds that optimal routing certainly reaches, or None if finding any would take long."""
    lps = min(QUICK_PAIRS // max(count_links(net) // 2, 1), QUICK.lps)
    if not lps:
        return None
    links, effort = links_of(net, stations), QUICK._replace(lps=lps)
    found = best_silence(links, net.battery, net.tolerated(eta), effort, LOOSE, xy=_positions(net))
    return found.routing.lifetime


def _positions(net: Network) -> Floats | None:
    """The sensors' positions, unless a table of links has made them meaningless."""
    return net.xy if net.links is None else None


def _bracket(lower: float, upper: float, tolerated: int) -> str:
    doubt = "The routing LP was not solved exactly"
    if tolerated:
        doubt = "The choice of silent sensors is not proven best"
    top = f", and at most {upper:,.1f}" if upper < math.inf else ""
    return f"{doubt}: these stations last at least {lower:,.1f} rounds{top}."
