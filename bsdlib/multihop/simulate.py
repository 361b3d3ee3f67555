"""Minimum-energy routing, simulated from one death to the next (end of Section 3.3)."""

from collections.abc import Iterator, Sequence

import numpy as np

from bsdlib.costs import Stations
from bsdlib.multihop.links import Links, cheapest_paths, links_of, tree_flows
from bsdlib.network import Network
from bsdlib.support.checks import Floats, Ints

FLAT = 1e-9  # of a battery: sensors whose lives differ only by rounding die together


def stages(links: Links, charge: Floats, tolerated: int | None) -> Iterator[tuple[float, Ints]]:
    """Each round at which the routes change, with every sensor's next hop from then on, or -1.

    Routes change only at a death, so the simulation jumps between deaths. It stops once more
    than `tolerated` of the sensors that report are lost, or when no more can be.
    """
    reporting = links.rates > 0
    most = reporting.sum() - 1 if tolerated is None else tolerated
    empty = np.where(np.isinf(charge), 0.0, FLAT * charge)
    now = 0.0
    while True:
        links = links.only(links.avoiding(charge <= empty))
        next_hop = cheapest_paths(links).next_hop
        yield now, next_hop
        working = next_hop >= 0
        tree = links.only(links.head == next_hop[links.tail])
        drain = tree.energy(tree_flows(tree, next_hop, links.rates)) + links.idle
        draining = working & (drain > 0)
        wait = (charge[draining] / drain[draining]).min(initial=np.inf)
        if reporting[~working].sum() > most or wait == np.inf:
            return
        now += float(wait)
        charge = charge - wait * drain


def death_times(
    net: Network,
    stations: Stations,
    tolerated: int | None = None,
    *,
    charge: Floats | None = None,
    silent: Sequence[int] = (),
) -> Floats:
    """The round at which each sensor is lost: its battery is flat, or no path is left to it.

    It is inf for a relay, and for those still working once more than `tolerated` are lost. To go
    on from the end of another routing, give the joules of `charge` left, and who is `silent`.
    """
    rate = net.rate.copy()
    rate[list(silent)] = 0
    links = links_of(net, stations)._replace(rate=rate)
    lost_at = np.full(len(net), np.inf)
    for now, next_hop in stages(links, net.battery if charge is None else charge, tolerated):
        lost = (next_hop < 0) & (rate > 0)
        lost_at[lost & np.isinf(lost_at)] = now
    return lost_at
