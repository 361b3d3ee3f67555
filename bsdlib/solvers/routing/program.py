"""The lifetime LP for one round, scaled to suit absolute tolerances, and HiGHS's simplex method.

The LP minimises the load: the largest share of its battery that any sensor spends, in the time
that a simple routing lasts. With x >= 0 on the links, each sensor has two rows:

    (4)  sum(x out) - sum(x in) = rate
    (5)  sum(cost * x out) + slack - load = allowance

What a sensor receives is what it sends less its own, so row 5 needs only the links that leave it.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import highspy
import numpy as np
from scipy.sparse import csc_array, csr_array, hstack
from scipy.sparse.csgraph import dijkstra

from bsdlib.multihop.links import Links
from bsdlib.solvers.routing.problem import BURST, PIVOTS
from bsdlib.support.checks import Floats, Ints

TOLERANCE = 1e-10  # HiGHS accepts no smaller tolerance.
WEIGHT = 1e3  # The load is multiplied by this, to keep the prices well above the tolerance.
OPTIONS: dict[str, bool | float | str] = {
    "output_flag": False,
    "presolve": "off",
    "solver": "simplex",
    "simplex_iteration_limit": BURST,
    "primal_feasibility_tolerance": TOLERANCE,
    "dual_feasibility_tolerance": TOLERANCE,
    "small_matrix_value": 1e-12,
}


class Guess(NamedTuple):
    """What a solver proposes, in the program's units. Nothing in it is trusted."""

    flows: Floats
    prices: Floats  # Their scale does not matter.


class Program(NamedTuple):
    """The LP over the links that can help, between sensors that are numbered from 0 again."""

    links: Links
    kept: Ints  # Link l here is link `kept[l]` of the network.
    members: Ints  # Sensor i here is sensor `members[i]` of the network.
    weight: Floats  # Each joule a round adds this much to a sensor's load.
    messages: float  # One unit of flow stands for this many messages.
    rounds: float  # A load of 1 means a lifetime of this many rounds.

    @property
    def cost(self) -> Floats:
        """The load on a link's tail for each unit that it receives and then sends on that link."""
        joules = self.links.transmit + self.links.receive
        return joules * self.messages * self.weight[self.links.tail]

    def rows(self, rank: Ints) -> tuple[csc_array, Floats]:
        """The matrix and its right side. Sensor i has rows 2 rank[i] and 2 rank[i] + 1.

        There is a column for each link, and then one for each slack. The load's is left out.
        """
        links = self.links
        n, m = links.n, len(links.tail)
        relayed = links.head < n
        tail = 2 * rank[links.tail]
        head = 2 * rank[np.where(relayed, links.head, links.tail)]
        link_rows = np.column_stack([tail, tail + 1, head])
        link_entries = np.column_stack([np.ones(m), self.cost, -1.0 * relayed])
        rows = np.append(link_rows, np.arange(1, 2 * n, 2))
        entries = np.append(link_entries, np.ones(n))
        starts = np.append(3 * np.arange(m), 3 * m + np.arange(n + 1))
        right = np.empty(2 * n)
        right[2 * rank] = links.rates / self.messages
        right[2 * rank + 1] = (links.receive * links.rates - links.idle) * self.weight
        return csc_array((entries, rows, starts), shape=(2 * n, m + n)), right


def program_of(links: Links, battery: Floats, rounds: float, kept: Ints) -> Program:
    """The program over the `kept` links, for a network known to last at least `rounds`."""
    few = links.only(kept)
    members = np.flatnonzero(_on_some_route(few))
    gone = np.ones(links.n, dtype=bool)
    gone[members] = False
    kept = kept[few.avoiding(gone)]
    few = _among(links.only(kept), members)
    # Mains power becomes a battery too large to matter: one that could carry every message over
    # its dearest link for twice N * rounds, which no routing reaches (see `thrifty_tree`).
    dearest = np.zeros(few.n)
    np.maximum.at(dearest, few.tail, few.transmit)
    most_spent = few.rates.sum() * (dearest + few.receive) + few.idle
    ample = 2 * links.n * rounds * most_spent
    weight = rounds / np.minimum(battery[members], ample)
    return Program(few, kept, members, weight, float(few.rates.max()), rounds)


def useful(links: Links) -> Ints:
    """The links worth using: a relay no cheaper than the sender's own station never helps."""
    to_station = links.head >= links.n
    direct = np.full(links.n, np.inf)
    np.minimum.at(direct, links.tail[to_station], links.transmit[to_station])
    return np.flatnonzero(to_station | (links.transmit < direct[links.tail]))


def _on_some_route(links: Links) -> np.ndarray:
    """Which sensors lie between one that reports and a station. The others' rows are singular."""
    reporting = links.rates > 0
    if reporting.all():
        return reporting
    nodes = links.n + links.k
    ones = np.ones(len(links.tail))
    forward = csr_array((ones, (links.tail, links.head)), shape=(nodes, nodes))
    hops_from = dijkstra(forward, indices=np.flatnonzero(reporting), min_only=True)
    hops_to = dijkstra(forward.T, indices=np.arange(links.n, nodes), min_only=True)
    return np.isfinite(hops_from + hops_to)[: links.n]


def _among(links: Links, members: Ints) -> Links:
    """The same links with only `members` for sensors, numbered from 0."""
    n = len(members)
    number = np.arange(links.n + links.k) - (links.n - n)  # This is already right for the stations.
    number[members] = np.arange(n)
    tail, head = number[links.tail], number[links.head]
    return links._replace(n=n, tail=tail, head=head, rate=links.rates[members])


def simplex_guesses(program: Program, late: Callable[[], bool]) -> Iterator[Guess]:
    """HiGHS's answer to the lifetime LP, if it has one in time."""
    n, m = program.links.n, len(program.kept)
    matrix, right = program.rows(np.arange(n))
    load = csc_array(np.tile([0.0, -1.0], n)[:, None])
    cost = np.append(np.zeros(m + n), WEIGHT)
    answer = minimise(cost, hstack([matrix, load], format="csc"), right, right, late=late)
    if answer is not None:
        x, duals = answer
        prices = np.maximum(-duals[1::2], 0)
        yield Guess(x[:m], prices)
        # A price of 0 may stand for one below the tolerance, which still bars a very dear link.
        yield Guess(x[:m], prices + 10 * TOLERANCE)


def minimise(
    cost: Floats,
    matrix: csc_array,
    lower: Floats,
    upper: Floats,
    most: Floats | float = np.inf,
    late: Callable[[], bool] = lambda: False,
) -> tuple[Floats, Floats] | None:
    """The least `cost @ x` with `lower <= matrix @ x <= upper` and `0 <= x <= most`.

    It returns x and the rows' duals, for the caller to check, or None if HiGHS finds none.
    """
    matrix = matrix.copy()
    matrix.sum_duplicates()
    # No entry may exceed 1, or an x that is negative within the tolerance could yield real energy.
    largest = abs(matrix).max(axis=0).toarray().ravel()
    unit = 1 / np.maximum(largest, 1)
    entries = matrix.data * np.repeat(unit, np.diff(matrix.indptr))
    starts = matrix.indptr[:-1].astype(np.int32)
    rows = matrix.indices.astype(np.int32)

    highs = highspy.Highs()
    for name, value in OPTIONS.items():
        highs.setOptionValue(name, value)
    none, zeros = np.zeros(0, np.int32), np.zeros(len(cost))
    highs.addRows(len(lower), lower, upper, 0, none, none, np.zeros(0))
    highs.addCols(len(cost), cost * unit, zeros, most / unit, len(rows), starts, rows, entries)
    for _ in range(1 + PIVOTS * len(lower) // BURST):
        highs.run()
        if highs.getModelStatus() != highspy.HighsModelStatus.kIterationLimit or late():
            break
    if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        return None
    answer = highs.getSolution()
    return unit * np.maximum(answer.col_value, 0), np.array(answer.row_dual)
