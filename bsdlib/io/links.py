"""Tables of measured links, as rows or as a matrix, from a DataFrame or a file."""

import os
import re
import warnings
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import chain, islice
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bsdlib.costs import MEASURES, LinkTable
from bsdlib.geo.crs import METRES_IN
from bsdlib.io import formats
from bsdlib.io.formats.cells import (
    COMMENT,
    SUMMARY,
    Cells,
    Sheets,
    rows_in,
)
from bsdlib.io.headings import (
    matching,
    understand,
)
from bsdlib.io.notation import (
    Row,
    floats,
    is_number,
    text,
    texts,
    whole,
)
from bsdlib.support.checks import Floats, Ints, one_of
from bsdlib.support.wording import counted, listed, option

# Each pattern matches a whole heading. Of those for one end, the first that matches wins.
SENDER = ("sender|from|source|src|tx|transmitter|origin", "sensor|device")
RECEIVER = ("receiver|to|target|destination|dest|dst|rx", "gateway|site|station")
HEADED = {
    "metres": r"met(re|er)s|(dist|distance|length)( \w+)?",
    "loss_db": r"(path ?)?loss( d ?b)?|attenuation( d ?b)?",
    "delivery": r"(delivery( ratio| rate)?|pdr|prr)( percent| pct)?",
    "joules": r"joules|energy( j)?",
}
SIGNAL = re.compile(r"rssi?|dbm|snr", re.IGNORECASE)
NO_LINK = re.compile(r"|-+|–|#?n/?a|nan|null|none|∞", re.IGNORECASE)
FROM_SIGNAL = "A loss is the power sent, plus the antennas' gains, less the RSSI."
TOP_ROWS = 100  # The headings and the delimiter are looked for in so many rows.
FEW_UNKNOWN = 3  # So many unknown senders are always few.
MANY_UNKNOWN = 0.2  # A larger share of the senders shows that the ids are spelled another way.


class Grid(NamedTuple):
    """A table's cells. The index of each column holds the rows' numbers, for messages."""

    headings: list[str]
    columns: list[pd.Series]
    delimiter: str = ""


class LinksAsRead(NamedTuple):
    """Links as they were read, before anything is checked."""

    table: LinkTable
    notes: list[str]
    warnings: list[str]


def links_among(
    sensors: tuple[str, ...], source: Any, measure: str | None = None, mirror: bool = False
) -> tuple[LinkTable, tuple[str, ...]]:
    """The links in `source` that these sensors send on, and the notes on how it was read.

    `source` is a DataFrame, the path of a file, or another network's `LinkTable`.
    """
    if measure is not None:
        one_of("measure", measure, MEASURES)
    if repeated := [name for name, count in Counter(sensors).items() if count > 1]:
        raise ValueError(
            f"Sensors share an id ({listed(repeated)}), so a table of links cannot tell them "
            "apart. Give each an id of its own."
        )
    table, notes, warned = _listing(source, sensors, measure)
    _check_values(table)
    _check_repeats(table)
    kept = (_mirrored(table) if mirror else table).sent_by(sensors)
    if not len(kept):
        raise ValueError(_misspelled(table, sensors, np.unique(table.sender)))
    if not isinstance(source, LinkTable):  # A lent table was remarked on when it was read.
        warned += _on_ids(table, kept, sensors, mirror)
        notes += _on_direction(kept, len(sensors))
    for warning in warned:
        warnings.warn(warning, stacklevel=4)
    return kept, (*notes, *warned)


def _listing(source: Any, sensors: tuple[str, ...], measure: str | None) -> LinksAsRead:
    if isinstance(source, LinkTable):
        if measure not in (None, source.measure):
            raise ValueError(f"These links are in {source.measure}, not in {measure}.")
        return LinksAsRead(source, [], [])
    if isinstance(source, pd.DataFrame | pd.Series):
        return _from_grid(_frame_grid(pd.DataFrame(source), sensors), sensors, measure)
    if isinstance(source, str | os.PathLike):
        file = formats.Source(source, _score, named=("sender", "receiver"))
        return formats.read(file, partial(_from_sheets, sensors=sensors, measure=measure))[0]
    raise ValueError(
        f"The links must be a DataFrame or a file's path, not {type(source).__name__}. A matrix "
        f"needs ids: pass pandas.DataFrame(matrix, index=senders, {option('columns')}receivers)."
    )


def _from_sheets(sheets: Sheets, sensors: tuple[str, ...], measure: str | None) -> LinksAsRead:
    """The links in a file. Of several tables, the one with their name or their headings is read."""
    named = [name for name in sheets if re.search(rf"(?i)link|{measure or 'link'}", name)]
    grids = {name: _file_grid(sheets[name], sensors, measure) for name in named or sheets}
    filled = [name for name, grid in grids.items() if grid.columns]
    likely = [name for name in filled if _ends(grids[name].headings)] or filled
    if len(likely) > 1:
        raise ValueError(f'The links may be any of {listed(likely)}. Name only theirs "links".')
    if not likely:
        raise ValueError("Found no table of links, with the headings sender and receiver.")
    return _from_grid(grids[likely[0]], sensors, measure)


def _score(cells: Cells) -> tuple[float, ...]:
    """How well a delimiter has parted a text into links: by headings, even rows, then numbers."""
    top = [texts(row) for _, row in islice(cells.rows, TOP_ROWS)]
    start = _heading_row(top)
    headed, least = bool(_ends(top[start])), max(len(top[start]), 2)
    most = least if headed else least + 1  # A matrix may have no heading above its senders.
    even = [row for row in top[start:] if len(row) >= least and not any(row[most:])]
    return headed, len(even), sum(is_number(cell) for row in even for cell in row[1:])


def _heading_row(top: list[list[str]]) -> int:
    """The row that names both ends, or else the first that is as full as a matrix's headings."""
    fullness = []
    for i, row in enumerate(top):
        if not any(map(is_number, row)) and _ends(row):
            return i
        is_comment = row and COMMENT.match(row[0])
        fullness.append(0 if is_comment else sum(map(bool, row[1:])))
    # The heading above the senders may be missing, and then that row is one cell short.
    i = fullness.index(max(fullness))
    return i - 1 if i and 0 < fullness[i - 1] == len(top[i - 1]) - 1 == len(top[i]) - 2 else i


def _file_grid(cells: Cells, sensors: tuple[str, ...], measure: str | None) -> Grid:
    """A file's table without its titles, its comments and its blank rows and columns."""
    every_row = chain(cells.rows, rows_in(cells.below))
    rows = [row for row in every_row if any(row[1]) or 0 in row[1]]
    if not rows:
        return Grid([], [])
    headings = list(cells.headings or ())
    if not headings:
        start = _heading_row([texts(row) for _, row in rows[:TOP_ROWS]])
        written, headings = rows[start][1], texts(rows[start][1])
        if measure and len(headings) == 3 and headings[0] in sensors and is_number(headings[2]):
            headings, rows = ["sender", "receiver", measure], rows[start:]
        else:
            rows = [row for row in rows[start + 1 :] if row[1] != written]
    ids = set(sensors)
    while rows and SUMMARY.fullmatch(last := text(rows[-1][1][0])) and last not in ids:
        del rows[-1]
    if cells.delimiter:
        rows = [row for row in rows if row[1][0] in ids or not COMMENT.match(row[1][0])]
        headings = _checked_widths(headings, rows, cells.delimiter)

    frame = pd.DataFrame([row for _, row in rows], [number for number, _ in rows], dtype=object)
    headings += [""] * (frame.shape[1] - len(headings))
    frame = frame.reindex(columns=range(len(headings)))
    kept = [i for i, heading in enumerate(headings) if heading or frame[i].dropna().any()]
    if len(kept) > 1 and not headings[kept[0]] and _heads_senders(headings[kept[1]]):
        del kept[0]  # pandas writes the rows' numbers before the first column.
    return Grid([headings[i] for i in kept], [frame[i] for i in kept], cells.delimiter)


def _checked_widths(headings: list[str], rows: list[Row], delimiter: str) -> list[str]:
    """The headings, with a corner if a matrix lacks one. A row whose cells have slid is refused."""
    if not _ends(headings) and all(len(row) == len(headings) + 1 and row[-1] for _, row in rows):
        return ["", *headings]
    for number, row in rows:
        hides_a_gap = delimiter.isspace() and delimiter != "\t" and 1 < len(row) < len(headings)
        if hides_a_gap or any(row[len(headings) :]):
            raise ValueError(
                f"Row {number} has {len(row)} cells where the table has {len(headings)}. Write NA "
                f"in any gap, and put quotes round a cell that holds {delimiter[0]!r}."
            )
    return headings


def _heads_senders(heading: str) -> bool:
    return bool(matching([heading], rf"({SENDER[0]}|sensor|node)( id)?|id|unnamed 0"))


def _frame_grid(frame: pd.DataFrame, sensors: tuple[str, ...]) -> Grid:
    """The index becomes the first column, unless it only counts the rows."""
    headings = texts(list(frame.columns))
    columns = [column for _, column in frame.items()]
    index = frame.index
    if any(index.names) or not (_ends(headings) or _starts_with_senders(frame, sensors)):
        headings = texts(index.names) + headings
        levels = [index.get_level_values(i) for i in range(index.nlevels)]
        columns = [level.to_series() for level in levels] + columns
    return Grid(headings, [column.reset_index(drop=True) for column in columns])


def _starts_with_senders(frame: pd.DataFrame, sensors: tuple[str, ...]) -> bool:
    """Whether a matrix has its senders in its first column, as it has after `pandas.read_csv`."""
    if frame.empty or not pd.api.types.is_integer_dtype(frame.index):
        return False
    heading, first = text(frame.columns[0]), frame.iloc[:, 0]
    if _heads_senders(heading):
        return True
    index_has_ids = set(map(str, frame.index)) <= set(sensors)
    column_has_ids = first.is_unique and set(texts(first.tolist())) <= set(sensors)
    if isinstance(frame.index, pd.RangeIndex) and not heading.isdecimal():
        return column_has_ids or not index_has_ids
    return not pd.api.types.is_numeric_dtype(first)


def _ends(headings: Sequence[str]) -> tuple[int, int] | None:
    """The columns of senders and of receivers, if the headings name both."""
    found = []
    for patterns in (SENDER, RECEIVER):
        whole_headings = (f"({pattern})s?( node)?( id| name)?" for pattern in patterns)
        found.append([i for pattern in whole_headings for i in matching(headings, pattern)])
    return (found[0][0], found[1][0]) if all(found) else None


def _from_grid(grid: Grid, sensors: tuple[str, ...], measure: str | None) -> LinksAsRead:
    if ends := _ends(grid.headings):
        column, measure = _measure_column(grid.headings, ends, measure)
        heading = grid.headings[column]
        senders, receivers, cells = (grid.columns[i] for i in (*ends, column))
        taken = 'run from "{}" to "{}", with'.format(*(grid.headings[i] for i in ends))
        taken += f' {measure} from "{heading}"'
    elif measure is None:
        raise ValueError(
            f"The links have no headings sender and receiver among {listed(grid.headings)}. If "
            f"they are a matrix, say what it holds, as in {option('measure', 'loss_db')}."
        )
    else:
        senders, receivers, cells = _matrix_as_rows(grid)
        heading, taken = "", f"are a matrix of {measure}, with a row for each sender"

    values, warned = _values(cells, heading, measure, grid.delimiter)
    exists = ~np.isnan(values) & (values != np.inf)
    names, sender, receiver = _numbered(senders[exists], receivers[exists], sensors)
    table = LinkTable(measure, names, sender, receiver, values[exists])
    if not len(table):
        raise ValueError("The table lists no links.")
    if measure == "metres" and np.mean((table.value == 0) & (sender != receiver)) > 0.5:
        warned.append("Most links are 0 m long. If 0 means no link, leave those cells empty.")
    return LinksAsRead(table, [f"{counted(len(table), 'link')} {taken}."], warned)


def _measure_column(
    headings: list[str], ends: tuple[int, int], measure: str | None
) -> tuple[int, str]:
    """The column that a heading or the user picks, and what it measures."""
    headed = {i: name for name in MEASURES for i in matching(headings, HEADED[name])}
    others = [i for i, heading in enumerate(headings) if heading and i not in ends]
    found = [i for i in headed if measure in (None, headed[i])]
    if len(found) == 1:
        return found[0], headed[found[0]]
    if found:
        cure = "Keep one." if measure else f"Pick one with {option('measure')}."
        raise ValueError(f"Several columns hold a measure ({_shown(headings, found)}). {cure}")
    if signals := [i for i in others if SIGNAL.search(headings[i])]:
        raise ValueError(
            f"{_shown(headings, signals)} is the strength of a signal, and not a loss. "
            f"{FROM_SIGNAL} Head it loss_db."
        )
    if measure and len(others) == 1 and not headed:
        return others[0], measure
    wanted = measure or f"one of {', '.join(MEASURES)}"
    raise ValueError(f"No column of the links is headed {wanted}: they are {listed(headings)}.")


def _shown(headings: list[str], columns: list[int]) -> str:
    return listed([f'"{headings[i]}"' for i in columns])


def _matrix_as_rows(grid: Grid) -> tuple[pd.Series, pd.Series, pd.Series]:
    """The sender, the receiver and the content of each cell that is filled."""
    headings, columns = list(grid.headings), list(grid.columns)
    at = next((i for i, name in enumerate(headings) if not name or _heads_senders(name)), 0)
    senders, _ = columns.pop(at), headings.pop(at)
    for ends, names in (("rows", texts(senders.tolist())), ("columns", headings)):
        if repeated := [name for name, count in Counter(names).items() if name and count > 1]:
            raise ValueError(
                f"The matrix of links has several {ends} for {listed(repeated)}. Keep one. If it "
                "has a row for each link, head its columns sender and receiver."
            )
    if not columns:
        raise ValueError("The table lists no links.")
    filled = [column.dropna() for column in columns]
    cells = pd.concat(filled)
    receivers = np.repeat(np.array(headings, dtype=object), list(map(len, filled)))
    return senders.loc[cells.index], pd.Series(receivers, cells.index), cells


def _values(
    cells: pd.Series, heading: str, measure: str, delimiter: str
) -> tuple[Floats, list[str]]:
    """The cells in the measure's own unit, with NaN where there is no link; and any warnings."""
    factor = 1.0
    if measure == "metres" and (units := understand(heading).units):
        factor = METRES_IN[one_of("unit of length", units, METRES_IN)]
    if measure == "delivery" and re.search("%|percent|pct", heading.lower()):
        factor = 0.01
    if cells.dtype.kind in "fiu":
        return cells.to_numpy(float, na_value=np.nan) * factor, []

    code, distinct = pd.factorize(cells, use_na_sentinel=False)
    written = [None if pd.isna(cell) else cell for cell in distinct]
    unit = {"metres": "m", "loss_db": "dB", "delivery": "%", "joules": "J"}[measure]
    try:
        values, warned = floats(written, None, unit, delimiter)
    except ValueError:  # Its cure is an option that links do not have.
        raise ValueError(
            "A comma may mark thousands here. Write a decimal point, or none."
        ) from None
    for i in np.flatnonzero(np.isnan(values)):
        if not NO_LINK.fullmatch(text(written[i])):
            raise ValueError(
                f"Row {cells.index[np.argmax(code == i)]} of the links has "
                f"{text(written[i])[:40]!r} for {measure}. Write a number, or nothing for no link."
            )
    factors = [0.01 if text(cell).endswith("%") else factor for cell in written]
    return (values * factors)[code], warned


def _numbered(
    senders: pd.Series, receivers: pd.Series, sensors: tuple[str, ...]
) -> tuple[tuple[str, ...], Ints, Ints]:
    """The distinct ids as text, and the number of each link's two ends among them."""
    node: dict[str, int] = {}
    ends = []
    for end, cells in (("sender", senders), ("receiver", receivers)):
        code, distinct = pd.factorize(cells, use_na_sentinel=False)
        names = _ids([None if pd.isna(cell) else cell for cell in distinct.tolist()], sensors)
        if "" in names:
            row = cells.index[np.argmax(code == names.index(""))]
            raise ValueError(f"Row {row} of the links has a link with no {end}. Give its id.")
        numbers = [node.setdefault(name, len(node)) for name in names]
        ends.append(np.array(numbers, dtype=np.intp)[code])
    return tuple(node), ends[0], ends[1]


def _ids(cells: list[Any], sensors: tuple[str, ...]) -> list[str]:
    """Ids stay text, so 007 is not 7. But 7.0 is 7, unless other ids have true fractions."""
    names = texts(cells)
    pointed = [name for name in names if is_number(name) and not name.isdigit()]
    if all(whole(name) is not None for name in pointed):
        plain = {name: str(whole(name)) for name in pointed}
        names = [plain.get(name, name) for name in names]
    own = {text(name).removesuffix(".0"): name for name in sensors}
    own |= {name: name for name in sensors}
    return [own.get(name, name) for name in names]


def _check_values(table: LinkTable) -> None:
    value, apart = table.value, table.sender != table.receiver
    if table.measure == "delivery":
        wrong, cure = (value < 0) | (value > 1), "Write a share from 0 to 1, such as 0.85 for 85%."
    elif table.measure == "loss_db" and (value[apart] < 0).all():
        wrong, cure = value < 0, f"All are negative, as an RSSI or a gain is. {FROM_SIGNAL}"
    elif table.measure == "loss_db" and (value <= 1).all():
        wrong, cure = (
            apart,
            "None exceeds 1 dB. If it is the share lost, give 1 less it as delivery.",
        )
    else:
        # A sensor may be at no distance from a site, and at no loss from a site on its own spot.
        may_be_zero = {"metres": True, "loss_db": ~apart, "joules": False}[table.measure]
        wrong = np.where(may_be_zero, value < 0, value <= 0)
        cure = "Write a number above 0, or nothing for no link."
    if wrong.any():
        first = int(wrong.argmax())
        raise ValueError(f"{_link(table, first)} has {table.measure} {value[first]:g}. {cure}")


def _check_repeats(table: LinkTable) -> None:
    again = pd.Index(_keys(table, table.sender, table.receiver)).duplicated()
    if again.any():
        raise ValueError(
            f"{_link(table, int(again.argmax()))} is listed more than once "
            f"({counted(int(again.sum()), 'repeat')} in all). Keep one row for each link, such as "
            "the median of its readings."
        )


def _link(table: LinkTable, link: int) -> str:
    sender, receiver = table.names[table.sender[link]], table.names[table.receiver[link]]
    return f"The link from {sender[:40]!r} to {receiver[:40]!r}"


def _keys(table: LinkTable, sender: Ints, receiver: Ints) -> Ints:
    return sender * len(table.names) + receiver


def _one_way(table: LinkTable) -> np.ndarray:
    """Which links have no twin that runs the other way."""
    backward = pd.Index(_keys(table, table.receiver, table.sender))
    return ~backward.isin(_keys(table, table.sender, table.receiver))


def _mirrored(table: LinkTable) -> LinkTable:
    """A pair that is listed both ways keeps both its values."""
    lone = _one_way(table)
    return replace(
        table,
        sender=np.append(table.sender, table.receiver[lone]),
        receiver=np.append(table.receiver, table.sender[lone]),
        value=np.append(table.value, table.value[lone]),
    )


def _on_ids(table: LinkTable, kept: LinkTable, sensors: tuple[str, ...], mirror: bool) -> list[str]:
    """Warnings of senders that are no sensors, and of sensors that are no senders."""
    is_sensor = pd.Index(table.names).isin(sensors)
    used = is_sensor[table.sender] | (mirror & is_sensor[table.receiver])
    unknown = np.unique(table.sender[~used])
    silent = np.setdiff1d(np.arange(len(sensors)), kept.sender)
    # Where every sensor has its links, a sender that also receives is probably a site.
    suspects = unknown if len(silent) else np.setdiff1d(unknown, table.receiver)
    if len(suspects) > max(FEW_UNKNOWN, MANY_UNKNOWN * len(np.unique(table.sender))):
        raise ValueError(_misspelled(table, sensors, unknown))

    warned = []
    if len(unknown):
        warned.append(
            f"The links from {counted(len(unknown), 'sender')} "
            f"({listed([table.names[i] for i in unknown])}) are left out, since no sensor has such "
            "an id."
        )
    if len(silent):
        warned.append(
            f"No link is listed from {counted(len(silent), 'sensor')} "
            f"({listed([sensors[i] for i in silent])}), and so no station can hear them."
        )
    return warned


def _misspelled(table: LinkTable, sensors: tuple[str, ...], unknown: Ints) -> str:
    cure = "Spell the ids alike, or drop those senders' rows."
    if not set(sensors).isdisjoint(table.names[i] for i in np.unique(table.receiver)):
        cure += f" If the sensors are listed as receivers, pass {option('mirror', True)}."
    return (
        f"The links have {counted(len(unknown), 'sender')} that no sensor's id matches "
        f"({listed([table.names[i] for i in unknown], 5)}); the sensors are "
        f"{listed(sensors, 5)}. {cure}"
    )


def _on_direction(table: LinkTable, n: int) -> list[str]:
    between_sensors = (table.receiver < n) & (table.receiver != table.sender)
    if not between_sensors.any() or not _one_way(table)[between_sensors].all():
        return []
    return [
        "Every pair of sensors is listed one way only, and a link runs only that way. If each "
        f"also runs back, pass {option('mirror', True)}."
    ]
