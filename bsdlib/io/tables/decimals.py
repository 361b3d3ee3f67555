"""A column of cells as floats, whichever marks it uses for decimals and thousands."""

import re
import unicodedata
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from bsdlib.io.tables.cells import Table
from bsdlib.io.tables.notation import as_float, is_number, text
from bsdlib.support.checks import Floats

THREE_DECIMALS = re.compile(r"-?[1-9]\d{0,2}[.,]\d{3}")
SEPARATORS = " '’.,"  # of thousands


def plain_floats(cells: Sequence[Any]) -> Floats | None:
    """The cells as floats, if Python reads them all as they are."""
    if set(map(type, cells)) <= {str, float, int, type(None)}:
        with suppress(ValueError, OverflowError):
            return np.array(cells, dtype=float)
    return None


def floats(table: Table, cells: Sequence[Any], decimal: str | None, units: str) -> Floats:
    """Numbers, with NaN where a cell holds none. A cell may end with `units`."""
    values = None if decimal == "," else plain_floats(cells)
    if values is not None:
        if not decimal and table.delimiter == ";":
            _doubt_thousands(table, cells, ".")
        return values

    # One long string lets each rule run over a million cells at the speed of C.
    joined = _joined(cells, units)
    joined = _with_points(joined, decimal or _decimal_marks(table, joined))
    pairs = zip(joined.split("\n"), cells, strict=True)
    mended = [(new or None) if type(old) is str else old for new, old in pairs]
    values = plain_floats(mended)
    return np.array(list(map(as_float, mended))) if values is None else values


def _joined(cells: Sequence[Any], units: str) -> str:
    """The cells that are text, one a line, with plain minus signs and without units."""
    lines = [cell.replace("\n", "?").strip() if type(cell) is str else "" for cell in cells]
    joined = unicodedata.normalize("NFKC", "\n".join(lines))
    joined = joined.replace("−", "-").replace("–", "-")
    if units in joined:
        joined = re.sub(rf"(?m)(?<=\d) ?{units}$", "", joined)
    return joined


def _with_points(joined: str, marks: str) -> str:
    """The numbers as Python writes them. A mark that fits no rule becomes "?", and so NaN."""
    for separator in SEPARATORS:
        if separator not in marks and separator in joined:
            joined = re.sub(rf"[{separator}](?<=\d.)(?=\d{{3}}(?!\d))", "", joined)
    if marks == ",":
        joined = joined.replace(".", "?")
    return joined.replace(",", "." if "," in marks else "?")


def _decimal_marks(table: Table, joined: str) -> str:
    """The decimal marks that the numbers themselves prove, as 12,5 does and 1,250 does not."""
    if re.search(r"[^-+\d\n.,eE '’]", joined):
        joined = "\n".join(filter(is_number, joined.split("\n")))
    point = _proves(joined, ".", other=",")
    comma = _proves(joined, ",", other=".")
    if point and comma:
        table.doubt("Some numbers have a decimal point and some a comma; both were taken so.")
        return ".,"
    if comma:
        if "." in joined and (found := re.search(r"(?m)^-?\d+\.\d{3}$", joined)):
            table.doubt(f"{found[0]} stands among decimal commas, so its point marks thousands.")
        return ","
    if point or "," not in joined:
        return "."
    if table.delimiter == ";" and "." not in joined:
        _doubt_thousands(table, joined.split("\n"), ",")
        return ","
    example = next(cell for cell in joined.split("\n") if "," in cell)
    raise ValueError(
        f'The comma in {example} may mark decimals or thousands: pass decimal="," or decimal=".".'
    )


def _proves(joined: str, mark: str, other: str) -> bool:
    """Whether `mark` stands where no thousands separator can, or `other` where only one can."""
    if mark in joined and re.search(rf"[{mark}](?!\d{{3}}\b)\d|(\d{{4}}|\b0)[{mark}]", joined):
        return True
    return other in joined and bool(re.search(rf"[{other}]\d\d\d[.,]\d", joined))


def _doubt_thousands(table: Table, cells: Sequence[Any], mark: str) -> None:
    """Cells such as 987 and 1.234 could all be whole numbers."""
    marked = small = False
    for cell in map(text, cells):
        if THREE_DECIMALS.fullmatch(cell):
            marked = True
        elif re.fullmatch(r"-?\d{0,3}", cell):
            small = True
        else:
            return
    if marked and small:
        table.doubt(
            f'"{mark}" was taken as the decimal mark, but may mark thousands: decimal= settles it.'
        )
