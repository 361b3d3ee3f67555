import json
import os
import shutil
import subprocess
import sys
import time

import pandas as pd
import pytest

import bsdlib as bsd
from bsdlib.experiments import TrialsFailed, run_trials, runner, store
from bsdlib.experiments.paper import imec_trial

RESUMABLE = """
import os, sys, time
from bsdlib.experiments import run_trials
from bsdlib.experiments.paper import imec_trial

def trial(seed):
    with open("calls", "a") as log:
        print(seed, file=log)
    while seed == 6 and os.path.exists("hold"):
        time.sleep(0.05)
    return imec_trial(seed, n=8)

run_trials(trial, 10, n_jobs=1, store="trials.sqlite").to_pickle("table")
"""
SMALL = [{"n": 8}, {"n": 9, "k": 2}]


def test_the_table_is_the_same_for_any_number_of_workers():
    serial = run_trials(imec_trial, 4, SMALL, seed=2, n_jobs=1)
    assert serial.seed.tolist() == [2_000_000 + i // 2 for i in range(8)]
    assert serial.imec[0] == imec_trial(2_000_000, n=8)["imec"]
    assert serial.equals(run_trials(imec_trial, 4, SMALL, seed=2, n_jobs=2))


def test_a_failed_trial_is_reported_with_its_seed_and_the_rest_are_kept():
    with pytest.raises(TrialsFailed, match=r"seed 2, \{\}: ZeroDivisionError") as caught:
        run_trials(lambda seed: {"x": 1 / (seed - 2)}, 4, n_jobs=1)
    assert caught.value.table.seed.tolist() == [0, 1, 3]


def test_workers_with_edited_code_give_one_line_with_the_cure(monkeypatch):
    monkeypatch.setattr("bsdlib.experiments.runner.LIBRARY", "as it was before an edit")
    with pytest.raises(TrialsFailed, match="29 more for the same reason") as failed:
        run_trials(lambda seed: {}, 30, n_jobs=2)
    assert str(failed.value).count("restart Python") == 1
    assert len(failed.value.failures) == 30


def test_a_trial_that_crashes_its_process_is_reported():
    with pytest.raises(TrialsFailed, match=r"seed 1, \{\}: unfinished"):
        run_trials(lambda seed: os._exit(1) if seed == 1 else {"x": 1}, 2, n_jobs=2)


def test_a_trial_that_a_worker_cannot_load_is_reported_with_the_cause():
    class Unloadable:
        def __reduce__(self):
            return int, ("nine",)

    with pytest.raises(TrialsFailed, match=r"ValueError: invalid literal .* 'nine'"):
        run_trials(lambda seed, x: {"y": 1}, 2, [{"x": Unloadable()}], n_jobs=2)


def test_a_trial_may_call_a_ufunc_that_was_imported_after_the_runner():
    script = """
from bsdlib.experiments import run_trials
import sys
for name in [name for name in sys.modules if name.startswith("scipy")]:
    sys.modules[name] = sys.modules.pop(name)  # as if SciPy had been imported last
from scipy.special import gamma
print(run_trials(lambda seed: {"y": gamma(seed + 4)}, 2, n_jobs=2).y.tolist())
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "[6.0, 24.0]\n"


def test_a_killed_run_resumes_and_gives_the_same_table(tmp_path):
    (tmp_path / "hold").touch()
    calls = tmp_path / "calls"
    first = subprocess.Popen([sys.executable, "-c", RESUMABLE], cwd=tmp_path)
    while first.poll() is None and not (calls.exists() and "6" in calls.read_text()):
        time.sleep(0.05)
    assert first.poll() is None
    first.kill()
    first.wait()
    (tmp_path / "hold").unlink()
    subprocess.run([sys.executable, "-c", RESUMABLE], cwd=tmp_path, check=True)
    assert "".join(calls.read_text().split()) == "0123456" + "6789"
    whole = run_trials(imec_trial, 10, [{"n": 8}], n_jobs=1).drop(columns="n")
    assert pd.read_pickle(tmp_path / "table").equals(whole)


def test_stored_trials_are_reused_only_for_the_same_code_and_settings(tmp_path, monkeypatch):
    def stamps(helper="return 1", constant=0, case=None):
        scope = {"time": time, "CONSTANT": constant, "__name__": "__main__"}
        exec(f"def helper(): {helper}", scope)
        exec("def trial(seed, x=0): return {'at': time.time_ns() + helper() + CONSTANT}", scope)
        table = run_trials(scope["trial"], 2, [case or {}], n_jobs=1, store=tmp_path / "store")
        return tuple(table["at"])

    first = stamps()
    assert stamps() == first
    changed = [stamps(helper="return 2"), stamps(constant=1), stamps(case={"x": 1})]
    monkeypatch.setattr(store, "LIBRARY", "another solver")
    assert len({first, *changed, stamps()}) == 5


def test_editing_the_library_changes_its_fingerprint(tmp_path):
    shutil.copytree(store.PACKAGE, tmp_path / "bsdlib", ignore=shutil.ignore_patterns("__py*"))
    show = [sys.executable, "-c", "from bsdlib.experiments.store import *; print(LIBRARY)"]
    assert subprocess.check_output(show, cwd=tmp_path, text=True).strip() == store.LIBRARY
    with open(tmp_path / "bsdlib" / "onehop" / "imec.py", "a") as source:
        source.write("\nCHANGED = True\n")
    assert subprocess.check_output(show, cwd=tmp_path, text=True).strip() != store.LIBRARY


def test_another_file_is_not_taken_for_a_store(tmp_path):
    (notes := tmp_path / "notes.json").write_text(json.dumps(list(range(500))))
    with pytest.raises(ValueError, match="not a trial store"):
        run_trials(imec_trial, 1, store=notes)
    assert json.loads(notes.read_text()) == list(range(500))


def test_dask_gives_the_serial_rows_even_when_a_worker_dies(tmp_path, monkeypatch):
    from distributed import LocalCluster

    died = tmp_path / "died"

    def fragile(seed, **settings):
        if seed == 3 and not died.exists():
            died.touch()
            os._exit(1)
        return imec_trial(seed, **settings)

    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=2, threads_per_worker=1, **loopback) as cluster:
        address = cluster.scheduler_address
        table = run_trials(fragile, 8, SMALL, scheduler=address)
        assert died.exists()
        assert table.equals(run_trials(imec_trial, 8, SMALL, n_jobs=1))
        monkeypatch.setattr(runner, "LIBRARY", "a newer bsdlib than the workers have")
        with pytest.raises(TrialsFailed, match="other versions"):
            run_trials(imec_trial, 1, scheduler=address)


def test_networks_that_differ_only_in_batteries_or_rates_are_different_trials(tmp_path):
    xy = [(0, 0), (40, 0), (0, 30)]
    supplies = [{}, {"battery": [2, 1, 2]}, {"battery": [2, 2, 1]}, {"rate": [1, 3, 1]}]
    nets = [bsd.Network(xy, **supply) for supply in supplies]
    nets.append(bsd.Network(xy, bsd.Radio(idle=1e-4)))

    def trial(seed, net):
        return {"lifetime": bsd.lifetime(net, [(0, 0)]), "first": net.rounds(30.0).tolist()[2]}

    for net in nets:
        stored = run_trials(trial, 1, [{"net": net}], n_jobs=1, store=tmp_path / "store")
        assert stored.drop(columns="seed").iloc[0].to_dict() == trial(0, net)
    assert len({store.fingerprint(net) for net in nets}) == len(nets)


def test_using_a_network_does_not_change_its_fingerprint():
    used, fresh = (bsd.Network([(0, 0), (40, 0)], battery=[2, 1]) for _ in range(2))
    bsd.place(used, 1, "multi-hop", "iad")  # fills its caches
    assert store.fingerprint(used) == store.fingerprint(fresh)
