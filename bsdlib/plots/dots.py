"""How a map draws its sensors: size for battery, a halo for rate, and a shape for each kind."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array

from bsdlib.network import Network
from bsdlib.plots.style import CLUSTER_COLOURS, GREY
from bsdlib.support.checks import Floats, Ints

MOST_DOTS = 50_000  # A larger network is thinned evenly, since more dots only fill the page.
BATTERY_AREAS = (0.45, 2.4)  # The smallest and the largest battery cover so many plain dots.
HALO_AREA = 9.0  # The halo of the highest rate covers this many plain dots.
HALO: dict[str, Any] = {"alpha": 0.22, "linewidths": 0, "zorder": 1.5}
KEY_AREA = 14.0  # A plain dot in the legend covers at least this many square points.


def dot_area(net: Network) -> float:
    """The area of a plain dot in square points: the more sensors, the smaller."""
    return float(np.clip(160 / np.sqrt(len(net)), 1, 30))


def draw_sensors(ax: Axes, net: Network, clusters: Ints | None = None) -> None:
    """Dots, coloured by cluster. Whatever differs among the sensors gets a key for the legend."""
    if clusters is None:
        clusters = np.full(len(net), -1)
    clusters = np.where(clusters < 0, CLUSTER_COLOURS.index(GREY), clusters)
    colours = to_rgba_array(CLUSTER_COLOURS).take(clusters, axis=0, mode="wrap")
    shown = np.zeros(len(net), dtype=bool)
    shown[:: 1 + (len(net) - 1) // MOST_DOTS] = True
    mains, plain = np.isinf(net.battery), dot_area(net)
    key = max(plain, KEY_AREA)
    areas = plain * _battery_areas(ax, net.battery, key)

    x, y = net.xy.T
    dots = shown & net.reporting & ~mains
    ax.scatter(x[dots], y[dots], areas[dots], colours[dots], linewidths=0, zorder=2)
    kinds = {
        "Mains": (mains & net.reporting, "s", True),
        "Relay": (~mains & ~net.reporting, "o", False),
        "Mains relay": (mains & ~net.reporting, "s", False),
    }
    for label, (kind, marker, filled) in kinds.items():
        if kind.any():
            these = kind & shown
            faces = colours[these] if filled else "white"
            look: dict[str, Any] = {"marker": marker, "linewidths": 0.8, "zorder": 2}
            ax.scatter(x[these], y[these], areas[these], faces, edgecolors=colours[these], **look)
            face = GREY if filled else "white"
            ax.scatter([], [], key, face, edgecolors=GREY, label=label, **look)

    slowest, fastest = net.rate[net.reporting].min(), net.rate.max()
    if slowest < fastest:
        busy = shown & (net.rate > slowest)
        halos = areas + plain * HALO_AREA * net.rate / fastest
        ax.scatter(x[busy], y[busy], halos[busy], colours[busy], **HALO)
        ax.scatter([], [], key * HALO_AREA, GREY, label=f"Rate {fastest:.3g}", **HALO)


def _battery_areas(ax: Axes, battery: Floats, key: float) -> Floats:
    """Each sensor's area in plain dots, by the logarithm of its battery, with keys for the ends."""
    finite = battery[np.isfinite(battery)]
    if len(np.unique(finite)) < 2:
        return np.ones(len(battery))
    ends = np.array([finite.min(), finite.max()])
    for joules, area in zip(ends, BATTERY_AREAS, strict=True):
        amount = f"{joules:,.0f}" if joules >= 100 else f"{joules:.3g}"
        ax.scatter([], [], key * area, GREY, linewidths=0, label=f"{amount} J")
    areas = np.interp(np.log(battery), np.log(ends), BATTERY_AREAS)
    return np.where(np.isinf(battery), np.mean(BATTERY_AREAS), areas)
