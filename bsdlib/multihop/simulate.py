"""Minimum-energy routing, simulated from one death to the next (end of Section 3.3).

Where several next hops lie on equally cheap paths, a sensor shares its messages equally among
them. This is equal-cost multipath routing, and it needs no order among the sensors or stations.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from bsdlib.costs import Stations
from bsdlib.multihop.links import Links, cheapest_links, links_of, shared_flows
from bsdlib.network import Network
from bsdlib.support.checks import Floats

FLAT = 1e-9  # With this share of its charge left a battery is flat, so that equals die together.


def stages(links: Links, charge: Floats, tolerated: int | None) -> Iterator[tuple[float, Links]]:
    """Each round at which the routes change, with the links that are in use from then on.

    Routes change only at a death, so the simulation jumps between deaths. It stops once more
    than `tolerated` of the sensors that report are lost, or when no more can be.
    """
    reporting = links.rates > 0
    most = reporting.sum() - 1 if tolerated is None else tolerated
    empty = np.where(np.isinf(charge), 0.0, FLAT * charge)
    now = 0.0
    while True:
        links = links.only(links.avoiding(charge <= empty))
        used = cheapest_links(links)
        yield now, used
        working = used.senders
        drain = used.energy(shared_flows(used)) + links.idle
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
    for now, used in stages(links, net.battery if charge is None else charge, tolerated):
        lost = ~used.senders & (rate > 0)
        lost_at[lost & np.isinf(lost_at)] = now
    return lost_at
