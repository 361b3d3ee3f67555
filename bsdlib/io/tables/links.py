"""From cells, as rows or as a matrix, to links between ids. `bsdlib.io.links` checks them."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import chain, islice
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from bsdlib.costs import MEASURES, LinkTable
from bsdlib.geo.crs import METRES_IN
from bsdlib.io.formats.cells import COMMENT, SUMMARY, Cells, Sheets, rows_in
from bsdlib.io.headings import matching, understand
from bsdlib.io.notation import ENERGY_UNIT, JOULES_IN, Row, floats, is_number, text, texts, whole
from bsdlib.support.checks import Floats, Ints, one_of
from bsdlib.support.wording import counted, listed, option

Ids = tuple[str, ...]

# Each pattern matches a whole heading. Of those for one end, the first that matches wins.
SENDER = ("sender|from|source|src|tx|transmitter|origin", "sensor|device")
RECEIVER = ("receiver|to|target|destination|dest|dst|rx", "gateway|site|station")
HEADED = {
    "metres": r"met(re|er)s|(dist|distance|length)( \w+)?",
    "loss_db": r"loss d ?b|(path ?loss|attenuation)( d ?b)?",  # A plain "loss" may be of packets.
    "delivery": r"(delivery( ratio| rate)?|pdr|prr)( percent| pct)?",
    "joules": r"joules|energy( [km]? ?j)?",
}
SIGNAL = re.compile(r"rssi?|dbm|snr", re.IGNORECASE)
NO_LINK = re.compile(r"|-+|–|#?n/?a|nan|null|none|∞", re.IGNORECASE)
FROM_SIGNAL = "A loss is the power sent, plus the antennas' gains, less the RSSI."
TOP_ROWS = 100  # The headings and the delimiter are looked for in so many rows.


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


def from_sheets(sheets: Sheets, sensors: Ids, measure: str | None) -> LinksAsRead:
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


def score(cells: Cells) -> tuple[float, ...]:
    """How well a delimiter has parted a text into links: by headings, even rows, then numbers."""
    top = [texts(row) for _, row in islice(cells.rows, TOP_ROWS)]
    start = _heading_row(top)
    headed = bool(_ends(top[start]))
    least = max(len(top[start]), 2)
    most = least if headed else least + 1  # A matrix may have no heading above its senders.
    even = [row for row in top[start:] if len(row) >= least and not any(row[most:])]
    values = [cell for row in even for cell in row[1:]]
    return headed, len(even), sum(map(is_number, values))


def _heading_row(top: list[list[str]]) -> int:
    """The row that names both ends, or else the first that is as full as a matrix's headings."""
    fullness = []
    for i, row in enumerate(top):
        if not any(map(is_number, row)) and _ends(row):
            return i
        is_comment = row and COMMENT.match(row[0])
        fullness.append(0 if is_comment else sum(map(bool, row[1:])))
    i = fullness.index(max(fullness))
    # The heading above the senders may be missing, and then that row is one cell short.
    above = top[i - 1] if i and fullness[i - 1] else []
    lacks_corner = above and all(above) and len(above) == len(top[i]) - 1
    return i - 1 if lacks_corner else i


def _file_grid(cells: Cells, sensors: Ids, measure: str | None) -> Grid:
    """A file's table without its titles, its comments and its blank rows and columns."""
    every_row = chain(cells.rows, rows_in(cells.below))
    rows = [row for row in every_row if any(row[1]) or 0 in row[1]]
    if not rows:
        return Grid([], [])
    headings = list(cells.headings or ())
    if not headings:
        start = _heading_row([texts(row) for _, row in rows[:TOP_ROWS]])
        written, headings = rows[start][1], texts(rows[start][1])
        is_a_link = len(headings) == 3 and headings[0] in sensors and is_number(headings[2])
        if measure and is_a_link:
            headings, rows = ["sender", "receiver", measure], rows[start:]
        else:
            rows = [row for row in rows[start + 1 :] if row[1] != written]
    ids = set(sensors)

    def is_remark(row: Row, pattern: re.Pattern[str]) -> bool:
        first = row[1][0]
        return isinstance(first, str) and first not in ids and bool(pattern.match(first))

    while rows and is_remark(rows[-1], SUMMARY):
        del rows[-1]
    if cells.delimiter:
        rows = [row for row in rows if not is_remark(row, COMMENT)]
        headings = _checked_widths(headings, rows, cells.delimiter)

    numbers = [number for number, _ in rows]
    frame = pd.DataFrame([row for _, row in rows], numbers, dtype=object)
    headings += [""] * (frame.shape[1] - len(headings))
    frame = frame.reindex(columns=range(len(headings)))
    kept = [i for i, heading in enumerate(headings) if heading or frame[i].dropna().any()]
    if len(kept) > 1 and not headings[kept[0]] and _heads_senders(headings[kept[1]]):
        del kept[0]  # pandas writes the rows' numbers before the first column.
    columns = [frame[i] for i in kept]
    return Grid([headings[i] for i in kept], columns, cells.delimiter)


def _checked_widths(headings: list[str], rows: list[Row], delimiter: str) -> list[str]:
    """The headings, with a corner if a matrix lacks one. A row whose cells have slid is refused."""
    one_longer = (len(row) == len(headings) + 1 and row[-1] for _, row in rows)
    if not _ends(headings) and all(one_longer):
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


def from_frame(frame: pd.DataFrame, sensors: Ids, measure: str | None) -> LinksAsRead:
    """The links in a DataFrame. Its index is the first column, unless it only counts the rows."""
    headings = texts(list(frame.columns))
    columns = [column for _, column in frame.items()]
    index = frame.index
    if any(index.names) or not (_ends(headings) or _starts_with_senders(frame, sensors)):
        headings = texts(index.names) + headings
        levels = [index.get_level_values(i) for i in range(index.nlevels)]
        columns = [level.to_series() for level in levels] + columns
    grid = Grid(headings, [column.reset_index(drop=True) for column in columns])
    return _from_grid(grid, sensors, measure)


def _starts_with_senders(frame: pd.DataFrame, sensors: Ids) -> bool:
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
    senders, receivers = found
    return (senders[0], receivers[0]) if senders and receivers else None


def _from_grid(grid: Grid, sensors: Ids, measure: str | None) -> LinksAsRead:
    if ends := _ends(grid.headings):
        column, measure = _measure_column(grid.headings, ends, measure)
        heading = grid.headings[column]
        senders, receivers, cells = (grid.columns[i] for i in (*ends, column))
        named = receivers
        taken = 'run from "{}" to "{}", with'.format(*(grid.headings[i] for i in ends))
        taken += f' {measure} from "{heading}"'
    elif measure is None:
        raise ValueError(
            f"The links have no headings sender and receiver among {listed(grid.headings)}. If "
            f"they are a matrix, say what it holds, as in {option('measure', 'loss_db')}."
        )
    else:
        senders, receivers, cells, named = _matrix_as_rows(grid)
        heading, taken = "", f"are a matrix of {measure}, with a row for each sender"

    values, warned = _values(cells, heading, measure, grid.delimiter)
    exists = ~np.isnan(values) & (values != np.inf)
    names, sender, receiver = _numbered(senders[exists], receivers[exists], sensors)
    # A site that nobody hears is still known, so that it is not taken for a misspelling.
    heard_or_not = filter(None, _ids(_distinct(named)[1], sensors))
    names = tuple(dict.fromkeys([*names, *heard_or_not]))
    table = LinkTable(measure, names, sender, receiver, values[exists])
    if not len(table):
        raise ValueError("The table lists no links.")
    zero = (table.value == 0) & (sender != receiver)
    if measure == "metres" and zero.mean() > 0.5:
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


def _matrix_as_rows(grid: Grid) -> tuple[pd.Series, pd.Series, pd.Series, pd.Series]:
    """The sender, the receiver and the content of each filled cell; and all the receivers."""
    headings, columns = list(grid.headings), list(grid.columns)
    at = next((i for i, name in enumerate(headings) if not name or _heads_senders(name)), 0)
    senders, _ = columns.pop(at), headings.pop(at)
    for ends, names in (("rows", texts(senders.tolist())), ("columns", headings)):
        if twice := repeated(names):
            raise ValueError(
                f"The matrix of links has several {ends} for {listed(twice)}. Keep one. If it "
                "has a row for each link, head its columns sender and receiver."
            )
    if not columns:
        raise ValueError("The table lists no links.")
    filled = [column.dropna() for column in columns]
    cells = pd.concat(filled)
    receivers = np.array(headings, dtype=object).repeat(list(map(len, filled)))
    return senders.loc[cells.index], pd.Series(receivers, cells.index), cells, pd.Series(headings)


def repeated(names: Sequence[str]) -> list[str]:
    return [name for name, count in Counter(names).items() if name and count > 1]


def _values(
    cells: pd.Series, heading: str, measure: str, delimiter: str
) -> tuple[Floats, list[str]]:
    """The cells in the measure's own unit, with NaN where there is no link; and any warnings."""
    factor = 1.0
    if measure == "metres" and (units := understand(heading).units):
        factor = METRES_IN[one_of("unit of length", units, METRES_IN)]
    if measure == "joules" and (unit := ENERGY_UNIT.search(heading.lower())):
        factor = JOULES_IN[unit[1]]
    if measure == "delivery" and re.search("%|percent|pct", heading.lower()):
        factor = 0.01
    if cells.dtype.kind in "fiu":
        return cells.to_numpy(float, na_value=np.nan) * factor, []

    code, written = _distinct(cells)
    suffix = {"metres": "m", "loss_db": "dB", "delivery": "%", "joules": "J"}[measure]
    try:
        values, warned = floats(written, None, suffix, delimiter)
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


def _numbered(senders: pd.Series, receivers: pd.Series, sensors: Ids) -> tuple[Ids, Ints, Ints]:
    """The distinct ids as text, and the number of each link's two ends among them."""
    node: dict[str, int] = {}
    ends = []
    for end, cells in (("sender", senders), ("receiver", receivers)):
        code, written = _distinct(cells)
        names = _ids(written, sensors)
        if "" in names:
            row = cells.index[np.argmax(code == names.index(""))]
            raise ValueError(f"Row {row} of the links has a link with no {end}. Give its id.")
        numbers = [node.setdefault(name, len(node)) for name in names]
        ends.append(np.array(numbers, dtype=np.intp)[code])
    return tuple(node), ends[0], ends[1]


def _distinct(cells: pd.Series) -> tuple[Ints, list[Any]]:
    """For each cell its number among the distinct ones; and those, with None for an empty one."""
    code, distinct = pd.factorize(cells, use_na_sentinel=False)
    return code, [None if pd.isna(cell) else cell for cell in distinct.tolist()]


def _ids(cells: list[Any], sensors: Ids) -> list[str]:
    """Ids stay text, so 007 is not 7. But 7.0 is 7, unless other ids have true fractions."""
    names = texts(cells)
    pointed = [name for name in names if is_number(name) and not name.isdigit()]
    if all(whole(name) is not None for name in pointed):
        plain = {name: str(whole(name)) for name in pointed}
        names = [plain.get(name, name) for name in names]
    own = {text(name).removesuffix(".0"): name for name in sensors}
    own |= {name: name for name in sensors}
    return [own.get(name, name) for name in names]
