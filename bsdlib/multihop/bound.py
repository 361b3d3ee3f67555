"""A lifetime that no placement of k stations exceeds."""

from bsdlib.budget import Budget
from bsdlib.checks import Floats
from bsdlib.multihop.boxes import peak
from bsdlib.network import Network


def placement_bound(
    net: Network,
    k: int,
    eta: float = 0.0,
    budget: Budget | None = None,
    sites: Floats | None = None,
) -> float:
    """Rounds that no k stations exceed: the sensors in range limit what a station takes in."""
    radio, alone = net.radio, net.radio.rounds(0.0)
    most = k * peak(net, lambda _, __, d: 1 / (radio.transmit(d) / radio.receive + 1), 0.01).ceiling
    spare = len(net) - net.tolerated(eta) - most
    return min(alone, alone * most / spare) if spare > 0 else alone
