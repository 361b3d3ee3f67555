"""The tree search of Section 6.2: SMEC with every boundary sensor tried at each step."""

import math
from collections.abc import Iterator
from itertools import chain

from bsdlib.budget import Budget
from bsdlib.checks import Floats, TooLarge
from bsdlib.clustering import within
from bsdlib.geometry import Circle, enclosing_circle, on_boundary
from bsdlib.network import Network
from bsdlib.onehop.imec import imec
from bsdlib.onehop.lifetime import critical_radius
from bsdlib.onehop.smec import Cover, first_cover, shrinkings
from bsdlib.plan import Proposal

MAX_WORK = 3e8  # nodes times (N + 1,000): eleven deaths among 300 sensors


def tree_covers(net: Network, root: Cover, tolerated: int) -> Iterator[Cover]:
    """Every cover within `tolerated` shrinkings of `root`, depth first, SMEC's own path first."""
    known: dict[int, Circle] = {}

    def enclose(xy: Floats) -> Circle:  # many branches arrive at the same shrunken cluster
        if (key := hash(xy.tobytes())) not in known:
            known[key] = enclosing_circle(xy)
        return known[key]

    stack, seen = [root], set()
    while stack:
        cover = stack.pop()
        if (ignored := frozenset(cover.ignored)) not in seen:
            seen.add(ignored)
            yield cover
            if len(ignored) < tolerated:
                stack += reversed(shrinkings(net.xy, cover, enclose))


def smec_tree(
    net: Network, k: int, eta: float = 0.0, seed: int = 0, budget: Budget | None = None
) -> Proposal:
    """The longest-lived node of the tree. IMEC's and SMEC's answers are both among the nodes."""
    tolerated = net.tolerated(eta)
    _refuse_if_large(len(net), tolerated, branches=3)
    start = imec(net, k, seed, budget=budget)
    root = first_cover(net, start)
    # On a grid or a ring, more than three sensors share a circle.
    for cluster, circle in zip(root.members, root.circles, strict=True):
        if circle.radius > 0:
            _refuse_if_large(len(net), tolerated, len(on_boundary(net.xy[cluster], circle)))
    budget = budget or Budget()
    budget.default_to(budget.spent + 2 * MAX_WORK / (len(net) + 1000))  # in case ties lie deeper
    nodes = (cover.stations for cover in within(tree_covers(net, root, tolerated), budget))
    best: Floats = min(chain([start], nodes), key=lambda s: critical_radius(net, s, tolerated))
    return Proposal(best, notes=("The tree search stopped early.",) if budget.exhausted else ())


def _refuse_if_large(n: int, tolerated: int, branches: int) -> None:
    depth = min(tolerated, 40)
    nodes = min(branches**depth, sum(math.comb(n, d) for d in range(depth + 1)))
    if tolerated and nodes * (n + 1000) > MAX_WORK:
        raise TooLarge(
            f"smec-tree would try up to {branches}^{tolerated} ways to give up {tolerated} of "
            f'{n:,} sensors. Lower eta, or use method="smec" or "auto".'
        )
