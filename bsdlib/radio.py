"""The first-order radio model: Equations 1 and 2."""

import math
from dataclasses import dataclass
from typing import TypeVar

from bsdlib.checks import Floats, positive

Metres = TypeVar("Metres", float, Floats)


@dataclass(frozen=True)
class Radio:
    """What a sensor pays to talk, in SI units. The defaults are the paper's."""

    e_elec: float = 50e-9  # J/bit, to run the electronics
    e_amp: float = 100e-12  # J/bit/m², to drive the amplifier
    message_bits: float = 1600  # one message a round
    battery: float = 2.0  # J
    range: float = 60.0  # m, the longest multi-hop link; math.inf lifts the limit

    def __post_init__(self) -> None:
        for name, value in list(vars(self).items()):
            object.__setattr__(self, name, positive(name, value, finite=name != "range"))

    def transmit(self, distance: Metres) -> Metres:
        """Joules to send one message over `distance` metres (Equation 1)."""
        return (self.e_elec + self.e_amp * distance**2) * self.message_bits

    @property
    def receive(self) -> float:
        """Joules to receive one message (Equation 2)."""
        return self.e_elec * self.message_bits

    def rounds(self, distance: Metres) -> Metres:
        """Rounds that a battery lasts when it sends only its own messages over `distance`."""
        return self.battery / self.transmit(distance)

    def distance_for(self, rounds: float) -> float:
        """The distance at which a battery lasts `rounds`; 0 if no distance is short enough."""
        spare = self.battery / (rounds * self.message_bits) - self.e_elec
        return math.sqrt(max(spare, 0.0) / self.e_amp)

    @property
    def reach(self) -> float:
        """The range plus a hair, so that rounding cannot cut a link of exactly that length."""
        return self.range * (1 + 1e-9)
