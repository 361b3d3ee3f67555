"""Maps of a user's own network, with each name put where it hides the least."""

import math
from collections.abc import Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.path import Path
from matplotlib.transforms import Bbox

from bsdlib.network import Network
from bsdlib.plan import Plan
from bsdlib.plots.maps import MAP_SIZE, plot_network, plot_plan
from bsdlib.plots.style import GREY, legend_below, panels, styled
from bsdlib.support.checks import Floats
from bsdlib.support.wording import counted, in_rounds, in_time, printable

MOST_NAMES = 8  # More names than this would hide the map.
MOST_NUMBERS = 30
LONGEST_NAME = 24  # A name is cut after this many characters.
MARGIN = 0.1  # The margin around the points is this share of their longer side.
NARROWEST = 0.5  # The map's shorter side is at least this share of the points' longer side.

POINTS_PER_INCH = 72
GAPS = (7, 16, 28, 42, 60)  # A label stands so many points away. Past the first, it gets a line.
DIRECTIONS = [(1, 1), (-1, 1), (1, -1), (-1, -1), (1, 0), (-1, 0), (0, 1), (0, -1)]
PADDING = 3  # So many points, about the radius of a dot, are kept clear around a label.
# A label is backed by a box, since an outline would turn the text of an SVG or PDF into curves.
BACKING = {"boxstyle": "round,pad=0.1", "facecolor": "white", "linewidth": 0, "alpha": 0.75}
# The cost of a spot for a label is counted in hidden dots.
OFF_THE_MAP = 1000
CLASH = 100  # Covering a label or a named point costs this much.
TANGLE = 10  # A line through a label, a named point or another line costs this much.
PER_POINT = 0.04  # Each point of gap costs this much, so a label moves 25 to uncover one dot.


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
    figure, axes = panels(len(results), size=(width, height + 0.4))  # The legend needs 0.4 in.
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


class LabelSpot(NamedTuple):
    """Where a label might go, in pixels: its box, and the line from its point to that box."""

    box: Bbox
    line: Path
    gap: float  # Unlike the others, this is in points.


@styled
def draw_labels(
    ax: Axes, xy: Floats, names: Sequence[str], bold: Sequence[bool], avoid: Floats
) -> None:
    """Name the points `xy`, clear of each other and of the dots at `avoid`.

    Call it last, when the map has its limits: it measures the page as it then is.
    """
    ax.figure.figure.draw_without_rendering()  # This lays out the whole page, even for a subfigure.
    pixels = ax.figure.dpi / POINTS_PER_INCH
    anchors = ax.transData.transform(xy)
    dots = ax.transData.transform(avoid)
    marks = [Bbox([anchor, anchor]).padded(PADDING * pixels) for anchor in anchors]
    placed: list[LabelSpot] = []
    from_middle = np.hypot(*(anchors - ax.bbox.get_points().mean(axis=0)).T)
    for i in np.argsort(-from_middle, kind="stable"):  # Points near the edge have the least choice.
        label = ax.annotate(
            names[i],
            xy[i],
            (0, 0),
            textcoords="offset points",
            ha="center",
            va="center",
            weight="bold" if bold[i] else "normal",
            parse_math=False,
            bbox=BACKING,
            zorder=6,
        )
        box = label.get_window_extent()
        others = marks[:i] + marks[i + 1 :]
        spots = _spots(box, anchors[i], pixels)
        best = spots[np.argmin([_cost(ax, spot, dots, others, placed) for spot in spots])]
        label.set_position(tuple((best.box.p0 - box.p0) / pixels))
        label.set_in_layout(False)
        placed.append(best)
        if best.gap > GAPS[0]:
            line = ax.transData.inverted().transform(best.line.vertices)
            ax.plot(*line.T, color=GREY, linewidth=0.6, zorder=3, scalex=False, scaley=False)


def _spots(box: Bbox, anchor: Floats, pixels: float) -> list[LabelSpot]:
    """Each place to try for a label whose `box` is now centred on its point."""
    spots = []
    for gap, signs in product(GAPS, np.array(DIRECTIONS)):
        clearance = gap * pixels * signs / np.hypot(*signs)
        moved = box.translated(*(clearance + signs * box.size / 2))
        spots.append(LabelSpot(moved, Path([anchor, anchor + clearance]), gap))
    return spots


def _cost(
    ax: Axes, spot: LabelSpot, dots: Floats, marks: list[Bbox], placed: list[LabelSpot]
) -> float:
    box, line, gap = spot
    taken = marks + [other.box for other in placed]
    tangles = sum(line.intersects_bbox(other) for other in taken)
    for other in placed:
        tangles += other.line.intersects_bbox(box) or other.line.intersects_path(line)
    corners_outside = 2 - ax.bbox.count_contains(box.get_points())
    hidden = box.padded(PADDING * ax.figure.dpi / POINTS_PER_INCH).count_contains(dots)
    faults = OFF_THE_MAP * corners_outside + CLASH * box.count_overlaps(taken) + TANGLE * tangles
    return faults + hidden + PER_POINT * gap
