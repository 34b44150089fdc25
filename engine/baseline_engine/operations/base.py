"""What every operation knows about itself. None knows about another kind.

An edit changes some cells or rows. A reshaping maps a whole state to a new one, and so must
say how an address and an edit pass through it.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar

from ..column import Rows
from ..schema import Schema
from ..state import Place, State


class Operation(ABC):
    """Immutable. It holds IDs, never names or paths."""

    __slots__ = ()

    verb: ClassVar[str]
    """Its name when encoded: capitalised if it changes the schema."""

    @property
    def changes_schema(self) -> bool:
        return self.verb[0].isupper()

    @abstractmethod
    def apply(self, state: State) -> None:
        """Change the state, or raise InvalidOperation and leave it as it was."""


class Edit(Operation):
    __slots__ = ()

    @abstractmethod
    def inverse(self, before: State) -> list[Edit]:
        """The edits that take this one back."""

    @abstractmethod
    def nodes(self) -> Iterable[str]:
        """The nodes whose data it changes."""


class PlacedEdit(Edit):
    """An edit of the one cell or list at (`node`, `at`)."""

    __slots__ = ()

    node: str
    at: Rows

    def nodes(self) -> Iterable[str]:
        return (self.node,)

    @abstractmethod
    def moved(self, node: str, at: Rows) -> PlacedEdit:
        """The same edit of another place."""


class NoWayBack(Exception):
    """An edit has no place in the state before a reshaping."""


@dataclass(slots=True)
class Crossing:
    """The states on both sides of a reshaping while edits cross it, one at a time.

    The side that an edit comes from already has it; the other side does not yet.
    """

    before: State
    after: State
    memo: dict[str, Any] = field(default_factory=dict)
    """Indexes that the reshaping builds once and keeps for the edits to come."""


class Reshaping(Operation):
    """The defaults suit one that changes no address and only drops or adds whole nodes."""

    __slots__ = ()

    leaves_tombstones: ClassVar[bool] = False
    """Whether `forward` can leave other tombstones than reshaping afresh would."""

    @abstractmethod
    def inverse_shape(self, before: State) -> Reshaping | None:
        """The reshaping that brings back the old schema. `invert` adds the lost data."""

    def scope(self, before: Schema) -> frozenset[str]:
        """The nodes whose data it reads or changes. Edits to others pass untouched."""
        return frozenset()

    def rows_in_scope(self) -> Sequence[Rows] | None:
        """The only rows whose edits concern it, if it is that narrow."""
        return None

    def locate(self, place: Place, before: State, after: State) -> list[Place]:
        """Where the data at a place is afterwards: nowhere if it was discarded."""
        return [place] if place.node in after.schema.nodes else []

    def follow(self, place: Place, before: State, after: State) -> list[Place]:
        """Where a reference to a place points afterwards, whatever became of the data there."""
        heir = self.successor(place.node, before.schema)
        if heir and heir != place.node and after.knows(heir, place.rows):
            return [Place(heir, place.rows)]
        return self.locate(place, before, after)

    def forward(self, edit: PlacedEdit, crossing: Crossing) -> list[PlacedEdit]:
        """The change that an edit in scope, made first, makes to the reshaped state."""
        places = self.locate(Place(edit.node, edit.at), crossing.before, crossing.after)
        return [edit.moved(*place) for place in places]

    def backward(self, edit: PlacedEdit, crossing: Crossing) -> list[PlacedEdit]:
        """What any edit made afterwards does to the old shape, or NoWayBack."""
        if edit.node not in crossing.before.schema.nodes:
            raise NoWayBack
        return [edit]

    def successor(self, identifier: str, before: Schema) -> str | None:
        """The node or field that afterwards stands for this one; None if it was overwritten."""
        return identifier

    def rebased(self, other: Reshaping, crossing: Crossing, wins: bool) -> Reshaping | None:
        """This reshaping with its addresses mapped through a concurrent one.

        None if nothing is left for it to do. It may raise InvalidOperation, or not apply.
        """
        return self

    def retracted(self, other: Reshaping, crossing: Crossing) -> Sequence[Reshaping]:
        """The forms that this reshaping might take before an earlier one, best first."""
        return [self]

    def refitted(self, goal: Schema) -> Reshaping:
        """This reshaping, aimed at what its result holds in a later schema."""
        return self
