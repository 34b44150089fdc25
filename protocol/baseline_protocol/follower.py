"""The client's end of one connection: messages go in, and messages and updates come out.

A follower starts from what the replica holds and is thrown away with its connection. Nothing
counts until the replica has stored the update, so a connection or a process may end at any point.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import orjson

from baseline_engine.change import Change, applied
from baseline_engine.errors import BaselineError, InvalidOperation, MalformedData
from baseline_engine.history import change_of, line_of

from .aside import revised
from .branch import Branch, Move
from .errors import Diverged, ProtocolError, TooLarge, WrongDocument, error_of
from .holdings import Fetched, Holdings, Update
from .messages import (
    EMPTY,
    PAGE_BYTES,
    PROTOCOL,
    Changes,
    Hello,
    Refused,
    ServerMessage,
    Submit,
    Synced,
    Version,
    Welcome,
    page,
)
from .sifting import operations_of

BATCH = 2048
"""The most changes in one submit."""
_ENVELOPE_BYTES = 1024


class Follower:
    """It keeps one batch in flight, and rebases the rest of the pending changes itself."""

    def __init__(self, holdings: Holdings) -> None:
        self.welcome: Welcome | None = None
        self.is_caught_up = False
        """Whether the replica has had all that the log held at the welcome."""
        self.answered = 0
        """The ID of the latest sync that is answered, and covered by the updates so far."""
        self.version = holdings.version
        """How much of the log has arrived."""
        self._holdings, self._confirmed = holdings, holdings.confirmed
        self._stored = self.version
        """How much of it the replica has been given to store, be it as fetched."""
        self._branch = Branch(holdings.confirmed, holdings.pending)
        self._borrowed: set[str] = set()
        """Other people's changes that the primary may have lost, which are in the branch."""
        self._objections: dict[str, BaselineError] = {}
        self._batch: dict[bytes, Change] = {}
        self._awaited: set[str] = set()
        self._half_acknowledged = False
        # The entries since the last update, and how many of them the branch has followed.
        self._changes: list[Change] = []
        self._lines: list[bytes] = []
        self._own: list[int] = []
        self._news: list[Change] = []
        self._followed = 0

    def hello(self, token: str | None, *, create: bool, searching: bool = False) -> Hello:
        """Be `searching` after the error `diverged`, to find a version that the log does have."""
        holdings, versions = self._holdings, [self.version]
        if holdings.identity is None:
            versions = [EMPTY]
        elif searching:
            length = self.version.length
            earlier = (length - 2**power for power in range(length.bit_length()))
            versions += [*(Version(n, holdings.history.digest(n)) for n in earlier), EMPTY]
        if holdings.fetched:
            versions.insert(0, holdings.fetched.version)
        return Hello(PROTOCOL, token, holdings.identity, create, versions)

    def add(self, changes: Iterable[Change]) -> None:
        """The replica has made more changes."""
        self._branch.extend(changes)

    def exchange(self, messages: Iterable[ServerMessage]) -> Iterator[Update | Fetched | Submit]:
        """Take in what has arrived, if anything, and give what is to be stored and sent."""
        answered = self.answered
        for message in messages:
            if isinstance(message, Welcome) == (self.welcome is not None):
                raise ProtocolError("the server must start with one welcome")
            match message:
                case Welcome():
                    self._begin(message)
                case Changes():
                    self._receive(message)
                case Refused(refusals):
                    self._objections |= {r.id: error_of(r.code, r.message) for r in refusals}
                    yield self._update()  # now, so that the rest of the batch comes back in order
                    self._awaited.difference_update(refusal.id for refusal in refusals)
                case Synced():
                    answered = message.id
        if self._is_update_due(urgent=answered != self.answered):
            yield self._update()
        elif not self.is_caught_up and (count := self.version.length - self._stored.length):
            yield Fetched(self._stored, self._lines[-count:], self.version)
            self._stored = self.version
        self.answered = answered
        if self.is_caught_up and not self._awaited:
            yield from self._offer()

    def _begin(self, welcome: Welcome) -> None:
        holdings, fetched = self._holdings, self._holdings.fetched
        if fetched and fetched.version != welcome.start:
            fetched = None
        shared = fetched.start if fetched else welcome.start
        start = shared.length
        if welcome.protocol != PROTOCOL:
            raise ProtocolError(f"the server speaks protocol {welcome.protocol}, not {PROTOCOL}")
        if holdings.identity is None and holdings.version.length and welcome.head.length:
            raise WrongDocument(
                "the server has another document of that name", hint="publish under a new name"
            )
        if start > holdings.version.length or holdings.identity not in (None, welcome.document):
            raise ProtocolError("the server's welcome does not answer the hello")
        self.welcome = welcome
        if start < holdings.version.length:
            # All after the shared version is pending again, until the log shows that it has it.
            doubtful = holdings.history.since(start)
            own = {n for span in holdings.own if span.stop > start for n in span}
            self._borrowed = {c.id for n, c in enumerate(doubtful, start) if n not in own}
            self.version, self._confirmed = shared, holdings.history.state_at(start)
            self._branch = Branch(self._confirmed, [*doubtful, *self._branch.changes])
        if fetched:
            self._receive(Changes(fetched.version, fetched.lines))
        self._stored = self.version

    def _receive(self, message: Changes) -> None:
        if self.version.after(message.lines) != message.version:
            raise ProtocolError("the server's changes do not continue the log")
        for position, line in enumerate(message.lines, self.version.length):
            change = self._batch.get(line) or _read(line)
            self._changes.append(change)
            self._lines.append(line)
            if change.id in self._borrowed:
                self._borrowed.remove(change.id)
            elif change in self._branch:
                self._own.append(position)
            else:
                self._news.append(change)
            if change.id in self._awaited:
                self._awaited.remove(change.id)
                self._half_acknowledged = bool(self._awaited)
        self.version = message.version

    def _is_update_due(self, *, urgent: bool) -> bool:
        if self.welcome is None:
            return False
        branch = self._branch
        if not self.is_caught_up:
            self.is_caught_up = self.version.length >= self.welcome.head.length
            return self.is_caught_up or bool(self._changes and not branch.changes)
        if not self._changes or urgent:
            return bool(self._changes)
        if self._half_acknowledged and self._awaited:
            return False
        self._follow()
        # Rebasing a long queue waits until enough has arrived to be worth it. It soon has,
        # since the queue is on its way to the primary.
        affordable = len(branch.changes) <= BATCH + 2 * len(self._changes)
        return affordable or branch.is_overtaken or not branch.is_behind

    def _follow(self) -> None:
        if entries := self._changes[self._followed :]:
            try:
                self._confirmed = applied(self._confirmed, operations_of(entries))
            except InvalidOperation as error:
                raise ProtocolError(f"a change from the server does not apply: {error}") from error
            self._branch.follow(entries, self._confirmed)
            self._followed = len(self._changes)

    def _update(self) -> Update:
        assert self.welcome
        self._follow()
        lost = Diverged("the server has lost this change, which was made elsewhere")
        objections = dict.fromkeys(self._borrowed, lost) | self._objections
        landing = self._branch.land(objections, apart=len(self._awaited))
        aside, moves = revised(self._holdings.aside, landing, self._changes), landing.moves
        if aside is not None:
            earlier = self._holdings.aside
            self._news += (each.notice for key, each in aside.items() if earlier.get(key) != each)
            moves = moves or [
                Move((), applied(self._confirmed, operations_of(self._branch.changes)))
            ]
        update = Update(
            self.welcome.document,
            self.version.length - len(self._changes),
            self._changes,
            self._lines,
            self.version,
            self._confirmed,
            self._own,
            self._branch.changes,
            aside,
            moves,
            self._news,
            self.is_caught_up,
        )
        self._stored = self.version
        self._changes, self._lines, self._own, self._news = [], [], [], []
        self._followed, self._borrowed, self._objections = 0, set(), {}
        return update

    def _offer(self) -> Iterator[Update | Submit]:
        assert self.welcome
        room = self.welcome.max_message_bytes - _ENVELOPE_BYTES
        while changes := self._branch.first(BATCH):
            lines = page(map(line_of, changes), min(room, PAGE_BYTES))
            if len(lines[0]) <= room:
                self._batch = dict(zip(lines, changes, strict=False))
                self._awaited = {change.id for change in self._batch.values()}
                self._half_acknowledged = False
                yield Submit(self.version, [orjson.Fragment(line) for line in lines])
                return
            cause = f"the change takes {len(lines[0]):,} bytes, and the server accepts {room:,}"
            self._objections[changes[0].id] = TooLarge(cause, hint="make it in smaller parts")
            yield self._update()
        self._batch = {}


def _read(line: bytes) -> Change:
    try:
        return change_of(line)
    except MalformedData as error:
        message = f"a change from the server cannot be read: {error}"
        raise ProtocolError(message, hint="a newer Baseline may have made it") from error
