"""The paper's own methods: agreement with known answers, and memory on a large network.

    python benchmarks/paper.py [--reference FOLDER]

FOLDER holds one_hop.csv (network, k, tolerated, radius_m) and multi_hop.csv (network, stations,
range_m, lifetime_rounds). They name CSV files of x and y, relative to the folder.
"""

import argparse
from pathlib import Path

import pandas as pd
from measure import in_new_process, peak_megabytes, timed

import bsdlib as bsd
from bsdlib.multihop.iad import iad
from bsdlib.onehop.imec import imec
from bsdlib.support.checks import TooLarge


def glpk_errors(folder):
    for row in pd.read_csv(folder / "multi_hop.csv").itertuples():
        net = bsd.read_network(folder / row.network, bsd.Radio(range=row.range_m))
        if len(net) <= 500:
            stations = bsd.read_network(folder / row.stations)
            yield bsd.lifetime(net, stations, "multi-hop", solver="glpk") / row.lifetime_rounds - 1


def drezner_errors(folder):
    for row in pd.read_csv(folder / "one_hop.csv").itertuples():
        net = bsd.read_network(folder / row.network)
        try:
            plan = bsd.place(net, row.k, method="drezner", eta=row.tolerated / len(net))
        except TooLarge:
            continue
        yield net.radio.distance_for(plan.lifetime) / row.radius_m - 1


def large_case(method, k):
    net = bsd.random_network(50_000, side=5000)
    return timed(method, net, k)[1], peak_megabytes()


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--reference", type=Path, metavar="FOLDER")
    folder = parser.parse_args().reference
    print("| Case | Measured |\n|---|---|")
    for name, errors in [("GLPK, N up to 500", glpk_errors), ("`drezner`", drezner_errors)]:
        if folder:
            found = [abs(error) for error in errors(folder)]
            print(f"| {name}: {len(found)} known answers | within {max(found):.0e} |", flush=True)
    for k in (5, 500):
        (first, small), (second, large) = (in_new_process(large_case, m, k) for m in (imec, iad))
        print(f"| IMEC, N=50,000, K={k} | {first:.1f} s, {small:.0f} MB |")
        print(f"| IAD, the same | {second / first:.1f} times as long, {large:.0f} MB |", flush=True)


if __name__ == "__main__":
    main()
