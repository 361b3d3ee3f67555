"""Columns of batteries and rates."""

import re
from typing import Any

import numpy as np

from bsdlib.io.tables.cells import Table
from bsdlib.io.tables.decimals import floats
from bsdlib.io.tables.headings import matching
from bsdlib.io.tables.notation import text
from bsdlib.support.checks import Floats

# For each option: the headings that suggest it, and what it must hold.
LOOKS_LIKE = {
    "battery": r"(.* )?(batt\w*|\w*energ[yi]\w*|joules?|mah)( .*)?|e|eo|e 0",
    "rate": r"(.* )?((data|bit)?rate|packets?|pkts?|messages?|msgs?|traffic|k?bps)( .*)?",
}
HOLDS = {"battery": "joules", "rate": "messages a round"}
JOULES_IN = {"kj": 1e3, "mj": 1e-3, "wh": 3600.0, "mwh": 3.6, "kwh": 3.6e6}
UNIT = r"(?<![a-z])({})(?![a-z])"
NOT_ENERGY = re.compile(UNIT.format(r"m?ah|m?v|volt\w*|pct|percent\w*|m?w|dbm") + "|%")
NOT_A_ROUND = re.compile(UNIT.format(r"k?bps|bits?|bytes?|hz|s|sec\w*|min\w*|h|hours?|days?"))
MAINS = re.compile(r"mains|ac|wired|unlimited|∞", re.IGNORECASE)


def doubt_unused(table: Table, option: str, taken: set[int | None]) -> None:
    """Warn of a column that looks like the one for `option`, which the user has not given."""
    is_grid = any(table.meaning(i).role == "n" for i in range(table.width))  # so E is an easting
    for i in matching(table.headings, LOOKS_LIKE[option]):
        is_easting = is_grid and table.meaning(i).role == "e"
        if i not in taken and table.numeric(i) and not is_easting:
            table.doubt(
                f"{table.label(i)} was not used, so every sensor has the same {option}. If it "
                f'holds {HOLDS[option]}, pass {option}="{table.headings[i]}".'
            )
            return


def read_supply(
    table: Table, option: str, i: int, rows: list[int], cells: list[Any], decimal: str | None
) -> Floats:
    """Column `i` as joules or as messages a round. A cell that is neither is an error."""
    if option == "battery":
        mains = [type(cell) is str and bool(MAINS.fullmatch(cell.strip())) for cell in cells]
        numbers = ["inf" if is_mains else cell for cell, is_mains in zip(cells, mains, strict=True)]
        values = floats(table, numbers, decimal, "J") * _joules_in_unit(table, i)
        usable = values > 0
        cure = 'joules above 0, or "mains"'
    else:
        values = floats(table, cells, decimal, "messages")
        usable = np.isfinite(values) & (values >= 0)
        cure = "a number of messages, or 0 for a relay"
        if NOT_A_ROUND.search(table.headings[i].lower()):
            table.doubt(f"{table.label(i)} was read as messages a round, whatever its unit.")
    if not usable.all():
        at = int(usable.argmin())
        written = repr(text(cells[at])[:40]) if text(cells[at]) else "empty"
        raise ValueError(f"In {table.word} {rows[at]}, {table.label(i)} is {written}: give {cure}.")
    return values


def _joules_in_unit(table: Table, i: int) -> float:
    heading = table.headings[i].lower()
    if NOT_ENERGY.search(heading):
        raise ValueError(
            f"{table.label(i)} is not an energy. Give battery= a column of joules: they are mAh "
            "times volts times 3.6."
        )
    found = re.search(UNIT.format("|".join(JOULES_IN)), heading)
    if found is None:
        return 1.0
    joules = JOULES_IN[found[1]]
    table.notes.append(f"{table.label(i)} was multiplied by {joules:g}, to make joules.")
    return joules
