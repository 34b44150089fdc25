"""A document's changes in order, with a digest and a state for every length of them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from hashlib import blake2b
from typing import Final, Protocol

import orjson

from .change import Change, Jot, LazyDigest, spelled_change
from .codec import decode_change, encode_change
from .errors import MalformedData
from .state import State

FIRST_DIGEST: Final = "0" * 32
_CHECKPOINTS = 32
_CHECKPOINT_SPACING = 1024
_JOT_SPACING = 8 * _CHECKPOINT_SPACING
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

    __slots__ = (
        "_archive",
        "_archived",
        "_checkpoints",
        "_digests",
        "_recent",
        "_routine",
        "deferrals",
    )

    def __init__(self, archive: Archive | None = None, archived: int = 0) -> None:
        self._archive = archive
        self._archived = archived
        self._recent: list[Change | Jot] = []
        self._digests: list[str] = []
        self._checkpoints: dict[int, State] = {}
        self._routine: list[int] = []
        self.deferrals: int = archive.deferrals if isinstance(archive, History) else 0
        """How many lazy digests deep its own digest may lead."""

    def __len__(self) -> int:
        return self._archived + len(self._recent)

    def extend(self, changes: Iterable[Change | Jot], state: State) -> None:
        """Add changes, after which the document is in this state."""
        era = len(self._recent) // _CHECKPOINT_SPACING
        self._recent += changes
        if len(self._recent) // _CHECKPOINT_SPACING > era:
            self._remember_routinely(state)

    def jot(self, jot: Jot, state: State) -> None:
        """As `extend`, for one write."""
        recent = self._recent
        recent.append(jot)
        if not len(recent) % _JOT_SPACING:
            self._remember_routinely(state)

    def remember(self, length: int, state: State) -> None:
        """Keep the state at this length for a while, since it is likely to be asked for."""
        self._checkpoints.pop(length, None)
        self._checkpoints[length] = state.fork()
        if len(self._checkpoints) > _CHECKPOINTS:
            del self._checkpoints[next(iter(self._checkpoints))]

    def changes(self, start: int, stop: int) -> list[Change]:
        own = slice(max(start - self._archived, 0), max(stop - self._archived, 0))
        recent = list(map(spelled_change, self._recent[own]))
        self._recent[own.start : own.start + len(recent)] = recent  # so that it is done once
        if self._archive is None or start >= self._archived:
            return recent
        return [*self._archive.changes(start, min(stop, self._archived)), *recent]

    def entries(self, start: int, stop: int) -> list[Change | Jot]:
        """As `changes`, in whichever form each is kept."""
        recent = self._recent[max(start - self._archived, 0) : max(stop - self._archived, 0)]
        if self._archive is None or start >= self._archived:
            return recent
        read = (
            self._archive.entries if isinstance(self._archive, History) else self._archive.changes
        )
        return [*read(start, min(stop, self._archived)), *recent]

    def since(self, start: int) -> list[Change]:
        return self.changes(start, len(self))

    def digest(self, length: int) -> str:
        """Equal for two histories exactly when their first `length` changes are."""
        if length <= self._archived:
            return self._archive.digest(length) if self._archive is not None else FIRST_DIGEST
        digests, wanted = self._digests, length - self._archived
        if (known := len(digests)) < wanted:
            digest = digests[known - 1] if known else self.digest(self._archived)
            for index, entry in enumerate(self._recent[known:wanted], known):
                digest = next_digest(digest, line_of(spelled_change(entry)))
                digests[index : index + 1] = [digest]  # a branch's thread may be doing the same
        return digests[wanted - 1]

    def lazy_digest(self) -> LazyDigest:
        """Of all of it. The whole history must be in memory."""
        twin = History(self._archive, self._archived)  # with no states, which it would keep alive
        twin._recent, twin._digests = self._recent, self._digests
        return _LazyDigest(twin, len(self))

    def has_digest(self, length: int, digest: str | LazyDigest) -> bool:
        if isinstance(digest, _LazyDigest) and self.shared_length(digest.history) >= length:
            return digest.length == length
        return self.digest(length) == str(digest)

    def shared_length(self, other: History) -> int:
        """How many first changes the two are known to share, by descent and with no hashing."""
        theirs = {id(recent): length for recent, length in other._ancestry()}
        return max(min(length, theirs.get(id(recent), 0)) for recent, length in self._ancestry())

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
            self._recent = self.entries(
                0, len(self)
            )  # a new list, since lazy digests share the old
            self._archive, self._archived, self._digests = None, 0, []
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
        yield self._recent, len(self)
        if isinstance(self._archive, History):
            yield from ((r, min(n, self._archived)) for r, n in self._archive._ancestry())

    def _generation(self) -> int:
        return self._archive._generation() + 1 if isinstance(self._archive, History) else 0


@dataclass(frozen=True, slots=True, eq=False)
class _LazyDigest(LazyDigest):
    history: History
    length: int

    def __str__(self) -> str:
        return self.history.digest(self.length)
