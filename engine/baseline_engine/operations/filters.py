"""Sweeps that delete the rows which fail a test."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import ClassVar

from ..atoms import UNCONVERTIBLE, Value, converted
from ..column import Rows
from ..errors import InvalidOperation
from ..expressions.checking import inputs, is_row_bound, type_of
from ..expressions.evaluating import evaluate
from ..expressions.tracing import Touches, Tracer, expanded
from ..expressions.trees import Call, Expression, Hop, Literal, Reference
from ..expressions.types import Failure, described, fits
from ..links import shown_through
from ..reading import are_blank
from ..schema import Atom, Schema
from ..state import State
from .base import Crossing, NoWayBack, PlacedEdit
from .edits import Insert, Liveness, Restore, RowEdit, Write, set_alive
from .sweeps import Sweep, require_hidden


@dataclass(frozen=True, slots=True)
class Filter(Sweep):
    @abstractmethod
    def passes(self, state: State, rows: list[Rows]) -> list[bool]: ...

    @abstractmethod
    def _concerned(self, edit: PlacedEdit, crossing: Crossing) -> Sequence[Rows]:
        """The rows whose test an edit can change."""

    def _constants(self, schema: Schema) -> Iterator[tuple[str, Value]]:
        """The values that cells of a row must have for it to pass, as far as that is plain."""
        return iter(())

    def reshape(self, state: State) -> None:
        self.check(state.schema)
        rows = [(*at, row) for at in self._lists(state) for row in state.order(self.node, at)]
        passing = self.passes(state, rows)
        failing = (row for row, passes in zip(rows, passing, strict=True) if not passes)
        for edit in self._toggled(list(failing), False):
            edit.apply(state)

    def forward(self, edit: PlacedEdit, crossing: Crossing) -> list[PlacedEdit]:
        before, after = crossing.before, crossing.after
        is_own = edit.node == self.node
        own = [(*edit.at, row) for row in edit.rows] if is_own and isinstance(edit, RowEdit) else []
        rows = [
            row
            for row in dict.fromkeys((*own, *self._concerned(edit, crossing)))
            if self._covers(row)
        ]
        alive = [row for row in rows if before.order(self.node, row[:-1]).shows(row[-1])]
        passing = {
            row for row, passes in zip(alive, self.passes(before, alive), strict=True) if passes
        }
        orders = ((row, after.order(self.node, row[:-1])) for row in rows)
        shown = {row for row, order in orders if order.shows(row[-1]) or not order.knows(row[-1])}
        return [
            *([] if is_own and isinstance(edit, Liveness) and self._covers(edit.at) else [edit]),
            *self._toggled([row for row in rows if row in shown and row not in passing], False),
            *self._toggled([row for row in rows if row in passing and row not in shown], True),
        ]

    def backward(self, edit: PlacedEdit, crossing: Crossing) -> list[PlacedEdit]:
        if isinstance(edit, Restore) and edit.node == self.node:
            require_hidden(crossing.before, edit)
        return [edit]

    def written_back(self, edit: PlacedEdit, crossing: Crossing) -> list[PlacedEdit]:
        if edit.node != self.node or not isinstance(edit, RowEdit) or not self._covers(edit.at):
            return [edit]
        before, rows = crossing.before, [(*edit.at, row) for row in edit.rows]
        if isinstance(edit, Restore):
            is_hidden = any(map(before.order(*edit.place).shows, edit.rows))
            if is_hidden or not all(self.passes(before, rows)):
                raise NoWayBack("that row is not in the view")
        constants = list(self._constants(before.schema)) if isinstance(edit, Insert) else []
        return [edit, *(Write(node, row, value) for node, value in constants for row in rows)]

    def _covers(self, at: Rows) -> bool:
        return at[: len(self.under)] == self.under

    def _toggled(self, rows: list[Rows], alive: bool) -> Iterator[PlacedEdit]:
        for at, group in groupby(rows, lambda row: row[:-1]):
            yield from set_alive(self.node, at, (row[-1] for row in group), alive)


@dataclass(frozen=True, slots=True)
class ColumnFilter(Filter):
    """Deletes the rows in which a column is blank, or those in which it is not."""

    keeps_blank: ClassVar[bool]

    column: str

    def check(self, schema: Schema) -> None:
        self._column(schema, self.column)

    def passes(self, state: State, rows: list[Rows]) -> list[bool]:
        blanks = are_blank(state, [state.schema.node(self.column)], rows) if rows else []
        return [blank == self.keeps_blank for blank in blanks]

    def scope(self, before: Schema) -> frozenset[str]:
        return shown_through(before, self.column) | {self.node}

    def is_local(self, before: Schema) -> bool:
        return before.within(self.column).isdisjoint(before.links)

    def _concerned(self, edit: PlacedEdit, crossing: Crossing) -> Sequence[Rows]:
        depth = len(crossing.before.schema.lists[self.column])
        return [] if edit.node == self.node else [edit.at[:depth]]


@dataclass(frozen=True, slots=True)
class DeletePresent(ColumnFilter):
    verb: ClassVar[str] = "deletePresent"
    keeps_blank: ClassVar[bool] = True


@dataclass(frozen=True, slots=True)
class DeleteAbsent(ColumnFilter):
    verb: ClassVar[str] = "deleteAbsent"
    keeps_blank: ClassVar[bool] = False


@dataclass(frozen=True, slots=True)
class Where(Filter):
    """Keeps the rows in which an expression is true, or deletes them.

    A row in which it fails goes either way, so that an error never makes a view show more.
    """

    keeps: ClassVar[bool]

    expression: Expression

    def check(self, schema: Schema) -> None:
        if not fits(kind := type_of(schema, self.expression, self.context(schema)), "Boolean"):
            hint = "compare it, as in quantity > 0"
            raise InvalidOperation(f"{self.verb} needs a Boolean, not {described(kind)}", hint=hint)

    def passes(self, state: State, rows: list[Rows]) -> list[bool]:
        values = evaluate(state, self.expression, self.context(state.schema), rows)
        return [type(value) is not Failure and (value is True) == self.keeps for value in values]

    def scope(self, before: Schema) -> frozenset[str]:
        return inputs(before, self.expression, self.context(before)) | {self.node}

    def is_local(self, before: Schema) -> bool:
        return is_row_bound(before, self.expression, self.context(before))

    def _concerned(self, edit: PlacedEdit, crossing: Crossing) -> Sequence[Rows]:
        before, links = crossing.before, crossing.links(crossing.before)
        links.note(edit.node, [edit.at])
        tracer = Tracer(before, Touches([edit]), links.__getitem__)
        rows = tracer.affected(self.expression, self.context(before.schema))
        return expanded(before, before.schema.table(self.node).element.id, rows)

    def _constants(self, schema: Schema) -> Iterator[tuple[str, Value]]:
        for hop, value in _equations(self.expression, self.keeps):
            node = schema.nodes[hop.node]
            if hop.up == 0 and not hop.down and type(node) is Atom:
                stored = converted(node.kind, value)
                yield from [] if stored is UNCONVERTIBLE else [(node.id, stored)]


@dataclass(frozen=True, slots=True)
class KeepWhere(Where):
    verb: ClassVar[str] = "keepWhere"
    keeps: ClassVar[bool] = True


@dataclass(frozen=True, slots=True)
class DeleteWhere(Where):
    verb: ClassVar[str] = "deleteWhere"
    keeps: ClassVar[bool] = False


def _equations(expression: Expression, truth: bool) -> Iterator[tuple[Hop, Value]]:
    """The terms `field == literal` that must hold for the expression to have this truth."""
    match expression:
        case Reference((hop,), ()):
            yield hop, truth
        case Call("not", (inner,)):
            yield from _equations(inner, not truth)
        case Call(name, terms) if name == ("and" if truth else "or"):
            yield from (equation for term in terms for equation in _equations(term, truth))
        case Call(
            name,
            (Reference((hop,), ()), Literal(value)) | (Literal(value), Reference((hop,), ())),
        ) if name == ("==" if truth else "!="):
            yield hop, value
