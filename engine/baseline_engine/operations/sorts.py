"""Sweeps that put rows in order. They are stable, and nulls go last in either direction."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar

from ..atoms import Value
from ..column import Rows
from ..errors import InvalidOperation
from ..expressions.checking import inputs, type_of
from ..expressions.evaluating import evaluate
from ..expressions.trees import Expression, Hop, Reference
from ..expressions.types import ANY, Failure
from ..gathering import laid
from ..schema import Schema
from ..state import State
from .base import Crossing, NoWayBack, PlacedEdit
from .edits import Reorder
from .sweeps import Sweep


@dataclass(frozen=True, slots=True)
class Sorting(Sweep):
    only_reorders: ClassVar[bool] = True

    descending: bool

    @property
    @abstractmethod
    def key(self) -> Expression: ...

    def check(self, schema: Schema) -> None:
        kind = type_of(schema, self.key, self.context(schema))
        if not isinstance(kind, str) or kind == ANY:
            raise InvalidOperation("only text, numbers, dates and Booleans have an order")

    def keys(self, state: State, rows: list[Rows]) -> list[Value]:
        values = evaluate(state, self.key, self.context(state.schema), rows)
        return [None if type(value) is Failure else value for value in values]

    def reshape(self, state: State) -> None:
        self.check(state.schema)
        lists = {at: list(state.order(self.node, at).entries()) for at in self._lists(state)}
        keys = iter(self.keys(state, [(*at, row) for at in lists for row, _ in lists[at]]))
        for at, entries in lists.items():
            keyed = list(zip(entries, keys, strict=False))
            present = [pair for pair in keyed if pair[1] is not None]
            present.sort(key=lambda pair: pair[1], reverse=self.descending)
            lists[at] = [entry for entry, _ in present] + [e for e, key in keyed if key is None]
        state.writable(self.node).top.update(laid(lists))

    def scope(self, before: Schema) -> frozenset[str]:
        return inputs(before, self.key, self.context(before)) | {self.node}

    def is_local(self, before: Schema) -> bool:
        return False

    def written_back(self, edit: PlacedEdit, crossing: Crossing) -> list[PlacedEdit]:
        if isinstance(edit, Reorder) and edit.node == self.node:
            raise NoWayBack("the view sorts these rows itself")
        return [edit]


@dataclass(frozen=True, slots=True)
class Sort(Sorting):
    """By one column of the rows themselves."""

    verb: ClassVar[str] = "sortBy"

    column: str

    @property
    def key(self) -> Expression:
        return Reference((Hop(self.column),))

    def check(self, schema: Schema) -> None:
        if self._column(schema, self.column).id in schema.links:
            raise InvalidOperation("links have no order", hint="sort by a field of the linked row")
        Sorting.check(self, schema)


@dataclass(frozen=True, slots=True)
class SortWith(Sorting):
    verb: ClassVar[str] = "sortWith"

    expression: Expression

    @property
    def key(self) -> Expression:
        return self.expression
