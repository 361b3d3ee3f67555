"""What a method proposes, what an evaluator finds, and the plan that joins the two."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from bsdlib.checks import Floats, positions
from bsdlib.network import Network

if TYPE_CHECKING:
    from matplotlib.axes import Axes

OPTIMALITY_GAP = 1e-7  # a lifetime this close to a proven bound is optimal, to rounding error


class Proposal(NamedTuple):
    """A method's answer. A method that proves nothing may return the bare stations instead."""

    stations: Floats
    upper_bound: float | None = None  # proven: no placement lives longer, in rounds
    witnesses: tuple[int, ...] = ()  # sensors that alone force the bound
    notes: tuple[str, ...] = ()


class Outcome(NamedTuple):
    """An evaluator's verdict on some stations."""

    lifetime: float
    routing: str  # "direct", "optimal" or "min-energy"
    first_to_die: tuple[int, ...] = ()  # the sensors that are lost when the network ends
    unreachable: tuple[int, ...] = ()  # sensors with no path to any station from the start
    notes: tuple[str, ...] = ()


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Plan:
    """Stations for a network, with their lifetime and what is proven about it."""

    network: Network
    stations: Floats  # (k, 2), metres
    lifetime: float  # rounds
    model: str
    method: str
    routing: str
    eta: float = 0.0
    seed: int | None = None
    settings: tuple[tuple[str, Any], ...] = ()  # the other arguments of the call, by name
    upper_bound: float | None = None
    witnesses: tuple[int, ...] = ()
    first_to_die: tuple[int, ...] = ()
    unreachable: tuple[int, ...] = ()
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        object.__setattr__(self, "stations", positions("stations", self.stations))

    @property
    def k(self) -> int:
        return len(self.stations)

    @property
    def gap(self) -> float | None:
        """The share of the upper bound that the plan may leave unclaimed; None with no bound."""
        if self.upper_bound is None:
            return None
        return 1 - self.lifetime / self.upper_bound if self.upper_bound else 0.0

    @property
    def optimal(self) -> bool:
        """True only where it is proven that no placement lives longer."""
        return self.gap is not None and self.gap <= OPTIMALITY_GAP

    def __repr__(self) -> str:
        routing = "" if self.routing == "direct" else f", {self.routing} routing"
        lines = [
            f"{counted(self.k, 'station')} for {counted(len(self.network), 'sensor')} "
            f"({self.model}, {self.method}, eta={self.eta:g}{routing})",
            f"Lifetime: {self.lifetime:,.1f} rounds{self._verdict()}",
        ]
        if self.unreachable:
            lines.append(f"Cut off from every station: {self._named(self.unreachable)}")
        return "\n".join([*lines, *self.notes])

    def _verdict(self) -> str:
        if self.optimal:
            return ", proven optimal"
        if self.upper_bound is None:
            return ""
        return f"; not proven optimal, no placement exceeds {self.upper_bound:,.1f}"

    def _named(self, sensors: tuple[int, ...], most: int = 10) -> str:
        more = f" and {len(sensors) - most:,} more" if len(sensors) > most else ""
        return f"{counted(len(sensors), 'sensor')} ({', '.join(map(str, sensors[:most]))}{more})"

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the plan as a map."""
        from bsdlib.plots.maps import plot_plan  # the one upward import, made only when called

        return plot_plan(self, ax)


def counted(count: int, noun: str) -> str:
    """'1 sensor', '2 sensors'."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
