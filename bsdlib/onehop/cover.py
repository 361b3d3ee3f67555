"""The engine for many stations, many deaths or given sites: set cover at a trial radius."""

import numpy as np
from numba import njit
from scipy.sparse import csr_array

from bsdlib.checks import Ints
from bsdlib.onehop.circles import maximal_circles
from bsdlib.onehop.program import solve_cover
from bsdlib.onehop.search import SLICE, Search


def cover(search: Search, radius: float, swapping: float, proving: float) -> bool:
    """Whether a plan within `radius` was found. If there is provably none, the bound rises.

    Each version of the core gets an effort of `swapping` in local search, then `proving` in HiGHS.
    """
    stations, high = search.best, search.high
    while radius > search.low:
        core = search.core[np.argsort(search.points[search.core].real, kind="stable")]
        points, weights = search.points[core], search.weights[core]
        centres, holds = maximal_circles(search, points, radius)
        if weights[np.bincount(holds.indices, minlength=len(core)) == 0].sum() > search.tolerated:
            search.refute(radius, core)
            break
        chosen = _swap_search(search, holds, weights, search.nearest(points, stations)[1], swapping)
        if chosen is None and proving:
            chosen = solve_cover(search, holds, core, radius, proving)
        if chosen is None:
            break
        stations = np.resize(centres[chosen], search.k)
        if search.offer(stations, radius):
            search.polish(search.best, 5)
            break
    return search.high < high


def _swap_search(
    search: Search, holds: csr_array, weights: Ints, clusters: Ints, effort: float
) -> Ints | None:
    """The rows of a cover, from a local search that starts near `clusters`; None if it fails."""
    if not holds.nnz:
        return None
    held = holds.tocsc()
    lists = [a.astype(np.intp) for a in (holds.indptr, holds.indices, held.indptr, held.indices)]
    chosen = np.zeros(search.k, dtype=np.intp)
    _match(lists[0], lists[1], clusters, chosen)
    penalties, until = weights.copy(), search.steps + effort
    search.spend(20 * holds.nnz + 500_000)
    while search.steps < until:
        allowance, seed = min(SLICE, until - search.steps), search.rng.integers(2**31)
        found, steps = _swap(*lists, weights, search.tolerated, chosen, penalties, allowance, seed)
        search.spend(steps)
        if found:
            return chosen
    return None


@njit(cache=True)
def _match(starts: Ints, members: Ints, clusters: Ints, chosen: Ints) -> None:
    """For each cluster, choose the circle that holds most of it."""
    shared, most = np.full(len(chosen), 0), np.full(len(chosen), 0)
    for c in range(len(starts) - 1):
        for i in members[starts[c] : starts[c + 1]]:
            j = clusters[i]
            shared[j] += 1
            if shared[j] > most[j]:
                most[j], chosen[j] = shared[j], c
        for i in members[starts[c] : starts[c + 1]]:
            shared[clusters[i]] = 0


@njit(cache=True)
def _swap(
    starts: Ints,
    members: Ints,
    firsts: Ints,
    holders: Ints,
    weights: Ints,
    tolerated: int,
    chosen: Ints,
    penalties: Ints,
    allowance: float,
    seed: int,
) -> tuple[bool, int]:
    """Relocate stations until the cover is good enough: (whether it is, steps taken).

    Each turn makes the best swap that covers one random uncovered sensor. Sensors that stay
    uncovered weigh more and more, which drives the search out of local optima.
    """
    n, k, steps = len(weights), len(chosen), 0
    counts, owners = np.full(n, 0), np.full(n, 0)  # owners: the sum of the stations that cover it
    loss, relief, uncovered = np.full(k, 0), np.full(k, 0), np.full(n, 0)
    for j in range(k):
        for i in members[starts[chosen[j]] : starts[chosen[j] + 1]]:
            counts[i], owners[i] = counts[i] + 1, owners[i] + j
    moved = removed = -1
    while steps < allowance:
        lost = waiting = 0
        loss[:] = 0
        for i in range(n):
            if counts[i] == 1:
                loss[owners[i]] += penalties[i]
            elif counts[i] == 0:
                lost += weights[i]
                if firsts[i] < firsts[i + 1]:
                    uncovered[waiting], waiting = i, waiting + 1
        if lost <= tolerated:
            return True, steps
        seed = (seed * 1103515245 + 12345) % 2**31
        sensor = uncovered[(seed >> 8) % waiting]
        penalties[sensor] += weights[sensor]
        idlest = 0
        for j in range(k):
            if idlest == moved or (j != moved and loss[j] < loss[idlest]):
                idlest = j
        best, circle, station = -(2**62), -1, -1
        for c in holders[firsts[sensor] : firsts[sensor + 1]]:
            gain, leaver = 0, idlest
            for i in members[starts[c] : starts[c + 1]]:
                if counts[i] == 0:
                    gain += penalties[i]
                elif counts[i] == 1:
                    j = owners[i]
                    relief[j] += penalties[i]
                    if j != moved and loss[j] - relief[j] < loss[leaver] - relief[leaver]:
                        leaver = j
            seed = (seed * 1103515245 + 12345) % 2**31
            score = (gain - loss[leaver] + relief[leaver]) * 256 + (seed >> 23)  # ties at random
            if score > best and c != removed:
                best, circle, station = score, c, leaver
            relief[:] = 0
            steps += 2 * (starts[c + 1] - starts[c]) + k // 8 + 20
        steps += 2 * n + k + 100
        moved, removed = station, -1
        if circle >= 0:
            removed, chosen[station] = chosen[station], circle
            for c, sign in ((removed, -1), (circle, 1)):
                for i in members[starts[c] : starts[c + 1]]:
                    counts[i], owners[i] = counts[i] + sign, owners[i] + sign * station
    return False, steps
