"""What is asked of the routing solver, what it answers, and all the values that tune it.

No tuning value can make a lifetime or a bound false. The tolerances on which the proofs rest stand
beside the arithmetic that uses them.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from bsdlib.multihop.links import Links
from bsdlib.multihop.routing import Routing
from bsdlib.support.checks import Floats, Ints

# Which method solves an LP. A cost is the operations in one interior-point step.
SIMPLEX_LINKS = 600  # Up to this many links, the simplex method is the quicker.
EXACT_COST = 1.5e9  # Past this cost, near 3,000 sensors, an unset tolerance means LOOSE.
# Past this cost, near 30,000 sensors, a set tolerance is refused, and an unset one means trees.
LARGEST_COST = 1.5e11
LOOSE = 0.01  # This is the relative width of a bracket that is quick to find.

# The clock.
OVERTIME = 0.5  # A plan needs some lifetime, so its LPs may run this many seconds past a deadline.
SECONDS_A_COST = 30 / 1e10  # An LP takes 30 steps, on a machine of 10 GFLOPS.
ROUTES_A_SECOND = 1000  # The routes of this many sensors take well under a second to thin.

# The interior-point method.
MAX_STEPS = 200
TO_BOUNDARY = 0.97  # A step may go this share of the way to the boundary.
CENTRED = 10.0  # Products within this factor of their target need no correction.
DELIVERED = 0.99  # Flows that deliver less than this share of a round are not worth checking.
NEARLY = 3  # A step is checked once it claims a gap of at most this many times the one wanted.

# The simplex method.
BURST = 1000  # HiGHS pivots this many times at a stretch, so that Ctrl-C and the clock are heard.
PIVOTS = 200  # So many pivots for each row are far more than a solve needs, unless it cycles.

# Reweighted trees.
TREE_LINKS = 20_000_000  # The guesses times the links come to this, in some tens of seconds.
TREE_GUESSES = (2, 100)  # There are at least and at most this many guesses.
TURNS_A_GUESS = 10  # Only one turn in so many is checked, since a check costs as much as a turn.
MEMORY = 3  # The mean of the prices weighs turn t about as t ** (MEMORY - 1).

# The choice of silent sensors, which takes a few seconds until one LP alone takes longer.
LP_LINKS = 300_000  # The LPs times the links come to this.
LPS = (4, 300)  # There are at least and at most this many LPs.
BRANCH_SENSORS = 200_000  # The branches times the sensors come to this.
BRANCHES = (50, 3000)  # There are at least and at most this many branches.
INSISTING = 10  # The effort is multiplied by this where the user has asked for a tolerance.
HALVINGS = 14  # The top of the bracket is found by halving it this many times.
BEHIND = 0.1  # Sensors with this share of a cut's largest demand lie behind its bottleneck.

# A quick look, for advice, takes at most a second: 4 LPs at 500 sensors, and 1 at 3,000.
QUICK_LINKS = 80_000  # The LPs times the links between sensors come to at most this.
QUICK_LPS, QUICK_BRANCHES = 4, 20

TILE = 500  # Routes are thinned for this many sensors at a time, in about a tenth of a second.


class Effort(NamedTuple):
    """The most work that the choice of silent sensors may take. It does not depend on the clock."""

    lps: int
    branches: int  # As many again may go to finding the top of the bracket.

    @classmethod
    def default(cls, links: Links, times: int = 1) -> "Effort":
        lps = np.clip(LP_LINKS // max(len(links.tail), 1), *LPS)
        branches = np.clip(BRANCH_SENSORS // links.n, *BRANCHES)
        return cls(times * int(lps), times * int(branches))


@dataclass(frozen=True, eq=False)
class RoutingProblem:
    """Which routing along these links lives longest, if `tolerated` sensors may fall silent?"""

    links: Links
    battery: Floats
    tolerated: int = 0
    tolerance: float | None = None  # The bracket may be this wide. None chooses by size.
    effort: Effort | None = None  # None chooses by size.
    xy: Floats | None = None  # The sensors' positions, if they mean anything, save a little time.
    floor: float = 0.0  # The work ends as soon as the lifetime is known to lie below this.
    overtime: float = 0.0  # The work may go on for this many seconds past the budget's deadline.


class Solution(NamedTuple):
    """The best routing found. In `routing.links` the silent sensors have a rate of 0."""

    routing: Routing
    silent: Ints
    at_most: float  # No routing, and no choice of silent sensors, exceeds this many rounds.
    prices: list[Floats]  # Each LP on the way adds its prices.
