"""A document's changes in order, with a digest and a state for every length of them."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from hashlib import blake2b
from typing import Final, NamedTuple, Protocol

import orjson

from .atoms import Value
from .change import Change
from .codec import decode_change, encode_change
from .column import Rows
from .errors import MalformedData
from .operations.edits import Write
from .state import State

FIRST_DIGEST: Final = "0" * 32
_CHECKPOINTS = 32
_CHECKPOINT_SPACING = 1024
_LONGEST_ANCESTRY = 16
_new_hash = blake2b(digest_size=16).copy  # quicker than giving the size each time

PackedWrite = tuple[str, str, int, str, Rows, Value]
"""A change of one write, as its ID, author and time, and then the node, address and value.

It becomes a Change when it is first read. Until then the garbage collector need not visit it,
which for a long run of writes would cost half as much again as making them.
"""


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
    hashed = _new_hash()
    hashed.update(digest.encode())
    hashed.update(line)
    return hashed.hexdigest()


def _unpacked(packed: PackedWrite) -> Change:
    identifier, author, millis, node, at, value = packed
    return Change(identifier, author, millis, "", [Write(node, at, value)])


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
    recent: list[Change | PackedWrite]


class _Drafts(dict[str, tuple[Change, str, bytes]]):
    """Changes that were hashed ahead of a history, each with its digest and perhaps its line.

    The key is the digest before the change. A merge hashes its changes on a branch, and with
    these the document need not encode or hash them again when it commits them.
    """

    keeps_lines = False


class History:
    """Append-only. The first `archived` changes are the archive's, which may be another history."""

    __slots__ = (
        "_checkpoints",
        "_digests",
        "_drafts",
        "_is_branch",
        "_latest",
        "_parts",
        "_recent",
        "_routine",
    )

    def __init__(self, archive: Archive | None = None, archived: int = 0) -> None:
        self._recent: list[Change | PackedWrite] = []
        self._parts = _Parts(archive, archived, self._recent)
        self._checkpoints: dict[int, State] = {}
        self._routine: list[int] = []
        self._latest: tuple[int, State] | None = None
        self._digests = {0: FIRST_DIGEST}
        """Those that are known, by length."""
        self._drafts: _Drafts | None = None
        self._is_branch = False

    def __len__(self) -> int:
        parts = self._parts
        return parts.archived + len(parts.recent)

    def append(self, change: Change | PackedWrite, state: State) -> None:
        """Add a change, after which the document is in this state."""
        recent = self._recent
        recent.append(change)
        if not len(recent) % _CHECKPOINT_SPACING:
            self._remember_routinely(state)

    def extend(self, changes: Iterable[Change], state: State) -> None:
        """Add changes, after which the document is in this state."""
        start, count = len(self), len(self._recent)
        self._recent += changes
        if self._drafts and not self._is_branch:
            self._adopt_drafts(start)
        if len(self._recent) // _CHECKPOINT_SPACING > count // _CHECKPOINT_SPACING:
            self._remember_routinely(state)

    def remember_latest(self, state: State) -> None:
        """Keep the state after all changes so far, in place of the last one that was so kept."""
        self._latest = len(self), state.fork()

    def latest_state(self) -> State:
        """As `state_at` for all changes, but it pushes out no state that was remembered."""
        state = self._replayed(len(self))
        self.remember_latest(state)
        return state

    def remember(self, length: int, state: State) -> None:
        """Keep the state at this length for a while, since it is likely to be asked for."""
        self._checkpoints.pop(length, None)
        self._checkpoints[length] = state.fork()
        if len(self._checkpoints) > _CHECKPOINTS:
            del self._checkpoints[next(iter(self._checkpoints))]

    def changes(self, start: int, stop: int) -> list[Change]:
        archive, archived, recent = self._parts
        first = max(start - archived, 0)
        entries = recent[first : max(stop - archived, 0)]
        own = [entry if isinstance(entry, Change) else _unpacked(entry) for entry in entries]
        recent[first : first + len(own)] = own  # so that each is unpacked once
        if archive is None or start >= archived:
            return own
        return [*archive.changes(start, min(stop, archived)), *own]

    def since(self, start: int) -> list[Change]:
        return self.changes(start, len(self))

    def digest(self, length: int) -> str:
        """Equal for two histories exactly when their first `length` changes are."""
        digests = self._digests
        if known := digests.get(length):
            return known
        archive, archived, _ = self._parts
        if length <= archived:
            digests[length] = FIRST_DIGEST if archive is None else archive.digest(length)
            return digests[length]
        start = length
        while start > archived and start not in digests:
            start -= 1
        digest, changes = self.digest(start), self.changes(start, length)
        if self._is_branch and self._drafts is not None:
            digests.update(enumerate(self._drafted(digest, changes)[1], start + 1))
        else:
            for index, change in enumerate(changes, start + 1):
                digests[index] = digest = next_digest(digest, line_of(change))
        return digests[length]

    def learn_digests(self, digests: Mapping[int, str]) -> None:
        """Take note of its digests at some lengths, which were worked out elsewhere."""
        self._digests.update(digests)

    def keep_drafts(self, *, with_lines: bool) -> None:
        """From now on, reuse what its branches hash if it is extended by the same changes."""
        self._drafts, self._is_branch = _Drafts(), False
        self._drafts.keeps_lines = with_lines

    def drop_drafts(self) -> None:
        """Forget what its branches have hashed, once that is committed or abandoned."""
        if self._drafts:
            self._drafts.clear()

    def encoded(self, changes: Iterable[Change]) -> tuple[list[bytes], list[str]]:
        """The lines of changes that are to come next, and the digest after each.

        It must keep drafts with their lines.
        """
        assert self._drafts is not None and self._drafts.keeps_lines
        return self._drafted(self.digest(len(self)), changes)

    def shared_length(self, other: History) -> int:
        """How many first changes the two are known to share, by descent and with no hashing."""
        held = list(other._ancestry())  # alive, so that no other list takes the ID of one
        theirs = {id(recent): length for recent, length in held}
        return max(min(length, theirs.get(id(recent), 0)) for recent, length in self._ancestry())

    def checkpoint(self, length: int, since: int = -1) -> tuple[int, State] | None:
        if length > since and (exact := self._checkpoints.get(length)):
            return length, exact
        archive, archived, _ = self._parts
        states = self._checkpoints.copy()  # the caller may be a branch in another thread
        if latest := self._latest:
            states.setdefault(*latest)
        nearest = max([n for n in states if since < n <= length], default=since)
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
        state = self._replayed(length)
        self.remember(length, state)
        return state

    def branch(self, length: int | None = None) -> History:
        """A history that shares this one's first changes, and goes on by itself."""
        if self._generation() > _LONGEST_ANCESTRY:
            self.load()
        branch = History(self, len(self) if length is None else length)
        branch._drafts, branch._is_branch = self._drafts, True
        return branch

    def load(self) -> None:
        """Read all that is archived, so that the archive is not needed again."""
        archive, archived, _ = self._parts
        if archive is not None:
            nearest = archive.checkpoint(archived, max(self._checkpoints, default=-1))
            self._digests.update(self._known_digests(archived))
            self._recent = [*archive.changes(0, archived), *self._recent]
            self._parts = _Parts(None, 0, self._recent)
            if nearest:
                self.remember(*nearest)

    def _replayed(self, length: int) -> State:
        start, state = self.checkpoint(length) or (0, State())
        state = state.fork()
        for change in self.changes(start, length) if start < length else ():
            for operation in change.operations:
                operation.apply(state)
        return state

    def _known_digests(self, length: int) -> dict[int, str]:
        """Those up to this length that take no encoding of changes."""
        archive, archived, _ = self._parts
        known = {n: digest for n, digest in self._digests.copy().items() if n <= length}
        if isinstance(archive, History):
            known |= archive._known_digests(min(length, archived))
        elif archive is not None and archived <= length:
            known[archived] = self.digest(archived)
        return known

    def _drafted(self, digest: str, changes: Iterable[Change]) -> tuple[list[bytes], list[str]]:
        drafts, lines, digests = self._drafts, [], []
        assert drafts is not None
        for change in changes:
            draft = drafts.get(digest)
            if draft is None or draft[0] is not change:
                line = line_of(change)
                # A copy, since orjson leaves each line in a buffer of several KiB.
                kept = bytes(memoryview(line)) if drafts.keeps_lines else b""
                draft = drafts[digest] = change, next_digest(digest, line), kept
            _, digest, line = draft
            lines.append(line)
            digests.append(digest)
        return lines, digests

    def _adopt_drafts(self, start: int) -> None:
        drafts, digests = self._drafts, self._digests
        assert drafts is not None
        digest = digests.get(start, "")
        for length, change in enumerate(self.since(start), start + 1):
            draft = drafts.get(digest)
            if draft is None or draft[0] is not change:
                break
            digests[length] = digest = draft[1]

    def _remember_routinely(self, state: State) -> None:
        # These go first when there are too many, so a long run of edits evicts no meeting.
        self._routine.append(len(self))
        if len(self._routine) > _CHECKPOINTS // 4:
            self._checkpoints.pop(self._routine.pop(0), None)
        self.remember(len(self), state)

    def _ancestry(self) -> Iterator[tuple[object, int]]:
        """The lists that hold its changes, each with the length up to which it does."""
        archive, archived, recent = self._parts
        yield recent, archived + len(recent)
        if isinstance(archive, History):
            yield from ((r, min(n, archived)) for r, n in archive._ancestry())

    def _generation(self) -> int:
        archive = self._parts.archive
        return archive._generation() + 1 if isinstance(archive, History) else 0
