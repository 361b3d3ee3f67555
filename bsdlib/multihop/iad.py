"""IAD, iterative analytical derivation: Algorithm 3."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import ArrayLike

from bsdlib.clustering import Step, alternate, last, random_sensors
from bsdlib.geometry import nearest
from bsdlib.multihop.links import cheapest_paths, links_of
from bsdlib.multihop.median import weighted_median
from bsdlib.network import Network
from bsdlib.onehop.imec import imec
from bsdlib.support.budget import Budget
from bsdlib.support.checks import Floats, Ints, one_of, positions

ITERATIONS = 5  # This is I_max in the paper's experiments.


def first_stations(net: Network, k: int, start: str, seed: int, budget: Budget | None) -> Floats:
    """Step 1: IMEC's answer, or the k random sensors that IMEC would have started from."""
    if one_of("start", start, ("imec", "random")) == "imec":
        return imec(net, k, seed, budget=budget)
    return random_sensors(net, k, seed)


def iad_steps(
    net: Network,
    start: ArrayLike,
    iterations: int | None = ITERATIONS,
    crowdedness: bool = True,
    paths: bool = True,
) -> Iterator[Step]:
    """Steps 2 to 4 of Algorithm 3. `crowdedness` and `paths` switch its two ideas on or off."""
    weights = net.crowdedness.astype(float) if crowdedness else np.ones(len(net))

    def assign(stations: Floats) -> Ints:  # Step 2: join the station that is cheapest to reach
        closest = nearest(net.xy, stations)[1]
        if not paths:
            return closest
        cheapest = cheapest_paths(links_of(net, stations)).station
        return np.where(cheapest >= 0, cheapest, closest)  # A sensor with no path has -1.

    def centre(members: Ints) -> Floats:  # Step 3: solve Equation 10 in each cluster
        return weighted_median(net.xy[members], weights[members])

    return alternate(positions("stations", start), assign, centre, iterations)  # Step 4: repeat


def iad(
    net: Network,
    k: int,
    seed: int = 0,
    iterations: int | None = ITERATIONS,
    start: str = "imec",
    crowdedness: bool = True,
    paths: bool = True,
    budget: Budget | None = None,
) -> Floats:
    """Algorithm 3. `iterations=None` runs until no station moves."""
    stations = first_stations(net, k, start, seed, budget)
    return last(iad_steps(net, stations, iterations, crowdedness, paths), budget).stations
