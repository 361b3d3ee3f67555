"""Finding what a student handed in, and mending the accidents that would stop nbgrader."""

from collections import defaultdict
from copy import deepcopy
from pathlib import Path

from nbformat import NotebookNode, v4

from bsdlib.course.cells import NEW_CELL, Unmarkable, is_answer, label, name_of, read

LOST_ANSWER = "*This answer's cell was missing. Look for the answer in the cells above.*"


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


def find(folder: Path, handout: Handout) -> tuple[Path, list[str]]:
    """The notebook to mark in a student's folder, whatever it is called, and notes on it."""
    if folder.is_file():
        raise Unmarkable(f"It is a loose file. Move it to submitted/STUDENT/{handout.name}/.")
    answers, refusals = _candidates(folder, handout)
    if refusals and not any(answers.values()):
        raise Unmarkable(" ".join(refusals))
    if not answers:
        raise Unmarkable("Nothing was handed in.")
    worked = [path for path in answers if answers[path]] or list(answers)
    proper = folder / handout.name / f"{handout.name}.ipynb"
    chosen = proper if proper in worked else worked[0]
    rivals = [path for path in worked if answers[path] != answers[chosen]]
    listed = ", ".join(path.relative_to(folder).as_posix() for path in rivals)
    where = chosen.relative_to(folder).as_posix()
    if rivals and chosen != proper:
        raise Unmarkable(f"The answers in {where} and {listed} differ. Keep one.")
    notes = [] if chosen == proper else [f"Handed in as {where}."]
    if rivals:
        notes.append(f"Other answers, in {listed}, were not marked.")
    if not answers[chosen]:
        notes.append("No answer was filled in.")
    return chosen, notes + refusals


def _candidates(folder: Path, handout: Handout) -> tuple[dict[Path, list[str]], list[str]]:
    """The answers in each copy of the assignment, and why other files meant as such are not."""
    answers, refusals = {}, []
    meant_for_it = [path for path in _files(folder) if _is_meant_for(path, folder, handout)]
    for path in _files(folder):
        if ".ipynb" not in path.name.lower():  # a browser may have added .json or .txt
            continue
        try:
            notebook = read(path)
            _refuse_if_foreign(path, notebook, handout)
            answers[path] = handout.answers_in(notebook)
        except Unmarkable as reason:
            if path in meant_for_it:
                refusals.append(str(reason))
    if meant_for_it and not answers and not refusals:
        listed = ", ".join(path.name for path in meant_for_it)
        refusals.append(f"There is no notebook, only {listed}.")
    return answers, refusals


def _files(folder: Path) -> list[Path]:
    """Every file under `folder`, less Jupyter's checkpoints and other hidden things."""
    found = [path.relative_to(folder) for path in folder.rglob("*") if path.is_file()]
    shown = [path for path in found if not any(part.startswith(".") for part in path.parts)]
    return sorted(folder / path for path in shown)


def _is_meant_for(path: Path, folder: Path, handout: Handout) -> bool:
    return handout.name in str(path.relative_to(folder))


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
    return v4.new_notebook(cells=cells), notes


def _likeliest(copies: list[NotebookNode], handout: Handout) -> NotebookNode:
    """The copy to mark: an answer that was filled in, or else the one that was copied from."""
    name = handout.name_for(copies[0])
    if is_answer(handout.cells[name]):
        return max(reversed(copies), key=handout.changed)
    return max(copies, key=lambda cell: cell.id == name)


def _accidents(cell: NotebookNode, copies: int, handout: Handout) -> list[str]:
    name = handout.name_for(cell)
    notes = [f"Cell {name} was there {copies} times."] if copies > 1 else []
    if handout.changed(cell) and not is_answer(handout.cells[name]):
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
            continue  # its blank functions would replace any that the student wrote elsewhere
        fresh = deepcopy(original)
        if is_answer(original):
            fresh.source = LOST_ANSWER
        cells.insert(position, fresh)
    return notes
