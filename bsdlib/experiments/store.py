"""Finished trials on disk, each under a fingerprint of everything that decides its result.

SQLite commits whole or not at all, so a kill loses nothing that was saved. The fingerprint changes
with the code and the settings, so a stale result is never reused.
"""

import errno
import json
import os
import sqlite3
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import fields
from functools import partial
from importlib.metadata import version
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import joblib
import numpy as np

from bsdlib.network import Network

Rows = list[dict[str, Any]]

FORMAT_VERSION = 1
APPLICATION_ID = int.from_bytes(b"bsdl")
PATIENCE = 60  # A run waits this many seconds while another writes to the same store.
# An SQLite file that keeps a write-ahead log has this mark at this byte of its header.
WAL_BYTE, WAL_MARK = 18, b"\x02"

CREATE = f"""
    BEGIN IMMEDIATE;
    PRAGMA application_id = {APPLICATION_ID};
    PRAGMA user_version = {FORMAT_VERSION};
    CREATE TABLE IF NOT EXISTS trials (key TEXT PRIMARY KEY, result TEXT);
    COMMIT;
"""
NOT_A_STORE = "is not a trial store that this bsdlib reads. Name another file."
READ_ONLY = "cannot be written: it or its folder is read-only. Name a file in a writable folder."
CAUSES = {
    sqlite3.SQLITE_NOTADB: NOT_A_STORE,
    sqlite3.SQLITE_READONLY: READ_ONLY,
    sqlite3.SQLITE_CANTOPEN: READ_ONLY,
    sqlite3.SQLITE_BUSY: "is locked by another program. Close that, or name another file.",
    sqlite3.SQLITE_FULL: "is on a full disk. Make room and run again: finished trials are kept.",
    sqlite3.SQLITE_CORRUPT: "is damaged. Delete it, and its trials will run again.",
}

Code = FunctionType | ModuleType | type

PACKAGE = Path(__file__).parents[1]
NUMERICAL_PACKAGES = ("highspy", "numba", "numpy", "pyomo", "scipy")
VERSIONS = {name: version(name) for name in NUMERICAL_PACKAGES}
_SYSTEM_FOLDERS = [sysconfig.get_path(part) for part in ("stdlib", "purelib", "platlib")]
_INSTALLED = (str(PACKAGE), *_SYSTEM_FOLDERS)


class Store:
    """Rows of numbers and text by key. With no path, it keeps nothing."""

    def __init__(self, path: str | os.PathLike[str] | None) -> None:
        self._path = path
        self._db = None
        if path is not None:
            with _explained(path):
                self._db = _open(Path(path))

    def get(self, key: str) -> Rows | None:
        """The rows that were saved under this key, if any were."""
        if self._db is None:
            return None
        with _explained(self._path):
            found = self._db.execute("SELECT result FROM trials WHERE key = ?", (key,)).fetchone()
        return json.loads(found[0]) if found else None

    def put(self, key: str, rows: Rows) -> None:
        """Save one trial's rows, and commit them at once."""
        if self._db is None:
            return
        result = json.dumps(rows, default=_plain)
        with _explained(self._path):
            self._db.execute("REPLACE INTO trials VALUES (?, ?)", (key, result))

    def close(self) -> None:
        """Let go of the file."""
        if self._db is not None:
            self._db.close()


def _open(path: Path) -> sqlite3.Connection:
    """A connection to the store at `path`, which is made if it is missing."""
    if path.is_dir():
        raise ValueError(f"{path} is a folder. Name a file, such as {path / 'trials.sqlite'}.")
    path.parent.mkdir(parents=True, exist_ok=True)
    if _keeps_a_log(path):
        _fold_in_the_log(path)
    with ExitStack() as on_failure:
        db = on_failure.enter_context(closing(_connect(path)))
        _check_stamp(db, path)
        db.execute("PRAGMA synchronous = NORMAL")  # Each commit then waits less for the disk.
        db.executescript(CREATE)  # This always writes, so a read-only store fails before any trial.
        on_failure.pop_all()
    return db


def _connect(path: Path) -> sqlite3.Connection:
    return sqlite3.connect(path, isolation_level=None, timeout=PATIENCE)


def _check_stamp(db: sqlite3.Connection, path: Path) -> None:
    """Refuse a database that holds anything but trials in our format."""
    in_use = db.execute("SELECT * FROM sqlite_master").fetchone()
    stamp = db.execute("SELECT * FROM pragma_application_id, pragma_user_version").fetchone()
    if in_use and stamp != (APPLICATION_ID, FORMAT_VERSION):
        raise ValueError(f"{path} {NOT_A_STORE}")


def _keeps_a_log(path: Path) -> bool:
    if not path.exists():
        return False
    with path.open("rb") as file:
        file.seek(WAL_BYTE)
        return file.read(1) == WAL_MARK


def _fold_in_the_log(path: Path) -> None:
    """Turn a store with a write-ahead log, as bsdlib 0.1.0 wrote, into one plain file.

    Such a log needs shared memory, which network drives lack, unless one program has it alone.
    """
    if not os.access(path, os.W_OK, effective_ids=os.access in os.supports_effective_ids):
        raise ValueError(f"{path} {READ_ONLY}")  # SQLite would call this an I/O error.
    with closing(_connect(path)) as db:
        db.execute("PRAGMA locking_mode = EXCLUSIVE")
        _check_stamp(db, path)
        db.execute("PRAGMA journal_mode = DELETE")


@contextmanager
def _explained(path: object) -> Iterator[None]:
    """Turn SQLite's and the system's errors into a cause and a cure."""
    try:
        yield
    except sqlite3.DatabaseError as error:
        kind = error.sqlite_errorcode & 0xFF  # The higher bits only add detail.
        cause = CAUSES.get(kind, f"cannot be used as a trial store: {error}.")
        raise ValueError(f"{path} {cause}") from None
    except OSError as error:
        denied = error.errno in (errno.EACCES, errno.EPERM, errno.EROFS)
        cause = READ_ONLY if denied else f"cannot be made: {error}. Name another file."
        raise ValueError(f"{path} {cause}") from None


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic):
        return value.item()
    raise ValueError(f"A stored trial may return numbers and text, not {type(value).__name__}.")


def _library_digest() -> str:
    """A digest that changes with bsdlib's source, and with the version of any numerical package."""
    texts = [path.read_text("utf-8") for path in sorted(PACKAGE.rglob("*.py"))]
    return joblib.hash(repr([VERSIONS, *texts]))


LIBRARY = _library_digest()


def fingerprint(value: Any) -> str:
    """A digest that changes with the library, with `value`, and with the user's code it reaches."""
    description = _describe(value, seen=set())
    return joblib.hash(repr((LIBRARY, description)))


def _describe(value: Any, seen: set[int]) -> Any:
    """`value` as nested lists of digests. `seen` stops code that refers to itself."""
    parts = _parts(value)
    if parts is None and _users_own(value) and id(value) not in seen:
        seen.add(id(value))
        parts = _users_parts(value)
    if parts is not None:
        return [_describe(part, seen) for part in parts]
    if isinstance(value, Code):
        return _name_and_version(value)
    return _digest(value)


def _parts(value: Any) -> Iterable[Any] | None:
    """What a container or a wrapper holds; None for anything else."""
    match value:
        case list() | tuple():
            return value
        case dict():
            return value.items()
        case partial():
            return value.func, value.args, value.keywords
        case MethodType():
            return value.__func__, value.__self__
        case CodeType():
            return value.co_code, value.co_names, value.co_consts
        case property():
            return [value.fget]
        case Network():  # Its caches are left out, because they fill as it is used.
            return type(value), [getattr(value, field.name) for field in fields(value)]
    if not isinstance(value, Code) and hasattr(value, "__wrapped__"):
        return [value.__wrapped__]  # It is a cached, compiled or static function.
    return None


def _users_parts(value: Any) -> Iterable[Any] | None:
    """What decides how one of the user's own functions, modules, classes or objects behaves."""
    if isinstance(value, FunctionType):
        return _function_parts(value)
    if isinstance(value, Code):
        members = {
            name: member
            for name, member in vars(value).items()
            if callable(member) or not name.startswith("__")
        }
        return members, getattr(value, "__bases__", ())
    if hasattr(value, "__dict__"):
        return type(value), vars(value)
    return None


def _function_parts(function: FunctionType) -> list[Any]:
    """A function's code and defaults, and the variables and modules that it names."""
    code = function.__code__
    names = _names(code)
    defaults = [function.__defaults__, function.__kwdefaults__]
    enclosed = [cell.cell_contents for cell in function.__closure__ or ()]
    used = [function.__globals__.get(name) for name in names]
    imported = [sys.modules.get(name) for name in names]
    own_modules = [module for module in imported if module and _users_own(module)]
    return [code, defaults, enclosed, used, own_modules]


def _name_and_version(code: Code) -> list[str]:
    module = _module_name(code)
    package = sys.modules.get(module.partition(".")[0])
    return [module, code.__name__, getattr(package, "__version__", "")]


def _digest(value: Any) -> str:
    try:
        return joblib.hash(value)
    except Exception:  # The value cannot be pickled. At worst, its trials run again.
        return repr(value)


def _module_name(code: Code) -> str:
    if isinstance(code, ModuleType):
        return code.__name__
    return code.__module__ or "__main__"


def _users_own(value: Any) -> bool:
    """Whether the code behind this value can change without a new version number."""
    name = _module_name(value if isinstance(value, Code) else type(value))
    if name == "__main__" or name not in sys.modules:
        return True
    file = getattr(sys.modules[name], "__file__", None)
    return bool(file) and not str(file).startswith(_INSTALLED)


def _names(code: CodeType) -> list[str]:
    """Every global or attribute that this code names, or any function nested in it."""
    names = set(code.co_names)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            names.update(_names(constant))
    return sorted(names)
