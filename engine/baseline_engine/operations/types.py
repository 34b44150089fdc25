"""Reshapings that give a node another type."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import ClassVar

from ..atoms import INITIAL, STORED_KINDS, UNCONVERTIBLE, Value, same
from ..errors import Gone, InvalidOperation, brief
from ..expressions.mappings import check_mapping, mapping
from ..expressions.trees import Expression
from ..links import is_stray
from ..schema import Atom, Formula, Id, Node, Schema, same_shape, walk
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

    def introduced(self) -> Node | None:
        return self.type

    def introducing(self, node: Node) -> Reshaping:
        return replace(self, type=node)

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
class Rewrite(Reshaping):
    """Gives a formula another wording of itself, as when two copies rewrote it in other orders."""

    verb: ClassVar[str] = "Rewrite"

    formula: Node

    def apply(self, state: State) -> None:
        self.reshape(state)  # no other formula needs rewriting

    def reshape(self, state: State) -> None:
        present, own = state.schema.node(self.formula.id), self.formula
        if not (isinstance(own, Formula) and same_shape(present, own)):
            raise Gone("the formula has been defined anew")
        state.reshape(
            state.schema.replacing(present.id, replace(own, definition=own.definition.afresh()))
        )

    def inverse_shape(self, before: State) -> list[Reshaping]:
        return [Rewrite(before.schema.node(self.formula.id))]

    def introduced(self) -> Node | None:
        return self.formula

    def introducing(self, node: Node) -> Reshaping:
        return Rewrite(node)


@dataclass(frozen=True, slots=True)
class Convert(Reshaping):
    """Converts each value of an atom. One that does not convert becomes blank.

    `using` and `back` are expressions of IT that map the values each way, if they are given.
    """

    verb: ClassVar[str] = "Convert"
    alters_values: ClassVar[bool] = True
    reads_order: ClassVar[bool] = False

    node: Id
    kind: str
    target: str = ""
    using: Expression | None = None
    back: Expression | None = None

    def reshape(self, state: State) -> None:
        old = state.schema.expect(self.node, Atom).kind
        if old == "Formula":
            raise InvalidOperation("a formula cannot be converted", hint="convert inside it")
        if self.kind not in STORED_KINDS or (self.kind == "Link") != bool(self.target):
            raise InvalidOperation(f"{brief(self.kind)} is not an atomic type")
        check_mapping(self.using, old, self.kind)
        check_mapping(self.back, self.kind, old)
        addresses = state.addresses(self.node)
        values = state.column(self.node).get_many(addresses, state.initial(self.node))
        state.reshape(
            state.schema.replacing(self.node, Atom(self.node, self.kind, self.target)),
            {self.node: dict(zip(addresses, self._convert(old, values), strict=True))},
        )

    def inverse_shape(self, before: State) -> list[Reshaping]:
        old = before.schema.expect(self.node, Atom)
        return [Convert(self.node, old.kind, old.target, self.back, self.using)]

    def scope(self, before: Schema) -> frozenset[str]:
        return frozenset((self.node, *before.lists[self.node][-1:]))

    def locate(self, place: Place, crossing: Crossing) -> list[Place]:
        if place.node != self.node:
            return [place]
        values = [crossing.before.cell(*place)]
        [value] = mapping(self.using, self._old_kind(crossing), self.kind, values)
        if value is UNCONVERTIBLE:
            return []
        return [] if is_stray(crossing.after, self.node, value) else [place]

    def follow(self, place: Place, crossing: Crossing) -> list[Place]:
        return [place]

    def forward(self, edit: PlacedEdit, crossing: Crossing) -> list[PlacedEdit]:
        old = self._old_kind(crossing)
        if isinstance(edit, Write):
            return [Write(*edit.place, *self._convert(old, [crossing.before.cell(*edit.place)]))]
        # The old initial value need not convert to the new one: false becomes "false".
        [initial] = self._convert(old, [INITIAL[old]])
        if not isinstance(edit, Insert) or same(initial, INITIAL[self.kind]):
            return [edit]
        return [edit, *(Write(self.node, (*edit.at, row), initial) for row in edit.rows)]

    def backward(self, edit: PlacedEdit, crossing: Crossing) -> list[PlacedEdit]:
        if edit.node != self.node:
            return [edit]
        old = self._old_kind(crossing)
        [value] = mapping(self.back, self.kind, old, [crossing.after.cell(*edit.place)])
        if value is UNCONVERTIBLE:
            raise NoWayBack(f"the value cannot be converted to a {old}")
        return [Write(*edit.place, value)]

    def _old_kind(self, crossing: Crossing) -> str:
        return crossing.before.schema.expect(self.node, Atom).kind

    def _convert(self, old: str, values: list[Value]) -> list[Value]:
        results = mapping(self.using, old, self.kind, values)
        return [INITIAL[self.kind] if value is UNCONVERTIBLE else value for value in results]
