"""Minimum-energy routing, simulated from one death to the next (end of Section 3.3)."""

import numpy as np

from bsdlib.checks import Floats, Ints
from bsdlib.geometry import distances
from bsdlib.multihop.links import cheapest_paths, links_of
from bsdlib.network import Network


def death_times(net: Network, stations: Floats, tolerated: int | None = None) -> Floats:
    """The round at which each sensor is lost: its battery is flat, or no path is left to it.

    Routes change only at a death, so the simulation jumps between deaths. It stops once more
    than `tolerated` sensors are lost, and gives inf for those still working then.
    """
    n, radio = len(net), net.radio
    links, nodes = links_of(net, stations), np.vstack([net.xy, stations])
    charge, lost_at, now = np.full(n, radio.battery), np.full(n, np.inf), 0.0
    while True:
        next_hop = cheapest_paths(links).next_hop
        lost_at[(next_hop < 0) & np.isinf(lost_at)] = now
        working = np.flatnonzero(next_hop >= 0)
        if not len(working) or (tolerated is not None and n - len(working) > tolerated):
            return lost_at
        sent = messages_sent(next_hop)[working]
        hop = distances(net.xy[working], nodes[next_hop[working]])
        drain = sent * radio.transmit(hop) + (sent - 1) * radio.receive
        wait = (charge[working] / drain).min()
        now += wait
        charge[working] -= wait * drain
        flat = np.append(charge <= 1e-9 * radio.battery, np.zeros(links.k, dtype=bool))
        links = links.only(~flat[links.tail] & ~flat[links.head])


def messages_sent(next_hop: Ints) -> Floats:
    """How many messages each sensor sends in a round: its own, and all that it relays."""
    n = len(next_hop)
    # Pointer doubling: after pass p, each sensor has counted all within 2^p hops behind it.
    ahead = np.append(np.where((next_hop < 0) | (next_hop > n), n, next_hop), n)
    sent = np.ones(n + 1)
    while (ahead < n).any():
        sent += np.bincount(ahead, sent, n + 1)
        ahead = ahead[ahead]
    return sent[:n]
