"""A lifetime that no placement of k stations exceeds. docs/multi_hop_bound.md has the proof."""

import math

import numpy as np
from scipy.spatial import KDTree

from bsdlib.budget import Budget
from bsdlib.checks import Floats, Ints
from bsdlib.geometry import nearest
from bsdlib.multihop.boxes import Peak, Terms, peak, peak_on_sites
from bsdlib.multihop.relaxation import LINKS_EACH, Relaxation, sending_cost
from bsdlib.network import Network

ROUNDS = 8  # of adding stations to the relaxation and improving its multipliers
NEW_STATIONS = 150  # in each round
STEPS = 400  # in each round, where the network is small enough
EFFORT = 7_000_000  # steps times links, in each round
MAX_TERMS = 1_000_000  # (place, sensor) pairs that are split at once


def placement_bound(
    net: Network,
    k: int,
    eta: float = 0.0,
    budget: Budget | None = None,
    sites: Floats | None = None,
) -> float:
    """Rounds that no k stations exceed, anywhere in the plane or on `sites`, under any routing.

    The effort is fixed, except that a `budget` out of time gets a looser bound sooner.
    """
    n, battery, budget = len(net), net.radio.rounds(0.0), budget or Budget()  # in receptions
    needed = n - net.tolerated(eta)
    if sites is not None:
        pairs = KDTree(sites).count_neighbors(KDTree(net.xy), net.radio.reach)
        sites = sites if pairs <= 4 * MAX_TERMS else None  # the plane holds every site

    def survey(terms: Terms, fine: bool = False) -> Peak:
        if sites is not None:
            return peak_on_sites(net, k, terms, sites)
        most = min(max(50 * n, 300_000 if fine else 50_000), MAX_TERMS)
        return peak(net, k, terms, 1e-3 if fine else 1e-2, most)

    def certify(potentials: Floats, prices: Floats, fine: bool = False) -> tuple[float, Peak]:
        """The bound from multipliers whose potentials fall by no more than each link's price."""

        def gain(_: Ints, sensor: Ints, distance: Floats) -> Floats:
            cost = sending_cost(net, distance)
            return np.maximum(potentials[sensor] - prices[sensor] * cost, 0) / (cost + 1)

        found = survey(gain, fine)
        spare = np.sort(potentials)[:needed].sum() - found.ceiling
        return battery * (prices.sum() + found.ceiling) / spare if spare > 0 else math.inf, found

    if not net.connected and _most_reached(net, survey(_pieces_touched(net)), sites) < needed:
        return 0.0
    bound = math.inf
    for price in (0, 0.01, 0.03, 0.1, 0.3, 0.6, 0.8):  # equal potentials suit any prices
        latest, seen = certify(np.ones(n), np.full(n, price))
        if latest > bound:
            break
        bound, found, best = latest, seen, (np.ones(n), np.full(n, price))
        if not budget.seconds_left or n > 20_000:
            break
    potentials, prices = best
    steps = min(STEPS, EFFORT // int(np.minimum(net.crowdedness + 1, LINKS_EACH).sum()))
    if steps >= 20 and budget.seconds_left:
        relaxation = Relaxation(
            net, k, n - needed, prices[0], found.ceiling, max(battery / bound, 1)
        )
        for _ in range(ROUNDS):
            relaxation.add_stations(_promising(net, found), potentials, prices)
            potentials, prices = relaxation.improve(steps)
            latest, found = certify(potentials, prices)
            if latest < bound:
                bound, best = latest, (potentials, prices)
            if not budget.seconds_left:
                break
    if steps >= 20 and budget.seconds_left:
        bound = min(bound, certify(*best, fine=True)[0])
    return float(min(bound * (1 + 1e-9), battery))  # the margin covers rounding


def _promising(net: Network, found: Peak) -> Floats:
    """The highest points, but only one near each sensor, so that they do not all crowd one peak."""
    points = found.points[np.argsort(-found.heights, kind="stable")]
    first = np.unique(nearest(points, net.xy)[1], return_index=True)[1]
    return points[np.sort(first)[:NEW_STATIONS]]


def _pieces_touched(net: Network) -> Terms:
    """Terms that add up to 1 for each piece of the sensor graph that is in range of a place."""

    def share(place: Ints, sensor: Ints, _: Floats) -> Floats:
        group = place * len(net) + net.pieces[sensor]
        _, member, size = np.unique(group, return_inverse=True, return_counts=True)
        return 1 / size[member]

    return share


def _most_reached(net: Network, touched: Peak, sites: Floats | None) -> int:
    """The sensors in the largest pieces, taking as many pieces as the stations can touch."""
    sizes = np.bincount(net.pieces)
    if sites is not None:
        sizes = sizes[np.unique(net.pieces[nearest(net.xy, sites)[0] <= net.radio.reach])]
    return int(np.sort(sizes)[::-1][: round(touched.ceiling)].sum())
