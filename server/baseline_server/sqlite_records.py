"""The records of all of a folder's documents, in a database of their own.

They are kept apart from the documents' files, so that a token is checked without opening one, and
a copy of one holds no tokens.
"""

import sqlite3
import threading
from pathlib import Path
from typing import Any, Final

from .store import StoreError

FORMAT: Final = 1

_TABLE = (
    "CREATE TABLE IF NOT EXISTS records (document TEXT, key TEXT, value BLOB NOT NULL,"
    " PRIMARY KEY (document, key)) WITHOUT ROWID"
)


class SqliteRecords:
    """Any thread may use it. The file is opened when it is first needed."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._database: sqlite3.Connection | None = None
        self._lock = threading.Lock()

    def get(self, name: str, key: str) -> bytes | None:
        rows = self._execute("SELECT value FROM records WHERE document = ? AND key = ?", name, key)
        return rows[0][0] if rows else None

    def of(self, name: str) -> dict[str, bytes]:
        return dict(self._execute("SELECT key, value FROM records WHERE document = ?", name))

    def put(self, name: str, key: str, value: bytes) -> None:
        self._execute("INSERT OR REPLACE INTO records VALUES (?, ?, ?)", name, key, value)

    def add(self, name: str, key: str, value: bytes) -> bool:
        self._execute("INSERT OR IGNORE INTO records VALUES (?, ?, ?)", name, key, value)
        return self.get(name, key) == value

    def delete(self, name: str, key: str) -> bool:
        existed = self.get(name, key) is not None
        self._execute("DELETE FROM records WHERE document = ? AND key = ?", name, key)
        return existed

    def close(self) -> None:
        with self._lock:
            if self._database:
                self._database.close()
                self._database = None

    def _execute(self, statement: str, *parameters: object) -> list[Any]:
        with self._lock:
            try:
                self._database = self._database or self._connect()
                return self._database.execute(statement, parameters).fetchall()
            except sqlite3.Error as error:
                raise StoreError(f"{self._path}: {error}") from error

    def _connect(self) -> sqlite3.Connection:
        database = sqlite3.connect(self._path, isolation_level=None, check_same_thread=False)
        try:
            [(version,)] = database.execute("PRAGMA user_version")
            if version > FORMAT:
                raise StoreError(
                    f"{self._path} has format {version}, and this release reads up to {FORMAT}",
                    hint="upgrade Baseline to serve it",
                )
            database.execute("PRAGMA journal_mode = WAL")
            database.execute("PRAGMA synchronous = FULL")
            if version < FORMAT:
                database.execute(_TABLE)
                database.execute(f"PRAGMA user_version = {FORMAT}")
        except BaseException:
            database.close()
            raise
        return database
