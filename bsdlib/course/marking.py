"""`bsdlib mark`: go through a class, and write a table in which no mark is a silent zero."""

import csv
from pathlib import Path
from typing import NamedTuple

from bsdlib.cli.messages import explained
from bsdlib.course.autograding import Course
from bsdlib.course.cells import Unmarkable
from bsdlib.io.plans.rows import inert
from bsdlib.support.checks import positive
from bsdlib.support.files import atomic
from bsdlib.support.wording import counted, printable

NOT_MARKED, TO_READ, MARKED = "not marked", "to read", "marked"


class Row(NamedTuple):
    """A student's line in the table. A number that is not yet known is left empty."""

    student: str
    status: str
    code: float | None = None
    written: float | None = None
    late_penalty: float | None = None
    total: float | None = None
    notes: str = ""


def mark(assignment: str, only: str | None, force: bool, seconds: float) -> str | None:
    """Mark every student, or `only` one. Returns a complaint if anybody could not be marked."""
    seconds = positive("--time-limit", seconds)
    course = Course(assignment)
    students = _students(course)
    if only is not None:
        if only not in students:
            raise ValueError(f"There is no student called {only} in {course.submitted.name}/.")
        students, force = [only], True
    width = max(map(len, students))
    rows = []
    for student in students:
        row = _marked(course, student, seconds, force)
        print(printable(f"{student:{width}}  {_in_words(row)}"), flush=True)
        rows.append(row)
    unmarked = [row for row in rows if row.status == NOT_MARKED]
    _list("Marked, but worth a look:", [row for row in rows if row.notes and row not in unmarked])
    _list("Not marked:", unmarked)
    if only is None:
        table = Path("grades", f"{course.name}.csv")
        _write(rows, course.root / table)
        print(f"\nWrote {table}.")
    if unmarked:
        return f"{len(unmarked)} of {counted(len(rows), 'student')} could not be marked."
    return None


def _students(course: Course) -> list[str]:
    """Everything in the folder of submissions, and everybody whom the gradebook knows."""
    names = {path.name for path in course.submitted.glob("[!.]*")}
    if not names:
        where = f"{course.submitted.name}/STUDENT/{course.name}/"
        raise ValueError(f"There is nothing to mark. Put each student's notebook in {where}.")
    with course.gradebook() as book:
        names |= {student.id for student in book.students}
    return sorted(names)


def _marked(course: Course, student: str, seconds: float, force: bool) -> Row:
    try:
        notes = " ".join(course.mark(student, seconds, force))
    except Unmarkable as reason:
        return Row(student, NOT_MARKED, notes=str(reason))
    except Exception as error:  # whatever one submission does, the rest of the class is marked
        return Row(student, NOT_MARKED, notes=explained(error))
    with course.gradebook() as book:
        work = book.find_submission(course.name, student)
        code = round(work.code_score, 2)
        if work.needs_manual_grade:
            return Row(student, TO_READ, code, notes=notes)
        penalty = work.late_submission_penalty
        total = round(max(work.score - penalty, 0.0), 2)
        return Row(student, MARKED, code, work.written_score, penalty, total, notes)


def _in_words(row: Row) -> str:
    if row.status == NOT_MARKED:
        return NOT_MARKED
    if row.status == TO_READ:
        return f"{row.code:g} for code; the written answers are still to be read"
    return f"{row.code:g} for code; {row.total:g} in all"


def _list(heading: str, rows: list[Row]) -> None:
    if rows:
        print(f"\n{heading}")
    for row in rows:
        print(printable(f"  {row.student}: {row.notes}"))


def _write(rows: list[Row], path: Path) -> None:
    # With a byte-order mark, Excel reads names that are not ASCII.
    with atomic(path) as scratch, scratch.open("w", newline="", encoding="utf-8-sig") as file:
        writer = csv.writer(file)
        writer.writerow(Row._fields)
        writer.writerows(map(inert, row) for row in rows)
