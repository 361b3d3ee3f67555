"""Running a student's notebook and reading its checks, for `bsdlib selfcheck` and for marking.

An endless loop costs seconds, and only its own points.
"""

import logging
import math
import os
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from nbclient import NotebookClient
from nbclient.exceptions import CellTimeoutError, DeadKernelError
from nbformat import NotebookNode, v4

from bsdlib.course.submissions import (
    Unmarkable,
    is_answer,
    is_check,
    label,
    name_of,
    read,
    untouched,
)
from bsdlib.support.checks import positive
from bsdlib.support.wording import counted, printable

LONG_CELLS = {"challenge": 10}  # This check searches many fields, and gets ten times the limit.
ILLUSTRATIONS = ("-plot", "-table")  # No check depends on a cell whose name ends like this.
HURRIED = 1 / 6  # After one endless loop, a cell that earns nothing gets this share of the limit.
SECONDS_TO_STOP = 10  # A kernel that ignores an interrupt for this long is given up.
MOST_CHARACTERS = 100_000  # No more than this is kept of what one cell prints.
INSIDE = "BSDLIB_RUNS_THIS_NOTEBOOK"  # This variable is set in the kernel's environment.
OUT_OF_TIME = "OutOfTime"
HANDED_OUT = re.compile(r"\d+_[a-z_]+\.ipynb")  # An example is 1_radio_model.ipynb.
STATED_POINTS = re.compile(r"\*\*Points\.\*\* (\d+)")
# Notebooks that are in students' hands report a forbidden call only in these words.
FORBIDDEN_CALL = re.compile(r"(\S+) is off limits here")
SILENT = logging.Logger(__name__, logging.CRITICAL)


def run(notebook: NotebookNode, folder: Path, seconds: float) -> list[str]:
    """Run the cells in a fresh kernel, and keep their outputs. Returns those that ran out of time.

    Raises Unmarkable if the kernel dies, or ignores an interrupt.
    """
    client = _Client(notebook, folder)
    slow: list[str] = []
    with client.setup_kernel(env=os.environ | {INSIDE: "1"}):
        for index, cell in enumerate(notebook.cells):
            name = name_of(cell) or f"number {index + 1}"
            client.timeout = _limit(cell, seconds, hurry=bool(slow))
            try:
                client.execute_cell(cell, index, execution_count=client.code_cells_executed + 1)
            except DeadKernelError:
                raise Unmarkable(f"Python crashed or ran out of memory in cell {name}.") from None
            except CellTimeoutError:
                raise Unmarkable(f"Cell {name} never ends, and cannot be interrupted.") from None
            if any(output.get("ename") == OUT_OF_TIME for output in cell.get("outputs", [])):
                slow.append(name)
    return slow


def _limit(cell: NotebookNode, seconds: float, hurry: bool) -> int:
    name = name_of(cell)
    if name is None or name.endswith(ILLUSTRATIONS):
        return math.ceil(seconds * HURRIED if hurry else seconds)
    return math.ceil(seconds * LONG_CELLS.get(name, 1))


class _Client(NotebookClient):
    """Carries on past errors, interrupts a slow cell, and keeps only so much of what it prints."""

    def __init__(self, notebook: NotebookNode, folder: Path) -> None:
        super().__init__(notebook, resources={"metadata": {"path": str(folder)}}, log=SILENT)
        self.kernel_name = "python3"
        self.extra_arguments = ["--HistoryManager.hist_file=:memory:", "--log-level=CRITICAL"]
        self.shutdown_kernel = "immediate"
        self.record_timing = False
        self.allow_errors = True
        self.interrupt_on_timeout = True
        self.error_on_timeout = {"ename": OUT_OF_TIME, "evalue": "", "traceback": []}
        self.iopub_timeout = SECONDS_TO_STOP
        self.raise_on_iopub_timeout = True
        self.on_cell_executed = self._record_failure

    def _record_failure(self, cell: NotebookNode, execute_reply: Any, **_: Any) -> None:
        """Leave an error in a cell that failed, even if the student's code kept it from showing."""
        reply = execute_reply["content"]
        shown = [output.get("ename") for output in cell.outputs]
        if reply["status"] != "error" or reply["ename"] in shown:
            return
        reason = reply["evalue"]
        if reply["ename"] == OUT_OF_TIME:
            reason = f"It was stopped after {self.timeout} s. Is there an endless loop?"
        error = v4.new_output("error", ename=reply["ename"], evalue=reason, traceback=[reason])
        cell.outputs.append(error)

    def output(self, outs: list[Any], msg: dict[str, Any], display_id: Any, cell_index: int) -> Any:
        content = msg["content"]
        if msg["msg_type"] == "stream":
            # A progress bar writes to stderr, for which nbgrader would give a check no points.
            content["name"] = "stdout"
            kept = sum(len(out.get("text", "")) for out in outs)
            if kept >= MOST_CHARACTERS:
                return None
            content["text"] = content["text"][: MOST_CHARACTERS - kept]
        return super().output(outs, msg, display_id, cell_index)


def forbidden_calls(notebook: NotebookNode) -> dict[str | None, str]:
    """For each check that failed because the answer called the library, what was called."""
    calls = {}
    for cell in filter(is_check, notebook.cells):
        for output in cell.get("outputs", []):
            if found := FORBIDDEN_CALL.search(output.get("evalue", "")):
                calls[name_of(cell)] = found[1]
    return calls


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
    points = label(cell, "points")
    for output in outputs:
        if output.output_type == "execute_result":  # This check gives part of its points.
            return True, f"earns {output.data['text/plain']} of {points:g} points in practice"
    return True, "passes"
