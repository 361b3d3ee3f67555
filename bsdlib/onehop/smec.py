"""SMEC, which shrinks the largest circle by giving up one sensor at a time: Algorithm 2."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from bsdlib.clustering import last
from bsdlib.geometry import Circle, enclosing_circle, nearest, on_boundary
from bsdlib.network import Network
from bsdlib.onehop.imec import imec
from bsdlib.support.budget import Budget
from bsdlib.support.checks import Floats, Ints


class Cover(NamedTuple):
    """One circle for each station, the sensors that it must hold, and those given up."""

    circles: tuple[Circle, ...]
    members: tuple[Ints, ...]
    ignored: tuple[int, ...] = ()

    @property
    def stations(self) -> Floats:
        return np.array([circle.centre for circle in self.circles])

    @property
    def largest(self) -> int:
        """The index of C*, the circle with the largest radius."""
        return int(np.argmax([circle.radius for circle in self.circles]))


def first_cover(net: Network, stations: Floats) -> Cover:
    """Step 1: cluster the sensors around `stations`, and enclose each cluster."""
    clusters = nearest(net.xy, stations)[1]
    circles, members = [], []
    for j, station in enumerate(stations):
        cluster = np.flatnonzero(clusters == j)
        members.append(cluster)
        circles.append(enclosing_circle(net.xy[cluster]) if len(cluster) else Circle(station, 0.0))
    return Cover(tuple(circles), tuple(members))


def shrinkings(
    xy: Floats, cover: Cover, enclose: Callable[[Floats], Circle] = enclosing_circle
) -> list[Cover]:
    """Steps 2 and 3: every way to ignore a sensor on C*, the smallest new circle first."""
    j = cover.largest
    cluster, circle = cover.members[j], cover.circles[j]
    if circle.radius == 0:
        return []
    covers = []
    for sensor in cluster[on_boundary(xy[cluster], circle)]:
        circles, members = list(cover.circles), list(cover.members)
        members[j] = cluster[cluster != sensor]
        circles[j] = enclose(xy[members[j]])
        ignored = (*cover.ignored, int(sensor))
        covers.append(Cover(tuple(circles), tuple(members), ignored))
    return sorted(covers, key=lambda shrunk: shrunk.circles[j].radius)


def smec_steps(net: Network, start: Floats, tolerated: int) -> Iterator[Cover]:
    """The cover around the stations `start`, then the cover after each of n* shrinkings."""
    cover = first_cover(net, start)
    yield cover
    for _ in range(tolerated):
        choices = shrinkings(net.xy, cover)
        if not choices:
            return
        cover = choices[0]
        yield cover


def smec(
    net: Network, k: int, eta: float = 0.0, seed: int = 0, budget: Budget | None = None
) -> Floats:
    """Algorithm 2: run IMEC, then shrink the largest circle n* times."""
    start = imec(net, k, seed, budget=budget)
    return last(smec_steps(net, start, net.tolerated(eta)), budget).stations
