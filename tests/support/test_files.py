import errno
from pathlib import Path

import pytest

from bsdlib.support.files import HeldOpen, atomic


def test_a_failed_write_leaves_the_old_file_and_no_litter(tmp_path):
    target = tmp_path / "table.csv"
    target.write_text("old")
    with pytest.raises(KeyboardInterrupt), atomic(target) as scratch:
        scratch.write_text("half")
        raise KeyboardInterrupt
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
    with atomic(target) as scratch:
        scratch.write_text("new")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["new"]


def test_a_file_that_is_held_open_is_named_and_the_result_is_kept(tmp_path, monkeypatch):
    def as_on_windows(*_):
        raise PermissionError(errno.EACCES, "Access is denied")

    monkeypatch.setattr(Path, "replace", as_on_windows)
    (tmp_path / "plan.csv").write_text("old")
    (tmp_path / "plan-2.csv").write_text("mine")
    cause = r"plan\.csv is open in another program.*plan-3\.csv"
    with pytest.raises(HeldOpen, match=cause), atomic(tmp_path / "plan.csv") as scratch:
        scratch.write_text("new")
    files = {path.name: path.read_text() for path in tmp_path.iterdir()}
    assert files == {"plan.csv": "old", "plan-2.csv": "mine", "plan-3.csv": "new"}
