"""Pictures of the exact one-hop search: its growing core, and what a proof costs."""

from collections.abc import Mapping, Sequence

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator

from bsdlib.checks import Floats
from bsdlib.geometry import Circle, nearest
from bsdlib.network import Network
from bsdlib.plots.maps import draw_dead, draw_rings, plot_network
from bsdlib.plots.style import axes_or_new, legend_below, method_style, panels, styled


@styled
def plot_cores(net: Network, turns: Mapping[int, tuple[Sequence[int], Floats]]) -> Figure:
    """For each numbered (core, stations): the circles that serve the core, and whom they miss."""
    figure, axes = panels(len(turns), size=(3.0, 3.5), sharex=True, sharey=True)
    for ax, (turn, (core, stations)) in zip(axes, turns.items(), strict=True):
        lengths = nearest(net.xy, stations)[0]
        radius = lengths[list(core)].max()
        title = f"Turn {turn}: {radius:.1f} m ≤ $r^*$ ≤ {lengths.max():.1f} m"
        plot_network(
            net, stations, circles=[Circle(s, radius) for s in stations], title=title, ax=ax
        )
        draw_rings(ax, net.xy[list(core)], "In the core")
        draw_dead(ax, net.xy[lengths > radius * (1 + 1e-9)], "Left out")
        ax.label_outer()
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


@styled
def plot_seconds(
    seconds: pd.DataFrame, xlabel: str, title: str = "", ax: Axes | None = None
) -> Axes:
    """Time against the table's index on log scales, with a line for each method in its columns."""
    ax = axes_or_new(ax)
    for method in seconds:
        ax.loglog(seconds[method].dropna(), lw=1.2, ms=5, **method_style(method))
    ax.set_xticks(seconds.index, [f"{size:,}" for size in seconds.index])
    ax.xaxis.set_minor_locator(NullLocator())
    ax.set(xlabel=xlabel, ylabel="Processor time to a proof (s)", title=title)
    ax.grid(axis="y", linewidth=0.4, alpha=0.5)
    legend_below(ax)
    return ax
