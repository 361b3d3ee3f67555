"""Estimates with 95% intervals."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from bsdlib.checks import Floats

TIE = 1e-6  # lifetimes this close, relatively, are equal


class Estimate(NamedTuple):
    value: float
    low: float
    high: float

    def __format__(self, spec: str) -> str:
        return f"{self.value:{spec}} ({self.low:{spec}} to {self.high:{spec}})"


def outcomes(ours: ArrayLike, theirs: ArrayLike) -> Floats:
    """For each pair of lifetimes: 1 where ours is longer, 0 for a tie, -1 where it is shorter."""
    a, b = np.asarray(ours), np.asarray(theirs)
    return np.sign(a - b) * ~np.isclose(a, b, rtol=TIE, atol=0)


def share(hits: ArrayLike) -> Estimate:
    """The fraction that is true, with Wilson's interval."""
    hits = np.asarray(hits, dtype=bool)
    test = stats.binomtest(int(hits.sum()), len(hits))
    return Estimate(float(hits.mean()), *map(float, test.proportion_ci(method="wilson")))


def mean(values: ArrayLike) -> Estimate:
    """The mean, with Student's interval."""
    values = np.asarray(values, dtype=float)
    half = stats.t.ppf(0.975, len(values) - 1) * stats.sem(values)
    return Estimate(float(values.mean()), float(values.mean() - half), float(values.mean() + half))


def ratio(top: ArrayLike, bottom: ArrayLike) -> Estimate:
    """The ratio of two means measured on the same networks, by the delta method."""
    a, b = np.asarray(top, dtype=float), np.asarray(bottom, dtype=float)
    value = a.mean() / b.mean()
    return mean(value + (a - value * b) / b.mean())


def chance_in_sample(holds: Callable[..., Any], size: int, *columns: ArrayLike) -> float:
    """How often `holds(*means)` is true of the columns' means over `size` resampled networks."""
    table = np.array(columns, dtype=float)
    picks = np.random.default_rng(0).integers(table.shape[1], size=(10_000, size))
    return float(holds(*table[:, picks].mean(axis=2)).mean())


def same_rate(hits: ArrayLike, count: int, sample: int) -> float:
    """Fisher's exact two-sided p-value that `hits` and `count` in `sample` share one rate."""
    hits = np.asarray(hits, dtype=bool)
    return float(stats.fisher_exact([[hits.sum(), (~hits).sum()], [count, sample - count]])[1])
