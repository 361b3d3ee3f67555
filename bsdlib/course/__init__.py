"""The course's commands: `selfcheck` for a student, and `mark` for a teacher."""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from importlib.util import find_spec

SECONDS = 30  # for one cell: ten times what the slowest ordinary check needs


def add_commands(command: Callable[[str, str], ArgumentParser]) -> None:
    """Declare both commands. `command(name, purpose)` makes a sub-parser."""
    selfcheck = command("selfcheck", "Run an assignment afresh, and say if it is ready to hand in.")
    selfcheck.add_argument("notebook", metavar="NOTEBOOK")
    selfcheck.set_defaults(run=_selfcheck)

    mark = command("mark", "Mark a whole class, and list who could not be marked and why.")
    add = mark.add_argument
    add("assignment", metavar="ASSIGNMENT", help="such as 1_radio_model")
    add("--student", metavar="NAME", help="mark only this student, even if nothing has changed")
    add("--force", action="store_true", help="also mark again what has not changed")
    mark.set_defaults(run=_mark)

    purpose = f"for each cell (default: {SECONDS})"
    for each in (selfcheck, mark):
        each.add_argument(
            "--time-limit", type=float, default=SECONDS, metavar="SECONDS", help=purpose
        )


def _selfcheck(args: Namespace) -> str | None:
    from bsdlib.course.selfcheck import selfcheck

    return selfcheck(args.notebook, args.time_limit)


def _mark(args: Namespace) -> str | None:
    if find_spec("nbgrader") is None:
        return "Marking needs nbgrader. Install it with `python -m pip install nbgrader`."
    from bsdlib.course.marking import mark

    return mark(args.assignment, args.student, args.force, args.time_limit)
