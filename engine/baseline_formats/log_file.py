"""A document's log of changes and its snapshots, in its database.

Document files and the server's data folder both use it.
"""

from collections.abc import Collection, Iterable, Iterator, Sequence
from functools import cached_property, partial, reduce
from itertools import accumulate, islice
from typing import Final, NamedTuple

import orjson

from baseline_engine.atoms import Value
from baseline_engine.blocks import BULK
from baseline_engine.change import Change
from baseline_engine.history import FIRST_DIGEST, change_of, next_digest
from baseline_engine.operations.edits import Write
from baseline_engine.snapshots import decode_state, encode_state
from baseline_engine.state import State

from .database import Database, packed
from .database import FileError as FileError

PRIMARY: Final = "primary"
"""The setting that holds the URL of a replica's primary."""
IDENTITY: Final = "identity"
"""The setting that a primary and its replicas share, and no other document has."""

_INDEXED = "indexed"
_PARAMETERS = 999
_BLOCK_BYTES = 256 * 1024
_BLOCK_LINES = 2048
_SNAPSHOT_FROM = 64 * 1024
_BULK_FROM = 1024 * 1024
_SNAPSHOTS_KEPT = 2
_HASHED_BLOCKS = 4


class _Block(NamedTuple):
    stop: int
    lines: int
    size: int
    digest: str


class LogFile(Database):
    """A row of the log holds a block of lines, and the digest of the log up to its end."""

    @cached_property
    def _hashed(self) -> dict[tuple[int, str], list[str]]:
        """The digests inside the blocks that were last asked about, by their start and end."""
        return {}

    def head(self) -> tuple[int, str]:
        """The number of changes in the log, and their digest."""
        rows = self.rows((int, str), "SELECT stop, digest FROM log ORDER BY stop DESC LIMIT 1")
        return (rows[0][0], rows[0][1]) if rows else (0, FIRST_DIGEST)

    def append(self, lines: Iterable[bytes], digests: Sequence[str] = ()) -> dict[int, str]:
        """Give the digest after each line, if known. Returns the log's at some new lengths."""
        with self.transaction():
            return self._insert(lines, digests)

    def lines(self, start: int, stop: int) -> list[bytes]:
        """The changes from index `start` up to `stop`, as stored."""
        if start >= stop:
            return []
        last = self.one("SELECT min(stop) FROM log WHERE stop >= ?", stop) or stop
        query = "SELECT stop, count, lines FROM log WHERE stop > ? AND stop <= ? ORDER BY stop"
        blocks = self.rows((int, int, bytes), query, start, last)
        found = [line for _, _, block in blocks for line in self.unpacked(block).split(b"\n")]
        first = blocks[0][0] - blocks[0][1] if blocks else start
        if first > start or len(found) != last - first:
            raise self.damaged("changes are missing from its log")
        return found[start - first : stop - first]

    def page_end(self, start: int, size: int) -> int:
        """Where to stop, to read about this many bytes from `start` and at least one line."""
        query = "SELECT stop, size FROM log WHERE stop > ? ORDER BY stop LIMIT ?"
        stop = start + 1
        for stop, block_size in self.rows((int, int), query, start, _BLOCK_LINES):
            size -= block_size
            if size <= 0:
                return int(stop)
        return stop

    def changes(self, start: int, stop: int) -> list[Change]:
        with self.explained():
            return [change_of(line) for line in self.lines(start, stop)]

    def digest(self, length: int) -> str:
        query = (
            "SELECT stop, digest FROM log WHERE stop >= coalesce("
            "(SELECT max(stop) FROM log WHERE stop <= ?), 0) ORDER BY stop LIMIT 2"
        )
        ends = [(0, FIRST_DIGEST), *self.rows((int, str), query, length)]
        start, digest = max(end for end in ends if end[0] <= length)
        if start == length:
            return digest
        if ends[-1][0] < length:
            raise self.damaged("changes are missing from its log")
        # A search for where two logs part asks about one block many times.
        stop, last = min(end for end in ends if end[0] > length)
        if (digests := self._hashed.get((start, last))) is None:
            digests = list(accumulate(self.lines(start, stop), next_digest, initial=digest))
            if len(self._hashed) >= _HASHED_BLOCKS:
                self._hashed.clear()
            self._hashed[start, last] = digests
        return digests[length - start]

    def truncate(self, length: int) -> None:
        """Drop the changes after the first `length`, which a primary turned out not to have."""
        with self.transaction():
            start = self.one("SELECT max(stop) FROM log WHERE stop <= ?", length) or 0
            kept = self.lines(start, length)
            self.execute("DELETE FROM log WHERE stop > ?", start)
            self._insert(kept)
            self._drop_snapshots("length > ?", length)
            self.execute("DELETE FROM ids")
            self.configure(_INDEXED, None)

    # The index of change IDs, by which a server applies each change once.

    def index(self, ids: Sequence[str]) -> None:
        """Add the IDs of the next changes that it lacks."""
        with self.transaction():
            self.execute_many("INSERT OR IGNORE INTO ids VALUES (?)", zip(ids))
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
        """A long column is read and checked now, but decoded only if it is used."""
        query = (
            "WITH latest AS (SELECT max(length) FROM snapshots WHERE length > ? AND length <= ?)"
            " SELECT length, '', state FROM snapshots WHERE length IN latest"
            " UNION ALL SELECT length, node, cells FROM columns WHERE length IN latest"
        )
        if not (rows := self.rows((int, str, bytes), query, since, length)):
            return None
        blobs = {node: self.verified(blob) for _, node, blob in rows}
        with self.explained():
            data = orjson.loads(self.inflated(blobs.pop("")))
            data["columns"] |= {node: partial(self._cells, blob) for node, blob in blobs.items()}
            return rows[0][0], decode_state(data)

    def _cells(self, data: bytes, count: int) -> list[Value]:
        with self.explained():
            values: list[Value] = orjson.loads(self.inflated(data))["values"]
        if len(values) != count:
            raise self.damaged("a stored column does not fit its list")
        return values

    def backlog(self) -> tuple[int, int, int]:
        """The bytes of log since the latest snapshot, of that, and of the largest change since."""
        query = "SELECT length, size FROM snapshots ORDER BY length DESC LIMIT 1"
        [(length, size)] = self.rows((int, int), query) or [(0, 0)]
        behind = self.one("SELECT sum(size) FROM log WHERE stop > ?", length) or 0
        bulk = self.one("SELECT max(size) FROM log WHERE stop > ? AND count = 1", length) or 0
        return behind, size, bulk

    def save_snapshot(self, length: int, state: State) -> None:
        """Store the state after `length` changes, and pack the log since the last one."""
        data = encode_state(state)
        columns = data["columns"]
        long = [
            node for node, cells in columns.items() if type(cells) is list and len(cells) >= BULK
        ]
        apart = {node: orjson.dumps({"values": columns.pop(node)}) for node in long}
        rest = orjson.dumps(data)
        size = len(rest) + sum(map(len, apart.values()))
        with self.transaction():
            previous = self.one("SELECT max(length) FROM snapshots") or 0
            self._drop_snapshots("length = ?", length)
            self.execute("INSERT INTO snapshots VALUES (?, ?, ?)", length, size, packed(rest))
            rows = ((length, node, packed(cells)) for node, cells in apart.items())
            self.execute_many("INSERT INTO columns VALUES (?, ?, ?)", rows)
            newest = "SELECT length FROM snapshots ORDER BY length DESC LIMIT ?"
            self._drop_snapshots(f"length NOT IN ({newest})", _SNAPSHOTS_KEPT)
            self._compact(previous)

    def _drop_snapshots(self, condition: str, parameter: int) -> None:
        for table in ("columns", "snapshots"):
            self.execute(f"DELETE FROM {table} WHERE {condition}", parameter)

    def _compact(self, start: int) -> None:
        """Join the single small blocks that commits leave, so that they compress."""
        query = "SELECT stop, count, size, digest FROM log WHERE stop > ? ORDER BY stop"
        for run in _joinable(map(_Block._make, self.rows((int, int, int, str), query, start))):
            first, (stop, _, _, digest) = run[0].stop - run[0].lines, run[-1]
            lines = self.lines(first, stop)
            self.execute("DELETE FROM log WHERE stop > ? AND stop <= ?", first, stop)
            self._insert_block(stop, digest, lines)

    def _insert(self, lines: Iterable[bytes], digests: Sequence[str] = ()) -> dict[int, str]:
        start, digest = self.head()
        stop, ends = start, {}
        for block in _blocks(lines):
            stop += len(block)
            digest = digests[stop - start - 1] if digests else reduce(next_digest, block, digest)
            self._insert_block(stop, digest, block)
            ends[stop] = digest
        return ends

    def _insert_block(self, stop: int, digest: str, lines: Sequence[bytes]) -> None:
        data = b"\n".join(lines)
        row = (stop, len(lines), len(data), digest, packed(data))
        self.execute("INSERT INTO log VALUES (?, ?, ?, ?, ?)", *row)


def _joinable(blocks: Iterable[_Block]) -> list[list[_Block]]:
    """The runs of several neighbours that fit in one block."""
    runs: list[list[_Block]] = [[]]
    size = lines = 0
    for block in blocks:
        if size + block.size > _BLOCK_BYTES or lines + block.lines > _BLOCK_LINES:
            runs.append([])
            size = lines = 0
        runs[-1].append(block)
        size, lines = size + block.size + 1, lines + block.lines
    return [run for run in runs if len(run) > 1]


def _blocks(lines: Iterable[bytes]) -> Iterator[list[bytes]]:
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
        self._behind, self._snapshot, self._largest = file.backlog()

    def note(self, change: Change, line: bytes) -> None:
        self.note_all([change], [len(line)])

    def note_all(self, changes: Iterable[Change], sizes: Sequence[int]) -> None:
        """Changes were appended, as lines of these sizes."""
        self._largest = max(self._largest, max(sizes, default=0))
        # A schema operation is a few bytes that can take as long to replay as a whole column.
        operations = [operation for change in changes for operation in change.operations]
        reshapings = sum(each.changes_schema for each in operations if type(each) is not Write)
        self._behind += sum(sizes) + reshapings * self._enough // 16

    def due(self, *, closing: bool = False) -> bool:
        enough = max(_SNAPSHOT_FROM, self._enough // 4) if closing else self._enough
        return self._behind - self._bulk >= enough

    @property
    def _bulk(self) -> int:
        """One very large change, such as an import, replays as fast as a snapshot of it loads."""
        return self._largest if self._largest >= _BULK_FROM else 0

    @property
    def _enough(self) -> int:
        return max(_SNAPSHOT_FROM, (self._snapshot + self._bulk) // 2)
