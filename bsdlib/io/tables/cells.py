"""Stage 1: rows of cells, whatever they came from, as a table with headings."""

import re
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, compress
from operator import itemgetter
from typing import Any, NamedTuple

from bsdlib.io.tables.batches import Batch, Rows, of_rows
from bsdlib.io.tables.header import COMMENT, Header, Top
from bsdlib.io.tables.headings import Heading, pairs, understand
from bsdlib.io.tables.notation import Row, counts, holds_numbers, is_number, text, texts
from bsdlib.io.tables.repairs import Order, find_packed, rejoined, unpacked
from bsdlib.support.checks import TooLarge

MAX_ROWS = 10_000_000
MAX_COLUMNS = 20_000
SAMPLE = 100  # rows of numbers from which the layout is judged
MAX_PREAMBLE = 2_000  # rows
MAX_TOP_CELLS = 3 * MAX_COLUMNS  # a very wide table is judged from fewer rows
MOST_SUMMARIES = 5  # rows of totals and means at the foot of a table
MOST_NAMED = 5  # rows that one message lists
UNUSUAL_STARTS = {"", *"#%/` \t\xa0"}  # any other row is neither blank nor a comment
SUMMARY = re.compile(r"(grand |sub)?(totals?|sum|summe|gesamt|mean|average|avg|median)\W*", re.I)


class Fit(NamedTuple):
    """How well a table holds positions, to choose among delimiters or sheets."""

    headed: bool  # whether its headings name a pair of coordinates
    rows: int  # how many rows of the sample could hold a position


class Table:
    """A table of which only the top has been read. `pick` reads the rest, once.

    With no `headings`, they are looked for: a row with the `named` cells, or one that names a
    pair of coordinates. `word` is what a row is called, and `delimiter` is set for text files.
    """

    # What a format may state outside the cells.
    geometry: tuple[int, int] | None = None  # the columns that are surely x and y
    crs: Any = None  # the coordinate system of those columns, as the file gives it
    announced: int | None = None  # how many rows there should be
    holds_stations = False  # whether the whole table is known to be a list of stations
    stray = False  # whether it is one pair of numbers, which may be no position at all

    def __init__(
        self,
        rows: Iterable[Row],
        headings: Sequence[str] | None = None,
        *,
        named: Sequence[str] = (),
        word: str = "row",
        delimiter: str = "",
    ) -> None:
        self.word = word
        self.delimiter = delimiter
        self.notes: list[str] = []
        self.doubts: list[str] = []
        self.preamble = ""  # titles, comments and other words about the whole table
        self.below: Iterable[Batch] = ()  # more rows, where a reader has a faster way to them
        self._numbered_names = False
        self.orders: dict[int, Order] = {}  # for the first column of each pair that was one cell

        first, rest, headings = self._with_pairs_apart(iter(rows), headings)
        self._top = top = Top([texts(cells) for _, cells in first], delimiter)
        start = 0
        if headings is None:
            headings, start = top.known_header(named) or self._unknown_header(first)
        self._rows = chain(first[start:], rest)

        self.preamble += " ".join(chain.from_iterable(top.rows[:start]))
        self.sample = [cells for cells in top.rows[start:] if not top.is_comment(cells)]
        self.labelled = bool(headings)
        self.headings = list(headings) or [str(i + 1) for i in range(top.width)]
        self._head_row_names()
        self.width = len(self.headings)

        self._always_numbers = self._columns_of_numbers() if delimiter == " " else set()
        as_split = self.sample
        self.sample = [rejoined(cells, self.width, self._always_numbers) for cells in as_split]
        self.repaired = bool(self.orders) or self.sample != as_split
        self.announced = _announced(top.rows[:start])

    @property
    def fit(self) -> Fit:
        good = [row for row in self.sample if holds_numbers(row) and not self._misfits(row)]
        return Fit(bool(good and pairs(self.headings)), len(good))

    def column(self, i: int) -> list[str]:
        """The filled cells at the top of a column."""
        return [cells[i] for cells in self.sample if i < len(cells) and cells[i]]

    def numeric(self, i: int) -> bool:
        """Whether at least half of the cells at the top of a column are numbers."""
        rows = filter(holds_numbers, self.sample)
        cells = [row[i] for row in rows if i < len(row)]
        return 2 * sum(map(is_number, cells)) >= len(cells) > 0

    def meaning(self, i: int) -> Heading:
        return understand(self.headings[i])

    def doubt(self, message: str) -> None:
        self.doubts.append(message)

    def label(self, *columns: int) -> str:
        """Columns as a message names them: '"lon" and "lat"', or 'column 2'."""
        labels = []
        for i in columns:
            heading = self.headings[i]
            if self.labelled and heading:
                labels.append(f'"{heading[:60]}"')
            else:
                labels.append(f"column {heading or i + 1}")
        return " and ".join(labels)

    def name(self, rows: list[int], mask: Any = None) -> str:
        """'row 3' or 'rows 3, 8': the `rows`, or those where `mask` is true."""
        if mask is not None:
            rows = list(compress(rows, mask))
        plural = "s" if len(rows) > 1 else ""
        return f"{self.word}{plural} {listed(rows)}"

    def pick(self, columns: Sequence[int]) -> tuple[list[int], dict[int, list[Any]]]:
        """The numbers of the data rows, and their cells in each of `columns`."""
        numbers: list[int] = []
        picked: dict[int, list[Any]] = {i: [] for i in columns}
        last: deque[Row] = deque(maxlen=MOST_SUMMARIES)
        seen = 0
        for batch in chain(of_rows(self._rows), self.below):
            seen += len(batch.numbers)
            check_rows(seen)
            kept, found = self._kept(batch, {0, *columns})
            numbers.extend(kept.numbers)
            for i, column in picked.items():
                column.extend(found[i])
            for row in range(len(kept.numbers))[-MOST_SUMMARIES:]:
                last.append((kept.numbers[row], kept.cells(row)))

        end = len(numbers) - self._count_summaries(last)
        for column in (numbers, *picked.values()):
            del column[end:]
        return numbers, picked

    def _kept(self, batch: Batch, columns: set[int]) -> tuple[Batch, dict[int, list[Any]]]:
        """The batch's rows of data, mended, and their cells in `columns`, which include 0."""
        found = batch.columns(columns, self.width)
        if found and UNUSUAL_STARTS.isdisjoint(_starts(found[0])):
            return batch, found
        rows = []
        for row, number in enumerate(batch.numbers):
            cells = batch.cells(row)
            if len(cells) != self.width or _starts(cells[:1]) <= UNUSUAL_STARTS:
                cells = self._mended(number, cells)
            if cells:
                rows.append((number, cells))
        return Rows(rows), {i: [cells[i] for _, cells in rows] for i in columns}

    def _with_pairs_apart(
        self, rest: Iterator[Row], headings: Sequence[str] | None
    ) -> tuple[list[Row], Iterator[Row], Sequence[str] | None]:
        """The first rows, the other rows and the headings, with a column for each coordinate."""
        first = _first_rows(rest)
        packed = find_packed(first, headings, spaced=self.delimiter.startswith(" "))
        if not packed:
            return first, rest, headings
        self.preamble = " ".join(re.findall(r"SRID=\d+;", " ".join(texts(first[-1][1]))))
        headings = list(headings) if headings is not None else None
        added = 0
        for column, names, _, order in packed:
            at = column + added
            self.orders[at] = order
            if headings:
                headings[at : at + 1] = names
            added += len(names) - 1
        rest = unpacked(chain(first, rest), packed)
        return _first_rows(rest), rest, headings

    def _columns_of_numbers(self) -> set[int]:
        """The coordinates, and any other column with a number in each row of the right width."""
        found = set(chain.from_iterable(pairs(self.headings)[:1]))
        fitting = [row for row in self.sample if len(row) == self.width and holds_numbers(row)]
        for i, cells in enumerate(zip(*fitting, strict=True)):
            if all(map(is_number, cells)):
                found.add(i)
        return found

    def _unknown_header(self, first: list[Row]) -> Header:
        """The first row of data, and any row of unknown headings just above it."""
        top = self._top
        start = top.first_data_row()
        numbering = [str(i) for i in range(top.width)]  # pandas numbers unnamed columns
        if top.width and top.rows[start] == ["", *numbering[:-1]]:
            return Header([], start + 1)
        numbered = len(top.rows) > 1 and top.rows[0] == numbering[:3]
        if numbered and not "".join(top.rows[1]).isdigit():
            self.doubt("The first row, 0 1, was read as a sensor. Is it a heading?")

        above = [i for i in range(start) if not top.is_comment(top.rows[i])]
        for i in above:
            if top.could_be_data(top.rows[i]) and _announced([top.rows[i]]) is None:
                self.doubt(f"Took {self.word} {first[i][0]} for a title, not a sensor.")
        last = top.rows[above[-1]] if above else []
        return Header(last if top.could_be_headings(last) else [], start)

    def _head_row_names(self) -> None:
        """R writes the names of the rows with no heading above them."""
        one_short = len(self.headings) + 1 == self._top.width
        if one_short and len(self._top.data) > 2 and counts(self.column(0)):
            self.headings.insert(0, "id")
            if self.delimiter != " ":
                self.doubt("There is one heading too few, so column 1 was taken for ids.")

    def _misfits(self, cells: Sequence[str]) -> bool:
        """Whether cells may have slid: too many, or too few where spaces cannot show a gap."""
        if self.delimiter.startswith(" "):
            return len(cells) != self.width
        return bool(self.delimiter) and any(cells[self.width :])

    def _mended(self, number: int, cells: Sequence[Any]) -> list[Any]:
        """An unusual row at the table's width, or nothing if it is blank or a comment."""
        written = texts(cells)
        if not any(written):
            return []
        if self._top.is_comment(written):
            like_an_id = re.match(r"\W+\w", written[0].split()[0])
            if like_an_id and holds_numbers(written):
                self.doubt(f"Left out {self.word} {number}, which starts like a comment.")
            return []
        joined = rejoined(written, self.width, self._always_numbers)
        if joined is not written:
            self._doubt_numbers_in_name(number, written, joined)
            return joined
        if self._misfits(written):
            if holds_numbers(written):
                raise ValueError(
                    f"{self.word.capitalize()} {number} has {len(cells)} cells where the table has "
                    f"{self.width}. Fill any gap, and put quotes round a cell that holds "
                    f"{self.delimiter[0]!r}."
                )
            cells = []
        return list(cells) + [None] * (self.width - len(cells))

    def _doubt_numbers_in_name(self, number: int, words: list[str], cells: list[str]) -> None:
        """A number that went into a name may instead be one cell too many."""
        if sum(map(is_number, words)) > sum(map(is_number, cells)) and not self._numbered_names:
            self._numbered_names = True
            name = next(cell for cell in cells if cell not in words)
            self.doubt(
                f'Took "{name[:40]}" in {self.word} {number} for one cell. Quotes settle it.'
            )

    def _count_summaries(self, last: Sequence[Row]) -> int:
        """How many of the `last` rows, from the end, are totals or means."""
        for count, (number, cells) in enumerate(reversed(last)):
            words = [cell for cell in map(text, cells) if cell and not is_number(cell)]
            if not words or not SUMMARY.fullmatch(words[0]):
                return count
            self.doubt(f'Left out {self.word} {number}: "{words[0]}" is not a sensor.')
        return len(last)


def listed(items: Sequence[object]) -> str:
    """The first few of `items`, and how many more there are."""
    shown = ", ".join(map(str, items[:MOST_NAMED]))
    more = len(items) - MOST_NAMED
    return f"{shown} and {more:,} more" if more > 0 else shown


def check_rows(count: int) -> None:
    if count > MAX_ROWS:
        raise TooLarge(f"There are more than {MAX_ROWS:,} rows, which is the limit.")


def check_columns(count: int) -> None:
    if count > MAX_COLUMNS:
        raise TooLarge(f"There are more than {MAX_COLUMNS:,} columns, which is the limit.")


def _starts(cells: Sequence[Any]) -> set[str]:
    """The characters that the cells start with. An empty cell gives ""."""
    try:
        return set(map(itemgetter(0), cells))
    except (TypeError, LookupError):  # some cell is empty, or is not text
        return {"" if cell is None else str(cell)[:1] for cell in cells}


def _announced(above: list[list[str]]) -> int | None:
    """The count that many programs write alone on a line above their data."""
    alone = [cells[0] for cells in above if not any(cells[1:])]
    found = [cell for cell in alone if re.fullmatch("[0-9]{1,8}", cell)]
    return int(found[0]) if found else None


def _first_rows(rows: Iterator[Row]) -> list[Row]:
    """Take enough rows that are not blank to judge the layout by."""
    first = []
    numeric = seen = 0
    for number, cells in rows:
        check_columns(len(cells))
        written = texts(cells)
        if any(written):
            first.append((number, cells))
            seen += len(cells)
            if holds_numbers(written) and not COMMENT.match(written[0]):
                numeric += 1
        if numeric == SAMPLE or len(first) == MAX_PREAMBLE or seen > MAX_TOP_CELLS:
            break
    return first
