"""The assignments of the first release are in students' hands, and must go on working.

released.json holds the lines of their code cells, with the model answers and the hidden checks.
"""

import json
from pathlib import Path
from pkgutil import resolve_name

import pytest
from coursework import run

import bsdlib as bsd
from bsdlib.multihop.links import links_of
from bsdlib.support.budget import Budget

RELEASED = json.loads(Path(__file__).with_name("released.json").read_text("utf-8"))
NET = bsd.random_network(12, side=80, seed=1, connected=True)
ONE_HOP = ["1_radio_model", "2_circles_and_imec", "3_letting_sensors_die"]
ROUTING = ["1_radio_model", "4_routing_lp", "5_beat_iad"]
PLACEMENT = ["1_radio_model", "5_beat_iad"]

# Each solver that has moved: its old path, its arguments, and the assignments that forbade it.
SOLVERS = [
    ("bsdlib.onehop.exact:exact", (NET, 2), ONE_HOP),
    ("bsdlib.onehop.exact:auto", (NET, 2), ONE_HOP),
    ("bsdlib.multihop.highs:certified_routing", (links_of(NET, NET.xy[:2]), 2.0), ROUTING),
    ("bsdlib.solvers.routing.optimal:assess", (NET, NET.xy[:2], 0.0), ROUTING),
    ("bsdlib.multihop.bound:placement_bound", (NET, 2), PLACEMENT),
    ("bsdlib.multihop.refine:refine", (NET, 2), PLACEMENT),
    ("bsdlib.multihop.refine:refine_steps", (NET, 2), PLACEMENT),
    ("bsdlib.multihop.search:Search", (NET, NET.xy[:2], 0.0, False, 0, Budget()), PLACEMENT),
]


def code_of(name):
    return {cell: "\n".join(lines) for cell, lines in RELEASED[name].items()}


@pytest.mark.parametrize(("path", "arguments", "names"), SOLVERS, ids=[row[0] for row in SOLVERS])
def test_a_moved_solver_is_still_off_limits(path, arguments, names):
    solver = resolve_name(path)
    for name in names:
        code = code_of(name)
        unaided = run([code["setup"], code["toolkit"]])["unaided"]
        with pytest.raises(AssertionError, match="is off limits"):
            unaided(solver, *arguments)


@pytest.mark.slow
@pytest.mark.parametrize("name", RELEASED)
def test_a_released_assignment_still_passes_its_own_checks(name, capsys):
    fewer_fields = ("fields(HIDDEN_SEED, 8)", "fields(HIDDEN_SEED, 2)")
    run(code.replace(*fewer_fields) for code in code_of(name).values())
    printed = capsys.readouterr()
    assert "Passed" in printed.out and printed.err == ""
    assert name != "5_beat_iad" or "would earn 9 of 9" in printed.out
