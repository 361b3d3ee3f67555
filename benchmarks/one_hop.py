"""How fast the exact one-hop search proves optima, against its targets and against `drezner`.

python benchmarks/one_hop.py [--reference DIR] [--folder DIR -k 5 10] [--only PART ...]

--reference holds one_hop.csv (network, k, tolerated, radius_m), the files that it names, and
tsplib/pr439.tsp and tsplib/rat575.tsp. --folder holds any files that `read_network` reads.
"""

import argparse
import os
import signal
import sys
import tempfile
import threading
import time
from pathlib import Path
from statistics import median

import measure
import pandas as pd
from measure import in_new_process, peak_megabytes

import bsdlib as bsd
from bsdlib.checks import TooLarge


def timed(net, k, method="exact", **options):
    return measure.timed(bsd.place, net, k, method=method, progress=False, **options)


def radius(plan):
    return plan.network.radio.distance_for(plan.lifetime)


def gap(plan):
    return "proven" if plan.optimal else f"{plan.gap:.2%}"


def verdict(target, met):
    return f"{target}: {'met' if met else 'missed'}"


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def heading(*cells):
    print()
    row(*cells)
    print("|---" * len(cells) + "|")


def against_drezner(plan, seconds, limit=3):
    """How many times as long `drezner` takes, where it finishes."""
    try:
        other, slower = timed(plan.network, plan.k, "drezner", eta=plan.eta, time_limit=limit)
    except TooLarge:
        return "refuses"
    return f"{slower / seconds:,.1f}" if other.optimal else f"over {limit} s"


def warm_up():
    net = bsd.random_network(40)
    return sum(timed(net, 4, eta=0.05, engine=engine)[1] for engine in ("branch", "cover"))


def compile_afresh():
    with tempfile.TemporaryDirectory() as cache:
        os.environ["NUMBA_CACHE_DIR"] = cache  # numba is not imported until the first search
        return warm_up()


def million():
    warm_up()
    plan, seconds = timed(bsd.random_network(1_000_000), 6, time_limit=9)
    return gap(plan), plan.gap, seconds, peak_megabytes()


def delay_after_ctrl_c(net, k, **options):
    threading.Timer(2, signal.raise_signal, [signal.SIGINT]).start()
    started = time.perf_counter()
    try:
        timed(net, k, time_limit=20, **options)
    except KeyboardInterrupt:
        return time.perf_counter() - started - 2
    raise RuntimeError("The search ended before it could be interrupted.")


def speed(_):
    heading("Uniform field", "Networks", "Median", "Slowest", "Proven", "Time / IMEC's", "Target")
    cases = (
        (15, 3, 0, 100, None),
        (300, 6, 0, 100, 0.02),
        (300, 6, 0.02, 20, 3),
        (5000, 6, 0, 20, 0.5),
    )
    for n, k, eta, count, target in cases:
        nets = [bsd.random_network(n, seed=seed) for seed in range(count)]
        plans, times = zip(*(timed(net, k, eta=eta, time_limit=30) for net in nets), strict=True)
        middle, imec = median(times), median(timed(net, k, "imec")[1] for net in nets)
        row(
            f"N={n:,}, K={k}, eta={eta:.0%}",
            count,
            f"{1000 * middle:,.1f} ms",
            f"{1000 * max(times):,.0f} ms",
            sum(plan.optimal for plan in plans),
            f"{middle / imec:.1f}",
            verdict(f"median {target} s", middle <= target) if target else "",
        )


def limits(_):
    heading("Case", "Result", "Target")
    seconds = in_new_process(compile_afresh)
    row("First call, compiling both engines", f"{seconds:.1f} s", verdict("20 s", seconds <= 20))
    row("First call of later processes", f"{in_new_process(warm_up):.1f} s", "")
    shown, share, seconds, peak = in_new_process(million)
    met = share <= 0.01 and seconds <= 10 and peak <= 1000
    result = f"{shown}, {seconds:.1f} s, {peak:.0f} MB"
    row("N=1,000,000, K=6", result, verdict("within 1%, 10 s, 1 GB", met))
    net = bsd.random_network(1000)
    plan, seconds = timed(net, 50, "auto")
    lead = plan.lifetime / max(timed(net, 50, "imec", seed=s)[0].lifetime for s in range(100))
    result = f"gap {gap(plan)}, {seconds:.1f} s, {lead:.2f} times the best of 100 IMEC runs"
    row("`auto`, N=1,000, K=50", result, verdict("30 s, no worse", seconds <= 30 and lead >= 1))
    for engine in ("branch", "cover"):
        late = timed(net, 50, engine=engine, time_limit=2)[1] - 2
        row(f"Past a 2 s limit, {engine}", f"{late:.2f} s", verdict("1 s", late <= 1))
        late = delay_after_ctrl_c(net, 50, engine=engine)
        row(f"After Ctrl-C, {engine}", f"{late:.2f} s", verdict("1 s", late <= 1))


def beyond(_):
    heading("`auto` on a uniform field", "Gap", "Time (s)", "Lifetime / SMEC's")
    for n, k, eta in (1000, 6, 0.02), (10_000, 6, 0.02), (5000, 25, 0), (10_000, 300, 0):
        plan, seconds = timed(net := bsd.random_network(n), k, "auto", eta=eta)
        lead = plan.lifetime / timed(net, k, "smec", eta=eta)[0].lifetime
        row(f"N={n:,}, K={k}, eta={eta:.0%}", gap(plan), f"{seconds:.1f}", f"{lead:.2f}")
    plan, seconds = timed(
        bsd.random_network(2000), 20, "auto", sites=bsd.random_network(300, seed=1)
    )
    row("N=2,000, K=20, among 300 sites", gap(plan), f"{seconds:.1f}", "")


def instances(cases):
    """A row for each (path, k, deaths tolerated, seconds allowed, known radius or None)."""
    heading("Network", "K", "Deaths", "Radius", "Gap", "Time (s)", "`drezner` / ours", "Target")
    for path, k, deaths, limit, known in cases:
        try:
            net = bsd.read_network(path)
        except ValueError as error:
            print(f"Skipped {path.name}: {error}", file=sys.stderr)
            continue
        plan, seconds = timed(net, k, eta=deaths / len(net), time_limit=limit)
        met = plan.optimal and (known is None or abs(radius(plan) / known - 1) <= 1e-6)
        target = verdict(f"{'proof' if known is None else 'known radius'} in {limit:g} s", met)
        result = f"{radius(plan):,.4f}", gap(plan), f"{seconds:.3f}"
        row(path.stem, k, deaths, *result, against_drezner(plan, seconds), target)


def reference(args):
    table = pd.read_csv(args.reference / "one_hop.csv").itertuples()
    instances((args.reference / r.network, r.k, r.tolerated, 10, r.radius_m) for r in table)


def hard(args):
    cases = [*(("pr439", k) for k in range(50, 101, 10)), ("rat575", 20)]
    instances((args.reference / "tsplib" / f"{name}.tsp", k, 0, 60, None) for name, k in cases)


def folder(args):
    paths = sorted(path for path in args.folder.iterdir() if path.is_file())
    instances((path, k, 0, args.time_limit, None) for path in paths for k in args.k)


def main():
    parts = {part.__name__: part for part in (speed, limits, beyond, reference, hard, folder)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--reference", type=Path)
    parser.add_argument("--folder", type=Path)
    parser.add_argument("-k", type=int, nargs="+", default=[5, 10], help="for --folder")
    parser.add_argument("--time-limit", type=float, default=10, help="seconds, for --folder")
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    args = parser.parse_args()
    needs = {"reference": "reference", "hard": "reference", "folder": "folder"}
    warm_up()
    for name in args.only:
        if name in needs and getattr(args, needs[name]) is None:
            print(f"Skipped {name}: it needs --{needs[name]}.", file=sys.stderr)
        else:
            parts[name](args)


if __name__ == "__main__":
    main()
