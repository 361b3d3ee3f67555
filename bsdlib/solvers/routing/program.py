"""The lifetime LP for one round, scaled so that a solver's absolute tolerances suit it.

It minimises the load: the largest share of its battery that any sensor spends, in the time that
a simple routing lasts. With x >= 0 on the links, each sensor has two rows:

    (4)  sum(x out) - sum(x in) = rate
    (5)  sum(cost * x out) + slack - load = allowance

What a sensor receives is what it sends less its own, so row 5 needs only the links that leave it.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csc_array, csr_array
from scipy.sparse.csgraph import dijkstra

from bsdlib.multihop.links import Links
from bsdlib.support.checks import Floats, Ints


class Guess(NamedTuple):
    """What a solver proposes, in the program's units. Nothing in it is trusted."""

    flows: Floats
    prices: Floats  # at any scale


class Program(NamedTuple):
    links: Links  # those that can help, between sensors numbered from 0 again
    kept: Ints  # where each of these links stands among all the links
    members: Ints  # and each of these sensors among all the sensors
    weight: Floats  # load for each joule a round, in each sensor
    messages: float  # in one unit of flow
    rounds: float  # the lifetime at a load of 1

    @property
    def cost(self) -> Floats:
        """The load on a link's tail for each unit that it receives and then sends on that link."""
        joules = self.links.transmit + self.links.receive
        return joules * self.messages * self.weight[self.links.tail]

    def rows(self, rank: Ints) -> tuple[csc_array, Floats]:
        """The matrix and its right side. Sensor i has rows 2 rank[i] and 2 rank[i] + 1.

        There is a column for each link, and then one for each slack. The load's is left out.
        """
        links = self.links
        n, m = links.n, len(links.tail)
        relayed = links.head < n
        tail = 2 * rank[links.tail]
        head = 2 * rank[np.where(relayed, links.head, links.tail)]
        link_rows = np.column_stack([tail, tail + 1, head])
        link_entries = np.column_stack([np.ones(m), self.cost, -1.0 * relayed])
        rows = np.append(link_rows, np.arange(1, 2 * n, 2))
        entries = np.append(link_entries, np.ones(n))
        starts = np.append(3 * np.arange(m), 3 * m + np.arange(n + 1))
        right = np.empty(2 * n)
        right[2 * rank] = links.rates / self.messages
        right[2 * rank + 1] = (links.receive * links.rates - links.idle) * self.weight
        return csc_array((entries, rows, starts), shape=(2 * n, m + n)), right


def program_of(links: Links, battery: Floats, rounds: float, kept: Ints) -> Program:
    """The program over the `kept` links, for a network known to last at least `rounds`."""
    few = links.only(kept)
    members = np.flatnonzero(_on_some_route(few))
    gone = np.ones(links.n, dtype=bool)
    gone[members] = False
    kept = kept[few.avoiding(gone)]
    few = _among(links.only(kept), members)
    # Mains power becomes a battery too large to matter: one that could carry every message over
    # its dearest link for twice N * rounds, which no routing reaches (see `thrifty_tree`).
    dearest = np.zeros(few.n)
    np.maximum.at(dearest, few.tail, few.transmit)
    most_spent = few.rates.sum() * (dearest + few.receive) + few.idle
    ample = 2 * links.n * rounds * most_spent
    weight = rounds / np.minimum(battery[members], ample)
    return Program(few, kept, members, weight, float(few.rates.max()), rounds)


def useful(links: Links) -> Ints:
    """The links worth using: a relay no cheaper than the sender's own station never helps."""
    to_station = links.head >= links.n
    direct = np.full(links.n, np.inf)
    np.minimum.at(direct, links.tail[to_station], links.transmit[to_station])
    return np.flatnonzero(to_station | (links.transmit < direct[links.tail]))


def _on_some_route(links: Links) -> np.ndarray:
    """Which sensors lie between one that reports and a station. The others' rows are singular."""
    reporting = links.rates > 0
    if reporting.all():
        return reporting
    nodes = links.n + links.k
    ones = np.ones(len(links.tail))
    forward = csr_array((ones, (links.tail, links.head)), shape=(nodes, nodes))
    hops_from = dijkstra(forward, indices=np.flatnonzero(reporting), min_only=True)
    hops_to = dijkstra(forward.T, indices=np.arange(links.n, nodes), min_only=True)
    return np.isfinite(hops_from + hops_to)[: links.n]


def _among(links: Links, members: Ints) -> Links:
    """The same links with only `members` for sensors, numbered from 0."""
    n = len(members)
    number = np.arange(links.n + links.k) - (links.n - n)  # right for the stations
    number[members] = np.arange(n)
    tail, head = number[links.tail], number[links.head]
    return links._replace(n=n, tail=tail, head=head, rate=links.rates[members])
