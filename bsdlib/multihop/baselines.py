"""The two methods that Section 6.3 sets against IAD."""

from collections.abc import Iterator

from numpy.typing import ArrayLike

from bsdlib.clustering import Step, alternate, last
from bsdlib.geometry import nearest
from bsdlib.multihop.iad import ITERATIONS, first_stations, iad
from bsdlib.network import Network
from bsdlib.support.budget import Budget
from bsdlib.support.checks import Floats, Ints, positions


def kmeans_steps(
    net: Network, start: ArrayLike, iterations: int | None = ITERATIONS
) -> Iterator[Step]:
    """Sensors join the nearest station, and each station moves to its cluster's centroid."""

    def assign(stations: Floats) -> Ints:
        return nearest(net.xy, stations)[1]

    def centre(members: Ints) -> Floats:
        return net.xy[members].mean(axis=0)

    return alternate(positions("stations", start), assign, centre, iterations)


def kmeans(
    net: Network,
    k: int,
    seed: int = 0,
    iterations: int | None = ITERATIONS,
    start: str = "random",
    budget: Budget | None = None,
) -> Floats:
    """k-means, the paper's reference [7]."""
    stations = first_stations(net, k, start, seed, budget)
    return last(kmeans_steps(net, stations, iterations), budget).stations


def global_median(
    net: Network,
    k: int,
    seed: int = 0,
    iterations: int | None = ITERATIONS,
    start: str = "random",
    budget: Budget | None = None,
) -> Floats:
    """Our reconstruction of Global (Vincze, Vida and Vidács, 2007), which the paper only cites.

    It lowers the mean distance to the nearest station: IAD without weights or cheapest paths.
    """
    return iad(net, k, seed, iterations, start, crowdedness=False, paths=False, budget=budget)
