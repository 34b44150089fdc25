"""The journal of a replica while it is live: it stores the updates that come from its primary."""

from collections.abc import Iterable, Sequence
from operator import is_

from baseline_engine.change import Change
from baseline_engine.state import State
from baseline_formats.log_file import IDENTITY, PRIMARY, LogFile
from baseline_formats.replica_tables import ReplicaTables
from baseline_protocol.holdings import Fetched, Update
from baseline_protocol.messages import EMPTY, Version

from ._journal import Journal

_PARTIAL = "partial"


class ReplicaJournal(Journal):
    """It is the `Holdings` of the replica's followers."""

    def __init__(self, url: str, file: LogFile | None = None) -> None:
        super().__init__(file=file)
        self.identity: str | None = None
        self.version = EMPTY
        self.confirmed = State()
        self.own: list[range] = []
        self.fetched: Fetched | None = None
        self.is_partial = True
        """Whether it has yet to finish its first catch-up."""
        self._url = url

    def read(self) -> State:
        assert self.file
        state, tables = super().read(), ReplicaTables(self.file)
        self.version = Version(*self.file.head())
        self.confirmed = self.history.state_at(self.version.length)
        if self.primary:
            self.identity, self.own = self.file.setting(IDENTITY), tables.own()
            self.is_partial = self.file.setting(_PARTIAL) is not None
        elif self.version.length:
            self.own = [range(self.version.length)]  # to be published, so all of it is
        if stored := tables.fetched():
            start, lines = Version(*stored[:2]), stored[2]
            self.fetched = Fetched(start, lines, start.after(lines))
        return state

    def keep(self, fetched: Fetched) -> None:
        """Add to what was fetched or, if this does not continue that, start anew."""
        earlier = self.fetched if self.fetched and self.fetched.version == fetched.start else None
        if self.file:
            with self.file.transaction():
                tables = ReplicaTables(self.file)
                if not earlier:
                    tables.drop_fetched()
                tables.add_fetched(*fetched.start, fetched.lines)
        if earlier:
            earlier.lines.extend(fetched.lines)
        self.fetched = earlier._replace(version=fetched.version) if earlier else fetched

    def take(self, update: Update) -> None:
        is_reset = update.start < self.version.length
        own = _spans(self.own[-1:] if not is_reset else _cut(self.own, update.start), update.own)
        is_rewritten = bool(update.moves or is_reset) and not _ends(self.pending, update.pending)
        settled = len(self.pending) - len(update.pending)
        is_partial = self.is_partial and not update.is_caught_up
        if is_reset:
            self.history.load()  # branches of it may still read what the file is about to lose

        if file := self.file:
            tables = ReplicaTables(file)
            with file.transaction():
                if (self.primary, self.identity) != (self._url, update.identity):
                    file.configure(PRIMARY, self._url)
                    file.configure(IDENTITY, update.identity)
                if self.is_partial:
                    file.configure(_PARTIAL, "yes" if is_partial else None)
                if self.fetched:
                    tables.drop_fetched()
                if is_reset:
                    file.truncate(update.start)
                    tables.drop_own()
                self.write_settled(update.changes, update.lines)
                if update.own or is_reset:
                    tables.add_own(own)
                if is_rewritten:
                    tables.drop_pending()
                    tables.add_pending(update.pending)
                elif settled:
                    tables.drop_pending(settled)
                if update.aside is not None:
                    tables.replace_aside(update.aside.values())

        self.primary, self.identity = self._url, update.identity
        self.version, self.confirmed = update.version, update.confirmed
        self.fetched, self.is_partial = None, is_partial
        self.own[0 if is_reset else -1 :] = own
        if is_reset:
            self.history = self.history.branch(update.start)
        if is_rewritten:
            self.pending = list(update.pending)
        else:
            del self.pending[:settled]
        if update.aside is not None:
            self.aside = dict(update.aside)
        self.settle(update.changes, update.confirmed)


def _ends(old: Sequence[Change], new: Sequence[Change]) -> bool:
    """Whether the old changes end in the very same new ones."""
    return len(new) <= len(old) and all(map(is_, reversed(old), reversed(new)))


def _cut(spans: Iterable[range], length: int) -> list[range]:
    return [range(span.start, min(span.stop, length)) for span in spans if span.start < length]


def _spans(spans: list[range], positions: Iterable[int]) -> list[range]:
    """The spans, extended by these later positions."""
    for position in positions:
        start = spans.pop().start if spans and spans[-1].stop == position else position
        spans.append(range(start, position + 1))
    return spans
