"""Part of stage 1: cells that hold both coordinates, and names that spaces have cut in pieces."""

import ast
import json
import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from typing import Any, Literal, NamedTuple

import numpy as np

from bsdlib.io.headings import POSITION, pairs, understand
from bsdlib.io.notation import Row, is_number, text, texts

# Which number of a pair comes first. Only "x" is certain; the others are the likelier order.
Order = Literal["x", "longitude", "latitude"]

WRAPPED = re.compile(r"(?i)((?:srid=\d+;)?point ?z?m? ?)?[(\[]\s*(.*?)\s*[)\]]")
# The first of these that occurs in a cell parts its numbers.
SEPARATORS = [
    re.compile(separator)
    for separator in (
        r"\s*;\s*",
        r"\s*,\s+",
        r"(?<=[NS])[\s,]+(?=\d)|(?<=[EW])[\s,]+(?=\d)|[\s,]+(?=[NSEW] ?\d)",
        r"\s+",
        r",",
    )
]
# 1.310,5 and 1,310.5 are one number each.
ONE_NUMBER = re.compile(r"-?\d+([.' ]\d{3})*,\d+|-?\d+(,\d{3})+(\.\d+)?")
LONGEST_PAIR = 150  # A longer text, in characters, is not read.
LONGEST_DICT = 1000  # A cell of more characters is not parsed.
LOOKED_AT = 20  # Pairs are looked for in so many rows.


class Packed(NamedTuple):
    """A column with a whole position in each cell."""

    column: int
    headings: list[str]  # Each of its two or three parts has one.
    heading_row: int | None  # This row heads it, unless the format gave the headings.
    order: Order


def find_packed(
    first: list[Row], headings: Sequence[str] | None, spaced: bool, named: str | None
) -> list[Packed]:
    """The packed columns among the `first` rows, from left to right, or the one that is `named`."""
    sample = [cells for _, cells in first[-LOOKED_AT:]]
    candidates = {i for cells in sample for i, cell in enumerate(cells) if _parts(cell)}
    if not candidates:
        return []
    above = [headings] if headings is not None else [texts(row) for _, row in first[:LOOKED_AT]]
    has_pair = any(pairs(cells) for cells in above if not any(map(_parts, cells)))

    found = []
    for i in sorted(candidates):
        column = [(number, cells[i]) for number, cells in first if i < len(cells)]
        column = [(number, cell) for number, cell in column if text(cell)]
        start = next(j for j, (_, cell) in enumerate(column) if _parts(cell))
        row, heading = (None, headings[i]) if headings else _heading_among(column[:start])
        cells = [cell for _, cell in column[start:]]
        if named:
            wanted = named.casefold() in (heading.casefold(), str(i + 1))
        else:
            wanted = _holds_positions(heading, cells, has_pair, spaced)
        if wanted:
            count = max(len(_parts(cell)) for cell in cells)
            names, order = _headings(heading, cells[0])
            found.append(Packed(i, names[:count], row, order))
    return found


def unpacked(rows: Iterable[Row], packed: list[Packed]) -> Iterator[Row]:
    """The rows, with each packed cell spread over columns of its own."""
    for number, cells in rows:
        cells = list(cells)
        for i, headings, heading_row, _ in reversed(packed):
            if i < len(cells):
                parts = headings if number == heading_row else _parts(cells[i]) or [cells[i]]
                cells[i : i + 1] = [*parts, None, None][: len(headings)]
        yield number, cells


def rejoined(words: list[str], width: int, numeric: set[int]) -> list[str]:
    """Too many `words` as `width` cells, if one name alone can hold the surplus; else unchanged.

    The `numeric` columns must be left holding numbers.
    """
    surplus = len(words) - width
    ways = {}
    for i in range(width if surplus > 0 and numeric else 0):
        if i in numeric or is_number(words[i]):
            continue
        end = i + surplus + 1
        cells = [*words[:i], " ".join(words[i:end]), *words[end:]]
        numbers = tuple(cells[j] for j in numeric)
        if all(map(is_number, numbers)):
            ways[numbers] = cells
    return ways.popitem()[1] if len(ways) == 1 else words


def _parts(cell: Any) -> list[Any]:
    """The two or three numbers in a cell, or nothing if it is not a position."""
    if isinstance(cell, list | tuple | np.ndarray):
        return list(cell) if len(cell) in (2, 3) else []
    if cell is None or isinstance(cell, float | int):
        return []
    if keyed := _keyed(cell):
        return list(keyed.values())
    written = str(cell).strip()
    if wrapped := WRAPPED.fullmatch(written[:LONGEST_PAIR]):
        written = wrapped[2]
    elif len(written) > LONGEST_PAIR or _is_one_number(written):
        return []
    for separator in SEPARATORS:
        parts = separator.split(written)
        if len(parts) > 1:
            return parts if len(parts) <= 3 and all(map(is_number, parts)) else []
    return []


def _keyed(cell: Any) -> dict[str, Any]:
    """The x and then the y, by their headings, of a cell that is a dict or a GeoJSON point."""
    if isinstance(cell, str) and cell.lstrip().startswith("{") and len(cell) <= LONGEST_DICT:
        written = cell.strip()
        for parse in (json.loads, ast.literal_eval):  # pandas writes a dict as Python does.
            with suppress(ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
                return _keyed(parse(written))
    if not isinstance(cell, dict):
        return {}
    if cell.get("type") == "Point" and (point := _parts(cell.get("coordinates"))):
        return {"longitude": point[0], "latitude": point[1]}
    keys, values = list(map(str, cell)), list(cell.values())
    return {keys[i]: values[i] for pair in pairs(keys)[:1] for i in pair}


def _is_one_number(cell: str) -> bool:
    two_fractions = cell.count(".") > 1 and "," in cell and not ONE_NUMBER.fullmatch(cell)
    return is_number(cell) and not two_fractions


def _heading_among(above: list[tuple[int, Any]]) -> tuple[int | None, str]:
    """Of the cells above a packed column, the last that suggests a position, or else the last."""
    words = [(number, text(cell)) for number, cell in above]
    likely = [item for item in words if POSITION.search(item[1])]
    return (likely or words)[-1] if words else (None, "")


def _holds_positions(heading: str, cells: list[Any], has_pair: bool, spaced: bool) -> bool:
    if 2 * sum(bool(_parts(cell)) for cell in cells) < len(cells):
        return False
    suggested = bool(POSITION.search(heading))
    if isinstance(cells[0], list):
        return suggested
    if has_pair or heading == "id":  # The nodes of a grid graph have ids such as (0, 1).
        return False
    if WRAPPED.fullmatch(text(cells[0])) or _keyed(cells[0]):
        return True
    if heading and suggested:
        return True
    # Between spaces, "1.5,2.5" is likelier a row of a file with commas.
    return not spaced and all("." in text(part) for part in _parts(cells[0]))


def _headings(heading: str, example: Any) -> tuple[list[str], Order]:
    """Headings for the parts of a column, and what is known of their order."""
    if keyed := _keyed(example):
        return list(keyed), "x"
    lower = heading.lower()
    if re.search(r"lat.*l(on|ng)", lower):
        return ["latitude", "longitude", "altitude"], "x"
    if re.search(r"l(on|ng).*lat", lower):
        return ["longitude", "latitude", "altitude"], "x"
    meaning = understand(heading)
    axes = "yxz" if meaning.role and re.search(r"y.*x", " ".join(meaning.words)) else "xyz"
    stem = meaning.units if meaning.role else heading
    names = [f"{stem} {axis}".strip() for axis in axes]
    if meaning.role or "POINT" in text(example).upper():
        return names, "x"
    # People type the latitude first, and so do most programs under the key "location".
    typed = isinstance(example, str) or re.search(r"(loc|gps)\w*$", lower)
    return names, "latitude" if typed else "longitude"
