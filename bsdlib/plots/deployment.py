"""Maps of a user's own network, with its sensors named."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bsdlib.network import Network
from bsdlib.plan import Plan, counted, in_rounds, printable
from bsdlib.plots.maps import MAP_SIZE, draw_names, plot_network, plot_plan
from bsdlib.plots.style import GREY, legend_below, panels, styled

MOST_NAMES = 12


@styled
def plot_sensors(net: Network, ax: Axes | None = None) -> Axes:
    """The sensors alone."""
    return _label_axes(plot_network(net, ax=ax), net)


@styled
def plot_deployment(plan: Plan, ax: Axes | None = None) -> Axes:
    """A plan's map, with stations numbered, any sites, and the names of the first to die."""
    ax, net = plot_plan(replace(plan, witnesses=()), ax), plan.network
    shown = [net.xy, plan.stations]
    if (sites := dict(plan.settings).get("sites")) is not None:
        x, y = sites.T
        ax.scatter(x, y, s=34, marker="s", facecolors="none", edgecolors=GREY, label="Site")
        legend_below(ax, columns=4)
        shown.append(sites)
    if len(plan.first_to_die) <= MOST_NAMES:
        names = [printable(name)[:24] for name in net.names(plan.first_to_die)]
        draw_names(ax, net.xy[list(plan.first_to_die)], names)
    if plan.k <= MOST_NAMES:
        for j in np.unique(plan.stations, axis=0, return_index=True)[1]:
            look: dict[str, Any] = {"textcoords": "offset points", "weight": "bold", "zorder": 6}
            ax.annotate(str(j + 1), plan.stations[j], (-13, -12), **look)
    # Frame the network and let the circles run off, so that two plans share a scale.
    low, high = np.vstack(shown).min(axis=0), np.vstack(shown).max(axis=0)
    extent = (high - low).max() or 1.0
    margin = np.maximum(0.1 * extent, (0.5 * extent - (high - low)) / 2)
    xlim, ylim = zip(low - margin, high + margin, strict=True)
    stations = counted(plan.k, "given station" if plan.method == "given" else "station")
    title = f"{stations}{'' if sites is None else ' at sites'}: {in_rounds(plan.lifetime)} rounds"
    ax.set(xlim=xlim, ylim=ylim, title=title + ", optimal" * plan.optimal)
    return _label_axes(ax, net)


@styled
def plot_results(results: Sequence[Any]) -> Figure:
    """Side by side: plans as maps, and anything else by its own `plot`."""
    figure, axes = panels(len(results), size=(MAP_SIZE[0], MAP_SIZE[1] + 0.4))
    for result, ax in zip(results, axes, strict=True):
        if isinstance(result, Plan):
            plot_deployment(result, ax)
        else:
            result.plot(ax).set_box_aspect(0.8)
    return figure


def _label_axes(ax: Axes, net: Network) -> Axes:
    if net.projection.centre:
        lon, lat = net.projection.centre
        ax.set_xlabel(f"Metres east of {abs(lon):.4f}° {'EW'[lon < 0]}")
        ax.set_ylabel(f"Metres north of {abs(lat):.4f}° {'NS'[lat < 0]}")
    return ax
