"""Reshapings that go over all rows of a list and leave the schema alone."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import ClassVar, Final

from ..column import Rows
from ..errors import Gone, InvalidOperation
from ..links import shown_through
from ..reading import signatures
from ..schema import Formula, Node, Schema
from ..state import Place, State
from .base import Crossing, Merges, NoWayBack, PlacedEdit, Reshaping
from .edits import Liveness, Restore

DUPLICATES: Final = "duplicates of a row"
"""The name of an index in the crossing of a Dedupe."""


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
        if self.node not in crossing.before.schema.nodes:
            raise InvalidOperation("its list was made after the other reshaping")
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

    def check(self, schema: Schema) -> None:
        """Raise InvalidOperation if it makes no sense in this schema, whatever the data."""

    def context(self, schema: Schema) -> tuple[str, ...]:
        """The lists around its rows."""
        return schema.lists[schema.table(self.node).element.id]

    def _column(self, schema: Schema, column: str) -> Node:
        node = schema.node(column)
        if isinstance(node, Formula):
            raise InvalidOperation("the column is a formula", hint="use it in an expression")
        if schema.lists[column][-1:] != (self.node,):
            raise InvalidOperation("this needs a column of the list's own rows")
        return node


class _Regrouping:
    """The members that edits after a Dedupe have put in another row, as those edits go back."""

    def __init__(self) -> None:
        self._wholes: dict[Rows, Rows] = {}
        self._members: dict[Rows, list[Rows]] = {}

    def put(self, member: Rows, whole: Rows) -> None:
        self._wholes[member] = whole
        self._members.setdefault(whole, []).append(member)

    def members(self, whole: Rows, original: Sequence[Rows]) -> list[Rows]:
        candidates = dict.fromkeys((*original, *self._members.get(whole, ())))
        return [row for row in candidates if self._wholes.get(row, whole) == whole]


def _regrouping(crossing: Crossing) -> _Regrouping:
    return crossing.once("regrouping", _Regrouping)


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
        first = self.merges(crossing).rows.get(place.rows[:depth])
        is_merged = first and not crossing.after.shows(*place)  # residue may have brought it back
        if first and is_merged and before.knows(place.node, first + place.rows[depth:]):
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
        if edit.part_of:  # those that it merged itself were never one row there
            order, whole = crossing.before.order(*edit.place), (*edit.at, edit.part_of)
            for row in () if edit.alive else edit.rows:
                _regrouping(crossing).put((*edit.at, row), whole)
            return edit.only(row for row in edit.rows if not order.shows(row))
        if isinstance(edit, Restore):
            require_hidden(crossing.before, edit)
        members = (at[-1] for row in edit.rows for at in self._members((*edit.at, row), crossing))
        return edit.only(dict.fromkeys((*edit.rows, *members)))

    def merges(self, crossing: Crossing) -> Merges:
        return Merges(
            self.node, self.node, crossing.once("firsts", lambda: self._firsts(crossing.before))
        )

    def _marks(self, state: State, rows: list[Rows]) -> Iterable[Hashable]:
        """For each row, something that is equal where it makes two rows one."""
        return signatures(state, [state.schema.table(self.node).element], rows)

    def _members(self, first: Rows, crossing: Crossing) -> list[Rows]:
        """The rows that were collapsed into this one, and have not come back."""

        def classes() -> Callable[[Rows], Sequence[Rows]]:
            members: dict[Rows, list[Rows]] = {}
            for duplicate, kept in self.merges(crossing).rows.items():
                members.setdefault(kept, []).append(duplicate)
            return lambda row: members.get(row, ())

        members = _regrouping(crossing).members(first, crossing.once(DUPLICATES, classes)(first))
        return [at for at in members if not crossing.after.order(self.node, at[:-1]).shows(at[-1])]

    def _firsts(self, state: State) -> dict[Rows, Rows]:
        """For each duplicate, the first row that equals it."""
        firsts = {}
        for at in self._lists(state):
            rows = [(*at, row) for row in state.order(self.node, at)]
            seen: dict[Hashable, Rows] = {}
            for row, mark in zip(rows, self._marks(state, rows), strict=True):
                if (first := seen.setdefault(mark, row)) is not row:
                    firsts[row] = first
        return firsts


@dataclass(frozen=True, slots=True)
class GroupedDedupe(Dedupe):
    """Makes rows one only within each of `groups`, and among the rows that are in none.

    It exists only inside a merge, which stores it as a Dedupe and the edits that part rows again.
    """

    groups: Mapping[Rows, Rows] = field(hash=False)
    """For each row that is in a group, the address that the group goes by."""

    def intent(self) -> Reshaping:
        return Dedupe(self.node, self.under)

    def rebased(self, other: Reshaping, crossing: Crossing, wins: bool) -> Reshaping | None:
        mapped = Dedupe.rebased(self, other, crossing, wins)
        assert isinstance(mapped, GroupedDedupe)
        row = crossing.before.schema.table(self.node).element.id
        known = ((Place(row, at), group) for at, group in self.groups.items())
        moved = {
            there.rows: group
            for place, group in known
            if crossing.before.knows(*place)
            for there in other.locate(place, crossing)
        }
        return replace(mapped, groups=moved)

    def _marks(self, state: State, rows: list[Rows]) -> Iterable[Hashable]:
        return zip(Dedupe._marks(self, state, rows), map(self.groups.get, rows), strict=True)


def require_hidden(before: State, edit: Restore) -> None:
    """Bringing back a row that only the sweep deleted means nothing before the sweep."""
    if any(map(before.order(*edit.place).shows, edit.rows)):
        raise NoWayBack
