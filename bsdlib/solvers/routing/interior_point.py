"""The lifetime LP by an interior-point method that exploits how short the links are.

Number the sensors across the field, and every link joins two with close numbers. Each Newton step
is then one banded Cholesky factorisation, which LAPACK does far faster than a general LP solver.
The method is Mehrotra's predictor-corrector, with one of Gondzio's centring corrections.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dpbtrf, dpbtrs
from scipy.sparse import csc_array, csr_array
from scipy.sparse.csgraph import reverse_cuthill_mckee
from threadpoolctl import ThreadpoolController

from bsdlib.multihop.links import Links
from bsdlib.solvers.routing.problem import CENTRED, DELIVERED, MAX_STEPS, TO_BOUNDARY
from bsdlib.solvers.routing.program import Guess, Program
from bsdlib.support.checks import Floats, Ints

DIAGONAL = 1 + 1e-15  # This keeps a nearly singular matrix positive definite for a step or two.
SMALLEST_GAP = 1e-14  # Once the gap is this share of the load, further steps are rounding error.
SWEEPS = ((1, 0), (0, 1), (1, 1), (1, -1))  # The sensors may be numbered along these directions.
_THREADS = ThreadpoolController()


class Iterate(NamedTuple):
    """A step on the way, with the method's own estimates of the least load."""

    guess: Guess
    least_load: float  # No routing has a lower load.
    load: float  # The guess has this load, or inf while it fails to deliver every message.


class Direction(NamedTuple):
    """A change to each part of a `Point`."""

    x: Floats
    load: float
    reduced: Floats
    duals: Floats


def sensor_graph(links: Links) -> csr_array:
    """The matrix that has a 1 for each link from one sensor to another."""
    between = links.only(links.head < links.n)
    ones = np.ones(len(between.tail))
    return csr_array((ones, (between.tail, between.head)), shape=(links.n, links.n))


def narrow_numbering(links: Links, xy: Floats | None = None) -> tuple[Ints, int]:
    """A number for each sensor, and the most by which the two ends of a link then differ."""
    between = links.only(links.head < links.n)
    tail, head = between.tail, between.head
    orders = [reverse_cuthill_mckee(sensor_graph(links))]
    if xy is not None:
        orders += [np.argsort(xy @ way) for way in SWEEPS]
    ranks = [np.argsort(order) for order in orders]
    widths = [np.abs(rank[tail] - rank[head]).max(initial=0) for rank in ranks]
    return ranks[np.argmin(widths)], int(min(widths))


def step_cost(n: int, width: int) -> float:
    """The floating-point operations in one factorisation."""
    return 8.0 * n * (width + 1) ** 2


def interior_steps(program: Program, rank: Ints) -> Iterator[Iterate]:
    """Ever better flows and prices, until rounding error defeats the factorisation."""
    point = Point(program, rank)
    m = len(program.kept)
    for _ in range(MAX_STEPS):
        if not point.factorise():
            return
        point.advance()
        delivered = 1 - point.shortfall[::2].max()
        flows, load = point.x[:m], np.inf
        if delivered > DELIVERED:
            flows = flows / delivered
            load = (point.load - point.shortfall[1::2].min()) / delivered
        prices = point.reduced[m:][rank]
        yield Iterate(Guess(flows, prices), point.duals @ point.right, load)


class Point:
    """Flows and slacks `x` with their `load`, and `duals` with their `reduced` costs.

    `x` and `reduced` stay above 0. The duals are feasible throughout, while `shortfall`, by which
    `x` misses each row, shrinks with every step.
    """

    def __init__(self, program: Program, rank: Ints) -> None:
        links = program.links
        n, m = links.n, len(links.tail)
        self.matrix, self.right = program.rows(rank)
        self.transposed = self.matrix.T
        self.to_band = _band_map(self.matrix, m)
        self.column = np.tile([0.0, -1.0], n)  # The load's column is dense, so it is kept apart.
        self.duals = self.column / n
        self.reduced = -(self.transposed @ self.duals)
        # Start well inside, at about twice the final load: a start near the boundary is far slower.
        each_exit = n / np.count_nonzero(links.head >= n)
        self.x = 2 * each_exit * self.reduced[:m].mean() / self.reduced
        self.load = float((self.matrix @ self.x)[1::2].mean())
        self._measure()

    def _measure(self) -> None:
        self.shortfall = self.right - self.matrix @ self.x - self.load * self.column
        self.gap = (self.x * self.reduced).sum()

    def factorise(self) -> bool:
        """Prepare the Newton equations at this point. False if they can no longer be solved."""
        if not SMALLEST_GAP * self.load < self.gap < np.inf:
            return False
        self.ratio = self.x / self.reduced
        band = (self.to_band @ self.ratio).reshape(len(self.right), -1).T
        band[0] *= DIAGONAL
        with _THREADS.limit(limits=1):  # On blocks this small, threads only wait for each other.
            self.factor, failed = dpbtrf(band, lower=1, overwrite_ab=1)
        if not failed:
            self.border = self._solve(self.column)
        return not failed

    def advance(self) -> None:
        """Take one step: predict, correct, and centre if that lets the step go further."""
        predicted = self._newton(-self.x)
        left = self._products(predicted, self._room(predicted)).sum() / self.gap
        target = left**3 * self.gap / len(self.x)
        shift = (target - predicted.x * predicted.reduced) / self.reduced - self.x
        step = self._newton(shift)
        lengths = self._room(step)

        trial = np.minimum(1, 1.5 * lengths + 0.2)  # Gondzio's trial step is a little longer.
        products = self._products(step, trial)
        nudge = products.clip(target / CENTRED, target * CENTRED) - products
        nudge = np.maximum(nudge, -CENTRED * target)
        centred = self._newton(shift + nudge / self.reduced)
        longer = self._room(centred)
        if longer.sum() > lengths.sum():
            step, lengths = centred, longer

        primal, dual = lengths
        self.x = self.x + primal * step.x
        self.load += primal * step.load
        self.reduced = self.reduced + dual * step.reduced
        self.duals = self.duals + dual * step.duals
        self._measure()

    def _solve(self, right: Floats) -> Floats:
        return dpbtrs(self.factor, right, lower=1)[0]

    def _newton(self, shift: Floats) -> Direction:
        """The direction that meets every row, and moves `x` by `shift` if the duals stay put."""
        duals = self._solve(self.shortfall - self.matrix @ shift)
        load = (self.column @ duals) / (self.column @ self.border)
        duals -= load * self.border
        reduced = -(self.transposed @ duals)
        return Direction(shift - self.ratio * reduced, load, reduced, duals)

    def _room(self, step: Direction) -> Floats:
        """The longest primal and dual steps, up to 1, that stay inside."""
        primal = -(step.x / self.x).min()
        dual = -(step.reduced / self.reduced).min()
        return TO_BOUNDARY / np.maximum(TO_BOUNDARY, [primal, dual])

    def _products(self, step: Direction, lengths: Floats) -> Floats:
        """`x * reduced` after the step. At the optimum, every product is 0."""
        x = self.x + lengths[0] * step.x
        return x * (self.reduced + lengths[1] * step.reduced)


def _band_map(matrix: csc_array, m: int) -> csc_array:
    """The linear map from d to `matrix @ diag(d) @ matrix.T`, in LAPACK's lower band storage."""
    rows = matrix.indices[: 3 * m].reshape(m, 3).astype(np.intp)
    entries = matrix.data[: 3 * m].reshape(m, 3)
    slacks = matrix.indices[3 * m :].astype(np.intp)
    a, b = np.triu_indices(3)  # A link's three entries make six pairs.
    offsets = np.abs(rows[:, a] - rows[:, b])
    width = offsets.max() + 1
    link_places = np.minimum(rows[:, a], rows[:, b]) * width + offsets
    places = np.append(link_places, slacks * width)
    link_products = entries[:, a] * entries[:, b]
    products = np.append(link_products, np.ones(len(slacks)))
    sizes = np.repeat([len(a), 1], [m, len(slacks)])
    starts = np.append(0, sizes.cumsum())
    shape = (matrix.shape[0] * width, matrix.shape[1])
    return csc_array((products, places, starts), shape=shape)
