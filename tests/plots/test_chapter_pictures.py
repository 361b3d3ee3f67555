"""The chapters' pictures mark what they say that they mark."""

import inspect
import pkgutil

import numpy as np

import bsdlib as bsd
from bsdlib import plots
from bsdlib.clustering import Step
from bsdlib.geometry import Circle
from bsdlib.onehop.smec import smec_steps

ROAD = bsd.Network([(0, 0), (10, 0), (20, 0), (100, 0)])


def dots(ax):
    return {marks.get_label(): marks.get_offsets().tolist() for marks in ax.collections}


def lines(ax, label):
    return [line.get_xydata().tolist() for line in ax.lines if line.get_label() == label]


def test_a_hoop_rings_what_it_rests_on_and_crosses_the_farthest_outside():
    (ax,) = plots.plot_hoops({"": (ROAD.xy, Circle(np.array([5.0, 0]), 5))}).axes
    assert dots(ax)["On the circle"] == [[0, 0], [10, 0]]
    assert dots(ax)["Farthest outside"] == [[100, 0]]


def test_every_candidate_is_drawn():
    circles = [Circle(np.zeros(2), radius) for radius in range(1, 21)]
    many, few = plots.plot_candidates(ROAD, {"All": circles, "Some": circles[:2]}).axes
    assert [patch.radius for patch in many.patches] == list(range(1, 21))
    assert [patch.radius for patch in few.patches] == [1, 2]


def test_plans_side_by_side_show_the_link_that_ends_each_life():
    plans = [bsd.place(ROAD, 1, method=method, eta=0.25) for method in ("imec", "smec")]
    figure = plots.plot_side_by_side(*plans)
    imec, smec = figure.axes
    assert imec.get_title() == "IMEC: 4,167 rounds, radius 50 m"
    assert smec.get_title() == "SMEC: 20,833 rounds, radius 10 m"
    assert lines(smec, "Link that sets the lifetime") == [[[10, 0], [0, 0]], [[10, 0], [20, 0]]]
    assert dots(smec)["Allowed to die"] == [[100, 0]]
    labels = [text.get_text() for text in figure.legends[0].texts]
    assert len(labels) == len(set(labels))


def test_a_cover_crosses_out_what_smec_ignored():
    *_, cover = smec_steps(ROAD, np.zeros((1, 2)), 1)
    (ax,) = plots.plot_covers(ROAD, {"": cover}).axes
    assert dots(ax)["Ignored by SMEC"] == [[100, 0]]


def test_the_optimum_stands_at_its_own_radius_among_the_throws():
    ax = plots.plot_throws([100], [1190], bsd.place(ROAD, 1, method="drezner"))
    np.testing.assert_allclose(lines(ax, "The optimum"), [[[50, 2 / 480e-6]]])


def test_a_placement_has_circles_that_reach_its_nearest_sensors():
    (ax,) = plots.plot_placements(ROAD, {"": [(5, 0), (90, 0)]}).axes
    assert [patch.radius for patch in ax.patches] == [15, 10]


def test_shrinking_shows_the_link_after_the_tolerated_ones():
    everyone = set(map(tuple, ROAD.xy))
    (ax,) = plots.plot_shrinking(ROAD, {"": [everyone]}, tolerated=2).axes
    assert lines(ax, "Link that sets the lifetime") == [[[50, 0], [10, 0]]]


def test_shrinking_marks_the_largest_circle_and_the_ignored():
    (ax,) = plots.plot_shrinking(ROAD, {"": [{(0, 0)}, {(10, 0), (20, 0)}]}).axes
    assert dots(ax)["On the largest circle"] == [[10, 0], [20, 0]]
    assert dots(ax)["Ignored"] == [[100, 0]]


def test_a_huge_circle_does_not_shrink_the_field():
    step = Step(np.zeros((1, 2)), np.zeros(4, dtype=int))
    (ax,) = plots.plot_steps(ROAD, {"": step}).axes
    left, right = ax.get_xlim()
    assert -20 < left < 0 and 100 < right < 120


def test_a_path_that_runs_away_is_drawn_until_it_leaves_the_map():
    path = np.array([(50.0, 0), (1050, 0), (-8950, 0)])
    ax, chart = plots.plot_descents({"Road": (ROAD, path)}).axes
    assert lines(ax, "Steps") == [[[50, 0], [1050, 0]]]
    assert ax.get_xlim()[1] < 150
    assert "Station" not in dots(ax)
    assert lines(chart, "Road") == [[[1, 1000], [2, 10_000]]]


def test_a_path_that_arrives_ends_in_a_station():
    ax = plots.plot_descent(ROAD, np.ones(4), np.array([(50.0, 0), (15, 0)]))
    assert dots(ax)["Station"] == [[15, 0]]


def test_sensors_are_shaded_by_crowdedness():
    ax, _ = plots.plot_crowdedness({"": ROAD}).axes
    assert ax.collections[-1].get_array().tolist() == [2, 2, 2, 0]


def test_the_tree_marks_the_greedy_path_and_the_best_node():
    ax = plots.plot_smec_tree({(): 5, (0,): 6, (1,): 9, (0, 0): 7, (0, 1): 8})
    assert lines(ax, "SMEC's path") == [[[1.25, 0], [0.5, 1], [0, 2]]]
    assert lines(ax, "Longest life") == [[[2, 1.25]]]


def test_branching_tells_dead_ends_from_covers():
    paths = [(), (0,), (0, 0), (0, 1), (0, 1, 0)]
    (ax,) = plots.plot_branching({"": paths}, sensors=3).axes
    assert lines(ax, "The next sensor fits nowhere") == [[[0, 2]]]
    assert lines(ax, "All covered") == [[[1, 3]]]


def test_critical_nodes_are_those_within_range_of_a_station():
    plan = bsd.evaluate(ROAD, [(70, 0)], "multi-hop", routing="min-energy")
    (ax,) = plots.plot_critical_nodes(plan).axes
    assert dots(ax)["In range of a station"] == [[10, 0], [20, 0], [100, 0]]
    assert ax.get_title().endswith("3 critical nodes")


def test_plots_reaches_every_public_function_of_its_modules():
    for found in pkgutil.iter_modules(plots.__path__):
        module = getattr(plots, found.name)
        for name, function in inspect.getmembers(module, inspect.isfunction):
            if function.__module__ == module.__name__ and not name.startswith("_"):
                assert getattr(plots, name) is function


def test_a_module_that_was_merged_is_still_an_attribute_of_plots():
    assert plots.framing.map_panels is plots.map_panels
