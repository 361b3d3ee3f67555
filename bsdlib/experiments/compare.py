"""Placement methods side by side, on the same random networks."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from bsdlib.api import Method, place
from bsdlib.checks import whole_number
from bsdlib.experiments import stats
from bsdlib.experiments.runner import run_trials
from bsdlib.fields import random_network
from bsdlib.radio import Radio


def compare(
    methods: Sequence[str | Method] | Mapping[str, str | Method],
    n: int,
    k: int,
    model: str = "one-hop",
    eta: float = 0.0,
    *,
    networks: int = 100,
    side: float = 500,
    shape: str = "uniform",
    radio: Radio | None = None,
    **runner: Any,
) -> pd.DataFrame:
    """Each method's mean lifetime, and its ratio to the first method's, with 95% intervals.

    A method is a name or a function, as in `place`. Multi-hop fields are drawn connected.
    `runner` takes `seed`, `n_jobs`, `scheduler` and `store`, as in `run_trials`.
    """
    if not isinstance(methods, Mapping):
        listed = [methods] if isinstance(methods, str) or callable(methods) else list(methods)
        methods = {getattr(method, "__name__", str(method)): method for method in listed}
        if len(methods) < len(listed):
            raise ValueError("Two methods share a name. Pass a dict of names and methods.")
    if not methods:
        raise ValueError("There are no methods to compare: give at least one.")
    field = {"n": n, "side": side, "shape": shape, "radio": radio}
    cases = [
        {"name": name, "method": method, "k": k, "model": model, "eta": eta, "field": field}
        for name, method in methods.items()
    ]
    table = run_trials(compare_trial, whole_number("networks", networks, 2), cases, **runner)
    lives = table.pivot(index="seed", columns="name", values="lifetime")
    first = lives[next(iter(methods))]
    rows = [(*stats.mean(lives[name]), *stats.ratio(lives[name], first)) for name in methods]
    columns = ["lifetime", "low", "high", "ratio", "ratio_low", "ratio_high"]
    return pd.DataFrame(rows, index=list(methods), columns=columns)


def compare_trial(
    seed: int, name: str, method: str | Method, k: int, model: str, eta: float, field: Any
) -> dict[str, float]:
    net = random_network(seed=seed, connected=model == "multi-hop", **field)
    return {"lifetime": place(net, k, model, method, eta, seed, progress=False).lifetime}
