import numpy as np
import pytest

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
