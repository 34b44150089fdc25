"""Reshapings of a record's fields. None changes the address of a cell."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

from ..errors import InvalidOperation
from ..schema import Field, Node, Record, Schema
from ..state import State
from .base import Crossing, Reshaping


@dataclass(frozen=True, slots=True)
class Rename(Reshaping):
    verb: ClassVar[str] = "Rename"

    field: str
    name: str

    def apply(self, state: State) -> None:
        renamed = Field(self.field, self.name, state.schema.content(self.field))
        state.reshape(state.schema.with_field(renamed))

    def inverse_shape(self, before: State) -> Reshaping:
        return Rename(self.field, before.schema.field(self.field).name)


@dataclass(frozen=True, slots=True)
class InsertField(Reshaping):
    """Adds a field with initial values, in front of the field `before` or at the end.

    The ID of a tombstone brings that field back, where it was if it is also `before`.
    """

    verb: ClassVar[str] = "Insert"

    record: str
    field: Field
    before: str | None

    def apply(self, state: State) -> None:
        record = state.schema.expect(self.record, Record)
        if any(old.id == self.field.id and old.node for old in record.fields):
            raise InvalidOperation(f"there is already a field ${self.field.id}")
        if self.before == self.field.id:
            record.position(self.before)
            record = record.with_field(self.field)
        else:
            record = record.placing(self.field, self.before)
        state.reshape(state.schema.replacing(record.id, record))

    def inverse_shape(self, before: State) -> Reshaping | None:
        return DeleteField(self.field.id) if self.field.node else None

    def rebased(self, other: Reshaping, crossing: Crossing, wins: bool) -> Reshaping | None:
        if not isinstance(other, InsertField) or other.record != self.record:
            return self
        if other.field.id != self.field.id:
            same_point = other.before == self.before != self.field.id
            return replace(self, before=other.field.id) if same_point and not wins else self
        if self.field == other.field and self.field.node:
            moves = wins and self.before != self.field.id
            return ReorderField(self.field.id, self.before) if moves else None
        return self if self.field.node or (wins and not other.field.node) else None

    def retracted(self, other: Reshaping, crossing: Crossing) -> Sequence[Reshaping]:
        if isinstance(other, InsertField) and other.field.id == self.before != self.field.id:
            return [self, replace(self, before=other.before)]
        return [self]


@dataclass(frozen=True, slots=True)
class ReorderField(Reshaping):
    verb: ClassVar[str] = "Reorder"

    field: str
    before: str | None

    def apply(self, state: State) -> None:
        record = state.schema.owner(self.field)
        if self.before == self.field:
            raise InvalidOperation("a field cannot go before itself")
        record = record.placing(state.schema.field(self.field), self.before)
        state.reshape(state.schema.replacing(record.id, record))

    def inverse_shape(self, before: State) -> Reshaping:
        return ReorderField(self.field, before.schema.owner(self.field).after(self.field))


@dataclass(frozen=True, slots=True)
class DeleteField(Reshaping):
    verb: ClassVar[str] = "Delete"

    field: str

    def apply(self, state: State) -> None:
        state.schema.content(self.field)
        state.reshape(state.schema.with_field(Field(self.field)))

    def inverse_shape(self, before: State) -> Reshaping:
        record = before.schema.owner(self.field)
        return InsertField(record.id, before.schema.field(self.field), self.field)

    def scope(self, before: Schema) -> frozenset[str]:
        return before.within(before.content(self.field).id)

    def rebased(self, other: Reshaping, crossing: Crossing, wins: bool) -> Reshaping | None:
        field = other.successor(self.field, crossing.before.schema)
        return DeleteField(field) if field else None

    def retracted(self, other: Reshaping, crossing: Crossing) -> Sequence[Reshaping]:
        old = crossing.before.schema
        moved = [f for f in old.owners if f != self.field == other.successor(f, old)]
        return [*map(DeleteField, moved), self]


@dataclass(frozen=True, slots=True)
class MoveField(Reshaping):
    """Gives the field `target` the content of `source`, which is deleted.

    Its inverse also needs `name`, to bring a deleted target back, and `refill`, a new type for
    a source that stays.
    """

    verb: ClassVar[str] = "Move"

    source: str
    target: str
    name: str | None = None
    refill: Node | None = None

    def apply(self, state: State) -> None:
        schema = state.schema
        content = schema.content(self.source)
        destination = schema.owner(self.target).id
        if self.source == self.target or destination in schema.within(content.id):
            raise InvalidOperation("a field cannot move into itself")
        if schema.lists[content.id] != schema.lists[destination]:
            raise InvalidOperation("a field cannot move into or out of a list")
        if self.name is None and self.source in self._overwritten_fields(schema):
            raise InvalidOperation(
                "a field cannot move onto the field around it", hint="use IntoField"
            )
        if self.name is not None and schema.field(self.target).node:
            raise InvalidOperation(f"there is already a field ${self.target}")
        left = Field(self.source)
        if self.refill:
            left = replace(schema.field(self.source), node=self.refill)
        name = schema.field(self.target).name if self.name is None else self.name
        state.reshape(schema.with_field(left).with_field(Field(self.target, name, content)))

    def inverse_shape(self, before: State) -> Reshaping:
        name = None if self.refill else before.schema.field(self.source).name
        return MoveField(self.target, self.source, name, before.schema.field(self.target).node)

    def scope(self, before: Schema) -> frozenset[str]:
        overwritten = before.field(self.target).node
        return before.within(overwritten.id) if overwritten else frozenset()

    def successor(self, identifier: str, before: Schema) -> str | None:
        if identifier == self.source and not self.refill:
            return self.target
        return None if identifier == self.target else identifier

    def _overwritten_fields(self, schema: Schema) -> set[str]:
        inside = schema.within(schema.content(self.target).id)
        return {field for field, record in schema.owners.items() if record.id in inside}
