"""Drezner's optimal algorithm (1984), the paper's reference [16], and Section 4.2's naive optimum.

The optimal radius is that of a circle on two or three sensors. Bisect among those radii, and ask
of each whether k circles can cover every sensor. A set of sensors is an int with one bit each.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from itertools import combinations

import numpy as np

from bsdlib.clustering import random_sensors
from bsdlib.geometry import as_complex, enclosing_circle, padded
from bsdlib.network import Network
from bsdlib.problem import Proposal
from bsdlib.support.budget import Budget
from bsdlib.support.checks import Floats, TooLarge

MAX_SENSORS = 120
MAX_STEPS = 1e8
STEPS_TO_START = 50  # what each choice of sensors to give up costs before its search begins
SLACK = 1 + 1e-9  # on a radius, so that rounding cannot push a sensor off its own circle
RIGHT_ANGLE = 1 + 1e-14  # a triangle this near to a right angle counts as having one


class _Stopped(Exception):
    """The budget ran out."""


def drezner(net: Network, k: int, eta: float = 0.0, budget: Budget | None = None) -> Proposal:
    """The optimal stations, found afresh for every choice of the n* sensors to give up.

    The smallest radius is the longest life only if the sensors are alike. Otherwise, no bound.
    """
    tolerated = net.tolerated(eta)
    if k == 1 and not tolerated:  # one circle, at any size
        centre, radius = enclosing_circle(net.xy)
        return Proposal(centre[None], _bound(net, radius))
    _refuse_if_large(len(net), k, tolerated)
    budget = budget or Budget()
    xy = net.xy - net.xy[0]
    radii = candidate_radii(xy)
    stations = random_sensors(net, k)
    low, high = 0, len(radii)  # radii below radii[low] fail; radii[high] succeeds
    with suppress(_Stopped):
        while low < high:
            middle = (low + high) // 2
            groups = _cover_most(xy, radii[middle], k, tolerated, budget)
            if groups is None:
                low = middle + 1
            else:
                high = middle
                stations = padded(_centres(net.xy, groups), k)
    notes = ("The search stopped before it had a proof.",) if low < high else ()
    return Proposal(stations, _bound(net, radii[low]), notes=notes)


def candidate_radii(xy: Floats) -> Floats:
    """The sorted radii of the enclosing circles of every one, two and three sensors."""
    z = as_complex(xy)
    half_distances = np.abs(z[:, None] - z) / 2
    triples = np.array(list(combinations(z, 3))).reshape(-1, 3)
    edges = triples - np.roll(triples, 1, axis=1)
    a, b, c = np.sort(np.abs(edges), axis=1).T
    acute = a**2 + b**2 > c**2 * RIGHT_ANGLE  # otherwise the longest side is the diameter
    first, second, _ = edges.T
    twice_area = np.abs((first.conj() * second).imag)
    circumradii = (a * b * c)[acute] / (2 * twice_area[acute])
    return np.unique(np.append(half_distances, circumradii))


def maximal_sets(xy: Floats, radius: float) -> list[int]:
    """The sets of sensors that fit in one circle of `radius` and lie in no larger such set."""
    z = as_complex(xy)
    radius *= SLACK
    # Any circle can slide until two sensors stop it, unless it holds only one position.
    chords = z[:, None] - z
    i, j = np.nonzero((chords != 0) & (np.abs(chords) <= 2 * radius))
    length = np.abs(chords[i, j])
    height = np.sqrt(radius**2 - (length / 2) ** 2)  # of the centre above the chord
    across = 1j * chords[i, j] / length * height
    centres = np.append(z, (z[i] + z[j]) / 2 + across)

    inside = np.abs(centres[:, None] - z) <= radius * SLACK
    rows = np.packbits(inside, axis=1, bitorder="little")
    sets = {int.from_bytes(row.tobytes(), "little") for row in rows}
    maximal: list[int] = []
    for group in sorted(sets, key=lambda group: (-group.bit_count(), group)):
        if not any(group & kept == group for kept in maximal):
            maximal.append(group)
    return maximal


def _cover_most(
    xy: Floats, radius: float, k: int, tolerated: int, budget: Budget
) -> Sequence[int] | None:
    """At most k sets that fit `radius` and hold all but `tolerated` sensors, if there are any."""
    sets = maximal_sets(xy, radius)
    sensors = range(len(xy))
    holding = [[group for group in sets if group >> i & 1] for i in sensors]
    hardest_first = sorted(sensors, key=lambda i: len(holding[i]))
    failed = set()

    def cover(left: int, circles: int) -> tuple[int, ...] | None:
        if not left:
            return ()
        if not circles or (left, circles) in failed:
            return None
        budget.spend()
        if budget.exhausted:
            raise _Stopped
        sensor = next(i for i in hardest_first if left >> i & 1)
        for group in holding[sensor]:
            rest = cover(left & ~group, circles - 1)
            if rest is not None:
                return (group & left, *rest)
        failed.add((left, circles))
        return None

    everyone = 2 ** len(xy) - 1
    for dropped in combinations(sensors, tolerated):
        kept = everyone - sum(1 << i for i in dropped)
        if groups := cover(kept, k):
            return groups
    return None


def _centres(xy: Floats, groups: Sequence[int]) -> Floats:
    centres = []
    for group in groups:
        members = [i for i in range(len(xy)) if group >> i & 1]
        centres.append(enclosing_circle(xy[members]).centre)
    return np.array(centres)


def _bound(net: Network, radius: float) -> float | None:
    return float(net.rounds(radius)[0]) if net.uniform else None


def _refuse_if_large(n: int, k: int, tolerated: int) -> None:
    def steps() -> float:
        branches = n / k  # a sensor lies in about as many maximal sets as one set has sensors
        return math.comb(n, tolerated) * (STEPS_TO_START + branches ** min(k, n))

    if n > MAX_SENSORS or steps() > MAX_STEPS:
        raise TooLarge(
            f"drezner is exponential and cannot finish N={n:,}, K={k} with {tolerated} deaths "
            'tolerated. Use method="exact", which proves the same optimum.'
        )
