"""A document's changes in order, with a digest and a state for every length of them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from hashlib import blake2b
from typing import Final, Protocol

import orjson

from .change import Change
from .codec import decode_change, encode_change
from .errors import MalformedData
from .state import State

FIRST_DIGEST: Final = "0" * 32
_CHECKPOINTS = 32
_CHECKPOINT_SPACING = 1024
_LONGEST_ANCESTRY = 16


def line_of(change: Change) -> bytes:
    """A change as logs store it: one line of JSON."""
    return orjson.dumps(encode_change(change))


def change_of(line: bytes) -> Change:
    try:
        return decode_change(orjson.loads(line))
    except orjson.JSONDecodeError as error:
        raise MalformedData(f"a change is not JSON: {error}") from error


def next_digest(digest: str, line: bytes) -> str:
    """The digest of a log, from that of all but its last line."""
    return blake2b(digest.encode() + line, digest_size=16).hexdigest()


class Archive(Protocol):
    """Where the older part of a history is read from when it is needed."""

    def changes(self, start: int, stop: int) -> Sequence[Change]: ...

    def digest(self, length: int) -> str: ...

    def checkpoint(self, length: int, since: int = -1) -> tuple[int, State] | None:
        """The latest stored state after more than `since` changes and at most `length`."""


class History:
    """Append-only. The first `archived` changes are the archive's, which may be another history."""

    __slots__ = ("_archive", "_archived", "_checkpoints", "_digests", "_recent", "_routine")

    def __init__(self, archive: Archive | None = None, archived: int = 0) -> None:
        self._archive = archive
        self._archived = archived
        self._recent: list[Change] = []
        self._digests: list[str] = []
        self._checkpoints: dict[int, State] = {}
        self._routine: list[int] = []

    def __len__(self) -> int:
        return self._archived + len(self._recent)

    def extend(self, changes: Iterable[Change], state: State) -> None:
        """Add changes, after which the document is in this state."""
        era = len(self._recent) // _CHECKPOINT_SPACING
        self._recent += changes
        if len(self._recent) // _CHECKPOINT_SPACING > era:
            # These go first when there are too many, so a long run of edits evicts no meeting.
            self._routine.append(len(self))
            if len(self._routine) > _CHECKPOINTS // 4:
                self._checkpoints.pop(self._routine.pop(0), None)
            self.remember(len(self), state)

    def remember(self, length: int, state: State) -> None:
        """Keep the state at this length for a while, since it is likely to be asked for."""
        self._checkpoints.pop(length, None)
        self._checkpoints[length] = state.fork()
        if len(self._checkpoints) > _CHECKPOINTS:
            del self._checkpoints[next(iter(self._checkpoints))]

    def changes(self, start: int, stop: int) -> list[Change]:
        recent = self._recent[max(start - self._archived, 0) : max(stop - self._archived, 0)]
        if self._archive is None or start >= self._archived:
            return recent
        return [*self._archive.changes(start, min(stop, self._archived)), *recent]

    def since(self, start: int) -> list[Change]:
        return self.changes(start, len(self))

    def digest(self, length: int) -> str:
        """Equal for two histories exactly when their first `length` changes are."""
        if length <= self._archived:
            return self._archive.digest(length) if self._archive is not None else FIRST_DIGEST
        wanted = length - self._archived
        if len(self._digests) < wanted:
            digest = self._digests[-1] if self._digests else self.digest(self._archived)
            for change in self._recent[len(self._digests) : wanted]:
                digest = next_digest(digest, line_of(change))
                self._digests.append(digest)
        return self._digests[wanted - 1]

    def checkpoint(self, length: int, since: int = -1) -> tuple[int, State] | None:
        nearest = max((n for n in self._checkpoints if since < n <= length), default=since)
        limit = min(length, self._archived)
        archive = self._archive if limit > nearest else None
        if archive is not None and (older := archive.checkpoint(limit, nearest)):
            return older
        return (nearest, self._checkpoints[nearest]) if nearest > since else None

    def state_at(self, length: int) -> State:
        """The state after the first `length` changes. It is the caller's to change."""
        start, state = self.checkpoint(length) or (0, State())
        state = state.fork()
        for change in self.changes(start, length):
            for operation in change.operations:
                operation.apply(state)
        self.remember(length, state)
        return state

    def branch(self, length: int | None = None) -> History:
        """A history that shares this one's first changes, and goes on by itself."""
        if self._generation() > _LONGEST_ANCESTRY:
            self.load()
        return History(self, len(self) if length is None else length)

    def load(self) -> None:
        """Read all that is archived, so that the archive is not needed again."""
        if self._archive is not None:
            nearest = self._archive.checkpoint(self._archived, max(self._checkpoints, default=-1))
            self._recent[:0] = self._archive.changes(0, self._archived)
            self._archive, self._archived, self._digests = None, 0, []
            if nearest:
                self.remember(*nearest)

    def _generation(self) -> int:
        return self._archive._generation() + 1 if isinstance(self._archive, History) else 0
