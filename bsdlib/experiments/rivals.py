"""Three general-purpose ways to spend LPs on a multi-hop placement, as baselines for our search."""

import numpy as np
from scipy.optimize import OptimizeResult, differential_evolution
from scipy.stats import qmc

from bsdlib.multihop.iad import iad
from bsdlib.network import Network
from bsdlib.solvers.placement.cuts import Cuts, potentials_of
from bsdlib.solvers.placement.problem import Problem
from bsdlib.solvers.routing.certified import certified_routing
from bsdlib.support.checks import Floats

TOLERANCE = 0.001  # of each LP, as in our own search
# SciPy's default of 15 placements for each coordinate would spend most of the LPs on generation 0.
POPULATION = 10


class Referee:
    """Gives the lifetime of a placement, unless that is below a `floor`.

    It skips an LP whose outcome earlier ones have settled. That saves time and changes no answer,
    and the placement still counts as one of the rival's LPs.
    """

    def __init__(self, net: Network, k: int) -> None:
        self.problem = Problem(net, k)
        self.cuts = Cuts(self.problem)
        self.floor = 0.0

    def lifetime(self, stations: Floats) -> float:
        if self.cuts.rule_out(stations, self.floor):
            return 0.0
        net, links = self.problem.net, self.problem.links(stations)
        routing = certified_routing(links, net.battery, TOLERANCE, None, net.xy, self.floor)
        self.cuts.add(potentials_of(links, routing.prices))
        return routing.lifetime


def iad_restarts(net: Network, k: int, lps: int, seed: int = 0) -> Floats:
    """The longest-lived of `lps` runs of IAD. The first has this seed, and the others new ones."""
    referee = Referee(net, k)
    best = iad(net, k, seed)
    referee.floor = referee.lifetime(best)
    for restart in np.random.default_rng(seed).integers(2**32, size=lps - 1):
        stations = iad(net, k, int(restart))
        rounds = referee.lifetime(stations)
        if rounds > referee.floor:
            best, referee.floor = stations, rounds
    return best


def evolution(net: Network, k: int, lps: int, seed: int = 0) -> Floats:
    """SciPy's differential evolution on the 2k coordinates, with IAD's answer among its first."""
    low = np.tile(net.xy.min(axis=0), k)
    high = np.tile(net.xy.max(axis=0), k)
    first = low + (high - low) * qmc.LatinHypercube(2 * k, seed=seed).random(POPULATION)
    first[0] = iad(net, k, seed).ravel()
    referee = Referee(net, k)

    def loss(coordinates: Floats) -> float:
        return -referee.lifetime(coordinates.reshape(k, 2))

    def note_the_worst(intermediate_result: OptimizeResult) -> None:
        """A placement that is worse than the whole population is never kept."""
        referee.floor = -intermediate_result.population_energies.max()

    found = differential_evolution(
        loss,
        list(zip(low, high, strict=True)),
        init=first,
        maxiter=lps // POPULATION - 1,
        tol=0,
        seed=seed,
        polish=False,  # that would take gradients, which the lifetime does not have
        callback=note_the_worst,
    )
    return found.x.reshape(k, 2)


def climb(net: Network, k: int, lps: int, seed: int = 0) -> Floats:
    """Chapter 9's hill climb from IAD's answer: move one station at random, and keep any gain."""
    rng = np.random.default_rng(seed)
    referee = Referee(net, k)
    best = iad(net, k, seed)
    referee.floor = referee.lifetime(best)
    for _ in range(lps - 1):
        moved = best.copy()
        metres = net.radio.range ** rng.random()
        moved[rng.integers(k)] += rng.normal(0, metres, 2)
        rounds = referee.lifetime(moved)
        if rounds > referee.floor:
            best, referee.floor = moved, rounds
    return best
