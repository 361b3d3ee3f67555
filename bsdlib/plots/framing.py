"""Rows of maps that share one frame, so that the field fills each panel."""

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bsdlib.plots.style import panels, styled
from bsdlib.support.checks import Floats

PAGE_WIDTH = 10.0  # inches; a wider figure is scaled down in a notebook
LARGEST_PANEL = 4.0  # inches
GRID_PANEL = 3.4  # inches; two rows of these still fit on a screen
TITLE_HEIGHT = 0.5  # inches, for a title above a map and a legend below it
MARGIN = 0.12  # of the field's longer side: enough to see a circle curve away


def map_panels(count: int, shared: bool = True) -> tuple[Figure, list[Axes]]:
    """A row of `count` panels for maps, or two rows of two. `shared` gives them the same axes."""
    # Maps have a fixed aspect, and a compressed layout closes the gaps that this leaves.
    options: dict[str, Any] = {"sharex": shared, "sharey": shared, "layout": "compressed"}
    if count == 4:
        return panels(2, 2, size=(GRID_PANEL, GRID_PANEL), **options)
    side = min(LARGEST_PANEL, PAGE_WIDTH / count)
    return panels(count, size=(side, side + TITLE_HEIGHT), **options)


def frame_field(ax: Axes, xy: Floats, margin: float = MARGIN) -> None:
    """Show a square around the points `xy`, and crop whatever reaches beyond it."""
    x, y = (xy.min(axis=0) + xy.max(axis=0)) / 2
    side = np.ptp(xy, axis=0).max() or 1.0  # a single position still needs a frame
    half = side * (0.5 + margin)
    ax.set_xlim(x - half, x + half)
    ax.set_ylim(y - half, y + half)


@styled
def shared_legend(figure: Figure) -> None:
    """One legend under all the panels, with each label once."""
    entries: dict[str, Artist] = {}
    for ax in figure.axes:
        handles, labels = ax.get_legend_handles_labels()
        entries.update(zip(labels, handles, strict=True))
    figure.legend(handles=entries.values(), loc="outside lower center", ncols=len(entries))
