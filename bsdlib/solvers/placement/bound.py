"""A first bound on every placement, from one cut that suits the whole field.

It needs no branching, so it serves for any number of stations. docs/multi_hop_bound.md has the
proof.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_array, csr_array, hstack
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from bsdlib.geometry import nearest
from bsdlib.network import Network
from bsdlib.solvers.placement.gain import (
    MOST_SENSORS,
    Gain,
    Pairs,
    Peak,
    Worth,
    in_range,
    peak,
    peak_on_sites,
)
from bsdlib.solvers.placement.instance import NO_STATIONS, Instance, posed
from bsdlib.support.budget import Budget
from bsdlib.support.checks import Floats, Ints
from bsdlib.support.moves import moved

EQUAL_PRICES = (0, 0.01, 0.03, 0.1, 0.3, 0.6, 0.8)  # that are tried first, with potentials of 1
NEW_STATIONS = 60, 4  # in each round: fixed, and for each of the k
FEWEST_STEPS, MOST_STEPS = 100, 350  # in each round; with fewer it is not worth starting
EFFORT = 6_000_000  # steps times links, in each round
COLUMN_STEPS = 60  # on the multipliers, for a new station
COLUMN_ROUNDS = 0.9  # of the bound, as it will be once it has fallen
PAIRS = 50, 3000  # that a survey splits at once: for each sensor, or else over its tolerance
MAX_PAIRS = 1_000_000
HALVINGS = 50  # of the range of a logarithm, which finds a bound to 1e-13
SPAN = 1e40  # how far from the present guess a bound is looked for
MARGIN = 1 + 1e-9  # for rounding


LINKS_EACH = 30  # the most links of one sensor that are stepped at a time
SHORTER_FIRST = 1e-6  # of a link's cost, to break ties among them
# These suit the sizes that the rows and columns reach. They affect only the speed.
STRIDE = 2.5  # times the first guess at e
ENERGY_ROW, E_COLUMN, SILENCE_COLUMN = 0.2, 0.1, 2.5
LIGHTEST_ROW = 1e-3

Entries = tuple[Ints | int, Ints | int, Floats | float]  # rows, columns and values


class Care(NamedTuple):
    """How closely a survey of the field is made."""

    steps: int  # on the multipliers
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
    instance = Instance(posed(net, k, eta, "min-energy", sites, existing))
    return relaxation_bound(instance, budget or Budget())


def relaxation_bound(
    instance: Instance, budget: Budget, enough: float = 0.0, diligence: Diligence = BRISK
) -> float:
    """The same, for a instance. It stops early at a bound that is low `enough`."""
    net = instance.net
    lagrangian = LagrangianBound(instance, budget)

    def go_on() -> bool:
        affordable = budget.seconds_left > 0 and len(net) <= MOST_SENSORS
        return affordable and lagrangian.bound > enough

    if not net.connected and lagrangian.most_reached() < net.reporting.sum() - instance.tolerated:
        return 0.0
    lagrangian.try_equal_prices(go_on)
    links = int(np.minimum(net.crowdedness + 1, LINKS_EACH).sum())
    steps = min(MOST_STEPS, EFFORT // links)
    if steps >= FEWEST_STEPS and go_on():
        lagrangian.relax(steps, diligence, go_on)
    for care in diligence.last_looks:  # each sharpens the guess for the next
        if go_on():
            lagrangian.certify(*lagrangian.best, care)
    return lagrangian.bound


class LagrangianBound:
    """Keeps the lowest bound so far, and the multipliers that promise the lowest of all."""

    def __init__(self, instance: Instance, budget: Budget) -> None:
        self.instance = instance
        self.net = net = instance.net
        self.gain = Gain(instance, budget)
        self.bound = instance.ceiling
        self.estimate = math.inf  # what a finer survey would make of the best multipliers
        self.best = np.ones(len(net)), np.zeros(len(net))
        largest = net.battery[np.isfinite(net.battery)].max(initial=net.radio.battery)
        self._guess = largest / (net.radio.transmit(0.0) * net.rate[net.reporting].min())
        self._sites = instance.sites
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
            before = self.estimate
            self.certify(np.ones(n), price * mortal.astype(float), GLANCE)
            if self.estimate == before < math.inf or not go_on():
                return

    def relax(self, steps: int, diligence: Diligence, go_on: Callable[[], bool]) -> None:
        """Improve the multipliers, by the LP in which stations may be split into fractions."""
        potentials, prices = self.best
        found = self.certify(potentials, prices, diligence.look)
        relaxation = Relaxation(
            self.instance, prices, found.reached, min(self.estimate, self.rounds)
        )
        for _ in range(diligence.rounds):
            if not go_on():
                return
            rounds = COLUMN_ROUNDS * min(self.estimate, self.rounds)
            gain = self.gain.at(potentials, prices, rounds, COLUMN_STEPS)
            relaxation.add_stations(gain.columns(self._promising(found)), rounds)
            potentials, prices = relaxation.improve(steps)
            found = self.certify(potentials, prices, diligence.look)

    def certify(self, potentials: Floats, prices: Floats, care: Care) -> Peak:
        """Lower the bound by these multipliers, along which no relay link may gain."""
        instance, rounds = self.instance, self.rounds
        gain = self.gain.at(potentials, prices, rounds, care.steps)
        found = self._survey(gain.worth, care.tolerance)
        standing = 0.0
        if len(instance.existing):
            standing = gain.worth(in_range(self.net, instance.existing), 0.0)[0].sum()
        demand = instance.demand(potentials)
        capacity = instance.capacity(rounds)
        mortal = np.isfinite(self.net.battery)

        def bound_if(gained: float, growth: Callable[[Floats], float]) -> float:
            def falls_short(trial: float) -> bool:
                priced = prices @ instance.allowance(trial) / self.net.radio.receive
                supply = priced + (gained + standing) * growth(instance.capacity(trial))
                return bool(supply < demand)

            return _least(falls_short, rounds)

        def at_most(grown: Floats) -> float:
            """Gains grow no faster than the capacity that grows fastest."""
            with np.errstate(divide="ignore", invalid="ignore"):  # a relay with nothing to spare
                return float(np.fmax.reduce(grown / capacity, initial=1.0))

        def typically(grown: Floats) -> float:
            return grown[mortal].sum() / capacity[mortal].sum() if capacity[mortal].any() else 1.0

        self.bound = min(self.bound, bound_if(found.ceiling, at_most) * MARGIN)
        estimate = bound_if(found.reached, typically)
        if estimate < self.estimate:
            self.estimate = estimate
            self.best = potentials, prices
        likely = bound_if(found.ceiling, typically)
        self._guess = min(self._guess, max(likely, self.estimate))
        return found

    def most_reached(self) -> float:
        """The reporters in the largest pieces, taking as many pieces as stations can touch."""
        net, instance = self.net, self.instance
        (sizes,) = instance.stranded(instance.distance_to(NO_STATIONS)[None])
        served = net.reporting.sum() - sizes.sum()
        if instance.sites is not None:
            (beyond,) = instance.stranded(instance.distance_to(instance.sites)[None])
            sizes -= beyond

        def touched(pairs: Pairs, _: float) -> tuple[Floats, NDArray[np.bool_]]:
            live = sizes[net.pieces[pairs.sensor]] > 0
            meetings = np.unique(pairs.place[live] * len(net) + net.pieces[pairs.sensor[live]])
            return np.bincount(meetings // len(net), minlength=pairs.places).astype(float), live

        most = round(self._survey(touched, BRISK.last_looks[-1].tolerance).ceiling)
        return served + np.sort(sizes)[::-1][:most].sum()

    def _survey(self, worth: Worth, tolerance: float) -> Peak:
        net, k = self.net, self.instance.k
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
        return points[np.sort(first)[: fixed + each * self.instance.k]]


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


class Relaxation:
    """Minimise e over x >= 0 with A x >= b. The columns are e, silences, links and stations.

    row i       sent - received + rate * silence >= rate   multiplier: the potential u_i
    row n + i   share * e - energy spent >= 0              multiplier: the price p_i
    row 2n      k (e + 1) - the stations' weights >= 0
    row 2n + 1  tolerated - the silences >= 0, where no silence exceeds 1

    A sensor's share is its allowance over the typical one. Rates are in units of their mean.
    """

    def __init__(self, instance: Instance, prices: Floats, gained: float, rounds: float) -> None:
        """Start from u = 1 and `prices`, at which k stations have `gained`, near `rounds`."""
        net, k = instance.net, instance.k
        self.instance = instance
        self.n = n = len(net)
        self.unit = net.rate.mean()
        self.links = links = instance.links(NO_STATIONS)
        self.cost: Floats = links.transmit / links.receive
        allowance = instance.allowance(rounds)
        self.mortal = allowance < instance.most_needed
        typical = self._typical(rounds)
        share = allowance / typical * self.mortal
        e = typical / links.receive / self.unit
        rate = net.rate / self.unit

        self.A = csc_array((2 * n + 2, 0))
        self.x = np.zeros(0)
        sensors = np.arange(n)
        self._add(1, (n + sensors, 0, share), (2 * n, 0, k))
        self._add(n, (sensors, sensors, rate), (2 * n + 1, sensors, -1))
        self._add_links()
        self.b = np.hstack([rate, np.zeros(n), -k, -instance.tolerated])

        gained /= self.unit * (e + 1)
        self.x[0] = e
        self.y = np.hstack([np.ones(n), prices * self.mortal, gained / k, 1])
        self.most_silence = min(instance.tolerated, 1)
        self.objective = prices @ share + gained
        self.stride = STRIDE * e

    def add_stations(self, columns: Floats, rounds: float) -> None:
        """More ways to feed a station, as `Gain.columns` gives them for `rounds`."""
        station_columns = np.arange(len(self.x)) > self.n + len(self.cost)
        kept = (self.x > 0) | ~station_columns  # stations that went unused are forgotten
        self.A = self.A[:, kept]
        self.x = self.x[kept]
        columns = columns / (self._typical(rounds) / self.links.receive + self.unit)
        columns[:, self.n :] *= self.mortal
        station, row = np.nonzero(columns)
        weights = (2 * self.n, np.arange(len(columns)), -1)
        self._add(len(columns), (row, station, columns[station, row]), weights)

    def improve(self, steps: int) -> tuple[Floats, Floats]:
        """Potentials and prices after more steps of the primal-dual hybrid gradient method.

        Steps are scaled by row and column sums, and anchored to their start (Halpern iteration).
        """
        n = self.n
        active = self._active_columns()
        matrix = self.A[:, active]
        tau, sigma = self._step_sizes(matrix)
        forward = csr_array(matrix * sigma[:, None])
        back = csr_array(matrix.T * tau[:, None])
        x = first_x = self.x[active]
        y = first_y = self.y
        for step in range(steps):
            ahead = x + back @ y
            ahead[0] -= tau[0] * self.objective
            ahead[1 : n + 1] = np.minimum(ahead[1 : n + 1], self.most_silence)
            np.maximum(ahead, 0, out=ahead)
            reflected = 2 * ahead - x
            self.y = np.maximum(y + sigma * self.b - forward @ reflected, 0)
            anchor = 1 / (step + 2)
            x = reflected + anchor * (first_x - reflected)
            y = (1 - anchor) * (2 * self.y - y) + anchor * first_y
        self.x[:] = 0
        self.x[active] = ahead
        prices = self.y[n : 2 * n]
        return self.lowered(self.y[:n], prices), prices

    def lowered(self, potentials: Floats, prices: Floats) -> Floats:
        """The highest potentials, up to these, that fall along no link by more than its price."""
        n, links = self.n, self.links.only(self.links.head < self.n)
        priced = prices[links.tail] * links.transmit / links.receive + prices[links.head]
        to_existing = self.links.head >= n
        senders = self.links.tail[to_existing]
        highest = potentials.copy()
        highest[senders] = np.minimum(highest[senders], prices[senders] * self.cost[to_existing])
        heads = np.append(links.head, np.full(n, n))
        tails = np.append(links.tail, np.arange(n))
        graph = csr_array((np.append(priced, highest), (heads, tails)), shape=(n + 1, n + 1))
        return dijkstra(graph, indices=n)[:n]

    def _typical(self, rounds: float) -> float:
        """The mean allowance in joules of the sensors that can run out; at least a reception."""
        allowance = self.instance.allowance(rounds)[self.mortal]
        mean = allowance.sum() / max(len(allowance), 1)
        return max(mean, self.links.receive * self.unit)

    def _active_columns(self) -> Ints:
        """In a crowded network, only the links in use and the most attractive others take part."""
        first = self.n + 1
        tail = self.links.tail
        appeal = (self.A.T @ self.y + self.x)[first : first + len(tail)]
        order = np.lexsort((SHORTER_FIRST * self.cost - appeal, tail))
        rank = np.arange(len(order)) - np.searchsorted(tail[order], tail[order])
        return np.delete(np.arange(len(self.x)), first + order[rank >= LINKS_EACH])

    def _step_sizes(self, matrix: csc_array) -> tuple[Floats, Floats]:
        """One for each column, and one for each row."""
        n = self.n
        rows = np.ones(matrix.shape[0])
        rows[n : 2 * n] = ENERGY_ROW
        columns = np.ones(matrix.shape[1])
        columns[0] = E_COLUMN
        columns[1 : n + 1] = SILENCE_COLUMN * self.most_silence / self.stride
        tau = self.stride * columns / (abs(matrix).T @ rows)
        sigma = rows / np.maximum(abs(matrix) @ columns, LIGHTEST_ROW) / self.stride
        return tau, sigma

    def _add_links(self) -> None:
        n, tail = self.n, self.links.tail
        each = np.arange(len(tail))
        relayed = each[self.links.head < n]  # the others end at an existing station
        head = self.links.head[relayed]
        spent = np.where(self.mortal[tail], self.cost, 0.0)
        sending = (tail, each, 1), (n + tail, each, -spent)
        receiving = (head, relayed, -1), (n + head, relayed, -self.mortal[head].astype(float))
        self._add(len(each), *sending, *receiving)

    def _add(self, count: int, *entries: Entries) -> None:
        """Append `count` columns."""
        parts = [np.broadcast_arrays(*entry) for entry in entries]
        row, column, value = (np.hstack(part) for part in zip(*parts, strict=True))
        block = csc_array((value, (row, column)), shape=(2 * self.n + 2, count), dtype=float)
        self.A = hstack([self.A, block], format="csc")
        self.x = np.append(self.x, np.zeros(count))
