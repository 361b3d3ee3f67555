"""Equation 12 exactly as the paper prints it, and how often it misses the median.

The library's own `weighted_median` is safeguarded. This module is what it is safeguarded against.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from bsdlib.experiments import stats
from bsdlib.experiments.paper import RELAYED
from bsdlib.fields import random_network
from bsdlib.geometry import distances, enclosing_circle
from bsdlib.multihop.iad import ITERATIONS, iad_steps
from bsdlib.multihop.median import weighted_median
from bsdlib.network import Network
from bsdlib.onehop.imec import imec
from bsdlib.support.checks import Floats, Ints

MAX_STEPS = 100  # where Newton's method converges at all, it needs about six
SETTLED = 1e-6  # m; the paper stops at "a specified threshold", and does not specify it
RUNAWAY = 1e6  # radii of the cluster; from this far the sensors are one point, and J is singular
CLOSE_ENOUGH = 0.01  # m; a path that settles ends far closer, and one that cycles seldom so close
FAR = 10.0  # m; a miss that a planner would notice, at a sixth of the paper's range


def printed_step(xy: Floats, weights: Floats, station: Floats) -> Floats:
    """The next position by Equation 12; NaN on a sensor, or where J has no inverse."""
    lengths = distances(xy, station)
    if not lengths.all():
        return np.full(2, np.nan)
    towards = (xy - station) / lengths[:, None]
    pull = weights @ towards  # f1 and f2, the left sides of Equation 11
    stiffness = weights / lengths
    jacobian = (towards.T * stiffness) @ towards - stiffness.sum() * np.eye(2)  # Equation 13
    try:
        return station - np.linalg.solve(jacobian, pull)
    except np.linalg.LinAlgError:
        return np.full(2, np.nan)


def printed_path(xy: Floats, weights: Floats) -> Floats:
    """Every position that Equation 12 visits, from the centre of the enclosing circle.

    The path ends when it settles, runs away or has no next step, or after `MAX_STEPS`.
    """
    centre, radius = enclosing_circle(xy)
    path = [centre]
    for _ in range(MAX_STEPS):
        station = printed_step(xy, weights, path[-1])
        if not np.isfinite(station).all():
            break
        moved = np.linalg.norm(station - path[-1])
        path.append(station)
        if moved < SETTLED or np.linalg.norm(station - centre) > RUNAWAY * radius:
            break
    return np.array(path)


def fate(xy: Floats, weights: Floats) -> str:
    """How Equation 12 ends on one cluster.

    It has "found" the median, or "diverged" to outside the cluster's circle, or is "stuck"
    inside it: jumping to and fro for ever, or on a sensor, where it has no next step.

    >>> square = np.array([[0.0, 0], [100, 0], [0, 100], [100, 100]])
    >>> fate(square, np.array([1.0, 1, 1, 1.5])), fate(square, np.array([1.0, 1, 1, 9]))
    ('found', 'diverged')
    """
    name, _ = _ending(xy, weights)
    return name


def _ending(xy: Floats, weights: Floats) -> tuple[str, float]:
    """The cluster's `fate`, and the metres from the end of the path to the median."""
    end = printed_path(xy, weights)[-1]
    error = float(np.linalg.norm(end - weighted_median(xy, weights)))
    if error <= CLOSE_ENOUGH:
        return "found", error
    centre, radius = enclosing_circle(xy)
    outside = np.linalg.norm(end - centre) > radius
    return "diverged" if outside else "stuck", error


def iad_clusters(net: Network, k: int, seed: int = 0) -> Iterator[Ints]:
    """The sensors of each different cluster whose median IAD has to find, in order."""
    seen = set()
    start = imec(net, k, seed)
    for step in iad_steps(net, start, ITERATIONS - 1):  # the last clusters are never solved
        for station in np.unique(step.clusters):
            members = np.flatnonzero(step.clusters == station)
            if tuple(members) not in seen:
                seen.add(tuple(members))
                yield members


def newton_trial(
    seed: int,
    shape: str = "uniform",
    n: int = RELAYED.n,
    k: int = RELAYED.k,
    side: float = RELAYED.side,
) -> dict[str, int]:
    """On one network: IAD's clusters, and how often Equation 12 missed, by `FAR`, or diverged.

    A network's clusters are alike, so give the share as `stats.ratio(missed, clusters)`.
    """
    net = random_network(n, side, seed, shape=shape, connected=True)
    weights = net.crowdedness.astype(float)
    clusters = iad_clusters(net, k, seed)
    endings = [_ending(net.xy[members], weights[members]) for members in clusters]
    fates, errors = zip(*endings, strict=True)
    return {
        "clusters": len(fates),
        "missed": len(fates) - fates.count("found"),
        "far": sum(error > FAR for error in errors),
        "diverged": fates.count("diverged"),
    }


def misses_by_shape(trials: pd.DataFrame) -> pd.DataFrame:
    """A table to read, from rows of `newton_trial` such as the study's part "newton"."""
    rows = {}
    for shape, field in trials.groupby("shape", sort=False):
        rows[shape] = {
            "Networks": len(field),
            "Clusters": f"{field.clusters.sum():,}",
            "Missed": f"{field.missed.sum():,}",
            f"By over {FAR:g} m": f"{field.far.sum():,}",
            "Diverged": f"{field.diverged.sum():,}",
            "Share missed (95% interval)": f"{stats.ratio(field.missed, field.clusters):.1%}",
        }
    return pd.DataFrame(rows).T
