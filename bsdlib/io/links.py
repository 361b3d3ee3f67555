"""Tables of measured links, as rows or as a matrix."""

from typing import Any

import numpy as np
import pandas as pd

from bsdlib.costs import MEASURES, LinkTable


def links_among(
    sensors: tuple[str, ...], source: Any, measure: str | None = None, mirror: bool = False
) -> tuple[LinkTable, tuple[str, ...]]:
    """The links in `source` that these sensors send on, and the notes on how it was read."""
    if not isinstance(source, LinkTable):
        (measure,) = source.columns.intersection(MEASURES)
        rows = source.dropna()
        ends, names = pd.factorize(np.append(rows.sender.astype(str), rows.receiver.astype(str)))
        sender, receiver = np.split(ends, 2)
        source = LinkTable(measure, tuple(names), sender, receiver, rows[measure].to_numpy(float))
    return source.sent_by(sensors), ()
