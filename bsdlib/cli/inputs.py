"""From a command's options to its radio and its networks."""

import math
import warnings
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from typing import Any

from bsdlib import io
from bsdlib.cli.arguments import RADIO, READING
from bsdlib.cli.messages import with_flags
from bsdlib.cli.values import Lifetime
from bsdlib.network import Network
from bsdlib.radio import Radio
from bsdlib.support.wording import counted


class Inputs:
    """The files that a command names. `report` gathers lines that say how each was read."""

    def __init__(self, args: Namespace) -> None:
        self.args = args
        self.report: list[str] = []
        self.radio = _radio(args)
        options = self._reading("") | {"battery": args.battery, "rate": args.rate}
        self.sensors = self._read(io.read_network, args.file, "sensor", "", self.radio, options)

    def sites(self) -> Network | None:
        return self._other(io.read_sites, "sites", "site")

    def stations(self) -> Network | None:
        return self._other(io.read_stations, "stations", "station")

    def existing(self) -> Network | None:
        """In the sensors' own table, the stations are the rows that are marked as such."""
        elsewhere = self.args.existing_sheet or self.args.existing_columns
        marked = True if self._is_the_sensors_file(self.args.existing) and not elsewhere else None
        return self._other(io.read_stations, "existing", "existing station", marked=marked)

    def _other(
        self, reader: Callable[..., Network], flag: str, noun: str, **more: Any
    ) -> Network | None:
        """The points in the file of `--flag`. If it states no system, it has the sensors'."""
        path = getattr(self.args, flag)
        if path is None:
            return None
        options = self._reading(f"{flag}_")
        if self._is_the_sensors_file(path) and "sheet" not in options:
            shared = self._reading("")
            shared.pop("sheet", None)
            options = shared | options
        return self._read(reader, path, noun, f"{flag}-", self.sensors, options | more)

    def _is_the_sensors_file(self, path: str | None) -> bool:
        sensors = Path(self.args.file).expanduser()
        return path is not None and Path(path).expanduser().samefile(sensors)

    def _reading(self, prefix: str) -> dict[str, Any]:
        return _given({name: getattr(self.args, prefix + name) for name in READING})

    def _read(
        self,
        reader: Callable[..., Network],
        path: str,
        noun: str,
        prefix: str,
        context: Radio | Network,
        options: dict[str, Any],
    ) -> Network:
        """Call a reader, and reword all that it says with the flags of this file."""
        try:
            with warnings.catch_warnings(record=True) as caught:
                found = reader(path, context, **options)
        except ValueError as error:
            raise ValueError(with_flags(str(error), prefix)) from None
        name = Path(path).name
        doubts = [str(warning.message) for warning in caught]
        for doubt in doubts:
            warnings.warn(f"{name}: {with_flags(doubt, prefix)}", stacklevel=1)
        notes = [note for note in found.notes if note not in doubts]
        first = f"Read {counted(len(found), noun)} from {name}: {' '.join(notes[:1])}"
        self.report += [with_flags(line, prefix) for line in (first, *notes[1:])]
        return found


def rounds_of(lifetime: Lifetime, radio: Radio) -> float:
    if not lifetime.in_seconds:
        return lifetime.amount
    if radio.period is None:
        raise ValueError("--lifetime is a time, so it needs the length of a round: add --period.")
    return lifetime.amount / radio.period


def _radio(args: Namespace) -> Radio:
    fields = _given({name: getattr(args, name) for name in RADIO})
    if isinstance(args.battery, float) and args.battery != math.inf:
        fields["battery"] = args.battery
    return Radio.named(args.radio, **fields)


def _given(options: dict[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}
