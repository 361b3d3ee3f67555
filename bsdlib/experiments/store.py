"""Finished trials on disk. SQLite commits whole or not at all, so a kill loses nothing saved."""

import json
import os
import sqlite3
from pathlib import Path
from typing import Any

import numpy as np

Rows = list[dict[str, Any]]

FORMAT_VERSION = 1
APPLICATION_ID = int.from_bytes(b"bsdl")


class Store:
    """Rows of numbers and text by key. With no path, it keeps nothing."""

    def __init__(self, path: str | os.PathLike[str] | None) -> None:
        self._db = None if path is None else _open(Path(path))

    def get(self, key: str) -> Rows | None:
        query = "SELECT result FROM trials WHERE key = ?"
        found = self._db and self._db.execute(query, (key,)).fetchone()
        return json.loads(found[0]) if found else None

    def put(self, key: str, rows: Rows) -> None:
        if self._db:
            self._db.execute(
                "REPLACE INTO trials VALUES (?, ?)", (key, json.dumps(rows, default=_plain))
            )

    def close(self) -> None:
        if self._db:
            self._db.close()


def _open(path: Path) -> sqlite3.Connection:
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        db = sqlite3.connect(path, isolation_level=None, timeout=60)
        if not db.execute("SELECT * FROM sqlite_master").fetchone():
            db.executescript(
                f"BEGIN; PRAGMA application_id = {APPLICATION_ID}; "
                f"PRAGMA user_version = {FORMAT_VERSION}; "
                "CREATE TABLE IF NOT EXISTS trials (key TEXT PRIMARY KEY, result TEXT); COMMIT"
            )
        stamp = db.execute("SELECT * FROM pragma_application_id, pragma_user_version").fetchone()
    except sqlite3.DatabaseError:
        stamp = None
    if stamp != (APPLICATION_ID, FORMAT_VERSION):
        raise ValueError(f"{path} is not a trial store that this bsdlib reads. Name another file.")
    db.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL")
    return db


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic):
        return value.item()
    raise ValueError(f"A stored trial may return numbers and text, not {type(value).__name__}.")
