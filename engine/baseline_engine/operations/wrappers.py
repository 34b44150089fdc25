"""Reshapings that wrap a node in a list or a record, and those that unwrap it."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Final

from ..column import Column, Rows
from ..delta import blank, mirror
from ..order import END, Order
from ..schema import Field, ListNode, Record, Schema
from ..state import Place, State
from .base import Crossing, NoWayBack, PlacedEdit, Reshaping
from .edits import Delete, Insert, Reorder, RowEdit
from .fields import Rename

ONE: Final = "@1"
"""The ID of the row that ListOf makes."""


@dataclass(frozen=True, slots=True)
class ListOf(Reshaping):
    """Makes `node` the element of the new list `wrapper`, each of which has the one row @1."""

    verb: ClassVar[str] = "ListOf"

    node: str
    wrapper: str

    def apply(self, state: State) -> None:
        old = state.schema
        schema = old.replacing(self.node, ListNode(self.wrapper, old.node(self.node)))
        depth = len(old.lists[self.node])
        columns = state.readdressed(old.within(self.node), lambda rows: _with_row(rows, depth, ONE))
        single = Column()
        Order(single, ()).insert([ONE], END)
        columns[self.wrapper] = {
            at + key: entry
            for at in state.addresses(self.node)
            for key, entry in single.top.items()
        }
        state.reshape(schema, columns)

    def inverse_shape(self, before: State) -> Reshaping:
        return IntoFirst(self.wrapper)

    def scope(self, before: Schema) -> frozenset[str]:
        return before.within(self.node).union(before.lists[self.node][-1:])

    def locate(self, place: Place, before: State, after: State) -> list[Place]:
        if self.wrapper not in after.schema.lists[place.node]:
            return [place]
        depth = len(after.schema.lists[self.wrapper])
        return [Place(place.node, _with_row(place.rows, depth, ONE))]

    def forward(self, edit: PlacedEdit, crossing: Crossing) -> list[PlacedEdit]:
        edits = Reshaping.forward(self, edit, crossing)
        if isinstance(edit, Insert) and edit.node in crossing.before.schema.lists[self.node]:
            edits += (Insert(self.wrapper, (*edit.at, row), (ONE,)) for row in edit.rows)
        return edits

    def backward(self, edit: PlacedEdit, crossing: Crossing) -> list[PlacedEdit]:
        before, after = crossing.before, crossing.after
        if edit.node == self.wrapper:
            if not isinstance(edit, RowEdit) or isinstance(edit, Reorder) or edit.rows != (ONE,):
                raise NoWayBack
            element = before.schema.node(self.node)
            if isinstance(edit, Delete):
                return blank(element, before, edit.at)
            return mirror(element, after, (*edit.at, ONE), before, edit.at)
        if self.wrapper not in after.schema.lists[edit.node]:
            return [edit]
        depth = len(after.schema.lists[self.wrapper])
        if edit.at[depth] != ONE:
            raise NoWayBack
        shown = after.order(self.wrapper, edit.at[:depth]).shows(ONE)
        return [edit.moved(edit.node, _without_row(edit.at, depth))] if shown else []

    def rebased(self, other: Reshaping, crossing: Crossing, wins: bool) -> Reshaping | None:
        node = other.successor(self.node, crossing.before.schema)
        return replace(self, node=node) if node else None

    def retracted(self, other: Reshaping, crossing: Crossing) -> Sequence[Reshaping]:
        return [replace(self, node=node) for node in forerunners(self.node, crossing)]

    def refitted(self, goal: Schema) -> Reshaping:
        return replace(self, node=goal.expect(self.wrapper, ListNode).element.id)


@dataclass(frozen=True, slots=True)
class IntoFirst(Reshaping):
    """Replaces each list by its first row, or by the initial value if it has none."""

    verb: ClassVar[str] = "IntoFirst"
    leaves_tombstones: ClassVar[bool] = True

    node: str

    def apply(self, state: State) -> None:
        element = state.schema.expect(self.node, ListNode).element
        depth = len(state.schema.lists[self.node])
        firsts = {at: self._first(state, at) for at in state.addresses(self.node)}

        def address(rows: Rows) -> Rows | None:
            return _without_row(rows, depth) if firsts[rows[:depth]] == rows[depth] else None

        columns = state.readdressed(state.schema.within(element.id), address)
        state.reshape(state.schema.replacing(self.node, element), columns)

    def inverse_shape(self, before: State) -> Reshaping:
        return ListOf(before.schema.expect(self.node, ListNode).element.id, self.node)

    def scope(self, before: Schema) -> frozenset[str]:
        return before.within(self.node)

    def locate(self, place: Place, before: State, after: State) -> list[Place]:
        if self.node not in before.schema.lists[place.node]:
            return [] if place.node == self.node else [place]
        depth = len(before.schema.lists[self.node])
        is_first = self._first(before, place.rows[:depth]) == place.rows[depth]
        return [Place(place.node, _without_row(place.rows, depth))] if is_first else []

    def forward(self, edit: PlacedEdit, crossing: Crossing) -> list[PlacedEdit]:
        if edit.node != self.node:
            return Reshaping.forward(self, edit, crossing)
        element = crossing.before.schema.expect(self.node, ListNode).element
        first = (*edit.at, self._first(crossing.before, edit.at))
        return mirror(element, crossing.before, first, crossing.after, edit.at)

    def backward(self, edit: PlacedEdit, crossing: Crossing) -> list[PlacedEdit]:
        before = crossing.before
        if self.node not in before.schema.lists[edit.node]:
            return [edit]
        depth = len(before.schema.lists[self.node])
        at = edit.at[:depth]
        if first := self._first(before, at):
            return [edit.moved(edit.node, _with_row(edit.at, depth, first))]
        element = before.schema.expect(self.node, ListNode).element
        revived = mirror(element, crossing.after, at, before, (*at, ONE))
        return [Insert(self.node, at, (ONE,)), *revived]

    def successor(self, identifier: str, before: Schema) -> str | None:
        unwrapped = identifier == self.node
        return before.expect(self.node, ListNode).element.id if unwrapped else identifier

    def _first(self, state: State, at: Rows) -> str:
        return next(iter(state.order(self.node, at)), END)


@dataclass(frozen=True, slots=True)
class RecordOf(Reshaping):
    """Makes `node` the content of `field` in the new record `wrapper`.

    In `wrapper` that field is still a tombstone. Only an inverse has other fields beside it.
    """

    verb: ClassVar[str] = "RecordOf"

    node: str
    wrapper: Record
    field: str
    name: str

    def apply(self, state: State) -> None:
        self.wrapper.position(self.field)
        filled = self.wrapper.with_field(Field(self.field, self.name, state.schema.node(self.node)))
        state.reshape(state.schema.replacing(self.node, filled))

    def inverse_shape(self, before: State) -> Reshaping:
        return IntoField(self.field)

    def rebased(self, other: Reshaping, crossing: Crossing, wins: bool) -> Reshaping | None:
        if isinstance(other, RecordOf) and replace(other, name=self.name) == self:
            return Rename(self.field, self.name)
        if isinstance(other, ListOf) and other.node == self.node:
            # The list stays innermost, so that other fields can still move into the record.
            return replace(self, node=other.wrapper)
        node = other.successor(self.node, crossing.before.schema)
        return replace(self, node=node) if node else None

    def retracted(self, other: Reshaping, crossing: Crossing) -> Sequence[Reshaping]:
        return [replace(self, node=node) for node in forerunners(self.node, crossing)]

    def refitted(self, goal: Schema) -> Reshaping:
        return replace(self, node=goal.content(self.field).id)


@dataclass(frozen=True, slots=True)
class IntoField(Reshaping):
    """Replaces a record by the content of one of its fields."""

    verb: ClassVar[str] = "IntoField"

    field: str

    def apply(self, state: State) -> None:
        schema = state.schema
        state.reshape(schema.replacing(schema.owner(self.field).id, schema.content(self.field)))

    def inverse_shape(self, before: State) -> Reshaping:
        schema = before.schema
        wrapper = schema.owner(self.field).with_field(Field(self.field))
        name = schema.field(self.field).name
        return RecordOf(schema.content(self.field).id, wrapper, self.field, name)

    def scope(self, before: Schema) -> frozenset[str]:
        kept = before.within(before.content(self.field).id)
        return before.within(before.owner(self.field).id) - kept

    def successor(self, identifier: str, before: Schema) -> str | None:
        unwrapped = identifier == before.owner(self.field).id
        return before.content(self.field).id if unwrapped else identifier


def forerunners(node: str, crossing: Crossing) -> list[str]:
    """The nodes that stood in this one's place before a reshaping: itself, or what it wraps."""
    old = crossing.before.schema
    if node in old.nodes:
        return [node]
    inside = crossing.after.schema.within(node)
    return [candidate for candidate in old.nodes if candidate in inside][:1]


def _with_row(rows: Rows, depth: int, row: str) -> Rows:
    return (*rows[:depth], row, *rows[depth:])


def _without_row(rows: Rows, depth: int) -> Rows:
    return rows[:depth] + rows[depth + 1 :]
