"""The paper's three experiments as seeded trials. The defaults are the paper's sizes."""

from typing import Any

from bsdlib.api import lifetime, place
from bsdlib.clustering import last
from bsdlib.fields import random_network
from bsdlib.network import Network
from bsdlib.onehop.imec import imec
from bsdlib.onehop.smec import smec_steps
from bsdlib.radio import Radio

Row = dict[str, Any]

STARTS = (2, 3, 5)
ITERATION_CAPS = (1, 2, 5)
OTHER_START = 2**40  # added to a seed, it gives one that no other trial uses


def imec_trial(
    seed: int, n: int = 15, k: int = 3, side: float = 100, shape: str = "uniform"
) -> Row:
    """Section 6.1: the lifetime of one network under IMEC, and at the optimum."""
    net = random_network(n, side, seed, shape=shape)
    return {
        method: place(net, k, method=method, seed=seed).lifetime for method in ("imec", "drezner")
    }


def smec_trial(
    seed: int,
    n: int = 300,
    k: int = 6,
    eta: float = 0.02,
    side: float = 500,
    shape: str = "uniform",
) -> Row:
    """Section 6.2: IMEC and SMEC from one start, timed to death n* + 1 and, early, to death n*."""
    net = random_network(n, side, seed, shape=shape)
    row = {}
    for method in ("imec", "smec"):
        plan = place(net, k, method=method, eta=eta, seed=seed)
        row[method] = plan.lifetime
        row[f"{method}_early"] = lifetime(net, plan.stations, eta=_one_death_fewer(net, eta))
    return row


def multi_hop_trial(
    seed: int,
    method: str,
    n: int = 500,
    k: int = 5,
    side: float = 500,
    shape: str = "uniform",
    range_m: float = 60,
    solver: str = "glpk",
    **options: Any,
) -> Row:
    """Section 6.3: the LP lifetime of one method's stations on one connected network."""
    # The field is connected at the paper's range, so every `range_m` sees the same sensors.
    field = random_network(n, side, seed, shape=shape, connected=True)
    net = Network(field.xy, Radio(range=range_m))
    options |= {"solver": solver, "tolerance": 0, "progress": False}
    return {"lifetime": place(net, k, "multi-hop", method, seed=seed, **options).lifetime}


def imec_readings(seed: int) -> Row:
    """`imec_trial`, and IMEC again with more starts or with fewer iterations."""
    net, row = random_network(15, 100, seed), imec_trial(seed)
    others = (imec(net, 3, seed + i * OTHER_START) for i in range(1, max(STARTS)))
    runs = [row["imec"], *(lifetime(net, stations) for stations in others)]
    row |= {f"starts_{count}": max(runs[:count]) for count in STARTS}
    return row | {f"cap_{cap}": lifetime(net, imec(net, 3, seed, cap)) for cap in ITERATION_CAPS}


def smec_and_tree(seed: int, shape: str = "uniform") -> Row:
    """`smec_trial`, and the tree search on the same network."""
    net = random_network(300, 500, seed, shape=shape)
    tree = place(net, 6, method="smec-tree", eta=0.02, seed=seed)
    return smec_trial(seed, shape=shape) | {"tree": tree.lifetime}


def smec_readings(seed: int) -> Row:
    """`smec_and_tree`, and the other ways in which the paper may have run the comparison."""
    net, eta = random_network(300, 500, seed), 0.02
    early, capped = _one_death_fewer(net, eta), imec(net, 6, seed, iterations=5)
    shrunk = last(smec_steps(net, capped, net.tolerated(eta))).stations
    return smec_and_tree(seed) | {
        "smec_early_fewer": place(net, 6, method="smec", eta=early, seed=seed).lifetime,
        "imec_cap_5": lifetime(net, capped, eta=eta),
        "smec_cap_5": lifetime(net, shrunk, eta=eta),
        "imec_other_start": lifetime(net, imec(net, 6, seed + OTHER_START), eta=eta),
    }


def _one_death_fewer(net: Network, eta: float) -> float:
    return max(net.tolerated(eta) - 1, 0) / len(net)
