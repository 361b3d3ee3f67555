"""The question turned round: how many stations does a given lifetime need?"""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from bsdlib.api import Method, evaluate, place
from bsdlib.budget import Budget
from bsdlib.checks import positive
from bsdlib.geometry import first_distinct
from bsdlib.network import Network
from bsdlib.plan import Plan, counted

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


@dataclass(frozen=True, eq=False, repr=False)
class Sizing:
    """The plans that were tried for a target of `rounds`, by rising number of stations."""

    rounds: float
    plans: tuple[Plan, ...]
    ceiling: float | None = None  # proven: no number of stations lives longer

    @property
    def plan(self) -> Plan | None:
        """The plan with the fewest stations that reaches the target; None if none does."""
        return next((plan for plan in self.plans if _reaches(plan.lifetime, self.rounds)), None)

    @property
    def k(self) -> int | None:
        return self.plan.k if self.plan else None

    @property
    def too_few(self) -> int:
        """The largest count that is proven to fall short."""
        bounded = ((p.k, p.upper_bound) for p in self.plans if p.upper_bound is not None)
        return max((k for k, bound in bounded if not _reaches(bound, self.rounds)), default=0)

    @property
    def proven(self) -> bool:
        """Whether `k` is proven least or, if it is None, no count can reach the target."""
        if self.k is None:
            return self.ceiling is not None and not _reaches(self.ceiling, self.rounds)
        return self.too_few == self.k - 1

    @property
    def curve(self) -> "pd.DataFrame":
        """Lifetime and upper bound against the number of stations, for the counts tried."""
        import pandas as pd

        rows = [(plan.k, plan.lifetime, plan.upper_bound) for plan in self.plans]
        return pd.DataFrame(rows, columns=["k", "lifetime", "upper_bound"])

    def __repr__(self) -> str:
        target = f"{self.rounds:,.10g} round{'' if self.rounds == 1 else 's'}"
        if self.plan:
            proof = f"not proven least, but at least {self.too_few + 1} are needed"
            verdict = "proven least" if self.proven else proof
            verb = "takes" if self.rounds == 1 else "take"
            return f"{target} {verb} {counted(self.plan.k, 'station')} ({verdict})."
        if self.proven:
            return f"No number of stations reaches {target}: the limit is {self.ceiling:,.1f}."
        return f"No count that was tried reaches {target}; that none can is not proven."

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the curve, with the target across it."""
        from bsdlib.plots.curves import plot_sizing

        return plot_sizing(self.curve, self.rounds, ax)


def stations_needed(
    net: Network,
    rounds: float,
    model: str = "one-hop",
    method: str | Method = "auto",
    eta: float = 0.0,
    seed: int = 0,
    time_limit: float | None = None,
    *,
    sites: Any = None,
    **options: Any,
) -> Sizing:
    """The fewest stations found that keep `net` alive for `rounds`: double K, then bisect.

    `time_limit` is for the whole search. The other arguments are those of `place`.
    """
    rounds, clock = positive("rounds", rounds), Budget(time_limit)
    plans: dict[int, Plan] = {}

    def enough(k: int) -> bool:
        share = None if time_limit is None else max(clock.seconds_left / 4, 1e-3)
        plans[k] = place(net, k, model, method, eta, seed, share, sites=sites, **options)
        return _reaches(plans[k].lifetime, rounds)

    found = enough(1)
    spots = net.xy if sites is None else net.locate("sites", sites)
    most = len(first_distinct(spots, len(spots)))  # more stations than this cannot help
    ceiling = net.radio.rounds(0.0)
    # A further station never harms direct or optimal routing; it can harm cheapest paths.
    if sites is not None and not found and plans[1].routing != "min-energy":
        ceiling = evaluate(net, spots, model, eta, tolerance=0).lifetime
    low, high = 0, 1  # low stations fall short; once found, high stations suffice
    while not found and high < most and _reaches(ceiling, rounds):
        low, high = high, min(2 * high, most)
        found = enough(high)
    while found and high - low > 1:
        middle = (low + high) // 2
        low, high = (low, middle) if enough(middle) else (middle, high)
    return Sizing(rounds, tuple(plans[k] for k in sorted(plans)), ceiling)


def _reaches(lifetime: float, rounds: float) -> bool:
    return lifetime >= rounds * (1 - 1e-9)
