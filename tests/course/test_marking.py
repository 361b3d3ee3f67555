"""`bsdlib mark` and `bsdlib selfcheck`, on a class in which everybody has a different accident."""

import shutil
from contextlib import chdir
from copy import deepcopy

import nbformat
import pytest
from coursework import (
    FOLDER,
    NAMES,
    build,
    command,
    filled_in,
    label,
    release,
    save,
    source_notebook,
    table,
)
from nbgrader.api import Gradebook
from nbgrader.utils import compute_checksum

from bsdlib.cli import main
from bsdlib.course.submissions import Handout, Unmarkable, find, mended, unpack

NAME = "1_radio_model"
FILE = f"{NAME}.ipynb"
HANDOUT = Handout(FOLDER / FILE)
ENDLESS = "def best_spacing(radio, n, length):\n    while True:\n        pass"
CRASH = "import os\nos._exit(1)"


def answered(**answers):
    """The model answers, but for these. `route="..."` replaces the cell called route-answer."""
    notebook = filled_in(NAME)
    for task, code in answers.items():
        cell(notebook, f"{task}-answer").source = code
    return notebook


def cell(notebook, name):
    return next(found for found in notebook.cells if found.id == name)


def duplicated(notebook, name):
    """As after copying a cell and pasting it below, which keeps its labels but not its id."""
    copy = deepcopy(cell(notebook, name))
    copy.id = "pasted"
    notebook.cells.insert(notebook.cells.index(cell(notebook, name)) + 1, copy)
    return notebook


def without(notebook, name):
    notebook.cells.remove(cell(notebook, name))
    return notebook


@pytest.mark.parametrize("name", [f"{NAME} (1).ipynb", f"{NAME}/final.ipynb", f"{FILE}.json"])
def test_a_renamed_file_is_found_beside_a_blank_one(tmp_path, name):
    shutil.copy(FOLDER / FILE, tmp_path)
    path = save(answered(), tmp_path / name)
    assert find(tmp_path, HANDOUT) == (path, [])


def test_two_different_attempts_are_left_to_the_teacher(tmp_path):
    save(answered(), tmp_path / "a.ipynb")
    save(answered(route="pass"), tmp_path / "b.ipynb")
    with pytest.raises(Unmarkable, match=r"a\.ipynb and b\.ipynb differ"):
        find(tmp_path, HANDOUT)


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        (FILE, b'{"cells": [', "is damaged"),
        (FILE, (FOLDER / f"{NAMES[1]}.ipynb").read_bytes(), "another notebook"),
        (f"{NAME}.pdf", b"%PDF", "only 1_radio_model.pdf"),
        ("hw.rar", b"Rar!", "only hw.rar"),
        ("hw.zip", b"PK", "no notebook that can be opened, only hw.zip"),
        (".DS_Store", b"", "Nothing was handed in"),
    ],
    ids=["cut short", "another assignment", "printed", "an archive", "half a zip", "nothing"],
)
def test_what_cannot_be_marked_says_why(tmp_path, name, content, words):
    (tmp_path / name).write_bytes(content)
    unpack(tmp_path, tmp_path / "copy")
    with pytest.raises(Unmarkable, match=words):
        find(tmp_path / "copy", HANDOUT)


@pytest.mark.parametrize(
    ("accident", "name", "note"),
    [
        (duplicated, "route", "Cell route was there 2 times."),
        (duplicated, "route-answer", "Cell route-answer was there 2 times."),
        (without, "chain", "Cell chain was missing."),
    ],
)
def test_each_named_cell_is_marked_once_and_in_order(tmp_path, accident, name, note):
    notebook, notes = mended(save(accident(answered(), name), tmp_path / FILE), HANDOUT)
    names = [label(found, "grade_id") for found in notebook.cells]
    assert list(filter(None, names)) == list(HANDOUT.cells) and notes == [note]


def test_a_check_cannot_be_edited_or_skipped(tmp_path):
    notebook = answered()
    cell(notebook, "route").source = "pass"
    cell(notebook, "chain").metadata.tags = ["skip-execution"]
    notebook, notes = mended(save(notebook, tmp_path / FILE), HANDOUT)
    assert cell(notebook, "route").source == HANDOUT.cells["route"].source
    assert "tags" not in cell(notebook, "chain").metadata
    assert notes == ["Edits to cell route were undone."]


def test_a_notebook_from_another_version_is_not_taken_for_an_edited_one(tmp_path):
    notebook = answered()
    for name in ("route", "chain"):
        older = cell(notebook, name)
        older.source += "\n# An earlier wording."
        older.metadata.nbgrader.checksum = compute_checksum(older)
    _, notes = mended(save(notebook, tmp_path / FILE), HANDOUT)
    assert notes == ["It came from another version of the assignment, whose tasks may differ."]


@pytest.mark.parametrize("lacking", ["nbgrader", "nbgrader_config.py", "source"])
def test_a_teacher_who_installed_with_pip_is_sent_to_a_clone(
    tmp_path, capsys, monkeypatch, lacking
):
    if lacking == "nbgrader":
        monkeypatch.setattr("bsdlib.course.find_spec", lambda name: None)
    if lacking == "source":
        shutil.copy(FOLDER / "nbgrader_config.py", tmp_path)
    with chdir(tmp_path):
        assert main(["mark", NAME]) == 1
    assert "in a clone" in capsys.readouterr().err


@pytest.fixture(scope="module")
def marked(tmp_path_factory):
    """A course after one `bsdlib mark`, with the command's exit status and output."""
    course = release(tmp_path_factory.mktemp("course"), {NAME: source_notebook(NAME)})
    submitted = course / "submitted"
    save(answered(route=CRASH), submitted / "ada" / NAME / FILE)
    save(duplicated(answered(), "route"), submitted / "bo [b]" / NAME / f"{NAME} (1).ipynb")
    save(answered(spacing=ENDLESS), submitted / "cy" / NAME / FILE)
    save(nbformat.read(FOLDER / FILE, 4), submitted / "=di" / FILE)
    (submitted / "ed").mkdir()
    with chdir(course):
        return course, *command("mark", NAME, "--time-limit", 20)


@pytest.mark.slow
def test_one_accident_costs_nobody_else_a_mark(marked):
    course, status, printed = marked
    rows = table(course, NAME)
    points = {student: row["code"] for student, row in rows.items()}
    assert points == {"'=di": "0.0", "ada": "", "bo [b]": "15.0", "cy": "12.0", "ed": ""}
    assert "endless loop: spacing" in rows["cy"]["notes"]
    assert "No answer was filled in" in rows["'=di"]["notes"]
    refusals = printed.partition("Not marked:")[2]
    assert "ada: Python crashed" in refusals and "ed: Nothing was handed in" in refusals
    assert status == 1 and "checksum" not in printed


@pytest.mark.slow
def test_written_points_survive_marking_again_and_feedback_can_be_made(marked):
    course = marked[0]
    shutil.rmtree(course / "submitted" / "ada")
    with Gradebook(f"sqlite:///{course / 'gradebook.db'}") as book:
        assert {work.student.id for work in book.assignment_submissions(NAME)} == {
            "=di",
            "bo (b)",
            "cy",
        }
        for question in ("rounding", "lessons"):
            grade = book.find_grade(question, NAME, NAME, "bo (b)")
            grade.manual_score, grade.needs_manual_grade = 2, False
        book.db.commit()
    with chdir(course):
        command("mark", NAME)
        assert (
            table(course, NAME)["bo [b]"]["status"],
            table(course, NAME)["bo [b]"]["total"],
        ) == ("marked", "19.0")
        status, printed = command("mark", NAME, "--student", "bo [b]")
    assert status == 0 and "still to be read" in printed  # nbgrader asks for a second look
    with Gradebook(f"sqlite:///{course / 'gradebook.db'}") as book:
        assert book.find_submission(NAME, "bo (b)").written_score == 4
    build()["nbgrader"](course, "generate_feedback", NAME, "--student", "bo (b)")
    assert (course / "feedback" / "bo (b)" / NAME / f"{NAME}.html").is_file()


@pytest.mark.slow
def test_finished_work_is_ready_to_hand_in_even_if_it_checks_itself(tmp_path):
    notebook = answered()
    answer = cell(notebook, "route-answer")
    answer.source = f"from bsdlib.cli import main\nmain(['selfcheck', '{FILE}'])\n{answer.source}"
    path = save(notebook, tmp_path / FILE)
    before = path.read_bytes()
    status, printed = command("selfcheck", path)
    assert status == 0 and "Ready to hand in" in printed and path.read_bytes() == before


@pytest.mark.slow
def test_a_student_is_told_all_that_is_amiss(tmp_path):
    blank = HANDOUT.cells["chain-answer"].source
    notebook = answered(route="route_energy = lambda radio, hops: 1", chain=blank)
    notebook = without(duplicated(notebook, "best-hop"), "lessons")
    status, printed = command("selfcheck", save(notebook, tmp_path / f"{NAME} (1).ipynb"))
    lines = {line.split()[0]: line for line in printed.splitlines()}
    assert status == 1 and lines["break-even"].endswith("passes")
    assert "costs 0.00168 J" in lines["route"] and "NOT ANSWERED" in lines["chain"]
    for words in ("Give it back the name", "2 copies of cell best-hop", "17 of 20 points"):
        assert words in printed
