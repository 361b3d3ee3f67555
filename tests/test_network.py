import pandas as pd
import pytest

import bsdlib as bsd

FRAME = pd.DataFrame({"id": list("abc"), "x": [0, 100, 200], "y": [0, 50, 0], "j": [3.0, 1.0, 2.0]})
XY = FRAME[["x", "y"]].to_numpy()


@pytest.mark.parametrize("option", ["battery", "rate"])
@pytest.mark.parametrize(
    ("source", "ids", "series"),
    [
        (FRAME, None, FRAME.j.sort_values()),
        (FRAME, None, FRAME.set_index("id").j.sort_values()),
        (FRAME.set_axis([7, 7, 5]), None, FRAME.j.set_axis([7, 7, 5])),
        (XY, "abc", FRAME.set_index("id").j.sort_values()),
        (XY, [2, 0, 1], FRAME.j),
        (XY, [30, 10, 20], pd.Series({10: 1.0, 20: 2.0, 30: 3.0})),
        (XY, None, FRAME.j.set_axis([4, 8, 9])),
    ],
)
def test_a_series_is_matched_to_the_sensors(option, source, ids, series):
    net = bsd.Network(source, ids=ids, **{option: series})
    assert getattr(net, option).tolist() == [3, 1, 2]


@pytest.mark.parametrize("series", [FRAME.j.sort_values(), FRAME.j.set_axis(list("abz"))])
def test_a_series_in_an_unknown_order_is_refused(series):
    with pytest.raises(ValueError, match=r"battery\.to_numpy"):
        bsd.Network(XY, ids="abc", battery=series)
