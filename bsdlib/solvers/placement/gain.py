"""The most that one station can add to a cut's supply, at given potentials and prices.

Its sensors' batteries limit what they pass on, and their neighbours' batteries limit what they
are fed. docs/multi_hop_bound.md derives the formula, which holds for any multipliers >= 0. Energy is
counted in receptions.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from bsdlib.network import Network
from bsdlib.solvers.placement.instance import Instance
from bsdlib.solvers.placement.kernels import Feeders, Senders, descend
from bsdlib.support.budget import Budget
from bsdlib.support.checks import Floats, Ints

BATCH = 250  # places valued between two looks at the clock and at Ctrl-C
# In a network larger or more crowded than this, multipliers would cost too much.
MOST_SENSORS = 20_000
MOST_NEIGHBOURS = 120
FIRST_MULTIPLIER = 0.8  # of a sender's gain, at the station; it falls by 1 over the radio's range


QUARTERS = np.array([(-1.0, -1.0), (-1.0, 1.0), (1.0, -1.0), (1.0, 1.0)])
MAX_DEPTH = 32
TRIED = 300  # centres that are valued at each level
CONTENDING = 0.9  # of the best centre so far: a lower one is not valued closely


class Pairs(NamedTuple):
    """Sensors within range of places, sorted by place. A place is a point or a square."""

    places: int
    place: Ints
    sensor: Ints
    distance: Floats


# (pairs, floor) -> for each place, a value that no station in it exceeds, which need not be
# pressed below `floor`; and the pairs that can still matter in any part of the place
Worth = Callable[[Pairs, float], tuple[Floats, NDArray[np.bool_]]]


class Peak(NamedTuple):
    ceiling: float  # no k stations are worth more between them
    reached: float  # the same for the points tried, which a finer search would approach
    points: Floats  # the points that were tried
    heights: Floats  # and what they are worth


class Level(NamedTuple):
    """Squares of one size, and pairs of a square and a sensor that may matter to it."""

    centres: Floats
    half: float  # of a side
    square: Ints
    sensor: Ints
    offset: Floats  # from the square's centre to the sensor

    def split(self, kept: Ints) -> "Level":
        """The quarters of the squares in the `kept` pairs."""
        parents, parent = np.unique(self.square[kept], return_inverse=True)
        half = self.half / 2
        shifts = half * QUARTERS[:, None]
        return Level(
            centres=(self.centres[parents] + shifts).reshape(-1, 2),
            half=half,
            square=(parent + len(parents) * np.arange(4)[:, None]).ravel(),
            sensor=np.tile(self.sensor[kept], 4),
            offset=(self.offset[kept] - shifts).reshape(-1, 2),
        )


def enclosing_square(xy: Floats) -> tuple[Floats, float]:
    """Centre and half the side. A station outside can move in and be nearer to every sensor."""
    centre = (xy.min(axis=0) + xy.max(axis=0)) / 2
    return centre, float(np.abs(xy - centre).max())


def to_square(offsets: Floats, half: float) -> Floats:
    """The distance to a square from points at these offsets from its centre."""
    outside = np.maximum(np.abs(offsets) - half, 0)
    return np.sqrt(np.einsum("ij,ij->i", outside, outside))


def in_range(net: Network, points: Floats) -> Pairs:
    tree = KDTree(points)
    pairs = tree.sparse_distance_matrix(KDTree(net.xy), net.radio.reach, output_type="ndarray")
    pairs = pairs[np.lexsort((pairs["j"], pairs["i"]))]
    return Pairs(len(points), pairs["i"].copy(), pairs["j"].copy(), pairs["v"].copy())


def peak_on_sites(net: Network, k: int, worth: Worth, sites: Floats) -> Peak:
    """What the k best sites are worth."""
    heights, _ = worth(in_range(net, sites), 0.0)
    total = float(np.sort(heights)[-k:].sum())
    return Peak(total, total, sites, heights)


def peak(net: Network, k: int, worth: Worth, tolerance: float, most: int) -> Peak:
    """k times a bound on what any one point of the plane is worth.

    Squares that could beat the best centre by more than `tolerance` are split, the highest
    first, up to `most` pairs at each level.
    """
    origin, half = enclosing_square(net.xy)
    sensors = np.arange(len(net))
    level = Level(origin[None], half, np.zeros_like(sensors), sensors, net.xy - origin)
    points, heights = [], []
    best = ceiling = 0.0

    def assess(among: Ints, half: float, floor: float) -> tuple[Floats, Ints]:
        """Each square's worth from these pairs, and the pairs that still matter."""
        distance = to_square(level.offset[among], half)
        reached = distance <= net.radio.reach
        near = among[reached]
        pairs = Pairs(len(level.centres), level.square[near], level.sensor[near], distance[reached])
        values, live = worth(pairs, floor)
        return values, near[live]

    for depth in range(MAX_DEPTH + 1):
        floor = max(best * (1 + tolerance), ceiling)
        upper, kept = assess(np.arange(len(level.square)), level.half, floor)
        order = np.argsort(-upper, kind="stable")
        tried = order[:TRIED]
        at_centres, _ = assess(kept[np.isin(level.square[kept], tried)], 0.0, CONTENDING * best)
        points.append(level.centres[tried])
        heights.append(at_centres[tried])
        best = max(best, heights[-1].max())

        split = (upper > best * (1 + tolerance)) & (depth < MAX_DEPTH)
        pairs_each = np.bincount(level.square[kept], minlength=len(upper))
        split[order] &= pairs_each[order].cumsum() <= most
        ceiling = max(ceiling, upper[~split].max(initial=0))
        split &= upper > ceiling
        kept = kept[split[level.square[kept]]]
        if not len(kept):
            break
        level = level.split(kept)
    return Peak(k * ceiling, k * min(best, ceiling), np.vstack(points), np.hstack(heights))


class Gain:
    """G(s), for points and squares s. It is proven if no link between sensors has a loss < 0."""

    def __init__(self, instance: Instance, budget: Budget) -> None:
        self.net = net = instance.net
        self.instance = instance
        self.budget = budget
        crowd = net.crowdedness
        crowded = (crowd**2).sum() > MOST_NEIGHBOURS * crowd.sum()
        self.multipliers = len(net) <= MOST_SENSORS and not crowded
        self.tail = self.head = np.zeros(0, dtype=np.intp)
        self.cost = np.zeros(0)
        if self.multipliers:
            links = instance.relays.only(np.argsort(instance.relays.head, kind="stable"))
            self.tail, self.head = links.tail, links.head
            self.cost = links.transmit / links.receive

    def at(self, potentials: Floats, prices: Floats, rounds: float, steps: int) -> "Gain":
        """Use these multipliers, the capacities for `rounds`, and up to `steps` steps."""
        self.potentials = potentials
        self.prices = prices
        self.capacity = self.instance.capacity(rounds) / self.net.radio.receive
        self.steps = steps if self.multipliers else 1
        price = prices[self.tail] * self.cost + prices[self.head]
        self.feeders = Feeders(
            into=np.searchsorted(self.head, np.arange(len(self.net) + 1)),
            tail=self.tail,
            loss=price - (potentials[self.tail] - potentials[self.head]),
            messages=self.capacity[self.tail] / (self.cost + 1),
        )
        return self

    def worth(
        self, pairs: Pairs, floor: float, columns: Floats | None = None
    ) -> tuple[Floats, NDArray[np.bool_]]:
        """A `boxes.Worth`. A sensor that gains nothing from a square gains nothing inside it."""
        radio = self.net.radio
        cost = radio.transmit(pairs.distance) / radio.receive
        gain = self.potentials[pairs.sensor] - self.prices[pairs.sensor] * cost
        live = gain > 0
        sensor, gain = pairs.sensor[live], gain[live]
        senders = Senders(
            first=np.searchsorted(pairs.place[live], np.arange(pairs.places + 1)),
            sensor=sensor,
            gain=gain,
            messages=self.capacity[sensor] / (cost[live] + 1),
            guess=gain * (FIRST_MULTIPLIER - pairs.distance[live] / radio.range).clip(min=0),
        )
        if columns is None:
            columns = np.zeros((0, 0))
        own = np.array(self.net.rate)
        values = np.zeros(pairs.places)
        batch = BATCH if self.multipliers else pairs.places
        for start in range(0, pairs.places, batch):
            stop = start + batch
            some = senders._replace(first=senders.first[start : stop + 1])
            steps = self.steps if self.budget.seconds_left else 1
            values[start:stop] = descend(
                some, self.feeders, own, self.capacity, float(floor), steps, columns[start:stop]
            )
        return values, live

    def columns(self, points: Floats) -> Floats:
        """For each point, flows that nearly earn its gain.

        A row holds each sensor's net output, and then minus the energy that each one spends.
        """
        columns = np.zeros((len(points), 2 * len(self.net)))
        self.worth(in_range(self.net, points), -1, columns)
        return columns
