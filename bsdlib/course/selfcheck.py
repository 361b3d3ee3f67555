"""`bsdlib selfcheck`: what a student should know before handing in."""

import os
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path

from nbformat import NotebookNode

from bsdlib.course.cells import is_answer, is_check, label, name_of, read, untouched
from bsdlib.course.running import INSIDE, run
from bsdlib.support.checks import positive
from bsdlib.support.wording import counted, printable

HANDED_OUT = re.compile(r"\d+_[a-z_]+\.ipynb")  # as in 1_radio_model.ipynb
STATED_POINTS = re.compile(r"\*\*Points\.\*\* (\d+)")


def selfcheck(file: str, seconds: float) -> str | None:
    """Print each task's result, and anything else that is amiss. The file is left as it is."""
    if INSIDE in os.environ:
        print("A notebook cannot check itself while it is being checked. Carrying on.")
        return None
    seconds = positive("--time-limit", seconds)
    path = Path(file).expanduser()
    notebook = read(path)
    tasks = {name_of(cell): cell for cell in notebook.cells if label(cell, "points")}
    if not tasks:
        raise ValueError(f"{path.name} has no tasks. Is it one of the assignments?")
    faults = list(_faults(path, notebook))
    run(notebook, path.resolve().parent, seconds)
    unfinished = 0
    for name, cell in tasks.items():
        done, verdict = _verdict(cell)
        unfinished += not done
        print(printable(f"{name:14} {verdict}"))
    for fault in faults:
        print(printable(fault))
    if unfinished or faults:
        return (
            f"{counted(unfinished, 'task')} to finish, and {counted(len(faults), 'other fault')}."
        )
    print("Ready to hand in. Marking repeats the checks on other inputs.")
    return None


def _faults(path: Path, notebook: NotebookNode) -> Iterator[str]:
    """What is wrong with the file itself, whatever its answers are worth."""
    if not HANDED_OUT.fullmatch(path.name):
        yield f"The file is called {path.name}. Give it back the name that it came with."
    named = [cell for cell in notebook.cells if name_of(cell)]
    for name, copies in Counter(map(name_of, named)).items():
        if copies > 1:
            yield f"There are {copies} copies of cell {name}. Keep one, and delete the rest."
    for cell in named:
        if not is_answer(cell) and not untouched(cell):
            yield f"Cell {name_of(cell)} was edited. Marking will put the original back."
    worth = {name_of(cell): label(cell, "points") or 0 for cell in named}
    found = sum(worth.values())
    stated = STATED_POINTS.search(notebook.cells[0].source)
    if stated and found < int(stated[1]):
        yield (
            f"The cells add up to {found:g} of {stated[1]} points, so some were deleted. "
            "Move your answers into a fresh copy."
        )


def _verdict(cell: NotebookNode) -> tuple[bool, str]:
    """Whether the task is done, and a line that says how it stands."""
    if not is_check(cell):
        blank = untouched(cell) or not cell.source.strip()
        return (False, "NOT ANSWERED") if blank else (True, "answered; a person will mark it")
    outputs = cell.get("outputs", [])
    errors = [output for output in outputs if output.output_type == "error"]
    if errors and errors[-1].ename == "NotImplementedError":
        return False, "NOT ANSWERED"
    if errors:
        return False, f"FAILS with {errors[-1].ename}: {errors[-1].evalue}"
    if any(output.get("name") == "stderr" for output in outputs):
        return False, "FAILS: your code writes to stderr, and that costs a check its points"
    points = label(cell, "points")
    for output in outputs:
        if output.output_type == "execute_result":  # a check that gives part of its points
            return True, f"earns {output.data['text/plain']} of {points:g} points in practice"
    return True, "passes"
