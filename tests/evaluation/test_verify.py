import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bsdlib import Network, Radio, evaluate, read_plan
from bsdlib.evaluation import verify as module
from bsdlib.evaluation.verify import verify
from bsdlib.problem import Routes

RADIOS = [
    Radio(),
    Radio(idle=2e-4, e_receive=2e-7),
    Radio(e_amp=1e-11, e_multipath=1e-14),
    Radio(levels=[(25, 1e-7), (60, 2e-7)], idle=1e-5),
]
PROBLEMS = [("one-hop", None), ("multi-hop", "optimal"), ("multi-hop", "min-energy")]
CHAIN = Network([(30, 0), (60, 0), (90, 0)], ids="abc")


def routes(*links):
    sender, receiver, messages = zip(*links, strict=True)
    return Routes(np.array(sender), np.array(receiver), np.array(messages, dtype=float))


@given(st.integers(0, 10**6), st.sampled_from(RADIOS), st.sampled_from([0, 0.2, 0.5]))
def test_the_check_finds_what_the_evaluator_found(seed, radio, eta):
    rng = np.random.default_rng(seed)
    battery = rng.choice([0.05, 1, 2, math.inf], 9)
    rate = [1, *rng.choice([0, 0.5, 1, 3], 8)]
    net = Network(20 * rng.integers(6, size=(9, 2)), radio, battery=battery, rate=rate)
    stations = rng.uniform(0, 100, (2, 2))
    for model, routing in PROBLEMS:
        plan = evaluate(net, stations, model, eta, routing=routing)
        found = verify(plan)
        assert found.faults == ()
        assert found.lifetime == pytest.approx(plan.lifetime, rel=1e-6)
        if plan.lifetime < math.inf:
            assert verify(replace(plan, lifetime=plan.lifetime * 1.0001 + 1e-9)).faults


def test_routes_are_followed_and_not_solved_again():
    plan = evaluate(CHAIN, [(0, 0)], "multi-hop")
    found = verify(replace(plan, flows=routes((2, 1, 1), (1, 0, 2), (0, 3, 3))))
    assert found.lifetime == pytest.approx(2 / (1600 * (3 * 140e-9 + 2 * 50e-9)), rel=1e-9)
    assert found.lifetime < plan.lifetime
    assert "but it lasts 2,403.8" in found.faults[0]


@pytest.mark.parametrize("routing", ["optimal", "min-energy"])
@pytest.mark.parametrize(
    ("links", "fault"),
    [
        ([(0, 3, 1), (1, 3, 1), (2, 3, 1)], "Sensor c sends over 90.0 m"),
        ([(0, 3, 1), (1, 3, 1), (2, 1, 1)], "Sensor b must send 2 messages"),
        ([(0, 3, 1), (1, 3, 1)], "Sensor c must send 1 messages"),
        ([(0, 3, 1), (1, 3, 1), (2, 2, 1e9)], "Sensor c must send"),
    ],
)
def test_routes_that_cannot_be_followed(routing, links, fault):
    plan = evaluate(CHAIN, [(0, 0)], "multi-hop", routing=routing)
    found = verify(replace(plan, flows=routes(*links), lifetime=1.0))
    assert found.lifetime == 0
    assert found.faults[0].startswith(fault)


def test_no_more_sensors_fall_silent_than_eta_allows():
    plan = evaluate(CHAIN, [(0, 0)], "multi-hop")
    quiet = replace(plan, flows=routes((0, 3, 1), (1, 3, 1)), silent=(2,), lifetime=3000)
    assert verify(quiet).faults == ("It silences 1 sensor, and eta allows 0.",)
    assert verify(replace(quiet, eta=0.4)).faults == ()


def test_minimum_energy_routes_must_be_the_cheapest():
    plan = evaluate(CHAIN, [(0, 0)], "multi-hop", routing="min-energy")
    dearer = replace(plan, flows=routes((0, 3, 1), (1, 3, 2), (2, 1, 1)))
    assert verify(dearer).faults == ("Its routes are not the cheapest paths.",)


def test_the_simulation_is_not_taken_on_trust(monkeypatch):
    plan = evaluate(CHAIN, [(0, 0)], "multi-hop", routing="min-energy")
    honest = module.stages
    monkeypatch.setattr(module, "stages", lambda *a: [(2 * at, used) for at, used in honest(*a)])
    assert verify(plan).faults[0].startswith("Sensor a runs flat")


@pytest.mark.parametrize("name", ["one_hop", "multi_hop"])
def test_a_plan_of_version_1_is_checked_too(name):
    plan = read_plan(Path(__file__).parents[1] / "release" / "stored" / "0.1" / f"{name}.json")
    assert verify(plan).faults == ()
    assert verify(replace(plan, lifetime=plan.lifetime * 1.001)).faults
