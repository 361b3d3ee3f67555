"""What the user says about a table."""

from dataclasses import dataclass
from typing import Any, Literal

from bsdlib.geo.crs import describe, identify
from bsdlib.geo.projection import UNITS, Projection
from bsdlib.io.tables.headings import understand
from bsdlib.io.tables.notation import text
from bsdlib.support.checks import one_of


@dataclass
class Options:
    """The reading options, checked, and what the rows are wanted as."""

    columns: Any = None
    units: str | None = None
    decimal: str | None = None
    crs: Any = None
    battery: Any = None  # a heading, or the values themselves
    rate: Any = None
    kind: Literal["sensors", "sites", "stations"] = "sensors"
    marked: bool | None = None  # for stations: as in `read_stations`
    beside: Projection | None = None  # the sensors', for sites and stations that state none

    def __post_init__(self) -> None:
        self.columns = _column_names(self.columns)
        if self.units is not None:
            spelled = understand(str(self.units)).units
            self.units = spelled if spelled in UNITS else one_of("units", self.units, UNITS)
        if self.decimal not in (None, ".", ","):
            raise ValueError(f'decimal= takes "." or ",", not {self.decimal!r}.')
        if self.crs is not None:
            self.crs = identify(self.crs)
        if self.crs and self.units and not can_be_in(self.units, self.crs):
            name = describe(self.crs).name
            raise ValueError(f'crs= names {name}, which is not in units="{self.units}". Drop one.')


def can_be_in(units: str, crs: str) -> bool:
    """Whether both are for angles, or both for lengths."""
    return (units == "degrees") == describe(crs).angular


def _column_names(given: Any) -> list[str]:
    if given is None:
        return []
    names = given.split(",") if isinstance(given, str) else given
    if not isinstance(names, list | tuple) or len(names) not in (2, 3):
        raise ValueError(f"columns= takes two or three names, X,Y or ID,X,Y; not {given!r}.")
    return [text(name) for name in names]
