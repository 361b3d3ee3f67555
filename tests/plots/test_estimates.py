import pandas as pd
import pytest

from bsdlib.experiments.stats import ratio
from bsdlib.plots.estimates import plot_intervals, plot_paired_ratios, plot_ratios
from bsdlib.plots.style import panels


@pytest.mark.parametrize("ratios", [[1, 1, 1.05, 1.31], [0.85, 0.99, 1, 1, 1.05]])
def test_ties_stand_on_one_and_hide_no_other_bar(ratios):
    *bins, ties = (bar.get_bbox() for bar in plot_ratios(ratios, "Ratio", "imec", 0.1).patches)
    assert ((ties.x0 + ties.x1) / 2, ties.height) == pytest.approx((1, 2))
    assert all(box.xmax <= ties.xmin + 1e-9 or box.xmin >= ties.xmax - 1e-9 for box in bins)
    assert sum(box.height for box in bins) == len(ratios) - 2


def test_losses_and_wins_differ_in_colour_and_a_shared_axis_keeps_its_numbers():
    _, (top, _) = panels(1, 2, sharex=True)
    loss, win = plot_ratios([0.95, 1.05], "Ratio", "smec", 0.1, ax=top).patches
    assert loss.get_facecolor() != win.get_facecolor()
    assert top.get_xticklabels()


def test_paired_ratios_are_the_first_method_over_each_rival():
    lifetimes = pd.DataFrame({"iad": [110, 90], "kmeans": [100, 100], "global": [55, 45]})
    drawn = {line.get_label(): line.get_ydata() for line in plot_paired_ratios(lifetimes).lines}
    assert list(drawn["IAD / k-means"]) == [1.1, 0.9]
    assert list(drawn["IAD / Global"]) == [2, 2]


def test_an_error_bar_runs_from_low_to_high():
    (bars,) = plot_intervals({"Skewed": (2, 1.5, 5), "The other way": (7, 3, 8)}).collections
    assert [bar.tolist() for bar in bars.get_segments()] == [[[1.5, 0], [5, 0]], [[3, 1], [8, 1]]]


def test_the_pooled_ratio_has_its_interval():
    lifetimes = pd.DataFrame({"iad": [110, 90, 130], "kmeans": [100, 100, 105]})
    (bar,) = plot_paired_ratios(lifetimes).collections[-1].get_segments()
    assert bar[:, 1] == pytest.approx(ratio(lifetimes.iad, lifetimes.kmeans)[1:])
