"""Stage 2: which columns of a table hold x, y, the id and the rest, and what x and y mean."""

from typing import NamedTuple

from bsdlib.geo.crs import describe
from bsdlib.io.tables.cells import Table
from bsdlib.io.tables.guesses import HOW, continuation, longitude_first, pair_by_content, past
from bsdlib.io.tables.headings import id_columns, pairs
from bsdlib.io.tables.marks import mark_columns
from bsdlib.io.tables.notation import counts
from bsdlib.io.tables.options import Options
from bsdlib.io.tables.supplies import doubt_unused
from bsdlib.io.tables.systems import Reference, find_reference

MOST_LISTED = 12  # headings in a message
MOST_ID_COLUMNS = 3  # that are read to their ends, in search of one with no repeats


class Roles(NamedTuple):
    """Columns by their index, and how to read them."""

    x: int
    y: int
    reference: Reference
    parts: dict[int, list[int]]  # for x and y, any columns of minutes, seconds and hemispheres
    ids: list[int]  # the likeliest first
    height: int | None
    marks: list[int]  # that may tell stations from sensors
    supplies: dict[str, int]  # "battery" and "rate", where the user named their columns


def assign_roles(table: Table, options: Options) -> Roles:
    """The columns to read. Every guess that could be wrong goes into the table's doubts."""
    named = _named_columns(table, options.columns)
    headed = None if named else table.geometry or _pair_by_heading(table, options.crs)
    x, y = named[-2:] or headed or pair_by_content(table)

    reference = find_reference(table, x, y, options)
    parts = {}
    if reference.units == "degrees":
        order = table.orders.get(x, "x" if headed else "latitude")
        if not named and order != "x":
            x, y = longitude_first(table, x, y, order)
        elif _named_latitude_first(table, x, options):
            x, y = y, x
        parts = {i: continuation(table, i) for i in (x, y)}

    supplies = _supply_columns(table, options, taken={x, y})
    marks = [i for i in mark_columns(table) if i not in (x, y)]
    not_ids = {*supplies.values(), *(marks if table.labelled else ())}
    ids = named[:1] if len(named) == 3 else _id_columns(table, x, y, not_ids)
    height = None if named else _height_column(table, taken=(x, y, *ids))
    return Roles(x, y, reference, parts, ids, height, marks, supplies)


def find_column(table: Table, column: str) -> int:
    """The column with this heading, in any case and perhaps without its units, or this number."""
    lower = [heading.casefold() for heading in table.headings]
    bare = [heading.split(" (")[0] for heading in lower]
    for names in (table.headings, lower, bare):
        for name in (column, column.casefold()):
            if name in names:
                return names.index(name)
    if column.isdecimal() and 1 <= int(column) <= table.width:
        return int(column) - 1
    raise ValueError(f'There is no column "{column}" among {_all_headings(table)}.')


def _all_headings(table: Table) -> str:
    names = ", ".join(heading[:30] for heading in table.headings[:MOST_LISTED])
    return f"{names}, ..." if table.width > MOST_LISTED else names


def _named_columns(table: Table, columns: list[str]) -> list[int]:
    named = [find_column(table, column) for column in columns]
    if len(set(named)) < len(named):
        raise ValueError(f"columns= names one column twice: {', '.join(columns)}.")
    x_is_first = len(named) > 1 and named[-2] == 0 and table.width > 2
    if x_is_first and len(table.sample) > 3 and counts(table.column(0)):
        table.doubt("Column 1 counts upward like an id, but columns= makes it x.")
    return named


def _named_latitude_first(table: Table, x: int, options: Options) -> bool:
    """People say "lat,lon". Numbers of columns, and latitudes past 90, are taken at their word."""
    if any(map(str.isdecimal, options.columns)):
        return False
    return table.meaning(x).role == "lat" and not past(table, x, 90)


def _pair_by_heading(table: Table, crs: str | None) -> tuple[int, int] | None:
    """The likeliest pair that the headings name, or None if the cells must decide."""
    named = pairs(table.headings)
    if not named:
        _refuse_unknown_headings(table)
        return None
    numeric = [pair for pair in named if all(map(table.numeric, pair))]
    if crs and not describe(crs).angular:
        numeric.sort(key=lambda pair: table.meaning(pair[0]).role == "lon")
    x, y = (numeric or named)[0]
    parts = continuation(table, x)
    for a, b in numeric[1:]:
        if a not in parts:
            said = table.doubts if _rivals(table, x, a) else table.notes
            said.append(f"{table.label(a, b)} were not used: columns= picks the pair.")
    return x, y


def _rivals(table: Table, taken: int, other: int) -> bool:
    """Whether the other heading is as good, as x2 is beside x1 and "x offset" is not beside x."""
    mine, theirs = table.meaning(taken), table.meaning(other)
    return mine.role == theirs.role and (bool(mine.rest) or not theirs.rest)


def _refuse_unknown_headings(table: Table) -> None:
    """Headings that name no position are believed, unless they may be the words of a title."""
    roles = {table.meaning(i).role for i in range(table.width)}
    half_a_pair = roles & {"x", "y", "lat", "lon"}
    surely_headings = table.width > 2 and table.delimiter != " "
    if table.labelled and (half_a_pair or surely_headings):
        raise ValueError(
            f"No pair of coordinates among {_all_headings(table)}. Name it with {HOW}."
        )


def _supply_columns(table: Table, options: Options, taken: set[int | None]) -> dict[str, int]:
    found = {}
    for option, given in (("battery", options.battery), ("rate", options.rate)):
        if isinstance(given, str):
            found[option] = find_column(table, given.strip())
        elif given is None and options.kind == "sensors":
            doubt_unused(table, option, taken)
    return found


def _id_columns(table: Table, x: int, y: int, taken: set[int]) -> list[int]:
    """The columns that could name the rows. One that repeats is taken only for want of another."""
    before = [] if table.geometry else list(range(min(x, y)))
    headed = id_columns(table.headings)
    if not table.labelled:
        found = before + [i for i in range(table.width) if not table.numeric(i)]
    else:
        found = headed or [i for i in before if _like_names(table, i)]
    found = [i for i in dict.fromkeys(found) if i not in {x, y} | taken and table.column(i)]
    unique = [i for i in found if len(set(table.column(i))) == len(table.column(i))]
    if unique:
        return unique[:MOST_ID_COLUMNS]
    return [i for i in found[:1] if i == 0 or i in headed]


def _like_names(table: Table, i: int) -> bool:
    return not table.numeric(i) or counts(table.column(i))


def _height_column(table: Table, taken: tuple[int | None, ...]) -> int | None:
    others = (i for i in range(table.width) if i not in taken)
    return next((i for i in others if table.meaning(i).role == "z"), None)
