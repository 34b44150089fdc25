"""Reshapings that give a node another type."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import ClassVar

from ..atoms import INITIAL, UNCONVERTIBLE, Value, converted, same
from ..errors import InvalidOperation, brief
from ..schema import Atom, Node, Schema, walk
from ..state import Place, State
from .base import Crossing, NoWayBack, PlacedEdit, Reshaping
from .edits import Insert, Write


@dataclass(frozen=True, slots=True)
class Define(Reshaping):
    verb: ClassVar[str] = "Define"

    node: str
    type: Node

    def apply(self, state: State) -> None:
        schema = state.schema.replacing(self.node, self.type)
        state.reshape(schema, {node.id: {} for node in walk(self.type)})

    def inverse_shape(self, before: State) -> Reshaping:
        return Define(self.type.id, before.schema.node(self.node))

    def scope(self, before: Schema) -> frozenset[str]:
        return before.within(self.node)

    def locate(self, place: Place, before: State, after: State) -> list[Place]:
        return [] if _is_inside(before.schema, place.node, self.node) else [place]

    def follow(self, place: Place, before: State, after: State) -> list[Place]:
        redefined = place.node == self.node
        return [Place(self.type.id, place.rows)] if redefined else self.locate(place, before, after)

    def backward(self, edit: PlacedEdit, crossing: Crossing) -> list[PlacedEdit]:
        if _is_inside(crossing.after.schema, edit.node, self.type.id):
            raise NoWayBack
        return [edit]

    def successor(self, identifier: str, before: Schema) -> str | None:
        return self.type.id if identifier == self.node else identifier

    def rebased(self, other: Reshaping, crossing: Crossing, wins: bool) -> Reshaping | None:
        node = other.successor(self.node, crossing.before.schema)
        return replace(self, node=node) if node else None


@dataclass(frozen=True, slots=True)
class Convert(Reshaping):
    """Converts each value of an atom. One that does not convert becomes blank."""

    verb: ClassVar[str] = "Convert"

    node: str
    kind: str

    def apply(self, state: State) -> None:
        state.schema.expect(self.node, Atom)
        if self.kind not in INITIAL:
            raise InvalidOperation(f"{brief(self.kind)} is not an atomic type")
        addresses = state.addresses(self.node)
        values = state.column(self.node).get_many(addresses, state.initial(self.node))
        state.reshape(
            state.schema.replacing(self.node, Atom(self.node, self.kind)),
            {self.node: dict(zip(addresses, map(self._convert, values), strict=True))},
        )

    def inverse_shape(self, before: State) -> Reshaping:
        return Convert(self.node, before.schema.expect(self.node, Atom).kind)

    def scope(self, before: Schema) -> frozenset[str]:
        return frozenset((self.node, *before.lists[self.node][-1:]))

    def locate(self, place: Place, before: State, after: State) -> list[Place]:
        lost = (
            place.node == self.node and converted(self.kind, before.cell(*place)) is UNCONVERTIBLE
        )
        return [] if lost else [place]

    def follow(self, place: Place, before: State, after: State) -> list[Place]:
        return [place]

    def forward(self, edit: PlacedEdit, crossing: Crossing) -> list[PlacedEdit]:
        if isinstance(edit, Write):
            return [
                Write(self.node, edit.at, self._convert(crossing.before.cell(self.node, edit.at)))
            ]
        # The old initial value need not convert to the new one: false becomes "false".
        initial = self._convert(crossing.before.initial(self.node))
        if not isinstance(edit, Insert) or same(initial, INITIAL[self.kind]):
            return [edit]
        return [edit, *(Write(self.node, (*edit.at, row), initial) for row in edit.rows)]

    def backward(self, edit: PlacedEdit, crossing: Crossing) -> list[PlacedEdit]:
        if edit.node != self.node:
            return [edit]
        kind = crossing.before.schema.expect(self.node, Atom).kind
        value = converted(kind, crossing.after.cell(self.node, edit.at))
        if value is UNCONVERTIBLE:
            raise NoWayBack
        return [Write(self.node, edit.at, value)]

    def _convert(self, value: Value) -> Value:
        value = converted(self.kind, value)
        return INITIAL[self.kind] if value is UNCONVERTIBLE else value


def _is_inside(schema: Schema, node: str, outer: str) -> bool:
    while node != outer and node in schema.parents:
        node = schema.parents[node].id
    return node == outer
