"""An assignment's cells, as nbgrader labels them. Students need no nbgrader to use this."""

import hashlib
import json
from pathlib import Path
from typing import Any

from nbformat import NotebookNode, v4

MAX_BYTES = 100_000_000  # an assignment with all of its pictures is under a megabyte
NEW_CELL = {"code": v4.new_code_cell, "markdown": v4.new_markdown_cell, "raw": v4.new_raw_cell}


class Unmarkable(ValueError):
    """A notebook that cannot be given a mark. The message says why, and what to do."""


def read(path: Path) -> NotebookNode:
    """The notebook's cells, with their text, ids and labels, but no outputs or other metadata.

    A tag on a cell could have it skipped, and nbgrader takes a check that never ran as passed.
    """
    if path.stat().st_size > MAX_BYTES:
        raise Unmarkable(f"{path.name} is over {MAX_BYTES // 10**6} MB. Clear its outputs.")
    try:
        cells = [_plain(cell) for cell in json.loads(path.read_bytes())["cells"]]
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        reason = f"{path.name} is damaged, or is not a notebook. Save it again from Jupyter."
        raise Unmarkable(reason) from None
    notebook = v4.new_notebook()
    notebook.cells = cells
    return notebook


def _plain(saved: dict[str, Any]) -> NotebookNode:
    cell = NEW_CELL[saved["cell_type"]]("".join(saved["source"]))
    cell.id = str(saved.get("id", cell.id))
    labels = saved.get("metadata", {}).get("nbgrader")
    if labels and isinstance(labels.get("grade_id"), str):
        cell.metadata.nbgrader = NotebookNode(labels)
    if cell.cell_type == "markdown" and saved.get("attachments"):
        cell.attachments = saved["attachments"]  # such as a photograph of a proof
    return cell


def label(cell: NotebookNode, key: str) -> Any:
    """One of nbgrader's labels on the cell, such as "points"; None if it has no such label."""
    return cell.metadata.get("nbgrader", {}).get(key)


def name_of(cell: NotebookNode) -> str | None:
    """What the assignment calls this cell; None for plain text, and for a student's own cells."""
    return label(cell, "grade_id")


def is_answer(cell: NotebookNode) -> bool:
    return bool(label(cell, "solution"))


def is_check(cell: NotebookNode) -> bool:
    return bool(label(cell, "grade")) and not is_answer(cell)


def untouched(cell: NotebookNode) -> bool:
    """Whether the cell is as it was handed out, by the checksum that nbgrader stored in it."""
    graded = bool(label(cell, "grade"))
    locked = not is_answer(cell)
    parts = [cell.source, cell.cell_type, graded, is_answer(cell), locked, name_of(cell)]
    if graded:
        parts.append(float(label(cell, "points") or 0))
    text = "".join(map(str, parts)).encode(errors="replace")
    return hashlib.md5(text, usedforsecurity=False).hexdigest() == label(cell, "checksum")
