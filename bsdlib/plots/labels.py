"""Names on a map, each put where it hides the least."""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.path import Path
from matplotlib.transforms import Bbox

from bsdlib.plots.style import GREY, styled
from bsdlib.support.checks import Floats

POINTS_PER_INCH = 72
GAPS = (7, 16, 28, 42, 60)  # points from a label to what it names; past the first it gets a line
DIRECTIONS = [(1, 1), (-1, 1), (1, -1), (-1, -1), (1, 0), (-1, 0), (0, 1), (0, -1)]
PADDING = 3  # points kept clear around a label, about the radius of a dot
# A box, since an outline would turn the text of an SVG or PDF file into curves.
BACKING = {"boxstyle": "round,pad=0.1", "facecolor": "white", "linewidth": 0, "alpha": 0.75}
# What a place costs, counted in hidden dots.
OFF_THE_MAP = 1000
CLASH = 100  # for covering a label or a named point
TANGLE = 10  # for a line that runs through a label, a named point or another line
PER_POINT = 0.04  # for each point of gap: a label moves 25 points to uncover one dot


class Place(NamedTuple):
    """Where a label might go, in pixels: its box, and the line from its point to that box."""

    box: Bbox
    line: Path
    gap: float  # points


@styled
def draw_labels(
    ax: Axes, xy: Floats, names: Sequence[str], bold: Sequence[bool], avoid: Floats
) -> None:
    """Name the points `xy`, clear of each other and of the dots at `avoid`.

    Call it last, when the map has its limits: it measures the page as it then is.
    """
    ax.figure.figure.draw_without_rendering()  # the whole page, even from a part of it
    pixels = ax.figure.dpi / POINTS_PER_INCH
    anchors = ax.transData.transform(xy)
    dots = ax.transData.transform(avoid)
    marks = [Bbox([anchor, anchor]).padded(PADDING * pixels) for anchor in anchors]
    placed: list[Place] = []
    from_middle = np.hypot(*(anchors - ax.bbox.get_points().mean(axis=0)).T)
    for i in np.argsort(-from_middle, kind="stable"):  # points near the edge have the least choice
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
        places = _places(box, anchors[i], pixels)
        best = places[np.argmin([_cost(ax, place, dots, others, placed) for place in places])]
        label.set_position(tuple((best.box.p0 - box.p0) / pixels))
        label.set_in_layout(False)
        placed.append(best)
        if best.gap > GAPS[0]:
            line = ax.transData.inverted().transform(best.line.vertices)
            ax.plot(*line.T, color=GREY, linewidth=0.6, zorder=3, scalex=False, scaley=False)


def _places(box: Bbox, anchor: Floats, pixels: float) -> list[Place]:
    """Each place to try for a label whose `box` is now centred on its point."""
    places = []
    for gap, signs in product(GAPS, np.array(DIRECTIONS)):
        clearance = gap * pixels * signs / np.hypot(*signs)
        moved = box.translated(*(clearance + signs * box.size / 2))
        places.append(Place(moved, Path([anchor, anchor + clearance]), gap))
    return places


def _cost(ax: Axes, place: Place, dots: Floats, marks: list[Bbox], placed: list[Place]) -> float:
    box, line, gap = place
    taken = marks + [other.box for other in placed]
    tangles = sum(line.intersects_bbox(other) for other in taken)
    for other in placed:
        tangles += other.line.intersects_bbox(box) or other.line.intersects_path(line)
    corners_outside = 2 - ax.bbox.count_contains(box.get_points())
    hidden = box.padded(PADDING * ax.figure.dpi / POINTS_PER_INCH).count_contains(dots)
    faults = OFF_THE_MAP * corners_outside + CLASH * box.count_overlaps(taken) + TANGLE * tangles
    return faults + hidden + PER_POINT * gap
