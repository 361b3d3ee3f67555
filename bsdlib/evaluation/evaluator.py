"""Which evaluator judges a placement, for each model and routing."""

from dataclasses import dataclass

from bsdlib.costs import Stations, as_places
from bsdlib.multihop import lifetime as multihop
from bsdlib.network import Network
from bsdlib.onehop import lifetime as onehop
from bsdlib.problem import Outcome
from bsdlib.support.budget import Budget
from bsdlib.support.checks import fraction, one_of, whole_number
from bsdlib.support.wording import option

MODELS = ("one-hop", "multi-hop")


@dataclass(frozen=True)
class Evaluator:
    """A network, and all the settings that decide how long it lives with given stations."""

    net: Network
    model: str
    eta: float
    routing: str
    solver: str | None = None
    tolerance: float | None = None
    redundancy: int = 1

    @classmethod
    def checked(
        cls,
        net: Network,
        model: str,
        eta: float,
        routing: str | None,
        solver: str | None,
        tolerance: float | None,
        redundancy: int = 1,
    ) -> "Evaluator":
        """The evaluator for a user's arguments. A bad one fails here, before any search starts."""
        if not isinstance(net, Network):
            raise ValueError(f"net must be a Network, not {type(net).__name__}: call Network(xy).")
        eta = fraction("eta", eta)
        if tolerance is not None:
            fraction("tolerance", tolerance)
        if one_of("model", model, MODELS) == "multi-hop":
            routing = multihop.checked_routing(eta, routing, solver)
        elif routing in (None, "direct") and solver is None:
            routing = "direct"
        else:
            raise ValueError(
                f"routing and solver belong to {option('model', 'multi-hop')}; one-hop has neither."
            )
        redundancy = whole_number("redundancy", redundancy, least=1)
        if redundancy > 1 and model != "one-hop":
            raise ValueError(f"redundancy belongs to {option('model', 'one-hop')}: leave it out.")
        return cls(net, model, eta, routing, solver, tolerance, redundancy)

    def assess(self, stations: Stations, budget: Budget, routes: bool = True) -> Outcome:
        """How long the network lives with `stations`, and who dies first."""
        net, eta = self.net, self.eta
        if self.routing == "direct":
            return onehop.assess(net, stations, eta, self.redundancy)
        if net.links is None:
            stations = as_places(stations).xy
        if self.routing == "min-energy" or self.solver == "glpk":
            return multihop.assess(net, stations, eta, self.routing)
        from bsdlib.solvers.routing import optimal  # it loads HiGHS, which the paper never needs

        return optimal.assess(net, stations, eta, self.solver, self.tolerance, budget, routes)
