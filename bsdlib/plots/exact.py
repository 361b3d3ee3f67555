"""Pictures of the exact one-hop search: its growing core, and what a proof costs."""

from collections.abc import Collection, Mapping, Sequence

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from bsdlib.geometry import Circle, nearest
from bsdlib.network import Network
from bsdlib.plan import Plan
from bsdlib.plots.circles import ROUNDING, draw_discs
from bsdlib.plots.framing import frame_field, map_panels, shared_legend
from bsdlib.plots.maps import draw_dead, draw_rings, plot_network
from bsdlib.plots.style import axes_or_new, legend_below, method_style, styled
from bsdlib.support.checks import Floats

MARGIN = 0.06  # of the field's side: the sensors matter here, more than the circles


@styled
def plot_cores(net: Network, turns: Mapping[int, tuple[Sequence[int], Floats]]) -> Figure:
    """For each numbered (core, stations): the circles that serve the core, and whom they miss."""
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
    """A one-hop plan's circles, once for each titled set of sensors, which are ringed."""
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
