"""Set cover as an integer program."""

import highspy
import numpy as np
from scipy.sparse import csr_array

from bsdlib.checks import Ints
from bsdlib.onehop.search import Search


def solve_cover(
    search: Search, holds: csr_array, core: Ints, radius: float, effort: float
) -> Ints | None:
    m, n = holds.shape
    h = highspy.Highs()
    h.silent()
    h.setOptionValue("time_limit", min(search.budget.seconds_left, 1e9))
    h.setOptionValue("mip_max_nodes", int(min(effort / 1e7, 1e9)) + 1)
    h.setOptionValue("objective_bound", search.k + 0.5)
    none = np.zeros(0)
    h.addRows(
        n + 1,
        np.append(np.ones(n), -np.inf),
        np.append(np.full(n, np.inf), search.tolerated),
        0,
        none,
        none,
        none,
    )
    h.addCols(
        m,
        np.ones(m),
        np.zeros(m),
        np.ones(m),
        holds.nnz,
        holds.indptr[:-1],
        holds.indices,
        holds.data,
    )
    if search.tolerated:
        for i, w in enumerate(search.weights[core]):
            h.addCol(0, 0, 1, 2, np.array([i, n]), np.array([1.0, w]))
    h.changeColsIntegrality(m, np.arange(m), np.ones(m, dtype=np.uint8))
    h.run()
    info, status = h.getInfo(), h.getModelStatus()
    chosen = np.flatnonzero(np.array(h.getSolution().col_value[:m]) > 0.5)
    found = info.primal_solution_status == 2 and len(chosen) <= search.k
    if not found and status.name in ("kOptimal", "kInfeasible"):
        search.refute(radius, core)
    search.spend(5e6 + 1e5 * info.simplex_iteration_count)
    return chosen if found else None
