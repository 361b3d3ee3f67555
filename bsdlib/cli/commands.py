"""What each command does. A command returns None, or the reason that it found no answer."""

import math
import shlex
import shutil
import sys
import warnings
from argparse import Namespace
from contextlib import redirect_stdout
from pathlib import Path

from bsdlib import api
from bsdlib.cli.inputs import Inputs, rounds_of
from bsdlib.cli.outputs import check_outputs, deliver
from bsdlib.evaluation.verify import replay
from bsdlib.io import compendium, read_plan
from bsdlib.io.plans import MovedByHand
from bsdlib.sizing import stations_needed
from bsdlib.support.wording import counted, in_rounds, in_time

SEARCH_OPTIONS = ("model", "method", "eta", "seed", "time_limit", "work", "gap", "routing")


def place(args: Namespace) -> str | None:
    check_outputs(args, [args.file, args.sites, args.existing])
    inputs = Inputs(args)
    options = {name: getattr(args, name) for name in SEARCH_OPTIONS}
    options |= {"sites": inputs.sites(), "existing": inputs.existing()}
    options["progress"] = sys.stderr.isatty()
    with redirect_stdout(sys.stderr):  # whatever a solver says must stay out of the JSON
        if args.k is None:
            rounds = rounds_of(args.lifetime, inputs.radio)
            sizing = stations_needed(inputs.sensors, rounds, **options)
            plan = sizing.plan
        else:
            sizing = None
            plan = api.place(inputs.sensors, args.k, **options)
    unsaved = deliver(args, inputs.report, plan, sizing)
    return unsaved if plan else repr(sizing)


def evaluate(args: Namespace) -> str | None:
    check_outputs(args, [args.file, args.stations])
    inputs = Inputs(args)
    stations = inputs.stations()
    with redirect_stdout(sys.stderr):
        plan = api.evaluate(inputs.sensors, stations, args.model, args.eta, routing=args.routing)
    return deliver(args, inputs.report, plan)


def check(args: Namespace) -> str | None:
    fails = f"{Path(args.file).name} fails the check."
    try:
        with warnings.catch_warnings(action="error", category=MovedByHand):
            plan = read_plan(args.file)
    except MovedByHand:
        return f'{fails} Its "stations" and "stations_xy" disagree: were stations moved by hand?'
    found = replay(plan)
    if found.faults:
        return f"{fails} {' '.join(found.faults)}"
    print(found.how)
    if found.lifetime == math.inf:
        print("The plan holds: mains power keeps it running without limit.")
    else:
        lasts = f"{in_rounds(found.lifetime)} rounds"
        lasts += in_time(found.lifetime, plan.network.radio.period)
        print(f"The plan holds: it lasts {lasts}, and says {in_rounds(plan.lifetime)}.")
    return None


def init(args: Namespace) -> None:
    folder = Path(args.folder).expanduser()
    written, kept = compendium.write_out(folder)
    print(f"Wrote {counted(written, 'file')} to {folder}, and kept {kept:,} that were there.")
    change_folder = f"cd {_quoted(folder.resolve())}"
    run = f"{_quoted(_papermill())} notebooks/00_reproduce.ipynb build/00_reproduce.ipynb"
    print("To regenerate the figures:")
    print(f"  {change_folder} && {run}")


def _papermill() -> str:
    """The papermill of this environment, which need not have been activated."""
    ours = shutil.which("papermill", path=Path(sys.executable).parent)
    if ours is None or ours == shutil.which("papermill"):
        return "papermill"
    return ours


def _quoted(word: str | Path) -> str:
    return f'"{word}"' if sys.platform == "win32" else shlex.quote(str(word))
