"""The lifetime LP of Equations 3 to 5, written in Pyomo and solved by GLPK."""

import numpy as np
import pyomo.environ as pyo

from bsdlib.checks import Floats, TooLarge
from bsdlib.multihop.glpk import solve
from bsdlib.multihop.links import Links, cut_off, links_of
from bsdlib.multihop.routing import Routing, dual_bound, no_routing
from bsdlib.network import Network

MAX_SENSORS = 2_500
MAX_LINKS = 300_000


def lifetime_model(links: Links, battery: float) -> pyo.ConcreteModel:
    """Equations 3 to 5. Energy is counted in receptions, which keeps the coefficients near 1."""
    pairs = list(zip(links.tail.tolist(), links.head.tolist(), strict=True))
    transmit = dict(zip(pairs, (links.transmit / links.receive).tolist(), strict=True))
    sends_to: dict[int, list[int]] = {i: [] for i in range(links.n + links.k)}
    hears_from: dict[int, list[int]] = {i: [] for i in range(links.n + links.k)}
    for i, j in pairs:
        sends_to[i].append(j)
        hears_from[j].append(i)

    m = pyo.ConcreteModel("Lifetime")
    m.sensors = pyo.RangeSet(0, links.n - 1)
    m.links = pyo.Set(initialize=pairs, dimen=2)
    m.T = pyo.Var(domain=pyo.NonNegativeReals)  # rounds
    m.f = pyo.Var(m.links, domain=pyo.NonNegativeReals)  # messages from i to j in those rounds
    m.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)

    m.lifetime = pyo.Objective(expr=m.T, sense=pyo.maximize)  # (3)

    @m.Constraint(m.sensors)
    def flow_balance(m: pyo.ConcreteModel, i: int) -> pyo.Expression:  # (4)
        received = sum(m.f[j, i] for j in hears_from[i])
        return received + m.T == sum(m.f[i, j] for j in sends_to[i])

    @m.Constraint(m.sensors)
    def energy(m: pyo.ConcreteModel, i: int) -> pyo.Expression:  # (5)
        receiving = sum(m.f[j, i] for j in hears_from[i])
        sending = sum(transmit[i, j] * m.f[i, j] for j in sends_to[i])
        return receiving + sending <= battery / links.receive

    return m


def optimal_routing(net: Network, stations: Floats) -> Routing:
    """The longest-lived routing to these stations, by GLPK, checked against its dual bound."""
    refuse_if_large(net)
    links, battery = links_of(net, net.locate("stations", stations)), net.radio.battery
    if len(cut_off(links)):
        return no_routing(links)
    # GLPK's tolerances are absolute. It gets a battery of one comfortable size, since lifetime is
    # proportional to the battery, and a weighted objective, without which it stops 1e-6 short.
    scale, weight = battery / (1e4 * links.transmit.max()), 1e3
    m = lifetime_model(links, battery / scale)
    m.lifetime.expr = weight * m.T
    solve(m)
    flows = scale * np.array([m.f[link].value for link in m.links]).clip(min=0)
    duals = np.array([m.dual[m.energy[i]] for i in m.sensors])
    prices = duals.clip(min=0) / (weight * links.receive)
    routing = Routing(scale * m.T.value, links, flows, prices)
    bound = dual_bound(links, prices, battery)
    if abs(bound - routing.lifetime) > 1e-6 * routing.lifetime:
        raise RuntimeError(
            f"GLPK's lifetime of {routing.lifetime} misses its dual bound of {bound}. "
            'Use solver="highs".'
        )
    return routing


def refuse_if_large(net: Network) -> None:
    if len(net) > MAX_SENSORS or net.crowdedness.sum() > MAX_LINKS:
        raise TooLarge(
            f"The GLPK model takes up to {MAX_SENSORS:,} sensors and {MAX_LINKS:,} links, and "
            f'this network of {len(net):,} sensors is past that. Use solver="highs".'
        )
