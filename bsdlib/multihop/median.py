"""One station at the least weighted sum of distances: Equations 9 to 13."""

from collections.abc import Iterator

import numpy as np

from bsdlib.checks import Floats
from bsdlib.clustering import last
from bsdlib.geometry import distances, enclosing_circle

MAX_STEPS = 200


def newton_steps(xy: Floats, weights: Floats) -> Iterator[Floats]:
    """Newton-Raphson on Equation 11, from the centre of the enclosing circle.

    Bare Newton is undefined on a sensor, singular on a line of sensors, and can overshoot. So a
    step is halved until it beats Weiszfeld's, which always goes downhill; and the nearest sensor
    is tested, because the optimum is often the tip of that sensor's cone.
    """
    origin, radius = enclosing_circle(xy)
    if not weights.any():  # sensors without neighbours: weigh them alike
        weights = np.ones(len(xy))
    sensors, weights = (xy - origin)[weights > 0], weights[weights > 0]

    def cost(station: Floats) -> float:  # Equation 9
        return float(weights @ distances(sensors, station))

    def pull(station: Floats) -> tuple[Floats, Floats, Floats, float]:
        """Equation 11's left side, its terms, and the weight that sits on the station itself."""
        d = distances(sensors, station)
        away = d > 1e-12 * radius
        towards = (sensors[away] - station) / d[away, None]
        return weights[away] @ towards, towards, weights[away] / d[away], weights[~away].sum()

    station = np.zeros(2)
    yield origin
    for _ in range(MAX_STEPS):
        closest = sensors[np.argmin(distances(sensors, station))]
        force, _, _, held = pull(closest)
        if np.hypot(*force) <= held * (1 + 1e-12):
            yield origin + closest
            return
        if cost(closest) < cost(station):
            station = closest
        force, towards, stiffness, held = pull(station)
        # Weiszfeld's step, shortened on a sensor as Vardi and Zhang (2000) do.
        step = force / stiffness.sum() * (1 - held / np.hypot(*force) if held else 1)
        jacobian = stiffness.sum() * np.eye(2) - (towards.T * stiffness) @ towards  # Equation 13
        jacobian += 1e-12 * stiffness.sum() * np.eye(2)
        newton, to_beat = np.linalg.solve(jacobian, force), cost(station + step)  # Equation 12
        while np.hypot(*newton) > np.hypot(*step):
            if cost(station + newton) <= to_beat:
                step = newton
                break
            newton = newton / 2
        station = station + step
        yield origin + station
        if np.hypot(*step) <= 1e-9 * radius:
            return


def weighted_median(xy: Floats, weights: Floats) -> Floats:
    """The point with the least sum of weights times distances to `xy` (Equation 10)."""
    return last(newton_steps(xy, weights))
