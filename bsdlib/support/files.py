"""Writing a file so that it is either complete or untouched."""

import errno
import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path

# How Windows, and a drive that it shares, refuse a file that a program has open.
IN_USE = (errno.EACCES, errno.EBUSY, errno.ETXTBSY)


class HeldOpen(PermissionError):
    """A file could not be replaced. The message names the file that has its new content."""


@contextmanager
def atomic(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Yield a scratch path with the same suffix, which replaces `path` if the block succeeds.

    If another program holds `path` open, the content is kept under a new name: see `HeldOpen`.
    """
    target = Path(path).resolve()
    target.parent.mkdir(parents=True, exist_ok=True)
    scratch = target.with_name(f".{uuid.uuid4().hex}{target.suffix}")
    try:
        yield scratch
        if target.exists():
            shutil.copymode(target, scratch)
        _replace(target, scratch)
    finally:
        scratch.unlink(missing_ok=True)


def held_open(path: Path) -> bool:
    """Whether `path` is a file that we may write, but that refuses to be opened for it now."""
    if not (path.is_file() and os.access(path, os.W_OK)):
        return False
    try:
        path.open("r+b").close()
    except OSError as error:
        return error.errno in IN_USE
    return False


def _replace(target: Path, scratch: Path) -> None:
    try:
        scratch.replace(target)
    except OSError as error:
        if error.errno not in IN_USE or not target.is_file():
            raise
        spare = scratch.rename(_free_name(target))
        cause = "open in another program" if os.access(target, os.W_OK) else "read-only"
        raise HeldOpen(f"{target.name} is {cause}, so the result is in {spare}.") from None


def _free_name(path: Path) -> Path:
    """plan-2.csv for plan.csv, or plan-3.csv if that is taken too."""
    names = (path.with_stem(f"{path.stem}-{number}") for number in count(2))
    return next(name for name in names if not os.path.lexists(name))
