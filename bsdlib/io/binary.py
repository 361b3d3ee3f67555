"""Archives, workbooks and NumPy's arrays, and the limit on size."""

import math
import zipfile
from collections.abc import Sequence
from io import BytesIO

import numpy as np

from bsdlib.io.tables.cells import Table, check_rows
from bsdlib.support.checks import TooLarge

MAX_BYTES = 500_000_000  # of a file, and of what it unpacks to
MAX_MEMBERS = 10_000  # of an archive
WORKBOOK = "xl/workbook.xml"


def check_size(what: str, size: int) -> None:
    if size > MAX_BYTES:
        raise TooLarge(f"{what} over {MAX_BYTES // 10**6} MB, the limit.")


def archive(data: bytes) -> zipfile.ZipFile:
    """A zip archive whose members are known to unpack within the limit."""
    if data.count(b"PK\x01\x02") > MAX_MEMBERS:  # each entry of its directory starts so
        raise TooLarge(f"The archive has more than {MAX_MEMBERS:,} members, which is the limit.")
    opened = zipfile.ZipFile(BytesIO(data))
    members = opened.infolist()
    check_size("It unpacks to", sum(member.file_size for member in members))
    for member in members:
        locked = member.flag_bits & 1
        if locked or member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise ValueError("The archive has a password or an unusual compression. Unpack it.")
        member.file_size += 1  # so that a member longer than it claims fails its checksum
    if damaged := opened.testzip():
        raise ValueError(f"{damaged} is damaged in the archive.")
    return zipfile.ZipFile(BytesIO(data))


def workbook(data: bytes, named: Sequence[str]) -> dict[str, Table]:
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
        sheet.reset_dimensions()  # some programs record too small a size, which would drop rows
        rows = (row for row in enumerate(sheet.iter_rows(values_only=True), 1) if row[1])
        tables[sheet.title] = Table(rows, named=named)
    return tables


def npy(data: bytes) -> Table:
    stream = BytesIO(data)
    old = np.lib.format.read_magic(stream) == (1, 0)
    header = np.lib.format.read_array_header_1_0 if old else np.lib.format.read_array_header_2_0
    shape, _, dtype = header(stream)
    if dtype.hasobject:
        raise ValueError("The array holds pickled objects, which are not read. Save numbers.")
    if math.prod(shape) * dtype.itemsize > len(data):
        raise ValueError(f"The file is cut short: it should hold an array of shape {shape}.")
    return matrix(np.load(BytesIO(data), allow_pickle=False))


def matrix(array: np.ndarray) -> Table:
    """A sensor a row, or a column if there are only two or three rows."""
    check_rows(max(array.shape, default=0))
    if array.dtype.names and array.ndim == 1:
        return Table(enumerate(array.tolist(), 1), array.dtype.names)
    if array.ndim != 2 or array.dtype.kind not in "fiuU":
        raise ValueError(f"Expected a matrix of real numbers, not {array.dtype} {array.shape}.")
    turned = 2 <= len(array) <= 3 and array.shape[1] > len(array)
    table = Table(enumerate(map(np.ndarray.tolist, array.T if turned else array), 1), [])
    if turned:
        said = table.doubts if array.shape[1] <= 4 else table.notes
        said.append(f"The matrix has shape {array.shape}, and was read with a sensor a column.")
    return table
