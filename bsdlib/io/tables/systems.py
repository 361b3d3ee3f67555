"""Part of stage 2: the units and the coordinate system of a pair of columns."""

import re
from contextlib import suppress
from typing import NamedTuple

from bsdlib.geo.crs import WGS84, describe, identify
from bsdlib.io.tables.cells import Table
from bsdlib.io.tables.guesses import continuation, past
from bsdlib.io.tables.headings import matching
from bsdlib.io.tables.notation import is_angle
from bsdlib.io.tables.options import Options, can_be_in

SYSTEM_HEADING = r"(crs|srs|srid|epsg)( (code|id|name))?|coord\w* (ref\w* )?system|projection"
EPSG = re.compile(r"(?i)(?:epsg|srid)[\W_]{0,3}(?:0/)?(\d{4,6})(?!\d)")
BARE_CODE = re.compile(r"(?<!\d)\d{4,5}(?!\d)")  # as in x_3857
YEARS = range(1900, 2036)  # x_2019 is likelier a survey's date than a zone of Ontario


class Reference(NamedTuple):
    """What the numbers in a pair of columns refer to."""

    units: str  # as they are written
    crs: str | None = None
    stated: bool = True  # whether anything says that these are the units
    borrowed: bool = False  # whether `crs` is the sensors', for want of its own
    column: int | None = None  # that names the system, row by row


def find_reference(table: Table, x: int, y: int, options: Options) -> Reference:
    """The options come first, then whatever the table states, then the sensors' system."""
    own, column = _own_system(table, x, y, options)
    crs = options.crs or own
    from_geometry = table.crs and (x, y) == table.geometry
    units = options.units or ("" if from_geometry else _written_units(table, x, y, crs))
    if options.crs and units and not can_be_in(units, options.crs):
        _refuse_unless_mislabelled(table, x, y, units, options.crs)
        units = ""
    if crs and (not units or can_be_in(units, crs)):
        system = describe(crs)
        keeps_units = units and not system.angular
        return Reference(units if keeps_units else system.units, crs, column=column)

    beside = options.beside
    if beside and beside.crs and _could_share(units, beside.units, beside.crs):
        return Reference(units or beside.units, beside.crs, bool(units), borrowed=True)
    if units:
        return Reference(units, WGS84 if units == "degrees" else None)
    return Reference(beside.units if beside else "m", stated=False)


def _could_share(units: str, their_units: str, crs: str) -> bool:
    if units == "degrees":
        return their_units == "degrees"
    return not units or can_be_in(units, crs)


def _own_system(table: Table, x: int, y: int, options: Options) -> tuple[str | None, int | None]:
    """The system that the file states for these columns, and any column that states it."""
    if options.crs:
        _doubt_overruling(table, options.crs)
        return None, None
    if table.crs and (x, y) == table.geometry:
        return identify(table.crs), None
    if crs := _system_in_headings(table.headings[x], table.headings[y]):
        return crs, None
    for i in matching(table.headings, SYSTEM_HEADING):
        for cell in table.column(i)[:1]:
            try:
                return identify(cell), i
            except ValueError as error:
                if table.meaning(x).role != "lon":  # degrees are clear enough without it
                    table.doubt(f"{table.label(i)} was not used. {error}")
    codes = set(EPSG.findall(table.preamble))
    if len(codes) == 1:
        return identify(codes.pop()), None
    if table.crs not in (None, WGS84) or codes:
        table.doubt(f"The file names a system, but not for {table.label(x, y)}: crs= gives theirs.")
    return None, None


def _doubt_overruling(table: Table, crs: str) -> None:
    with suppress(ValueError):  # crs= is the cure for a system that cannot be read
        own = identify(table.crs) if table.crs else None
        if own and own not in (crs, WGS84):
            table.doubt(
                f"The file states {describe(own).name}, but its numbers were read as "
                f"{describe(crs).name}. Without crs=, the file is believed."
            )


def _system_in_headings(x: str, y: str) -> str | None:
    if found := EPSG.search(f"{x} {y}"):
        return identify(found[1])
    for code in set(BARE_CODE.findall(x)) & set(BARE_CODE.findall(y)):
        if int(code) not in YEARS:
            with suppress(ValueError):
                return identify(code)
    return None


def _written_units(table: Table, x: int, y: int, crs: str | None) -> str:
    """The units that the headings or the cells show, or ""."""
    stated = {table.meaning(i).units for i in (x, y)} - {""}
    if "mercator" in table.meaning(x).words:
        if not crs:
            raise ValueError(
                f"{table.label(x, y)} are on a map that may stretch distances. Name it, as in "
                'crs="EPSG:3857" for Web Mercator, or pass units= if the headings mislead.'
            )
        stated.discard("other")
    if len(stated) > 1 or "other" in stated:
        raise ValueError(
            f"{table.label(x, y)} are not in one known unit of distance on the ground. Convert "
            "them, or pass units= if the headings mislead."
        )
    if stated:
        return stated.pop()
    headed = table.meaning(x).role in ("lat", "lon")
    if headed and crs and not describe(crs).angular and past(table, x, 360):
        return ""  # a grid's numbers under the headings of degrees
    marked = any(map(is_angle, table.column(x) + table.column(y)))
    lettered = not table.labelled and continuation(table, x) and continuation(table, y)
    return "degrees" if headed or marked or lettered else ""


def _refuse_unless_mislabelled(table: Table, x: int, y: int, units: str, crs: str) -> None:
    if units != "degrees" or not past(table, x, 360):
        raise ValueError(
            f"{table.label(x, y)} are in {units}, but crs= names {describe(crs).name}. It says "
            "which system the file is in; drop it, or pick other columns with columns=."
        )
