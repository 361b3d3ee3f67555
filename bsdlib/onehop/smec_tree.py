"""The tree search of Section 6.2: SMEC with every boundary sensor tried at each step."""

import math
from collections.abc import Iterator
from itertools import chain

from bsdlib.clustering import within
from bsdlib.geometry import Circle, enclosing_circle, on_boundary
from bsdlib.network import Network
from bsdlib.onehop.imec import imec
from bsdlib.onehop.lifetime import critical_radius
from bsdlib.onehop.smec import Cover, first_cover, shrinkings
from bsdlib.problem import Proposal
from bsdlib.support.budget import Budget
from bsdlib.support.checks import Floats, TooLarge

NODE_OVERHEAD = 1000  # a node takes as long as a pass over N sensors and this many more
MAX_WORK = 3e8  # nodes times (N + NODE_OVERHEAD): eleven deaths among 300 sensors
TOO_DEEP = 40  # a tree this deep is refused, so its size need not be counted further


def tree_covers(net: Network, root: Cover, tolerated: int) -> Iterator[Cover]:
    """Every cover within `tolerated` shrinkings of `root`, depth first, SMEC's own path first."""
    known: dict[int, Circle] = {}

    def enclose(xy: Floats) -> Circle:  # many branches arrive at the same shrunken cluster
        key = hash(xy.tobytes())
        if key not in known:
            known[key] = enclosing_circle(xy)
        return known[key]

    stack, seen = [root], set()
    while stack:
        cover = stack.pop()
        ignored = frozenset(cover.ignored)
        if ignored in seen:
            continue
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
            branches = len(on_boundary(net.xy[cluster], circle))
            _refuse_if_large(len(net), tolerated, branches)
    budget = budget or Budget()
    budget.default_to(budget.spent + 2 * _most_nodes(len(net)))  # in case ties lie deeper

    def radius(stations: Floats) -> float:
        return critical_radius(net, stations, tolerated)

    covers = within(tree_covers(net, root, tolerated), budget)
    nodes = (cover.stations for cover in covers)
    best = min(chain([start], nodes), key=radius)
    notes = ("The tree search stopped early.",) if budget.exhausted else ()
    return Proposal(best, notes=notes)


def _most_nodes(n: int) -> float:
    return MAX_WORK / (n + NODE_OVERHEAD)


def _refuse_if_large(n: int, tolerated: int, branches: int) -> None:
    depth = min(tolerated, TOO_DEEP)
    subsets = sum(math.comb(n, size) for size in range(depth + 1))
    if tolerated and min(branches**depth, subsets) > _most_nodes(n):
        raise TooLarge(
            f"smec-tree would try up to {branches}^{tolerated} ways to give up {tolerated} of "
            f'{n:,} sensors. Lower eta, or use method="smec" or "auto".'
        )
