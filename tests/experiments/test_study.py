"""The committed tables are what the code computes."""

import json
from pathlib import Path
from pkgutil import resolve_name

import numpy as np
import pandas as pd
import pytest

from bsdlib.experiments import Run, placement_study
from bsdlib.experiments.runner import trial_seeds
from bsdlib.experiments.study import PARTS, QUICK_COUNT, load_study, main, run_study

ROOT = Path(__file__).parents[2]
RESULTS = ROOT / "data" / "results"


@pytest.fixture(scope="module")
def study():
    return load_study(ROOT)


@pytest.mark.parametrize("name", PARTS)
def test_a_sample_of_rows_is_recomputed(study, name):
    trial, networks, cases = PARTS[name]
    table, record = study[name], json.loads((RESULTS / f"study_{name}.json").read_text())
    assert (record["format_version"], record["networks"]) == (1, networks)
    assert resolve_name(record["trial"]) is trial
    assert table.seed.tolist() == [s for s in trial_seeds(record["seed"], networks) for _ in cases]
    for i in np.random.default_rng(0).choice(len(table), 4, replace=False):
        row = trial(int(table.seed[i]), **cases[i % len(cases)])
        assert row == pytest.approx(table.loc[i, list(row)].to_dict(), rel=1e-6)


def test_the_tables_stay_small():
    assert sum(path.stat().st_size for path in RESULTS.iterdir()) < 5_000_000


def test_a_quick_study_writes_the_head_of_the_full_one(study, tmp_path):
    run_study(Run(quick=True, n_jobs=1, output_dir=tmp_path), ["imec"])
    quick = (tmp_path / "data" / "results" / "study_imec.csv").read_text().splitlines()
    assert quick == (RESULTS / "study_imec.csv").read_text().splitlines()[: QUICK_COUNT + 1]


@pytest.mark.parametrize(("flags", "seed"), [([], placement_study.SEED), (["--seed", "0"], 0)])
def test_the_same_command_runs_the_placement_study(flags, seed, tmp_path, monkeypatch):
    monkeypatch.setitem(placement_study.PARTS, "search", lambda seed, **case: {"refine": 1.0})
    main(["--placement", "search", "--quick", "--n-jobs=1", f"--output-dir={tmp_path}", *flags])
    table = pd.read_csv(tmp_path / "data" / "results" / "placement_search.csv")
    assert set(table.seed) == set(trial_seeds(seed, placement_study.QUICK["fields"]))
    assert set(table["shape"]) == set(placement_study.SHAPES)
    assert set(table.n) == {placement_study.QUICK["n"]}
