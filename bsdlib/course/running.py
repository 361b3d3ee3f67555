"""Running a student's notebook so that an endless loop costs seconds, and only its own points."""

import logging
import math
import os
from pathlib import Path
from typing import Any

from nbclient import NotebookClient
from nbclient.exceptions import CellTimeoutError, DeadKernelError
from nbformat import NotebookNode, v4

from bsdlib.course.cells import Unmarkable, name_of

LONG_CELLS = {"challenge": 10}  # times the limit: this check runs a search on many fields
ILLUSTRATIONS = ("-plot", "-table")  # how the names of cells end that no check depends on
HURRIED = 1 / 6  # of the limit, for cells that earn nothing, once an endless loop is likely
SECONDS_TO_STOP = 10  # after an interrupt, before the kernel is given up
MOST_CHARACTERS = 100_000  # that are kept of what one cell prints
INSIDE = "BSDLIB_RUNS_THIS_NOTEBOOK"  # in the kernel's environment
OUT_OF_TIME = "OutOfTime"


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
        silent = logging.Logger(__name__, logging.CRITICAL)
        super().__init__(notebook, resources={"metadata": {"path": str(folder)}}, log=silent)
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
            kept = sum(len(out.text) for out in outs if out.get("name") == content["name"])
            if kept >= MOST_CHARACTERS:
                return None
            content["text"] = content["text"][: MOST_CHARACTERS - kept]
        return super().output(outs, msg, display_id, cell_index)
