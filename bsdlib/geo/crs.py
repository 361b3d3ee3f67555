"""Coordinate reference systems, through pyproj, which is slow to import and so loads on first use.

A system is held as text: its code, such as "EPSG:2263", or its WKT if it has no code. Points are
always (x, y) or (longitude, latitude), whatever order the system's own definition prefers.
"""

import math
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import lru_cache
from threading import Lock
from typing import Any, NamedTuple

import numpy as np

from bsdlib.support.checks import Floats
from bsdlib.support.wording import option

WGS84 = "EPSG:4326"
METRES_IN = {"m": 1.0, "km": 1e3, "hm": 1e2, "dm": 0.1, "cm": 0.01, "mm": 1e-3}
METRES_IN |= {"ft": 0.3048, "in": 0.0254, "yd": 0.9144, "mi": 1609.344}
# PROJ opens the files and addresses that a definition names, such as a grid of datum shifts.
NAMES_A_FILE = re.compile(
    r"""grids\s*=(?!@null[\s"]|@null$)|_grids"|parameterfile"""
    r"|(file|model)\s*=|init\s*=(?!epsg:\d+)|^\s*\{",
    re.IGNORECASE,
)
AREA_MARGIN = 5  # National grids are often used some degrees past their stated area.
MOST_PROBES = 1000  # A grid's stretch is measured at so many points.
NETWORK_SETTING = Lock()  # One thread at a time may change PROJ's setting and restore it.


class System(NamedTuple):
    name: str
    angular: bool
    units: str  # The US survey foot is "ft" too, and `factor` tells them apart.
    factor: float  # One unit has so many metres, or radians if the system is angular.


def identify(given: Any) -> str | None:
    """The text for anything that pyproj takes as a system. None if it is not tied to the Earth."""
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    written = given.to_wkt() if hasattr(given, "to_wkt") else str(given).strip()
    shown = f"The coordinate system {written[:60]!r}"
    cure = f"Give its code, such as {option('crs', 'EPSG:32632')}."
    if NAMES_A_FILE.search(written):
        raise ValueError(f"{shown} may name another file, and so is not read. {cure}")
    try:
        crs = CRS(re.sub(r"(?i)^(\+?init=epsg:|epsg[ _-]?(?=\d)|(?=\d+$))", "EPSG:", written))
    except CRSError:
        raise ValueError(f"{shown} is not known. {cure}") from None
    # PROJ answers any word with the system whose name is most like it: "UTM" gets some zone.
    if not re.search(r"[:\[=]|\d{4}$", written) and _letters(written) != _letters(crs.name):
        raise ValueError(f"{shown} is not known by that name. {cure}")
    if crs.is_engineering or crs.name.lower().startswith("undefined"):
        return None
    if not (crs.is_geographic or crs.is_projected):
        raise ValueError(f"{shown} is neither a grid nor longitude and latitude. {cure}")

    crs = crs.to_2d()
    if crs.equals(WGS84, ignore_axis_order=True):
        return WGS84
    code = crs.to_authority()
    return ":".join(code) if code else crs.to_wkt()


@lru_cache
def describe(crs: str) -> System:
    system = _parsed(crs)
    axis = system.axis_info[0]
    factor = axis.unit_conversion_factor
    known = {"degrees": math.pi / 180, "grads": math.pi / 200}
    if not system.is_geographic:
        known = METRES_IN
    alike = (name for name, size in known.items() if math.isclose(size, factor, rel_tol=1e-4))
    units = next(alike, _letters(axis.unit_name))
    return System(system.name, system.is_geographic, units, factor)


def convert(points: Floats, source: str, target: str) -> Floats:
    """`points` in another system, with any shift of datum. A point that has no image is inf."""
    if source == target:
        return points
    with _offline():
        return mapped(_transformer(source, target).transform, points)


def mapped(transform: Callable[..., Any], points: Floats, **options: Any) -> Floats:
    """The image of `points` under one of pyproj's functions of x and y."""
    # pyproj takes an array of one number for a scalar, which some versions of NumPy warn of.
    x, y = points.T.tolist() if len(points) == 1 else points.T
    return np.column_stack(transform(x, y, **options))


def shift_is_known(source: str, target: str) -> bool:
    """Whether PROJ knows how the two datums differ. If not, `convert` takes them to be the same."""
    from pyproj import Transformer
    from pyproj.exceptions import ProjError

    try:
        with _offline():
            Transformer.from_crs(source, target, allow_ballpark=False)
    except ProjError:
        return False
    return True


def stretch(points: Floats, crs: str) -> float:
    """The largest share by which a grid misstates short distances at `points`. NaN if off the map.

    It is measured against geodesics, since PROJ's own scale for Web Mercator assumes a sphere.
    """
    from pyproj import Geod

    extremes = [*points.argmin(axis=0), *points.argmax(axis=0)]
    probes = np.vstack([points[extremes], points[:: 1 + len(points) // MOST_PROBES]])
    start = convert(probes, crs, WGS84)
    one_metre = 1 / describe(crs).factor
    errors = []
    for angle in np.radians([0, 45, 90, 135]):
        step = one_metre * np.array([np.cos(angle), np.sin(angle)])
        end = convert(probes + step, crs, WGS84)
        on_the_ground = Geod(ellps="WGS84").inv(*start.T, *end.T)[2]
        with np.errstate(divide="ignore"):
            errors.append(abs(1 / on_the_ground - 1))
    return float(np.max(errors))


def is_meant_for(crs: str, longitude: float, latitude: float) -> bool:
    """Whether a place is in or near the area that a system was defined for."""
    area = _parsed(crs).area_of_use
    if area is None:
        return True
    width = (area.east - area.west) % 360 or 360  # The area may cross the 180th meridian.
    along = (longitude - area.west + AREA_MARGIN) % 360
    between = area.south - AREA_MARGIN <= latitude <= area.north + AREA_MARGIN
    return between and along <= width + 2 * AREA_MARGIN


@contextmanager
def _offline() -> Iterator[None]:
    """Keep PROJ to the grids of datum shifts that are installed, and then restore its setting.

    conda turns PROJ's network on. It then downloads grids, and without a connection gives inf.
    """
    from pyproj import network

    with NETWORK_SETTING:
        if not network.is_network_enabled():
            yield
            return
        network.set_network_enabled(False)
        try:
            yield
        finally:
            network.set_network_enabled(True)


@lru_cache
def _parsed(crs: str) -> Any:
    from pyproj import CRS

    return CRS(crs)


@lru_cache
def _transformer(source: str, target: str) -> Any:
    from pyproj import Transformer

    return Transformer.from_crs(source, target, always_xy=True)


def _letters(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())
