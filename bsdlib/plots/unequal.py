"""Pictures for sensors that differ: each one's own disc, and comparisons in several settings."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib import patches
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from bsdlib.network import Network
from bsdlib.plots.estimates import ROW_HEIGHT, plot_intervals
from bsdlib.plots.maps import plot_network
from bsdlib.plots.style import BLUE, RED, legend_below, panels, styled
from bsdlib.support.checks import Floats


@styled
def plot_discs(
    net: Network,
    radii: Floats,
    stations: ArrayLike | None = None,
    *,
    candidates: ArrayLike | None = None,
    title: str = "",
    ax: Axes | None = None,
) -> Axes:
    """A disc around each sensor, darker where discs overlap, with any stations and candidates."""
    ax = plot_network(net, stations, title=title, ax=ax)
    for centre, radius in zip(net.xy, radii, strict=True):
        if 0 < radius < np.inf:
            disc = patches.Circle(centre, radius, facecolor=(BLUE, 0.1), edgecolor=BLUE, lw=0.7)
            ax.add_patch(disc)
    ax.autoscale_view()
    if candidates is not None:
        x, y = np.transpose(candidates)
        ax.scatter(x, y, s=22, c=RED, marker="+", lw=0.9, label="Candidate")
    if ax.get_legend_handles_labels()[0]:
        legend_below(ax, columns=4)
    return ax


@styled
def plot_leads(leads: Mapping[str, Mapping[str, Sequence[float]]]) -> Figure:
    """A panel for each comparison, with a row for each setting: a ratio and its interval."""
    settings = max(map(len, leads.values()))
    size = (9.6 / len(leads), 1.1 + ROW_HEIGHT * settings)  # inches: together, a notebook's width
    figure, axes = panels(len(leads), size=size, sharey=True)
    for ax, (comparison, ratios) in zip(axes, leads.items(), strict=True):
        plot_intervals(ratios, line=1, ax=ax).set_title(comparison)
    figure.supxlabel("Ratio of mean lifetimes, with its 95% interval", fontsize="medium")
    return figure
