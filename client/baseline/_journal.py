"""Where a document's changes are kept: in memory, and in its file if it has one."""

from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, nullcontext, suppress

from baseline_engine.change import Change, applied
from baseline_engine.errors import InvalidOperation
from baseline_engine.history import History, line_of
from baseline_engine.state import State
from baseline_formats.log_file import PRIMARY, FileError, LogFile, SnapshotPace
from baseline_formats.replica_tables import ReplicaTables
from baseline_protocol.aside import Aside
from baseline_protocol.sifting import operations_of


class Journal:
    """A settled history and, for a replica, the changes after it that still await the primary.

    Write inside `transaction`, and change what is in memory only once that has committed.
    """

    def __init__(self, history: History | None = None, file: LogFile | None = None) -> None:
        self.file = file
        self.history = History() if history is None else history
        self.history.keep_drafts(with_lines=file is not None)
        self.primary: str | None = None
        self.pending: list[Change] = []
        self.aside: dict[str, Aside] = {}
        self._pace: SnapshotPace | None = None

    def read(self) -> State:
        """Start afresh from the file, and return the state after all of its changes."""
        assert self.file
        with self.file.transaction(writing=False):
            self.file.changed_elsewhere()
            self.history = History(self.file, self.file.head()[0])
            self.history.keep_drafts(with_lines=True)
            tables = ReplicaTables(self.file)
            self.primary, self.pending = self.file.setting(PRIMARY), tables.pending()
            self.aside = {change.id: Aside(change, notice) for change, notice in tables.aside()}
            self._pace = SnapshotPace(self.file)
            try:
                settled = self.history.state_at(len(self.history))
                return applied(settled, operations_of(self._unsettled()))
            except InvalidOperation as error:
                raise self.file.damaged(error) from error

    def whole(self, state: State) -> History:
        """Every change that led to the document's present state, pending ones included."""
        history = self.history
        if self.pending or self.aside:
            history = history.branch()
            history.extend(self._unsettled(), state)
        history.remember(len(history), state)
        return history

    def transaction(self) -> AbstractContextManager[None]:
        return self.file.transaction() if self.file else nullcontext()

    def write(self, changes: Sequence[Change]) -> None:
        """Put the document's own new changes in the file."""
        if self.file and self.primary:
            ReplicaTables(self.file).add_pending(changes)
        elif self.file and changes:
            self.write_settled(changes, *self.history.encoded(changes))

    def write_settled(
        self, changes: Sequence[Change], lines: Sequence[bytes], digests: Sequence[str] = ()
    ) -> None:
        assert self.file and self._pace
        self.file.append(lines, digests)
        self._pace.note_all(changes, list(map(len, lines)))

    def fill(self, changes: Sequence[Change], state: State) -> None:
        """Give an empty file a whole history, holding only one block of lines at a time."""
        assert self.file and self._pace
        sizes: list[int] = []

        def lines() -> Iterator[bytes]:
            for line in map(line_of, changes):
                sizes.append(len(line))
                yield line

        self.history.learn_digests(self.file.append(lines()))
        self._pace.note_all(changes, sizes)
        self.settle(changes, state)

    def add(self, changes: Sequence[Change], state: State) -> None:
        """Take in the document's own new changes, once `write` has committed."""
        if self.primary:
            self.pending += changes
        else:
            self.settle(changes, state)

    def settle(self, changes: Sequence[Change], state: State) -> None:
        """Extend the settled history, after which its state is this one."""
        self.history.extend(changes, state)
        self.history.drop_drafts()
        if self._pace and self._pace.due():
            self._snapshot(state)

    def close(self, state: State) -> None:
        """Close the file. `state` is the document's present one."""
        if self.file:
            try:
                if self._pace and self._pace.due(closing=True):
                    length = len(self.history)
                    self._snapshot(self.history.state_at(length) if self._unsettled() else state)
            finally:
                self.file.close()

    def notices(self) -> list[Change]:
        """The changes that record, for this replica alone, what it has set aside."""
        return [each.notice for each in self.aside.values()]

    def _unsettled(self) -> list[Change]:
        return [*self.notices(), *self.pending]

    def _snapshot(self, state: State) -> None:
        assert self.file
        with suppress(FileError):  # the changes are safe; a snapshot only speeds up opening
            self.file.save_snapshot(len(self.history), state)
            self._pace = SnapshotPace(self.file)
