"""The choice among sites, beside spopt, the best published radii, and a survey of real signals.

    python benchmarks/comparison.py [--tsplib DIR] [--links DIR] [--only PART]

    spopt       spopt's `PCenter` on random fields; it comes with the extra `.[benchmark]`
    matrices    the same on OR-Library graphs, which are or_library/pmedN.txt under --links
    published   pr439.tsp, rl1323.tsp and u1817.tsp under --tsplib
    survey      distance against the table in powder/ under --links, as links.py describes it

docs/comparison.md credits the data, and says where to get it.
"""

import argparse
import resource
import time
from itertools import combinations
from pathlib import Path
from statistics import median

import numpy as np
import pandas as pd
from links import anywhere, or_library
from measure import heading, row
from scipy.spatial.distance import cdist

import bsdlib as bsd

# For each instance: the decimals that were printed, and the best published radius at each K.
PUBLISHED = {
    "pr439": (0, {5: 3197, 10: 1972, 20: 1186, 40: 672}),
    "rl1323": (
        2,
        {10: 3077.30, 20: 2016.40, 30: 1631.50, 40: 1352.36, 50: 1187.27}
        | {60: 1063.01, 70: 971.93, 80: 895.06, 90: 832.00, 100: 787.10},
    ),
    "u1817": (
        2,
        {10: 457.91, 20: 309.01, 30: 240.99, 40: 209.45, 50: 184.91}
        | {60: 162.64, 70: 148.11, 80: 136.77, 90: 129.51, 100: 126.99}
        | {110: 109.25, 120: 107.76, 130: 104.73, 140: 101.60, 150: 91.60},
    ),
}
SIZES = (50, 15, 3), (100, 25, 5), (200, 50, 5)  # Each gives the sensors, the sites and K.
SAME = 1e-6  # Radii that differ by less than this share agree.
GRAPHS = "pmed1", "pmed5", "pmed8", "pmed15"
YEAR = 365.25 * 24  # A round of the LoRaWAN radio is an hour.
ETA = 0.05
# The survey's losses are scaled so that 150 dB is the most that a link can bear, and this
# margin puts the last level of "lorawan" there.
SURVEY_MARGIN = 5.5


def processor_seconds():
    """The time of this process and of its children, since CBC runs as one."""
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def radius_of(net, stations):
    """The longest link. Every answer is judged by this, and not by what its solver says."""
    return cdist(net.xy, stations).min(axis=1).max()


def by_bsdlib(net, sites, k):
    return bsd.place(net, k, method="exact", sites=sites, progress=False).stations


def by_spopt(net, sites, k, solver):
    from spopt.locate import PCenter

    model = PCenter.from_cost_matrix(cdist(net.xy, sites), p_facilities=k)
    model.solve(solver, results=False)
    return sites[[opened.value() > 0.5 for opened in model.fac_vars]]


def trials(choose, fields, k, *options):
    """The radius on each field, and the median seconds."""
    radii, seconds = [], []
    for net, sites in fields:
        started = processor_seconds()
        stations = choose(net, sites, k, *options)
        seconds.append(processor_seconds() - started)
        radii.append(radius_of(net, stations))
    return radii, median(seconds)


def field_with_sites(n, count, seed):
    return bsd.random_network(n, seed=2 * seed), bsd.random_network(count, seed=2 * seed + 1).xy


def against_spopt(count):
    import pulp

    solvers = {"CBC": pulp.PULP_CBC_CMD(msg=False), "HiGHS": pulp.HiGHS(msg=False)}
    first = field_with_sites(30, 10, seed=0)  # Neither side's imports or compiling are timed.
    by_spopt(*first, 3, solvers["CBC"])
    by_bsdlib(*field_with_sites(300, 100, seed=0), 10)

    heading("Sensors", "Sites", "K", "bsdlib", "spopt's solver", "spopt", "Ratio", "Same radius")
    for n, sites, k in SIZES:
        fields = [field_with_sites(n, sites, seed) for seed in range(count)]
        ours, our_time = trials(by_bsdlib, fields, k)
        for name, solver in solvers.items():
            theirs, their_time = trials(by_spopt, fields, k, solver)
            same = sum(abs(a / b - 1) < SAME for a, b in zip(ours, theirs, strict=True))
            times = f"{1000 * our_time:.1f} ms", name, f"{their_time:.2f} s"
            row(n, sites, k, *times, f"{their_time / our_time:,.0f}", f"{same} of {count}")


def spopt_on_matrix(metres, k, solver):
    """The radius of spopt's answer, and whether its solver finished."""
    import pulp
    from spopt.locate import PCenter

    model = PCenter.from_cost_matrix(metres, p_facilities=k)
    model.problem.solve(solver)  # spopt's own `solve` does this, and raises if it finds nothing.
    opened = [(site.value() or 0) > 0.5 for site in model.fac_vars]
    found = model.problem.sol_status in (pulp.LpSolutionOptimal, pulp.LpSolutionIntegerFeasible)
    radius = f"{metres[:, opened].min(axis=1).max():g}" if found else "none"
    return radius, model.problem.sol_status == pulp.LpSolutionOptimal


def bsdlib_on_matrix(table, k):
    """The radius of our answer, and whether it is proven."""
    nodes = anywhere(table.index, "equal", seed=0)
    net = bsd.Network(nodes, links=table, measure="metres")
    plan = bsd.place(net, k, sites=nodes, progress=False)
    return f"{table[list(plan.station_ids)].min(axis=1).max():g}", plan.optimal


def against_spopt_on_matrices(folder, graphs, limit):
    import pulp

    options = {"msg": False, "timeLimit": limit, "gapRel": 0}
    solvers = {"CBC": pulp.PULP_CBC_CMD(**options), "HiGHS": pulp.HiGHS(**options)}
    spopt_on_matrix(np.ones((2, 2)), 1, solvers["CBC"])  # Imports and compiling are not timed.
    bsdlib_on_matrix(*or_library(folder / f"{graphs[0]}.txt"))

    def outcome(solve, *args):
        started = processor_seconds()
        radius, finished = solve(*args)
        seconds = f"{processor_seconds() - started:.2f} s"
        return f"{radius} in {seconds}" if finished else f"{radius}, stopped after {seconds}"

    heading("Graph", "Nodes", "K", "bsdlib", *(f"spopt with {name}" for name in solvers))
    for graph in graphs:
        table, k = or_library(folder / f"{graph}.txt")
        ours = outcome(bsdlib_on_matrix, table, k)
        theirs = [outcome(spopt_on_matrix, table.to_numpy(), k, each) for each in solvers.values()]
        row(graph, len(table), k, ours, *theirs)


def best_by_distance(metres, k, tolerated):
    """Every choice of k sites that makes the deciding link shortest, by brute force."""
    choices = np.array(list(combinations(range(metres.shape[1]), k)))
    radii = np.array([np.sort(metres[:, each].min(axis=1))[-1 - tolerated] for each in choices])
    return choices[radii == radii.min()]


def against_survey(folder):
    """Plans by distance and by the table, both judged by the table."""
    sensors, sites = (pd.read_csv(folder / f"{name}.csv") for name in ("sensors", "sites"))
    loss = pd.read_csv(folder / "loss_db.csv", index_col="id").loc[sensors.id, sites.id]
    radio = bsd.Radio.named("lorawan", margin=SURVEY_MARGIN)
    net = bsd.Network(sensors, radio, units="m", links=loss, measure="loss_db")
    metres = cdist(net.xy, sites[["x", "y"]])
    places = bsd.Network(sites, units="m")

    def judged(ids):
        """The years that these sites give, and the share of the sensors that none of them hears."""
        chosen = bsd.Network(sites[sites.id.isin(ids)], units="m")
        plan = bsd.evaluate(net, chosen, eta=ETA)
        return plan.lifetime / YEAR, len(plan.unreachable) / len(net)

    columns = "By distance (years)", "Unheard", "By the table (years)", "Unheard", "Proven"
    heading("K", *columns)
    for k in range(2, 8):
        # Distance gets the benefit of the doubt: the luckiest of its equally good choices.
        ties = [judged(sites.id[each]) for each in best_by_distance(metres, k, net.tolerated(ETA))]
        luckiest = max(ties, key=lambda result: (result[0], -result[1]))
        plan = bsd.place(net, k, sites=places, eta=ETA, progress=False)
        results = luckiest, judged(plan.station_ids)
        cells = [cell for years, unheard in results for cell in (f"{years:.1f}", f"{unheard:.1%}")]
        row(k, *cells, "yes" if plan.optimal else "no")

    heard = loss.notna().to_numpy()
    decades, decibels = np.log10(metres[heard]), loss.to_numpy()[heard]
    strays = decibels - np.polyval(np.polyfit(decades, decibels, 1), decades)
    print(f"\n{len(net)} sensors, {len(sites)} sites and {heard.sum():,} links.", end=" ")
    print(f"The losses stray from a fitted law of distance by {strays.std():.1f} dB.")


def against_published(folder, work):
    heading("Instance", "K", "Published", "Ours", "Lower bound", "Seconds")
    matched = proven = total = 0
    for name, (decimals, radii) in PUBLISHED.items():
        net = bsd.read_network(folder / f"{name}.tsp")
        for k, published in radii.items():
            started = processor_seconds()
            plan = bsd.place(net, k, sites=net.xy, work=work, progress=False)
            seconds = processor_seconds() - started
            ours = radius_of(net, plan.stations)
            bound = "proven" if plan.optimal else f"{net.radio.distance_for(plan.upper_bound):.2f}"
            row(name, k, f"{published:.{decimals}f}", f"{ours:.2f}", bound, f"{seconds:.1f}")
            matched += round(ours, decimals) <= published
            proven += plan.optimal
            total += 1
    print(f"\nOf {total} radii, {matched} are no longer than published, and {proven} are proven.")


def main():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--tsplib", type=Path, metavar="DIR")
    parser.add_argument("--links", type=Path, metavar="DIR")
    parser.add_argument("--only", choices=["spopt", "matrices", "published", "survey"])
    parser.add_argument("--graphs", nargs="+", default=GRAPHS, help="for the matrices")
    parser.add_argument("--limit", type=float, default=30, help="seconds for spopt on a matrix")
    parser.add_argument("--fields", type=int, default=3, help="of each size, for spopt")
    parser.add_argument("--work", type=float, help="for each published radius, as in `place`")
    args = parser.parse_args()
    if args.only == "published" and not args.tsplib:
        parser.error("--only published needs --tsplib DIR")
    if args.only in ("matrices", "survey") and not args.links:
        parser.error(f"--only {args.only} needs --links DIR")
    if args.only in (None, "spopt"):
        against_spopt(args.fields)
    if args.only in (None, "matrices") and args.links:
        against_spopt_on_matrices(args.links / "or_library", args.graphs, args.limit)
    if args.only in (None, "published") and args.tsplib:
        against_published(args.tsplib, args.work)
    if args.only in (None, "survey") and args.links:
        against_survey(args.links / "powder")


if __name__ == "__main__":
    main()
