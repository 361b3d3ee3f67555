import nbformat
import pytest
from click.testing import CliRunner
from papermill.cli import papermill

from bsdlib.experiments import Run
from bsdlib.experiments.notebook import as_meant

DECLARED = "quick = True\nloud = False\ne_amp = 1e-10\nlevels = None\nsheet = 'Sheet1'"
SET_UP = "from bsdlib.experiments import Run\nrun = Run(quick=quick)"
SHOW = "print([run.quick, quick, loud, e_amp, levels, sheet])"


def test_papermills_text_reaches_the_notebook_as_it_was_meant(tmp_path):
    cells = [nbformat.v4.new_code_cell(source) for source in (DECLARED, SET_UP, SHOW)]
    cells[0].metadata.tags = ["parameters"]
    kernel = {"name": "python3", "language": "python", "display_name": "Python"}
    path = tmp_path / "notebook.ipynb"
    nbformat.write(nbformat.v4.new_notebook(cells=cells, metadata={"kernelspec": kernel}), path)
    flags = ["-p", "quick", "false", "-p", "loud", "true"]
    flags += ["-y", "{e_amp: 1e-11, levels: [[25, 110e-9]], sheet: 1e3}"]
    assert CliRunner().invoke(papermill, [str(path), str(path), *flags]).exit_code == 0
    printed = nbformat.read(path, 4).cells[-1].outputs[0].text
    assert printed == "[False, False, True, 1e-11, [[25, 1.1e-07]], '1e3']\n"


@pytest.mark.parametrize(
    ("given", "default", "meant"),
    [
        ("TRUE", False, True),
        (0, True, False),
        ("2e3", 1600, 2000),
        ("2.5e0", 2, 2.5),
        ("1E4", None, 10_000.0),
        ("none", 2.0, None),
        ({"levels": [[25, "1e-7"]]}, None, {"levels": [[25, 1e-7]]}),
        ("5y", None, "5y"),
        ("2024", None, "2024"),
        ("true", "one-hop", "true"),
    ],
)
def test_a_value_takes_the_kind_of_its_default(given, default, meant):
    assert repr(as_meant("name", given, default)) == repr(meant)


def test_a_run_that_saves_nothing_needs_no_compendium(monkeypatch):
    monkeypatch.setattr("bsdlib.experiments.notebook.find_root", lambda: 1 / 0)
    assert Run(seed=3, quick="false").seed == 3
