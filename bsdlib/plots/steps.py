"""The paper's algorithms at work, drawn from the steps that they really take."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bsdlib.checks import Floats
from bsdlib.clustering import Step
from bsdlib.network import Network
from bsdlib.onehop.smec import Cover
from bsdlib.plots.maps import cluster_circles, draw_dead, draw_names, draw_stations, plot_network
from bsdlib.plots.style import GREY, RED, panels, styled


@styled
def plot_steps(net: Network, steps: Mapping[str, Step], circles: bool = True) -> Figure:
    """One map for each titled step. With `circles`, each reaches its cluster's farthest sensor."""
    figure, axes = _maps(len(steps))
    for ax, (title, step) in zip(axes, steps.items(), strict=True):
        reach = cluster_circles(net, *step) if circles else ()
        plot_network(net, *step, circles=reach, title=title, ax=ax).label_outer()
    return figure


@styled
def plot_covers(net: Network, covers: Mapping[str, Cover], names: Sequence[str] = ()) -> Figure:
    """One map for each titled step of SMEC, with the sensors that it has given up crossed out."""
    figure, axes = _maps(len(covers))
    for ax, (title, cover) in zip(axes, covers.items(), strict=True):
        plot_network(net, cover.stations, circles=cover.circles, title=title, ax=ax).label_outer()
        draw_dead(ax, net.xy[list(cover.ignored)], "Ignored by SMEC")
        draw_names(ax, net.xy[: len(names)], names)
    figure.legend(*axes[-1].get_legend_handles_labels(), loc="outside lower center", ncols=2)
    return figure


@styled
def plot_descent(net: Network, weights: Floats, path: Floats, ax: Axes | None = None) -> Axes:
    """Contours of the weighted sum of distances (Equation 9), and a station's path down them."""
    ax = plot_network(net, ax=ax)
    x, y = np.meshgrid(*np.linspace(net.xy.min(axis=0), net.xy.max(axis=0), 60).T)
    total = np.hypot(x[..., None] - net.xy[:, 0], y[..., None] - net.xy[:, 1]) @ weights
    ax.contour(x, y, total, 14, colors=GREY, linewidths=0.4, zorder=1)
    ax.plot(path[:, 0], path[:, 1], "o-", color=RED, markersize=4, zorder=4)
    draw_stations(ax, path[-1])
    return ax


def _maps(count: int) -> tuple[Figure, list[Axes]]:
    columns, rows = (2, 2) if count == 4 else (count, 1)
    side = min(3.7, 10 / columns)
    return panels(columns, rows, size=(side, side + 0.4), sharex=True, sharey=True)
