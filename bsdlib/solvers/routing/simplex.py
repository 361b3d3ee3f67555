"""Linear programs by HiGHS's simplex method, whose answers use no more columns than rows."""

from collections.abc import Callable, Iterator

import highspy
import numpy as np
from scipy.sparse import csc_array, hstack

from bsdlib.solvers.routing.program import Guess, Program
from bsdlib.support.checks import Floats

TOLERANCE = 1e-10  # the least that HiGHS accepts
BURST = 1000  # pivots at a time, so that Ctrl-C and the clock are heard
PIVOTS = 200  # for each row: far more than any solve needs, unless it cycles
WEIGHT = 1e3  # on the load, to keep the prices well above the tolerance
OPTIONS: dict[str, bool | float | str] = {
    "output_flag": False,
    "presolve": "off",
    "solver": "simplex",
    "simplex_iteration_limit": BURST,
    "primal_feasibility_tolerance": TOLERANCE,
    "dual_feasibility_tolerance": TOLERANCE,
    "small_matrix_value": 1e-12,
}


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
    unit = 1 / np.maximum(abs(matrix).max(axis=0).toarray().ravel(), 1)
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
