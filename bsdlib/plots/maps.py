"""Maps: sensors as small dots, stations as large stars."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from matplotlib import patches
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from numpy.typing import ArrayLike

from bsdlib.checks import Floats, Ints
from bsdlib.geometry import Circle, distances, nearest
from bsdlib.multihop.routing import Routing
from bsdlib.network import Network
from bsdlib.plan import Plan
from bsdlib.plots.style import (
    CLUSTER_COLOURS,
    GREY,
    INK,
    RED,
    axes_or_new,
    legend_below,
    method_style,
    plain,
    styled,
)

MAP_SIZE = (4.8, 4.8)
MOST_DOTS = 50_000  # a larger network is thinned evenly: more dots than this only fill the page


@styled
def plot_network(
    net: Network,
    stations: ArrayLike | None = None,
    clusters: Ints | None = None,
    *,
    circles: Iterable[Circle] = (),
    title: str = "",
    ax: Axes | None = None,
) -> Axes:
    """The sensors, coloured by cluster if `clusters` is given, with any stations and circles."""
    ax = axes_or_new(ax, MAP_SIZE)
    shown = slice(None, None, 1 + (len(net) - 1) // MOST_DOTS)
    colours = GREY if clusters is None else np.take(CLUSTER_COLOURS, clusters[shown], mode="wrap")
    ax.scatter(
        net.xy[shown, 0], net.xy[shown, 1], s=_dot_size(net), c=colours, linewidths=0, zorder=2
    )
    for j, (centre, radius) in enumerate(circles):
        colour = GREY if clusters is None else CLUSTER_COLOURS[j % len(CLUSTER_COLOURS)]
        ax.add_patch(patches.Circle(tuple(centre), radius, fill=False, color=colour, linewidth=0.9))
    if stations is not None:
        draw_stations(ax, stations)
    ax.set(aspect="equal", xlabel="x (m)", ylabel="y (m)", title=title)
    ax.ticklabel_format(useOffset=False, style="plain")
    ax.locator_params(nbins=5)
    return ax


def draw_stations(ax: Axes, stations: ArrayLike, **look: Any) -> None:
    xy = np.asarray(stations).reshape(-1, 2)
    size = 220 if len(xy) <= 20 else 90
    star: dict[str, Any] = {
        "s": size,
        "c": INK,
        "edgecolors": "white",
        "lw": 0.6,
        "label": "Station",
    }
    ax.scatter(xy[:, 0], xy[:, 1], marker="*", zorder=5, **(star | look))


def draw_dead(ax: Axes, xy: Floats, label: str = "First to die") -> None:
    if len(xy):
        size = 36 if len(xy) <= 30 else 14
        ax.scatter(
            xy[:MOST_DOTS, 0],
            xy[:MOST_DOTS, 1],
            s=size,
            c=RED,
            marker="x",
            lw=1.1,
            zorder=4,
            label=label,
        )


def draw_rings(ax: Axes, xy: Floats, label: str) -> None:
    if len(xy):
        ax.scatter(
            xy[:, 0],
            xy[:, 1],
            s=60,
            facecolors="none",
            edgecolors=INK,
            lw=0.9,
            zorder=4,
            label=label,
        )


@styled
def draw_names(ax: Axes, xy: ArrayLike, names: Iterable[object]) -> None:
    for (x, y), name in zip(np.asarray(xy), names, strict=True):
        ax.annotate(plain(name), (x, y), xytext=(5, 5), textcoords="offset points", zorder=6)


@styled
def plot_plan(plan: Plan, ax: Axes | None = None) -> Axes:
    """A plan's map. Circles show the radius that sets a one-hop lifetime, or the radio range."""
    net, one_hop = plan.network, plan.model == "one-hop"
    radius = net.radio.distance_for(plan.lifetime) if one_hop else net.radio.range
    drawable = one_hop or radius < np.hypot(*np.ptp(net.xy, axis=0))
    proof = ", optimal" if plan.optimal else ""
    ax = plot_network(
        net,
        plan.stations,
        nearest(net.xy, plan.stations)[1],
        circles=[Circle(station, radius) for station in plan.stations] if drawable else [],
        title=f"{method_style(plan.method)['label']}: {plan.lifetime:,.0f} rounds{proof}",
        ax=ax,
    )
    cut_off = set(plan.unreachable)
    draw_dead(ax, net.xy[[i for i in plan.first_to_die if i not in cut_off]])
    if cut_off:
        x, y = net.xy[sorted(cut_off)].T
        ax.scatter(x, y, s=30, c=RED, marker="v", zorder=4, label="Cut off")
    draw_rings(ax, net.xy[list(plan.witnesses)], "Forces the bound")
    legend_below(ax)
    return ax


@styled
def plot_routing(
    net: Network,
    stations: Floats,
    routing: Routing,
    *,
    prices: bool = False,
    title: str = "",
    ax: Axes | None = None,
) -> Axes:
    """Flows as lines, wider for more messages; sensors shaded by energy spent, or by price."""
    ax = plot_network(net, stations, title=title, ax=axes_or_new(ax, (5.8, 4.8)))
    nodes, links = np.vstack([net.xy, stations]), routing.links
    used = routing.flows > 1e-6 * routing.flows.max()
    if used.any():
        ends = np.stack([nodes[links.tail[used]], nodes[links.head[used]]], axis=1)
        widths = 0.25 + 2.5 * routing.flows[used] / routing.flows.max()
        ax.add_collection(LineCollection(list(ends), linewidths=widths, colors=GREY, zorder=1))
    shade = routing.prices if prices else 100 * routing.energy / net.radio.battery
    dots = ax.scatter(
        net.xy[:, 0],
        net.xy[:, 1],
        s=2.2 * _dot_size(net),
        c=shade,
        cmap="YlOrRd",
        vmin=0,
        edgecolors=INK,
        linewidths=0.25,
        zorder=3,
    )
    label = "Price (rounds per joule)" if prices else "Battery spent (%)"
    ax.figure.colorbar(dots, ax=ax, label=label, shrink=0.75)
    return ax


def cluster_circles(net: Network, stations: Floats, clusters: Ints) -> Sequence[Circle]:
    """Around each station, the circle that just reaches the farthest sensor of its cluster."""
    radii = np.zeros(len(stations))
    np.maximum.at(radii, clusters, distances(net.xy, stations[clusters]))
    return [Circle(station, radius) for station, radius in zip(stations, radii, strict=True)]


def _dot_size(net: Network) -> float:
    return float(np.clip(160 / np.sqrt(len(net)), 1, 30))
