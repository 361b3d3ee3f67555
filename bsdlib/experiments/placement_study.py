"""Our multi-hop search against its rivals: `python -m bsdlib.experiments.placement_study -h`."""

import argparse
from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from bsdlib.api import lifetime, place
from bsdlib.experiments import rivals, stats
from bsdlib.experiments.notebook import Run, write_table
from bsdlib.experiments.runner import TrialsFailed, combinations, run_trials
from bsdlib.fields import random_network
from bsdlib.multihop.iad import iad
from bsdlib.support.checks import one_of

SHAPES = ("uniform", "clustered")
SEED = 13  # the search was tuned on fields of other seeds
FULL = {"fields": 50, "n": 500, "side": 500, "k": 5, "lps": 150}
QUICK = {"fields": 2, "n": 45, "side": 150, "k": 2, "lps": 20}
RIVALS = {"iad": "one run of IAD", "restarts": "IAD restarts", "evolution": "evolution"}


def search_trial(seed: int, shape: str, n: int, side: float, k: int, lps: int) -> dict[str, float]:
    """Our search, held to `lps` LPs for its plan and its bound together."""
    net = random_network(n, side, seed, shape=shape, connected=True)
    plan = place(net, k, "multi-hop", seed=seed, work=lps, progress=False, details=False)
    return {"refine": plan.lifetime, "bound": plan.upper_bound or 0.0}


def rivals_trial(seed: int, shape: str, n: int, side: float, k: int, lps: int) -> dict[str, float]:
    """One run of IAD, and two rivals with `lps` LPs each."""
    net = random_network(n, side, seed, shape=shape, connected=True)
    placements = {
        "iad": iad(net, k, seed),
        "restarts": rivals.iad_restarts(net, k, lps, seed),
        "evolution": rivals.evolution(net, k, lps, seed),
    }
    return {name: lifetime(net, stations, "multi-hop") for name, stations in placements.items()}


PARTS = {"search": search_trial, "rivals": rivals_trial}


def run_study(run: Run, parts: Iterable[str] = PARTS) -> None:
    """Write each part's table. If it is interrupted, the next call resumes it."""
    settings = dict(QUICK if run.quick else FULL)
    fields = settings.pop("fields")
    cases = [case | settings for case in combinations(shape=SHAPES)]
    for name in [one_of("part", name, PARTS) for name in parts]:
        store = run.output / "build" / "trials.sqlite"
        table = run_trials(
            PARTS[name], fields, cases, seed=run.seed, n_jobs=run.n_jobs, store=store
        )
        write_table(table, _table_path(run.output, name))


def _table_path(root: Path, name: str) -> Path:
    return root / "data" / "results" / f"placement_{name}.csv"


def load_study(root: Path) -> pd.DataFrame:
    """A row for each field, with every method's lifetime, from the compendium at `root`."""
    ours, theirs = (pd.read_csv(_table_path(root, name)) for name in PARTS)
    return ours.merge(theirs, validate="one_to_one")


def summary(study: pd.DataFrame) -> pd.DataFrame:
    """For each shape: the gain in mean lifetime over each rival, with its 95% interval."""
    columns = {}
    for shape, fields in study.groupby("shape", sort=False):
        column = {"fields": str(len(fields))}
        for rival, label in RIVALS.items():
            ratio = stats.ratio(fields.refine, fields[rival])
            gain = stats.Estimate(*(value - 1 for value in ratio))
            column[f"gain over {label}"] = f"{gain:+.1%}"
        best_rival = fields[list(RIVALS)].max(axis=1)
        shortfall = (1 - fields.refine / best_rival).clip(lower=0)
        column["fields where a rival wins"] = str((shortfall > stats.TIE).sum())
        column["by at most"] = f"{shortfall.max():.1%}"
        column["lifetime / bound"] = f"{stats.mean(fields.refine / fields.bound):.3f}"
        columns[shape] = column
    return pd.DataFrame(columns)


def main() -> None:
    parser = argparse.ArgumentParser(description="Run the study behind notebook 09.")
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(PARTS)} (default: both)")
    parser.add_argument("--seed", type=int, default=SEED)
    parser.add_argument("--quick", action="store_true", help="a few small fields")
    parser.add_argument("--n-jobs", type=int, default=-1, help="processes (default: every core)")
    parser.add_argument("--output-dir", help="write here, not over the committed tables")
    settings = vars(parser.parse_args())
    parts = settings.pop("parts")
    try:
        run = Run(**settings)
        run_study(run, parts or PARTS)
    except (ValueError, OSError, TrialsFailed) as error:
        parser.exit(1, f"{error}\n")
    if not parts:
        print(summary(load_study(run.output)).to_string())


if __name__ == "__main__":
    main()
