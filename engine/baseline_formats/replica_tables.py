"""What a replica's file holds besides its log."""

from collections.abc import Iterable, Sequence

from baseline_engine.change import Change
from baseline_engine.history import change_of, line_of

from .database import Database, packed


class ReplicaTables:
    def __init__(self, database: Database) -> None:
        self._database = database

    # Its changes that the primary has not confirmed

    def pending(self) -> list[Change]:
        rows = self._database.execute("SELECT line FROM pending ORDER BY position")
        return self._changes(line for (line,) in rows)

    def add_pending(self, changes: Iterable[Change]) -> None:
        rows = zip(map(_stored, changes))
        self._database.execute_many("INSERT INTO pending (line) VALUES (?)", rows)

    def drop_pending(self, count: int = -1) -> None:
        """Forget the oldest `count` pending changes, or all."""
        oldest = "SELECT position FROM pending ORDER BY position LIMIT ?"
        self._database.execute(f"DELETE FROM pending WHERE position IN ({oldest})", count)

    # The stretches of its log that were once pending

    def own(self) -> list[range]:
        spans = self._database.rows((int, int), "SELECT start, stop FROM own ORDER BY start")
        return [range(*span) for span in spans]

    def add_own(self, spans: Iterable[range]) -> None:
        """A span that starts where a stored one does takes its place."""
        rows = ((span.start, span.stop) for span in spans)
        self._database.execute_many("INSERT OR REPLACE INTO own VALUES (?, ?)", rows)

    def drop_own(self) -> None:
        self._database.execute("DELETE FROM own")

    # The changes that were set aside, each with the notice that records it as a conflict

    def aside(self) -> list[tuple[Change, Change]]:
        rows = self._database.execute("SELECT line, notice FROM aside ORDER BY position")
        return [(change, notice) for change, notice in map(self._changes, rows)]

    def replace_aside(self, pairs: Iterable[tuple[Change, Change]]) -> None:
        with self._database.transaction():
            self._database.execute("DELETE FROM aside")
            rows = ((_stored(change), _stored(notice)) for change, notice in pairs)
            self._database.execute_many("INSERT INTO aside (line, notice) VALUES (?, ?)", rows)

    # The primary's lines that an unfinished catch-up has brought

    def fetched(self) -> tuple[int, str, list[bytes]] | None:
        """The length and digest of the log before them, and the lines."""
        query = "SELECT start, digest, lines FROM fetched ORDER BY start"
        rows = self._database.rows((int, str, bytes), query)
        lines = [line for *_, block in rows for line in self._database.unpacked(block).split(b"\n")]
        return (rows[0][0], rows[0][1], lines) if rows else None

    def add_fetched(self, length: int, digest: str, lines: Sequence[bytes]) -> None:
        block = packed(b"\n".join(lines))
        self._database.execute("INSERT INTO fetched VALUES (?, ?, ?)", length, digest, block)

    def drop_fetched(self) -> None:
        self._database.execute("DELETE FROM fetched")

    def _changes(self, blobs: Iterable[object]) -> list[Change]:
        with self._database.explained():
            return [change_of(self._database.unpacked(blob)) for blob in blobs]


def _stored(change: Change) -> bytes:
    return packed(line_of(change))
