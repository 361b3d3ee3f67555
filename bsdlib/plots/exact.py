"""Pictures of the exact one-hop search: its core, its set covers, and what a proof costs."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from bsdlib.geometry import Circle, nearest
from bsdlib.network import Network
from bsdlib.plan import Plan
from bsdlib.plots.circles import ROUNDING, draw_discs
from bsdlib.plots.maps import draw_dead, draw_names, draw_rings, draw_stations, plot_network
from bsdlib.plots.style import (
    axes_or_new,
    frame_field,
    legend_below,
    map_panels,
    method_style,
    shared_legend,
    styled,
)
from bsdlib.support.checks import Floats

MARGIN = 0.06  # The border is this share of the field, as sensors matter more here than circles.


@styled
def plot_cores(net: Network, turns: Mapping[int, tuple[Sequence[int], Floats]]) -> Figure:
    """Maps of a growing core: the circles that serve it, and the sensors that they miss.

    `turns` has a panel for each number: a pair of the core's indices and its optimal stations.
    """
    figure, axes = map_panels(len(turns))
    for ax, (turn, (core, stations)) in zip(axes, turns.items(), strict=True):
        lengths, _ = nearest(net.xy, stations)
        radius = lengths[list(core)].max()
        circles = [Circle(station, radius) for station in stations]
        title = f"Turn {turn}: {radius:.1f} m ≤ $r^*$ ≤ {lengths.max():.1f} m"
        plot_network(net, stations, circles=circles, title=title, ax=ax)
        draw_rings(ax, net.xy[list(core)], "In the core")
        draw_dead(ax, net.xy[lengths > radius + ROUNDING], "Left out")
        ax.label_outer()
    frame_field(axes[0], net.xy, margin=MARGIN)
    shared_legend(figure)
    return figure


@styled
def plot_witnesses(plan: Plan, cores: Mapping[str, Collection[int]]) -> Figure:
    """Maps of a one-hop plan's circles, each with rings around some of the sensors.

    `cores` has a panel for each title: the indices of the sensors to ring.
    """
    net = plan.network
    radius = net.radio.distance_for(plan.lifetime)
    circles = [Circle(station, radius) for station in plan.stations]
    figure, axes = map_panels(len(cores))
    for ax, (title, core) in zip(axes, cores.items(), strict=True):
        plot_network(net, plan.stations, title=title, ax=ax)
        draw_discs(ax, circles, method_style("exact")["color"])
        draw_rings(ax, net.xy[sorted(core)], "Witness")
        ax.label_outer()
    frame_field(axes[0], net.xy, margin=MARGIN)
    shared_legend(figure)
    return figure


@styled
def plot_set_covers(net: Network, covers: Mapping[str, Sequence[Circle]]) -> Figure:
    """Maps of a few named sensors, under several choices of circles.

    `covers` has a panel for each title: the circles to draw, each with a station at its centre.
    """
    figure, axes = map_panels(len(covers))
    corners = []
    for ax, (title, circles) in zip(axes, covers.items(), strict=True):
        plot_network(net, title=title, ax=ax)
        draw_stations(ax, [circle.centre for circle in circles])
        draw_discs(ax, circles, method_style("exact")["color"])
        draw_names(ax, net.xy, net.names(range(len(net))))
        corners += [centre + side * radius for centre, radius in circles for side in (-1, 1)]
        ax.label_outer()
    frame_field(axes[0], np.array(corners), margin=MARGIN)
    shared_legend(figure)
    return figure


@styled
def plot_seconds(
    seconds: pd.DataFrame, xlabel: str, title: str = "", ax: Axes | None = None
) -> Axes:
    """Time against the table's index on log scales, with a line for each method in its columns."""
    ax = axes_or_new(ax)
    for method in seconds:
        finished = seconds[method].dropna()
        ax.loglog(finished, linewidth=1.2, markersize=5, **method_style(method))
    sizes = [f"{size:,}" for size in seconds.index]
    ax.set_xticks(seconds.index, sizes)
    ax.xaxis.set_minor_locator(NullLocator())
    ax.set(xlabel=xlabel, ylabel="Processor time to a proof (s)", title=title)
    ax.grid(axis="y", linewidth=0.4, alpha=0.5)
    legend_below(ax)
    return ax
