"""Changes, and what they record of where their operations came from."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from enum import Enum, auto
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
_LAST_FITTED = -2
"""Positions from here down are a merge's. -1 is that of an operation that lost its own."""

VIEW_CREATED = "created the view"
"""The message of the first change in a view's history."""


DISPUTE = "disagreement-"
"""How format 1 stores `Kind.DISPUTED`: as the start of the change's name."""


class Kind(Enum):
    """Why an operation is there."""

    AUTHORED = auto()
    """Somebody made it, or it is what their operation became in another shape."""
    IMPLIED = auto()
    """It goes along with somebody's edit, as an order's customer does when the order is deleted."""
    FITTED = auto()
    """A merge made it, to fit two operations together."""
    DISPUTED = auto()
    """No change made it: two copies had the same changes, and settled them differently."""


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
    kind: Kind = Kind.AUTHORED

    @property
    def key(self) -> Key:
        return self.change, self.position

    @property
    def is_fitted(self) -> bool:
        return self.kind is Kind.FITTED

    @property
    def is_derived(self) -> bool:
        """Whether nobody asked for it, so that it yields to an edit that somebody did."""
        return self.residue or self.kind in (Kind.IMPLIED, Kind.FITTED)

    def fitted_to(self, other: Origin) -> Origin:
        """The origin of what it takes to fit this operation to another.

        Under this one's key it would pass for something that every copy with it has.
        """
        position = _LAST_FITTED - crc32(repr((self.key, other.key)).encode())
        return self._replace(position=position, kind=Kind.FITTED)


def stored_kind(change: str, position: int) -> Kind:
    """The kind of an operation that a log holds. An implied one reads as authored there."""
    if position <= _LAST_FITTED:
        return Kind.FITTED
    return Kind.DISPUTED if change.startswith(DISPUTE) else Kind.AUTHORED


class Step(NamedTuple):
    operation: Operation
    origin: Origin

    @property
    def operations(self) -> tuple[Operation]:
        """So that a step can stand wherever a whole change can."""
        return (self.operation,)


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

    @property
    def time(self) -> datetime:
        return _EPOCH + timedelta(milliseconds=self.millis)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Change) and other.id == self.id

    def __hash__(self) -> int:
        return hash(self.id)


Part = Change | Step
"""A stretch of a timeline. A change stays whole until a merge has to take it apart."""


def carried_id(note: Change, number: int) -> str:
    """The ID of one of the changes that a transfer adds before its closing note."""
    return f"{note.id}.{number}"


def origin_in(part: Part, index: int) -> Origin:
    """That of one of its operations."""
    if isinstance(part, Step):
        return part.origin
    name, position = part.source or part.id, part.positions[index] if part.positions else index
    # Copies that meet one conflict record it separately, and it is still one.
    if type(operation := part.operations[index]) is Flag:
        name, position = operation.conflict.id, 0
    kind = stored_kind(name, position)
    return Origin(name, position, part.author, part.undoes, False, part.id, kind)


def steps_of(parts: Iterable[Part]) -> list[Step]:
    return [
        part if isinstance(part, Step) else Step(operation, origin_in(part, index))
        for part in parts
        for index, operation in enumerate(part.operations)
    ]


def name_of(part: Part) -> str:
    """The ID of the change that first made it."""
    return part.origin.change if isinstance(part, Step) else part.source or part.id


def positions_in(part: Part) -> Sequence[int]:
    """Those that its operations had in that change. A change must record no conflict."""
    if isinstance(part, Step):
        return (part.origin.position,)
    return part.positions or range(len(part.operations))


def keys_of(parts: Iterable[Part]) -> set[Key]:
    return {(name_of(part), position) for part in parts for position in positions_in(part)}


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
