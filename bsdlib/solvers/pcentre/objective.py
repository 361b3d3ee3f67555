"""What the search minimises. A sensor's objective never falls as its link grows.

A plan's objective is the largest among its sensors, less the tolerated ones. At a trial
objective each sensor has a disc in which it needs a station, so the engines only ever see discs.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np

from bsdlib.geo.projection import Located
from bsdlib.network import Network
from bsdlib.solvers.pcentre.kernels import Points
from bsdlib.support.checks import Floats, Ints

CUT_OFF = 1e100  # the drain of a sensor beyond the last power level: finite, so trials lie below
BOUNDLESS = 1e30  # metres; any station serves a disc this wide, whose square might overflow


@dataclass
class Sensors:
    """Sensors that are alike, as all those of `net` are. The objective is the length of a link."""

    points: Points
    weights: Ints  # how many sensors each point stands for
    standing: Floats | None  # the metres from each to an existing station, if there is any
    net: Network

    in_metres = True

    @cached_property
    def even(self) -> bool:
        """Whether all the discs have one radius at every trial, as they do in the paper."""
        return type(self) is Sensors and self.standing is None

    def among(self, some: Ints) -> Self:
        standing = None if self.standing is None else self.standing[some]
        return type(self)(self.points[some], self.weights[some], standing, *self._rest(some))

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
        return float(self.net.rounds(objective)[0])

    def objective_for(self, rounds: float) -> float:
        """The most objective with which a plan lasts `rounds`."""
        return float(self.net.distance_for(rounds)[0])

    def progress(self, low: float, high: float) -> str:
        return f"the best radius is between {low:,.2f} and {high:,.2f} m"

    def _rest(self, some: Ints) -> tuple:
        return (self.net,)

    def _objectives(self, links: Floats) -> Floats:
        return links

    def _radii(self, trial: float) -> Floats:
        return np.full(len(self.points), trial)


class UnequalSensors(Sensors):
    """The sensors of `net`. The objective is the share of a battery spent in a round."""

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

    def _rest(self, some: Ints) -> tuple:
        return (part_of(self.net, some),)

    def _objectives(self, links: Floats) -> Floats:
        return 1 / np.maximum(self.net.rounds(links), 1 / CUT_OFF)

    def _radii(self, trial: float) -> Floats:
        radii = self.net.distance_for(1 / trial if trial > 0 else math.inf)
        return np.where(radii < BOUNDLESS, radii, np.inf)


@dataclass
class CappedSensors(Sensors):
    """The objective is the link's length, but inf where that would end a life too soon."""

    caps: Floats  # metres
    slack: Floats  # what rounding may add to each cap

    def progress(self, low: float, high: float) -> str:
        return f"shortening the longest link, now {high:,.2f} m"

    def _rest(self, some: Ints) -> tuple:
        return self.net, self.caps[some], self.slack[some]

    def _objectives(self, links: Floats) -> Floats:
        return np.where(links <= self.caps + self.slack, links, np.inf)

    def _radii(self, trial: float) -> Floats:
        return np.minimum(self.caps, trial)


def part_of(net: Network, some: Ints) -> Network:
    positions = Located(net.xy[some])  # a bare array's units would be doubted afresh
    return Network(positions, net.radio, battery=net.battery[some], rate=net.rate[some])


def sensors_of(net: Network, some: Ints, points: Points, standing: Floats | None) -> Sensors:
    """Some reporting sensors of a network, which lie at `points`, with the objective that suits."""
    weights = np.ones(len(some), dtype=np.intp)
    if net.uniform:
        return Sensors(points, weights, standing, net)
    part = part_of(net, some)
    kind = Sensors if part.uniform else UnequalSensors
    return kind(points, weights, standing, part)
