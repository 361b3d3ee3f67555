"""The way between the user's coordinates and the plane, in metres, where the solvers work."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from bsdlib.geo.crs import METRES_IN, WGS84, convert, describe, identify, mapped, shift_is_known
from bsdlib.support.checks import Floats, one_of
from bsdlib.support.wording import option

UNITS = (*METRES_IN, "degrees")
MAX_STRETCH = 0.005  # A distance in the plane may be wrong by this share.
# At an angle c from its centre, the azimuthal equidistant map stretches by c / sin(c) at most.
MAX_RADIUS = 1.1e6  # At so many metres, the stretch is MAX_STRETCH.
MAX_DEGREES_ACROSS = 20  # This is about twice MAX_RADIUS.


@dataclass(frozen=True)
class Projection:
    """The user's coordinates, and the plane that stands for them.

    `crs` is their coordinate system, if anything states one, and `units` is their unit. With no
    `centre`, they are lengths, and the plane is the user's own in metres. Otherwise they are
    angles, or on a grid that stretches distances. The plane is then an azimuthal equidistant map
    around `centre`, a longitude and latitude on WGS 84.
    """

    units: str = "m"
    centre: tuple[float, float] | None = None
    crs: str | None = None
    assumed: bool = field(default=False, compare=False)  # It is true if nothing stated the units.

    def __post_init__(self) -> None:
        if self.centre and not self.crs:
            vars(self).update(crs=WGS84)

    @classmethod
    def around(cls, points: Floats, crs: str = WGS84) -> "Projection":
        """The map centred on these points. Working in space, it has no seam at 180° or a pole."""
        lon, lat = np.radians(convert(points, crs, WGS84)).T
        off_axis = np.cos(lat)
        space = np.array([off_axis * np.cos(lon), off_axis * np.sin(lon), np.sin(lat)])
        x, y, z = (space.min(axis=1) + space.max(axis=1)) / 2
        middle = np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])
        longitude, latitude = middle.round(6).tolist()
        return cls(describe(crs).units, (longitude, latitude), crs)

    @classmethod
    def from_dict(cls, saved: Mapping[str, Any]) -> "Projection":
        """The projection that `dataclasses.asdict` saved. The first release saved no `crs`."""
        crs = identify(saved["crs"]) if saved.get("crs") else None
        units = describe(crs).units if crs else one_of("units", saved["units"], UNITS)
        angular = describe(crs).angular if crs else units == "degrees"
        if angular or (crs and saved["centre"]):
            longitude, latitude = map(float, saved["centre"])
            return cls(units, (longitude, latitude), crs)
        return cls(units, None, crs)

    @property
    def angular(self) -> bool:
        """Whether the user's coordinates are longitude and latitude."""
        return self.crs is not None and describe(self.crs).angular

    @property
    def name(self) -> str | None:
        """The coordinate system in words, such as "WGS 84 / UTM zone 32N"."""
        return describe(self.crs).name if self.crs else None

    @property
    def headings(self) -> tuple[str, str]:
        if self.units == "degrees":
            return "longitude", "latitude"
        return f"x_{self.units}", f"y_{self.units}"

    def to_plane(self, points: Floats) -> Floats:
        if self.centre is None:
            return points * self._metres_in_unit()
        degrees = convert(points, self.crs or WGS84, WGS84)
        return mapped(self._map(), degrees)

    def to_user(self, xy: Floats) -> Floats:
        if self.centre is None:
            return xy / self._metres_in_unit()
        # Rounding off the arithmetic's error gives a site back with the digits that it came with.
        points = convert(self.to_wgs84(xy), WGS84, self.crs or WGS84)
        return points.round(13 if self.angular else 6)

    def to_wgs84(self, xy: Floats) -> Floats:
        """Points of the plane as a GPS or a web map has them: longitude and latitude on WGS 84."""
        if self.centre:
            return mapped(self._map(), xy, inverse=True)
        if self.crs is None:
            raise ValueError(
                f"Nothing says where on Earth the sensors are. Read them with {option('crs')}."
            )
        return convert(self.to_user(xy), self.crs, WGS84)

    def geojson_members(self) -> dict[str, Any]:
        """What a GeoJSON file of `to_user`'s points must add. Without it, they mean WGS 84."""
        if self.crs == WGS84:
            return {}
        if self.crs is None:
            return {"crs": None, "units": self.units}
        is_wkt = "[" in self.crs
        name = self.crs if is_wkt else "urn:ogc:def:crs:" + self.crs.replace(":", "::")
        return {"crs": {"type": "name", "properties": {"name": name}}}

    def receive(self, name: str, xy: Floats, theirs: "Projection") -> Floats:
        """Points of another projection's plane in this one's. `name` is what they are called."""
        if theirs == self:
            return xy
        if self.crs and theirs.crs:
            if self.crs != theirs.crs and not shift_is_known(theirs.crs, self.crs):
                shift = f"The shift from {theirs.name} to {self.name} is not known"
                warnings.warn(f"{shift}: the {name} may be hundreds of metres off.", stacklevel=4)
            if self.centre:
                return mapped(self._map(), theirs.to_wgs84(xy))
            return self.to_plane(convert(theirs.to_user(xy), theirs.crs, self.crs))
        if self.angular or theirs.centre:
            raise ValueError(
                f"The {name} are in {theirs._spoken()} but the sensors are in {self._spoken()}. "
                "Give both as longitude and latitude, or both on one grid, or name the grid with "
                f"{option('crs')}."
            )
        # At most one names its grid, so both are taken to be on it.
        if theirs.units == self.units:
            return self.to_plane(theirs.to_user(xy))
        return self.to_plane(xy / self._metres_in_unit()) if self.centre else xy

    def _spoken(self) -> str:
        return self.units if self.crs in (None, WGS84) else f"{self.units} of {self.name}"

    def _metres_in_unit(self) -> float:
        return describe(self.crs).factor if self.crs else METRES_IN[self.units]

    def _map(self) -> Any:
        from pyproj import Proj  # It is slow to import, and most networks are in metres.

        lon, lat = self.centre or (0, 0)
        return Proj(proj="aeqd", lon_0=lon, lat_0=lat, ellps="WGS84")


METRES = Projection()


class Located(NamedTuple):
    """Positions in metres, with the notes and the warnings on how they were read."""

    xy: Floats
    ids: tuple[str, ...] | None = None
    projection: Projection = METRES
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    battery: Any = None  # The battery and the rate are as `Network` takes them.
    rate: Any = None

    def warned(self) -> "Located":
        """Issue each warning at the line that called the caller, and keep it as a note."""
        for warning in self.warnings:
            warnings.warn(warning, stacklevel=3)
        return self._replace(notes=self.notes + self.warnings, warnings=())


class Likeness(NamedTuple):
    """The signs that numbers taken for lengths are degrees."""

    extent: float  # The points stretch so far along their longer side.
    offset: float  # Their middle is so far from zero.
    precise: bool  # Most have more decimals than a survey in metres needs.

    @classmethod
    def of(cls, points: Floats) -> "Likeness | None":
        """None if the numbers cannot be degrees, in either order, or are all whole."""
        size = abs(points).max(axis=0)
        whole = (points == points.round()).all()
        if size.min() > 90 or size.max() > 360 or whole:
            return None
        low, high = points.min(axis=0), points.max(axis=0)
        past_centimetres = abs(points - points.round(2)) > 1e-5
        widest, farthest = (high - low).max(), abs(high + low).max() / 2
        return cls(widest, farthest, past_centimetres.mean() >= 0.5)

    @property
    def strong(self) -> bool:
        """As lengths, they would be sensors within a metre of each other, and far from zero."""
        return self.precise and 0 < self.extent < 1 and self.offset > 3 * self.extent

    @property
    def fair(self) -> bool:
        aside = self.offset > self.extent
        if self.precise:
            return aside or 0 < self.extent < MAX_DEGREES_ACROSS
        return 0 < self.extent < (10 if aside else 2)


def array_looks_like_degrees(xy: Floats) -> bool:
    """An array is stated to be in metres, so this asks for more than a file's warning does."""
    likeness = Likeness.of(xy)
    if likeness is None or not likeness.precise or not 0 < likeness.extent < MAX_DEGREES_ACROSS:
        return False
    # Measured degrees end after a few decimals. Random and computed metres use every digit.
    measured = (xy == xy.round(8)).all()
    huddled = len(xy) > 2 and likeness.offset > 10 * likeness.extent
    return bool(likeness.strong or measured or huddled)


def farthest_pair(degrees: Floats, start: int) -> tuple[int, int, float]:
    """Two far-apart points and the geodesic between them in metres, by walking to the farthest."""
    from pyproj import Geod

    end = start
    for _ in range(3):
        start = end
        origin = np.broadcast_to(degrees[start], degrees.shape)
        lengths = Geod(ellps="WGS84").inv(*origin.T, *degrees.T)[2]
        end = int(lengths.argmax())
    return start, end, float(lengths[end])
