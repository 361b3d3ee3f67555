"""An answer to the lifetime LP, and the bound that checks it from above."""

import math
from typing import NamedTuple

import numpy as np

from bsdlib.checks import Floats
from bsdlib.multihop.links import Links, cheapest_paths


class Routing(NamedTuple):
    lifetime: float  # rounds
    links: Links
    flows: Floats  # messages on each link over the whole lifetime
    prices: Floats  # rounds gained for each extra joule in each sensor: the duals of Equation 5

    @property
    def energy(self) -> Floats:
        """The joules that each sensor has spent by the end."""
        return self.links.energy(self.flows)


def no_routing(links: Links) -> Routing:
    """The answer when some sensor can reach no station: the network never completes a round."""
    return Routing(0.0, links, np.zeros(len(links.tail)), np.zeros(links.n))


def dual_bound(links: Links, prices: Floats, battery: float) -> float:
    """Rounds that no routing exceeds, for any prices >= 0 on the sensors' energy.

    A round costs at least the sum of the cheapest priced paths, and all the batteries together
    are worth `battery * sum(prices)`.
    """
    round_cost = cheapest_paths(links, prices).cost.sum()
    return float(battery * prices.sum() / round_cost) if round_cost > 0 else math.inf
