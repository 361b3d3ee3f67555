"""Reading what a student handed in, and mending the accidents that would stop nbgrader.

Cells are known by nbgrader's labels, but a student needs no nbgrader to use this.
"""

import hashlib
import json
import shutil
import zlib
from collections import defaultdict
from contextlib import suppress
from copy import deepcopy
from pathlib import Path
from typing import Any
from zipfile import BadZipFile, ZipFile

from nbformat import NotebookNode, v4

from bsdlib.support.wording import listed

MAX_BYTES = 100_000_000  # An assignment with all of its pictures is under a megabyte.
UTF8_NAME = 0x800  # This flag on a member of a zip file says how its name is encoded.
NEW_CELL = {"code": v4.new_code_cell, "markdown": v4.new_markdown_cell, "raw": v4.new_raw_cell}
LOST_ANSWER = "*This answer's cell was missing. Look for the answer in the cells above.*"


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
        cell.attachments = saved["attachments"]  # A proof may come as a photograph.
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


class Handout:
    """The student version of an assignment, which every submission is held against."""

    def __init__(self, path: Path) -> None:
        self.name = path.stem
        self.notebook = read(path)
        self.cells = {name_of(cell): cell for cell in self.notebook.cells if name_of(cell)}

    def name_for(self, cell: NotebookNode) -> str | None:
        """Which of the named cells this one is. Its id tells, if an editor dropped its labels."""
        name = name_of(cell) or cell.id
        return name if name in self.cells else None

    def is_source_of(self, notebook: NotebookNode) -> bool:
        """Whether it has half of the named cells. Two assignments share only a few names."""
        shared = {self.name_for(cell) for cell in notebook.cells} - {None}
        return len(shared) >= len(self.cells) / 2

    def changed(self, cell: NotebookNode) -> bool:
        return cell.source.strip() != self.cells[self.name_for(cell)].source.strip()

    def answers_in(self, notebook: NotebookNode) -> list[str]:
        """The text of each answer that the student has touched."""
        named = [cell for cell in notebook.cells if self.name_for(cell)]
        answers = [cell for cell in named if is_answer(self.cells[self.name_for(cell)])]
        return [cell.source for cell in answers if self.changed(cell)]


def files_in(folder: Path) -> list[Path]:
    """Every file under `folder`, less Jupyter's checkpoints and other hidden things."""
    found = [path.relative_to(folder) for path in folder.rglob("*") if path.is_file()]
    shown = [path for path in found if not any(part.startswith(".") for part in path.parts)]
    return sorted(folder / path for path in shown)


def unzip(archive: Path, folder: Path, most_bytes: float = MAX_BYTES) -> None:
    """Extract a zip file. Whatever its members are called, none lands outside `folder`."""
    try:
        with ZipFile(archive) as zipped:
            if sum(member.file_size for member in zipped.infolist()) > most_bytes:
                raise Unmarkable(f"{archive.name} unzips to over {most_bytes / 1e6:,.0f} MB.")
            for member in zipped.infolist():
                if not member.flag_bits & UTF8_NAME:
                    with suppress(UnicodeError):  # Many programs write UTF-8 without the flag.
                        member.filename = member.filename.encode("cp437").decode()
                member.filename = member.filename.replace("\\", "/")
                zipped.extract(member, folder)
    except (BadZipFile, EOFError, RuntimeError, zlib.error):
        reason = f"{archive.name} is damaged, has a password, or is not a zip file."
        raise Unmarkable(reason) from None


def unpack(folder: Path, copy: Path) -> None:
    """Copy a student's files. A zip file that can be opened becomes a folder of the same name."""
    for path in files_in(folder):
        target = copy / path.relative_to(folder)
        target.parent.mkdir(parents=True, exist_ok=True)
        if path.suffix.lower() == ".zip":
            try:
                unzip(path, target)
            except (Unmarkable, OSError):
                shutil.rmtree(target, ignore_errors=True)
        if not target.exists():
            shutil.copyfile(path, target)


def find(folder: Path, handout: Handout) -> tuple[Path, list[str]]:
    """The notebook to mark in a student's folder, whatever it is called, and notes on it."""
    answers, refusals = candidates(folder, handout)
    if refusals and not any(answers.values()):
        raise Unmarkable(" ".join(refusals))
    if not answers:
        raise Unmarkable("Nothing was handed in.")
    home = folder / handout.name

    def rank(path: Path) -> tuple[bool, bool]:
        return path == home / f"{handout.name}.ipynb", path.is_relative_to(home)

    worked = [path for path in answers if answers[path]] or list(answers)
    chosen = max(worked, key=rank)
    rivals = [path for path in worked if answers[path] != answers[chosen]]
    others = listed([path.relative_to(folder).as_posix() for path in rivals])
    if any(rank(path) == rank(chosen) for path in rivals):
        where = chosen.relative_to(folder).as_posix()
        raise Unmarkable(f"The answers in {where} and {others} differ. Keep one.")
    notes = [f"Other answers, in {others}, were not marked."] if rivals else []
    if not answers[chosen]:
        notes.append("No answer was filled in.")
    return chosen, notes + refusals


def candidates(folder: Path, handout: Handout) -> tuple[dict[Path, list[str]], list[str]]:
    """The answers in each copy of the assignment, and why other files meant as such are not."""
    answers, refusals = {}, []
    files = files_in(folder)
    meant_for_it = [path for path in files if _is_meant_for(path.relative_to(folder), handout)]
    for path in files:
        if ".ipynb" not in path.name.lower():  # A browser may have added .json or .txt.
            continue
        try:
            notebook = read(path)
            _refuse_if_foreign(path, notebook, handout)
            answers[path] = handout.answers_in(notebook)
        except Unmarkable as reason:
            if path in meant_for_it:
                refusals.append(str(reason))
    if meant_for_it and not answers and not refusals:
        names = listed([path.name for path in meant_for_it])
        refusals.append(f"There is no notebook that can be opened, only {names}.")
    return answers, refusals


def _is_meant_for(path: Path, handout: Handout) -> bool:
    """Whether a path in a student's folder names the assignment, or is loose and no notebook."""
    loose = len(path.parts) == 1 and ".ipynb" not in path.name.lower()
    return loose or handout.name in str(path)


def _refuse_if_foreign(path: Path, notebook: NotebookNode, handout: Handout) -> None:
    unknown = [cell for cell in notebook.cells if is_answer(cell) and not handout.name_for(cell)]
    if unknown or not handout.is_source_of(notebook):
        raise Unmarkable(f"{path.name} is another notebook, or another version of this one.")


def mended(path: Path, handout: Handout) -> tuple[NotebookNode, list[str]]:
    """The notebook with each named cell just once, and notes on what that took.

    The student's own cells stay where they are, since the answers may depend on them.
    """
    notebook = read(path)
    copies = defaultdict(list)
    for cell in notebook.cells:
        copies[handout.name_for(cell)].append(cell)
    cells, notes = [], []
    for cell in notebook.cells:
        name = handout.name_for(cell)
        if name and cell is _likeliest(copies[name], handout):
            cells.append(_labelled(cell, handout.cells[name]))
            notes += _accidents(cell, len(copies[name]), handout)
        elif name is None or handout.changed(cell):
            cells.append(_unlabelled(cell))
    notes += _put_back(cells, handout)
    for number, cell in enumerate(cells):
        cell.id = name_of(cell) or f"cell-{number}"
    return v4.new_notebook(cells=cells), list(dict.fromkeys(notes))


def _likeliest(copies: list[NotebookNode], handout: Handout) -> NotebookNode:
    """The copy to mark: an answer that was filled in, or else the one that was copied from."""
    name = handout.name_for(copies[0])
    if is_answer(handout.cells[name]):
        return max(reversed(copies), key=handout.changed)
    return max(copies, key=lambda cell: cell.id == name)


def _accidents(cell: NotebookNode, copies: int, handout: Handout) -> list[str]:
    name = handout.name_for(cell)
    original = handout.cells[name]
    notes = [f"Cell {name} was there {copies} times."] if copies > 1 else []
    stored = label(cell, "checksum")
    if stored and stored != label(original, "checksum"):
        notes.append("It came from another version of the assignment, whose tasks may differ.")
    if handout.changed(cell) and not is_answer(original) and not untouched(cell):
        notes.append(f"Edits to cell {name} were undone.")
    return notes


def _labelled(cell: NotebookNode, original: NotebookNode) -> NotebookNode:
    """The cell as it was handed out, with the student's text if it is an answer."""
    fresh = deepcopy(original)
    if is_answer(original):
        fresh.source = cell.source
    if "attachments" in cell and fresh.cell_type == "markdown":
        fresh.attachments = cell.attachments
    return fresh


def _unlabelled(cell: NotebookNode) -> NotebookNode:
    return _labelled(cell, NEW_CELL[cell.cell_type](cell.source))


def _put_back(cells: list[NotebookNode], handout: Handout) -> list[str]:
    """Insert each missing cell before the named cell that follows it. Returns a note for each."""
    notes: list[str] = []
    position = len(cells)
    for name, original in reversed(handout.cells.items()):
        present = [name_of(cell) for cell in cells]
        if name in present:
            position = present.index(name)
            continue
        notes.insert(0, f"Cell {name} was missing.")
        if is_answer(original) and not label(original, "grade"):
            continue  # Its blank functions would replace any that the student wrote elsewhere.
        fresh = deepcopy(original)
        if is_answer(original):
            fresh.source = LOST_ANSWER
        cells.insert(position, fresh)
    return notes
