"""Line charts: energy against distance, living sensors against time, lifetime against K."""

from collections.abc import Mapping
from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from bsdlib.checks import Floats
from bsdlib.plots.style import GREY, axes_or_new, legend_below, method_style, plain, styled

DASHES = ("-", "--", "-.", ":")


@styled
def plot_curves(
    x: ArrayLike,
    curves: Mapping[str, ArrayLike],
    xlabel: str,
    ylabel: str,
    *,
    marks: Mapping[str, float] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Named curves over one x axis, with a named vertical line at each of the `marks`."""
    ax, x = axes_or_new(ax), np.asarray(x)
    counted = np.issubdtype(x.dtype, np.integer) and len(x) <= 30
    for (name, y), dashes in zip(curves.items(), cycle(DASHES)):
        ax.plot(x, y, dashes, marker="o" if counted else None, markersize=4, label=name)
    if counted:
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
    ax.set(xlabel=xlabel, ylabel=ylabel)
    for name, at in (marks or {}).items():
        ax.axvline(at, color=GREY, linewidth=0.8)
        ax.annotate(name, (at, 1.01), xycoords=ax.get_xaxis_transform(), ha="center", va="bottom")
    if len(curves) > 1:
        legend_below(ax, 4)
    return ax


@styled
def plot_survivors(
    deaths: Mapping[str, Floats], until: float | None = None, ax: Axes | None = None
) -> Axes:
    """How many sensors are still working at each round, from each one's time of death."""
    times = np.unique(np.concatenate([[0], *deaths.values()]))
    alive = {
        plain(name): len(lost) - np.searchsorted(np.sort(lost), times, side="right")
        for name, lost in deaths.items()
    }
    ax = plot_curves(times, alive, "Time (rounds)", "Sensors still working", ax=ax)
    for line in ax.lines:
        line.set_drawstyle("steps-post")
    ax.set(xlim=(0, until), ylim=(0, None))
    return ax


@styled
def plot_methods(lifetimes: pd.DataFrame, xlabel: str, ax: Axes | None = None) -> Axes:
    """Lifetime against the table's index, with one line for each method among its columns."""
    ax = axes_or_new(ax)
    for method in lifetimes:
        dashes = "--" if method == "bound" else "-"
        ax.plot(lifetimes.index, lifetimes[method], dashes, lw=1.2, ms=5, **method_style(method))
    ax.xaxis.set_major_locator(MaxNLocator(12, integer=True))
    ax.set(xlabel=xlabel, ylabel="Lifetime (rounds)", ylim=(0, None))
    ax.grid(axis="y", linewidth=0.4, alpha=0.5)
    legend_below(ax, 5)
    return ax


@styled
def plot_sizing(curve: pd.DataFrame, target: float, ax: Axes | None = None) -> Axes:
    """Lifetime and its bound against the number of stations, with the lifetime that is wanted."""
    names = {"lifetime": "Best plan found", "upper_bound": "bound"}
    table = curve.set_index("k").astype(float).dropna(axis=1, how="all").rename(columns=names)
    ax = axes_or_new(ax)
    ax.axhline(target, color=GREY, linewidth=1, label="Target")
    return plot_methods(table, "Stations, K", ax)
