"""The end of a log, in memory: what a primary needs for recent versions."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Final, NamedTuple

import orjson

from baseline_engine.change import Change, applied
from baseline_engine.errors import MalformedData
from baseline_engine.history import change_of, line_of, next_digest
from baseline_engine.state import State

from .messages import Version, page
from .sifting import operations_of

KEPT_BYTES: Final = 1024 * 1024
_KEPT_STATES = 64


class Entry(NamedTuple):
    change: Change
    line: bytes
    digest: str
    """Of the log up to and including this entry."""


class _Milestone(NamedTuple):
    """A place that a tail can be trimmed to without replaying anything."""

    length: int
    size: int
    state: State


class Tail:
    """The entries after the version `start`. Lengths count from the beginning of the whole log.

    Its states are shared, so fork one before changing it.
    """

    def __init__(self, start: Version, state: State) -> None:
        self.start = start
        self._first_state = state
        self.length = start.length
        self._entries: list[Entry] = []
        self._states: dict[int, State] = {}
        self._milestones: list[_Milestone] = []
        self._size = 0
        """In bytes, including those that were trimmed."""
        self._trimmed = 0
        self._unseen: State | None = None
        """The last state that `draft` gave, unless anybody else may have it too."""

    def version(self, length: int) -> Version:
        return Version(length, self.digest(length))

    def digest(self, length: int) -> str:
        index = self._index(length)
        return self._entries[index - 1].digest if index else self.start.digest

    def remembers(self, length: int) -> bool:
        """Whether `state` has nothing to replay."""
        return length in self._states or length == self.start.length

    def entries(self, start: int, stop: int) -> list[Entry]:
        return self._entries[self._index(start) : self._index(stop)]

    def changes(self, start: int, stop: int) -> list[Change]:
        return [entry.change for entry in self.entries(start, stop)]

    def page(self, start: int, stop: int) -> list[bytes]:
        """The first of these lines, as many as one message takes."""
        return page(self._entries[n].line for n in range(self._index(start), self._index(stop)))

    def state(self, length: int) -> State:
        self._unseen = None
        if length not in self._states:
            nearest = max((n for n in self._states if n < length), default=self.start.length)
            known = self._states.get(nearest, self._first_state)
            self._remember(length, applied(known, operations_of(self.changes(nearest, length))))
        return self._states[length]

    def draft(self) -> State:
        """The last state, for the caller to alter and then `extend` with, or to drop.

        Edits that follow one another so share a fork, which costs more than a write does.
        """
        length = self.length
        if self._unseen is not None and self._states.get(length) is self._unseen:
            return self._states.pop(length)
        self._unseen = self.state(length).fork()
        return self._unseen

    def extend(self, changes: Iterable[Change], lines: Iterable[bytes], state: State) -> None:
        """Add entries, after which the document is in this state."""
        digest = self.digest(self.length)
        for change, line in zip(changes, lines, strict=True):
            digest = next_digest(digest, line)
            self._entries.append(Entry(change, line, digest))
            self._size += len(line)
            self.length += 1
        self._remember(self.length, state)
        marked = self._milestones[-1].size if self._milestones else self._trimmed
        if self._size - marked >= KEPT_BYTES // 2:
            self._milestones.append(_Milestone(self.length, self._size, state))
            self._unseen = None

    def replay(self, lines: Sequence[bytes]) -> None:
        """Add entries that a store holds."""
        changes = [change_of(line) for line in lines]
        self.extend(changes, lines, applied(self.state(self.length), operations_of(changes)))

    def excerpt(self, stop: int) -> Tail:
        """A copy up to this length, which another thread can read while this one goes on."""
        copy = Tail(self.start, self._first_state)
        copy._entries, copy.length = self.entries(self.start.length, stop), stop
        copy._states = {n: state for n, state in self._states.copy().items() if n <= stop}
        return copy

    def continue_with(self, later: Tail) -> None:
        """Add all the entries of a tail that starts where this one ends."""
        assert later.start == self.version(self.length)
        self._entries += later._entries
        self.length = later.length
        self._milestones += (
            m._replace(size=m.size + self._size - later._trimmed) for m in later._milestones
        )
        self._size += later._size - later._trimmed
        self._remember(self.length, later.state(later.length))

    def truncate(self, length: int) -> None:
        self._size -= sum(len(entry.line) for entry in self.entries(length, self.length))
        del self._entries[self._index(length) :]
        self.length = length
        self._states = {n: state for n, state in self._states.items() if n <= length}
        self._milestones = [each for each in self._milestones if each.length <= length]

    def trim(self, limit: int) -> None:
        """Once it has grown long, forget old entries, though none after the length `limit`."""
        while self._size - self._trimmed > 2 * KEPT_BYTES and self._milestones:
            length, size, state = self._milestones[0]
            if length > limit:
                return
            start = self.version(length)
            del self._entries[: self._index(length)], self._milestones[0]
            self.start, self._first_state, self._trimmed = start, state, size
            self._states = {n: known for n, known in self._states.items() if n >= length}

    def _index(self, length: int) -> int:
        index = length - self.start.length
        assert 0 <= index <= len(self._entries)
        return index

    def _remember(self, length: int, state: State) -> None:
        self._states[length] = state
        if len(self._states) > _KEPT_STATES:
            del self._states[next(iter(self._states))]


def lines_of(placed: Sequence[Change], submitted: Sequence[Change]) -> list[bytes]:
    """The lines to store. One that could not be read back would stop every replica for good."""
    try:
        # Copied, since orjson leaves each in a buffer of 4 KiB or more, and the tail keeps them.
        lines = [bytes(memoryview(line)) for line in map(line_of, placed)]
    except orjson.JSONEncodeError as error:
        raise MalformedData(f"a change cannot be stored: {error}") from error
    if placed is submitted:
        return lines
    decoded = set(map(id, submitted))
    for change, line in zip(placed, lines, strict=True):
        if id(change) not in decoded:
            change_of(line)
    return lines
