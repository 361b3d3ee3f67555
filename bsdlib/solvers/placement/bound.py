"""A first bound on every placement, from one cut that suits the whole field.

It needs no branching, so it serves for any number of stations. docs/multi_hop_bound.md has the
proof.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from bsdlib.geometry import nearest
from bsdlib.network import Network
from bsdlib.solvers.placement.boxes import Pairs, Peak, Worth, in_range, peak, peak_on_sites
from bsdlib.solvers.placement.gain import MOST_SENSORS, Gain
from bsdlib.solvers.placement.problem import NO_STATIONS, Problem
from bsdlib.solvers.placement.relaxation import LINKS_EACH, Relaxation
from bsdlib.support.budget import Budget
from bsdlib.support.checks import Floats
from bsdlib.support.moves import moved

EQUAL_PRICES = (0, 0.01, 0.03, 0.1, 0.3, 0.6, 0.8)  # that are tried first, with potentials of 1
NEW_STATIONS = 60, 4  # in each round: fixed, and for each of the k
FEWEST_STEPS, MOST_STEPS = 100, 350  # in each round; with fewer it is not worth starting
EFFORT = 6_000_000  # steps times links, in each round
COLUMN_STEPS = 60  # on the pulls, for a new station
COLUMN_ROUNDS = 0.9  # of the bound, as it will be once it has fallen
PAIRS = 50, 3000  # that a survey splits at once: for each sensor, or else over its tolerance
MAX_PAIRS = 1_000_000
HALVINGS = 50  # of the range of a logarithm, which finds a bound to 1e-13
SPAN = 1e40  # how far from the present guess a bound is looked for
MARGIN = 1 + 1e-9  # for rounding


class Care(NamedTuple):
    """How closely a survey of the field is made."""

    steps: int  # on the pulls
    tolerance: float  # of the peak


class Diligence(NamedTuple):
    """How much work goes into the whole bound."""

    rounds: int  # of adding stations to the relaxation and improving its multipliers
    look: Care  # after each round
    last_looks: tuple[Care, Care]


GLANCE = Care(1, 0.05)
BRISK = Diligence(6, Care(12, 0.08), (Care(25, 0.04), Care(25, 0.01)))
# On a uniform field this takes two or three times as long, and lowers the bound by nearly 1%.
PATIENT = Diligence(8, Care(20, 0.06), (Care(25, 0.04), Care(100, 0.003)))


@moved
def placement_bound(
    net: Network,
    k: int,
    eta: float = 0.0,
    budget: Budget | None = None,
    sites: Floats | None = None,
    existing: Floats | None = None,
) -> float:
    """Rounds that no k new stations exceed, in the plane or on `sites`, under any routing.

    The effort is fixed, except that a `budget` out of time gets a looser bound sooner.
    """
    problem = Problem(net, k, eta, simulated=True, sites=sites, existing=existing)
    return relaxation_bound(problem, budget or Budget())


def relaxation_bound(
    problem: Problem, budget: Budget, enough: float = 0.0, diligence: Diligence = BRISK
) -> float:
    """The same, for a problem. It stops early at a bound that is low `enough`."""
    net = problem.net
    surveyor = Surveyor(problem, budget)

    def go_on() -> bool:
        affordable = budget.seconds_left > 0 and len(net) <= MOST_SENSORS
        return affordable and surveyor.bound > enough

    if not net.connected and surveyor.most_reached() < net.reporting.sum() - problem.tolerated:
        return 0.0
    surveyor.try_equal_prices(go_on)
    links = int(np.minimum(net.crowdedness + 1, LINKS_EACH).sum())
    steps = min(MOST_STEPS, EFFORT // links)
    if steps >= FEWEST_STEPS and go_on():
        surveyor.relax(steps, diligence, go_on)
    for care in diligence.last_looks:  # each sharpens the guess for the next
        if go_on():
            surveyor.certify(*surveyor.best, care)
    return surveyor.bound


class Surveyor:
    """Keeps the lowest bound so far, and the multipliers that promise the lowest of all."""

    def __init__(self, problem: Problem, budget: Budget) -> None:
        self.problem = problem
        self.net = net = problem.net
        self.gain = Gain(problem, budget)
        self.bound = problem.ceiling
        self.hope = math.inf  # what a finer survey would make of the best multipliers
        self.best = np.ones(len(net)), np.zeros(len(net))
        largest = net.battery[np.isfinite(net.battery)].max(initial=net.radio.battery)
        self._guess = largest / (net.radio.transmit(0.0) * net.rate[net.reporting].min())
        self._sites = problem.sites
        if self._sites is not None:
            pairs = KDTree(self._sites).count_neighbors(KDTree(net.xy), net.radio.reach)
            if 4 * pairs > MAX_PAIRS:
                self._sites = None  # the plane holds every site

    @property
    def rounds(self) -> float:
        """The lifetime for whose capacities the gains are found."""
        return min(self._guess, self.bound)

    def try_equal_prices(self, go_on: Callable[[], bool]) -> None:
        n = len(self.net)
        mortal = np.isfinite(self.net.battery)
        for price in EQUAL_PRICES:  # equal potentials suit any prices
            before = self.hope
            self.certify(np.ones(n), price * mortal.astype(float), GLANCE)
            if self.hope == before < math.inf or not go_on():
                return

    def relax(self, steps: int, diligence: Diligence, go_on: Callable[[], bool]) -> None:
        """Improve the multipliers, by the LP in which stations may be split into fractions."""
        potentials, prices = self.best
        found = self.certify(potentials, prices, diligence.look)
        relaxation = Relaxation(self.problem, prices, found.reached, min(self.hope, self.rounds))
        for _ in range(diligence.rounds):
            if not go_on():
                return
            rounds = COLUMN_ROUNDS * min(self.hope, self.rounds)
            gain = self.gain.at(potentials, prices, rounds, COLUMN_STEPS)
            relaxation.add_stations(gain.columns(self._promising(found)), rounds)
            potentials, prices = relaxation.improve(steps)
            found = self.certify(potentials, prices, diligence.look)

    def certify(self, potentials: Floats, prices: Floats, care: Care) -> Peak:
        """Lower the bound by these multipliers, along which no relay link may gain."""
        problem, rounds = self.problem, self.rounds
        gain = self.gain.at(potentials, prices, rounds, care.steps)
        found = self._survey(gain.worth, care.tolerance)
        standing = 0.0
        if len(problem.existing):
            standing = gain.worth(in_range(self.net, problem.existing), 0.0)[0].sum()
        demand = problem.demand(potentials)
        capacity = problem.capacity(rounds)
        mortal = np.isfinite(self.net.battery)

        def bound_if(gained: float, growth: Callable[[Floats], float]) -> float:
            def falls_short(trial: float) -> bool:
                priced = prices @ problem.allowance(trial) / self.net.radio.receive
                supply = priced + (gained + standing) * growth(problem.capacity(trial))
                return bool(supply < demand)

            return _least(falls_short, rounds)

        def at_most(grown: Floats) -> float:
            """Gains grow no faster than the capacity that grows fastest."""
            with np.errstate(divide="ignore", invalid="ignore"):  # a relay with nothing to spare
                return float(np.fmax.reduce(grown / capacity, initial=1.0))

        def typically(grown: Floats) -> float:
            return grown[mortal].sum() / capacity[mortal].sum() if capacity[mortal].any() else 1.0

        self.bound = min(self.bound, bound_if(found.ceiling, at_most) * MARGIN)
        hope = bound_if(found.reached, typically)
        if hope < self.hope:
            self.hope = hope
            self.best = potentials, prices
        likely = bound_if(found.ceiling, typically)
        self._guess = min(self._guess, max(likely, self.hope))
        return found

    def most_reached(self) -> float:
        """The reporters in the largest pieces, taking as many pieces as stations can touch."""
        net, problem = self.net, self.problem
        (sizes,) = problem.stranded(problem.distance_to(NO_STATIONS)[None])
        served = net.reporting.sum() - sizes.sum()
        if problem.sites is not None:
            (beyond,) = problem.stranded(problem.distance_to(problem.sites)[None])
            sizes -= beyond

        def touched(pairs: Pairs, _: float) -> tuple[Floats, NDArray[np.bool_]]:
            live = sizes[net.pieces[pairs.sensor]] > 0
            meetings = np.unique(pairs.place[live] * len(net) + net.pieces[pairs.sensor[live]])
            return np.bincount(meetings // len(net), minlength=pairs.places).astype(float), live

        most = round(self._survey(touched, BRISK.last_looks[-1].tolerance).ceiling)
        return served + np.sort(sizes)[::-1][:most].sum()

    def _survey(self, worth: Worth, tolerance: float) -> Peak:
        net, k = self.net, self.problem.k
        if self._sites is not None:
            return peak_on_sites(net, k, worth, self._sites)
        each_sensor, over_tolerance = PAIRS
        pairs = max(each_sensor * len(net), round(over_tolerance / tolerance))
        return peak(net, k, worth, tolerance, min(pairs, MAX_PAIRS))

    def _promising(self, found: Peak) -> Floats:
        """The highest points, but one near each sensor, so that they do not all crowd one peak."""
        points = found.points[np.argsort(-found.heights, kind="stable")]
        _, first = np.unique(nearest(points, self.net.xy)[1], return_index=True)
        fixed, each = NEW_STATIONS
        return points[np.sort(first)[: fixed + each * self.problem.k]]


def _least(falls_short: Callable[[float], bool], guess: float) -> float:
    """The fewest rounds at which the supply `falls_short`, by bisection; inf if there are none."""
    low, high = guess / SPAN, guess * SPAN
    if not falls_short(high):
        return math.inf
    for _ in range(HALVINGS):
        middle = math.sqrt(low * high)
        if falls_short(middle):
            high = middle
        else:
            low = middle
    return high
