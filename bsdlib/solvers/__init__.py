"""Past the paper, and internal: the one-hop search, the fast evaluator and the multi-hop search."""

import numpy as np

from bsdlib.support.checks import Ints


def runs(starts: Ints, counts: Ints) -> Ints:
    """For each start and its count, that many whole numbers from the start up, in one array.

    >>> runs(np.array([10, 3]), np.array([2, 3])).tolist()
    [10, 11, 3, 4, 5]
    """
    before = counts.cumsum() - counts
    return np.arange(counts.sum()) + (starts - before).repeat(counts)
