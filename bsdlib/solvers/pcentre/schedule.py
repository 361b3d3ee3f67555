"""How the search divides its effort: which engine runs, at which trial objective, for how long."""

import math

from bsdlib.solvers.pcentre.branching import branch
from bsdlib.solvers.pcentre.core import CoreSearch
from bsdlib.solvers.pcentre.set_cover import cover

MOST_PASSES = 100
FIRST_EFFORT = 3e8  # steps; enough to settle most cases in one pass
GROWTH = 3  # of the effort, from one pass to the next
BISECT_TO = 0.99  # nearer to the best plan than this, a trial costs as much as the whole proof
TRIALS_A_PASS = 4  # one hard trial may take this fraction of the bisection's effort
BOLD_STEPS = 0.02, 0.005  # local search first seeks plans that are this much better
PROOF_SHARE = 2  # the trial that would end the search gets this many times the effort

# Branching tries about 2^K groupings for each way to share the deaths among the groups.
MOST_GROUPINGS = 2**14
MOST_BRANCHED_STATIONS = 14
MOST_BRANCHED_DEATHS = 20


def suits_branching(search: CoreSearch) -> bool:
    """Whether branching is likely to be the faster engine."""
    k, deaths = search.k, search.tolerated
    if search.sites is not None or k > MOST_BRANCHED_STATIONS or deaths > MOST_BRANCHED_DEATHS:
        return False
    return 2**k * math.comb(k + deaths, k) <= MOST_GROUPINGS


def close_gap(search: CoreSearch, branching: bool, passes: int = MOST_PASSES) -> None:
    """Work on the bound and on the plan by turns, with more effort each pass."""
    effort = FIRST_EFFORT
    for _ in range(passes):
        if branching:
            branch(search, search.cutoff, effort)
        elif search.cutoff < search.just_better:  # far from the optimum, one trial may do
            _decide(search, effort)
        _bisect(search, branching, effort)
        if not branching:
            _improve(search, effort)
        if search.settled:
            return
        effort *= GROWTH


def _decide(search: CoreSearch, effort: float) -> None:
    until = search.steps + effort
    improved = True
    while improved and search.steps < until:
        improved = cover(search, search.cutoff, effort)


def _bisect(search: CoreSearch, branching: bool, effort: float) -> None:
    """Objectives well below the optimum are cheap to refute, and give a bound early."""
    engine = branch if branching else cover
    ceiling = search.high
    until = search.steps + effort
    while not search.settled and search.low < BISECT_TO * ceiling and search.steps < until:
        trial = (search.low + ceiling) / 2
        engine(search, trial, effort / TRIALS_A_PASS)
        if search.low < trial:
            ceiling = trial
        ceiling = min(ceiling, search.high)


def _improve(search: CoreSearch, effort: float) -> None:
    """Look for better covers, boldly at first. Only the last, smallest step needs a proof."""
    for step in (*BOLD_STEPS, 0):
        prove = not step
        allowance = PROOF_SHARE * effort if prove else effort
        until = search.steps + effort
        improved = True
        while improved and search.steps < until:
            trial = search.cutoff if prove else search.just_better * (1 - step)
            improved = cover(search, trial, allowance, prove)
