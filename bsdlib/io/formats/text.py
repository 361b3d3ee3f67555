"""Text files: their encoding, and the cells that delimiters or fixed widths make of them."""

import codecs
import csv
import re
from bisect import bisect
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import pairwise

from bsdlib.io.formats.cells import COMMENT, MAX_PREAMBLE, Cells, check_rows, of_bare_lines
from bsdlib.io.headings import pairs
from bsdlib.io.notation import Row, holds_numbers, is_number
from bsdlib.support.checks import TooLarge
from bsdlib.support.wording import option

# A score says how well some cells suit their purpose, by the weightiest sign first. The first sign
# is whether their headings are understood.
Score = Callable[[Cells], tuple[float, ...]]

MAX_LINE = 1_000_000  # A longer text, in characters, is not read.
BOMS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
CODE_PAGES = ["cp1252", "cp1250", "cp1251", "gb18030", "cp932", "cp949", "big5"]
# One space stands for any number, and two for two or more.
DELIMITERS = ("\t", ";", "|", ",", " ", "  ")
# Between spaces, a cell may be quoted, and a heading may be "Node ID" or "X (m)".
WORD = re.compile(
    r'"([^"]*)"|((?:(?:node|sensor|mote|station|gps) (?=id|name|lat|lon))?'
    r"\S+(?: [(\[].{,40}?[)\]])?)",
    re.IGNORECASE,
)
NOT_SIMPLE = re.compile(r'["(\[]|^\D*$')

LONGEST_LINE = 1000  # Nobody lines up a table of more characters.


def decode(data: bytes, encoding: str | None) -> tuple[str, str]:
    """The text with plain line ends, and the encoding if that had to be guessed."""
    encoding = encoding or _shown_encoding(data[:400])
    if not encoding:
        _refuse_binary(data[:2000].decode("latin-1"))
    try:
        content, guess = (data.decode(encoding), "") if encoding else as_unicode(data)
    except (LookupError, UnicodeError) as error:
        raise ValueError(f"Not readable as text ({error}). Check {option('encoding')}.") from None
    _refuse_binary(content[:2000])
    content = content.replace("\ufeff", "").replace("\0", "").rstrip("\x1a")
    return content.replace("\r\n", "\n").replace("\r", "\n"), guess


def as_unicode(data: bytes) -> tuple[str, str]:
    """Bytes as UTF-8, or else in a guessed code page, which is named."""
    try:
        return data.decode(), ""
    except UnicodeError:
        return _legacy(data)


def _shown_encoding(start: bytes) -> str | None:
    """The encoding that a byte-order mark, the pattern of zeros or an XML declaration shows."""
    for mark, name in BOMS.items():
        if start.startswith(mark):
            return name
    # In UTF-16, every other byte of plain letters and digits is zero.
    for name, high, low in (("utf-16-le", 1, 0), ("utf-16-be", 0, 1)):
        high_zeros = start[high::2].count(0)
        low_zeros = start[low::2].count(0)
        if high_zeros > len(start) / 4 > 10 * low_zeros:
            return name
    declared = re.match(rb"<\?xml[^>]*encoding=.([-\w]+)", start)
    return declared[1].decode() if declared and b"utf" not in declared[1].lower() else None


def _refuse_binary(start: str) -> None:
    controls = len(re.findall("[\0-\x08\x0e-\x19]", start))
    if controls > 2 + len(start) / 20:
        raise ValueError(
            "This is a binary file, neither text nor a known format. Save it as CSV, .xlsx, "
            "GeoJSON or GeoPackage."
        )


def _legacy(data: bytes) -> tuple[str, str]:
    """Bytes that are not UTF-8. Code pages agree on digits, so a wrong guess harms only names."""
    mostly = data.decode("utf-8", "surrogateescape")
    stray = re.compile("[\udc80-\udcff]")
    top = mostly[:100_000]
    if len(re.findall("[\x80-\ud7ff]", top)) > len(stray.findall(top)):
        mended = stray.sub(
            lambda m: bytes([ord(m[0]) - 0xDC00]).decode("cp1252", "replace"), mostly
        )
        return mended, "UTF-8 with stray cp1252"
    pages = CODE_PAGES
    for page in ("gb18030", "cp932", "cp949"):  # Their degree sign takes two bytes.
        if re.search(rb"\d" + re.escape("°".encode(page)), data):
            return data.decode(page, "replace"), page
    if re.search(rb"[\x80-\xff]{4}", data):  # In Western text, accented letters come singly.
        from charset_normalizer import from_bytes

        for page in pages:
            words = re.findall(r"[^\x00-\x7f]+", data[:2000].decode(page, "ignore"))
            if pairs(words):
                return data.decode(page, "replace"), page
        if best := from_bytes(data[:1_000_000], cp_isolation=pages).best():
            pages = [best.encoding]
    return data.decode(pages[0], "replace"), pages[0]


def delimited(content: str, named: Sequence[str], score: Score) -> Cells:
    """The cells under whichever delimiter gives the top of the text the best `score`."""
    check_rows(content.count("\n"))
    lines = content.split("\n")
    if max(map(len, lines)) > MAX_LINE:
        raise TooLarge(f"A line is longer than {MAX_LINE:,} characters, which is the limit.")
    top = lines[: 2 * MAX_PREAMBLE]
    scores = {}
    for delimiter in DELIMITERS:
        if delimiter == " " or any(delimiter in line for line in top):
            with suppress(ValueError):
                rows = _rows(top, delimiter, check=False)
                scores[delimiter] = score(Cells(rows, delimiter=delimiter))
    best = max(scores, key=scores.__getitem__, default=",")
    if best.startswith(" ") and is_padded(top):
        lined_up = score(Cells(_aligned_rows(top, top, named), delimiter="  "))
        if lined_up[0] and lined_up[:3] > scores[best][:3]:
            return Cells(_aligned_rows(lines, top, named), delimiter="  ")
    top_numbers = (holds_numbers(row) for _, row in _rows(top, best))
    if _is_bare(content, top, best) and any(top_numbers):
        below = of_bare_lines(lines, len(top), best)
        return Cells(_rows(top, best), delimiter=best, below=below)
    return Cells(_rows(lines, best), delimiter=best)


def _is_bare(content: str, top: list[str], delimiter: str) -> bool:
    """Whether a plain split will do below the `top` lines, as it does in most large files."""
    below = sum(map(len, top)) + len(top)
    if below > len(content) or delimiter == "  " or '"' in content:
        return False
    return delimiter != " " or all(content.find(mark, below) < 0 for mark in "([#")


def _rows(lines: list[str], delimiter: str, check: bool = True) -> Iterator[Row]:
    if delimiter.startswith(" "):
        for number, line in enumerate(lines, 1):
            yield number, _words(line) if delimiter == " " else re.split(r"\s\s+|\t", line.strip())
        return
    reader = csv.reader((line + "\n" for line in lines), delimiter=delimiter, skipinitialspace=True)
    number = 1
    try:
        for cells in reader:
            if check and reader.line_num > number:  # A quote holds a line break, or was left open.
                inside = (line for cell in cells for line in cell.split("\n")[1:])
                if any(sum(map(is_number, line.split(delimiter))) > 1 for line in inside):
                    raise csv.Error
            yield number, cells
            number = reader.line_num + 1
    except csv.Error:
        raise ValueError(f"Row {number} has a quote that is not closed, or a huge cell.") from None


def _words(line: str) -> list[str]:
    line = line.strip()
    if " #" in line and line[0] != "#":
        line = line.partition(" #")[0]
    if not NOT_SIMPLE.search(line):
        return line.split()
    return [quoted or bare for quoted, bare in WORD.findall(line)]


def is_padded(lines: list[str]) -> bool:
    """Whether spaces pad the cells. Single spaces may line up by chance, and tabs have no width."""
    text = "\n".join(lines)
    return "\t" not in text and bool(re.search(r"\S  +[-.\d]", text))


def _aligned_rows(lines: list[str], top: list[str], named: Sequence[str]) -> Iterator[Row]:
    """A fixed-width table, in which a word belongs to the column that it stands nearest to.

    The `top` lines show where the headings and the columns are.
    """
    start = next((i for i, line in enumerate(top) if _is_heading(line, named)), len(top))
    borders = _borders(*top[start:]) if top[start:] else []
    for i, line in enumerate(lines):
        is_prose = i < start or (i > start and COMMENT.match(line.lstrip()))
        yield i + 1, [line.strip()] if is_prose else _aligned_cells(line, borders)


def _is_heading(line: str, named: Sequence[str]) -> bool:
    words = line[:LONGEST_LINE].split()
    has_named = named and all(name.casefold() in line.casefold() for name in named)
    return not holds_numbers(words) and bool(has_named or pairs(words))


def _borders(headings: str, *lines: str) -> list[float]:
    """The middle of each gap that runs down through all the lines of data."""
    inked: set[int] = set()
    for line in lines:
        if holds_numbers(line.split()) and not COMMENT.match(line.lstrip()):
            inked.update(i for i, mark in enumerate(line[:LONGEST_LINE]) if not mark.isspace())
    gaps = [(left + 1, right) for left, right in pairwise(sorted(inked)) if right > left + 1]
    middles = [(start + end - 1) / 2 for start, end in gaps]
    to_the_right = _aligned_cells(headings, middles)[1:]
    borders = []
    for (start, end), middle, next_heading in zip(gaps, middles, to_the_right, strict=True):
        # One space may also part the words of a name, so the headings must agree.
        if end > start + 1 or (next_heading and not headings[start:end].strip()):
            borders.append(middle)
    return borders


def _aligned_cells(line: str, borders: list[float]) -> list[str]:
    columns: list[list[str]] = [[] for _ in range(len(borders) + 1)]
    for word in re.finditer(r"\S+", line):
        middle = (word.start() + word.end() - 1) / 2
        columns[bisect(borders, middle)].append(word[0])
    return list(map(_joined, columns))


def _joined(words: list[str]) -> str:
    """Two numbers that have slid into one column must not pass for one, as "12 345" would."""
    return (" / " if all(map(is_number, words)) else " ").join(words)
