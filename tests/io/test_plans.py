import csv
import json
import math
from dataclasses import fields

import numpy as np
import pandas as pd
import pytest

from bsdlib import Network, Radio, evaluate, place, read_network, read_plan, write_plan

IDS = ["=1+1", "$x_1$", "Zürich, 2", "@home"]
FRAME = pd.DataFrame({"id": IDS, "lat": [47.37, 47.371, 47.38, 47.383], "lon": 8.54})


@pytest.fixture(params=["degrees", "feet", "plain"])
def plan(request):
    xy = np.array([[0, 0], [30, 40], [900, 0], [950, 10.0]])
    net = {
        "degrees": lambda: Network(FRAME, Radio(range=math.inf)),
        "feet": lambda: Network(xy, Radio(battery=5), units="ft", ids=IDS),
        "plain": lambda: Network(xy),
    }[request.param]()

    def first_sites(net, k, sites):
        return sites[:k]

    return place(net, 2, method=first_sites, seed=7, sites=net.xy[1:] + 5, time_limit=math.inf)


def test_json_loads_back_whole(plan, tmp_path):
    write_plan(plan, tmp_path / "plan.json")
    saved = json.loads((tmp_path / "plan.json").read_text(), parse_constant=pytest.fail)
    assert (saved["version"], saved["seed"]) == (1, 7)
    loaded = read_plan(tmp_path / "plan.json")
    for before, after in ((plan, loaded), (plan.network, loaded.network)):
        for name in {field.name for field in fields(before)} - {"network"}:
            np.testing.assert_equal(getattr(after, name), getattr(before, name))
    assert repr(loaded) == repr(plan)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", ["plan.csv", "plan.geojson", "plan.JSON"])
def test_every_format_gives_back_its_stations(plan, tmp_path, name):
    write_plan(plan, tmp_path / name)
    again = evaluate(plan.network, read_network(tmp_path / name))
    assert again.stations == pytest.approx(plan.stations, abs=1e-6)


def test_ids_are_inert_in_csv_and_exact_in_geojson(tmp_path):
    plan = evaluate(net := Network(FRAME), net.xy)
    write_plan(plan, tmp_path / "plan.csv")
    with open(tmp_path / "plan.csv", encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    assert [row["farthest_sensor"] for row in rows] == ["'=1+1", "$x_1$", "Zürich, 2", "'@home"]
    write_plan(plan, tmp_path / "plan.geojson")
    features = json.loads((tmp_path / "plan.geojson").read_text())["features"]
    assert features[0]["geometry"]["coordinates"] == pytest.approx([8.54, 47.37])
    assert [feature["properties"]["id"] for feature in features[4:]] == IDS


def test_a_failed_write_leaves_the_old_file(plan, tmp_path, monkeypatch):
    (tmp_path / "plan.csv").write_text("old")
    monkeypatch.setattr(csv.DictWriter, "writerows", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        write_plan(plan, tmp_path / "plan.csv")
    with pytest.raises(ValueError, match="choose from"):
        write_plan(plan, tmp_path / "plan.txt")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"version": 2}, "update bsdlib"),
        ({"format": "other"}, "something else"),
        ({"network": {}}, "lacks 'units'"),
        ({"first_to_die": [4]}, "does not have"),
        ({"lifetime": None}, "not a plan"),
    ],
)
def test_a_foreign_or_damaged_plan_is_refused(tmp_path, change, message):
    write_plan(evaluate(Network(FRAME), [[0, 0]]), path := tmp_path / "plan.json")
    path.write_text(json.dumps(json.loads(path.read_text()) | change))
    with pytest.raises(ValueError, match=message):
        read_plan(path)
