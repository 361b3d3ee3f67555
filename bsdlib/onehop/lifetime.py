"""Lifetime when every sensor sends straight to its nearest station: Equation 7."""

import numpy as np

from bsdlib.checks import Floats
from bsdlib.geometry import nearest
from bsdlib.network import Network
from bsdlib.plan import Outcome, counted


def death_times(net: Network, stations: Floats) -> Floats:
    """The round at which each sensor's battery runs out."""
    return net.radio.rounds(nearest(net.xy, stations)[0])


def critical_radius(net: Network, stations: Floats, tolerated: int = 0) -> float:
    """The longest link in metres once the `tolerated` longest are left out (Equation 8)."""
    return _longest_but(nearest(net.xy, stations)[0], tolerated)


def assess(net: Network, stations: Floats, eta: float) -> Outcome:
    """The time of death n* + 1, and the sensors that are dead by then, earliest first."""
    lengths = nearest(net.xy, stations)[0]
    radius = _longest_but(lengths, net.tolerated(eta))
    dead = np.flatnonzero(lengths >= radius * (1 - 1e-9))
    dead = dead[np.argsort(-lengths[dead], kind="stable")]
    notes: tuple[str, ...] = ()
    if too_long := int((lengths > net.radio.reach).sum()):
        notes = (
            f"The one-hop model ignores the {net.radio.range:g} m range: "
            f"{counted(too_long, 'link')} beyond it, up to {lengths.max():,.1f} m.",
        )
    return Outcome(net.radio.rounds(radius), "direct", tuple(dead.tolist()), notes=notes)


def _longest_but(lengths: Floats, tolerated: int) -> float:
    return float(np.partition(lengths, -1 - tolerated)[-1 - tolerated])
