"""Taking one student's notebook through nbgrader, from a mended copy and under our time limits."""

import hashlib
import logging
import shutil
import tempfile
from copy import deepcopy
from pathlib import Path
from typing import Any

import nbformat
from nbformat import NotebookNode
from nbgrader.api import Gradebook, MissingEntry
from nbgrader.apps.baseapp import NbGrader
from nbgrader.converters import Autograde, NbGraderException
from nbgrader.coursedir import CourseDirectory
from nbgrader.preprocessors import Execute

from bsdlib.course.cells import Unmarkable
from bsdlib.course.running import run
from bsdlib.course.submissions import Handout, find, mended

RECORD_FORMAT = 1  # of what a marked notebook's metadata holds under "bsdlib"
# nbgrader warns of a changed checksum wherever it puts hidden checks back, so for every student.
SILENT = logging.Logger(__name__, logging.CRITICAL)


class Course:
    """One assignment of the nbgrader course in the current folder."""

    def __init__(self, assignment: str) -> None:
        if not Path("nbgrader_config.py").is_file():
            raise ValueError(
                "There is no nbgrader_config.py here. Run this in the course's folder."
            )
        app = NbGrader(log=SILENT)
        app.load_config_file()
        self.config = app.config
        self.folders = CourseDirectory(config=self.config)
        self.root = Path(self.folders.root)
        self.submitted = self.root / self.folders.submitted_directory
        self.handout = Handout(self._released(Path(assignment).stem))
        self.name = self.handout.name

    def _released(self, name: str) -> Path:
        release = self.root / self.folders.release_directory
        path = release / name / f"{name}.ipynb"
        if not path.is_file():
            known = ", ".join(sorted(found.stem for found in release.glob("*/*.ipynb"))) or "none"
            raise ValueError(
                f"{name} has not been released with `nbgrader generate_assignment`. "
                f"Released: {known}."
            )
        return path

    def gradebook(self) -> Gradebook:
        return Gradebook(self.folders.db_url, self.folders.course_id)

    def mark(self, student: str, seconds: float, force: bool) -> list[str]:
        """Put the student's automatic points in the gradebook. Returns notes for the teacher."""
        path, found = find(self.submitted / student, self.handout)
        notebook, repairs = mended(path, self.handout)
        digest = self._digest(path)
        earlier = self._record(student)
        if force or earlier.get("digest") != digest:
            self._autograde(student, path, notebook, _Runner(seconds, digest))
        slow = self._record(student)["slow"]
        late = [f"Ran out of time, perhaps in an endless loop: {', '.join(slow)}."] if slow else []
        return found + repairs + late

    def _digest(self, path: Path) -> str:
        """It changes when the submission does, or the checks."""
        with self.gradebook() as book:
            cells = book.find_notebook(self.name, self.name).source_cells
            checks = "".join(sorted(cell.checksum for cell in cells))
        return hashlib.sha256(path.read_bytes() + checks.encode()).hexdigest()

    def _record(self, student: str) -> dict[str, Any]:
        """What an earlier run left in the student's marked notebook; empty if there is none."""
        folder = self.root / self.folders.autograded_directory / student / self.name
        path = folder / f"{self.name}.ipynb"
        if not path.is_file() or not self._in_gradebook(student):
            return {}
        record = nbformat.read(path, 4).metadata.get("bsdlib", {})
        return record if record.get("format") == RECORD_FORMAT else {}

    def _in_gradebook(self, student: str) -> bool:
        with self.gradebook() as book:
            try:
                book.find_submission(self.name, student)
            except MissingEntry:
                return False
        return True

    def _autograde(self, student: str, path: Path, notebook: NotebookNode, runner: Any) -> None:
        new = not self._in_gradebook(student)
        with tempfile.TemporaryDirectory(dir=self.root, prefix=".marking") as stage:
            folder = Path(stage, student, self.name)
            folder.mkdir(parents=True)
            if path.parent.name == self.name:  # the student's own modules, and timestamp.txt
                others = shutil.ignore_patterns("*.ipynb*", ".*")
                shutil.copytree(path.parent, folder, ignore=others, dirs_exist_ok=True)
            nbformat.write(notebook, folder / f"{self.name}.ipynb")
            converter = self._converter(Path(stage).name, runner)
            try:
                converter.start()
            except NbGraderException as error:
                if new and self._in_gradebook(student):  # or it would stand there as a zero
                    with self.gradebook() as book:
                        book.remove_submission(self.name, student)
                raise Unmarkable(converter.failure or f"nbgrader failed: {error}") from None

    def _converter(self, stage: str, runner: Any) -> "_Autograde":
        config = deepcopy(self.config)
        config.CourseDirectory.submitted_directory = stage
        config.CourseDirectory.assignment_id = self.name
        folders = CourseDirectory(config=config)
        converter = _Autograde(coursedir=folders, config=config, log=SILENT, force=True)
        steps = converter.autograde_preprocessors
        converter.autograde_preprocessors = [runner if step is Execute else step for step in steps]
        return converter


class _Autograde(Autograde):
    """Keeps the reason for a failure, which nbgrader only logs."""

    failure = ""

    def convert_single_notebook(self, notebook_filename: str) -> None:
        try:
            super().convert_single_notebook(notebook_filename)
        except Exception as error:
            foreseen = isinstance(error, Unmarkable)
            self.failure = str(error) if foreseen else f"nbgrader failed with {error!r}."
            raise


class _Runner:
    """Takes the place of nbgrader's own step that runs the notebook."""

    def __init__(self, seconds: float, digest: str) -> None:
        self.seconds = seconds
        self.digest = digest

    def __call__(self, notebook: NotebookNode, resources: Any) -> tuple[NotebookNode, Any]:
        slow = run(notebook, Path(resources["metadata"]["path"]), self.seconds)
        notebook.metadata.bsdlib = {"format": RECORD_FORMAT, "digest": self.digest, "slow": slow}
        return notebook, resources
