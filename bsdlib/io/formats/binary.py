"""Archives, workbooks, NumPy's arrays and MATLAB's variables, within the limit on size."""

import math
import warnings
import zipfile
import zlib
from collections.abc import Sequence
from dataclasses import replace
from io import BytesIO
from typing import Any

import numpy as np

from bsdlib.io.formats import records
from bsdlib.io.formats.cells import Cells, Sheets, check_rows
from bsdlib.io.headings import names_stations, pairs
from bsdlib.support.checks import TooLarge

MAX_BYTES = 500_000_000  # This limits a file, and what it unpacks to.
MAX_MEMBERS = 10_000  # An archive may hold so many files.
WORKBOOK = "xl/workbook.xml"

NUMERIC = ("double", "single", "int", "uint")
WIDEST_MATRIX = 8  # A matrix with more columns holds distances or readings.
MATLAB_HEADER = 128  # The header has so many bytes.
COMPRESSED = 15  # MATLAB gives this type to a variable that zlib has packed.
CHUNK = 10_000  # So many bytes unpack to 10 MB at most.


def check_size(what: str, size: int) -> None:
    if size > MAX_BYTES:
        raise TooLarge(f"{what} over {MAX_BYTES // 10**6} MB, the limit.")


def archive(data: bytes) -> zipfile.ZipFile:
    """A zip archive whose members are known to unpack within the limit."""
    if data.count(b"PK\x01\x02") > MAX_MEMBERS:  # Each entry of the directory starts so.
        raise TooLarge(f"The archive has more than {MAX_MEMBERS:,} members, which is the limit.")
    opened = zipfile.ZipFile(BytesIO(data))
    members = opened.infolist()
    check_size("It unpacks to", sum(member.file_size for member in members))
    for member in members:
        locked = member.flag_bits & 1
        if locked or member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise ValueError("The archive has a password or an unusual compression. Unpack it.")
        member.file_size += 1  # A member that is longer than it claims then fails its checksum.
    if damaged := opened.testzip():
        raise ValueError(f"{damaged} is damaged in the archive.")
    return zipfile.ZipFile(BytesIO(data))


def workbook(data: bytes) -> Sheets:
    """A table for each sheet, the visible ones first."""
    from openpyxl import load_workbook

    with zipfile.ZipFile(BytesIO(data)).open(WORKBOOK) as contents:
        if b"purl.oclc.org/ooxml" in contents.read(2000):
            raise ValueError(
                'This is a "Strict Open XML" workbook, which is not read. Save it as a plain '
                '"Excel Workbook (.xlsx)", or as CSV.'
            )
    book = load_workbook(BytesIO(data), read_only=True, data_only=True)
    tables = {}
    for sheet in sorted(book.worksheets, key=lambda sheet: sheet.sheet_state != "visible"):
        sheet.reset_dimensions()  # Some programs record too small a size, which would drop rows.
        rows = (row for row in enumerate(sheet.iter_rows(values_only=True), 1) if row[1])
        tables[sheet.title] = Cells(rows)
    return tables


def npy(data: bytes) -> Cells:
    stream = BytesIO(data)
    old = np.lib.format.read_magic(stream) == (1, 0)
    header = np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
    shape, _, dtype = header(stream)
    if dtype.hasobject:
        raise ValueError("The array holds pickled objects, which are not read. Save numbers.")
    if math.prod(shape) * dtype.itemsize > len(data):
        raise ValueError(f"The file is cut short: it should hold an array of shape {shape}.")
    return matrix(np.load(BytesIO(data), allow_pickle=False))


def matrix(array: np.ndarray) -> Cells:
    """A sensor a row, or a column if there are only two or three rows."""
    check_rows(max(array.shape, default=0))
    if array.dtype.names and array.ndim == 1:
        return Cells(enumerate(array.tolist(), 1), array.dtype.names)
    if array.ndim != 2 or array.dtype.kind not in "fiuU":
        raise ValueError(f"Expected a matrix of real numbers, not {array.dtype} {array.shape}.")
    turned = 2 <= len(array) <= 3 and array.shape[1] > len(array)
    table = Cells(enumerate(map(np.ndarray.tolist, array.T if turned else array), 1), [])
    said = [f"The matrix has shape {array.shape}, and was read with a sensor a column."]
    if turned and array.shape[1] <= 4:  # Its rows could as well be id, x, y and z.
        return replace(table, warnings=said)
    return replace(table, notes=said) if turned else table


def variables(data: bytes, named: Sequence[str]) -> Sheets:
    """A table for each matrix, struct or pair of vectors in a .mat file that may be positions."""
    from scipy.io import loadmat, whosmat

    if data.startswith(b"MATLAB 7.3"):
        raise ValueError("MATLAB's 7.3 format is not read. Save it with save(..., '-v7').")
    _check_unpacked_size(data)
    longest_first = sorted(whosmat(BytesIO(data)), key=lambda variable: -max(variable[1]))
    numeric = {name: shape for name, shape, kind in longest_first if kind.startswith(NUMERIC)}
    structs = {name: shape for name, shape, kind in longest_first if kind == "struct"}
    check_size("The matrices unpack to", 8 * sum(map(math.prod, numeric.values())))
    check_rows(sum(map(math.prod, structs.values())))
    with warnings.catch_warnings(action="ignore"):
        arrays = loadmat(BytesIO(data), variable_names=list(numeric))
        nested = loadmat(BytesIO(data), variable_names=list(structs), simplify_cells=True)

    tables = _struct_tables({name: records.as_json(nested[name]) for name in structs}, named)
    tables |= _vector_tables({name: arrays[name] for name in numeric if min(numeric[name]) == 1})
    for name, shape in numeric.items():
        if len(shape) == 2 and (2 <= min(shape) <= WIDEST_MATRIX or shape == (1, 2)):
            tables[name] = matrix(arrays[name])
    return {name: replace(table, is_variable=True) for name, table in tables.items()}


def _check_unpacked_size(data: bytes) -> None:
    """Unpack each variable a little at a time, and keep none of it."""
    order: Any = {b"IM": "little", b"MI": "big"}.get(data[MATLAB_HEADER - 2 : MATLAB_HEADER])
    total = 0
    at = MATLAB_HEADER
    while order and at < len(data):  # Version 4 has no such header, and packs nothing.
        kind = int.from_bytes(data[at : at + 4], order)
        length = int.from_bytes(data[at + 4 : at + 8], order)
        end = min(at + 8 + length, len(data))
        stream = zlib.decompressobj()
        for i in range(at + 8, end, CHUNK) if kind == COMPRESSED else ():
            total += len(stream.decompress(data[i : min(i + CHUNK, end)]))
            check_size("The variables unpack to", total)
        at = end


def _vector_tables(vectors: dict[str, np.ndarray]) -> Sheets:
    """For each pair such as x and y, a table with every vector of their length."""
    names = list(vectors)
    tables = {}
    for x, y in pairs(names):
        alike = [name for name in names if vectors[name].size == vectors[names[x]].size]
        if names[y] in alike:
            check_rows(vectors[names[x]].size)
            rows = zip(*(vectors[name].ravel().tolist() for name in alike), strict=True)
            tables[f"{names[x]},{names[y]}"] = Cells(enumerate(rows, 1), alike)
    return tables


def _struct_tables(structs: dict[str, Any], named: Sequence[str]) -> Sheets:
    """Structs are read as JSON's objects are. LEACH scripts store the sink as S(n+1)."""
    sinks = [value for name, value in structs.items() if names_stations(name)]
    tables: Sheets = {}
    for name, value in structs.items():
        ends_with_sink = not names_stations(name) and _ends_with_sink(value, sinks)
        variable = {name: value[:-1] if ends_with_sink else value}
        tables |= records.tables_within(variable, named)
        if ends_with_sink:
            last = f"{name}({len(value)})"
            note = f"Left out {last}: it is the sink, as in LEACH scripts."
            tables[name] = replace(tables[name], notes=[note])
            if not sinks:
                tables[f"{last}, the sink"] = records.record_table(value[-1:])
    return tables


def _ends_with_sink(elements: Any, sinks: list[Any]) -> bool:
    """Whether the last element lacks fields that all others have, and is nothing but a position
    or stands where a variable such as `sink` does."""
    if not isinstance(elements, list) or len(elements) < 3 or not _position(elements[-1]):
        return False
    *others, last = elements
    empty = [key for key in last if last[key] == [] and all(other[key] != [] for other in others)]
    filled = [key for key in last if last[key] != []]
    return bool(empty) and (len(filled) == 2 or _position(last) in map(_position, sinks))


def _position(struct: Any) -> list[Any]:
    """A struct's x and y, or nothing."""
    if not isinstance(struct, dict):
        return []
    values = list(struct.values())
    return [values[i] for pair in pairs(list(struct))[:1] for i in pair]
