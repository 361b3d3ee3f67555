"""Local search for a set cover: swap one circle at a time, and weigh down on who stays uncovered.

It finds most covers far sooner than the integer program does, but it can prove nothing.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from bsdlib.solvers.compiled import kernel
from bsdlib.solvers.pcentre.core import SLICE, CoreSearch
from bsdlib.solvers.pcentre.kernels import NOBODY
from bsdlib.support.checks import Ints

STEPS_TO_PREPARE = 1e6
STEPS_TO_TRANSPOSE = 20  # for each entry of the matrix
STEPS_TO_SCORE = 20  # a circle's cost beside its loop over the sensors
STEPS_TO_SWAP = 100  # and a turn's
SEEDS = 2**31  # the period of the random numbers
TIE_BREAKS = 256  # a score's lowest eight bits are random


class Sets(NamedTuple):
    """Who holds whom, both ways round, as the arrays of two sparse matrices."""

    starts: Ints  # circle c holds members[starts[c] : starts[c + 1]]
    members: Ints
    firsts: Ints  # sensor i lies in holders[firsts[i] : firsts[i + 1]]
    holders: Ints
    weights: Ints


class Tally(NamedTuple):
    """What the chosen circles cover."""

    counts: Ints  # [sensor]: how many stations cover it
    owners: Ints  # [sensor]: the sum of their numbers, which names the station if there is one
    penalties: Ints  # [sensor]: what it costs to leave it uncovered
    loss: Ints  # [station]: the penalties of the sensors that it alone covers
    relief: Ints  # [station]: how much of that loss a new circle would take over


def swap_search(
    search: CoreSearch, holds: csr_array, weights: Ints, clusters: Ints, effort: float
) -> Ints | None:
    """The rows of a cover, from a local search that starts near `clusters`; None if it fails."""
    held = holds.tocsc()
    lists = holds.indptr, holds.indices, held.indptr, held.indices, weights
    sets = Sets(*(array.astype(np.intp) for array in lists))
    chosen = _match(sets, clusters, search.k)
    search.spend(STEPS_TO_TRANSPOSE * holds.nnz + STEPS_TO_PREPARE)
    penalties = weights.copy()
    until = search.steps + effort
    while search.steps < until:
        allowance = min(SLICE, until - search.steps)
        seed = int(search.rng.integers(SEEDS))
        found, steps = _swap(sets, search.tolerated, chosen, penalties, allowance, seed)
        search.spend(steps)
        if found:
            return chosen
    return None


@kernel
def _match(sets: Sets, clusters: Ints, k: int) -> Ints:
    """For each of k clusters, the circle that holds most of it."""
    chosen = np.full(k, 0)
    shared = np.full(k, 0)
    most = np.full(k, 0)
    for circle in range(len(sets.starts) - 1):
        members = sets.members[sets.starts[circle] : sets.starts[circle + 1]]
        for i in members:
            j = clusters[i]
            shared[j] += 1
            if shared[j] > most[j]:
                most[j], chosen[j] = shared[j], circle
        for i in members:
            shared[clusters[i]] = 0
    return chosen


@kernel
def _swap(
    sets: Sets, tolerated: int, chosen: Ints, penalties: Ints, allowance: float, seed: int
) -> tuple[bool, int]:
    """Relocate stations until the cover is good enough: (whether it is, steps taken).

    Each turn makes the best swap that covers one random uncovered sensor. Sensors that stay
    uncovered weigh more and more, which drives the search out of local optima.
    """
    n, k = len(penalties), len(chosen)
    tally = _first_tally(sets, chosen, penalties)
    uncovered = np.full(n, 0)
    moved = removed = int(np.intp(NOBODY))  # the last swap may not be undone at once
    steps = 0
    while steps < allowance:
        lost, waiting = _take_stock(sets, tally, uncovered)
        if lost <= tolerated:
            return True, steps
        seed = _next_random(seed)
        sensor = uncovered[(seed >> 8) % waiting]  # the lowest bits are the least random
        penalties[sensor] += sets.weights[sensor]
        circle, moved, seed, cost = _best_swap(sets, tally, sensor, moved, removed, seed)
        steps += cost + 2 * n + k + STEPS_TO_SWAP
        removed = NOBODY
        if circle != NOBODY:
            removed, chosen[moved] = chosen[moved], circle
            _count_circle(sets, tally, removed, moved, np.intp(-1))
            _count_circle(sets, tally, circle, moved, np.intp(1))
    return False, steps


@kernel
def _first_tally(sets: Sets, chosen: Ints, penalties: Ints) -> Tally:
    n, k = len(penalties), len(chosen)
    counts, owners = np.full(n, 0), np.full(n, 0)
    loss, relief = np.full(k, 0), np.full(k, 0)
    tally = Tally(counts, owners, penalties, loss, relief)
    for station in range(k):
        _count_circle(sets, tally, chosen[station], station, np.intp(1))
    return tally


@kernel
def _count_circle(sets: Sets, tally: Tally, circle: int, station: int, sign: int) -> None:
    """Count a station into a circle (sign 1) or out of it (sign -1)."""
    for i in sets.members[sets.starts[circle] : sets.starts[circle + 1]]:
        tally.counts[i] += sign
        tally.owners[i] += sign * station


@kernel
def _take_stock(sets: Sets, tally: Tally, uncovered: Ints) -> tuple[int, int]:
    """Renew the losses, and list the uncovered whom some circle holds: (all lost, those listed)."""
    lost = waiting = 0
    tally.loss[:] = 0
    for i in range(len(tally.counts)):
        if tally.counts[i] == 1:
            tally.loss[tally.owners[i]] += tally.penalties[i]
        elif tally.counts[i] == 0:
            lost += sets.weights[i]
            if sets.firsts[i] < sets.firsts[i + 1]:
                uncovered[waiting] = i
                waiting += 1
    return lost, waiting


@kernel
def _best_swap(
    sets: Sets, tally: Tally, sensor: int, moved: int, removed: int, seed: int
) -> tuple[int, int, int, int]:
    """The best circle that holds `sensor`, and the station to move there; then (seed, steps)."""
    k = len(tally.loss)
    idlest = _idlest(tally.loss, moved)
    best, circle, station = -(2**62), NOBODY, NOBODY
    steps = 0
    for rival in sets.holders[sets.firsts[sensor] : sets.firsts[sensor + 1]]:
        gain, leaver = _gain(sets, tally, rival, idlest, moved)
        seed = _next_random(seed)
        score = gain * TIE_BREAKS + seed // (SEEDS // TIE_BREAKS)
        if score > best and rival != removed:
            best, circle, station = score, rival, leaver
        size = sets.starts[rival + 1] - sets.starts[rival]
        steps += 3 * size + k // 8 + STEPS_TO_SCORE
    return circle, station, seed, steps


@kernel
def _idlest(loss: Ints, moved: int) -> int:
    """The station that would be missed least, other than the one just moved."""
    idlest = 0
    for j in range(len(loss)):
        if idlest == moved or (j != moved and loss[j] < loss[idlest]):
            idlest = j
    return idlest


@kernel(inline="always")
def _gain(sets: Sets, tally: Tally, circle: int, leaver: int, moved: int) -> tuple[int, int]:
    """The penalties saved by moving a station to `circle`, and the best station to move."""
    loss, relief = tally.loss, tally.relief
    gain = 0
    for i in sets.members[sets.starts[circle] : sets.starts[circle + 1]]:
        if tally.counts[i] == 0:
            gain += tally.penalties[i]
        elif tally.counts[i] == 1:
            j = tally.owners[i]
            relief[j] += tally.penalties[i]
            if j != moved and loss[j] - relief[j] < loss[leaver] - relief[leaver]:
                leaver = j
    gain -= loss[leaver] - relief[leaver]
    relief[:] = 0
    return gain, leaver


@kernel
def _next_random(seed: int) -> int:
    """The C standard's sample generator. It leaves numba's shared generator alone."""
    return (seed * 1103515245 + 12345) % SEEDS
