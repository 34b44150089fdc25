"""Reshapings of a record's fields. None changes the address of a cell."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

from ..errors import InvalidOperation
from ..schema import Field, Id, Node, Record, Schema, derive_id
from ..state import State
from .base import Crossing, Reshaping


@dataclass(frozen=True, slots=True)
class Rename(Reshaping):
    verb: ClassVar[str] = "Rename"
    is_lossless: ClassVar[bool] = True

    field: Id
    name: str

    def reshape(self, state: State) -> None:
        renamed = Field(self.field, self.name, state.schema.content(self.field))
        state.reshape(state.schema.with_field(renamed))

    def inverse_shape(self, before: State) -> list[Reshaping]:
        return [Rename(self.field, before.schema.field(self.field).name)]


@dataclass(frozen=True, slots=True)
class InsertField(Reshaping):
    """Adds a field with initial values, in front of the field `before` or at the end.

    The ID of a tombstone brings that field back, where it was if it is also `before`.
    """

    verb: ClassVar[str] = "Insert"
    is_lossless: ClassVar[bool] = True

    record: Id
    field: Field
    before: Id | None

    @classmethod
    def restoring(cls, schema: Schema, field: Field) -> InsertField:
        return cls(schema.owner(field.id).id, field, field.id)

    def reshape(self, state: State) -> None:
        state.reshape(with_new_field(state.schema, self.record, self.field, self.before))

    def inverse_shape(self, before: State) -> list[Reshaping]:
        return [DeleteField(self.field.id)] if self.field.node else []

    def introduced(self) -> Node | None:
        return self.field.node

    def introducing(self, node: Node) -> Reshaping:
        return replace(self, field=replace(self.field, node=node))

    def rebased(self, other: Reshaping, crossing: Crossing, wins: bool) -> Reshaping | None:
        new = crossing.after.schema
        if not self.field.node and not isinstance(new.nodes.get(self.record), Record):
            return None  # a tombstone is in nobody's way
        if not self.field.node and self.field.id in new.owners and new.field(self.field.id).node:
            return None
        if not isinstance(other, InsertField) or other.record != self.record:
            return self._moved_with(other, crossing)
        if other.field.id != self.field.id:
            same_point = other.before == self.before != self.field.id
            return replace(self, before=other.field.id) if same_point and not wins else self
        if self.field == other.field and self.field.node:
            moves = wins and self.before not in (None, self.field.id)  # Append names no place
            return ReorderField(self.field.id, self.before) if moves else None
        return self if self.field.node or wins else None

    def retracted(self, other: Reshaping, crossing: Crossing) -> Sequence[Reshaping]:
        old, new = crossing.before.schema, crossing.after.schema
        record = old.owners[self.field.id].id if self.field.id in old.owners else self.record
        return [replace(self, record=record, before=anchor_in(old, new, record, self.before))]

    def _moved_with(self, other: Reshaping, crossing: Crossing) -> InsertField:
        old, new = crossing.before.schema, crossing.after.schema
        record = self.record
        was, now = (schema.owners.get(self.field.id) for schema in (old, new))
        # It follows its tombstone, unless that stayed in another record: then this is the move.
        is_moving_it = was and now and was.id == now.id and now.id != record
        if now and not is_moving_it:
            record = now.id
        elif isinstance(new.nodes.get(heir := other.successor(record, old) or ""), Record):
            record = record if record in new.nodes or heir in old.within(record) else heir
        return replace(self, record=record, before=anchor_in(new, old, record, self.before))


@dataclass(frozen=True, slots=True)
class ReorderField(Reshaping):
    verb: ClassVar[str] = "Reorder"
    is_lossless: ClassVar[bool] = True

    field: Id
    before: Id | None

    def reshape(self, state: State) -> None:
        record = state.schema.owner(self.field)
        if self.before == self.field:
            raise InvalidOperation("a field cannot go before itself")
        record = record.placing(state.schema.field(self.field), self.before)
        state.reshape(state.schema.replacing(record.id, record))

    def inverse_shape(self, before: State) -> list[Reshaping]:
        return [ReorderField(self.field, before.schema.owner(self.field).after(self.field))]

    def retracted(self, other: Reshaping, crossing: Crossing) -> Sequence[Reshaping]:
        old, new = crossing.before.schema, crossing.after.schema
        if self.field not in old.owners:
            return []
        return [replace(self, before=anchor_in(old, new, old.owners[self.field].id, self.before))]


@dataclass(frozen=True, slots=True)
class DeleteField(Reshaping):
    verb: ClassVar[str] = "Delete"

    field: Id

    def reshape(self, state: State) -> None:
        state.schema.content(self.field)
        state.reshape(state.schema.with_field(Field(self.field)))

    def inverse_shape(self, before: State) -> list[Reshaping]:
        return [InsertField.restoring(before.schema, before.schema.field(self.field))]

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
    """Gives the field `target` the content of `source`, which is deleted."""

    verb: ClassVar[str] = "Move"

    source: Id
    target: Id

    def reshape(self, state: State) -> None:
        schema = state.schema
        content, overwritten = schema.content(self.source), schema.content(self.target)
        if overwritten.id in schema.within(content.id):
            raise InvalidOperation("a field cannot move into itself")
        if schema.lists[content.id] != schema.lists[overwritten.id]:
            raise InvalidOperation("a field cannot move into or out of a list")
        if content.id in schema.within(overwritten.id):
            raise InvalidOperation("a field cannot move onto one around it", hint="use IntoField")
        state.reshape(schema.with_field(Field(self.source)).replacing(overwritten.id, content))

    def inverse_shape(self, before: State) -> list[Reshaping]:
        schema = before.schema
        vacant = Record(derive_id(self.source, "vacant", avoiding=schema))
        return [
            InsertField.restoring(schema, replace(schema.field(self.source), node=vacant)),
            MoveField(self.target, self.source),
            InsertField.restoring(schema, schema.field(self.target)),
        ]

    def scope(self, before: Schema) -> frozenset[str]:
        return before.within(before.content(self.target).id)

    def successor(self, identifier: str, before: Schema) -> str | None:
        if identifier == self.source:
            return self.target
        return None if identifier == self.target else identifier


def with_new_field(schema: Schema, record_id: str, field: Field, before: str | None) -> Schema:
    record = schema.expect(record_id, Record)
    if any(old.id == field.id and old.node for old in record.fields):
        raise InvalidOperation(f"there is already a field ${field.id}")
    if before == field.id:
        record.position(before)
        return schema.replacing(record.id, record.with_field(field))
    return schema.replacing(record.id, record.placing(field, before))


def anchor_in(schema: Schema, home: Schema, record: str, anchor: str | None) -> str | None:
    """A field of the record to go before: the anchor, or what follows it in its home schema."""
    while anchor and (anchor not in schema.owners or schema.owners[anchor].id != record):
        anchor = home.owners[anchor].after(anchor) if anchor in home.owners else None
    return anchor


def require_vacant(schema: Schema, node: str) -> None:
    """Check that a field is empty, as Append leaves it, and so can take a new table or a copy."""
    content = schema.holder(node).node
    if not isinstance(content, Record) or schema.members[content.id]:
        raise InvalidOperation("the destination is not empty", hint="Append a new field for it")
