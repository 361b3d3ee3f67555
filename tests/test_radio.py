import math

import pytest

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
