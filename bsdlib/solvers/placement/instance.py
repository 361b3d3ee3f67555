"""What is asked of the search, and all that it needs to know of the energy model."""

import math
from functools import cached_property
from typing import Any

import numpy as np
from scipy.spatial import KDTree
from scipy.special import comb

from bsdlib.costs import as_places
from bsdlib.geometry import first_distinct, nearest
from bsdlib.multihop.links import Links, links_of
from bsdlib.network import Network
from bsdlib.problem import Problem
from bsdlib.support.checks import Floats

NO_STATIONS = np.zeros((0, 2))


def posed(
    net: Network,
    k: int,
    eta: float = 0.0,
    routing: str = "optimal",
    sites: Floats | None = None,
    existing: Floats | None = None,
    **others: Any,
) -> Problem:
    """The multi-hop problem that these plain arguments pose."""
    allowed = None if sites is None else as_places(sites)
    standing = None if existing is None else as_places(existing)
    return Problem(net, k, "multi-hop", eta, routing, allowed, standing, **others)


class Instance:
    """Place k stations for `net`, beside any `existing` ones, in the plane or on `sites`.

    If `simulated`, messages take the cheapest paths. Otherwise they are routed optimally.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.net = net = problem.net
        self.k = problem.k
        self.tolerated = problem.tolerated
        self.simulated = problem.routing != "optimal"
        self.existing = NO_STATIONS if problem.existing is None else problem.existing.xy
        self.sites = None if problem.sites is None else self._worth_trying(problem.sites.xy)
        self.ceiling = net.ceiling(self.tolerated)

    def with_existing(self, stations: Floats) -> Floats:
        return np.vstack([self.existing, stations])

    def links(self, stations: Floats) -> Links:
        """Every link, once these stations stand beside the existing ones."""
        standing = self.with_existing(stations)
        return links_of(self.net, standing) if len(standing) else self.relays

    def allowed(self, points: Floats) -> Floats:
        """For each point, the nearest place where a station may stand."""
        if self.sites is None:
            return points
        return self.sites[self._site_tree.query(points)[1]]

    def distance_to(self, stations: Floats) -> Floats:
        """Each sensor's distance to the nearest of these stations and the existing ones."""
        standing = self.with_existing(stations)
        if not len(standing):
            return np.full(len(self.net), np.inf)
        return nearest(self.net.xy, standing)[0]

    def stranded(self, distance: Floats) -> Floats:
        """For each row of distances to a station, the reporters in each piece that has none."""
        pieces = self.net.pieces
        reached = np.zeros((len(distance), pieces.max() + 1), dtype=bool)
        rows, sensors = np.nonzero(self.throughput(distance))
        reached[rows, pieces[sensors]] = True
        return ~reached * np.bincount(pieces, self.net.reporting)

    def lost(self, stations: Floats) -> int:
        """How many sensors report, and have no path to these stations or the existing ones."""
        return int(self.stranded(self.distance_to(stations)[None]).sum())

    def throughput(self, distance: Floats) -> Floats:
        """The messages that one joule receives and sends on over `distance`; 0 out of range."""
        radio = self.net.radio
        in_range = distance <= radio.reach
        return in_range / (radio.transmit(distance) + radio.receive)

    def allowance(self, rounds: float) -> Floats:
        """The most joules a round that each sensor can spend on messages, over `rounds`."""
        if rounds == 0:
            return np.full(len(self.net), self.most_needed)
        with np.errstate(invalid="ignore"):  # mains power, for ever
            spare = self.net.battery / rounds - self._idle
        return np.fmin(spare, self.most_needed).clip(min=0)

    def capacity(self, rounds: float) -> Floats:
        """The allowance, plus a refund for each sensor's own messages, which it never receives.

        With that refund, every message that a sensor sends costs it one reception too.
        """
        return self.allowance(rounds) + self.net.radio.receive * self.net.rate

    def demand(self, potentials: Floats) -> float:
        """The potential that a round's messages start with, if the dearest senders are lost."""
        each = np.sort(self.net.rate * potentials)
        return float(each[: len(each) - self.tolerated].sum())

    @cached_property
    def relays(self) -> Links:
        """The links between sensors."""
        links = links_of(self.net, self.net.xy[:1])
        return links.only(links.head < links.n)

    @property
    def choices(self) -> float:
        """How many placements there are."""
        if self.sites is None:
            return math.inf
        return float(comb(len(self.sites), self.k, repetition=True))

    @property
    def exact_cuts(self) -> bool:
        """Whether a placement's own cut proves its lifetime, and not just a longer one."""
        return not (self.simulated or self.tolerated)

    @cached_property
    def scale(self) -> float:
        """The metres over which moving a station changes much: its range, or less in a crowd."""
        diagonal = float(np.hypot(*np.ptp(self.net.xy, axis=0)))
        spacing = diagonal / (2 * math.sqrt(self.k + len(self.existing)))
        return min(self.net.radio.reach, spacing) or 1.0

    @cached_property
    def _idle(self) -> Floats:
        """The idle drain that a bound may count on.

        Optimal routing is the same in every round, so it drains everyone to the end. Cheapest
        paths may use up a relay early, or a sensor whose loss is tolerated.
        """
        must_last = self.net.reporting & (self.tolerated == 0)
        return np.where(must_last | (not self.simulated), self.net.radio.idle, 0.0)

    @cached_property
    def most_needed(self) -> float:
        """The joules that pass on a whole round over the longest link. Mains power gives this."""
        radio = self.net.radio
        places = self.with_existing(self.net.xy)
        if self.sites is not None:
            places = np.vstack([places, self.sites])
        longest = min(radio.reach, 2 * np.ptp(places, axis=0).max())
        return float(self.net.rate.sum() * (radio.transmit(longest) + radio.receive))

    @cached_property
    def _site_tree(self) -> KDTree:
        return KDTree(self.sites)

    def _worth_trying(self, sites: Floats) -> Floats:
        """The distinct sites in range of a sensor, or else one that is not.

        Under cheapest paths a new station can do harm, so one that does nothing may be the best.
        """
        sites = first_distinct(sites, len(sites))
        in_range = nearest(sites, self.net.xy)[0] <= self.net.radio.reach
        may_do_harm = self.simulated and len(self.existing) > 0
        if may_do_harm or not in_range.any():
            in_range[np.argmin(in_range)] = True
        return sites[in_range]
