"""Charts of many trials: histograms of lifetime ratios, and estimates with their intervals."""

from collections.abc import Mapping, Sequence
from textwrap import fill
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, PercentFormatter
from numpy.typing import ArrayLike

from bsdlib.experiments.stats import Estimate, outcomes, ratio, share
from bsdlib.plots.style import (
    BLUE,
    GREY,
    INK,
    RED,
    axes_or_new,
    legend_below,
    method_style,
    panels,
    plain,
    styled,
)
from bsdlib.support.checks import Floats, Ints

TIE_WIDTH = 0.4  # The bar for ties holds one value, so it is only this share of a bin wide.
BESIDE = 0.25  # Two marks that share a row are drawn this share of a row apart.
ROW_HEIGHT = 0.3  # A row of estimates is this many inches high.
GRID: dict[str, Any] = {"linewidth": 0.4, "alpha": 0.5}
LABEL_WIDTH = 18  # A label beside a narrow panel wraps at this many characters.
CAPTION: dict[str, Any] = {"xytext": (0, -14), "textcoords": "offset points", "ha": "center"}
VERDICT: dict[str, Any] = {"va": "center", "fontsize": 8.5, "linespacing": 1.0}
OURS: dict[str, Any] = {"color": BLUE, "marker": "o", "label": "Ours"}
THEIRS: dict[str, Any] = {"color": RED, "marker": "D", "label": "Paper"}
THRESHOLD: dict[str, Any] = {
    "color": RED,
    "linestyle": "",
    "marker": "|",
    "markersize": 14,
    "markeredgewidth": 2,
    "label": "Threshold of the claim",
}


@styled
def plot_ratios(
    ratios: ArrayLike,
    xlabel: str,
    method: str,
    width: float,
    *,
    title: str = "",
    labels: Sequence[str] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """A histogram of lifetime ratios in bins of `width`.

    Ratios below 1 are grey, and those above have the method's colour. Ties get a hatched bar of
    their own, which stands on 1. `labels` adds a legend that names the three, in the order below,
    tied and above; one that does not occur is left out.
    """
    ax = axes_or_new(ax)
    ratios = np.asarray(ratios, dtype=float)
    outcome = outcomes(ratios, 1)
    ties = np.count_nonzero(outcome == 0)
    room = TIE_WIDTH * width / 2 if ties else 0.0
    below, tied, above = labels or ("", "Ratio = 1", "")
    colour = method_style(method)["color"]
    for side, shade, label in ((-1, GREY, below), (1, colour, above)):
        if (outcome == side).any():
            counts, edges = _bins_from_one(ratios[outcome == side], side * width)
            edges[0] += side * room
            bars = ax.bar(edges[:-1], counts, np.diff(edges), align="edge", label=label)
            plt.setp(bars, facecolor=shade, edgecolor="white", linewidth=0.6)
    if ties:
        bars = ax.bar(1, ties, 2 * room, label=tied)
        plt.setp(bars, facecolor="white", edgecolor=INK, hatch="////", linewidth=0.8)
    ax.xaxis.set_major_locator(MaxNLocator(10, steps=[1, 2, 5, 10]))
    ax.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10], integer=True))
    ax.tick_params(labelbottom=True)  # A shared axis would otherwise hide its numbers.
    ax.set(xlabel=xlabel, ylabel="Networks", title=title)
    if labels:
        ax.legend(loc="best")
    return ax


def _bins_from_one(ratios: Floats, step: float) -> tuple[Ints, Floats]:
    """Counts and edges of bins that start at 1, and go up or down by `step`."""
    counts = np.bincount(((ratios - 1) / step).astype(int))
    return counts, 1 + step * np.arange(len(counts) + 1.0)


@styled
def plot_paired_ratios(
    lifetimes: pd.DataFrame,
    xlabel: str = "Network",
    *,
    pooled: bool = True,
    ax: Axes | None = None,
) -> Axes:
    """The first column's lifetime over each other column's, row by row.

    The columns are methods, and each rival keeps its colour and marker. If the rows are a sample
    of networks, `pooled` adds the ratio of the means at the right, with its 95% interval.
    """
    ax = axes_or_new(ax)
    first, *rivals = lifetimes.columns
    name = method_style(first)["label"]
    places = np.arange(len(lifetimes))
    pool = len(lifetimes) + 0.6
    shifts = BESIDE * (np.arange(len(rivals)) - (len(rivals) - 1) / 2)
    for rival, shift in zip(rivals, shifts, strict=True):
        style = method_style(rival)
        label = f"{name} / {style.pop('label')}"
        ratios = lifetimes[first] / lifetimes[rival]
        ax.vlines(places + shift, 1, ratios, color=style["color"], linewidth=0.8)
        ax.plot(places + shift, ratios, linestyle="", markersize=5, label=label, **style)
        if pooled:
            value, low, high = ratio(lifetimes[first], lifetimes[rival])
            errors = [[value - low], [high - value]]
            ax.errorbar(pool + 2 * shift, value, errors, markersize=6, capsize=3, **style)
    ticks = [plain(row) for row in lifetimes.index]
    ax.set_xticks(places, ticks)
    if pooled:
        ax.set_xticks([*places, pool], [*ticks, "All"])
        ax.axvline(len(lifetimes) - 0.4, color=GREY, linewidth=0.6, linestyle=":")
    ax.axhline(1, color=INK, linewidth=0.8, zorder=0)
    ax.set(xlabel=xlabel, ylabel=f"{name}'s lifetime / rival's")
    ax.grid(axis="y", **GRID)
    legend_below(ax)
    return ax


@styled
def plot_shares(
    hits: Mapping[str, ArrayLike], claims: pd.DataFrame, ax: Axes | None = None
) -> Axes:
    """How often each claim came true for us, beside the paper's count, both with intervals."""
    ours = {fill(claims.statement[name], LABEL_WIDTH): share(hit) for name, hit in hits.items()}
    theirs = [_papers_share(claims.loc[name]) for name in hits]
    ax = plot_intervals(ours, "Share of networks, with 95% interval", ax=ax)
    _bars(ax, theirs, np.arange(len(theirs)) + BESIDE, **THEIRS)
    for row, (name, estimate) in enumerate(zip(hits, theirs, strict=True)):
        if claims.more_than[name]:
            below = (estimate.value, row + BESIDE)
            ax.annotate('"more than"', below, color=RED, **CAPTION)
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    ax.set_xlim(-0.03, 1.03)
    legend_below(ax)
    return ax


@styled
def plot_intervals(
    estimates: Mapping[str, Sequence[float]],
    xlabel: str = "",
    line: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """One row for each named (value, low, high), and a vertical line at a value that matters."""
    rows = np.arange(len(estimates))
    ax = axes_or_new(ax, (6.0, 1.2 + ROW_HEIGHT * len(rows)))
    _bars(ax, list(estimates.values()), rows, **OURS)
    if line is not None:
        ax.axvline(line, color=GREY, linewidth=0.8, zorder=0)
    ax.set_yticks(rows, list(estimates))
    ax.tick_params(labelbottom=True)  # A shared axis would otherwise hide its numbers.
    ax.set(xlabel=xlabel, ylim=(len(rows) - 0.4, -0.6))
    ax.grid(axis="x", **GRID)
    return ax


@styled
def plot_verdicts(verdicts: pd.DataFrame, claims: pd.DataFrame) -> Figure:
    """Every measured claim on one page: the paper's value, or its threshold, against ours."""
    measured = verdicts[verdicts.measure != ""]
    groups = list(measured.groupby("measure", sort=False))
    heights = [len(group) + 0.2 for _, group in groups]
    figure, axes = panels(1, len(groups), (8.4, 1.65), height_ratios=heights)
    marks: dict[str, Any] = {}
    for ax, (measure, group) in zip(axes, groups, strict=True):
        rows = group.set_index("statement")[["value", "low", "high"]]
        plot_intervals(rows.T.to_dict("list"), str(measure), ax=ax)
        _draw_the_papers_side(ax, group, claims)
        if str(measure).startswith("Share"):
            ax.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
        handles, labels = ax.get_legend_handles_labels()
        marks.update(zip(labels, handles, strict=True))
    _head_each_aspect(axes, [group.aspect.iloc[0] for _, group in groups])
    title = "Bars are 95% intervals"
    figure.legend(marks.values(), list(marks), title=title, loc="outside lower center", ncols=3)
    return figure


def _head_each_aspect(axes: list[Axes], aspects: list[str]) -> None:
    for aspect in set(aspects):
        axes[aspects.index(aspect)].set_title(aspect.capitalize(), loc="left", weight="bold")


def _draw_the_papers_side(ax: Axes, verdicts: pd.DataFrame, claims: pd.DataFrame) -> None:
    """In each row, the paper's count or else the threshold; and the verdict in the margin."""
    counted = claims.dropna(subset="count")
    for row, (name, claim) in enumerate(verdicts.iterrows()):
        if name in counted.index:
            _bars(ax, [_papers_share(counted.loc[name])], [row + BESIDE], **THEIRS)
        else:
            ax.plot(claim.paper, row, **THRESHOLD)
        verdict = claim.verdict.replace(", ", ",\n")
        ax.annotate(verdict, (1.02, row), xycoords=ax.get_yaxis_transform(), **VERDICT)


@styled
def plot_two_ratios(
    x: ArrayLike, y: ArrayLike, xlabel: str, ylabel: str, *, title: str = "", ax: Axes | None = None
) -> Axes:
    """A dot for each network, and the line on which its two ratios would be equal."""
    ax = axes_or_new(ax, (4.0, 3.6))
    ax.scatter(x, y, s=12, color=BLUE, alpha=0.6, linewidth=0, label="A network")
    ax.axline((1, 1), slope=1, color=INK, linewidth=0.8, linestyle="--", label="Equal ratios")
    ax.axhline(1, color=GREY, linewidth=0.6, zorder=0)
    ax.axvline(1, color=GREY, linewidth=0.6, zorder=0)
    ax.set(xlabel=xlabel, ylabel=ylabel, title=title)
    legend_below(ax)
    return ax


def _papers_share(claim: pd.Series) -> Estimate:
    return share(np.arange(claim["sample"]) < claim["count"])


def _bars(
    ax: Axes,
    estimates: Sequence[Sequence[float]],
    rows: ArrayLike,
    color: str,
    marker: str,
    label: str,
) -> None:
    value, low, high = np.array(estimates, dtype=float).T
    errors = np.abs([value - low, high - value])
    ax.errorbar(value, rows, xerr=errors, fmt=marker, color=color, ms=4.5, capsize=2, label=label)
