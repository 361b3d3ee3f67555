"""Maps of a user's own network, with its sensors named."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bsdlib.network import Network
from bsdlib.plan import Plan
from bsdlib.plots.labels import draw_labels
from bsdlib.plots.maps import MAP_SIZE, plot_network, plot_plan
from bsdlib.plots.style import GREY, legend_below, panels, styled
from bsdlib.support.checks import Floats
from bsdlib.support.wording import counted, in_rounds, in_time, printable

MOST_NAMES = 8  # more would hide the map
MOST_NUMBERS = 30
LONGEST_NAME = 24  # characters
MARGIN = 0.1  # around the points, as a share of their longer side
NARROWEST = 0.5  # the map's shorter side, as a share of the points' longer side


@styled
def plot_sensors(net: Network, ax: Axes | None = None) -> Axes:
    """The sensors alone."""
    return _label_axes(plot_network(net, ax=ax), net)


@styled
def plot_deployment(plan: Plan, ax: Axes | None = None) -> Axes:
    """A plan's map, with stations numbered, any sites, and the names of the first to die."""
    net = plan.network
    ax = plot_plan(plan, ax)
    shown = [net.xy, plan.stations]
    sites = dict(plan.settings).get("sites")
    if sites is not None:
        x, y = sites.T
        ax.scatter(x, y, s=34, marker="s", facecolors="none", edgecolors=GREY, label="Site")
        legend_below(ax)
        shown.append(sites)
    points = np.vstack(shown)
    frame_points(ax, points)
    ax.set_title(_title(plan, at_sites=sites is not None))
    _label_axes(ax, net)
    _name_points(ax, plan, points)
    return ax


@styled
def plot_results(results: Sequence[Any]) -> Figure:
    """Side by side: plans as maps, and anything else by its own `plot`."""
    width, height = MAP_SIZE
    figure, axes = panels(len(results), size=(width, height + 0.4))  # inches for the legend
    for result, ax in zip(results, axes, strict=True):
        if isinstance(result, Plan):
            plot_deployment(result, ax)
        else:
            result.plot(ax).set_box_aspect(0.8)
    return figure


def frame_points(ax: Axes, points: Floats) -> None:
    """Frame the points and let the circles run off, so that two plans share a scale."""
    low = points.min(axis=0)
    high = points.max(axis=0)
    longer_side = (high - low).max() or 1.0
    shortfall = NARROWEST * longer_side - (high - low)
    margin = np.maximum(MARGIN * longer_side, shortfall / 2)
    xlim, ylim = zip(low - margin, high + margin, strict=True)
    ax.set(xlim=xlim, ylim=ylim)


def _name_points(ax: Axes, plan: Plan, avoid: Floats) -> None:
    """Number the stations and name the first to die, where there are few enough to read."""
    net = plan.network
    dying = list(plan.first_to_die) if len(plan.first_to_die) <= MOST_NAMES else []
    _, distinct = np.unique(plan.stations, axis=0, return_index=True)
    numbered = sorted(distinct) if plan.k <= MOST_NUMBERS else []
    numbers = [str(j + 1) for j in numbered]
    names = [printable(name)[:LONGEST_NAME] for name in net.names(dying)]
    xy = np.vstack([plan.stations[numbered], net.xy[dying]])
    bold = [True] * len(numbers) + [False] * len(names)
    draw_labels(ax, xy, numbers + names, bold, avoid)


def _title(plan: Plan, at_sites: bool) -> str:
    stations = counted(plan.k, "given station" if plan.method == "given" else "station")
    if plan.existing:
        stations = counted(plan.added, "new station")
    if at_sites:
        stations += " at sites"
    if plan.lifetime == math.inf:
        return f"{stations}: no end to the network's life"
    time = in_time(plan.lifetime, plan.network.radio.period)
    proof = ", optimal" if plan.optimal else ""
    return f"{stations}: {in_rounds(plan.lifetime)} rounds{time}{proof}"


def _label_axes(ax: Axes, net: Network) -> Axes:
    if net.projection.centre:
        longitude, latitude = net.projection.centre
        east_or_west = "W" if longitude < 0 else "E"
        north_or_south = "S" if latitude < 0 else "N"
        ax.set_xlabel(f"Metres east of {abs(longitude):.4f}° {east_or_west}")
        ax.set_ylabel(f"Metres north of {abs(latitude):.4f}° {north_or_south}")
    return ax
