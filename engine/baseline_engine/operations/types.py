"""Reshapings that give a node another type."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import ClassVar

from ..atoms import INITIAL, UNCONVERTIBLE, Value, converted, same
from ..errors import InvalidOperation, brief
from ..schema import Atom, Id, Node, Schema, walk
from ..state import Place, State
from .base import Crossing, NoWayBack, PlacedEdit, Reshaping
from .edits import Insert, Write


@dataclass(frozen=True, slots=True)
class Define(Reshaping):
    verb: ClassVar[str] = "Define"

    node: Id
    type: Node

    def reshape(self, state: State) -> None:
        schema = state.schema.replacing(self.node, self.type)
        state.reshape(schema, {node.id: {} for node in walk(self.type)})

    def inverse_shape(self, before: State) -> list[Reshaping]:
        return [Define(self.type.id, before.schema.node(self.node))]

    def scope(self, before: Schema) -> frozenset[str]:
        return before.within(self.node)

    def locate(self, place: Place, crossing: Crossing) -> list[Place]:
        return [] if crossing.before.schema.is_within(place.node, self.node) else [place]

    def locate_back(self, place: Place, crossing: Crossing) -> list[Place]:
        return [] if crossing.after.schema.is_within(place.node, self.type.id) else [place]

    def follow(self, place: Place, crossing: Crossing) -> list[Place]:
        redefined = place.node == self.node
        return [Place(self.type.id, place.rows)] if redefined else self.locate(place, crossing)

    def successor(self, identifier: str, before: Schema) -> str | None:
        return self.type.id if identifier == self.node else identifier

    def rebased(self, other: Reshaping, crossing: Crossing, wins: bool) -> Reshaping | None:
        node = other.successor(self.node, crossing.before.schema)
        return replace(self, node=node) if node else None


@dataclass(frozen=True, slots=True)
class Convert(Reshaping):
    """Converts each value of an atom. One that does not convert becomes blank."""

    verb: ClassVar[str] = "Convert"

    node: Id
    kind: str
    target: str = ""

    def reshape(self, state: State) -> None:
        state.schema.expect(self.node, Atom)
        if self.kind not in INITIAL or (self.kind == "Link") != bool(self.target):
            raise InvalidOperation(f"{brief(self.kind)} is not an atomic type")
        addresses = state.addresses(self.node)
        values = state.column(self.node).get_many(addresses, state.initial(self.node))
        state.reshape(
            state.schema.replacing(self.node, Atom(self.node, self.kind, self.target)),
            {self.node: dict(zip(addresses, map(self._convert, values), strict=True))},
        )

    def inverse_shape(self, before: State) -> list[Reshaping]:
        old = before.schema.expect(self.node, Atom)
        return [Convert(self.node, old.kind, old.target)]

    def scope(self, before: Schema) -> frozenset[str]:
        return frozenset((self.node, *before.lists[self.node][-1:]))

    def locate(self, place: Place, crossing: Crossing) -> list[Place]:
        if place.node != self.node:
            return [place]
        return (
            [] if converted(self.kind, crossing.before.cell(*place)) is UNCONVERTIBLE else [place]
        )

    def follow(self, place: Place, crossing: Crossing) -> list[Place]:
        return [place]

    def forward(self, edit: PlacedEdit, crossing: Crossing) -> list[PlacedEdit]:
        if isinstance(edit, Write):
            return [Write(*edit.place, self._convert(crossing.before.cell(*edit.place)))]
        # The old initial value need not convert to the new one: false becomes "false".
        initial = self._convert(crossing.before.initial(self.node))
        if not isinstance(edit, Insert) or same(initial, INITIAL[self.kind]):
            return [edit]
        return [edit, *(Write(self.node, (*edit.at, row), initial) for row in edit.rows)]

    def backward(self, edit: PlacedEdit, crossing: Crossing) -> list[PlacedEdit]:
        if edit.node != self.node:
            return [edit]
        kind = crossing.before.schema.expect(self.node, Atom).kind
        value = converted(kind, crossing.after.cell(*edit.place))
        if value is UNCONVERTIBLE:
            raise NoWayBack
        return [Write(*edit.place, value)]

    def _convert(self, value: Value) -> Value:
        value = converted(self.kind, value)
        return INITIAL[self.kind] if value is UNCONVERTIBLE else value
