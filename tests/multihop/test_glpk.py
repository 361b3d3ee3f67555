"""Finding and starting glpsol."""

import os
import sys
from pathlib import Path

import pyomo.environ as pyo
import pytest

from bsdlib.multihop import glpk

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="It uses shell scripts.")


def largest_under_three():
    model = pyo.ConcreteModel()
    model.x = pyo.Var()
    model.limit = pyo.Constraint(expr=model.x <= 3)
    model.objective = pyo.Objective(expr=model.x, sense=pyo.maximize)
    glpk.solve(model)
    return model.x.value


@pytest.fixture
def install(tmp_path, monkeypatch):
    """A function that makes a shell script the only glpsol of this environment."""

    def script(text):
        monkeypatch.setattr(sys, "prefix", str(tmp_path))
        monkeypatch.setattr(sys, "executable", str(tmp_path / "python"))
        (tmp_path / "glpsol").write_text(f"#!/bin/sh\n{text}\n")
        (tmp_path / "glpsol").chmod(0o755)

    return script


def test_the_binary_is_called_and_not_its_launcher():
    before = dict(os.environ)
    assert not Path(glpk.glpk_solver().executable()).read_bytes().startswith(b"#!")
    assert largest_under_three() == 3
    assert dict(os.environ) == before


def test_a_slow_start_does_not_fail_a_solve(install):
    real = Path(glpk.glpk_solver().executable())
    wait = 'if [ "$1" = --version ]; then sleep 2.5; fi'  # Pyomo would wait for 2 seconds.
    install(f'{wait}\nLD_LIBRARY_PATH="{real.parents[1] / "lib"}" exec "{real}" "$@"')
    assert largest_under_three() == 3


def test_a_glpsol_that_cannot_start_says_why(install):
    install("echo libglpk is missing. >&2; exit 127")
    with pytest.raises(glpk.MissingGLPK, match=r"libglpk is missing.*pip install"):
        largest_under_three()
