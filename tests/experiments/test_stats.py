from collections import Counter
from itertools import combinations

import numpy as np
import pytest
from scipy.stats import fisher_exact

import bsdlib as bsd
from bsdlib.experiments import stats
from bsdlib.experiments.claims import judge_rate, judge_ratio


def test_intervals_match_textbook_values():
    assert stats.share(np.arange(100) < 50) == pytest.approx((0.5, 0.4038, 0.5962), abs=1e-4)
    assert stats.mean([1, 2, 3]) == pytest.approx((2, 2 - 2.4841, 2 + 2.4841), abs=1e-4)
    assert stats.outcomes([1, 1, 1], [0.9, 1 + 1e-9, 1.1]).tolist() == [1, 0, -1]


def test_the_ratio_interval_covers_the_truth_nineteen_times_in_twenty():
    rng = np.random.default_rng(0)
    fields = rng.normal(100, 20, (600, 40))
    intervals = [stats.ratio(1.1 * f + rng.normal(0, 5, 40), f) for f in fields]
    assert np.mean([low < 1.1 < high for _, low, high in intervals]) == pytest.approx(
        0.95, abs=0.025
    )
    assert np.mean([high - low for _, low, high in intervals]) < 0.04  # pairing removes the field


@pytest.mark.parametrize("size", [1, 3, 5])
def test_the_chance_that_a_sample_is_all_heads_halves_with_each_toss(size):
    chance = stats.chance_in_sample(lambda heads: heads == 1, size, [0, 1])
    assert chance == pytest.approx(0.5**size, abs=0.015)


def test_a_verdict_allows_for_the_papers_sample_size():
    ours = np.arange(10_000) < 2200
    assert judge_rate(ours, 54, 200)["verdict"] == "reproduced"
    assert judge_rate(ours, 540, 2000)["verdict"] == "not reproduced"
    rival = np.full(400, 100.0)
    noisy = rival + np.tile([-10, 10], 200)
    assert [judge_ratio(noisy + lead, rival, 1, 10)["verdict"] for lead in (3, 0, -2, -12)] == [
        "reproduced",
        "undecided",
        "not reproduced, but within chance",
        "not reproduced",
    ]


@pytest.mark.parametrize(
    ("ours", "theirs"), [([20, 80], [9, 11]), ([5, 5], [5, 5]), ([0, 9], [4, 0])]
)
def test_a_split_in_two_is_scipys_fisher_test(ours, theirs):
    assert stats.same_split(ours, theirs) == pytest.approx(fisher_exact([ours, theirs]).pvalue)


def test_a_split_in_three_is_judged_as_by_listing_every_sample():
    ours, theirs = [5, 1, 2], [0, 2, 2]
    pooled = np.repeat([0, 1, 2], np.add(ours, theirs))
    samples = combinations(pooled, sum(theirs))
    ways = Counter(tuple(np.bincount(sample, minlength=3)) for sample in samples)
    as_rare = [count for count in ways.values() if count <= ways[tuple(theirs)]]
    assert stats.same_split(ours, theirs) == pytest.approx(sum(as_rare) / ways.total())


def test_shapley_values_of_the_glove_game():
    def pairs(gloves):
        return "right" in gloves and len(gloves) > 1

    values = stats.shapley(pairs, ["left", "other left", "right"])
    assert values == pytest.approx({"left": 1 / 6, "other left": 1 / 6, "right": 2 / 3})


def test_compare_takes_a_users_function():
    def middle(net, k):
        return np.full((k, 2), 50)

    table = bsd.compare(["drezner", middle], n=8, k=1, side=100, networks=5, n_jobs=1)
    nets = [bsd.random_network(8, 100, seed) for seed in range(5)]
    assert table.lifetime["middle"] == pytest.approx(
        np.mean([bsd.lifetime(n, [(50, 50)]) for n in nets])
    )
    assert table.ratio["drezner"] == 1
    assert table.ratio_low["middle"] < table.ratio["middle"] < 1
