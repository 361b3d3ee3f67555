"""Every exercise of every chapter has a folded solution, and the solutions run."""

import re
from pathlib import Path

import nbformat
import papermill
import pytest
from nbformat.v4 import new_code_cell

NOTEBOOKS = Path(__file__).parents[1] / "notebooks"
CHAPTERS = sorted(NOTEBOOKS.glob("*.ipynb"))
HEADING = "Things to try"
FOLDED = re.compile(r"<details><summary>Solution (\d+)</summary>\n\n\S.*\n\n</details>\s*", re.S)
PYTHON = re.compile(r"^```python\n(.*?)^```$", re.S | re.M)
# This expression lists the files in a folder, each with the time at which it was written.
WRITTEN = "{{file: file.stat().st_mtime_ns for file in _Path({folder!r}).rglob('*.*')}}"

each_chapter = pytest.mark.parametrize("path", CHAPTERS, ids=lambda path: path.stem)


def is_solution(cell):
    return "solution" in cell.metadata.get("tags", [])


def solutions_of(path):
    """The text of a chapter's solutions, after checking that each exercise is followed by one."""
    cells = nbformat.read(path, as_version=4).cells
    solutions = []
    for at, cell in enumerate(cells):
        if cell.cell_type == "markdown" and HEADING in cell.source:
            exercises = re.findall(r"^(\d+)\. ", cell.source.partition(HEADING)[2], re.M)
            following = cells[at + 1 : at + 1 + len(exercises)]
            folded = [FOLDED.fullmatch(cell.source) for cell in following if is_solution(cell)]
            assert [match and match[1] for match in folded] == exercises
            solutions += following
    assert solutions, f'There is no numbered list under "{HEADING}".'
    assert solutions == list(filter(is_solution, cells)), "A solution has no exercise."
    assert all(cell.cell_type == "markdown" for cell in solutions)
    return [cell.source for cell in solutions]


@each_chapter
def test_each_exercise_has_a_folded_solution_with_code(path):
    for solution in solutions_of(path):
        blocks = PYTHON.findall(solution)
        assert blocks, solution
        for code in blocks:
            compile(code, path.name, "exec")


@pytest.mark.slow
@each_chapter
def test_the_solutions_run_after_their_chapter_and_save_nothing(path, tmp_path, monkeypatch):
    results = tmp_path / "results"
    monkeypatch.setenv("BSDLIB_OUTPUT_DIR", str(results))
    monkeypatch.setenv("TQDM_DISABLE", "1")
    written = WRITTEN.format(folder=str(results))
    added = [
        f"from pathlib import Path as _Path\n_before = {written}",
        *PYTHON.findall("\n".join(solutions_of(path))),
        f"assert _before == {written}, 'A solution would overwrite a committed result.'",
    ]
    notebook = nbformat.read(path, as_version=4)
    notebook.cells += map(new_code_cell, added)
    extended = tmp_path / path.name
    nbformat.write(notebook, extended)

    accepted = papermill.inspect_notebook(path)
    small = {"quick": True, "n_jobs": 1}
    parameters = {name: value for name, value in small.items() if name in accepted}
    papermill.execute_notebook(extended, None, parameters, progress_bar=False, cwd=NOTEBOOKS)
