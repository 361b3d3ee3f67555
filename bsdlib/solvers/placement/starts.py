"""First stations for a sensor graph that is in pieces, each of which needs a station in range."""

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from bsdlib.geometry import nearest
from bsdlib.network import Network
from bsdlib.solvers.placement.instance import NO_STATIONS, Instance
from bsdlib.support.checks import Floats

MOST_LINKS = 5_000_000  # between sensors and meeting points, which are thinned to fit


def reaching(instance: Instance, stations: Floats) -> Floats:
    """As many stations again, placed greedily to reach more sensors if that can be done.

    Where greed is not enough, the branching finds a way, or proves that there is none.
    """
    net = instance.net
    points = _meeting_points(net) if instance.sites is None else instance.sites
    tree = KDTree(points)
    near = tree.sparse_distance_matrix(KDTree(net.xy), net.radio.reach, output_type="ndarray")
    (left,) = instance.stranded(instance.distance_to(NO_STATIONS)[None])
    entries = np.ones(len(near)), (near["i"], net.pieces[near["j"]])
    touches = csr_array(entries, shape=(len(points), len(left))).sign()

    chosen: list[int] = []
    while len(chosen) < instance.k and (not chosen or left.any()):
        chosen.append(int(np.argmax(touches @ left)))
        left[touches[chosen[-1:]].indices] = 0
    farthest_first = np.argsort(-nearest(stations, points[chosen])[0], kind="stable")
    greedy = np.vstack([points[chosen], stations[farthest_first]])[: instance.k]
    return min(stations, greedy, key=instance.lost)


def _meeting_points(net: Network) -> Floats:
    """A sensor of each piece, and the points at the range of two sensors in different pieces.

    Whatever pieces one station can reach, it can reach from one of these.
    """
    pairs = KDTree(net.xy).query_pairs(2 * net.radio.range, output_type="ndarray")
    pairs = pairs[net.pieces[pairs[:, 0]] != net.pieces[pairs[:, 1]]]
    links = 3 * len(pairs) * (net.crowdedness.max() + 1)
    a, b = net.xy[pairs[:: 1 + links // MOST_LINKS].T]
    middle = (a + b) / 2
    squared_length = ((b - a) ** 2).sum(axis=1, keepdims=True)
    stretch = np.sqrt((net.radio.range**2 / squared_length - 1 / 4).clip(min=0))
    aside = stretch * (b - a)[:, ::-1] * (1, -1)
    _, one_of_each = np.unique(net.pieces, return_index=True)
    return np.vstack([net.xy[one_of_each], middle, middle + aside, middle - aside])
