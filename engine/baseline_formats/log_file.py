"""One document in one SQLite database: its log of changes, its snapshots and what is pending.

Document files and the server's data folder both use it. docs/storage.md describes the format.
"""

import sqlite3
import zlib
from collections.abc import Collection, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from functools import reduce
from itertools import islice
from pathlib import Path
from typing import Any, Final

import orjson

from baseline_engine.change import Change
from baseline_engine.codec import decode_state, encode_state
from baseline_engine.errors import BaselineError, MalformedData
from baseline_engine.history import FIRST_DIGEST, change_of, next_digest
from baseline_engine.state import State

FORMAT: Final = 1
PRIMARY: Final = "primary"
"""The setting that holds the URL of a replica's primary."""
IDENTITY: Final = "identity"
"""The setting that a primary and its replicas share, and no other document has."""

_APPLICATION_ID = int.from_bytes(b"BsLn")
_TABLES = (
    "CREATE TABLE meta (key TEXT PRIMARY KEY, value TEXT NOT NULL) WITHOUT ROWID",
    "CREATE TABLE log (stop INTEGER PRIMARY KEY, count INTEGER NOT NULL, size INTEGER NOT NULL,"
    " digest TEXT NOT NULL, lines BLOB NOT NULL)",
    "CREATE TABLE snapshots (length INTEGER PRIMARY KEY, size INTEGER NOT NULL,"
    " state BLOB NOT NULL)",
    "CREATE TABLE pending (position INTEGER PRIMARY KEY, line BLOB NOT NULL)",
    "CREATE TABLE own (start INTEGER PRIMARY KEY, stop INTEGER NOT NULL)",
    "CREATE TABLE aside (position INTEGER PRIMARY KEY, line BLOB NOT NULL, notice BLOB NOT NULL)",
    "CREATE TABLE ids (id TEXT PRIMARY KEY) WITHOUT ROWID",
)
_INDEXED = "indexed"
_PARAMETERS = 999
_COMPRESS_FROM = 1024
_BLOCK_BYTES = 256 * 1024
_BLOCK_LINES = 2048
_SNAPSHOT_FROM = 64 * 1024
_SNAPSHOTS_KEPT = 2
_LOCK_SECONDS = 5.0


class FileError(BaselineError):
    """A document's file cannot be read or written. The message names it."""

    code = "file"


class LogFile:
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
            raise FileError(f"there is no folder {path.parent}" if create else f"there is no {path}")
        with self._explained():
            self._database = sqlite3.connect(
                path, _LOCK_SECONDS, isolation_level=None, check_same_thread=False
            )
        try:
            self._prepare(create, exclusive, durable)
        except BaseException:
            self._database.close()
            raise
        self._seen = self._one("PRAGMA data_version")

    def close(self) -> None:
        """The log can still be read afterwards, at the cost of opening the file for each query."""
        self._closed = True
        self._database.close()

    def execute(self, statement: str, *parameters: object) -> list[Any]:
        with self._explained():
            if not self._closed:
                return self._database.execute(statement, parameters).fetchall()
            with closing(sqlite3.connect(f"{self._uri}?mode=rw", uri=True)) as database:
                return database.execute(statement, parameters).fetchall()

    @contextmanager
    def transaction(self, *, writing: bool = True) -> Iterator[None]:
        """All or nothing, and a steady view. One inside another is part of the outer one."""
        with self._explained():
            inner = self._database.in_transaction
        if inner:
            yield
            return
        self.execute("BEGIN IMMEDIATE" if writing else "BEGIN")
        try:
            yield
            self.execute("COMMIT")
        finally:
            with self._explained():
                self._database.rollback()

    def changed_elsewhere(self) -> bool:
        """Whether another connection has committed since this was last asked."""
        seen, self._seen = self._seen, self._one("PRAGMA data_version")
        return bool(seen != self._seen)

    def setting(self, key: str) -> str | None:
        value: str | None = self._one("SELECT value FROM meta WHERE key = ?", key)
        return value

    def configure(self, key: str, value: str) -> None:
        self.execute("INSERT OR REPLACE INTO meta VALUES (?, ?)", key, value)

    # The log. A row holds a block of lines, and the digest of the log up to its end.

    def head(self) -> tuple[int, str]:
        """The number of changes in the log, and their digest."""
        rows = self.execute("SELECT stop, digest FROM log ORDER BY stop DESC LIMIT 1")
        return (rows[0][0], rows[0][1]) if rows else (0, FIRST_DIGEST)

    def append(self, lines: Sequence[bytes]) -> None:
        with self.transaction():
            self._insert(*self.head(), lines)

    def lines(self, start: int, stop: int) -> list[bytes]:
        """The changes from index `start` up to `stop`, as stored."""
        if start >= stop:
            return []
        last = self._one("SELECT min(stop) FROM log WHERE stop >= ?", stop) or stop
        query = "SELECT stop, count, lines FROM log WHERE stop > ? AND stop <= ? ORDER BY stop"
        blocks = self.execute(query, start, last)
        found = [line for _, _, block in blocks for line in self._unpacked(block).split(b"\n")]
        first = blocks[0][0] - blocks[0][1] if blocks else start
        if first > start or len(found) != last - first:
            raise self.damaged("changes are missing from its log")
        return found[start - first : stop - first]

    def page_end(self, start: int, size: int) -> int:
        """Where to stop, to read about this many bytes from `start` and at least one line."""
        query = "SELECT stop, size FROM log WHERE stop > ? ORDER BY stop LIMIT ?"
        stop = start + 1
        for stop, block_size in self.execute(query, start, _BLOCK_LINES):
            size -= block_size
            if size <= 0:
                return int(stop)
        return stop

    def changes(self, start: int, stop: int) -> list[Change]:
        with self._explained():
            return [change_of(line) for line in self.lines(start, stop)]

    def digest(self, length: int) -> str:
        query = "SELECT stop, digest FROM log WHERE stop <= ? ORDER BY stop DESC LIMIT 1"
        [(start, digest)] = self.execute(query, length) or [(0, FIRST_DIGEST)]
        return reduce(next_digest, self.lines(start, length), str(digest))

    def truncate(self, length: int) -> None:
        """Drop the changes after the first `length`, which a primary turned out not to have."""
        with self.transaction():
            start = self._one("SELECT max(stop) FROM log WHERE stop <= ?", length) or 0
            self._rewrite(start, self.lines(start, length))
            self.execute("DELETE FROM snapshots WHERE length > ?", length)
            self.execute("DELETE FROM own WHERE start >= ?", length)
            self.execute("UPDATE own SET stop = ?1 WHERE stop > ?1", length)
            self.execute("DELETE FROM ids")
            self.execute("DELETE FROM meta WHERE key = ?", _INDEXED)

    # The index of change IDs, by which a server applies each change once.

    def index(self, ids: Sequence[str]) -> None:
        """Add the IDs of the next changes that it lacks."""
        with self.transaction():
            self._execute_many("INSERT OR IGNORE INTO ids VALUES (?)", zip(ids))
            self.configure(_INDEXED, str(self.indexed_length() + len(ids)))

    def indexed_length(self) -> int:
        return int(self.setting(_INDEXED) or 0)

    def among_indexed(self, ids: Collection[str]) -> set[str]:
        found: set[str] = set()
        remaining = iter(ids)
        while some := list(islice(remaining, _PARAMETERS)):
            query = f"SELECT id FROM ids WHERE id IN ({','.join('?' * len(some))})"
            found.update(each for (each,) in self.execute(query, *some))
        return found

    # Snapshots

    def checkpoint(self, length: int, since: int = -1) -> tuple[int, State] | None:
        query = "SELECT length, state FROM snapshots WHERE length > ? AND length <= ?"
        for at, blob in self.execute(f"{query} ORDER BY length DESC LIMIT 1", since, length):
            with self._explained():
                return at, decode_state(orjson.loads(self._unpacked(blob)))
        return None

    def backlog(self) -> tuple[int, int]:
        """The bytes of log since the latest snapshot, and the bytes that make another worth it."""
        latest = self.execute("SELECT length, size FROM snapshots ORDER BY length DESC LIMIT 1")
        [(length, size)] = latest or [(0, 0)]
        behind = self._one("SELECT sum(size) FROM log WHERE stop > ?", length) or 0
        return behind, max(_SNAPSHOT_FROM, size // 2)

    def save_snapshot(self, length: int, state: State) -> None:
        """Store the state after `length` changes, and pack the log since the last one."""
        data = orjson.dumps(encode_state(state))
        with self.transaction():
            previous = self._one("SELECT max(length) FROM snapshots") or 0
            self.execute(
                "INSERT OR REPLACE INTO snapshots VALUES (?, ?, ?)",
                length,
                len(data),
                _packed(data),
            )
            newest = "SELECT length FROM snapshots ORDER BY length DESC LIMIT ?"
            self.execute(f"DELETE FROM snapshots WHERE length NOT IN ({newest})", _SNAPSHOTS_KEPT)
            self._compact(previous)

    # What a replica has besides: its pending changes, which of the log's were, and those set aside.

    def pending(self) -> list[Change]:
        lines = self.execute("SELECT line FROM pending ORDER BY position")
        with self._explained():
            return [change_of(self._unpacked(line)) for (line,) in lines]

    def add_pending(self, lines: Sequence[bytes]) -> None:
        self._execute_many("INSERT INTO pending (line) VALUES (?)", zip(map(_packed, lines)))

    def drop_pending(self, count: int = -1) -> None:
        """Forget the oldest `count` pending changes, or all."""
        oldest = "SELECT position FROM pending ORDER BY position LIMIT ?"
        self.execute(f"DELETE FROM pending WHERE position IN ({oldest})", count)

    def own(self) -> list[range]:
        return [range(*span) for span in self.execute("SELECT start, stop FROM own ORDER BY start")]

    def add_own(self, spans: Iterable[range]) -> None:
        """A span that starts where a stored one does takes its place."""
        rows = ((span.start, span.stop) for span in spans)
        self._execute_many("INSERT OR REPLACE INTO own VALUES (?, ?)", rows)

    def aside(self) -> list[tuple[Change, Change]]:
        """Each change that was set aside, and the notice that records it as a conflict."""
        rows = self.execute("SELECT line, notice FROM aside ORDER BY position")
        with self._explained():
            return [(change_of(self._unpacked(a)), change_of(self._unpacked(b))) for a, b in rows]

    def replace_aside(self, lines: Iterable[tuple[bytes, bytes]]) -> None:
        with self.transaction():
            self.execute("DELETE FROM aside")
            rows = ((_packed(line), _packed(notice)) for line, notice in lines)
            self._execute_many("INSERT INTO aside (line, notice) VALUES (?, ?)", rows)

    def damaged(self, cause: object) -> FileError:
        return FileError(f"{self.path} is damaged: {cause}")

    def _prepare(self, create: bool, exclusive: bool, durable: bool) -> None:
        if exclusive:
            self.execute("PRAGMA locking_mode = EXCLUSIVE")
        if create and not self._one("PRAGMA page_count"):
            with self.transaction():
                if not self._one("SELECT count(*) FROM sqlite_master"):
                    self.execute(f"PRAGMA application_id = {_APPLICATION_ID}")
                    self.execute(f"PRAGMA user_version = {FORMAT}")
                    for table in _TABLES:
                        self.execute(table)
        if self._one("PRAGMA application_id") != _APPLICATION_ID:
            raise FileError(f"{self.path} is not a Baseline document")
        if (version := self._one("PRAGMA user_version")) > FORMAT:
            raise FileError(
                f"{self.path} has format {version}, and this release reads up to {FORMAT}",
                hint="upgrade Baseline to open it",
            )
        self.execute("PRAGMA journal_mode = WAL")
        self.execute(f"PRAGMA synchronous = {'FULL' if durable else 'NORMAL'}")
        if exclusive:
            with self.transaction():
                pass  # the lock is only taken at the first write

    def _compact(self, start: int) -> None:
        """Join the single small blocks that commits leave, so that they compress."""
        start = self._one("SELECT max(stop) FROM log WHERE stop <= ?", start) or 0
        large = self._one(
            "SELECT max(stop) FROM log WHERE stop > ? AND size > ?", start, _BLOCK_BYTES
        )
        start = large or start
        self._rewrite(start, self.lines(start, self.head()[0]))

    def _rewrite(self, start: int, lines: Sequence[bytes]) -> None:
        self.execute("DELETE FROM log WHERE stop > ?", start)
        self._insert(*self.head(), lines)

    def _insert(self, stop: int, digest: str, lines: Sequence[bytes]) -> None:
        for block in _blocks(lines):
            stop, digest, data = (
                stop + len(block),
                reduce(next_digest, block, digest),
                b"\n".join(block),
            )
            row = (stop, len(block), len(data), digest, _packed(data))
            self.execute("INSERT INTO log VALUES (?, ?, ?, ?, ?)", *row)

    def _execute_many(self, statement: str, rows: Iterable[Sequence[object]]) -> None:
        with self.transaction(), self._explained():
            self._database.executemany(statement, rows)

    def _one(self, statement: str, *parameters: object) -> Any:
        rows = self.execute(statement, *parameters)
        return rows[0][0] if rows else None

    def _unpacked(self, blob: object) -> bytes:
        if not isinstance(blob, bytes):
            raise self.damaged("a stored block is not binary")
        with self._explained():
            return blob if blob.startswith(b"{") else zlib.decompress(blob)

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (MalformedData, zlib.error, orjson.JSONDecodeError) as error:
            raise self.damaged(error) from error
        except sqlite3.Error as error:
            name = getattr(error, "sqlite_errorname", "")
            if name.startswith("SQLITE_BUSY"):
                hint = "close it there first"
                raise FileError(f"{self.path} is in use elsewhere", hint=hint) from error
            if name == "SQLITE_NOTADB":
                raise FileError(f"{self.path} is not a Baseline document") from error
            if name.startswith("SQLITE_CORRUPT"):
                raise self.damaged(error) from error
            raise FileError(f"{self.path}: {error}") from error


def _packed(data: bytes) -> bytes:
    return data if len(data) < _COMPRESS_FROM else zlib.compress(data, 1)


def _blocks(lines: Sequence[bytes]) -> Iterator[list[bytes]]:
    block: list[bytes] = []
    size = 0
    for line in lines:
        if block and (size + len(line) > _BLOCK_BYTES or len(block) == _BLOCK_LINES):
            yield block
            block, size = [], 0
        block.append(line)
        size += len(line) + 1
    if block:
        yield block


class SnapshotPace:
    """Says when replaying the log would take long enough to make a new snapshot worth its cost."""

    def __init__(self, file: LogFile) -> None:
        self._behind, self._enough = file.backlog()

    def note(self, change: Change, line: bytes) -> None:
        # A schema operation is a few bytes that can take as long to replay as a whole column.
        reshapings = sum(operation.changes_schema for operation in change.operations)
        self._behind += len(line) + reshapings * self._enough // 16

    def due(self, *, closing: bool = False) -> bool:
        return self._behind >= (max(_SNAPSHOT_FROM, self._enough // 4) if closing else self._enough)
