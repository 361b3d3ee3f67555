"""The best place for one station, by branching on squares."""

import heapq
import math
from itertools import count

import numpy as np

from bsdlib.budget import Budget
from bsdlib.checks import Floats
from bsdlib.multihop.boxes import QUARTERS, enclosing_square, to_square
from bsdlib.multihop.highs import certified_routing
from bsdlib.multihop.links import Links, links_of
from bsdlib.multihop.routing import dual_bound
from bsdlib.network import Network
from bsdlib.plan import Proposal

TOLERANCE = 1e-3  # the search ends once the lifetime is this close to the bound
MAX_SQUARES = 20_000
MAX_EFFORT = 2_000_000  # links, summed over the LPs solved


def best_single_station(net: Network, start: Floats, budget: Budget) -> Proposal:
    """Best-first branch and bound for K = 1 under optimal routing. Never worse than `start`."""
    battery, n = net.radio.battery, len(net)
    links = links_of(net, start)
    between = links.only(links.head < n)

    def links_to(centre: Floats, half: float) -> Links:
        distance = to_square(net.xy - centre, half)
        near = np.flatnonzero(distance <= net.radio.reach)
        return between._replace(
            tail=np.append(between.tail, near),
            head=np.append(between.head, np.full(len(near), n)),
            transmit=np.append(between.transmit, net.radio.transmit(distance[near])),
        )

    first = certified_routing(links, battery, budget=budget)
    best, lifetime, effort, order = start[0], first.lifetime, 0, count()
    queue = [(-net.radio.rounds(0.0), next(order), *enclosing_square(net.xy))]
    while queue and -queue[0][0] > lifetime * (1 + TOLERANCE):
        if budget.exhausted or effort > MAX_EFFORT:
            break
        bound, _, centre, half = heapq.heappop(queue)
        relaxed = certified_routing(links_to(centre, half), battery, budget=budget)
        effort += 2 * len(links.tail) + 2000
        if not relaxed.lifetime:
            continue
        if dual_bound(links_to(centre, 0), relaxed.prices, battery) > lifetime:
            found = certified_routing(links_to(centre, 0), battery, budget=budget).lifetime
            if found > lifetime:
                best, lifetime = centre, found
        for child in centre + half / 2 * QUARTERS:
            own = dual_bound(links_to(child, half / 2), relaxed.prices, battery)
            heapq.heappush(queue, (max(bound, -own), next(order), child, half / 2))
    return Proposal(best[None], max(lifetime, -queue[0][0] if queue else -math.inf))
