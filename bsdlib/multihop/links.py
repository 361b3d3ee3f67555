"""The directed links of a network with stations, and the cheapest paths along them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from bsdlib.checks import Floats, Ints
from bsdlib.geometry import distances, nearest
from bsdlib.network import Network


class Links(NamedTuple):
    """Link l runs from sensor `tail[l]` to node `head[l]`. Node n + j is station j."""

    n: int  # sensors
    k: int  # stations
    tail: Ints
    head: Ints
    transmit: Floats  # joules a message, paid by the tail
    receive: float  # joules a message, paid by the head if it is a sensor

    def only(self, kept: Ints | NDArray[np.bool_]) -> "Links":
        """These links alone, chosen by index or by mask."""
        return self._replace(
            tail=self.tail[kept], head=self.head[kept], transmit=self.transmit[kept]
        )

    def energy(self, flows: Floats) -> Floats:
        """The joules that each sensor spends to carry `flows`: the left side of Equation 5."""
        received = np.bincount(self.head, flows, self.n)[: self.n]
        return np.bincount(self.tail, self.transmit * flows, self.n) + self.receive * received


class Paths(NamedTuple):
    """Each sensor's cheapest path to any station. With no path: inf, -1 and -1."""

    cost: Floats
    next_hop: Ints  # a node
    station: Ints


def links_of(net: Network, stations: Floats) -> Links:
    """Every link within range. Stations have no battery, so a sensor needs only its nearest."""
    i, j = net.pairs.T
    between = distances(net.xy[i], net.xy[j])
    to_station, station = nearest(net.xy, stations)
    near = np.flatnonzero(to_station <= net.radio.reach)
    return Links(
        n=len(net),
        k=len(stations),
        tail=np.concatenate([i, j, near]),
        head=np.concatenate([j, i, len(net) + station[near]]),
        transmit=net.radio.transmit(np.concatenate([between, between, to_station[near]])),
        receive=net.radio.receive,
    )


def cheapest_paths(links: Links, prices: Floats | None = None) -> Paths:
    """One Dijkstra pass outward from all stations. A joule of sensor i costs `prices[i]`, or 1."""
    n, nodes = links.n, links.n + links.k
    price = np.append(np.ones(n) if prices is None else prices, np.zeros(links.k))
    cost = price[links.tail] * links.transmit + price[links.head] * links.receive
    backward = csr_array((cost, (links.head, links.tail)), shape=(nodes, nodes))
    total, hop, source = dijkstra(
        backward, indices=np.arange(n, nodes), min_only=True, return_predecessors=True
    )
    return Paths(total[:n], np.maximum(hop[:n], -1), np.maximum(source[:n] - n, -1))


def cut_off(links: Links) -> Ints:
    """The sensors with no path to any station."""
    return np.flatnonzero(cheapest_paths(links).station < 0)
