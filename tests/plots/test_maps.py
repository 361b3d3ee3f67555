import matplotlib.pyplot as plt
import pytest

import bsdlib as bsd
from bsdlib.plots.estimates import plot_ratios

NET = bsd.Network([(0, 0), (40, 0), (0, 30), (500, 500)])


@pytest.mark.parametrize(
    ("model", "label"), [("one-hop", "First to die"), ("multi-hop", "Cut off")]
)
def test_a_map_marks_the_stations_and_the_sensor_that_ends_the_network(model, label):
    _, ax = plt.subplots()
    assert bsd.evaluate(NET, [(10, 10)], model).plot(ax) is ax
    marks = {marks.get_label(): marks.get_offsets().tolist() for marks in ax.collections}
    assert (marks["Station"], marks[label]) == ([[10, 10]], [[500, 500]])
    assert ax.get_aspect() == 1


def test_drawing_keeps_text_as_text_and_the_users_settings_as_they_were():
    def method(net, k):
        return net.xy[:k]

    method.__name__ = r"$\broken{$"
    before = plt.rcParams["axes.spines.top"]
    ax = bsd.place(NET, 1, method=method).plot()
    ax.figure.canvas.draw()
    assert ax.get_title().startswith(r"\$\broken{\$")
    assert plt.rcParams["axes.spines.top"] == before != ax.spines["top"].get_visible()


def test_a_histogram_counts_every_network_once():
    ax = plot_ratios([0.9, 1, 1, 1.1, 1.2, 1.2, 2], "Ratio", "imec", 0.1)
    heights = [bar.get_height() for bar in ax.patches]
    assert (sum(heights), heights[-1]) == (7, 2)
