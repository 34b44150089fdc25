"""Reshapings that go over all rows of a list and leave the schema alone."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

from ..atoms import Value
from ..column import Rows
from ..errors import Gone, InvalidOperation
from ..gathering import laid
from ..links import shown_through
from ..reading import are_blank, read_column, signatures
from ..schema import Atom, Node, Schema
from ..state import Place, State
from .base import Crossing, NoWayBack, Operation, PlacedEdit, Reshaping
from .edits import Insert, Liveness, Restore, RowEdit, set_alive
from .overwrites import MergeRows


@dataclass(frozen=True, slots=True)
class Sweep(Reshaping):
    """Acts on the list `node`, wherever it occurs inside the rows `under`."""

    keeps_schema: ClassVar[bool] = True

    node: str
    under: Rows

    def inverse_shape(self, before: State) -> list[Reshaping]:
        return []

    def rebased(self, other: Reshaping, crossing: Crossing, wins: bool) -> Reshaping | None:
        if not self.under:
            return self
        for place in other.follow(self._outermost(crossing.before), crossing):
            return replace(self, under=place.rows)
        raise Gone("its list is gone")

    def retracted(self, other: Reshaping, crossing: Crossing) -> Sequence[Reshaping]:
        if not self.under:
            return [self]
        places = other.locate_back(self._outermost(crossing.after), crossing)
        return [replace(self, under=place.rows) for place in places]

    def _outermost(self, state: State) -> Place:
        """The outermost list that it goes over."""
        return Place((*state.schema.lists[self.node], self.node)[len(self.under)], self.under)

    def _lists(self, state: State) -> list[Rows]:
        state.schema.table(self.node)
        if len(self.under) > len(state.schema.lists[self.node]):
            raise InvalidOperation("more rows are named than there are lists around it")
        state.require(*self._outermost(state))
        return state.addresses(self.node, self.under)

    def _column(self, schema: Schema, column: str) -> Node:
        node = schema.node(column)
        if schema.lists[column][-1:] != (self.node,):
            raise InvalidOperation("this needs a column of the list's own rows")
        return node


@dataclass(frozen=True, slots=True)
class Filter(Sweep):
    """Deletes the rows in which a column is blank, or those in which it is not."""

    keeps_blank: ClassVar[bool]

    column: str

    def reshape(self, state: State) -> None:
        self._column(state.schema, self.column)
        for at in self._lists(state):
            rows = list(state.order(self.node, at))
            passing = self._passing(state, at, rows)
            for edit in set_alive(
                self.node, at, (row for row in rows if row not in passing), False
            ):
                edit.apply(state)

    def scope(self, before: Schema) -> frozenset[str]:
        return shown_through(before, self.column) | {self.node}

    def is_local(self, before: Schema) -> bool:
        return before.within(self.column).isdisjoint(before.links)

    def forward(self, edit: PlacedEdit, crossing: Crossing) -> list[PlacedEdit]:
        depth = len(crossing.before.schema.lists[self.node])
        at = edit.at[:depth]
        if at[: len(self.under)] != self.under:
            return [edit]
        own = edit if isinstance(edit, RowEdit) and edit.node == self.node else None
        rows = list(own.rows) if own else [edit.at[depth]]
        old, new = (state.order(self.node, at) for state in (crossing.before, crossing.after))
        passing = self._passing(crossing.before, at, list(filter(old.shows, rows)))
        shown = {row for row in rows if new.shows(row) or not new.knows(row)}
        return [
            *([] if isinstance(own, Liveness) else [edit]),
            *set_alive(self.node, at, (r for r in rows if r in shown and r not in passing), False),
            *set_alive(self.node, at, (r for r in rows if r in passing and r not in shown), True),
        ]

    def backward(self, edit: PlacedEdit, crossing: Crossing) -> list[PlacedEdit]:
        if isinstance(edit, Restore) and edit.node == self.node:
            _require_hidden(crossing.before, edit)
        return [edit]

    def _passing(self, state: State, at: Rows, rows: list[str]) -> set[str]:
        blanks = are_blank(state, [state.schema.node(self.column)], [(*at, row) for row in rows])
        return {row for row, blank in zip(rows, blanks, strict=True) if blank == self.keeps_blank}


@dataclass(frozen=True, slots=True)
class DeletePresent(Filter):
    verb: ClassVar[str] = "deletePresent"
    keeps_blank: ClassVar[bool] = True


@dataclass(frozen=True, slots=True)
class DeleteAbsent(Filter):
    verb: ClassVar[str] = "deleteAbsent"
    keeps_blank: ClassVar[bool] = False


@dataclass(frozen=True, slots=True)
class Sort(Sweep):
    """A stable sort by one column. Nulls go last in either direction."""

    verb: ClassVar[str] = "sortBy"

    column: str
    descending: bool

    def reshape(self, state: State) -> None:
        column = self._column(state.schema, self.column)
        if not isinstance(column, Atom) or column.kind in ("Json", "Link"):
            raise InvalidOperation("only text, numbers, dates and Booleans have an order")
        lists: dict[Rows, list[tuple[str, bool]]] = {}
        for at in self._lists(state):
            entries = list(state.order(self.node, at).entries())
            values = read_column(state, column, [(*at, row) for row, _ in entries], False)
            lists[at] = _sorted(entries, values, self.descending)
        state.writable(self.node).top.update(laid(lists))

    def scope(self, before: Schema) -> frozenset[str]:
        return frozenset((self.node, self.column))

    def is_local(self, before: Schema) -> bool:
        return False


@dataclass(frozen=True, slots=True)
class Dedupe(Sweep):
    """Deletes each row that equals an earlier one, to which its links then go.

    The members of each class are remembered by the state before it, which timelines keep.
    """

    verb: ClassVar[str] = "Dedupe"
    blends: ClassVar[bool] = True
    moves_rows: ClassVar[bool] = True

    def reshape(self, state: State) -> None:
        for duplicate in self._firsts(state):
            state.writable_order(self.node, duplicate[:-1]).set_alive(duplicate[-1], False)

    def scope(self, before: Schema) -> frozenset[str]:
        return shown_through(before, self.node)

    def is_local(self, before: Schema) -> bool:
        return False

    def locate(self, place: Place, crossing: Crossing) -> list[Place]:
        before = crossing.before
        if self.node not in before.schema.lists[place.node]:
            return [place]
        depth = len(before.schema.lists[self.node]) + 1
        first = crossing.once("firsts", lambda: self._firsts(before)).get(place.rows[:depth])
        if first and before.knows(place.node, first + place.rows[depth:]):
            return [Place(place.node, first + place.rows[depth:])]
        return [place]

    def locate_back(self, place: Place, crossing: Crossing) -> list[Place]:
        before = crossing.before
        if self.node not in before.schema.lists[place.node]:
            return [place]
        depth = len(before.schema.lists[self.node]) + 1
        others = (row + place.rows[depth:] for row in self._members(place.rows[:depth], crossing))
        return [place, *(Place(place.node, at) for at in others if before.knows(place.node, at))]

    def backward(self, edit: PlacedEdit, crossing: Crossing) -> list[PlacedEdit]:
        self._members((), crossing)  # the classes are those from before any edit went back
        if not isinstance(edit, Liveness) or edit.node != self.node:
            return Reshaping.backward(self, edit, crossing)
        if isinstance(edit, Restore):
            _require_hidden(crossing.before, edit)
        members = (at[-1] for row in edit.rows for at in self._members((*edit.at, row), crossing))
        return edit.only(dict.fromkeys((*edit.rows, *members)))

    def successions(self, original: Crossing, edited: Crossing) -> list[Operation]:
        """A class whose first row was deleted or overtaken goes on under its new first row."""
        element = original.before.schema.table(self.node).element.id
        heirs: dict[Rows, dict[str, str]] = {}
        for kept in sorted({*self._firsts(original.before).values(), *self._overtaken(edited)}):
            if not original.after.shows(element, kept) or edited.after.shows(element, kept):
                continue
            for member in (kept, *self._members(kept, original)):
                [(_, heir)] = self.locate(Place(element, member), edited)
                if edited.after.shows(element, heir) and not original.after.shows(element, heir):
                    heirs.setdefault(kept[:-1], {}).setdefault(heir[-1], kept[-1])
                    break
        operations: list[Operation] = []
        for at, by_heir in sorted(heirs.items()):
            pairs = tuple(sorted((kept, heir) for heir, kept in by_heir.items()))
            order = original.after.order(self.node, at)
            operations += Insert(self.node, at, ()).only(h for _, h in pairs if not order.knows(h))
            operations.append(MergeRows(self.node, at, pairs))
        return operations

    def _overtaken(self, crossing: Crossing) -> set[Rows]:
        return set(crossing.once("firsts", lambda: self._firsts(crossing.before)))

    def _members(self, first: Rows, crossing: Crossing) -> list[Rows]:
        """The rows that were collapsed into this one, and have not come back."""

        def classes() -> dict[Rows, list[Rows]]:
            members: dict[Rows, list[Rows]] = {}
            for duplicate, kept in self._firsts(crossing.before).items():
                members.setdefault(kept, []).append(duplicate)
            return members

        members = crossing.once("members", classes).get(first, ())
        return [at for at in members if not crossing.after.order(self.node, at[:-1]).shows(at[-1])]

    def _firsts(self, state: State) -> dict[Rows, Rows]:
        """For each duplicate, the first row that equals it."""
        element, firsts = state.schema.table(self.node).element, {}
        for at in self._lists(state):
            rows = [(*at, row) for row in state.order(self.node, at)]
            seen: dict[bytes, Rows] = {}
            for row, signature in zip(rows, signatures(state, [element], rows), strict=True):
                if (first := seen.setdefault(signature, row)) is not row:
                    firsts[row] = first
        return firsts


def _require_hidden(before: State, edit: Restore) -> None:
    """Bringing back a row that only the sweep deleted means nothing before the sweep."""
    if any(map(before.order(*edit.place).shows, edit.rows)):
        raise NoWayBack


def _sorted(
    entries: list[tuple[str, bool]], values: list[Value], descending: bool
) -> list[tuple[str, bool]]:
    present = [index for index, value in enumerate(values) if value is not None]
    present.sort(key=values.__getitem__, reverse=descending)
    absent = (index for index, value in enumerate(values) if value is None)
    return [entries[index] for index in (*present, *absent)]
