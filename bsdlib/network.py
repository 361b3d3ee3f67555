"""A sensor network: positions and a radio."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree

from bsdlib.checks import Floats, Ints, TooLarge, fraction, positions
from bsdlib.radio import Radio

MAX_PAIRS = 5_000_000  # about 400,000 sensors at the paper's density


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Network:
    """N sensors at `xy`, an (N, 2) array in metres, all with the same radio and battery."""

    xy: Floats
    radio: Radio

    def __init__(self, xy: Any, radio: Radio | None = None) -> None:
        if not isinstance(radio, Radio | None):
            raise ValueError(f"radio must be a Radio, such as Radio(range=100), not {radio!r}.")
        object.__setattr__(self, "xy", positions("sensors", xy))
        object.__setattr__(self, "radio", radio or Radio())

    def __len__(self) -> int:
        return len(self.xy)

    def __repr__(self) -> str:
        width, height = np.ptp(self.xy, axis=0)
        return f"Network({len(self):,} sensors, {width:,.0f} m by {height:,.0f} m)"

    def locate(self, name: str, points: Any) -> Floats:
        """`points` (an array in metres, or another Network) as positions in this one's plane."""
        return positions(name, points.xy if isinstance(points, Network) else points)

    def tolerated(self, eta: float) -> int:
        """n* = floor(N eta), the deaths that the network survives."""
        # 100 * 0.29 is 28.999999999999996 in floating point, and must give 29.
        return min(math.floor(len(self) * fraction("eta", eta) * (1 + 1e-12)), len(self) - 1)

    @cached_property
    def crowdedness(self) -> Ints:
        """For each sensor, how many others are within its range (Section 5.1)."""
        return KDTree(self.xy).query_ball_point(self.xy, self.radio.reach, return_length=True) - 1

    @cached_property
    def pairs(self) -> Ints:
        """Every (i, j) with i < j whose sensors are within range of each other, sorted."""
        tree = KDTree(self.xy)
        count = (tree.count_neighbors(tree, self.radio.reach) - len(self)) // 2
        if count > MAX_PAIRS:
            raise TooLarge(
                f"A range of {self.radio.range:g} m links {count:,} pairs of sensors, and the "
                f"multi-hop model takes {MAX_PAIRS:,}. Shorten the range."
            )
        pairs = tree.query_pairs(self.radio.reach, output_type="ndarray")
        return pairs[np.argsort(pairs[:, 0] * len(self) + pairs[:, 1])]

    @cached_property
    def pieces(self) -> Ints:
        """For each sensor, the number of its connected piece of the sensor graph, from 0."""
        graph = coo_array((np.ones(len(self.pairs)), self.pairs.T), shape=(len(self),) * 2)
        return connected_components(graph, directed=False)[1]

    @property
    def connected(self) -> bool:
        """Whether every sensor can reach every other, hop by hop."""
        return not self.pieces.any()
