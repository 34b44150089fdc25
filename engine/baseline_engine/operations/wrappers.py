"""Reshapings that wrap a node in a list or a record, and those that unwrap it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Final, Self

from ..column import Rows
from ..delta import blank, mirror
from ..gathering import laid
from ..order import END
from ..schema import Field, Id, ListNode, Record, Schema
from ..state import Place, State
from .base import Crossing, NoWayBack, PlacedEdit, Reshaping
from .edits import Delete, Insert, Reorder, RowEdit
from .fields import InsertField, Rename

ONE: Final = "@1"
"""The ID of the row that ListOf makes."""


@dataclass(frozen=True, slots=True)
class Wrapping(Reshaping):
    """Puts `node` inside the new node `wrapper`, which takes its place."""

    node: Id
    wrapper: Id

    def intent(self) -> Reshaping:
        return replace(self, wrapper="")

    def rebased(self, other: Reshaping, crossing: Crossing, wins: bool) -> Reshaping | None:
        if (united := other.successor_list(self.node)) != self.node:
            return replace(self, node=united)
        node = other.successor(self.node, crossing.before.schema)
        if node and node != self.node and node in crossing.before.schema.nodes:
            # It stands in this node's place only if it came from inside it.
            node = node if crossing.before.schema.is_within(node, self.node) else self.node
        return replace(self, node=node) if node else None

    def retracted(self, other: Reshaping, crossing: Crossing) -> Sequence[Self]:
        old = crossing.before.schema
        inside = crossing.after.schema.within(self.node)
        # What stood in its node's place: that node, or the outermost one that it wraps.
        return [replace(self, node=node) for node in old.nodes if node in inside][:1]


@dataclass(frozen=True, slots=True)
class ListOf(Wrapping):
    """Each new list has the one row @1."""

    verb: ClassVar[str] = "ListOf"
    reads_order: ClassVar[bool] = False
    is_lossless: ClassVar[bool] = True
    moves_rows: ClassVar[bool] = True

    def reshape(self, state: State) -> None:
        old = state.schema
        schema = old.replacing(self.node, ListNode(self.wrapper, old.node(self.node)))
        depth = len(old.lists[self.node])
        columns = state.readdressed(old.within(self.node), lambda rows: _with_row(rows, depth, ONE))
        single = laid({(): [(ONE, True)]})
        columns[self.wrapper] = {
            at + key: entry for at in state.addresses(self.node) for key, entry in single.items()
        }
        state.reshape(schema, columns)

    def inverse_shape(self, before: State) -> list[Reshaping]:
        return [IntoFirst(self.wrapper)]

    def scope(self, before: Schema) -> frozenset[str]:
        return before.within(self.node).union(before.lists[self.node][-1:])

    def incoming_links(self, before: Schema) -> frozenset[str]:
        inside = before.links and before.within(self.node)
        return frozenset(link.id for link in before.links.values() if link.target in inside)

    def locate(self, place: Place, crossing: Crossing) -> list[Place]:
        lists = crossing.after.schema.lists
        if self.wrapper not in lists[place.node]:
            return [place]
        return [Place(place.node, _with_row(place.rows, len(lists[self.wrapper]), ONE))]

    def locate_back(self, place: Place, crossing: Crossing) -> list[Place]:
        lists = crossing.after.schema.lists
        if self.wrapper not in lists[place.node]:
            return [Place(self.node, place.rows) if place.node == self.wrapper else place]
        depth = len(lists[self.wrapper])
        is_original = place.rows[depth] == ONE
        return [Place(place.node, _without_row(place.rows, depth))] if is_original else []

    def forward(self, edit: PlacedEdit, crossing: Crossing) -> list[PlacedEdit]:
        edits = Reshaping.forward(self, edit, crossing)
        if isinstance(edit, Insert) and edit.node in crossing.before.schema.lists[self.node]:
            edits += (Insert(self.wrapper, (*edit.at, row), (ONE,)) for row in edit.rows)
        return edits

    def backward(self, edit: PlacedEdit, crossing: Crossing) -> list[PlacedEdit]:
        before, after = crossing.before, crossing.after
        if edit.node != self.wrapper:
            edits = Reshaping.backward(self, edit, crossing)
            if self.wrapper not in after.schema.lists[edit.node]:
                return edits
            at = edit.at[: len(after.schema.lists[self.wrapper])]
            return edits if after.order(self.wrapper, at).shows(ONE) else []
        if not isinstance(edit, RowEdit) or isinstance(edit, Reorder) or edit.rows != (ONE,):
            raise NoWayBack("it holds a single value there")
        element = before.schema.node(self.node)
        if isinstance(edit, Delete):
            return blank(element, before, edit.at)
        return mirror(element, after, (*edit.at, ONE), before, edit.at)

    def refitted(self, goal: State) -> Reshaping:
        return replace(self, node=goal.schema.table(self.wrapper).element.id)


@dataclass(frozen=True, slots=True)
class IntoFirst(Reshaping):
    """Replaces each list by its first row, or by the initial value if it has none."""

    verb: ClassVar[str] = "IntoFirst"
    moves_rows: ClassVar[bool] = True

    node: Id

    def reshape(self, state: State) -> None:
        element = state.schema.table(self.node).element
        depth = len(state.schema.lists[self.node])
        firsts = {at: self._first(state, at) for at in state.addresses(self.node)}

        def address(rows: Rows) -> Rows | None:
            return _without_row(rows, depth) if firsts.get(rows[:depth]) == rows[depth] else None

        columns = state.readdressed(state.schema.within(element.id), address)
        state.reshape(state.schema.replacing(self.node, element), columns)

    def inverse_shape(self, before: State) -> list[Reshaping]:
        return [ListOf(before.schema.table(self.node).element.id, self.node)]

    def scope(self, before: Schema) -> frozenset[str]:
        return before.within(self.node)

    def locate(self, place: Place, crossing: Crossing) -> list[Place]:
        lists = crossing.before.schema.lists
        if self.node not in lists[place.node]:
            return [] if place.node == self.node else [place]
        depth = len(lists[self.node])
        is_first = self._first(crossing.before, place.rows[:depth]) == place.rows[depth]
        return [Place(place.node, _without_row(place.rows, depth))] if is_first else []

    def locate_back(self, place: Place, crossing: Crossing) -> list[Place]:
        lists = crossing.before.schema.lists
        if self.node not in lists[place.node]:
            return [place]
        depth = len(lists[self.node])
        first = self._first(crossing.before, place.rows[:depth])
        return [Place(place.node, _with_row(place.rows, depth, first))] if first else []

    def successor(self, identifier: str, before: Schema) -> str | None:
        return before.table(self.node).element.id if identifier == self.node else identifier

    def is_local(self, before: Schema) -> bool:
        return before.is_flat(before.table(self.node).element.id)

    def forward(self, edit: PlacedEdit, crossing: Crossing) -> list[PlacedEdit]:
        if edit.node != self.node:
            return Reshaping.forward(self, edit, crossing)
        element = crossing.before.schema.table(self.node).element
        first = (*edit.at, self._first(crossing.before, edit.at))
        return mirror(element, crossing.before, first, crossing.after, edit.at)

    def backward(self, edit: PlacedEdit, crossing: Crossing) -> list[PlacedEdit]:
        if self.locate_back(edit.place, crossing):
            return Reshaping.backward(self, edit, crossing)
        before = crossing.before
        at = edit.at[: len(before.schema.lists[self.node])]
        element = before.schema.table(self.node).element
        return [
            Insert(self.node, at, (ONE,)),
            *mirror(element, crossing.after, at, before, (*at, ONE)),
        ]

    def _first(self, state: State, at: Rows) -> str:
        return next(iter(state.order(self.node, at)), END)


@dataclass(frozen=True, slots=True)
class RecordOf(Wrapping):
    verb: ClassVar[str] = "RecordOf"
    is_lossless: ClassVar[bool] = True

    field: Id
    name: str

    def reshape(self, state: State) -> None:
        record = Record(self.wrapper, (Field(self.field, self.name, state.schema.node(self.node)),))
        state.reshape(state.schema.replacing(self.node, record))

    def inverse_shape(self, before: State) -> list[Reshaping]:
        return [IntoField(self.field)]

    def intent(self) -> Reshaping:
        return replace(self, wrapper="", field="")

    def rebased(self, other: Reshaping, crossing: Crossing, wins: bool) -> Reshaping | None:
        if isinstance(other, RecordOf) and replace(other, name=self.name) == self:
            return Rename(self.field, self.name)
        if isinstance(other, ListOf) and other.node == self.node:
            # The list stays innermost, so that other fields can still move into the record.
            return replace(self, node=other.wrapper)
        return Wrapping.rebased(self, other, crossing, wins)

    def refitted(self, goal: State) -> Reshaping:
        return replace(self, node=goal.schema.content(self.field).id)


@dataclass(frozen=True, slots=True)
class IntoField(Reshaping):
    """Replaces a record by the content of one of its fields."""

    verb: ClassVar[str] = "IntoField"

    field: Id

    def reshape(self, state: State) -> None:
        schema = state.schema
        state.reshape(schema.replacing(schema.owner(self.field).id, schema.content(self.field)))

    def inverse_shape(self, before: State) -> list[Reshaping]:
        record, kept = before.schema.owner(self.field), before.schema.field(self.field)
        position = record.position(self.field)
        return [
            RecordOf(before.schema.content(self.field).id, record.id, kept.id, kept.name),
            *(InsertField(record.id, field, kept.id) for field in record.fields[:position]),
            *(InsertField(record.id, field, None) for field in record.fields[position + 1 :]),
        ]

    def scope(self, before: Schema) -> frozenset[str]:
        kept = before.within(before.content(self.field).id)
        return before.within(before.owner(self.field).id) - kept

    def successor(self, identifier: str, before: Schema) -> str | None:
        unwrapped = identifier == before.owner(self.field).id
        return before.content(self.field).id if unwrapped else identifier


def _with_row(rows: Rows, depth: int, row: str) -> Rows:
    return (*rows[:depth], row, *rows[depth:])


def _without_row(rows: Rows, depth: int) -> Rows:
    return rows[:depth] + rows[depth + 1 :]
