"""The assignments of each release are in students' hands, and must go on working.

The files in released/ hold their code cells, with the model answers and the hidden checks.
"""

import json
from contextlib import chdir
from pathlib import Path
from pkgutil import resolve_name

import nbformat
import pytest
from coursework import FOLDER, ILLUSTRATIONS, NAMES, command, release, run, save, source, table
from nbformat import v4

import bsdlib as bsd
from bsdlib.methods import LISTINGS
from bsdlib.multihop.links import links_of
from bsdlib.problem import Problem
from bsdlib.support.budget import Budget

STORED = sorted(Path(__file__).with_name("released").glob("*.json"))
RELEASED = {path.stem: json.loads(path.read_text("utf-8")) for path in STORED}
NET = bsd.random_network(12, side=80, seed=1, connected=True)
STATIONS = NET.xy[:2]
ONE_HOP, ROUTING, PLACEMENT = (1, 2, 3, 6), (1, 4, 5), (1, 5)

# Each row has a way to an answer, its arguments, and the assignments that must forbid it.
SHORTCUTS = [
    ("bsdlib.onehop.exact:exact", (NET, 2), ONE_HOP),
    ("bsdlib.onehop.exact:auto", (NET, 2), ONE_HOP),
    ("bsdlib.multihop.highs:certified_routing", (links_of(NET, STATIONS), 2.0), ROUTING),
    ("bsdlib.solvers.routing.optimal:assess", (NET, STATIONS, 0.0), ROUTING),
    ("bsdlib.multihop.bound:placement_bound", (NET, 2), PLACEMENT),
    ("bsdlib.multihop.refine:refine", (NET, 2), PLACEMENT),
    ("bsdlib.multihop.refine:refine_steps", (NET, 2), PLACEMENT),
    ("bsdlib.multihop.search:Search", (NET, STATIONS, 0.0, False, 0, Budget()), PLACEMENT),
    ("bsdlib.multihop.routing:dual_bound", (links_of(NET, STATIONS), NET.rate, 2.0), ROUTING),
    ("bsdlib.multihop.model:lifetime_model", (links_of(NET, STATIONS), 2.0), ROUTING),
    ("bsdlib.geometry:enclosing_circle", (NET.xy,), (2,)),
    ("bsdlib.costs:between_sensors", (NET,), (1, 4)),
    ("bsdlib.costs:to_places", (NET, NET.xy, True), (1, 4)),
    ("bsdlib.costs:along", (NET, STATIONS, [0], [1], True), (1, 4)),
    ("bsdlib.network:Network.tolerated", (NET, 0.1), (3,)),
    ("bsdlib.network:Network.rounds", (NET, 50.0), (1, 6)),
    ("bsdlib.network:Network.rounds_paying", (NET, 1e-3), (6,)),
    ("bsdlib.network:Network.distance_for", (NET, 1e3), (1, 6)),
    ("bsdlib:lifetime", (NET, STATIONS), range(1, 7)),
    ("bsdlib:place", (NET, 2), range(1, 7)),
]
SHORTCUTS += [
    (solver, (Problem(NET, 2, model), Budget()), numbers)
    for model, numbers in [("one-hop", ONE_HOP), ("multi-hop", PLACEMENT)]
    for solver in sorted({listing.solver for listing in LISTINGS[model].values()} - {None})
]


def code_of(version, name):
    if version == "today":
        return {cell.id: cell.source for cell in source(name).values()}
    return {cell: "\n".join(lines) for cell, lines in RELEASED[version][name]["cells"].items()}


@pytest.mark.parametrize("version", [*RELEASED, "today"])
@pytest.mark.parametrize(("path", "arguments", "numbers"), SHORTCUTS, ids=[s[0] for s in SHORTCUTS])
def test_a_shortcut_is_off_limits_wherever_it_has_moved(version, path, arguments, numbers):
    shortcut = resolve_name(path)
    for name in RELEASED.get(version, NAMES):
        if int(name[0]) in numbers:
            code = code_of(version, name)
            unaided = run([code["setup"], code["toolkit"]])["unaided"]
            with pytest.raises(AssertionError, match="is off limits"):
                unaided(shortcut, *arguments)


@pytest.mark.slow
@pytest.mark.parametrize(("version", "name"), [(v, name) for v in RELEASED for name in RELEASED[v]])
def test_a_released_assignment_still_passes_its_own_checks(version, name, capsys):
    code = "\n".join(code_of(version, name).values())
    code = code.replace("fields(HIDDEN_SEED, 8)", "fields(HIDDEN_SEED, 2)")
    run([code.replace("FIELDS = 3, 15, 60", "FIELDS = 3, 15, 4")])
    printed = capsys.readouterr()
    assert "Passed" in printed.out and printed.err == ""
    assert name != "5_beat_iad" or " of 9 points" in printed.out


def source_of(version, name):
    """The release's source notebook, without its text and pictures."""
    notebook = v4.new_notebook(metadata=nbformat.read(FOLDER / f"{name}.ipynb", 4).metadata)
    points = RELEASED[version][name]["points"]
    for cell, code in code_of(version, name).items():
        answer = cell.endswith("-answer")
        labels = {"grade_id": cell, "schema_version": 3, "solution": answer, "locked": not answer}
        labels |= {"grade": True, "points": points[cell]} if cell in points else {"grade": False}
        if not cell.endswith(ILLUSTRATIONS):
            notebook.cells.append(v4.new_code_cell(code, id=cell, metadata={"nbgrader": labels}))
    return notebook


@pytest.mark.slow
@pytest.mark.parametrize("version", RELEASED)
def test_a_course_that_began_with_a_release_is_marked_from_a_download(version, tmp_path):
    name = "2_circles_and_imec"
    solved = code_of(version, name)
    release(tmp_path, {name: source_of(version, name)})
    notebook = nbformat.read(tmp_path / "release" / name / f"{name}.ipynb", 4)
    accidents = {
        "imec-answer": ("    while True:", "    print('50%', file=sys.stderr)\n    while True:"),
        "trap-answer": ("    length =", "    bsd.place(bsd.Network(village), 2)\n    length ="),
    }
    for cell in notebook.cells:
        if cell.id.endswith("-answer"):
            old, new = accidents.get(cell.id, ("", ""))
            assert old in solved[cell.id]
            cell.source = solved[cell.id].replace(old, new)
    save(notebook, tmp_path / "download" / "doejane_1234_56789_hw.ipynb")
    with chdir(tmp_path):
        assert command("mark", name, "--from", "download")[0] == 0
    row = table(tmp_path, name)["doejane_1234"]
    assert row["code"] == "13.0"
    assert row["notes"] == "Task trap calls the library's own bsdlib.api.place."
