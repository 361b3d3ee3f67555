"""An answer to the lifetime LP, and the arithmetic that checks it from below and from above."""

import math
from bisect import bisect_left
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np

from bsdlib.multihop.links import Links, cheapest_paths, tree_flows
from bsdlib.support.checks import Floats, Ints

ROUNDING = 1e-13  # Floating-point sums may lose this share of a sensor's messages.
NEARLY_EMPTY = 0.02  # A relay that idle drain empties to this share may be what ends the life.


class Routing(NamedTuple):
    """An answer to the LP, with its lifetime in rounds.

    `flows` are the messages on each link over that lifetime, or in one round if it is endless.
    `prices` are the duals of Equation 5: the rounds gained for each extra joule in each sensor.
    """

    lifetime: float
    links: Links
    flows: Floats
    prices: Floats

    @property
    def rounds(self) -> float:
        """The rounds that `flows` cover."""
        return self.lifetime if self.lifetime < math.inf else 1.0

    @property
    def each_round(self) -> Floats:
        """The messages on each link in one round."""
        return self.flows / (self.rounds or 1)

    @property
    def energy(self) -> Floats:
        """The joules that each sensor has spent by the end."""
        return self.links.energy(self.flows) + self.links.idle * self.rounds


def no_routing(links: Links) -> Routing:
    """The answer when some sensor can reach no station: the network never completes a round."""
    return Routing(0.0, links, np.zeros(len(links.tail)), np.zeros(links.n))


def checked(links: Links, each_round: Floats, battery: Floats, next_hop: Ints) -> Routing:
    """What a solver's flows for one round really achieve. It has no prices yet.

    Any message that they fail to deliver (Equation 4) is sent along `next_hop`. The life then
    ends with the first battery (Equation 5) of a sensor that has anything to send.
    """
    each_round = np.maximum(each_round, 0)
    due = links.rates + links.received(each_round)
    missing = due - links.sent(each_round)
    each_round += tree_flows(links, next_hop, missing * (missing > ROUNDING * due))
    spent = links.energy(each_round)
    busy = links.sent(each_round) > 0
    with np.errstate(divide="ignore"):  # A table may list a link that costs nothing.
        lives = battery[busy] / (spent[busy] + links.idle)
    routing = Routing(float(lives.min()), links, each_round, np.zeros(links.n))
    return routing._replace(flows=each_round * routing.rounds)


def thrifty_tree(links: Links, battery: Floats) -> tuple[Routing, Ints]:
    """The paths that use the least share of the batteries on the way, and their next hops.

    They last at least 1/N of the optimum, which tells a solver the scale of its problem. They
    last 0 rounds, or for ever, exactly when the optimum does.
    """
    next_hop = cheapest_paths(links, 1 / battery).next_hop
    if links.rates[next_hop < 0].any():
        return no_routing(links), next_hop
    return checked(links, np.zeros(len(links.tail)), battery, next_hop), next_hop


def dual_bound(links: Links, prices: Floats, battery: Floats | float) -> float:
    """Rounds that no routing exceeds, for any prices >= 0 on the sensors' energy.

    A round costs at least the cheapest priced paths of its messages, plus the idle drain, and
    all the batteries together are worth the sum of `prices * battery`. Mains power is free.
    """
    mains, reporting = np.isinf(battery), links.rates > 0
    prices = np.where(mains, 0.0, prices)
    worth = prices * np.where(mains, 0.0, battery)
    paths = cheapest_paths(links, prices).cost
    sending = links.rates[reporting] @ paths[reporting]
    counted = np.ones(links.n, dtype=bool)
    while (round_cost := sending + links.idle * prices[counted].sum()) > 0:
        bound = float(worth[counted].sum() / round_cost)
        # A relay that idle drain would empty by then may be left to die, and so limits nothing.
        spent = counted & ~reporting & (battery < links.idle * bound)
        if not spent.any():
            return bound
        counted &= ~spent
    return math.inf


def weak_batteries(links: Links, battery: Floats) -> Floats:
    """The different batteries, rising, of the relays that idle drain might empty before the end."""
    relay = links.rates == 0
    if not links.idle or not relay.any():
        return np.empty(0)
    return np.unique(battery[relay & (battery < battery[~relay].min())])


def outliving_relays(
    solve: Callable[[Links, Floats], Routing], links: Links, battery: Floats
) -> Routing:
    """The best of `solve`'s routings, given that the network may outlive some of its relays.

    Equation 5 would end the life when idle drain empties a relay. Such a relay should carry
    nothing and end nothing, so bisection finds how many of the weakest to do without.
    """
    relay, steps = links.rates == 0, weak_batteries(links, battery)
    if not len(steps):
        return solve(links, battery)

    @cache
    def without(weakest: float) -> Routing:
        gone = relay & (battery <= weakest)
        kept = links.avoiding(gone)
        best = solve(links.only(kept), np.where(gone, math.inf, battery))
        flows = np.zeros(len(kept))
        flows[kept] = best.flows
        # At this price no path gains by crossing them, so the prices still prove the optimum.
        paths = cheapest_paths(best.links, best.prices).cost
        barrier = paths[np.isfinite(paths)].max(initial=0) / links.receive
        return Routing(best.lifetime, links, flows, np.where(gone, barrier, best.prices))

    def needed(weakest: float) -> bool:
        return without(weakest).lifetime * links.idle < weakest

    if without(0.0).lifetime * links.idle < steps[0] * (1 - NEARLY_EMPTY):
        return without(0.0)  # The network ends before even its weakest relay could.
    outlived = bisect_left(steps, True, key=needed)
    return without(steps[outlived - 1] if outlived else 0.0)
