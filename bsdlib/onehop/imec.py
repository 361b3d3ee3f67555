"""IMEC, the iterative minimal enclosing circle heuristic: Algorithm 1."""

from collections.abc import Iterator

from numpy.typing import ArrayLike

from bsdlib.clustering import Step, alternate, last, random_sensors
from bsdlib.geometry import enclosing_circle, nearest
from bsdlib.network import Network
from bsdlib.support.budget import Budget
from bsdlib.support.checks import Floats, Ints, positions


def imec_steps(net: Network, start: ArrayLike, iterations: int | None = None) -> Iterator[Step]:
    """Steps 2 to 4 of Algorithm 1, from the stations `start`."""

    def assign(stations: Floats) -> Ints:  # Step 2: each sensor joins its nearest station
        return nearest(net.xy, stations)[1]

    def centre(members: Ints) -> Floats:  # Step 3: each station moves to its circle's centre
        return enclosing_circle(net.xy[members]).centre

    return alternate(positions("stations", start), assign, centre, iterations)  # Step 4: repeat


def imec(
    net: Network, k: int, seed: int = 0, iterations: int | None = None, budget: Budget | None = None
) -> Floats:
    """Algorithm 1: start on k random sensors, and iterate until no station moves."""
    return last(imec_steps(net, random_sensors(net, k, seed), iterations), budget).stations
