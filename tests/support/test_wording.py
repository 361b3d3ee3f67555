import pytest

from bsdlib.support.wording import seconds_in, spoken


@pytest.mark.parametrize(
    ("text", "seconds"),
    [("15min", 900), (" 1 H ", 3600), ("2 weeks", 1_209_600), ("4y", 126_230_400)],
)
def test_a_length_of_time_is_read(text, seconds):
    assert seconds_in(text) == seconds


@pytest.mark.parametrize("text", ["", "5", "5m", "0d", "-1h", "1e999y", "y"])
def test_what_is_not_a_length_of_time_is_refused(text):
    with pytest.raises(ValueError, match="such as 15min"):
        seconds_in(text)


def test_the_largest_unit_is_spoken():
    assert [spoken(s) for s in (0.5, 7200, 86_400 * 364)] == [
        "0.5 seconds",
        "2.0 hours",
        "364.0 days",
    ]
