"""Judging stations: the choice of evaluator, the accounts, advice, and an independent check."""

from dataclasses import dataclass
from typing import Protocol

from bsdlib.costs import Places
from bsdlib.network import Network
from bsdlib.problem import Routes


@dataclass(frozen=True, init=False)  # Being frozen tells the type checker that these are read-only.
class PlanLike(Protocol):
    """What this folder reads of a `Plan`, which stands above it and explains each field."""

    network: Network
    places: Places
    existing: int
    model: str
    method: str
    routing: str
    eta: float
    redundancy: int
    lifetime: float
    upper_bound: float | None
    optimal: bool
    assumes_fixed_routes: bool
    first_to_die: tuple[int, ...]
    unreachable: tuple[int, ...]
    silent: tuple[int, ...]
    flows: Routes | None
    notes: tuple[str, ...]
