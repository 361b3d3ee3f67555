import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import brute_optimum, layouts

import bsdlib as bsd


@settings(max_examples=100)
@given(layouts(least=3), st.integers(1, 4), st.integers(0, 2))
def test_drezner_matches_brute_force_over_partitions(xy, k, tolerated):
    net = bsd.Network(xy)
    plan = bsd.place(net, k, method="drezner", eta=tolerated / len(xy))
    assert plan.optimal
    assert plan.lifetime == pytest.approx(net.radio.rounds(brute_optimum(xy, k, tolerated)))


@pytest.mark.parametrize("work", [1, 5, 20])
def test_a_stopped_search_brackets_the_optimum(work):
    net = bsd.random_network(25, side=100)
    plan = bsd.place(net, 4, method="drezner", work=work)
    assert plan.lifetime <= bsd.place(net, 4, method="drezner").lifetime <= plan.upper_bound
    assert not plan.optimal
    assert "stopped" in repr(plan)


@pytest.mark.parametrize(
    ("n", "k", "eta"), [(300, 6, 0), (100, 20, 0), (40, 3, 0.3), (10**5, 1, 0.5)]
)
def test_drezner_refuses_what_it_cannot_finish(n, k, eta):
    with pytest.raises(ValueError, match='method="exact"'):
        bsd.place(bsd.random_network(n), k, method="drezner", eta=eta)
