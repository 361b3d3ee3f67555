"""Optimal routing when deaths are tolerated: which sensors should fall silent from the start?

This is Benders' decomposition. The LP for one choice of silent sensors gives a lifetime, and its
prices rule out many other choices. The next choice is one that no prices so far rule out. When
none is left the best is optimal; if the effort runs out first, the prices still give a bound.
"""

import math
from typing import NamedTuple

import numpy as np

from bsdlib.multihop.links import Links, cut_off
from bsdlib.multihop.routing import Routing, dual_bound, no_routing
from bsdlib.solvers.routing.certified import certified_routing
from bsdlib.solvers.routing.cuts import Cuts
from bsdlib.support.budget import Budget
from bsdlib.support.checks import Floats, Ints

BETTER = 3e-7  # the least gain that is looked for: a little more than an LP's rounding error
CLOSER = 1e-8  # the gap that is tried as well, since small LPs are far more exact than that
HALVINGS = 14  # of the bracket, when looking for its top
# The default effort, which takes a few seconds at any size until one LP alone takes longer.
LP_LINKS = 300_000  # LPs, times links
LPS = (4, 300)  # but at least and at most this many
BRANCH_SENSORS = 200_000  # branches, times sensors
BRANCHES = (50, 3000)


class Effort(NamedTuple):
    """The most work that a search may do. It does not depend on the clock."""

    lps: int
    branches: int  # in looking for better choices; as many again may go to the bracket's top

    @classmethod
    def default(cls, links: Links, times: int = 1) -> "Effort":
        lps = np.clip(LP_LINKS // max(len(links.tail), 1), *LPS)
        branches = np.clip(BRANCH_SENSORS // links.n, *BRANCHES)
        return cls(times * int(lps), times * int(branches))


class Silence(NamedTuple):
    """The best choice found. In `routing.links` the silent sensors have a rate of 0."""

    routing: Routing
    silent: Ints
    at_most: float  # rounds that no choice exceeds
    prices: list[Floats]  # of every LP on the way


def best_silence(
    links: Links,
    battery: Floats,
    tolerated: int,
    effort: Effort,
    tolerance: float | None = None,
    budget: Budget | None = None,
    xy: Floats | None = None,
    floor: float = 0.0,
) -> Silence:
    """The longest-lived routing in which at most `tolerated` sensors send nothing of their own.

    The last four arguments are those of `certified_routing`.
    """
    budget = budget or Budget()
    silent = cut_off(links)
    if len(silent) > tolerated:
        return Silence(no_routing(links), silent[:0], 0.0, [])

    def routed(silent: Ints, floor: float) -> Routing:
        rate = links.rates.copy()
        rate[silent] = 0
        return certified_routing(links._replace(rate=rate), battery, tolerance, budget, xy, floor)

    best = routed(silent, floor)  # so the answer is never below that at eta = 0
    if len(silent) == tolerated or best.lifetime == math.inf:  # there is nothing to choose
        top = max(best.lifetime, dual_bound(best.links, best.prices, battery))
        return Silence(best, silent, top, [best.prices])

    cuts = Cuts(links, battery, tolerated)
    cuts.add(best.prices)
    tried = {tuple(silent)}
    while len(tried) < effort.lps and budget.seconds_left:
        floor = max(floor, best.lifetime)
        target = floor / (1 - max(tolerance or 0, BETTER))
        choice, impossible = cuts.search(target, effort.branches - cuts.branches)
        if impossible:
            return Silence(best, silent, _closer(cuts, floor, target, effort), cuts.prices)
        if choice is None or tuple(choice) in tried:  # an inexact LP may not rule itself out
            break
        tried.add(tuple(choice))
        found = routed(choice, floor)
        if found.lifetime == math.inf:
            return Silence(found, choice, math.inf, cuts.prices)
        cuts.add(found.prices)
        if found.lifetime > best.lifetime * (1 + BETTER / 2):
            best, silent = found, choice
    branches = math.ceil(effort.branches / HALVINGS) if budget.seconds_left else 1
    return Silence(best, silent, _top(cuts, best.lifetime, branches), cuts.prices)


def _closer(cuts: Cuts, reached: float, proven: float, effort: Effort) -> float:
    """A bound that is `reached` itself but for rounding, if the cuts prove one, else `proven`."""
    target = reached / (1 - CLOSER)
    nearly_there = proven <= reached / (1 - BETTER)
    return target if nearly_there and cuts.search(target, effort.branches).impossible else proven


def _top(cuts: Cuts, reached: float, branches: int) -> float:
    """The lowest target that the cuts prove impossible, by bisection on `reached / target`."""
    proven, unproven = 0.0, 1.0
    for _ in range(HALVINGS):
        ratio = (proven + unproven) / 2
        if cuts.search(reached / ratio, branches).impossible:
            proven = ratio
        else:
            unproven = ratio
    return reached / proven if proven else math.inf
