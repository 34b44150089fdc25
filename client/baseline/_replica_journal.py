"""The journal of a replica while it is live: it stores the updates that come from its primary."""

from collections.abc import Iterable, Sequence
from operator import is_

from baseline_engine.change import Change
from baseline_engine.history import line_of
from baseline_engine.state import State
from baseline_formats.log_file import IDENTITY, PRIMARY, LogFile
from baseline_protocol.follower import Update
from baseline_protocol.messages import EMPTY, Version

from ._journal import Journal


class ReplicaJournal(Journal):
    """It is the `Holdings` of the replica's followers."""

    def __init__(self, url: str, file: LogFile | None = None) -> None:
        super().__init__(file=file)
        self.identity: str | None = None
        self.version = EMPTY
        self.confirmed = State()
        self.own: list[range] = []
        self._url = url

    def read(self) -> State:
        assert self.file
        state = super().read()
        self.version = Version(*self.file.head())
        self.confirmed = self.history.state_at(self.version.length)
        if self.primary:
            self.identity, self.own = self.file.setting(IDENTITY), self.file.own()
        elif self.version.length:
            self.own = [range(self.version.length)]  # to be published, so all of it is
        return state

    def take(self, update: Update) -> None:
        is_reset = update.start < self.version.length
        own = _spans(self.own[-1:] if not is_reset else _cut(self.own, update.start), update.own)
        is_rewritten = bool(update.moves or is_reset) and not _ends(self.pending, update.pending)
        settled = len(self.pending) - len(update.pending)
        if is_reset:
            self.history.load()  # branches of it may still read what the file is about to lose

        if file := self.file:
            with file.transaction():
                if (self.primary, self.identity) != (self._url, update.identity):
                    file.configure(PRIMARY, self._url)
                    file.configure(IDENTITY, update.identity)
                if is_reset:
                    file.truncate(update.start)
                self.write_settled(update.changes, update.lines)
                if update.own:
                    file.add_own(own)
                if is_rewritten:
                    file.drop_pending()
                    file.add_pending([line_of(change) for change in update.pending])
                elif settled:
                    file.drop_pending(settled)
                if update.aside is not None:
                    aside = update.aside.values()
                    file.replace_aside((line_of(a.change), line_of(a.notice)) for a in aside)

        self.primary, self.identity = self._url, update.identity
        self.version, self.confirmed = update.version, update.confirmed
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
