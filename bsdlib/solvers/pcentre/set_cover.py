"""The engine for many stations, many deaths or given sites: set cover at a trial objective.

Local search swaps one circle at a time, and puts a growing penalty on whoever stays uncovered. It
finds most covers far sooner than the integer program does, but it can prove nothing.
"""

from typing import NamedTuple

import numpy as np

from bsdlib.solvers.compiled import kernel
from bsdlib.solvers.pcentre.core import SLICE, CoreSearch, Covering, Stations
from bsdlib.solvers.pcentre.cover_program import Undecided, solve_cover
from bsdlib.solvers.pcentre.kernels import NOBODY, Mask
from bsdlib.support.checks import Ints

STEPS_TO_PREPARE = 1e6
STEPS_TO_TRANSPOSE = 20  # This is for each entry of the matrix.
STEPS_TO_SCORE = 20  # A circle costs so many, beside its loop over the sensors.
STEPS_TO_SWAP = 100
SEEDS = 2**31  # This is the period of the random numbers.
LAST_STATION = 4  # Where some may die, the station that meets a demand counts so many times more.
TIE_BREAKS = 256  # The lowest eight bits of a score are random.


def cover(search: CoreSearch, trial: float, effort: float, prove: bool = True) -> bool:
    """Whether a plan within `trial` was found. If there is provably none, the bound rises.

    Local search finds most covers. With `prove`, the integer program settles those that it misses.
    """
    stations, high = search.best, search.high
    until = search.steps + effort
    while trial > search.low and not search.settled and search.steps < until:
        try:
            found = _pierce(search, trial, stations, effort, until if prove else None)
        except Undecided:
            return False
        if found is None:
            search.refute_core(trial)
            return False
        stations = found
        if search.offer(stations, trial):
            search.polish(search.best, search.parameters.brief_polish)
            return search.high < high
    return False


def _pierce(
    search: CoreSearch, trial: float, near: Stations, effort: float, until: float | None
) -> Stations | None:
    """Stations that cover the core, sought first `near` some others; None if there are none.

    The integer program may run `until` the search has taken that many steps; None forbids it.
    """
    covering = search.covering(trial, near)
    if covering.tolerated < 0:
        return None
    if len(covering.demands) <= covering.tolerated:
        return near
    if len(covering.stations) <= search.k:
        return np.resize(covering.stations, search.k)
    tuning = search.parameters
    share = tuning.swap_share * min(covering.holds.nnz / tuning.swap_entries, 1)
    chosen = swap_search(search, covering, share * effort)
    if chosen is None:
        if until is None:
            raise Undecided
        chosen = solve_cover(search, covering, until)
    return None if chosen is None else np.resize(covering.stations[chosen], search.k)


class Sets(NamedTuple):
    """Who holds whom, both ways round, as the arrays of two sparse matrices."""

    starts: Ints  # Circle c holds members[starts[c] : starts[c + 1]].
    members: Ints
    firsts: Ints  # Sensor i lies in holders[firsts[i] : firsts[i + 1]].
    holders: Ints
    demands: Ints
    completion: int  # The station that meets a sensor's demand counts as this many others.


class Tally(NamedTuple):
    """What the chosen circles cover. A sensor is short if fewer cover it than it demands."""

    chosen: Ints  # Each station stands at this circle.
    taken: Mask  # Each circle has a station or not.
    spare: Ints  # Each sensor is covered by so many stations more than it demands.
    owners: Ints  # The stations that cover sensor i are listed from owners[firsts[i]] on.
    penalties: Ints  # Each sensor weighs this much.
    loss: Ints  # Each station's leaving would add this much to the cost.
    relief: Ints  # A new circle would take over this much of each station's loss.
    short: Ints  # The number of short sensors stands first, and then they follow.
    places: Ints  # Each short sensor has this place in `short`.


def swap_search(search: CoreSearch, covering: Covering, effort: float) -> Ints | None:
    """The rows of a cover, from a local search; None if it fails."""
    holds, k = covering.holds, search.k
    held = holds.tocsc()
    lists = holds.indptr, holds.indices, held.indptr, held.indices, covering.demands
    starts, members, firsts, holders, demands = (array.astype(np.intp) for array in lists)
    completion = LAST_STATION if covering.tolerated else 1
    sets = Sets(starts, members, firsts, holders, demands, completion)
    search.spend(STEPS_TO_TRANSPOSE * holds.nnz + STEPS_TO_PREPARE)
    m, n = holds.shape
    different = dict.fromkeys([*covering.start.tolist(), *range(k)])
    tally = Tally(
        chosen=np.fromiter(different, np.intp, k),
        taken=np.zeros(m, dtype=bool),
        spare=-sets.demands,
        owners=np.empty(holds.nnz, dtype=np.intp),
        penalties=np.ones(n, dtype=np.intp),
        loss=np.zeros(k, dtype=np.intp),
        relief=np.zeros(k, dtype=np.intp),
        short=np.append(n, np.arange(n)),
        places=np.arange(1, n + 1),
    )
    _open_all(sets, tally)
    until = search.steps + effort
    while search.steps < until:
        allowance = float(min(SLICE, until - search.steps))
        seed = int(search.rng.integers(SEEDS))
        search.spend(_swap(sets, tally, int(covering.tolerated), allowance, seed))
        if tally.short[0] <= covering.tolerated:
            return tally.chosen
    return None


@kernel
def _swap(sets: Sets, tally: Tally, tolerated: int, allowance: float, seed: int) -> int:
    """Move stations until few enough sensors are short. Returns the steps taken.

    Each turn makes the best swap that covers one random short sensor. Sensors that stay short
    weigh more and more, which drives the search out of local optima.
    """
    moved = removed = int(np.intp(NOBODY))  # The last swap may not be undone at once.
    steps = 0
    while steps < allowance and tally.short[0] > tolerated:
        seed = _next_random(seed)
        sensor = tally.short[1 + (seed >> 8) % tally.short[0]]  # The low bits are the least random.
        _charge_owners(sets, tally, sensor, np.intp(-1))
        tally.penalties[sensor] += 1
        _charge_owners(sets, tally, sensor, np.intp(1))
        circle, moved, seed, cost = _best_swap(sets, tally, sensor, moved, removed, seed)
        steps += cost + len(tally.loss) + STEPS_TO_SWAP
        removed = NOBODY
        if circle != NOBODY:
            removed = tally.chosen[moved]
            _close(sets, tally, moved)
            tally.chosen[moved] = circle
            _open(sets, tally, moved)
            steps += STEPS_TO_SCORE * (sets.starts[circle + 1] - sets.starts[circle])
    return steps


@kernel
def _open_all(sets: Sets, tally: Tally) -> None:
    for station in range(len(tally.chosen)):
        _open(sets, tally, station)


@kernel
def _open(sets: Sets, tally: Tally, station: int) -> None:
    """Count a station into its circle."""
    circle = tally.chosen[station]
    tally.taken[circle] = True
    for i in sets.members[sets.starts[circle] : sets.starts[circle + 1]]:
        _charge_owners(sets, tally, i, np.intp(-1))
        tally.owners[_end_of_owners(sets, tally, i)] = station
        tally.spare[i] += 1
        _charge_owners(sets, tally, i, np.intp(1))
        if tally.spare[i] == 0:  # The last short sensor takes its place in the list.
            last = tally.short[tally.short[0]]
            tally.short[tally.places[i]], tally.places[last] = last, tally.places[i]
            tally.short[0] -= 1


@kernel
def _close(sets: Sets, tally: Tally, station: int) -> None:
    """Count a station out of its circle."""
    circle = tally.chosen[station]
    tally.taken[circle] = False
    for i in sets.members[sets.starts[circle] : sets.starts[circle + 1]]:
        _charge_owners(sets, tally, i, np.intp(-1))
        tally.spare[i] -= 1
        at = sets.firsts[i]
        while tally.owners[at] != station:
            at += 1
        tally.owners[at] = tally.owners[_end_of_owners(sets, tally, i)]
        _charge_owners(sets, tally, i, np.intp(1))
        if tally.spare[i] == -1:
            tally.short[0] += 1
            tally.short[tally.short[0]], tally.places[i] = i, tally.short[0]


@kernel(inline="always")
def _end_of_owners(sets: Sets, tally: Tally, sensor: int) -> int:
    return sets.firsts[sensor] + sets.demands[sensor] + tally.spare[sensor]


@kernel(inline="always")
def _charge_owners(sets: Sets, tally: Tally, sensor: int, sign: int) -> None:
    """Add a sensor to the losses of the stations that cover it (sign 1), or take it off (-1)."""
    amount = sign * tally.penalties[sensor] * _worth(tally.spare[sensor], sets.completion)
    for at in range(sets.firsts[sensor], _end_of_owners(sets, tally, sensor)):
        tally.loss[tally.owners[at]] += amount


@kernel(inline="always")
def _worth(spare: int, completion: int) -> int:
    """What a sensor's last station is worth to it, in penalties, if it leaves so many to spare."""
    return (spare < 0) + completion * (spare == 0)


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
        if score > best and rival != removed and not tally.taken[rival]:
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
    loss, relief, spare, penalties = tally.loss, tally.relief, tally.spare, tally.penalties
    gain = 0
    for entry in range(sets.starts[circle], sets.starts[circle + 1]):
        i = sets.members[entry]
        if spare[i] <= 0:
            added = penalties[i] * _worth(spare[i] + 1, sets.completion)
            relieved = penalties[i] * _worth(spare[i], sets.completion) - added
            gain += added
            for at in range(sets.firsts[i], sets.firsts[i] + sets.demands[i] + spare[i]):
                j = tally.owners[at]
                relief[j] += relieved
                if j != moved and loss[j] - relief[j] < loss[leaver] - relief[leaver]:
                    leaver = j
    gain -= loss[leaver] - relief[leaver]
    relief[:] = 0
    return gain, leaver


@kernel
def _next_random(seed: int) -> int:
    """The C standard's sample generator. It leaves numba's shared generator alone."""
    return (seed * 1103515245 + 12345) % SEEDS
