"""The course, from source to gradebook: four kinds of student go through real nbgrader."""

import re
import runpy
import sys
from pathlib import Path
from pkgutil import resolve_name
from types import ModuleType

import nbformat
import pytest
from nbgrader.api import Gradebook

FOLDER = Path(__file__).parents[1] / "notebooks" / "assignments"
NAMES = sorted(path.name for path in (FOLDER / "source").glob("[0-9]*"))
build = runpy.run_path(str(FOLDER / "build.py"))
ILLUSTRATIONS = ("-plot", "-table")  # how the ids of such cells end

# For each assignment: edits that spoil the solution, and the checks that must then lose points.
MISTAKES = {
    "1_radio_model": (
        {
            "(sending + receiving)": "sending",
            "n + 1 if n * (n + 1) < ratio**2 else n": "max(round(ratio), 1)",
            "deaths[tolerated]": "deaths[max(tolerated - 1, 0)]",
        },
        {"route", "best-hop", "lifetimes"},
    ),
    "2_circles_and_imec": (
        {
            "smallest(len(points), [])": "(c := points.mean(axis=0)), cdist([c], points).max()",
            "return xy, xy[:2],": "return xy, xy[1:3],",
        },
        {"circle", "imec", "trap"},
    ),
    "3_letting_sensors_die": (
        {"[n_star]": "[max(n_star - 1, 0)]", "range(n_star)": "range(n_star - 1)"},
        {"counting", "smec"},
    ),
    "4_routing_lp": (
        {"sending + receiving <=": "sending <="},
        {"model", "prices", "unequal", "divide"},
    ),
    "5_beat_iad": (
        {"d[d <= radio.range]": "d", "len(verdicts) < CALLS": "len(verdicts) <= CALLS"},
        {"last-hop", "challenge"},
    ),
}

# For each assignment: the tasks that the library can do, each handed straight to it.
SHORTCUTS = {
    "1_radio_model": {
        "route": "def route_energy(radio, hops):\n"
        "    return sum(map(radio.transmit, hops)) + (len(hops) - 1) * radio.receive",
        "lifetimes": "def direct_lifetime(radio, distances, tolerated=0):\n"
        "    net = bsd.Network([(d, 0) for d in distances], radio)\n"
        "    return bsd.lifetime(net, [(0, 0)], eta=tolerated / len(net))",
    },
    "2_circles_and_imec": {
        "circle": "from bsdlib.geometry import enclosing_circle",
        "imec": "def imec(xy, start):\n"
        "    return list(imec_steps(bsd.Network(xy), start))[-1].stations",
    },
    "3_letting_sensors_die": {
        "counting": "def tolerated(n, eta):\n"
        "    return bsd.Network(np.zeros((n, 2))).tolerated(eta)",
        "smec": "def smec(xy, start, n_star):\n"
        "    return last(smec_steps(bsd.Network(xy), start, n_star)).stations",
    },
    "4_routing_lp": {
        "model": "def lifetime_model(net, stations, batteries=None):\n"
        "    return library_model.lifetime_model(library_links.links_of(net, stations), 2.0)",
        "prices": "def prices(net, stations):\n"
        "    return library_model.optimal_routing(net, stations).prices",
    },
    "5_beat_iad": {
        "priced": "def price_bound(net, stations, prices):\n"
        "    return dual_bound(links_of(net, stations), prices, net.radio.battery)",
        "challenge": "def my_stations(net, k, judge):\n"
        "    return bsd.place(net, k, model='multi-hop').stations",
    },
}

# Right answers that differ from the model answer.
OTHER_ANSWERS = {
    ("2_circles_and_imec", "trap"): """
def trap(factor):  # a trapezium, in plain lists, started at its wide end
    far = 100 * factor**0.5
    xy = [(0, 0), (0, 2), (far, -1), (far, 3)]
    return xy, xy[2:], [(0, 1), (far, 1)]
""",
    ("3_letting_sensors_die", "drop"): """
def best_to_drop(points):  # the five outermost, and the last of any tie
    outer = np.argsort(cdist([enclosing_circle(points)[0]], points)[0])[-5:]
    left = np.array([enclosing_circle(np.delete(points, i, axis=0))[1] for i in outer])
    return outer[left <= left.min() + 1e-9].max()
""",
    ("4_routing_lp", "divide"): """
def best_batteries(net, stations, total):  # cheapest paths by Bellman and Ford, and no LP
    n, cost, receive = len(net), links(net, stations), net.radio.receive
    best = {i: (0 if i >= n else np.inf, None) for i in range(n + len(stations))}
    for _ in range(n):
        for (i, j), joules in cost.items():
            if (through := joules + receive + best[j][0]) < best[i][0]:
                best[i] = through, j
    spent = np.zeros(len(best))
    for i in range(n):
        while (j := best[i][1]) is not None:
            spent[[i, j]] += cost[i, j], receive
            i = j
    return total * spent[:n] / spent[:n].sum()
""",
}


def cells(path):
    return {cell.id: cell for cell in nbformat.read(path, 4).cells}


def source(name):
    return cells(FOLDER / "source" / name / f"{name}.ipynb")


def submission(name, student):
    """The committed student version, with its answer cells filled in as this student would."""
    notebook, solved = nbformat.read(FOLDER / f"{name}.ipynb", 4), source(name)
    if student != "right":  # these are slow, and carry no points
        notebook.cells = [cell for cell in notebook.cells if not cell.id.endswith(ILLUSTRATIONS)]
    for cell in notebook.cells:
        if student != "blank" and cell.metadata.get("nbgrader", {}).get("solution"):
            cell.source = solved[cell.id].source
            if student == "wrong":
                for right, wrong in MISTAKES[name][0].items():
                    cell.source = cell.source.replace(right, wrong)
            if student == "library":
                cell.source += "\n" + SHORTCUTS[name].get(cell.id.removesuffix("-answer"), "")
    return notebook


@pytest.fixture(scope="module")
def course(tmp_path_factory):
    folder = tmp_path_factory.mktemp("course")
    build["release"](folder)
    return folder


@pytest.fixture(scope="module")
def graded(course):
    for name in NAMES:
        for student in ("right", "blank", "wrong", "library"):
            folder = course / "submitted" / student / name
            folder.mkdir(parents=True)
            nbformat.write(submission(name, student), folder / f"{name}.ipynb")
    with (course / "nbgrader_config.py").open("a") as config:  # full tracebacks are slow to format
        config.write("c.Execute.extra_arguments = ['--InteractiveShell.xmode=Minimal']\n")
    build["nbgrader"](course, "autograde", "*")
    return course


def marks(course, name, student):
    """For each cell with points: (awarded, possible, whether it waits for a human)."""
    with Gradebook(f"sqlite:///{course / 'gradebook.db'}", "bsdlib") as book:
        grades = book.find_submission_notebook(name, name, student).grades
        return {g.name: (g.score, g.max_score, g.needs_manual_grade) for g in grades if g.max_score}


def lost(course, name, student):
    found = marks(course, name, student)
    return {task for task, (score, most, manual) in found.items() if score < most and not manual}


def autograded(course, name, student):
    return course / "autograded" / student / name / f"{name}.ipynb"


def test_there_are_five_with_one_toolkit():
    assert NAMES == sorted(MISTAKES) == sorted(path.stem for path in FOLDER.glob("*.ipynb"))
    assert len(NAMES) == 5 and len({source(name)["toolkit"].source for name in NAMES}) == 1


@pytest.mark.parametrize("name", NAMES)
def test_the_student_version_is_in_step_and_gives_nothing_away(course, name):
    committed = cells(FOLDER / f"{name}.ipynb")
    fresh = cells(course / "release" / name / f"{name}.ipynb")
    assert list(committed.values()) == list(fresh.values()), "Run `make assignments`."
    text = "\n".join(cell.source for cell in committed.values())
    assert not re.search("SOLUTION|HIDDEN|Model answer|Rubric|import nbgrader", text)


@pytest.mark.parametrize("name", NAMES)
def test_the_stated_points_are_the_real_ones(name):
    solved, points = source(name), {"code": 0, "markdown": 0}
    for cell in solved.values():
        if heading := re.search(r"^## \d.*\((\d) points\)", cell.source, re.MULTILINE):
            promised = int(heading[1])
        if worth := cell.metadata.get("nbgrader", {}).get("points"):
            assert worth == promised, cell.id
            points[cell.cell_type] += worth
            if cell.cell_type == "markdown":
                assert "**Model answer.**" in cell.source and "**Rubric.**" in cell.source
    stated = f"20: {points['code']} for code and {points['markdown']} for written"
    assert sum(points.values()) == 20 and stated in solved["cell-00"].source


@pytest.mark.parametrize("name", NAMES)
def test_what_is_off_limits_exists(name):
    limits = source(name)["setup"].source.partition("OFF_LIMITS")[2]
    assert [resolve_name(part) for part in re.findall(r'"(bsdlib[\w.]+)"', limits)]


@pytest.mark.parametrize("name", NAMES)
def test_the_solution_passes_every_check(graded, name):
    assert list(build["faults"](autograded(graded, name, "right"))) == []
    assert lost(graded, name, "right") == set()
    assert sum(most for _, most, _ in marks(graded, name, "right").values()) == 20


@pytest.mark.parametrize("name", NAMES)
def test_a_blank_scores_nothing(graded, name):
    assert {score for score, _, _ in marks(graded, name, "blank").values()} == {0}
    assert lost(graded, name, "blank") == set(marks(graded, name, "blank"))


@pytest.mark.parametrize("name", NAMES)
def test_typical_mistakes_lose_their_own_points_and_are_told_why(graded, name):
    assert lost(graded, name, "wrong") == MISTAKES[name][1]
    handed_in = cells(autograded(graded, name, "wrong"))
    for task in MISTAKES[name][1]:
        error = handed_in[task].outputs[-1]
        assert error.ename == "AssertionError" and len(error.evalue) > 20


@pytest.mark.parametrize("name", NAMES)
def test_calling_the_library_loses_the_points(graded, name):
    assert lost(graded, name, "library") >= set(SHORTCUTS[name])
    handed_in = cells(autograded(graded, name, "library"))
    for task in SHORTCUTS[name]:
        assert "is off limits" in handed_in[task].outputs[-1].evalue


@pytest.mark.parametrize(("name", "task"), OTHER_ANSWERS)
def test_another_right_answer_passes_with_other_seeds(name, task, monkeypatch):
    module = ModuleType("submission")
    monkeypatch.setitem(sys.modules, module.__name__, module)
    for cell in source(name).values():
        if cell.cell_type == "code" and not cell.id.endswith(ILLUSTRATIONS):
            code = re.sub(r"SEED = (\d+)", r"SEED = 7\1", cell.source)
            if cell.id == f"{task}-answer":
                code = OTHER_ANSWERS[name, task]
            exec(code, vars(module))  # a check raises AssertionError if it objects
            if cell.id == task:
                return
    pytest.fail(f"There is no check called {task}.")


def test_the_league_gives_nothing_for_handing_in_iad():
    solved, names = source("5_beat_iad"), {}
    for cell in ("setup", "toolkit", "arena", "challenge"):
        exec(solved[cell].source.partition("\nmine = ")[0], names)
    net = names["practice"][1]
    assert names["points"]([net], [names["iad"](net, names["K"])]) == 0
