"""The lifetime LP with fractions of stations, solved roughly, for its multipliers.

It describes one round, with energy counted in receptions, and minimises the energy `e` that a
typical sensor needs. Nothing here has to be accurate: `bound` checks what comes out.
"""

import numpy as np
from scipy.sparse import csc_array, csr_array, hstack
from scipy.sparse.csgraph import dijkstra

from bsdlib.solvers.placement.problem import NO_STATIONS, Problem
from bsdlib.support.checks import Floats, Ints

LINKS_EACH = 30  # the most links of one sensor that are stepped at a time
SHORTER_FIRST = 1e-6  # of a link's cost, to break ties among them
# These suit the sizes that the rows and columns reach. They affect only the speed.
STRIDE = 2.5  # times the first guess at e
ENERGY_ROW, E_COLUMN, SILENCE_COLUMN = 0.2, 0.1, 2.5
LIGHTEST_ROW = 1e-3

Entries = tuple[Ints | int, Ints | int, Floats | float]  # rows, columns and values


class Relaxation:
    """Minimise e over x >= 0 with A x >= b. The columns are e, silences, links and stations.

    row i       sent - received + rate * silence >= rate   multiplier: the potential u_i
    row n + i   share * e - energy spent >= 0              multiplier: the price p_i
    row 2n      k (e + 1) - the stations' weights >= 0
    row 2n + 1  tolerated - the silences >= 0, where no silence exceeds 1

    A sensor's share is its allowance over the typical one. Rates are in units of their mean.
    """

    def __init__(self, problem: Problem, prices: Floats, gained: float, rounds: float) -> None:
        """Start from u = 1 and `prices`, at which k stations have `gained`, near `rounds`."""
        net, k = problem.net, problem.k
        self.problem = problem
        self.n = n = len(net)
        self.unit = net.rate.mean()
        self.links = links = problem.links(NO_STATIONS)
        self.cost: Floats = links.transmit / links.receive
        allowance = problem.allowance(rounds)
        self.mortal = allowance < problem.most_needed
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
        self.b = np.hstack([rate, np.zeros(n), -k, -problem.tolerated])

        gained /= self.unit * (e + 1)
        self.x[0] = e
        self.y = np.hstack([np.ones(n), prices * self.mortal, gained / k, 1])
        self.most_silence = min(problem.tolerated, 1)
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
        allowance = self.problem.allowance(rounds)[self.mortal]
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
