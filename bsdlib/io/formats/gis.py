"""KML, GPX, shapefiles and GeoPackages, zipped or not, through pyogrio and so GDAL.

GDAL picks among its many drivers by looking at a file, and some of them fetch the addresses and
files that it names. So GDAL never sees the user's file. It gets a checked copy in a folder of its
own, with a name and a beginning that only the intended driver accepts.
"""

import re
import sqlite3
import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from functools import partial
from itertools import chain
from pathlib import Path, PurePath
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple
from xml.parsers import expat
from zipfile import ZipFile

import numpy as np

from bsdlib.geo.crs import NAMES_A_FILE, WGS84
from bsdlib.io.formats import binary, text
from bsdlib.io.formats.cells import Sheets, check_columns, check_rows
from bsdlib.io.formats.features import NO_POINTS, feature_table, wkb_points
from bsdlib.io.formats.scenarios import refuse_entities
from bsdlib.io.headings import names_stations
from bsdlib.support.checks import TooLarge
from bsdlib.support.wording import listed, option

SHAPEFILE = b"\0\0\x27\x0a"
SQLITE = b"SQLite format 3\0"
XML_ROOT = re.compile(r"(?s)(?:\s|<\?.*?\?>|<!--.*?-->|<!DOCTYPE[^>]*>)*+(<(?:\w+:)?(kml|gpx))\b")
SIDECARS = (".shx", ".dbf", ".prj", ".cpg")  # These are the other parts of a shapefile.
SHAPE_HEADER = 100  # The header has so many bytes.
MAX_XML = 100_000_000  # GDAL holds the whole tree, which takes many times these bytes.
MAX_LAYERS = 200  # GDAL opens the file again for each layer.
BLANK_START = " " * 20_000  # No driver looks so far into a file to recognise it.
# These views belong to the standard, and are never layers.
STANDARD_VIEWS = {"st_spatial_ref_sys", "spatial_ref_sys", "st_geometry_columns"}
R_TREE = re.compile(r'(?i)create virtual table "?rtree_[^"(]+"? using rtree\s*\([\w, ]*\)')
KML_DISPLAY = {"altitudeMode", "tessellate", "extrude", "visibility", "drawOrder", "icon"}


class Layer(NamedTuple):
    name: str
    shapes: list[bytes | None]  # Each feature has one, in well-known binary.
    columns: dict[str, list[Any]]
    crs: str | None


class Dataset(NamedTuple):
    layers: list[Layer]
    warnings: list[str]
    has_folders: bool = False  # KML's layers only sort the points, but others are separate sets.


def tables(dataset: Dataset, sheet: str | int | None) -> Sheets:
    """A table for each layer with points. Unless `sheet` picks one, KML's folders are joined."""
    of_areas = not any(wkb_points(shape) for layer in dataset.layers for shape in layer.shapes)
    points_in = partial(wkb_points, of_areas=of_areas)
    layers = [layer for layer in dataset.layers if any(map(points_in, layer.shapes))]
    if not layers:
        raise ValueError(" ".join([NO_POINTS, *dataset.warnings]))
    pointless = [layer.name for layer in dataset.layers if layer not in layers]
    notes = [f"Left out {listed(pointless)}, with no points."] if pointless else []
    warned = list(dataset.warnings)
    if dataset.has_folders and sheet is None and len(layers) > 1:
        folders = [layer.name for layer in layers if not names_stations(layer.name)]
        if len(folders) > 1:
            warned.append(
                f"The folders {listed(folders)} were read as one: {option('sheet')} picks one."
            )
        layers = [_joined(layers)]

    found: Sheets = {}
    for number, layer in enumerate(layers, 1):
        rows = zip(layer.shapes, *layer.columns.values(), strict=True)
        features = ((None, points_in(shape), values) for shape, *values in rows)
        table = feature_table(features, list(layer.columns), layer.crs, of_areas=of_areas)
        table = replace(table, notes=[*table.notes, *notes], warnings=warned)
        found[f"{layer.name} ({number})" if layer.name in found else layer.name] = table
    return found


def xml(content: str, name: str) -> Dataset:
    """A KML or GPX document."""
    _check_xml_size(len(content))
    refuse_entities(content)
    root = XML_ROOT.match(content)
    if root is None:
        raise ValueError(f"{name} is neither KML nor GPX.")
    # Errors then give the file's own line numbers.
    lines_above = "\n" * content.count("\n", 0, root.end())
    copy = (root[1] + BLANK_START + lines_above + content[root.end() :]).encode()
    expat.ParserCreate().Parse(copy, True)  # GDAL would keep what it read before a fault.

    is_kml = root[2] == "kml"
    options = {} if is_kml else {"ELE_AS_25D": "YES"}
    with _private({f".{root[2]}": copy}) as path:
        layers, warned = _read(path, name, ("KML", "LIBKML", "GPX"), **options)
    if "NetworkLink>" in content:
        warned.append("It links to other files or addresses, which were not opened.")
    if is_kml:
        layers = [layer._replace(columns=_kml_columns(layer.columns)) for layer in layers]
    return Dataset([layer._replace(crs=WGS84) for layer in layers], warned, is_kml)


def geopackage(data: bytes, name: str) -> Dataset:
    if data[68:72] not in (b"GPKG", b"GP10", b"GP11"):  # SQLite keeps the application's id here.
        raise ValueError("This SQLite database is not a GeoPackage. Save it as one, or as CSV.")
    with _private({".gpkg": data}) as path:
        with closing(sqlite3.connect(path)) as database:
            _check_stored(database)
            _check_systems(database)
        return Dataset(*_read(path, name, ("GPKG",)))


def shapefile(parts: dict[str, bytes], name: str, encoding: str | None) -> Dataset:
    """`parts` has the content of the .shp and its `SIDECARS`, by suffix."""
    if ".shx" not in parts:
        raise ValueError(f"A shapefile needs its index, {name}.shx, beside it.")
    if not parts[".shp"].startswith(SHAPEFILE):
        raise ValueError(f"{name}.shp is not a shapefile.")
    # After a header, the index has each shape's start and length, in pairs of bytes.
    lengths = np.frombuffer(parts[".shx"], ">u4", offset=SHAPE_HEADER)[1::2]
    check_rows(len(lengths))
    needed = SHAPE_HEADER + 8 * len(lengths) + 2 * lengths.sum(dtype=float)
    if needed > len(parts[".shp"]):
        raise ValueError(f"{name}.shp is cut short: its index, {name}.shx, lists more.")

    guessed = None
    if not encoding and ".cpg" not in parts:
        encoding, guessed = _dbf_encoding(parts.get(".dbf", b""))
    # The .prj goes to `crs.identify`, which will not open a file that it names.
    crs = parts.get(".prj", b"").decode("utf-8-sig", "replace").strip()
    for_gdal = {suffix: data for suffix, data in parts.items() if suffix != ".prj"}
    with _private(for_gdal) as path:
        layers, warned = _read(path.with_suffix(".shp"), name, ("ESRI Shapefile",), encoding)
    if guessed:
        warned.append(
            f"It has no .cpg, so names were read as {guessed}: {option('encoding')} changes that."
        )
    return Dataset([layer._replace(crs=crs or None) for layer in layers], warned)


def parts_beside(path: Path) -> dict[str, bytes]:
    """The parts of the shapefile at `path`."""
    paths = {".shp": path}
    for suffix in SIDECARS:
        spellings = (path.with_suffix(suffix), path.with_suffix(suffix.upper()))
        if part := next(filter(Path.is_file, spellings), None):
            paths[suffix] = part
    binary.check_size("The shapefile is", sum(part.stat().st_size for part in paths.values()))
    return {suffix: part.read_bytes() for suffix, part in paths.items()}


def zipped(archive: ZipFile, encoding: str | None) -> Dataset:
    """Every GIS file in an archive, such as a KMZ. Nothing is unpacked under its own name."""
    groups: dict[str, dict[str, str]] = {}  # The members go by stem, and then by suffix.
    for member in archive.namelist():
        path = PurePath(member)
        if not path.name.startswith("."):  # macOS adds a hidden twin of each file.
            stem = str(path.with_name(path.stem))
            groups.setdefault(stem, {})[path.suffix.lower()] = member

    found: list[Dataset] = []
    for stem, members in groups.items():
        found += _datasets_among(archive, PurePath(stem).name, members, encoding)
        _check_layers(len(found))
    if not found:
        raise ValueError(
            "This archive is not an .xlsx workbook, and holds no KML, GPX, shapefile or "
            "GeoPackage. Unpack it, or save it as .xlsx or CSV."
        )
    layers = [layer for dataset in found for layer in dataset.layers]
    warned = [warning for dataset in found for warning in dataset.warnings]
    return Dataset(layers, warned, all(dataset.has_folders for dataset in found))


def _datasets_among(
    archive: ZipFile, name: str, members: dict[str, str], encoding: str | None
) -> Iterator[Dataset]:
    for suffix, member in members.items():
        if suffix in (".kml", ".gpx"):
            _check_xml_size(archive.getinfo(member).file_size)
            yield xml(text.decode(archive.read(member), encoding)[0], name)
        elif suffix == ".gpkg":
            yield geopackage(archive.read(member), name)
        elif suffix == ".shp":
            present = members.keys() & {".shp", *SIDECARS}
            yield shapefile({key: archive.read(members[key]) for key in present}, name, encoding)


@contextmanager
def _private(parts: dict[str, bytes]) -> Iterator[Path]:
    """Write each part, by its suffix, to an empty folder. Gives the path of one of them."""
    with TemporaryDirectory() as folder:
        for suffix, data in parts.items():
            path = Path(folder, f"input{suffix}")
            path.write_bytes(data)
        yield path


def _read(
    path: Path, name: str, drivers: tuple[str, ...], encoding: str | None = None, **options: str
) -> tuple[list[Layer], list[str]]:
    """The layers that have features, and GDAL's complaints. `name` stands for the copy's name."""
    import pyogrio  # It is slow to import.

    layers = []
    total = 0
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", RuntimeWarning)  # pyogrio passes on GDAL's warnings so.
        listing = pyogrio.list_layers(path).tolist()
        _check_layers(len(listing))
        has_points = any("Point" in str(shape) for _, shape in listing)
        unwanted = "Line|Polygon" if has_points else "Line"
        for i, (title, shape) in enumerate(listing):
            info = pyogrio.read_info(path, i, encoding, force_feature_count=True, **options)
            if info["driver"] not in drivers:
                raise ValueError(f"GDAL takes it for {info['driver']}, which is not read.")
            layer = Layer(name if title == path.stem else title, [], {}, info["crs"])
            if info["features"] and shape and not re.search(unwanted, shape):
                total += info["features"]
                check_rows(total)
                check_columns(len(info["fields"]))
                layer = _filled(layer, path, i, info["fid_column"], encoding=encoding, **options)
            if info["features"]:
                layers.append(layer)
    said = (str(warning.message).replace(str(path), name) for warning in caught)
    return layers, [f"GDAL says: {complaint}" for complaint in dict.fromkeys(said)]


def _filled(layer: Layer, path: Path, i: int, key: str, **options: Any) -> Layer:
    """`layer` with its features. `key` heads their numbers, if the file has a column of them."""
    from pyogrio.raw import read

    meta, keys, shapes, fields = read(path, i, return_fids=True, datetime_as_string=True, **options)
    columns = {name: field.tolist() for name, field in zip(meta["fields"], fields, strict=True)}
    if key:
        columns.setdefault(key, keys.tolist())
    return layer._replace(shapes=list(shapes), columns=columns)


def _joined(layers: list[Layer]) -> Layer:
    """One layer, with a column that says which folder each feature was in."""
    headings = dict.fromkeys(chain.from_iterable(layer.columns for layer in layers))
    columns: dict[str, list[Any]] = {heading: [] for heading in headings}
    folders, shapes = [], []
    for layer in layers:
        shapes += layer.shapes
        folders += [layer.name] * len(layer.shapes)
        for heading, cells in columns.items():
            cells += layer.columns.get(heading, [None] * len(layer.shapes))
    return Layer("", shapes, {"folder": folders} | columns, layers[0].crs)


def _kml_columns(columns: dict[str, list[Any]]) -> dict[str, list[Any]]:
    """Without the settings for display, and without the XML's own ids if there are names."""
    hidden = KML_DISPLAY | ({"id"} if any(columns.get("Name", ())) else set())
    return {heading: cells for heading, cells in columns.items() if heading not in hidden}


def _dbf_encoding(dbf: bytes) -> tuple[str | None, str | None]:
    """The encoding of a shapefile's attributes if GDAL cannot know it, and again if a guess."""
    names_its_page = dbf[29:30] not in (b"\0", b"\x57")  # 0x57 stands for any page of Windows.
    records = dbf[int.from_bytes(dbf[8:10], "little") :]
    if names_its_page or records.isascii():
        return None, None
    _, guess = text.as_unicode(records)
    return (guess.split()[-1] if guess else "UTF-8"), guess


def _check_stored(database: sqlite3.Connection) -> None:
    """Layers must be plain stored rows: one that is computed can run for ever, or read files."""
    schema = database.execute("SELECT name, rootpage, sql FROM sqlite_master WHERE type != 'index'")
    generated = "SELECT 1 FROM pragma_table_xinfo(?) WHERE hidden = 2"
    computed = set()
    for name, page, sql in schema.fetchall():
        if sql.startswith("CREATE TRIGGER") or R_TREE.fullmatch(sql):
            continue
        if not page or database.execute(generated, [name]).fetchone():
            computed.add(name.lower())
    if computed <= STANDARD_VIEWS:
        layers = database.execute("SELECT lower(table_name) FROM gpkg_contents")
        computed &= {name for (name,) in layers}
    if computed:
        raise ValueError(
            f'"{min(computed)}" is computed when it is opened, as a view is, and so the file is '
            "not read. Export the layer of points to a GeoPackage of its own."
        )


def _check_systems(database: sqlite3.Connection) -> None:
    for system in database.execute("SELECT * FROM gpkg_spatial_ref_sys"):
        if any(NAMES_A_FILE.search(str(cell)) for cell in system):
            raise ValueError(
                f"Its coordinate system {system[0]!r} names another file, which is not opened. "
                "Export the layer in a system that has an EPSG code."
            )


def _check_layers(count: int) -> None:
    if count > MAX_LAYERS:
        raise TooLarge(f"There are more than {MAX_LAYERS} layers or folders, which is the limit.")


def _check_xml_size(size: int) -> None:
    if size > MAX_XML:
        raise TooLarge(
            f"KML and GPX are read up to {MAX_XML // 10**6} MB. Save it as a GeoPackage or CSV."
        )
