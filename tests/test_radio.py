import math
import pickle

import pytest
from hypothesis import given
from hypothesis import strategies as st

from bsdlib import Radio


def test_equations_1_and_2_by_hand():
    radio = Radio()
    assert radio.transmit(50.0) == pytest.approx(480e-6)
    assert radio.receive == pytest.approx(80e-6)
    assert radio.rounds(0.0) == pytest.approx(25_000)


def test_distance_for_undoes_rounds():
    radio = Radio(e_elec=1e-8, battery=7)
    assert radio.distance_for(radio.rounds(123.0)) == pytest.approx(123)
    assert radio.distance_for(2 * radio.rounds(0.0)) == 0


@pytest.mark.parametrize("name", ["e_elec", "e_amp", "message_bits", "battery", "range"])
@pytest.mark.parametrize("value", [0, -1, math.nan, "2", None])
def test_a_bad_constant_is_named(name, value):
    with pytest.raises(ValueError, match=name):
        Radio(**{name: value})


def test_only_the_range_may_be_infinite():
    assert Radio(range=math.inf).reach == math.inf
    with pytest.raises(ValueError, match="finite"):
        Radio(battery=math.inf)


LEVELS = [(25, 110e-9), (80, 210e-9)]


@pytest.mark.parametrize(
    ("settings", "metres", "joules_a_bit"),
    [
        ({"exponent": 3, "e_amp": 2e-12}, 100.0, 50e-9 + 2e-6),
        ({"e_amp": 10e-12, "e_multipath": 0.0013e-12}, 50.0, 50e-9 + 25e-9),
        ({"e_amp": 10e-12, "e_multipath": 0.0013e-12}, 100.0, 50e-9 + 130e-9),
        ({"levels": LEVELS}, 0.0, 110e-9),
        ({"levels": LEVELS}, 25.0, 110e-9),
        ({"levels": LEVELS}, 25.001, 210e-9),
        ({"levels": LEVELS}, 80.001, math.inf),
    ],
)
def test_the_cost_of_sending_by_hand(settings, metres, joules_a_bit):
    assert Radio(**settings).transmit(metres) == pytest.approx(1600 * joules_a_bit)


def test_receiving_and_idling_by_hand():
    radio = Radio(e_receive=220e-9, idle=2e-5)
    assert radio.receive == pytest.approx(352e-6)
    assert radio.rounds(50.0) == pytest.approx(2 / 500e-6)


def test_overhead_is_paid_by_the_sender_of_each_message():
    assert Radio(overhead=1e-3).transmit(50.0) == pytest.approx(1480e-6)
    assert Radio(overhead=1e-3).receive == Radio().receive
    assert Radio(overhead=1e-3, levels=LEVELS).transmit(9.0) == pytest.approx(1176e-6)


@pytest.mark.parametrize(
    ("loss", "joules_a_bit"),
    [(0, 110e-9), (85, 110e-9), (85.01, 210e-9), (95, 210e-9), (95.01, math.inf)],
)
def test_a_loss_costs_the_cheapest_level_that_covers_it_and_the_margin(loss, joules_a_bit):
    radio = Radio(levels=LEVELS, link_budget=[90, 100], margin=5, overhead=1e-3)
    assert radio.transmit_through(loss) == pytest.approx(1600 * joules_a_bit + 1e-3)


@pytest.mark.parametrize(
    "radio", [Radio(), Radio(levels=LEVELS), Radio(levels=LEVELS, link_budget=90)]
)
def test_a_loss_needs_a_link_budget_for_each_level(radio):
    with pytest.raises(ValueError, match="link budget for each"):
        radio.transmit_through(80.0)


def test_a_radio_that_was_pickled_with_fewer_fields_works():
    stored = Radio(levels=LEVELS)
    for name in ("overhead", "link_budget", "margin"):
        del vars(stored)[name]
    radio = pickle.loads(pickle.dumps(stored))
    assert radio == Radio(levels=LEVELS)
    assert repr(radio) == repr(Radio(levels=LEVELS))
    assert radio.transmit(9.0) == pytest.approx(176e-6)


@pytest.mark.parametrize(
    "radio",
    [
        Radio(exponent=3.7),
        Radio(levels=LEVELS),
        Radio(overhead=1e-3),
        Radio(levels=LEVELS, overhead=7.0),
        *map(Radio.named, ["leach", "cc2420", "lora", "mdot"]),
    ],
)
@given(st.floats(0, 1))
def test_farthest_is_the_last_distance_that_a_cost_pays_for(radio, share):
    metres = share * min(radio.range, 500)
    cost = radio.transmit(metres)
    farthest = radio.farthest(cost)
    assert farthest >= metres - 1e-3
    assert radio.transmit(farthest) == pytest.approx(cost)
    assert radio.transmit(farthest + 0.1) > cost
    assert radio.farthest(0.99 * radio.transmit(0.0)) == -math.inf


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"levels": LEVELS[::-1]}, "out of order"),
        ({"levels": [(25, 210e-9), (80, 110e-9)]}, "out of order"),
        ({"levels": []}, "pairs"),
        ({"levels": [25, 80]}, "pairs"),
        ({"levels": [(25, math.nan)]}, "Each cost"),
        ({"levels": LEVELS, "range": 60}, "leave range out"),
        ({"levels": LEVELS, "exponent": 3}, "leave exponent out"),
        ({"levels": LEVELS, "e_multipath": 1e-15}, "leave e_multipath out"),
        ({"e_multipath": 1e-15, "exponent": 3}, "leave exponent out"),
        ({"idle": -1}, "idle"),
        ({"overhead": -1}, "overhead"),
        ({"margin": 3}, "no link budget"),
        ({"levels": LEVELS, "link_budget": [100, 90]}, "must rise"),
        ({"levels": LEVELS, "link_budget": [-124, -120]}, "Each link_budget"),
        ({"period": 0}, "period"),
        ({"e_receive": math.nan}, "e_receive"),
    ],
)
def test_settings_that_make_no_sense_are_refused(settings, cause):
    with pytest.raises(ValueError, match=cause):
        Radio(**settings)
