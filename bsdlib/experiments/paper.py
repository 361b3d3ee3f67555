"""The paper's three experiments as seeded trials. The defaults are the paper's sizes."""

from typing import Any, NamedTuple

import numpy as np

from bsdlib.api import lifetime, place
from bsdlib.clustering import last
from bsdlib.fields import random_network
from bsdlib.geometry import nearest
from bsdlib.multihop.baselines import global_median, kmeans
from bsdlib.multihop.iad import ITERATIONS, iad
from bsdlib.network import Network
from bsdlib.onehop.imec import imec
from bsdlib.onehop.smec import smec_steps
from bsdlib.radio import Radio
from bsdlib.support.checks import Floats

Row = dict[str, Any]


class Size(NamedTuple):
    """The networks of one experiment."""

    n: int
    k: int
    side: float  # m
    eta: float = 0.0


SMALL = Size(n=15, k=3, side=100)  # Section 6.1
LARGE = Size(n=300, k=6, side=500, eta=0.02)  # Section 6.2
RELAYED = Size(n=500, k=5, side=500)  # Section 6.3

STARTS = (2, 3, 5)  # other readings of IMEC: the best of this many starts
ITERATION_CAPS = (1, 2, 5)  # or one start, stopped after this many iterations
OTHER_START = 2**40  # added to a seed, it gives one that no other trial uses


def imec_trial(
    seed: int,
    n: int = SMALL.n,
    k: int = SMALL.k,
    side: float = SMALL.side,
    shape: str = "uniform",
) -> Row:
    """Section 6.1: the lifetime of one network under IMEC, and at the optimum."""
    net = random_network(n, side, seed, shape=shape)
    row = {}
    for method in ("imec", "drezner"):
        row[method] = place(net, k, method=method, seed=seed, details=False).lifetime
    return row


def smec_trial(
    seed: int,
    n: int = LARGE.n,
    k: int = LARGE.k,
    eta: float = LARGE.eta,
    side: float = LARGE.side,
    shape: str = "uniform",
) -> Row:
    """Section 6.2: IMEC and SMEC from one start, timed to death n* + 1 and, early, to death n*."""
    net = random_network(n, side, seed, shape=shape)
    early = _one_death_fewer(net, eta)
    row = {}
    for method in ("imec", "smec"):
        plan = place(net, k, method=method, eta=eta, seed=seed, details=False)
        row[method] = plan.lifetime
        row[f"{method}_early"] = lifetime(net, plan.stations, eta=early)
    return row


def multi_hop_trial(
    seed: int,
    method: str,
    n: int = RELAYED.n,
    k: int = RELAYED.k,
    side: float = RELAYED.side,
    shape: str = "uniform",
    range_m: float = 60,
    solver: str = "glpk",
    **options: Any,
) -> Row:
    """Section 6.3: the LP lifetime of one method's stations on one connected network."""
    # The field is connected at the paper's range, so every `range_m` sees the same sensors.
    field = random_network(n, side, seed, shape=shape, connected=True)
    net = Network(field.xy, Radio(range=range_m))
    usual: Row = {"solver": solver, "tolerance": 0, "progress": False, "details": False}
    plan = place(net, k, "multi-hop", method, seed=seed, **(usual | options))
    return {"lifetime": plan.lifetime}


def critical_nodes(net: Network, stations: Floats) -> int:
    """How many sensors are within range of a station. Every message passes through one of them."""
    lengths, _ = nearest(net.xy, stations)
    return int(np.count_nonzero(lengths <= net.radio.reach))


def critical_trial(seed: int, shape: str = "uniform") -> Row:
    """Section 6.3's explanation: each method's critical nodes, on `multi_hop_trial`'s network."""
    n, k, side, _ = RELAYED
    net = random_network(n, side, seed, shape=shape, connected=True)
    placements = {
        "iad": iad(net, k, seed),
        "kmeans": kmeans(net, k, seed),
        "global": global_median(net, k, seed),
        "unweighted": iad(net, k, seed, crowdedness=False),
    }
    return {name: critical_nodes(net, stations) for name, stations in placements.items()}


def imec_readings(seed: int) -> Row:
    """`imec_trial`, and IMEC again with more starts or with fewer iterations."""
    net = random_network(SMALL.n, SMALL.side, seed)
    row = imec_trial(seed)
    lives = [row["imec"]]
    for start in range(1, max(STARTS)):
        stations = imec(net, SMALL.k, seed + start * OTHER_START)
        lives.append(lifetime(net, stations))
    for count in STARTS:
        row[f"starts_{count}"] = max(lives[:count])
    for cap in ITERATION_CAPS:
        stations = imec(net, SMALL.k, seed, iterations=cap)
        row[f"cap_{cap}"] = lifetime(net, stations)
    return row


def smec_and_tree(seed: int, shape: str = "uniform") -> Row:
    """`smec_trial`, and the tree search on the same network."""
    net = random_network(LARGE.n, LARGE.side, seed, shape=shape)
    tree = place(net, LARGE.k, method="smec-tree", eta=LARGE.eta, seed=seed, details=False)
    return smec_trial(seed, shape=shape) | {"tree": tree.lifetime}


def smec_readings(seed: int) -> Row:
    """`smec_and_tree`, and the other ways in which the paper may have run the comparison."""
    n, k, side, eta = LARGE
    net = random_network(n, side, seed)
    fewer = _one_death_fewer(net, eta)
    early = place(net, k, method="smec", eta=fewer, seed=seed, details=False)
    capped = imec(net, k, seed, iterations=ITERATIONS)
    shrunk = last(smec_steps(net, capped, net.tolerated(eta)))
    restarted = imec(net, k, seed + OTHER_START)
    return smec_and_tree(seed) | {
        "smec_early_fewer": early.lifetime,
        "imec_cap_5": lifetime(net, capped, eta=eta),
        "smec_cap_5": lifetime(net, shrunk.stations, eta=eta),
        "imec_other_start": lifetime(net, restarted, eta=eta),
    }


def _one_death_fewer(net: Network, eta: float) -> float:
    """The share of deaths at which the network ends one death sooner than at `eta`."""
    return max(net.tolerated(eta) - 1, 0) / len(net)
