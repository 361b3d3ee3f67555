"""Does the practice contest of Assignment 5 predict its mark? Simple methods try both.

python benchmarks/course.py [--seeds N]
"""

import argparse
import io
import re
from contextlib import redirect_stdout
from functools import cache
from itertools import permutations
from pathlib import Path

import nbformat
import numpy as np

from bsdlib.multihop.iad import iad

SOURCE = Path(__file__).parents[1] / "notebooks/assignments/source/5_beat_iad/5_beat_iad.ipynb"
CALLS = 15  # The assignment allows this many calls to the judge.
STEP = 20  # A nudge has a spread of this many metres.


def plain_iad(net, k, judge):
    return iad(net, k)


def random_triples(net, k, judge):
    rng = np.random.default_rng(0)
    tries = [rng.choice(net.xy, k, replace=False) for _ in range(CALLS)]
    return max(tries, key=lambda stations: judge(stations)[0])


def restarts_of_iad(net, k, judge):
    tries = [iad(net, k, seed) for seed in range(CALLS)]
    return max(tries, key=lambda stations: judge(stations)[0])


def local_search(net, k, judge):
    """Nudge one station of IAD's at a time, and keep the move if it helps."""
    rng = np.random.default_rng(0)
    best = iad(net, k)
    longest = judge(best)[0]
    for _ in range(CALLS - 1):
        moved = best.copy()
        moved[rng.integers(k)] += rng.normal(0, STEP, 2)
        lifetime = judge(moved)[0]
        if lifetime > longest:
            best, longest = moved, lifetime
    return best


def assignment():
    """The names that the assignment defines, without holding its contest."""
    cells = {cell.id: cell.source for cell in nbformat.read(SOURCE, 4).cells}
    names = {"__name__": "assignment"}
    with redirect_stdout(io.StringIO()):
        for name in ("setup", "toolkit", "arena", "challenge-answer", "challenge"):
            exec(cells[name].partition("\nrun_check(")[0], names)
    checks = names["CHECKS_NAMES"]
    checks["rivals"] = cache(checks["rivals"])  # Every method meets them on the same fields.
    return names


def contest(names, method, fields):
    """The points earned, and the two ends of the forecast that the student is shown."""
    with redirect_stdout(io.StringIO()) as printed:
        earned = names["points"](method, fields)
    low, high = re.search(r"expect (\S+) to (\S+)\.", printed.getvalue()).groups()
    return earned, float(low), float(high)


def main(seeds):
    names = assignment()
    leagues = [names["fields"](seed, names["FIELDS"]) for seed in range(seeds)]
    methods = [plain_iad, random_triples, restarts_of_iad, local_search, names["my_stations"]]
    print("Each set of fields serves in turn as the practice for each of the others.\n")
    print("| Method | Points on each set | Mean error | Marks within the forecast |")
    print("|---|---|--:|--:|")
    for method in methods:
        results = [contest(names, method, fields) for fields in leagues]
        pairs = list(permutations(results, 2))
        error = np.mean([abs(practice[0] - mark[0]) for practice, mark in pairs])
        within = sum(low <= mark[0] <= high for (_, low, high), mark in pairs)
        title = "the model answer" if method is methods[-1] else method.__name__.replace("_", " ")
        points = ", ".join(str(result[0]) for result in results)
        print(f"| {title} | {points} | {error:.1f} | {within} of {len(pairs)} |", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=4, help="sets of 60 fields; at least 2")
    main(max(parser.parse_args().seeds, 2))
