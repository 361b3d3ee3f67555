"""Writing out the notebooks and their data, which the wheel carries, for `bsdlib init`."""

import shutil
from pathlib import Path

from bsdlib.support.files import atomic

FOLDERS = ("notebooks", "data", "docs", "figures")
TOOLS = (".py", ".toml")  # Only a developer needs files with these suffixes.


def source() -> Path:
    """Where the folders are: inside the package in a wheel, and beside it in a checkout."""
    package = Path(__file__).parents[1]
    return package / "bundled" if (package / "bundled").is_dir() else package.parent


def write_out(folder: Path) -> tuple[int, int]:
    """Copy the compendium into `folder`. Returns how many files were written, and how many kept."""
    root = source()
    if not (root / "notebooks").is_dir():
        raise ValueError("This copy of bsdlib has no notebooks. Install it again with pip.")
    (folder / "build").mkdir(parents=True, exist_ok=True)
    written = kept = 0
    for relative in _contents(root):
        target = folder / relative
        if target.exists() or target.is_symlink():
            kept += 1
            continue
        with atomic(target) as scratch:
            shutil.copyfile(root / relative, scratch)
        written += 1
    return written, kept


def _contents(root: Path) -> list[Path]:
    """The compendium's files, relative to `root`."""
    found = [path for name in FOLDERS for path in (root / name).rglob("*")]
    files = [path.relative_to(root) for path in found if path.is_file()]
    return sorted(path for path in files if not _private(path))


def _private(path: Path) -> bool:
    """A checkout also holds caches, tools and the assignments' solutions; the wheel does not."""
    hidden = any(part.startswith((".", "__")) for part in path.parts)
    return hidden or "source" in path.parts or path.suffix in TOOLS
