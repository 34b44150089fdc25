"""A document's changes in order, with a digest and a state for every length of them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from hashlib import blake2b
from typing import Final, NamedTuple, Protocol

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


class _Parts(NamedTuple):
    """Replaced as a whole, since a branch in another thread may be reading them."""

    archive: Archive | None
    archived: int
    recent: list[Change]
    digests: list[str]


class History:
    """Append-only. The first `archived` changes are the archive's, which may be another history."""

    __slots__ = ("_checkpoints", "_parts", "_recent", "_routine")

    def __init__(self, archive: Archive | None = None, archived: int = 0) -> None:
        self._recent: list[Change] = []
        self._parts = _Parts(archive, archived, self._recent, [])
        self._checkpoints: dict[int, State] = {}
        self._routine: list[int] = []

    def __len__(self) -> int:
        parts = self._parts
        return parts.archived + len(parts.recent)

    def extend(self, changes: Iterable[Change], state: State) -> None:
        """Add changes, after which the document is in this state."""
        era = len(self._recent) // _CHECKPOINT_SPACING
        self._recent += changes
        if len(self._recent) // _CHECKPOINT_SPACING > era:
            self._remember_routinely(state)

    def remember(self, length: int, state: State) -> None:
        """Keep the state at this length for a while, since it is likely to be asked for."""
        self._checkpoints.pop(length, None)
        self._checkpoints[length] = state.fork()
        if len(self._checkpoints) > _CHECKPOINTS:
            del self._checkpoints[next(iter(self._checkpoints))]

    def changes(self, start: int, stop: int) -> list[Change]:
        archive, archived, recent, _ = self._parts
        own = recent[max(start - archived, 0) : max(stop - archived, 0)]
        if archive is None or start >= archived:
            return own
        return [*archive.changes(start, min(stop, archived)), *own]

    def since(self, start: int) -> list[Change]:
        return self.changes(start, len(self))

    def digest(self, length: int) -> str:
        """Equal for two histories exactly when their first `length` changes are."""
        archive, archived, recent, digests = self._parts
        if length <= archived:
            return archive.digest(length) if archive is not None else FIRST_DIGEST
        if (known := len(digests)) < (wanted := length - archived):
            digest = digests[known - 1] if known else self.digest(archived)
            for index, change in enumerate(recent[known:wanted], known):
                digest = next_digest(digest, line_of(change))
                digests[index : index + 1] = [digest]  # a branch's thread may be doing the same
        return digests[wanted - 1]

    def shared_length(self, other: History) -> int:
        """How many first changes the two are known to share, by descent and with no hashing."""
        held = list(other._ancestry())  # alive, so that no other list takes the ID of one
        theirs = {id(recent): length for recent, length in held}
        return max(min(length, theirs.get(id(recent), 0)) for recent, length in self._ancestry())

    def checkpoint(self, length: int, since: int = -1) -> tuple[int, State] | None:
        archive, archived, _, _ = self._parts
        states = self._checkpoints.copy()  # the caller may be a branch in another thread
        nearest = max((n for n in states if since < n <= length), default=since)
        limit = min(length, archived)
        if (
            archive is not None
            and limit > nearest
            and (older := archive.checkpoint(limit, nearest))
        ):
            return older
        return (nearest, states[nearest]) if nearest > since else None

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
        archive, archived, _, _ = self._parts
        if archive is not None:
            nearest = archive.checkpoint(archived, max(self._checkpoints, default=-1))
            self._recent = self.since(0)
            self._parts = _Parts(None, 0, self._recent, [])
            if nearest:
                self.remember(*nearest)

    def _remember_routinely(self, state: State) -> None:
        # These go first when there are too many, so a long run of edits evicts no meeting.
        self._routine.append(len(self))
        if len(self._routine) > _CHECKPOINTS // 4:
            self._checkpoints.pop(self._routine.pop(0), None)
        self.remember(len(self), state)

    def _ancestry(self) -> Iterator[tuple[object, int]]:
        """The lists that hold its changes, each with the length up to which it does."""
        archive, archived, recent, _ = self._parts
        yield recent, archived + len(recent)
        if isinstance(archive, History):
            yield from ((r, min(n, archived)) for r, n in archive._ancestry())

    def _generation(self) -> int:
        archive = self._parts.archive
        return archive._generation() + 1 if isinstance(archive, History) else 0
