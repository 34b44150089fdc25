"""The SQLite database of a document: its format, locks, transactions, and errors that name it.

docs/storage.md describes the format.
"""

import sqlite3
import zlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any, Final

import orjson

from baseline_engine.errors import BaselineError, MalformedData

FORMAT: Final = 1
SIDE_FILES: Final = ("-wal", "-shm", "-journal")
"""What SQLite adds to a file's name, for those that it keeps beside it."""

_APPLICATION_ID = int.from_bytes(b"BsLn")
_TABLES = (
    "CREATE TABLE meta (key TEXT PRIMARY KEY, value TEXT NOT NULL) WITHOUT ROWID",
    "CREATE TABLE log (stop INTEGER PRIMARY KEY, count INTEGER NOT NULL, size INTEGER NOT NULL,"
    " digest TEXT NOT NULL, lines BLOB NOT NULL)",
    "CREATE TABLE snapshots (length INTEGER PRIMARY KEY, size INTEGER NOT NULL,"
    " state BLOB NOT NULL)",
    "CREATE TABLE columns (length INTEGER NOT NULL, node TEXT NOT NULL, cells BLOB NOT NULL,"
    " PRIMARY KEY (length, node))",
    "CREATE TABLE pending (position INTEGER PRIMARY KEY, line BLOB NOT NULL)",
    "CREATE TABLE own (start INTEGER PRIMARY KEY, stop INTEGER NOT NULL)",
    "CREATE TABLE aside (position INTEGER PRIMARY KEY, line BLOB NOT NULL, notice BLOB NOT NULL)",
    "CREATE TABLE fetched (start INTEGER PRIMARY KEY, digest TEXT NOT NULL, lines BLOB NOT NULL)",
    "CREATE TABLE ids (id TEXT PRIMARY KEY) WITHOUT ROWID",
)
_COMPRESS_FROM = 1024
_CHECKSUM_BYTES = 4
_LOCK_SECONDS = 5.0
_FAILURES = (sqlite3.Error, MalformedData, zlib.error, orjson.JSONDecodeError, UnicodeDecodeError)


class FileError(BaselineError):
    """A document's file cannot be read or written. The message names it."""

    code = "file"


class Database:
    """Any thread may use it, one at a time.

    `exclusive` keeps every other connection out until it closes. With `durable`, a commit
    survives a power cut; without, it survives the death of the process.
    """

    def __init__(
        self, path: Path, *, create: bool = False, exclusive: bool = False, durable: bool = False
    ) -> None:
        self.path = path
        self._uri = path.resolve().as_uri()
        self._closed = False
        if path.is_dir():
            raise FileError(f"{path} is a folder, not a Baseline document")
        if not (path.parent.is_dir() if create else path.exists()):
            raise FileError(
                f"there is no folder {path.parent}" if create else f"there is no {path}"
            )
        with self.explained():
            self._database = sqlite3.connect(
                path, _LOCK_SECONDS, isolation_level=None, check_same_thread=False
            )
        try:
            self._prepare(create, exclusive, durable)
        except BaseException:
            self._database.close()
            raise
        self._seen = self.one("PRAGMA data_version")

    def close(self) -> None:
        """It can still be read afterwards, at the cost of opening the file for each query."""
        self._closed = True
        self._database.close()

    def execute(self, statement: str, *parameters: object) -> list[Any]:
        try:  # `explained` would take longer than most statements do
            if not self._closed:
                return self._database.execute(statement, parameters).fetchall()
            with closing(sqlite3.connect(f"{self._uri}?mode=rw", uri=True)) as database:
                return database.execute(statement, parameters).fetchall()
        except _FAILURES as error:
            raise self._explanation(error) from error

    def execute_many(self, statement: str, rows: Iterable[Sequence[object]]) -> None:
        with self.transaction(), self.explained():
            self._database.executemany(statement, rows)

    def one(self, statement: str, *parameters: object) -> Any:
        """The first value of the first row, or None."""
        rows = self.execute(statement, *parameters)
        return rows[0][0] if rows else None

    def rows(self, types: Sequence[type], statement: str, *parameters: object) -> list[Any]:
        """Rows whose values have these types. SQLite does not notice when damage changes one."""
        rows = self.execute(statement, *parameters)
        if not all(all(map(isinstance, row, types)) for row in rows):
            raise self.damaged("a stored value has the wrong type")
        return rows

    @contextmanager
    def transaction(self, *, writing: bool = True) -> Iterator[None]:
        """All or nothing, and a steady view. One inside another is part of the outer one."""
        if not self._closed and self._database.in_transaction:
            yield
            return
        try:
            self._database.execute("BEGIN IMMEDIATE" if writing else "BEGIN")
        except _FAILURES as error:
            raise self._explanation(error) from error
        try:
            yield
            self.execute("COMMIT")
        except BaseException:
            with self.explained():
                self._database.rollback()
            raise

    def changed_elsewhere(self) -> bool:
        """Whether another connection has committed since this was last asked."""
        seen, self._seen = self._seen, self.one("PRAGMA data_version")
        return bool(seen != self._seen)

    def setting(self, key: str) -> str | None:
        rows = self.rows((str,), "SELECT value FROM meta WHERE key = ?", key)
        return rows[0][0] if rows else None

    def configure(self, key: str, value: str | None) -> None:
        if value is None:
            self.execute("DELETE FROM meta WHERE key = ?", key)
        else:
            self.execute("INSERT OR REPLACE INTO meta VALUES (?, ?)", key, value)

    def unpacked(self, blob: object) -> bytes:
        """The JSON that was `packed` into this."""
        return self.inflated(self.verified(blob))

    def verified(self, blob: object) -> bytes:
        """The first half of `unpacked`, which finds any damage."""
        if not isinstance(blob, bytes):
            raise self.damaged("a stored block is not binary")
        data = blob[_CHECKSUM_BYTES:]
        if _checksum(data) != blob[:_CHECKSUM_BYTES]:
            raise self.damaged("a stored block does not match its checksum")
        return data

    def inflated(self, data: bytes) -> bytes:
        if data.startswith(b"{"):
            return data
        with self.explained():
            return zlib.decompress(data)

    def damaged(self, cause: object) -> FileError:
        return FileError(f"{self.path} is damaged: {cause}")

    @contextmanager
    def explained(self) -> Iterator[None]:
        """Turns a failure to read or write in the block into a FileError."""
        try:
            yield
        except _FAILURES as error:
            raise self._explanation(error) from error

    def _explanation(self, error: Exception) -> FileError:
        name = getattr(error, "sqlite_errorname", "")
        if not isinstance(error, sqlite3.Error) or name.startswith("SQLITE_CORRUPT"):
            return self.damaged(error)
        if name.startswith("SQLITE_BUSY"):
            return FileError(f"{self.path} is in use elsewhere", hint="close it there first")
        if name == "SQLITE_NOTADB":
            return FileError(f"{self.path} is not a Baseline document")
        return FileError(f"{self.path}: {error}")

    def _prepare(self, create: bool, exclusive: bool, durable: bool) -> None:
        if exclusive:
            self.execute("PRAGMA locking_mode = EXCLUSIVE")
        if create and not self.one("PRAGMA page_count"):
            with self.transaction():
                if not self.one("SELECT count(*) FROM sqlite_master"):
                    self.execute(f"PRAGMA application_id = {_APPLICATION_ID}")
                    self.execute(f"PRAGMA user_version = {FORMAT}")
                    for table in _TABLES:
                        self.execute(table)
        if self.one("PRAGMA application_id") != _APPLICATION_ID:
            raise FileError(f"{self.path} is not a Baseline document")
        if (version := self.one("PRAGMA user_version")) > FORMAT:
            raise FileError(
                f"{self.path} has format {version}, and this release reads up to {FORMAT}",
                hint="upgrade Baseline to open it",
            )
        self.execute("PRAGMA journal_mode = WAL")
        self.execute(f"PRAGMA synchronous = {'FULL' if durable else 'NORMAL'}")
        if exclusive:
            with self.transaction():
                pass  # the lock is only taken at the first write


def packed(data: bytes) -> bytes:
    """JSON as it is stored. SQLite has no checksums, and a changed digit would still parse."""
    data = data if len(data) < _COMPRESS_FROM else zlib.compress(data, 1)
    return _checksum(data) + data


def _checksum(data: bytes) -> bytes:
    return zlib.crc32(data).to_bytes(_CHECKSUM_BYTES)
