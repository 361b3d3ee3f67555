"""Charts of many trials: histograms of lifetime ratios, and estimates with their intervals."""

import math
from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter
from numpy.typing import ArrayLike

from bsdlib.experiments.stats import Estimate, outcomes, share
from bsdlib.plots.style import (
    BLUE,
    GREY,
    INK,
    RED,
    axes_or_new,
    legend_below,
    method_style,
    panels,
    styled,
)


@styled
def plot_ratios(
    ratios: ArrayLike,
    xlabel: str,
    method: str,
    width: float,
    *,
    title: str = "",
    ax: Axes | None = None,
) -> Axes:
    """A histogram of lifetime ratios in bins of `width`. Ties get a hatched bar of their own."""
    ax, ratios = axes_or_new(ax), np.asarray(ratios, dtype=float)
    tied, colour = outcomes(ratios, 1) == 0, method_style(method)["color"]
    first, last = math.floor((ratios.min() - 1) / width), math.ceil((ratios.max() - 1) / width)
    counts, edges = np.histogram(ratios[~tied], 1 + width * np.arange(first, last + 2))
    ax.bar(edges[:-1], counts, width, align="edge", color=colour, edgecolor="white", lw=0.6)
    at = 1 if (ratios[~tied] < 1).any() else 1 - 0.25 * width  # clear of the bins, if it can be
    ax.bar(at, tied.sum(), 0.4 * width, fc="white", ec=INK, hatch="////", lw=0.8, label="Ratio = 1")
    ax.set(xlabel=xlabel, ylabel="Networks", title=title)
    return ax


@styled
def plot_shares(
    hits: Mapping[str, ArrayLike], claims: pd.DataFrame, ax: Axes | None = None
) -> Axes:
    """How often each claim came true for us, beside the paper's count, both with intervals."""
    ax = plot_intervals({claims.statement[name]: share(hit) for name, hit in hits.items()}, ax=ax)
    theirs = [_papers_share(claims.loc[name]) for name in hits]
    _bars(ax, theirs, np.arange(len(theirs)) + 0.25, color=RED, marker="D", label="Paper")
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    ax.set(xlabel="Share of networks, with 95% interval", xlim=(-0.03, 1.03))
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
    ax, rows = axes_or_new(ax, (6.0, 1.2 + 0.3 * len(estimates))), np.arange(len(estimates))
    _bars(ax, list(estimates.values()), rows, color=BLUE, marker="o", label="Ours")
    if line is not None:
        ax.axvline(line, color=GREY, linewidth=0.8, zorder=0)
    ax.set_yticks(rows, list(estimates))
    ax.set(xlabel=xlabel, ylim=(len(rows) - 0.4, -0.6))
    ax.grid(axis="x", linewidth=0.4, alpha=0.5)
    return ax


@styled
def plot_verdicts(verdicts: pd.DataFrame, claims: pd.DataFrame) -> Figure:
    """Every claim on one page: the paper's value, or the threshold it implies, against ours."""
    groups = {
        "Share of networks": verdicts.iloc[:6],
        "Ratio of mean lifetimes": verdicts.loc[["iad_beats_kmeans", "iad_beats_global"]],
        "Share of IAD's lead over Global": verdicts.loc[["crowdedness"]],
        "R² of a straight line": verdicts.loc[["linear_in_k"]],
    }
    heights = [len(group) + 0.2 for group in groups.values()]
    figure, axes = panels(1, 4, (8.0, 1.55), height_ratios=heights)
    for ax, (xlabel, group) in zip(axes, groups.items(), strict=True):
        rows = group.itertuples()
        plot_intervals(
            {row.statement: (row.value, row.low, row.high) for row in rows}, xlabel, ax=ax
        )
        for y, row in enumerate(group.itertuples()):
            if math.isnan(claims["count"][row.Index]):
                ax.plot(row.paper, y, "|", color=RED, ms=14, mew=2, label="Threshold of the claim")
            else:
                theirs = _papers_share(claims.loc[row.Index])
                _bars(ax, [theirs], [y + 0.28], color=RED, marker="D", label="Paper, 95% interval")
            verdict = row.verdict.replace(", ", ",\n")
            ax.annotate(verdict, (1.02, y), xycoords=ax.get_yaxis_transform(), va="center")
    for ax in (axes[0], axes[2]):
        ax.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    handles, labels = axes[0].get_legend_handles_labels()
    named = {
        "Ours, 95% interval" if n == "Ours" else n: h for n, h in zip(labels, handles, strict=True)
    }
    figure.legend(named.values(), named, loc="outside lower center", ncols=3)
    return figure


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
