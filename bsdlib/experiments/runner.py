"""One runner for seeded trials: in this process, on every core, or on a Dask cluster."""

import os
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import BrokenExecutor
from contextlib import closing
from numbers import Integral
from typing import Any

import joblib
import pandas as pd
from tqdm import tqdm

from bsdlib.checks import whole_number
from bsdlib.experiments.fingerprint import LIBRARY, fingerprint
from bsdlib.experiments.store import Rows, Store

Trial = Callable[..., Any]  # (seed, **settings) -> a dict, or a list of dicts
Task = tuple[int, int, Mapping[str, Any]]  # place in the table, seed, settings
Finished = tuple[int, Rows | str]  # place in the table; rows, or why there are none

SEEDS_PER_RUN = 1_000_000


class TrialsFailed(RuntimeError):
    """Some trials failed. `failures` has (seed, settings, reason) for each; `table` the rest."""

    def __init__(self, failures: list[tuple[int, Mapping[str, Any], str]], table: pd.DataFrame):
        lines = [f"  seed {seed}, {dict(case)}: {reason}" for seed, case, reason in failures]
        more = [f"  and {len(lines) - 20:,} more, listed in .failures"] if len(lines) > 20 else []
        super().__init__("\n".join([f"{len(lines):,} of the trials failed:", *lines[:20], *more]))
        self.failures, self.table = failures, table


def trial_seeds(seed: int, count: int) -> range:
    """The seeds of a run's trials. A longer run starts with the trials of a shorter one."""
    if whole_number("count", count) > SEEDS_PER_RUN:
        raise ValueError(f"One seed covers {SEEDS_PER_RUN:,} trials. Use several seeds for more.")
    first = whole_number("seed", seed, least=0) * SEEDS_PER_RUN
    return range(first, first + count)


def check_jobs(n_jobs: int) -> None:
    if isinstance(n_jobs, bool) or not isinstance(n_jobs, Integral) or n_jobs == 0:
        raise ValueError(f"n_jobs must be a number of workers, or -1 for all, not {n_jobs!r}.")


def run_trials(
    trial: Trial,
    count: int,
    cases: Sequence[Mapping[str, Any]] = ({},),
    *,
    seed: int = 0,
    n_jobs: int = -1,
    scheduler: str | None = None,
    store: str | os.PathLike[str] | None = None,
) -> pd.DataFrame:
    """Call `trial(seed, **case)` for `count` seeds and every case, and table what it returns.

    Every case gets the same seeds, so comparisons are paired. The table is the same however the
    work is shared out: among `n_jobs` processes, or by the Dask `scheduler` at that address.
    With a `store` file, trials are saved as they finish, and a later run does only the rest.
    """
    check_jobs(n_jobs)
    grid = [(s, case) for s in trial_seeds(seed, count) for case in cases]
    marks = [fingerprint((trial, dict(case))) if store else "" for case in cases]
    keys = [f"{marks[i % len(cases)]}-{s}" for i, (s, _) in enumerate(grid)]
    with closing(Store(store)) as saved:
        results: list[Rows | str | None] = [saved.get(key) for key in keys]
        tasks = [(i, *grid[i]) for i, result in enumerate(results) if result is None]
        finished = _on_dask(trial, tasks, scheduler) if scheduler else _here(trial, tasks, n_jobs)
        name, done = getattr(trial, "__name__", "trials"), len(grid) - len(tasks)
        for i, result in tqdm(finished, name, len(grid), initial=done, mininterval=0.5):
            results[i] = result
            if not isinstance(result, str):
                saved.put(keys[i], result)
    rows, failures = [], []
    for (s, case), outcome in zip(grid, results, strict=True):
        if isinstance(outcome, list):
            shown = {name: value for name, value in case.items() if pd.api.types.is_scalar(value)}
            rows += [{"seed": s} | shown | row for row in outcome]
        else:
            failures.append((s, case, outcome or "unfinished when a worker process crashed"))
    if failures:
        raise TrialsFailed(failures, pd.DataFrame(rows))
    return pd.DataFrame(rows)


def _attempt(task: Task, trial: Trial, library: str) -> Finished:
    index, seed, case = task
    if library != LIBRARY:
        return index, "the worker has other versions of bsdlib or its solvers; install the same"
    try:
        result = trial(seed, **case)
        return index, [dict(row) for row in (result if isinstance(result, list) else [result])]
    except Exception as error:  # reported with its seed once the other trials are safe
        return index, f"{type(error).__name__}: {error}"


def _here(trial: Trial, tasks: list[Task], n_jobs: int) -> Iterator[Finished]:
    pool = joblib.Parallel(n_jobs, return_as="generator_unordered")
    try:
        yield from pool(joblib.delayed(_attempt)(task, trial, LIBRARY) for task in tasks)
    except BrokenExecutor:
        return  # the trials that were left are reported as failures


def _on_dask(trial: Trial, tasks: list[Task], scheduler: str) -> Iterator[Finished]:
    try:
        from distributed import Client, KilledWorker, as_completed
    except ImportError:
        raise ValueError('A scheduler needs Dask: pip install ".[cluster]" in the clone.') from None
    with Client(scheduler, set_as_default=False) as client:
        futures = client.map(_attempt, tasks, trial=trial, library=LIBRARY, pure=False)
        index_of = {future.key: task[0] for future, task in zip(futures, tasks, strict=True)}
        arriving = as_completed(futures, loop=client.loop, with_results=True, raise_errors=False)
        del futures  # so that the cluster may forget a result once it is here
        for future, result in arriving:
            if future.status == "cancelled":
                yield index_of[future.key], "cancelled by the cluster"
            elif len(result) == 3:  # exc_info: the trial killed every worker that tried it
                reason = "it killed its workers" if result[0] is KilledWorker else repr(result[1])
                yield index_of[future.key], reason
            else:
                yield result
