"""Copy: a second, independent instance of a field's content."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import ClassVar

from ..errors import InvalidOperation
from ..schema import Schema, renumbered, twin_id, walk
from ..state import Place, State
from .base import Crossing, PlacedEdit, Reshaping
from .fields import require_vacant
from .types import Define


@dataclass(frozen=True, slots=True)
class Copy(Reshaping):
    """Copies `node` to the vacant `destination`. The two share storage until one is written."""

    verb: ClassVar[str] = "Copy"
    is_lossless: ClassVar[bool] = True

    node: str
    destination: str

    def reshape(self, state: State) -> None:
        old = state.schema
        original = old.node(self.node)
        require_vacant(old, self.destination)
        if old.is_within(self.destination, self.node):
            raise InvalidOperation("a copy cannot go inside its original")
        if old.lists[self.node] != old.lists[self.destination]:
            raise InvalidOperation("a copy cannot go into or out of a list")
        state.reshape(old.replacing(self.destination, renumbered(original, self._twin)))
        for node in walk(original):
            state.share(node.id, self._twin(node.id))

    def inverse_shape(self, before: State) -> list[Reshaping]:
        return [Define(self._twin(self.node), before.schema.node(self.destination))]

    def scope(self, before: Schema) -> frozenset[str]:
        return before.within(self.node)

    def locate(self, place: Place, crossing: Crossing) -> list[Place]:
        if not crossing.before.schema.is_within(place.node, self.node):
            return Reshaping.locate(self, place, crossing)
        return [place, Place(self._twin(place.node), place.rows)]

    def successor(self, identifier: str, before: Schema) -> str | None:
        return self._twin(self.node) if identifier == self.destination else identifier

    def implies(self, image: PlacedEdit, crossing: Crossing) -> bool:
        return image.node not in crossing.before.schema.nodes

    def twin(self, identifier: str, before: Schema) -> str | None:
        return self._twin(identifier)

    def rebased(self, other: Reshaping, crossing: Crossing, wins: bool) -> Reshaping | None:
        old, new = crossing.before.schema, crossing.after.schema
        node = other.successor(self.node, old) or self.node
        field = old.holders.get(self.node)
        # If the other wrapped the original where it stands, the wrapper is what gets copied.
        if field and field.id in new.owners and (content := new.field(field.id).node):
            node = content.id if node in new.nodes and new.is_within(node, content.id) else node
        return replace(self, node=node)

    def _twin(self, identifier: str) -> str:
        return twin_id(self.destination, identifier)
