"""The paper's algorithms at work, drawn from the steps that they really take."""

from collections.abc import Collection, Mapping, Sequence
from itertools import cycle

import numpy as np
from matplotlib import patches
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from bsdlib.geometry import enclosing_circle, nearest, on_boundary
from bsdlib.network import Network
from bsdlib.onehop.smec import Cover
from bsdlib.plots.circles import draw_critical_link
from bsdlib.plots.framing import frame_field, map_panels, shared_legend
from bsdlib.plots.maps import (
    cluster_circles,
    draw_dead,
    draw_names,
    draw_rings,
    draw_stations,
    plot_network,
)
from bsdlib.plots.style import BLUE, GREY, INK, panels, styled
from bsdlib.support.checks import Floats, Ints

Cluster = Collection[tuple[float, float]]

CONTOUR_GRID = 60  # points a side: enough for smooth contours
CONTOUR_LEVELS = 10
DESCENT_MARGIN = 0.25  # of the field's side: room for a first step that overshoots
DESCENT_PANEL = (3.3, 3.5)  # inches


@styled
def plot_steps(
    net: Network, steps: Mapping[str, tuple[Floats, Ints]], circles: bool = True
) -> Figure:
    """One map for each titled (stations, clusters).

    With `circles`, each station has one that reaches the farthest sensor of its cluster.
    """
    figure, axes = map_panels(len(steps))
    for ax, (title, step) in zip(axes, steps.items(), strict=True):
        stations, clusters = step
        reach = cluster_circles(net, stations, clusters) if circles else ()
        plot_network(net, stations, clusters, circles=reach, title=title, ax=ax)
        ax.label_outer()
    if circles:
        frame_field(axes[0], net.xy)
    return figure


@styled
def plot_placements(net: Network, placements: Mapping[str, ArrayLike]) -> Figure:
    """`plot_steps` for titled stations, where each sensor joins the nearest."""
    steps = {}
    for title, placement in placements.items():
        stations = np.asarray(placement, dtype=float)
        _, clusters = nearest(net.xy, stations)
        steps[title] = (stations, clusters)
    return plot_steps(net, steps)


@styled
def plot_covers(net: Network, covers: Mapping[str, Cover], names: Sequence[str] = ()) -> Figure:
    """One map for each titled step of SMEC, with the sensors that it has given up crossed out."""
    figure, axes = map_panels(len(covers))
    for ax, (title, cover) in zip(axes, covers.items(), strict=True):
        plot_network(net, cover.stations, circles=cover.circles, title=title, ax=ax)
        draw_dead(ax, net.xy[list(cover.ignored)], "Ignored by SMEC")
        draw_names(ax, net.xy[: len(names)], names)
        ax.label_outer()
    shared_legend(figure)
    return figure


@styled
def plot_shrinking(
    net: Network,
    steps: Mapping[str, Sequence[Cluster]],
    names: Sequence[str] = (),
    tolerated: int | None = None,
) -> Figure:
    """One map for each titled list of clusters, each a set of positions, with the largest marked.

    A sensor that is in no cluster has been given up, and is crossed out. `names` label the first
    sensors. Given the `tolerated` deaths, each map also shows the link that sets the lifetime.
    """
    figure, axes = map_panels(len(steps))
    for ax, (title, clusters) in zip(axes, steps.items(), strict=True):
        stations = _draw_clusters(ax, net, clusters)
        draw_names(ax, net.xy[: len(names)], names)
        if tolerated is not None:
            draw_critical_link(ax, net, stations, tolerated)
        ax.set_title(title)
        ax.label_outer()
    shared_legend(figure)
    return figure


@styled
def plot_descent(net: Network, weights: Floats, path: Floats, ax: Axes | None = None) -> Axes:
    """Contours of the weighted sum of distances (Equation 9), and a station's path over them.

    A path that stays on the map ends in a star. One that does not is drawn until it leaves.
    """
    ax = plot_network(net, ax=ax)
    frame_field(ax, net.xy, margin=DESCENT_MARGIN)
    _draw_contours(ax, net.xy, weights)
    low, high = np.transpose([ax.get_xlim(), ax.get_ylim()])
    off_the_map = np.any((path < low) | (path > high), axis=1)
    if off_the_map.any():
        path = path[: off_the_map.argmax() + 1]
    else:
        draw_stations(ax, path[-1])
    x, y = np.transpose(path)
    ax.plot(x, y, "o-", color=BLUE, markersize=4, linewidth=1.2, zorder=4, label="Steps")
    ax.plot(x[0], y[0], "s", color=INK, markerfacecolor="white", zorder=4, label="Start")
    return ax


@styled
def plot_descents(paths: Mapping[str, tuple[Network, Floats]]) -> Figure:
    """`plot_descent` for each titled (network, path), and then the lengths of their steps.

    The weights are the sensors' crowdedness.
    """
    figure, axes = panels(len(paths) + 1, size=DESCENT_PANEL)
    *maps, chart = axes
    for ax, (title, (net, path)) in zip(maps, paths.items(), strict=True):
        plot_descent(net, net.crowdedness.astype(float), path, ax)
        ax.set_title(title)
    shared_legend(figure)
    _draw_step_lengths(chart, {title: path for title, (_, path) in paths.items()})
    return figure


def _draw_step_lengths(ax: Axes, paths: Mapping[str, Floats]) -> None:
    for (title, path), look in zip(paths.items(), cycle(["o-", "s--"])):
        lengths = np.linalg.norm(np.diff(path, axis=0), axis=1)
        steps = np.arange(1, len(path))
        ax.plot(steps, lengths, look, color=INK, markersize=4, linewidth=1, label=title)
    ax.set_yscale("log", nonpositive="mask")  # the last step may have no length at all
    ax.set(xlabel="Step", ylabel="Length of the step (m)")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.legend()


def _draw_clusters(ax: Axes, net: Network, clusters: Sequence[Cluster]) -> Floats:
    """Draw each cluster's enclosing circle, and return their centres."""
    members = [np.array(sorted(cluster)) for cluster in clusters]
    circles = [enclosing_circle(xy) for xy in members]
    stations = np.array([circle.centre for circle in circles])
    plot_network(net, stations, circles=circles, ax=ax)

    largest = int(np.argmax([circle.radius for circle in circles]))
    centre, radius = circles[largest]
    ax.add_patch(patches.Circle(tuple(centre), radius, fill=False, color=BLUE, linewidth=1.6))
    edge = on_boundary(members[largest], circles[largest])
    draw_rings(ax, members[largest][edge], "On the largest circle")

    kept = set().union(*clusters)
    ignored = [tuple(sensor) not in kept for sensor in net.xy]
    draw_dead(ax, net.xy[ignored], "Ignored")
    return stations


def _draw_contours(ax: Axes, xy: Floats, weights: Floats) -> None:
    across = np.linspace(*ax.get_xlim(), CONTOUR_GRID)
    up = np.linspace(*ax.get_ylim(), CONTOUR_GRID)
    x, y = np.meshgrid(across, up)
    dx = x[..., None] - xy[:, 0]
    dy = y[..., None] - xy[:, 1]
    total = np.hypot(dx, dy) @ weights
    ax.contour(x, y, total, CONTOUR_LEVELS, colors=GREY, linewidths=0.4, zorder=1)
