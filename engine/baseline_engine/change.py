"""Changes, and what they record of where their operations came from."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from typing import NamedTuple
from zlib import crc32

from .marks import Mark
from .operations.base import Operation
from .operations.edits import Delete, Flag
from .schema import Node
from .state import State

Key = tuple[str, int]
"""An operation's identity in every copy: the change that first made it, and its position there."""

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)

VIEW_CREATED = "created the view"
"""The message of the first change in a view's history."""


class Origin(NamedTuple):
    """Where an operation was first made. Whatever it is rewritten into keeps its origin."""

    change: str
    position: int
    author: str = ""
    undoes: str = ""
    residue: bool = False
    """Whether it is what was left over when the operation went back through a reshaping."""
    carrier: str = ""
    """The change that holds it in the history at hand."""
    copied: bool = False
    """Whether it is an edit's image in a copy, which yields to an edit made in the copy itself."""

    @property
    def key(self) -> Key:
        return self.change, self.position

    @property
    def is_fitted(self) -> bool:
        """Whether a merge made the operation, rather than an author."""
        return self.position < 0

    def fitted_to(self, other: Origin) -> Origin:
        """The origin of what it takes to fit this operation to another.

        Under this one's origin it would pass for something that every copy with it has.
        """
        return self._replace(position=-2 - crc32(repr((self.key, other.key)).encode()))


class Step(NamedTuple):
    operation: Operation
    origin: Origin


@dataclass(frozen=True, slots=True)
class Remainder:
    """What still set one side of a meeting apart from the state that both share."""

    steps: Sequence[Step] = ()
    arrears: Sequence[Operation] = ()
    """What its own state lacked of where those steps lead. The next transfer into it pays them."""
    moot: Sequence[Key] = ()
    """Operations that it has had, and that what both share has made void."""
    withheld: Sequence[Key] = ()
    """Operations that it has had, and that its own steps may have made void."""


@dataclass(frozen=True, slots=True)
class Meeting:
    """The diff as a transfer left it, kept by the target so that the next one starts from there.

    It holds only while both histories begin with the changes that the digests stand for.
    """

    digest: str
    """Of the target's history before the change that holds this."""
    source_length: int
    source_digest: str
    source: Remainder
    target: Remainder
    stamps: dict[str, tuple[int, str]]
    """The time and message of each change that the remaining steps came from."""
    back_from_source: bool = False
    back: Sequence[Operation] = ()
    """What leads to the shared state from the state of that side, or else of the target."""
    erased: Sequence[Delete] = ()
    """The tombstones that this leaves and the shared state never had."""
    schema: Node | None = None
    """The shared schema, if it too has fewer tombstones."""


@dataclass(frozen=True, slots=True)
class Passage:
    """What a change was in a view that it came through, for when it comes forward there again."""

    view: str
    """The view's identity."""
    operations: Sequence[Operation] = ()
    """What its effect would not tell: the conflicts that it met, and the rows that it added."""
    source: str = ""
    seen: Sequence[Key] = ()


@dataclass(slots=True, eq=False)
class Change:
    """Operations that one author made together, and that apply all or not at all.

    Immutable. Two changes are equal when their IDs are, though rebasing rewrites operations.
    """

    id: str
    author: str
    millis: int
    """When it was made, in milliseconds since 1970."""
    message: str
    operations: Sequence[Operation] = field(repr=False)
    undoes: str = field(default="", repr=False)
    """The original ID of the change that this one takes back, if it is an undo."""
    source: str = field(default="", repr=False)
    """The ID that it had in the copy where it was made, if it was transferred."""
    positions: Sequence[int] = field(default=(), repr=False)
    """Each operation's position in the change as it was made, if they are no longer 0, 1, 2..."""
    seen: Sequence[Key] = field(default=(), repr=False)
    """Operations that arrived with it and had no effect."""
    meeting: Meeting | None = field(default=None, repr=False)
    passages: tuple[Passage, ...] = field(default=(), repr=False)
    """One for each view that it came through, the first being where it was made."""
    marks: tuple[Mark, ...] = field(default=(), repr=False)
    """What a view noted on it, if it is in a view's log."""

    @property
    def time(self) -> datetime:
        return _EPOCH + timedelta(milliseconds=self.millis)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Change) and other.id == self.id

    def __hash__(self) -> int:
        return hash(self.id)


def steps_of(changes: Iterable[Change]) -> list[Step]:
    steps = []
    for change in changes:
        name, positions = (
            change.source or change.id,
            change.positions or range(len(change.operations)),
        )
        for operation, position in zip(change.operations, positions, strict=True):
            # Copies that meet one conflict record it separately, and it is still one.
            key = (operation.conflict.id, 0) if type(operation) is Flag else (name, position)
            steps.append(
                Step(operation, Origin(*key, change.author, change.undoes, False, change.id))
            )
    return steps


def positions_of(steps: Sequence[Step]) -> Sequence[int]:
    """`Change.positions` for a change that is made of these steps."""
    positions = [step.origin.position for step in steps]
    return () if positions == list(range(len(steps))) else positions


def applied(state: State, operations: Iterable[Operation]) -> State:
    """The state after these operations, or InvalidOperation. `state` stays as it is."""
    result = state.fork()
    for operation in operations:
        operation.apply(result)
    return result
