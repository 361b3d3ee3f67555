"""The one multi-hop evaluator: it picks the routing and the solver, and reports the outcome."""

import numpy as np

from bsdlib.budget import Budget
from bsdlib.checks import Floats, one_of
from bsdlib.multihop.links import cut_off
from bsdlib.multihop.simulate import death_times
from bsdlib.network import Network
from bsdlib.plan import Outcome


def checked_routing(eta: float, routing: str | None, solver: str | None) -> str:
    """The routing to use, once it is clear that it suits `eta` and `solver`."""
    if routing is None:
        routing = "min-energy" if eta else "optimal"
    one_of("routing", routing, ("optimal", "min-energy"))
    if routing == "optimal" and eta:
        raise ValueError('The LP covers only eta = 0. Use routing="min-energy" for eta > 0.')
    if solver is not None:
        one_of("solver", solver, ("glpk",))
        if routing != "optimal":
            raise ValueError("Minimum-energy routing is simulated and has no solver: leave it out.")
    return routing


def assess(
    net: Network,
    stations: Floats,
    eta: float,
    routing: str,
    solver: str | None,
    tolerance: float | None,
    budget: Budget,
) -> Outcome:
    if routing == "min-energy":
        return _simulated(net, stations, net.tolerated(eta))
    from bsdlib.multihop.model import optimal_routing  # Pyomo is slow to import

    best = optimal_routing(net, stations)
    # A positive price marks a battery that every optimal routing drains.
    drained = np.argsort(-best.prices, kind="stable")
    drained = drained[best.prices[drained] > 1e-9 * best.prices.max()]
    unreachable = tuple(cut_off(best.links).tolist())
    return Outcome(best.lifetime, routing, unreachable or tuple(drained.tolist()), unreachable)


def _simulated(net: Network, stations: Floats, tolerated: int) -> Outcome:
    lost_at = death_times(net, stations, tolerated)
    lost = np.argsort(lost_at, kind="stable")[: np.isfinite(lost_at).sum()]
    unreachable = tuple(np.flatnonzero(lost_at == 0).tolist())
    return Outcome(float(lost_at[lost[tolerated]]), "min-energy", tuple(lost.tolist()), unreachable)
