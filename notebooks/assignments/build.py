"""Build the student versions in this folder, and the worked solutions in build/solutions."""

import os
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from collections.abc import Iterator
from pathlib import Path

import nbformat
from nbgrader.utils import determine_grade, is_grade

from bsdlib.support.files import atomic

HERE = Path(__file__).resolve().parent


def nbgrader(course: Path, *arguments: str) -> None:
    """Run an nbgrader command in the folder `course`, and show its log only if it fails."""
    command = [sys.executable, "-m", "nbgrader", *arguments]
    # nbgrader runs `alembic` from PATH, and the environment may not have been activated.
    path = os.pathsep.join([sysconfig.get_path("scripts"), *os.get_exec_path()])
    done = subprocess.run(
        command, cwd=course, env=os.environ | {"PATH": path}, capture_output=True, text=True
    )
    if done.returncode:
        raise SystemExit(f"nbgrader {arguments[0]} failed:\n{done.stderr}")


def release(course: Path) -> list[Path]:
    """Set up a course in an empty folder, and return its student versions."""
    shutil.copytree(HERE / "source", course / "source")
    shutil.copy(HERE / "nbgrader_config.py", course)
    nbgrader(course, "generate_assignment", "*")
    return sorted(course.glob("release/*/*.ipynb"))


def faults(path: Path) -> Iterator[str]:
    """Errors and lost points in an executed notebook. nbgrader itself carries on past both."""
    for cell in nbformat.read(path, 4).cells:
        for output in cell.get("outputs", []):
            if output.output_type == "error":
                yield f"{path.name}, {cell.id}: {output.ename}: {output.evalue}"
        if cell.cell_type == "code" and is_grade(cell):
            earned, possible = determine_grade(cell)
            if earned < possible:
                yield f"{path.name}, {cell.id}: {earned:g} of {possible:g} points"


def publish(notebooks: list[Path], folder: Path) -> None:
    for path in notebooks:
        with atomic(folder / path.name) as scratch:
            shutil.copyfile(path, scratch)
    print(f"Wrote {len(notebooks)} notebooks to {folder}")


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        course = Path(folder)
        students = release(course)
        nbgrader(course, "generate_solution", "*")
        solutions = sorted(course.glob("solution/*/*.ipynb"))
        if failures := [fault for path in solutions for fault in faults(path)]:
            raise SystemExit("\n".join(["A solution fails, so nothing was written:", *failures]))
        publish(students, HERE)
        publish(solutions, HERE.parents[1] / "build" / "solutions")


if __name__ == "__main__":
    main()
