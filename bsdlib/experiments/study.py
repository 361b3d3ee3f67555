"""The large study behind notebook 07: `python -m bsdlib.experiments.study --help`."""

import argparse
import json
import math
import platform
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from bsdlib import __version__
from bsdlib.experiments import newton, paper
from bsdlib.experiments.fingerprint import VERSIONS
from bsdlib.experiments.notebook import Run, write_table
from bsdlib.experiments.runner import Trial, TrialsFailed, combinations, run_trials
from bsdlib.fields import SHAPES
from bsdlib.support.checks import one_of
from bsdlib.support.files import atomic

FORMAT_VERSION = 1
QUICK_COUNT = 3
RIVALS = ("iad", "kmeans", "global")
OTHER_SHAPES = [{"shape": shape} for shape in SHAPES if shape != "uniform"]
OTHER_KS = [1, 2, 3, 4, 6, 7, 8, 9, 10]  # the parts "iad" and "kmeans" have K = 5


class Part(NamedTuple):
    """One table of the study: a trial, run on so many networks for each case."""

    trial: Trial
    networks: int
    cases: list[dict[str, Any]]


def _multi_hop(networks: int, **values: Iterable[Any]) -> Part:
    cases = combinations(**values, solver=["highs"])
    return Part(paper.multi_hop_trial, networks, cases)


PARTS = {
    "imec": Part(paper.imec_readings, 10_000, [{}]),
    "smec": Part(paper.smec_readings, 10_000, [{}]),
    "imec_shapes": Part(paper.imec_trial, 500, OTHER_SHAPES),
    "smec_shapes": Part(paper.smec_and_tree, 500, OTHER_SHAPES),
    # All three of IAD's ideas on is IAD itself; all three off is Global.
    "iad": _multi_hop(
        200,
        method=["iad"],
        start=["imec", "random"],
        crowdedness=[True, False],
        paths=[True, False],
    ),
    "kmeans": _multi_hop(200, method=["kmeans"], start=["imec", "random"]),
    "stations": _multi_hop(200, method=["iad"], k=OTHER_KS),
    "stations_rivals": _multi_hop(200, method=["kmeans", "global"], k=OTHER_KS),
    "iterations": _multi_hop(200, method=RIVALS, iterations=[100]),
    "range": _multi_hop(200, method=RIVALS, range_m=[math.inf]),
    "shapes": _multi_hop(200, method=RIVALS, shape=[case["shape"] for case in OTHER_SHAPES]),
    "critical": Part(paper.critical_trial, 200, combinations(shape=SHAPES)),
    "newton": Part(newton.newton_trial, 200, combinations(shape=SHAPES)),
}
LATER_PARTS = ("stations_rivals", "critical", "newton")  # a folder made by bsdlib 0.1.0 lacks these


def run_study(run: Run, parts: Iterable[str] = PARTS) -> None:
    """Write each part's table and its record of settings and versions. Resumes if interrupted."""
    names = [one_of("part", name, PARTS) for name in parts]
    for name in names:
        part = PARTS[name]
        if run.quick:
            part = part._replace(networks=QUICK_COUNT)
        table = run_trials(
            *part,
            seed=run.seed,
            n_jobs=run.n_jobs,
            scheduler=run.scheduler,
            store=run.output / "build" / "trials.sqlite",
        )
        path = _table_path(run.output, name)
        write_table(table, path)
        with atomic(path.with_suffix(".json")) as scratch:
            scratch.write_text(_record(part, run.seed))


def _table_path(root: Path, name: str) -> Path:
    return root / "data" / "results" / f"study_{name}.csv"


def _record(part: Part, seed: int) -> str:
    """What made a table, as JSON."""
    versions = {"python": platform.python_version(), "bsdlib": __version__}
    record = {
        "format_version": FORMAT_VERSION,
        "trial": f"{part.trial.__module__}.{part.trial.__name__}",
        "seed": seed,
        "networks": part.networks,
        "cases": [_in_words(case) for case in part.cases if case],
        "versions": versions | VERSIONS,
    }
    return json.dumps(record, indent=1) + "\n"


def _in_words(case: dict[str, Any]) -> str:
    return ", ".join(f"{name}={value}" for name, value in case.items())


def load_study(root: Path) -> dict[str, pd.DataFrame]:
    """Every part's table, from the compendium at `root`."""
    tables = {}
    for name in PARTS:
        path = _table_path(root, name)
        if path.exists() or name not in LATER_PARTS:
            tables[name] = pd.read_csv(path)
    return tables


def open_study(run: Run, rerun: bool = False) -> dict[str, pd.DataFrame]:
    """The committed tables or, with `rerun`, new ones made with this run's parameters."""
    if not rerun:
        return load_study(run.root)
    run_study(run)
    return load_study(run.output)


def main() -> None:
    parser = argparse.ArgumentParser(description="Run the large study behind notebook 07.")
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)} (default: all)")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--quick", action="store_true", help=f"{QUICK_COUNT} networks a part")
    parser.add_argument("--n-jobs", type=int, default=-1, help="processes (default: every core)")
    parser.add_argument("--output-dir", help="write here, not over the committed tables")
    parser.add_argument("--scheduler", help="a Dask scheduler's address, such as tcp://HOST:8786")
    settings = vars(parser.parse_args())
    parts = settings.pop("parts") or PARTS
    try:
        run_study(Run(**settings), parts)
    except (ValueError, OSError, TrialsFailed) as error:
        parser.exit(1, f"{error}\n")


if __name__ == "__main__":
    main()
