"""What a plan tells its user when another setting would serve them far better."""

import numpy as np

from bsdlib.costs import Places
from bsdlib.evaluation.evaluator import Evaluator
from bsdlib.geometry import nearest
from bsdlib.named_radios import published
from bsdlib.problem import Outcome
from bsdlib.radio import Radio
from bsdlib.support.budget import Budget
from bsdlib.support.checks import Floats
from bsdlib.support.wording import in_rounds

USEFUL_ROUNDS = 1000  # a radio suits a distance if it lasts this long over it
WORTH_SAYING = 1.01  # times the plan's own lifetime


def advice(
    evaluator: Evaluator, places: Places, outcome: Outcome, budget: Budget
) -> tuple[str, ...]:
    """The notes for a plan whose stations stand at `places`."""
    stations, lifetime = places.xy, outcome.lifetime
    if evaluator.net.links is not None:
        return ()
    # A multi-hop network that is cut off needs a longer range, and its summary says so.
    cut_off = lifetime == 0 and not evaluator.net.radio.levels
    if lifetime < 1 and not cut_off:
        return (_on_the_radio(evaluator, stations),)
    if evaluator.routing == "min-energy" and 0 < lifetime < np.inf:
        return _on_the_routing(evaluator, stations, lifetime)
    return ()


def _on_the_routing(evaluator: Evaluator, stations: Floats, lifetime: float) -> tuple[str, ...]:
    from bsdlib.solvers.routing import optimal  # it loads HiGHS, which the paper never needs

    reached = optimal.quick_lifetime(evaluator.net, stations, evaluator.eta)
    if reached is None:
        return ('Cheapest paths wear out the busiest relays; routing="optimal" spreads the load.',)
    if reached < lifetime * WORTH_SAYING:
        return ()
    life = "for ever" if reached == np.inf else f"at least {in_rounds(reached)} rounds"
    return (f'With routing="optimal", these stations would last {life}.',)


def _on_the_radio(evaluator: Evaluator, stations: Floats) -> str:
    net = evaluator.net
    tolerated = net.tolerated(evaluator.eta)
    if net.ceiling(tolerated) < 1:
        return "The batteries hold less than one round at any distance. Are they in joules?"
    if evaluator.model == "one-hop":
        lengths = nearest(net.xy[net.reporting], stations)[0]
        needed = float(np.sort(lengths)[-1 - tolerated])
    else:
        needed = net.connecting_range(stations)
    trouble = f"This radio does not suit links of {needed:,.0f} m: it lasts under a round."
    return f"{trouble} {_better_radio(net.radio, needed)}"


def _better_radio(radio: Radio, metres: float) -> str:
    """The named radio that lasts longest over `metres`, or else the one that gets farthest."""
    others = {name: Radio.named(name) for name in published()}
    name = max(others, key=lambda name: others[name].rounds(metres))
    rounds = others[name].rounds(metres)
    if rounds >= USEFUL_ROUNDS and others[name].levels != radio.levels:
        return f'The "{name}" radio sends that far for {rounds:,.0f} rounds.'
    name = max(others, key=lambda name: others[name].distance_for(USEFUL_ROUNDS))
    farthest = others[name].distance_for(USEFUL_ROUNDS)
    if radio.distance_for(USEFUL_ROUNDS) < farthest < metres:
        return f'The "{name}" radio reaches {farthest:,.0f} m: use it, with more stations.'
    return "Add stations, or give the sensors larger batteries."
