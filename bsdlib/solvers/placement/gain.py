"""The most that one station can add to a cut's supply, at given potentials and prices.

Its sensors' batteries limit what they pass on, and their neighbours' batteries limit what they
are fed. docs/multi_hop_bound.md derives the formula, which holds for any pulls >= 0. Energy is
counted in receptions.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bsdlib.solvers.compiled import kernel
from bsdlib.solvers.placement.boxes import Pairs, in_range
from bsdlib.solvers.placement.problem import Problem
from bsdlib.support.budget import Budget
from bsdlib.support.checks import Floats, Ints

BATCH = 250  # places valued between two looks at the clock and at Ctrl-C
# In a network larger or more crowded than this, pulls would cost too much.
MOST_SENSORS = 20_000
MOST_NEIGHBOURS = 120
FIRST_PULL = 0.8  # of a sender's gain, at the station; it falls by 1 over the radio's range
SLOWNESS = 12, 4  # a step on the pulls is shortened by this: fixed, and for each step before
STATION = -1


class Senders(NamedTuple):
    """The sensors that gain by sending to each place. Place q has first[q] up to first[q + 1]."""

    first: Ints
    sensor: Ints
    gain: Floats  # for each message
    messages: Floats  # that the sensor's capacity passes on to the place in a round
    guess: Floats  # at its pull


class Feeders(NamedTuple):
    """The links between sensors. Sensor j is fed by those from into[j] up to into[j + 1]."""

    into: Ints
    tail: Ints
    loss: Floats  # for each message: the link's price, less the drop in potential
    messages: Floats  # that the tail's capacity passes on over the link in a round


class Choices(NamedTuple):
    """Each sensor's best link at the present pulls. The first sensors in `busy` have one."""

    earned: Floats
    sent: Floats
    to: Ints
    busy: Ints


class Gain:
    """G(s), for points and squares s. It is proven if no link between sensors has a loss < 0."""

    def __init__(self, problem: Problem, budget: Budget) -> None:
        self.net = net = problem.net
        self.problem = problem
        self.budget = budget
        crowd = net.crowdedness
        crowded = (crowd**2).sum() > MOST_NEIGHBOURS * crowd.sum()
        self.pulls = len(net) <= MOST_SENSORS and not crowded
        self.tail = self.head = np.zeros(0, dtype=np.intp)
        self.cost = np.zeros(0)
        if self.pulls:
            links = problem.relays.only(np.argsort(problem.relays.head, kind="stable"))
            self.tail, self.head = links.tail, links.head
            self.cost = links.transmit / links.receive

    def at(self, potentials: Floats, prices: Floats, rounds: float, steps: int) -> "Gain":
        """Use these multipliers, the capacities for `rounds`, and up to `steps` steps."""
        self.potentials = potentials
        self.prices = prices
        self.capacity = self.problem.capacity(rounds) / self.net.radio.receive
        self.steps = steps if self.pulls else 1
        price = prices[self.tail] * self.cost + prices[self.head]
        self.feeders = Feeders(
            into=np.searchsorted(self.head, np.arange(len(self.net) + 1)),
            tail=self.tail,
            loss=price - (potentials[self.tail] - potentials[self.head]),
            messages=self.capacity[self.tail] / (self.cost + 1),
        )
        return self

    def worth(
        self, pairs: Pairs, floor: float, columns: Floats | None = None
    ) -> tuple[Floats, NDArray[np.bool_]]:
        """A `boxes.Worth`. A sensor that gains nothing from a square gains nothing inside it."""
        radio = self.net.radio
        cost = radio.transmit(pairs.distance) / radio.receive
        gain = self.potentials[pairs.sensor] - self.prices[pairs.sensor] * cost
        live = gain > 0
        sensor, gain = pairs.sensor[live], gain[live]
        senders = Senders(
            first=np.searchsorted(pairs.place[live], np.arange(pairs.places + 1)),
            sensor=sensor,
            gain=gain,
            messages=self.capacity[sensor] / (cost[live] + 1),
            guess=gain * (FIRST_PULL - pairs.distance[live] / radio.range).clip(min=0),
        )
        if columns is None:
            columns = np.zeros((0, 0))
        own = np.array(self.net.rate)
        values = np.zeros(pairs.places)
        batch = BATCH if self.pulls else pairs.places
        for start in range(0, pairs.places, batch):
            stop = start + batch
            some = senders._replace(first=senders.first[start : stop + 1])
            steps = self.steps if self.budget.seconds_left else 1
            values[start:stop] = descend(
                some, self.feeders, own, self.capacity, float(floor), steps, columns[start:stop]
            )
        return values, live

    def columns(self, points: Floats) -> Floats:
        """For each point, flows that nearly earn its gain.

        A row holds each sensor's net output, and then minus the energy that each one spends.
        """
        columns = np.zeros((len(points), 2 * len(self.net)))
        self.worth(in_range(self.net, points), -1, columns)
        return columns


@kernel
def descend(
    senders: Senders,
    feeders: Feeders,
    own: Floats,
    capacity: Floats,
    floor: float,
    steps: int,
    columns: Floats,
) -> Floats:
    """The least value of the formula for each place, over subgradient steps on the pulls."""
    n = len(own)
    pull = np.zeros(n)
    surplus = np.zeros(n)  # what a sender has to send, less what it would like to
    choices = Choices(np.zeros(n), np.zeros(n), np.zeros(n, np.intp), np.zeros(n, np.intp))
    settled = steps // 4  # the mean of the flows after this step is nearly feasible
    least = np.full(len(senders.first) - 1, np.inf)
    for place in range(len(least)):
        start, stop = senders.first[place], senders.first[place + 1]
        for step in range(steps):
            count = _choose_links(senders, start, stop, feeders, pull, choices)
            if len(columns) and step >= settled:
                _record(choices, count, capacity, 1 / (steps - settled), columns[place])
            total = _collect(choices, count, senders.sensor[start:stop], own, pull, surplus)
            least[place] = min(least[place], total)
            if total <= floor or total == 0:
                break
            _step(senders, start, stop, step, surplus, pull)
        for m in range(start, stop):
            pull[senders.sensor[m]] = 0
    return least


@kernel
def _choose_links(
    senders: Senders, start: int, stop: int, feeders: Feeders, pull: Floats, choices: Choices
) -> int:
    """Let every sensor spend its capacity on the link that earns most. Returns how many earn."""
    earned, sent, to, busy = choices
    count = 0
    for m in range(start, stop):
        i = senders.sensor[m]
        value = (senders.gain[m] - pull[i]) * senders.messages[m]
        if value > 0:
            earned[i], sent[i], to[i] = value, senders.messages[m], STATION
            busy[count] = i
            count += 1
    for j in senders.sensor[start:stop]:
        if pull[j] == 0:
            continue
        for link in range(feeders.into[j], feeders.into[j + 1]):
            i = feeders.tail[link]
            value = (pull[j] - pull[i] - feeders.loss[link]) * feeders.messages[link]
            if value > earned[i]:
                if earned[i] == 0:
                    busy[count] = i
                    count += 1
                earned[i], sent[i], to[i] = value, feeders.messages[link], j
    return count


@kernel
def _collect(
    choices: Choices, count: int, senders: Ints, own: Floats, pull: Floats, surplus: Floats
) -> float:
    """The formula's value. It fills in the senders' surpluses, and clears the earnings."""
    total = 0.0
    for i in senders:
        total += own[i] * pull[i]
        surplus[i] = own[i]
    for i in choices.busy[:count]:
        total += choices.earned[i]
        choices.earned[i] = 0
        surplus[i] -= choices.sent[i]
        if choices.to[i] != STATION:
            surplus[choices.to[i]] += choices.sent[i]
    return total


@kernel
def _step(
    senders: Senders, start: int, stop: int, step: int, surplus: Floats, pull: Floats
) -> None:
    """Pull harder where a sender lacks messages. The first step is a guess."""
    most_gain = messages = 0.0
    for m in range(start, stop):
        most_gain = max(most_gain, senders.gain[m])
        messages += senders.messages[m] / (stop - start)
    length = most_gain / messages / (SLOWNESS[0] + SLOWNESS[1] * step)
    for m in range(start, stop):
        i = senders.sensor[m]
        pull[i] = max(pull[i] - length * surplus[i], 0) if step else senders.guess[m]


@kernel
def _record(choices: Choices, count: int, capacity: Floats, weight: float, column: Floats) -> None:
    """Add the chosen flows to a column of the relaxation."""
    n = len(capacity)
    for i in choices.busy[:count]:
        flow = weight * choices.sent[i]
        column[i] += flow
        column[n + i] -= weight * capacity[i] - flow
        if choices.to[i] != STATION:
            column[choices.to[i]] -= flow
            column[n + choices.to[i]] -= flow
