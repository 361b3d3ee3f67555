"""Routes that can be deployed: at most 2N links, and no energy wasted.

An interior-point answer spreads over nearly every link. A second LP keeps its lifetime and spends
the least of the batteries. That LP has 2N rows, so the simplex method's answer has at most 2N
links. Its time grows faster than N squared, so a large field is thinned one tile at a time.
"""

import math

import numpy as np
from scipy.sparse import csc_array, csr_array, identity
from scipy.sparse.csgraph import reverse_cuthill_mckee
from scipy.sparse.linalg import spsolve

from bsdlib.multihop.links import Links
from bsdlib.multihop.routing import Routing, checked, thrifty_tree
from bsdlib.solvers.routing.interior_point import sensor_graph
from bsdlib.solvers.routing.program import Program, program_of
from bsdlib.solvers.routing.simplex import minimise
from bsdlib.support.checks import Floats, Ints

TILE = 700  # sensors in one LP: about a tenth of a second
TRICKLE = 1e-10  # a link with less than this share of its sender's messages is rounding error
ROOMS = (1e-9, 1e-7)  # overdrafts to allow in turn, since the optimum leaves no room for rounding
HOP = 1e-6  # a cost for each hop, so that messages never circle among sensors on mains


def sparse_routing(best: Routing, battery: Floats) -> Routing:
    """A routing on at most 2N of `best`'s links, with the lifetime that it really reaches."""
    if best.lifetime in (0, math.inf):
        return best  # a tree already
    links, each_round = best.links, best.each_round
    program = program_of(links, battery, best.lifetime, _in_use(links, each_round))
    flows = _conserved(program.links, each_round[program.kept]) / program.messages
    neighbours = sensor_graph(links)[program.members][:, program.members]
    thinning = Thinning(program, flows, neighbours)
    thinning.thin(np.arange(program.links.n))
    each_round = np.zeros(len(links.tail))
    each_round[program.kept] = _conserved(program.links, thinning.flows)
    _, next_hop = thrifty_tree(links, battery)
    return checked(links, each_round, battery, next_hop)._replace(prices=best.prices)


class Thinning:
    """Flows that are moved onto ever fewer links, within the batteries."""

    def __init__(self, program: Program, flows: Floats, neighbours: csr_array) -> None:
        self.links, self.flows, self.neighbours = program.links, flows, neighbours
        self.cost = program.cost + HOP
        self.matrix, self.right = program.rows(np.arange(self.links.n))

    def thin(self, senders: Ints) -> None:
        """Thin the links that leave `senders`: in each half, and then in the whole if need be."""
        if len(senders) > TILE:
            across = senders[reverse_cuthill_mckee(self.neighbours[senders][:, senders])]
            for half in np.array_split(across, 2):
                self.thin(half)
        used = np.flatnonzero(np.isin(self.links.tail, senders) & (self.flows > 0))
        if len(senders) <= TILE or len(used) > 2 * len(senders):
            self._solve(used)

    def _solve(self, used: Ints) -> None:
        """Spend the least on these links, while every sensor's balance stays as it is."""
        columns = self.matrix[:, used]
        rows = np.unique(columns.indices)
        matrix = csc_array(columns[rows])
        balance = matrix @ self.flows[used]
        energy = rows % 2 == 1
        lower = np.where(energy, -np.inf, balance)
        limit = np.maximum(self.right[rows] + 1, balance)  # a load of 1, or what it is already
        for room in ROOMS:
            upper = np.where(energy, limit + room, balance)
            answer = minimise(self.cost[used], matrix, lower, upper)
            if answer is not None:
                self.flows[used] = answer[0]
                return


def _in_use(links: Links, flows: Floats) -> Ints:
    return np.flatnonzero(flows > TRICKLE * links.sent(flows)[links.tail])


def _conserved(links: Links, flows: Floats) -> Floats:
    """The flows of one round in which each sensor splits its messages as it does in `flows`."""
    used = _in_use(links, flows)
    few, flows = links.only(used), flows[used]
    shares = flows / few.sent(flows)[few.tail]
    nodes = links.n + links.k
    passed_on = csc_array((shares, (few.head, few.tail)), shape=(nodes, nodes))
    own = np.append(links.rates, np.zeros(links.k))
    sent = spsolve(identity(nodes, format="csc") - passed_on, own)
    conserved = np.zeros(len(links.tail))
    conserved[used] = shares * sent[few.tail]
    return conserved
