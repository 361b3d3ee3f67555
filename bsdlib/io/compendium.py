"""Writing out the notebooks and their data, which the wheel carries, for `bsdlib init`."""

import shutil
from pathlib import Path

from bsdlib.files import atomic

FOLDERS = ("notebooks", "data", "docs", "figures")


def source() -> Path:
    """Where the folders are: inside the package in a wheel, and beside it in a checkout."""
    package = Path(__file__).parents[1]
    return package / "bundled" if (package / "bundled").is_dir() else package.parent


def write_out(folder: Path) -> tuple[int, int]:
    """Copy the compendium into `folder`. Returns how many files were written, and how many kept."""
    root, written, kept = source(), 0, 0
    if not (root / "notebooks").is_dir():
        raise ValueError("This copy of bsdlib has no notebooks. Install it again with pip.")
    (folder / "build").mkdir(parents=True, exist_ok=True)
    for path in sorted(path for name in FOLDERS for path in (root / name).rglob("*")):
        relative = path.relative_to(root)
        # A checkout also holds caches, tools and the assignments' solutions; the wheel does not.
        private = any(part.startswith((".", "__")) or part == "source" for part in relative.parts)
        if private or path.suffix in (".py", ".toml") or not path.is_file():
            continue
        target = folder / relative
        if target.exists() or target.is_symlink():
            kept += 1
            continue
        with atomic(target) as scratch:
            shutil.copyfile(path, scratch)
        written += 1
    return written, kept
