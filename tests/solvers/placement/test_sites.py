"""On sites, brute force knows the optimum."""

from itertools import combinations, combinations_with_replacement

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracles import relay_networks, seeds
from scipy.spatial.distance import cdist

import bsdlib as bsd
from bsdlib.solvers.placement.instance import instance_of, posed

SETTINGS = [(0, "optimal"), (0.3, "optimal"), (0, "min-energy"), (0.3, "min-energy")]


def lives(net, stations, eta=0.0, routing=None):
    return bsd.lifetime(net, stations, "multi-hop", eta, routing=routing)


def place(net, k, **options):
    return bsd.place(net, k, "multi-hop", details=False, **options)


def scattered(count, side, seed=0):
    return np.random.default_rng(seed).uniform(0, side, (count, 2))


def among(stations, sites):
    return all((sites == station).all(axis=1).any() for station in stations)


@pytest.mark.parametrize(
    ("n", "side", "seed", "reach", "k", "count"),
    [(17, 5e5, 1028, 2.5e5, 3, 8), (70, 8e4, 8, 2e4, 1, 6)],
)
def test_links_of_many_kilometres_get_a_true_proof(n, side, seed, reach, k, count):
    radio = bsd.Radio(range=reach, battery=2e4)
    net = bsd.random_network(n, side, seed, radio=radio, connected=n == 70)
    sites = bsd.random_network(count, side, seed + 1).xy
    plan = place(net, k, sites=sites)
    best = max(lives(net, subset) for subset in combinations(sites, k))
    assert plan.lifetime == pytest.approx(best, rel=1e-7)
    assert plan.optimal
    if n == 17:
        assert round(plan.lifetime, 3) == 8.497


@settings(max_examples=25)
@given(relay_networks(scales=(1, 30, 3000)), st.integers(1, 3), st.sampled_from(SETTINGS), seeds)
def test_brute_force_agrees_for_any_radio_with_links_from_1_m_to_300_km(case, k, setting, seed):
    (net, stations), (eta, routing) = case, setting
    rng = np.random.default_rng(seed)
    sites = rng.uniform(net.xy.min(axis=0) - 5, net.xy.max(axis=0) + 5, (5, 2))
    existing = stations[: seed % 2]
    plan = place(
        net, k, eta=eta, routing=routing, sites=sites, existing=existing if seed % 2 else None
    )
    choices = combinations_with_replacement(sites, k)
    best = max(lives(net, np.vstack([existing, *chosen]), eta, routing) for chosen in choices)
    assert plan.lifetime == pytest.approx(best, rel=1e-6)
    assert plan.upper_bound >= best * (1 - 1e-8)
    assert plan.upper_bound == pytest.approx(best, rel=1e-6)
    assert among(plan.stations[len(existing) :], sites)


def test_cuts_prove_the_optimum_without_trying_most_subsets():
    net, sites = bsd.random_network(40, 180, 1, connected=True), scattered(40, 180)
    plan = place(net, 4, sites=sites, work=300)  # of 91,390
    assert plan.optimal
    assert len(np.unique(plan.stations, axis=0)) == 4


@pytest.mark.parametrize("eta", [0, 0.05])
def test_a_stopped_search_improves_on_its_start_and_repeats_itself(eta):
    net, sites = bsd.random_network(60, 200, 2, connected=True), scattered(60, 200)
    start, plan, again = (place(net, 4, eta=eta, sites=sites, work=work) for work in (1, 20, 20))
    assert (
        1.02 * start.lifetime
        < plan.lifetime
        < plan.upper_bound
        < (5 if eta else 1.5) * plan.lifetime
    )
    assert among(plan.stations, sites)
    assert np.array_equal(plan.stations, again.stations)
    assert not plan.optimal
    assert "stopped" in plan.notes[0]


@pytest.mark.parametrize("eta", [0, 0.1])
def test_no_time_still_gives_stations_on_sites_and_a_bound(eta):
    net, sites = bsd.random_network(30, 150, 1, connected=True), scattered(5, 150)
    plan = place(net, 2, eta=eta, sites=sites, time_limit=1e-6)
    best = max(lives(net, subset, eta) for subset in combinations(sites, 2))
    assert among(plan.stations, sites)
    assert 0 < plan.lifetime <= best * (1 + 1e-9)
    assert best <= plan.upper_bound


def test_more_stations_than_sites_take_them_all():
    net, sites = bsd.random_network(30, 150, 1, connected=True), scattered(3, 150)
    plan = place(net, 50, sites=sites)
    assert plan.k == 50
    assert plan.lifetime == pytest.approx(lives(net, sites))
    assert plan.optimal


def test_every_component_is_reached_if_it_can_be_and_otherwise_the_most_sensors():
    net = bsd.Network([(0, 0), (5, 0), (110, 0), (400, 0), (405, 0), (900, 0)])
    sites = [(0, 5), (55, 0), (110, 5), (400, 5), (900, 5), (5000, 0)]
    assert place(net, 3, sites=sites).lifetime > 0
    plan = place(net, 2, sites=sites)
    assert plan.unreachable == (5,)
    assert plan.upper_bound == 0
    assert "No placement reaches" in plan.notes[0]


def test_sites_out_of_everyones_range_are_reported():
    plan = place(bsd.Network([(0, 0), (9, 9)]), 2, sites=[(500, 0)])
    assert plan.lifetime == plan.upper_bound == 0
    assert "No site" in plan.notes[0]


def named(prefix, xy):
    return bsd.Network(xy, ids=[f"{prefix}{i}" for i in range(len(xy))], units="m")


@pytest.mark.filterwarnings("ignore")
@settings(max_examples=25)
@given(st.integers(1, 3), st.sampled_from(SETTINGS), st.sampled_from([0.1, 0.3, 0.6]), seeds)
def test_brute_force_agrees_for_one_way_links_between_nodes_in_one_spot(k, setting, share, seed):
    (eta, routing), rng, n = setting, np.random.default_rng(seed), 7
    sensors, masts = named("n", np.zeros((n, 2))), named("s", np.zeros((6, 2)))
    joules = np.where(rng.random((n, n + 6)) < share, rng.choice([1, 2, 9], (n, n + 6)), np.nan)
    joules[np.arange(n), np.arange(n)] = np.nan
    joules[rng.integers(n, size=6), n + np.arange(6)] = 5
    joules[np.arange(n), n + rng.integers(6, size=n)] = rng.choice([4, 30], n)
    table = pd.DataFrame(1e-4 * joules, sensors.ids, sensors.ids + masts.ids)
    battery, rate = rng.choice([0.5, 2, 30, np.inf], n), np.append(1, rng.choice([0, 1, 3], n - 1))
    radio = bsd.Radio(idle=rng.choice([0, 1e-4]))
    net = bsd.Network(sensors, radio, battery=battery, rate=rate, links=table, measure="joules")

    def among_masts(ids):
        return bsd.Network(np.zeros((len(ids), 2)), ids=ids, units="m")

    standing = masts.ids[5:] if seed % 2 else ()
    existing = among_masts(standing) if standing else None
    plan = place(
        net, k, eta=eta, routing=routing, sites=among_masts(masts.ids[:5]), existing=existing
    )
    choices = combinations_with_replacement(masts.ids[:5], k)
    best = max(lives(net, among_masts(standing + ids), eta, routing) for ids in choices)
    assert plan.lifetime == pytest.approx(best, rel=1e-6)
    assert plan.upper_bound == pytest.approx(best, rel=1e-6)
    assert lives(net, among_masts(plan.station_ids), eta, routing) == pytest.approx(best, rel=1e-6)


@pytest.mark.filterwarnings("ignore:Every sensor has the same position")
@pytest.mark.parametrize("options", [{}, {"gap": 0.1}, {"eta": 0.05, "routing": "optimal"}])
def test_a_table_of_true_distances_gives_the_same_plan_wherever_the_nodes_are_drawn(options):
    net, sites = bsd.random_network(30, 160, 1, connected=True), scattered(14, 160)
    sensors, masts = named("n", net.xy), named("s", 0 * sites)
    metres = cdist(net.xy, np.vstack([net.xy, sites]))
    table = pd.DataFrame(metres, sensors.ids, sensors.ids + masts.ids)
    tabled = bsd.Network(named("n", 0 * net.xy), links=table, measure="metres")
    by_table = place(tabled, 3, sites=masts, **options)
    by_distance = place(net, 3, sites=named("s", sites), **options)
    assert by_table.station_ids == by_distance.station_ids
    assert by_table.lifetime == pytest.approx(by_distance.lifetime, rel=1e-7)
    assert by_table.upper_bound == pytest.approx(by_distance.upper_bound, rel=1e-5)


def test_a_target_among_sites_is_settled_either_way():
    net, sites = bsd.random_network(30, 160, 1, connected=True), scattered(14, 160)
    best = place(net, 2, sites=sites).lifetime
    assert place(net, 2, sites=sites, target=0.999 * best).lifetime >= 0.999 * best
    assert best <= place(net, 2, sites=sites, target=1.001 * best).upper_bound < 1.001 * best


def test_the_chart_made_from_the_links_resembles_the_field():
    net, sites = bsd.random_network(200, 320, 1, connected=True), scattered(30, 320)
    instance = instance_of(posed(net, 2, sites=sites))
    ratio = 60 * cdist(instance.site_xy, instance.xy) / cdist(sites[instance.kept], net.xy)
    assert 0.9 < np.quantile(ratio, 0.1) < np.quantile(ratio, 0.9) < 1.35
