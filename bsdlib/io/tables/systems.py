"""Part of stage 2: the units and the coordinate system of a pair of columns."""

import re
from contextlib import suppress
from typing import NamedTuple

from bsdlib.geo.crs import WGS84, describe, identify
from bsdlib.geo.projection import Projection
from bsdlib.io.headings import matching
from bsdlib.io.notation import as_degrees, is_angle
from bsdlib.io.tables.layout import Remarks, Table
from bsdlib.support.wording import option

SYSTEM_HEADING = r"(crs|srs|srid|epsg)( (code|id|name))?|coord\w* (ref\w* )?system|projection"
EPSG = re.compile(r"(?i)(?:epsg|srid)[\W_]{0,3}(?:0/)?(\d{4,6})(?!\d)")
BARE_CODE = re.compile(r"(?<!\d)\d{4,5}(?!\d)")  # It finds the code in x_3857.
YEARS = range(1900, 2036)  # x_2019 is likelier a survey's date than a zone of Ontario.


class Given(NamedTuple):
    """What is known from outside the table: the user's options, and the sensors' projection."""

    units: str | None
    crs: str | None
    beside: Projection | None


class Reference(NamedTuple):
    """What the numbers in a pair of columns refer to."""

    units: str  # The numbers are written in these.
    crs: str | None = None
    stated: bool = True  # Something says that these are the units.
    borrowed: bool = False  # The `crs` is the sensors', since the table states none.
    column: int | None = None  # This column names the system, row by row.


def find_reference(table: Table, said: Remarks, x: int, y: int, given: Given) -> Reference:
    """The options come first, then whatever the table states, then the sensors' system."""
    own, column = _own_system(table, said, x, y, given)
    crs = given.crs or own
    from_geometry = table.source.crs and (x, y) == table.source.geometry
    units = given.units or ("" if from_geometry else _written_units(table, x, y, crs))
    if given.crs and units and not can_be_in(units, given.crs):
        _refuse_unless_mislabelled(table, x, y, units, given.crs)
        units = ""
    if crs and (not units or can_be_in(units, crs)):
        system = describe(crs)
        keeps_units = units and not system.angular
        return Reference(units if keeps_units else system.units, crs, column=column)

    beside = given.beside
    if beside and beside.crs and _could_share(units, beside.units, beside.crs):
        return Reference(units or beside.units, beside.crs, bool(units), borrowed=True)
    if units:
        return Reference(units, WGS84 if units == "degrees" else None)
    return Reference(beside.units if beside else "m", stated=False)


def can_be_in(units: str, crs: str) -> bool:
    """Whether both are for angles, or both for lengths."""
    return (units == "degrees") == describe(crs).angular


def past(table: Table, i: int, degrees: float) -> bool:
    """Whether a column has a number that no latitude (90) or no angle (360) can be."""
    return any(abs(as_degrees(cell)) > degrees for cell in table.column(i))


def continuation(table: Table, i: int) -> list[int]:
    """The columns after `i` that go on with its angle: minutes, seconds and a hemisphere."""
    parts = []
    whole_degrees = all(re.fullmatch(r"[-+]?\d+°?", cell) for cell in table.column(i))
    for j in range(table.width)[i + 1 : i + 4]:
        heading = " ".join(table.meaning(j).words)
        is_smaller = whole_degrees and re.search(r"\b(min|sec|m$|s$)", heading)
        letters = {cell.upper() for cell in table.column(j)}
        is_hemisphere = letters and letters <= set("NSEW")
        if not (is_smaller or is_hemisphere):
            break
        parts.append(j)
    return parts


def _could_share(units: str, their_units: str, crs: str) -> bool:
    if units == "degrees":
        return their_units == "degrees"
    return not units or can_be_in(units, crs)


def _own_system(
    table: Table, said: Remarks, x: int, y: int, given: Given
) -> tuple[str | None, int | None]:
    """The system that the file states for these columns, and any column that states it."""
    if given.crs:
        _warn_of_overruling(table, said, given.crs)
        return None, None
    if table.source.crs and (x, y) == table.source.geometry:
        return identify(table.source.crs), None
    if crs := _system_in_headings(table.headings[x], table.headings[y]):
        return crs, None
    for i in matching(table.headings, SYSTEM_HEADING):
        for cell in table.column(i)[:1]:
            try:
                return identify(cell), i
            except ValueError as error:
                if table.meaning(x).role != "lon":  # Degrees are clear enough without a system.
                    said.warn(f"{table.label(i)} was not used. {error}")
    codes = set(EPSG.findall(table.preamble))
    if len(codes) == 1:
        return identify(codes.pop()), None
    if table.source.crs not in (None, WGS84) or codes:
        said.warn(
            f"The file names a system, but not for {table.label(x, y)}: {option('crs')} gives "
            "theirs."
        )
    return None, None


def _warn_of_overruling(table: Table, said: Remarks, crs: str) -> None:
    with suppress(ValueError):  # Naming a system is the cure for one that cannot be read.
        own = identify(table.source.crs) if table.source.crs else None
        if own and own not in (crs, WGS84):
            said.warn(
                f"The file states {describe(own).name}, but its numbers were read as "
                f"{describe(crs).name}. Without {option('crs')}, the file is believed."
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
                f"{option('crs', 'EPSG:3857')} for Web Mercator, or pass {option('units')} if the "
                "headings mislead."
            )
        stated.discard("other")
    if len(stated) > 1 or "other" in stated:
        raise ValueError(
            f"{table.label(x, y)} are not in one known unit of distance on the ground. Convert "
            f"them, or pass {option('units')} if the headings mislead."
        )
    if stated:
        return stated.pop()
    headed = table.meaning(x).role in ("lat", "lon")
    if headed and crs and not describe(crs).angular and past(table, x, 360):
        return ""  # A grid's numbers stand under the headings of degrees.
    marked = any(map(is_angle, table.column(x) + table.column(y)))
    lettered = not table.labelled and continuation(table, x) and continuation(table, y)
    return "degrees" if headed or marked or lettered else ""


def _refuse_unless_mislabelled(table: Table, x: int, y: int, units: str, crs: str) -> None:
    if units != "degrees" or not past(table, x, 360):
        raise ValueError(
            f"{table.label(x, y)} are in {units}, but {option('crs')} names {describe(crs).name}. "
            "It says which system the file is in; drop it, or pick other columns with "
            f"{option('columns')}."
        )
