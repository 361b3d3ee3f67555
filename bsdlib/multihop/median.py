"""One station at the least weighted sum of distances: Equations 9 to 13."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bsdlib.clustering import last
from bsdlib.geometry import distances, enclosing_circle
from bsdlib.support.checks import Floats

MAX_STEPS = 200
CONVERGED = 1e-9  # A step this short, as a share of the cluster's radius, is the last.
ROUNDING = 1e-12  # A relative difference this small is rounding error.


class Pull(NamedTuple):
    """How the sensors pull on a station, each with its weight and in its own direction."""

    force: Floats  # This is the left side of Equation 11.
    directions: Floats  # Each row is the unit vector towards a sensor.
    stiffness: Floats  # Each entry is a sensor's weight over its distance.
    held: float  # The sensors on the station itself have this weight, and no direction.


class Cluster(NamedTuple):
    sensors: Floats
    weights: Floats
    radius: float

    def cost(self, station: Floats) -> float:
        """Equation 9."""
        return float(self.weights @ distances(self.sensors, station))

    def pull(self, station: Floats) -> Pull:
        sensors, weights, radius = self
        lengths = distances(sensors, station)
        away = lengths > ROUNDING * radius
        directions = (sensors[away] - station) / lengths[away, None]
        force = weights[away] @ directions
        return Pull(force, directions, weights[away] / lengths[away], weights[~away].sum())


def newton_steps(xy: Floats, weights: Floats) -> Iterator[Floats]:
    """Newton-Raphson on Equation 11, from the centre of the enclosing circle.

    Bare Newton is undefined on a sensor, singular on a line of sensors, and can overshoot. So a
    step is halved until it beats Weiszfeld's, which always goes downhill; and the nearest sensor
    is tested, because the optimum is often the tip of that sensor's cone.
    """
    origin, radius = enclosing_circle(xy)
    if not weights.any():  # If no sensor has a neighbour, they all weigh the same.
        weights = np.ones(len(xy))
    weighty = weights > 0
    cluster = Cluster(xy[weighty] - origin, weights[weighty], radius)
    station = np.zeros(2)
    yield origin
    for _ in range(MAX_STEPS):
        closest = cluster.sensors[np.argmin(distances(cluster.sensors, station))]
        pull = cluster.pull(closest)
        if np.hypot(*pull.force) <= pull.held * (1 + ROUNDING):  # The others cannot move it.
            yield origin + closest
            return
        if cluster.cost(closest) < cluster.cost(station):
            station = closest
        step = _safe_step(cluster, station)
        station = station + step
        yield origin + station
        if np.hypot(*step) <= CONVERGED * radius:
            return


def weighted_median(xy: Floats, weights: Floats) -> Floats:
    """The point with the least sum of weights times distances to `xy` (Equation 10)."""
    return last(newton_steps(xy, weights))


def _safe_step(cluster: Cluster, station: Floats) -> Floats:
    force, directions, stiffness, held = cluster.pull(station)
    total = stiffness.sum()
    weiszfeld = force / total
    if held:  # On a sensor, the step is shortened as Vardi and Zhang (2000) do.
        weiszfeld *= 1 - held / np.hypot(*force)
    to_beat = cluster.cost(station + weiszfeld)

    jacobian = total * np.eye(2) - (directions.T * stiffness) @ directions  # Equation 13
    jacobian += ROUNDING * total * np.eye(2)  # This gives a line of sensors a solution too.
    newton = np.linalg.solve(jacobian, force)  # Equation 12
    while np.hypot(*newton) > np.hypot(*weiszfeld):
        if cluster.cost(station + newton) <= to_beat:
            return newton
        newton = newton / 2
    return weiszfeld
