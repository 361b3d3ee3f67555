"""Stage 3: the chosen columns as numbers, in the units in which they are written."""

import re
from collections import Counter
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from bsdlib.io.tables.cells import Table
from bsdlib.io.tables.decimals import floats, plain_floats
from bsdlib.io.tables.marks import Mask, wanted_rows
from bsdlib.io.tables.notation import as_degrees, hemisphere, text, texts, whole
from bsdlib.io.tables.options import Options
from bsdlib.io.tables.roles import Roles
from bsdlib.io.tables.supplies import read_supply
from bsdlib.support.checks import LARGEST_COORDINATE, Floats

Columns = dict[int, list[Any]]  # cells, by the index of their column

MEANT_AS_NUMBER = re.compile(r"\d|^\W?inf", re.IGNORECASE)  # unlike "NA" or a repeated heading


class Numbers(NamedTuple):
    """The rows that hold a position."""

    rows: list[int]  # as the user would count them
    points: Floats  # x and y, or longitude and latitude
    ids: tuple[str, ...] | None
    id_column: int | None
    supplies: dict[str, Floats]  # "battery" and "rate", where columns give them
    systems: list[str]  # each row's coordinate system, where a column gives it


def read_numbers(table: Table, roles: Roles, options: Options) -> Numbers:
    """Read the whole table. A row without a position is left out, with a warning."""
    rows, cells = table.pick(_wanted(roles))
    if table.announced not in (None, len(rows)):
        table.doubt(
            f"The file announces {table.announced:,} nodes and lists {len(rows):,}. All were read: "
            "remove any that is not a sensor."
        )
    id_column, names, unique = _ids(table, rows, cells, roles.ids)
    marks = {i: cells[i] for i in roles.marks if i != id_column}
    wanted = wanted_rows(table, rows, marks, names, options)
    rows, names, cells = _only(wanted, rows, names, cells)

    for i, parts in roles.parts.items():
        if parts:
            cells[i] = _side_by_side([cells[j] for j in (i, *parts)])
    points = _points(table, roles, cells, options.decimal)
    kept = _rows_with_positions(table, roles, rows, cells, points)
    if roles.height is not None:
        _doubt_height(table, roles, roles.height, cells[roles.height])
    rows, names, cells = _only(kept, rows, names, cells)

    if not unique and options.kind == "sensors":
        _doubt_repeats(table, names)

    supplies = {}
    for option, i in roles.supplies.items():
        supplies[option] = read_supply(table, option, i, rows, cells[i], options.decimal)
    column = roles.reference.column
    systems = [] if column is None else texts(cells[column])
    return Numbers(rows, points[kept], tuple(names) or None, id_column, supplies, systems)


def _wanted(roles: Roles) -> list[int]:
    wanted = [roles.x, roles.y, roles.height, roles.reference.column]
    wanted += [*roles.ids, *roles.marks, *roles.supplies.values()]
    for parts in roles.parts.values():
        wanted += parts
    return [i for i in dict.fromkeys(wanted) if i is not None]


def _ids(
    table: Table, rows: list[int], cells: Columns, candidates: list[int]
) -> tuple[int | None, list[str], bool]:
    """The first candidate that is unique, or else the first; its names; and whether it is."""
    for i in candidates:
        names = _names(table, rows, cells[i])
        if len(set(names)) == len(names):
            return i, names, True
    if candidates:
        return candidates[0], _names(table, rows, cells[candidates[0]]), False
    return None, [], True


def _doubt_repeats(table: Table, names: list[str]) -> None:
    """The table may be a log, with a row for each reading."""
    name, count = Counter(names).most_common(1)[0]
    if count > 1:
        table.doubt(f"The id {name[:40]!r} occurs {count:,} times; each is a sensor.")


def _only(
    kept: Mask, rows: list[int], names: list[str], cells: Columns
) -> tuple[list[int], list[str], Columns]:
    if kept.all():
        return rows, names, cells
    flags = np.ravel(kept).tolist()
    cells = {i: list(compress(column, flags)) for i, column in cells.items()}
    return list(compress(rows, flags)), list(compress(names, flags)), cells


def _side_by_side(columns: list[list[Any]]) -> list[str]:
    """Degrees, minutes, seconds and hemisphere, as if they had been typed in one cell."""
    rows = zip(*map(texts, columns), strict=True)
    return [" ".join(row).strip() for row in rows]


def _points(table: Table, roles: Roles, cells: Columns, decimal: str | None) -> Floats:
    xs, ys = cells[roles.x], cells[roles.y]
    if roles.reference.units == "degrees":
        longitudes = _degrees(table, roles.x, xs, letters="EWO")
        latitudes = _degrees(table, roles.y, ys, letters="NS")
        return np.column_stack([longitudes, latitudes])
    # Either column may prove the decimal mark of both.
    return floats(table, xs + ys, decimal, roles.reference.units).reshape(2, -1).T


def _rows_with_positions(
    table: Table, roles: Roles, rows: list[int], cells: Columns, points: Floats
) -> Mask:
    """A blank or a word is no position, but a number that cannot be read is an error."""
    usable = np.abs(points) <= LARGEST_COORDINATE
    kept = usable.all(axis=1)
    pair = roles.x, roles.y
    for row, axis in np.argwhere(~usable).tolist():
        written = [text(cells[i][row]) for i in pair]
        if all(written) and MEANT_AS_NUMBER.search(written[axis]):
            raise ValueError(
                f"In {table.word} {rows[row]}, {table.label(pair[axis])} is "
                f"{written[axis][:40]!r}, which is not a coordinate in {roles.reference.units}. "
                "Mend it, or pass columns= or units=."
            )
    if not kept.any():
        raise ValueError(
            f"No {table.word} has a position in {table.label(*pair)}. If it is elsewhere, pass "
            "columns=."
        )
    if not kept.all():
        table.doubt(
            f"Left out {table.name(rows, ~kept)}: no position in {table.label(*pair)} "
            "(columns= picks others)."
        )
    return np.asarray(kept)


def _doubt_height(table: Table, roles: Roles, column: int, cells: list[Any]) -> None:
    heights = set(texts(cells)) - {""}
    if len(heights) > 1:
        table.doubt(
            f"The height {table.label(column)} is left out, as distances are taken on the level. "
            f'To accept that, pass columns="{table.headings[roles.x]},{table.headings[roles.y]}".'
        )


def _names(table: Table, rows: list[int], cells: list[Any]) -> list[str]:
    """Ids as they are written, except that a matrix's 1.0, 2.0 are 1, 2."""
    names = texts(cells)
    if all(whole(name) is not None and not name.isdigit() for name in names):
        return [str(whole(name)) for name in names]
    if all(names):
        return names
    return [name or f"{table.word} {row}" for name, row in zip(names, rows, strict=True)]


def _degrees(table: Table, i: int, cells: list[Any], letters: str) -> Floats:
    """One column of angles, whose hemispheres may be any of `letters`."""
    found: set[str] = set()
    values = _decimal_degrees(cells)
    if values is None:
        written = texts(cells)
        found = _hemispheres(table, i, written, letters)
        negative = "SW" if _o_is_east(table, i, found) else "SWO"
        values = np.array([as_degrees(cell, negative) for cell in written])

    words = set(table.meaning(i).words)
    backward = words & ({"w", "west"} if "W" in letters else {"s", "south"})
    forward = words & {"e", "east", "n", "north", "m"}  # with m, the s is for seconds
    signed = found or (values < 0).any()
    if backward and not forward and not signed:
        table.notes.append(f"{table.label(i)} counts to the west or south, so was negated.")
        return -values
    return values


def _decimal_degrees(cells: list[Any]) -> Floats | None:
    """The quick way, if every cell is a bare number. Degrees never reach a thousand."""
    values = plain_floats(cells)
    if values is not None:
        return values
    pointed = [cell.replace(",", ".") or None if type(cell) is str else cell for cell in cells]
    return plain_floats(pointed)


def _hemispheres(table: Table, i: int, cells: list[str], letters: str) -> set[str]:
    lettered = [cell for cell in cells if cell.lower() != cell.upper()]
    found = set(map(hemisphere, lettered)) - {""}
    if found - set(letters):
        raise ValueError(
            f"{table.label(i)} has hemispheres {', '.join(sorted(found))}, so latitude and "
            "longitude look swapped. Pass columns= with their numbers, the longitude's first."
        )
    return found


def _o_is_east(table: Table, i: int, found: set[str]) -> bool:
    """O is ouest or oeste in Romance languages, and Ost or oost in German and Dutch."""
    germanic = any(word.startswith(("la", "le")) for word in table.meaning(i).words)
    if "O" in found and ("W" if germanic else "E") not in found:
        table.doubt(f"Took O in {table.label(i)} as {'east' if germanic else 'west'}.")
    return germanic
