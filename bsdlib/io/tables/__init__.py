"""From a table of cells to positions in a plane. Nothing here opens a file or knows a Network.

`locate` is the entry point. A table passes through four stages, once each:

1. `cells`: which rows are headings, comments and data. The result is a `Table`.
   It is helped by `header` and `repairs`.
2. `roles`: which columns hold x, y and the ids, and in what units and coordinate system. It sees
   only the top rows, and is helped by `guesses` and `systems`.
3. `numbers`: those columns' cells as numbers, as they are written. It is helped by `decimals`,
   `marks` (rows that are stations) and `supplies` (batteries and rates).
4. `metres`: those numbers in a plane. `doubts` looks for signs that they mean something else.

`notation` says what one cell means and `headings` what one heading means. Any stage may add to
the table's `notes`, which say what was done, and to its `doubts`, which become warnings.
"""

from bsdlib.geo.crs import WGS84, describe
from bsdlib.geo.projection import ASSUMED, Located
from bsdlib.io.tables.cells import Table
from bsdlib.io.tables.metres import to_metres
from bsdlib.io.tables.numbers import Numbers, read_numbers
from bsdlib.io.tables.options import Options
from bsdlib.io.tables.roles import Roles, assign_roles

__all__ = ["Options", "Table", "locate"]

MOST_DOUBTS = 10  # nobody reads more warnings than this


def locate(table: Table, options: Options) -> Located:
    """The positions in `table`, in metres."""
    roles = assign_roles(table, options)
    numbers = read_numbers(table, roles, options)
    projection, xy = to_metres(table, roles, numbers, options)

    notes = (_what_was_taken(table, roles, numbers), *table.notes)
    doubts = table.doubts[:MOST_DOUBTS]
    if len(table.doubts) > MOST_DOUBTS:
        doubts.append(f"There are {len(table.doubts) - MOST_DOUBTS:,} more warnings.")
    battery = numbers.supplies.get("battery", options.battery)
    rate = numbers.supplies.get("rate", options.rate)
    return Located(xy, numbers.ids, projection, notes, tuple(doubts), battery, rate)


def _what_was_taken(table: Table, roles: Roles, numbers: Numbers) -> str:
    reference = roles.reference
    x, y = ("longitude", "latitude") if reference.units == "degrees" else ("x", "y")
    columns = f"{x} from {table.label(roles.x)} and {y} from {table.label(roles.y)}"
    units = reference.units if reference.stated else reference.units + ASSUMED
    if reference.crs and reference.crs != WGS84:
        units += f" of {describe(reference.crs).name}"
        if reference.borrowed:
            units += ", like the sensors"
    taken = [f"{columns}, in {units}", "no ids, so numbered from 0"]
    if numbers.id_column is not None:
        taken[-1] = f"ids from {table.label(numbers.id_column)}"
    for option, i in roles.supplies.items():
        taken.append(f"{option} from {table.label(i)}")
    return "; ".join(taken) + "."
