"""Stations that may stand only on given sites."""

from bsdlib.budget import Budget
from bsdlib.checks import Floats
from bsdlib.geometry import nearest
from bsdlib.multihop.bound import placement_bound
from bsdlib.multihop.iad import iad
from bsdlib.network import Network
from bsdlib.plan import Proposal


def on_sites(
    net: Network, k: int, sites: Floats, eta: float, routing: str, seed: int, budget: Budget
) -> Proposal:
    """IAD's stations, each moved to the nearest site."""
    chosen = nearest(iad(net, k, seed), sites)[1]
    return Proposal(sites[chosen], placement_bound(net, k, eta, budget, sites))
