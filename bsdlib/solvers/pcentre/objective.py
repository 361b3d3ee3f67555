"""What the search minimises. A sensor's objective never falls as its link grows.

A plan's objective is the largest among its sensors, once the tolerated ones are left out. At a
trial objective each sensor has a disc in which it needs a station, so the engines only see discs.
"""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from bsdlib.geo.projection import Located
from bsdlib.network import Network
from bsdlib.solvers.pcentre.kernels import Points
from bsdlib.support.checks import Floats, Ints

CUT_OFF = 1e100  # A sensor with no link has this objective. It is finite, so trials lie below it.
BOUNDLESS = 1e30  # Any station serves a disc of so many metres, whose square might overflow.


@dataclass
class Sensors:
    """Sensors that are alike, as all those of `net` are. The objective is the length of a link."""

    points: Points
    standing: Floats | None  # These are the metres to the nearest existing station, if any.
    net: Network

    in_metres = True

    @property
    def even(self) -> bool:
        """Whether all the discs have one radius at every trial, as they do in the paper."""
        return self.in_metres and self.standing is None

    def among(self, some: Ints) -> Self:
        """The sensors with these indices, which may repeat."""
        standing = None if self.standing is None else self.standing[some]
        return replace(self, points=self.points[some], standing=standing, **self._rest(some))

    def links(self, lengths: Floats) -> Floats:
        """The length of each link, if the nearest new stations are `lengths` away."""
        return lengths if self.standing is None else np.minimum(lengths, self.standing)

    def objectives(self, lengths: Floats) -> Floats:
        return self._objectives(self.links(lengths))

    def radii(self, trial: float) -> Floats:
        """How near each sensor needs a new station: inf if it needs none, -inf if none helps."""
        radii = self._radii(trial)
        if self.standing is not None:
            radii[self.standing <= radii] = np.inf
        return radii

    def next_objective(self, refuted: float) -> float:
        """The least objective that a plan can have, if one of these sensors is outside its disc."""
        return refuted

    def rounds(self, objective: float) -> float:
        """The lifetime of a plan with this objective."""
        return 0.0 if objective >= CUT_OFF else float(self.net.rounds(objective)[0])

    def objective_for(self, rounds: float) -> float:
        """The largest objective with which a plan lasts `rounds`."""
        return float(self.net.distance_for(rounds)[0])

    def progress(self, low: float, high: float) -> str:
        if high >= CUT_OFF:
            return "looking for a plan that links enough sensors"
        return f"the best radius is between {low:,.2f} and {high:,.2f} m"

    def _rest(self, some: Ints) -> dict:
        return {}

    def _objectives(self, links: Floats) -> Floats:
        return links

    def _radii(self, trial: float) -> Floats:
        return np.full(len(self.points), trial)


class UnequalSensors(Sensors):
    """The sensors of `net`, in its order. The objective is the share of a battery spent a round."""

    in_metres = False

    def next_objective(self, refuted: float) -> float:
        radii = self.radii(refuted)
        needy = radii < np.inf
        just_outside = np.nextafter(radii, np.inf, where=needy, out=np.zeros(len(radii)))
        objectives = self.objectives(just_outside.clip(0))
        return max(refuted, float(objectives[needy].min()))

    def rounds(self, objective: float) -> float:
        if objective >= CUT_OFF:
            return 0.0
        return 1 / objective if objective > 0 else math.inf

    def objective_for(self, rounds: float) -> float:
        return 1 / rounds

    def progress(self, low: float, high: float) -> str:
        least, most = self.rounds(high), self.rounds(low)
        return f"the best lifetime is between {least:,.1f} and {most:,.1f} rounds"

    def _rest(self, some: Ints) -> dict:
        return {"net": part_of(self.net, some)}

    def _objectives(self, links: Floats) -> Floats:
        return 1 / np.maximum(self.net.rounds(links), 1 / CUT_OFF)

    def _radii(self, trial: float) -> Floats:
        radii = self.net.distance_for(1 / trial if trial > 0 else math.inf)
        return np.where(radii < BOUNDLESS, radii, np.inf)


class MeasuredSensors(UnequalSensors):
    """Sensors whose table of links is not in metres. A link's "length" is its cost in joules."""

    def _objectives(self, links: Floats) -> Floats:
        return 1 / np.maximum(self.net.rounds_paying(links), 1 / CUT_OFF)


@dataclass
class CappedSensors(Sensors):
    """Sensors that can each afford a link of `caps` metres. The objective is the share in use."""

    caps: Floats  # A sensor that can afford no link has -inf.

    in_metres = False

    def progress(self, low: float, high: float) -> str:
        return "looking for room to spare"

    def _rest(self, some: Ints) -> dict:
        return {"caps": self.caps[some]}

    def _objectives(self, links: Floats) -> Floats:
        hopeless = np.full(len(links), CUT_OFF)
        return np.divide(links, self.caps, where=self.caps > 0, out=hopeless)

    def _radii(self, trial: float) -> Floats:
        return np.where(self.caps > 0, trial * self.caps.clip(0), -np.inf)


def part_of(net: Network, some: Ints) -> Network:
    positions = Located(net.xy[some])  # A bare array might be mistaken for degrees.
    return Network(positions, net.radio, battery=net.battery[some], rate=net.rate[some])


def in_joules(net: Network) -> bool:
    """Whether the network has a table of links that does not tell their lengths."""
    return net.links is not None and net.links.measure != "metres"


def sensors_of(net: Network, some: Ints, points: Points, standing: Floats | None) -> Sensors:
    """Some reporting sensors of a network, which lie at `points`, with the objective that suits."""
    if in_joules(net):
        return MeasuredSensors(points, standing, part_of(net, some))
    if net.uniform:
        return Sensors(points, standing, net)
    part = part_of(net, some)
    kind = Sensors if part.uniform else UnequalSensors
    return kind(points, standing, part)
