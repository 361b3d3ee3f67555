"""Drezner's optimal algorithm (1984), the paper's reference [16], and Section 4.2's naive optimum.

The optimal radius is that of a circle on two or three sensors. Bisect among those radii, and ask
of each whether k circles can cover every sensor. A set of sensors is an int with one bit each.
"""

import math
from collections.abc import Sequence
from itertools import combinations

import numpy as np

from bsdlib.budget import Budget
from bsdlib.checks import Floats, TooLarge
from bsdlib.clustering import random_sensors
from bsdlib.geometry import enclosing_circle, padded
from bsdlib.network import Network
from bsdlib.plan import Proposal

MAX_SENSORS = 120
MAX_STEPS = 1e8
SLACK = 1 + 1e-9


class _Stopped(Exception):
    """The budget ran out."""


def drezner(net: Network, k: int, eta: float = 0.0, budget: Budget | None = None) -> Proposal:
    """The optimal stations, found afresh for every choice of the n* sensors to give up."""
    n, tolerated, budget = len(net), net.tolerated(eta), budget or Budget()
    if k == 1 and not tolerated:  # one circle, at any size
        centre, radius = enclosing_circle(net.xy)
        return Proposal(centre[None], net.radio.rounds(radius))
    _refuse_if_large(n, k, tolerated)
    xy = net.xy - net.xy[0]
    radii = candidate_radii(xy)
    stations = random_sensors(net, k)
    low, high = 0, len(radii)  # radii below radii[low] fail; radii[high] succeeds
    try:
        while low < high:
            middle = (low + high) // 2
            if (groups := _cover_most(xy, radii[middle], k, tolerated, budget)) is None:
                low = middle + 1
            else:
                high = middle
                circles = (enclosing_circle(net.xy[_indices(group)]) for group in groups)
                stations = padded(np.array([circle.centre for circle in circles]), k)
    except _Stopped:
        note = "The search stopped before it had a proof."
        return Proposal(stations, net.radio.rounds(float(radii[low])), notes=(note,))
    return Proposal(stations, net.radio.rounds(float(radii[low])))


def candidate_radii(xy: Floats) -> Floats:
    """The sorted radii of the enclosing circles of every one, two and three sensors."""
    z = xy @ (1, 1j)
    triples = z[np.array(list(combinations(range(len(z)), 3)), dtype=int).reshape(-1, 3)]
    edges = triples - np.roll(triples, 1, axis=1)
    a, b, c = np.sort(np.abs(edges), axis=1).T
    acute = a**2 + b**2 > c**2 * (1 + 1e-14)  # otherwise the longest side is the diameter
    twice_area = np.abs((edges[:, 0].conj() * edges[:, 1]).imag)
    circumradii = (a * b * c)[acute] / (2 * twice_area[acute])
    return np.unique(np.append(np.abs(z[:, None] - z) / 2, circumradii))


def maximal_sets(xy: Floats, radius: float) -> list[int]:
    """The sets of sensors that fit in one circle of `radius` and lie in no larger such set."""
    z = xy @ (1, 1j)
    radius *= SLACK
    chord = z[:, None] - z
    i, j = np.nonzero((chord != 0) & (np.abs(chord) <= 2 * radius))
    length = np.abs(chord[i, j])
    # Any circle can slide until two sensors stop it, unless it holds only one position.
    across = 1j * chord[i, j] / length * np.sqrt(radius**2 - (length / 2) ** 2)
    centres = np.append(z, (z[i] + z[j]) / 2 + across)
    rows = np.packbits(np.abs(centres[:, None] - z) <= radius * SLACK, axis=1, bitorder="little")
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
    holding = [[group for group in sets if group >> i & 1] for i in range(len(xy))]
    hardest_first = sorted(range(len(xy)), key=lambda i: len(holding[i]))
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
            if (rest := cover(left & ~group, circles - 1)) is not None:
                return (group & left, *rest)
        failed.add((left, circles))
        return None

    for dropped in combinations(range(len(xy)), tolerated):
        if groups := cover(2 ** len(xy) - 1 - sum(1 << i for i in dropped), k):
            return groups
    return None


def _indices(group: int) -> list[int]:
    return [i for i in range(group.bit_length()) if group >> i & 1]


def _refuse_if_large(n: int, k: int, tolerated: int) -> None:
    # A sensor lies in about as many maximal sets as one set has sensors: N / k.
    if n > MAX_SENSORS or math.comb(n, tolerated) * (50 + (n / k) ** min(k, n)) > MAX_STEPS:
        raise TooLarge(
            f"drezner is exponential and cannot finish N={n:,}, K={k} with {tolerated} deaths "
            'tolerated. Use method="exact", which proves the same optimum.'
        )
