"""Optimal routing to given stations: against GLPK and HiGHS, with deaths, and on large networks.

    python benchmarks/routing.py [--fields 10] [--reference FOLDER] [--only PART ...]

FOLDER holds multi_hop.csv (network, stations, range_m, lifetime_rounds) and unequal.json (radios,
and cases of network, radio, model, stations, tolerated and lifetime). They name CSV files,
relative to the folder; those of unequal.json have a battery and a rate for each sensor. Without a
folder, the known answers are skipped.
"""

import argparse
import json
from pathlib import Path

import numpy as np
import pandas as pd
from measure import in_new_process, peak_megabytes, timed
from scipy.optimize import linprog
from scipy.sparse import hstack

import bsdlib as bsd
from bsdlib.multihop.iad import iad
from bsdlib.multihop.links import links_of
from bsdlib.multihop.routing import thrifty_tree
from bsdlib.solvers.routing.certified import certified_routing
from bsdlib.solvers.routing.program import program_of, useful

FIRST_SEED = 730_000  # The evaluator was tuned on other seeds.
ETA = 0.02


def fields(count, shape="uniform"):
    """Connected networks of the paper's size, each with IAD's five stations."""
    for seed in range(FIRST_SEED, FIRST_SEED + count):
        net = bsd.random_network(500, seed=seed, shape=shape, connected=True)
        yield net, iad(net, 5, seed)


def gap(plan):
    """How far the lifetime lies below the top of its bracket, as a share of that top."""
    return 0.0 if plan.at_most is None else 1 - plan.lifetime / plan.at_most


def known_cases(folder):
    """The network, stations, tolerated deaths and lifetime of each known answer."""
    for row in pd.read_csv(folder / "multi_hop.csv").itertuples():
        net = bsd.read_network(folder / row.network, bsd.Radio(range=row.range_m))
        yield net, bsd.read_network(folder / row.stations).xy, 0, row.lifetime_rounds
    unequal = json.loads((folder / "unequal.json").read_text())
    for case in unequal["cases"]:
        if case["model"] == "multi-hop":
            radio = bsd.Radio(**unequal["radios"][case["radio"]])
            net = bsd.read_network(folder / case["network"], radio, battery="battery", rate="rate")
            yield net, case["stations"], case["tolerated"], case["lifetime"]


def known(options):
    if options.reference is None:
        return
    errors, with_deaths = [], 0
    for net, stations, tolerated, answer in known_cases(options.reference):
        eta = tolerated / net.reporting.sum()
        plan = bsd.evaluate(net, stations, "multi-hop", eta, routing="optimal")
        errors.append(max(abs(plan.lifetime / answer - 1), gap(plan)))
        with_deaths += tolerated > 0
    yield f"{len(errors)} known answers, {with_deaths} with deaths", f"within {max(errors):.0e}"


def glpk(options):
    differences, speed_ups = [], []
    for net, stations in fields(options.fields):
        theirs, slow = timed(bsd.lifetime, net, stations, "multi-hop", solver="glpk")
        ours, fast = timed(bsd.lifetime, net, stations, "multi-hop")
        differences.append(abs(ours / theirs - 1))
        speed_ups.append(slow / fast)
    case = f"Against GLPK, N=500, K=5, {options.fields} uniform fields"
    yield case, f"the same lifetimes to {max(differences):.0e}"
    yield "... speed, median", f"{np.median(speed_ups):.1f} times GLPK's"


def by_highs(links, battery, method):
    """The lifetime by one of HiGHS's methods, on the scaled LP that our own method solves."""
    rounds = thrifty_tree(links, battery)[0].lifetime
    program = program_of(links, battery, rounds, useful(links))
    matrix, right = program.rows(np.arange(program.links.n))
    load = np.tile([0.0, -1.0], program.links.n)[:, None]
    cost = np.append(np.zeros(matrix.shape[1]), 1)
    return rounds / linprog(cost, A_eq=hstack([matrix, load]), b_eq=right, method=method).fun


def highs(options):
    """The reason for our own interior-point method. Only our time includes checking the answer."""
    for name, method in {"simplex": "highs-ds", "interior-point": "highs-ipm"}.items():
        differences, speed_ups = [], []
        for net, stations in fields(options.fields):
            links = links_of(net, stations)
            theirs, slow = timed(by_highs, links, net.battery, method)
            ours, fast = timed(certified_routing, links, net.battery, xy=net.xy)
            differences.append(abs(ours.lifetime / theirs - 1))
            speed_ups.append(slow / fast)
        case = f"Against HiGHS's {name} method, N=500, K=5, {options.fields} uniform fields"
        yield case, f"the same lifetimes to {max(differences):.0e}"
        spread = f"{min(speed_ups):.1f} to {max(speed_ups):.1f}"
        yield "... speed, median", f"{np.median(speed_ups):.1f} times HiGHS's ({spread})"


def with_deaths(net, stations):
    plan, seconds = timed(bsd.evaluate, net, stations, "multi-hop", ETA, routing="optimal")
    without, one_lp = timed(bsd.lifetime, net, stations, "multi-hop")
    cheapest = bsd.lifetime(net, stations, "multi-hop", ETA, routing="min-energy")
    return {
        "gap": gap(plan),
        "seconds": seconds,
        "lps": seconds / one_lp,
        "over_none": plan.lifetime / without,
        "over_cheapest": plan.lifetime / cheapest,
        "links": len(plan.routes),
    }


def deaths(options):
    for shape in ("uniform", "clustered"):
        runs = pd.DataFrame(with_deaths(*field) for field in fields(options.fields, shape))
        mean, most, least = runs.mean(), runs.max(), runs.min()
        case = f"eta={ETA:.0%}, N=500, K=5, {options.fields} {shape} fields: below the top"
        yield case, f"mean {mean.gap:.2%}, at most {most.gap:.2%}"
        yield "... time", f"mean {mean.seconds:.1f} s, at most {most.seconds:.1f} s"
        yield "... time / that at eta=0", f"mean {mean.lps:.0f}"
        yield "... lifetime / that at eta=0", f"{least.over_none:.2f} to {most.over_none:.2f}"
        over_cheapest = f"{least.over_cheapest:.1f} to {most.over_cheapest:.1f}"
        yield "... lifetime / that of cheapest paths", over_cheapest
        yield "... links in the routes", f"at most {most.links:.0f}"


def large_case(k):
    side = 500 * 10**0.5  # This keeps the paper's density.
    net = bsd.random_network(5000, side, FIRST_SEED, connected=True)
    plan, seconds = timed(bsd.evaluate, net, iad(net, k), "multi-hop")
    size = f"{seconds:.1f} s, {peak_megabytes():.0f} MB"
    return f"{gap(plan):.2%} below the top, {len(plan.routes):,} links, {size}"


def large(options):
    for k in (5, 50):
        yield f"N=5,000, K={k}", in_new_process(large_case, k)


PARTS = {"known": known, "glpk": glpk, "highs": highs, "deaths": deaths, "large": large}


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--fields", type=int, default=10)
    parser.add_argument("--reference", type=Path, metavar="FOLDER")
    parser.add_argument("--only", nargs="+", choices=PARTS, default=list(PARTS), metavar="PART")
    options = parser.parse_args()
    for solver in ("glpk", "highs"):  # No timing may include an import.
        bsd.lifetime(bsd.Network([(10, 0)]), [(0, 0)], "multi-hop", solver=solver)
    print("| Case | Measured |\n|---|---|")
    for part in options.only:
        for case, measured in PARTS[part](options):
            print(f"| {case} | {measured} |", flush=True)


if __name__ == "__main__":
    main()
