import math

import pytest

import bsdlib as bsd


@pytest.mark.parametrize(
    ("supply", "cause"),
    [
        ({"battery": [2, -1]}, "battery of sensor 1 is -1"),
        ({"battery": 0}, "joules above 0"),
        ({"battery": [2, math.nan]}, "battery of sensor 1 is nan"),
        ({"battery": [1, 2, 3]}, "each of the 2 sensors"),
        ({"rate": [math.nan, 1]}, "rate of sensor 0 is nan"),
        ({"rate": math.inf}, "finite"),
        ({"rate": [1, -1]}, "0 for a relay"),
        ({"rate": 0}, "no sensor reports"),
        ({"rate": ["often", 1]}, "something else"),
    ],
)
def test_a_bad_battery_or_rate_is_named(supply, cause):
    with pytest.raises(ValueError, match=cause):
        bsd.Network([(0, 0), (1, 1)], **supply)
