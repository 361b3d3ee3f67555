"""Placement methods side by side, on the same random networks."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from bsdlib.api import Method, place
from bsdlib.experiments import stats
from bsdlib.experiments.runner import run_trials
from bsdlib.fields import random_network
from bsdlib.radio import Radio
from bsdlib.support.checks import whole_number

COLUMNS = ["lifetime", "low", "high", "ratio", "ratio_low", "ratio_high"]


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
    """Run several placement methods on the same random networks, and compare their lifetimes.

    Parameters
    ----------
    methods : list or dict
        Names or functions, as in `place`. A dict gives each a label of your own.
    n, k : int
        The number of sensors in each network, and of stations to place.
    model : {"one-hop", "multi-hop"}
        Whether sensors send straight to a station, or relay. Multi-hop fields are drawn connected.
    eta : float
        The share of the sensors that may die.
    networks : int
        How many networks to draw; at least 2.
    side : float
        The side of the field, in metres.
    shape : str
        How the sensors lie, as in `random_network`.
    radio : Radio, optional
        The default is the paper's.
    **runner
        `seed`, `n_jobs`, `scheduler` and `store`, as in `bsdlib.experiments.run_trials`.

    Returns
    -------
    pandas.DataFrame
        A row for each method. `lifetime` is its mean, in rounds, with a 95% interval from `low`
        to `high`. `ratio` is that mean over the first method's, from `ratio_low` to `ratio_high`.

    Examples
    --------
    >>> import bsdlib as bsd
    >>> table = bsd.compare(["imec", "drezner"], n=10, k=2, side=100, networks=20, n_jobs=1)
    >>> table.ratio.round(2).to_dict()
    {'imec': 1.0, 'drezner': 1.17}
    """
    named = _by_name(methods)
    count = whole_number("networks", networks, least=2)
    field = {"n": n, "side": side, "shape": shape, "radio": radio}
    shared = {"k": k, "model": model, "eta": eta, "field": field}
    cases = [{"name": name, "method": method} | shared for name, method in named.items()]
    table = run_trials(compare_trial, count, cases, **runner)
    lives = table.pivot(index="seed", columns="name", values="lifetime")
    return _summary(lives[list(named)])


def compare_trial(
    seed: int, name: str, method: str | Method, k: int, model: str, eta: float, field: Any
) -> dict[str, float]:
    """One method's lifetime on one network. `name` only labels the row."""
    net = random_network(seed=seed, connected=model == "multi-hop", **field)
    plan = place(net, k, model, method, eta, seed, progress=False, details=False)
    return {"lifetime": plan.lifetime}


def _by_name(methods: Any) -> Mapping[str, str | Method]:
    """The methods as a dict, whether they came as one, as a list or alone."""
    if isinstance(methods, str) or callable(methods):
        methods = [methods]
    if not isinstance(methods, Mapping):
        listed = list(methods)
        methods = {getattr(method, "__name__", str(method)): method for method in listed}
        if len(methods) < len(listed):
            raise ValueError("Two methods share a name. Pass a dict of names and methods.")
    if not methods:
        raise ValueError("There are no methods to compare: give at least one.")
    return methods


def _summary(lives: pd.DataFrame) -> pd.DataFrame:
    """Each column's mean, and its ratio to the first column's."""
    first = lives.iloc[:, 0]
    rows = []
    for name in lives:
        mean = stats.mean(lives[name])
        ratio = stats.ratio(lives[name], first)
        rows.append([*mean, *ratio])
    return pd.DataFrame(rows, index=list(lives), columns=COLUMNS)
