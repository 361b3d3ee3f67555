"""The loop that IMEC, IAD, k-means and Global share: assign the sensors, move the stations."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from itertools import count
from typing import NamedTuple, TypeVar

import numpy as np

from bsdlib.geometry import first_distinct, padded
from bsdlib.network import Network
from bsdlib.support.budget import Budget
from bsdlib.support.checks import Floats, Ints, whole_number

T = TypeVar("T")


class Step(NamedTuple):
    """Where the stations stand, and the station that each sensor then joins."""

    stations: Floats
    clusters: Ints


def random_sensors(net: Network, k: int, seed: int = 0) -> Floats:
    """The positions of k sensors chosen at random, all different where that is possible."""
    order = np.random.default_rng(seed).permutation(len(net))
    return padded(first_distinct(net.xy[order], whole_number("k", k)), k)


def alternate(
    stations: Floats,
    assign: Callable[[Floats], Ints],
    centre: Callable[[Ints], Floats],
    iterations: int | None = None,
) -> Iterator[Step]:
    """Yield the start, then each iteration until nothing moves or `iterations` are done.

    `assign` maps stations to each sensor's cluster, and `centre` maps a cluster's sensors to
    its station's next position. A station whose cluster is empty stays where it is.
    """
    turns = count() if iterations is None else range(whole_number("iterations", iterations, 0))
    clusters = assign(stations)
    stale = np.unique(clusters)  # only a cluster that gained or lost a sensor needs a new centre
    seen = {hash(stations.tobytes())}
    yield Step(stations, clusters)
    for _ in turns:
        stations = stations.copy()
        for station in stale:
            members = np.flatnonzero(clusters == station)
            if len(members):
                stations[station] = centre(members)
        state = hash(stations.tobytes())
        if state in seen:  # at rest, or going round in a cycle
            return
        seen.add(state)
        before, clusters = clusters, assign(stations)
        switched = before != clusters
        stale = np.union1d(before[switched], clusters[switched])
        yield Step(stations, clusters)


def last(steps: Iterable[T], budget: Budget | None = None) -> T:
    """The final step, or the latest one when the budget runs out. A step is one unit of work."""
    return deque(within(steps, budget), maxlen=1)[0]


def within(steps: Iterable[T], budget: Budget | None) -> Iterator[T]:
    """The first step, and as many more as the budget allows."""
    for step in steps:
        yield step
        if budget:
            if budget.exhausted:
                return
            budget.spend()
