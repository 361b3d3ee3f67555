"""The lifetime of one placement after another. Every LP leaves a cut for the next."""

import math
from typing import NamedTuple

import numpy as np

from bsdlib.geometry import as_complex
from bsdlib.multihop.simulate import death_times
from bsdlib.solvers.placement.cuts import Cuts, potentials_of
from bsdlib.solvers.placement.guide import Guide
from bsdlib.solvers.placement.problem import Problem
from bsdlib.solvers.routing.certified import effort
from bsdlib.solvers.routing.silence import Effort, best_silence
from bsdlib.support.budget import Budget
from bsdlib.support.checks import Floats

FINE = 0.001  # how closely an LP is solved, until the gap itself is nearly as narrow
# The work on choosing who falls silent: as a rule, and when the optimum on sites is in sight.
HASTY = Effort(lps=3, branches=10)
THOROUGH = Effort(lps=100, branches=1000)
UNHURT = 0.01  # the need of a sensor that outlives a simulation, beside 1 for one that is lost

# Effort is counted in rough operations, so that a default budget never reads the clock.
STEPS = 13  # of the interior-point method, in a typical LP
STEP_OPERATIONS = 5e6, 1000  # beside the factorisation: fixed, and for each link
DEATH_OPERATIONS = 8e6, 600  # for each death in a simulation: fixed, and for each link


class Trial(NamedTuple):
    """One placement that the search has tried."""

    move: str  # what proposed it
    stations: Floats
    lifetime: float  # rounds: at most this, unless it is the best so far, and then at least this
    best: bool
    at_most: float = math.inf  # rounds, proven
    cut: int | None = None  # its row among the cuts


class Judge:
    """Keeps the best placement, and all that the others have taught."""

    def __init__(self, problem: Problem, start: Floats, budget: Budget) -> None:
        self.problem = problem
        self.budget = budget
        self.cuts = Cuts(problem)
        self.guide = Guide(problem, start)
        self.best = Trial("start", start, 0.0, True)
        self.to_beat = 0.0
        self.needy = problem.net.rate  # what each sensor would gain from a station nearby
        self.precision = FINE
        self.effort = 0.0
        self._seen: dict[bytes, Trial] = {}

        links = problem.links(start)
        fixed, each = STEP_OPERATIONS
        self.lp_effort = STEPS * (effort(links, problem.net.xy) + fixed + each * len(links.tail))
        fixed, each = DEATH_OPERATIONS
        self.simulation_effort = (problem.tolerated + 2) * (fixed + each * len(links.tail))
        self.trial_effort = self.simulation_effort if problem.simulated else self.lp_effort

    def verdict(self, move: str, stations: Floats, floor: float = 0.0) -> Trial:
        """Try a placement, giving up as soon as it is known to last less than `floor`."""
        self.budget.spend()
        key = np.unique(as_complex(stations)).tobytes()
        if key in self._seen:
            return self._seen[key]._replace(move=move, stations=stations)
        if self.problem.simulated:
            trial, needy = self._simulate(move, stations)
        else:
            trial, needy = self.solve(move, stations, floor)
        beaten = trial._replace(lifetime=trial.at_most)
        if trial.at_most >= floor:
            self._seen[key] = beaten._replace(cut=None)  # its row may be given to another cut
        if trial.lifetime <= self.to_beat and move != "start":
            return beaten
        # The start must be beaten for certain, so it counts for the top of its bracket.
        bracketed = move == "start" and self.problem.exact_cuts
        self.to_beat = trial.at_most if bracketed else trial.lifetime
        self.best = trial._replace(best=True)
        self.needy = needy
        return self.best

    def sharpen(self, precision: float) -> None:
        """Solve every LP this closely from now on, starting with that of the best placement."""
        self.precision = precision
        if self.problem.simulated:
            return
        self._seen.clear()
        trial, _ = self.solve(self.best.move, self.best.stations)
        if trial.lifetime >= self.best.lifetime:
            self.best = trial._replace(best=True)
        self.to_beat = trial.at_most if self.problem.exact_cuts else self.best.lifetime

    def solve(self, move: str, stations: Floats, floor: float = 0.0) -> tuple[Trial, Floats]:
        """What optimal routing makes of these stations, and the potentials of its cut."""
        problem, net = self.problem, self.problem.net
        if problem.lost(stations) > problem.tolerated:
            self.effort += self.lp_effort / STEPS
            potentials = self._too_many_stranded(stations)
            return Trial(move, stations, 0.0, False, 0.0, self.cuts.add(potentials)), potentials

        links, tolerated = problem.links(stations), problem.tolerated
        work = THOROUGH if self.precision < FINE and problem.sites is not None else HASTY
        found = best_silence(
            links, net.battery, tolerated, work, self.precision, self.budget, net.xy, floor
        )
        self.effort += self.lp_effort * len(found.prices)
        routing = found.routing
        for prices in found.prices:
            if prices is not routing.prices:
                self.cuts.add(potentials_of(links, prices, tolerated))
        potentials = potentials_of(links, routing.prices, tolerated)
        cut = self.cuts.add(potentials)
        if routing.lifetime >= floor and cut is not None:
            self.guide.learn(stations, routing.prices, potentials, routing.lifetime)
        return Trial(move, stations, routing.lifetime, False, found.at_most, cut), potentials

    def _too_many_stranded(self, stations: Floats) -> Floats:
        """A potential of 1 on the fewest pieces that lack a station and cannot all be lost."""
        problem = self.problem
        (stranded,) = problem.stranded(problem.distance_to(stations)[None])
        largest_first = np.argsort(-stranded, kind="stable")
        last = np.argmax(stranded[largest_first].cumsum() > problem.tolerated)
        return np.isin(problem.net.pieces, largest_first[: last + 1]).astype(float)

    def _simulate(self, move: str, stations: Floats) -> tuple[Trial, Floats]:
        problem = self.problem
        self.effort += self.simulation_effort
        lost_at = death_times(problem.net, problem.with_existing(stations), problem.tolerated)
        lifetime = float(np.sort(lost_at)[problem.tolerated])
        needy = np.where(lost_at <= lifetime, 1.0, UNHURT)
        return Trial(move, stations, lifetime, False, lifetime), needy
