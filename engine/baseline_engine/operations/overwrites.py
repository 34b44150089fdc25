"""Data operations that overwrite a whole row, which makes them reshapings."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

from ..column import Rows
from ..delta import blank, mirror
from ..errors import Gone, InvalidOperation, brief
from ..schema import ListNode, Node, Schema
from ..state import Place, State
from .base import Crossing, NoWayBack, PlacedEdit, Reshaping
from .edits import Delete, Liveness, Restore, set_alive


@dataclass(frozen=True, slots=True)
class Overwrite(Reshaping):
    """Replaces the content of the row `target` in the list at (`node`, `at`)."""

    leaves_tombstones: ClassVar[bool] = True

    node: str
    at: Rows
    target: str

    @abstractmethod
    def _edits(self, state: State) -> list[PlacedEdit]: ...

    @abstractmethod
    def _rows(self) -> tuple[str, ...]: ...

    @abstractmethod
    def _with_rows(self, node: str, at: Rows, *rows: str) -> Overwrite: ...

    def apply(self, state: State) -> None:
        state.schema.expect(self.node, ListNode)
        state.require(self.node, self.at)
        for row in self._rows():
            if not state.order(self.node, self.at).knows(row):
                raise InvalidOperation(f"no row {brief(row)}")
        for edit in self._edits(state):
            edit.apply(state)

    def inverse_shape(self, before: State) -> None:
        return None

    def scope(self, before: Schema) -> frozenset[str]:
        return before.within(self.node)

    def rows_in_scope(self) -> Sequence[Rows]:
        return [(*self.at, row) for row in self._rows()]

    def rebased(self, other: Reshaping, crossing: Crossing, wins: bool) -> Reshaping | None:
        before, after = crossing.before, crossing.after
        lists = other.locate(Place(self.node, self.at), before, after)
        if not lists:
            raise Gone("the list is gone")
        rows = self._rows()
        if isinstance(other, MoveRow) and (other.node, other.at) == (self.node, self.at):
            rows = tuple(other.target if row == other.source else row for row in rows)
        return self._with_rows(*lists[0], *rows)

    def retracted(self, other: Reshaping, crossing: Crossing) -> Sequence[Reshaping]:
        try:
            edits = other.backward(Restore(self.node, self.at, self._rows()), crossing)
        except NoWayBack:
            return []
        return [self._with_rows(e.node, e.at, *e.rows) for e in edits if isinstance(e, Restore)]

    def _element(self, state: State) -> Node:
        return state.schema.expect(self.node, ListNode).element

    def _row_around(self, state: State, node: str, rows: Rows) -> str | None:
        """The row of this list that a place is inside."""
        depth = len(self.at)
        inside = self.node in state.schema.lists[node] and rows[:depth] == self.at
        return rows[depth] if inside else None

    def _sets_liveness(self, edit: PlacedEdit) -> bool:
        return isinstance(edit, Liveness) and (edit.node, edit.at) == (self.node, self.at)

    def _for_other_rows(self, edit: PlacedEdit) -> list[PlacedEdit]:
        assert isinstance(edit, Liveness)
        return edit.only(row for row in edit.rows if row not in self._rows())


@dataclass(frozen=True, slots=True)
class MoveRow(Overwrite):
    """Copies the row `source` onto `target`, and deletes it. Even being deleted is copied."""

    verb: ClassVar[str] = "move"

    source: str

    def _rows(self) -> tuple[str, ...]:
        return (self.target, self.source)

    def _with_rows(self, node: str, at: Rows, *rows: str) -> Overwrite:
        return MoveRow(node, at, *rows)

    def _edits(self, state: State) -> list[PlacedEdit]:
        if self.source == self.target:
            raise InvalidOperation("a row cannot move onto itself")
        return [*self._copy(state, state), Delete(self.node, self.at, (self.source,))]

    def locate(self, place: Place, before: State, after: State) -> list[Place]:
        row = self._row_around(before, *place)
        if row == self.source:
            return [Place(place.node, self._in_row(place.rows, self.target))]
        return [] if row == self.target else [place]

    def follow(self, place: Place, before: State, after: State) -> list[Place]:
        return self.locate(place, before, after) or [place]

    def forward(self, edit: PlacedEdit, crossing: Crossing) -> list[PlacedEdit]:
        if self._sets_liveness(edit):
            return self._for_other_rows(edit) + self._copy(crossing.before, crossing.after)
        row = self._row_around(crossing.before, edit.node, edit.at)
        if row == self.source:
            return [edit, *self._copy(crossing.before, crossing.after)]
        return [] if row == self.target else [edit]

    def backward(self, edit: PlacedEdit, crossing: Crossing) -> list[PlacedEdit]:
        if self._sets_liveness(edit):
            assert isinstance(edit, Liveness)
            if self.source in edit.rows:
                raise NoWayBack
            return edit.only((*edit.rows, self.source)) if self.target in edit.rows else [edit]
        row = self._row_around(crossing.after, edit.node, edit.at)
        if row == self.target:
            return [edit.moved(edit.node, self._in_row(edit.at, self.source))]
        if row == self.source:
            raise NoWayBack
        return [edit]

    def _copy(self, origin: State, destination: State) -> list[PlacedEdit]:
        source, target = (*self.at, self.source), (*self.at, self.target)
        edits = mirror(self._element(origin), origin, source, destination, target)
        alive = origin.order(self.node, self.at).shows(self.source)
        if alive != destination.order(self.node, self.at).shows(self.target):
            edits += set_alive(self.node, self.at, [self.target], alive)
        return edits

    def _in_row(self, rows: Rows, row: str) -> Rows:
        return (*self.at, row, *rows[len(self.at) + 1 :])


@dataclass(frozen=True, slots=True)
class Renew(Overwrite):
    """Brings the ID of a deleted row back as a blank row, which edits to the old one miss."""

    verb: ClassVar[str] = "renew"

    def _rows(self) -> tuple[str, ...]:
        return (self.target,)

    def _with_rows(self, node: str, at: Rows, *rows: str) -> Overwrite:
        return replace(self, node=node, at=at)

    def _edits(self, state: State) -> list[PlacedEdit]:
        blanks = blank(self._element(state), state, (*self.at, self.target))
        return [*blanks, Restore(self.node, self.at, (self.target,))]

    def locate(self, place: Place, before: State, after: State) -> list[Place]:
        return [] if self._row_around(before, *place) == self.target else [place]

    def forward(self, edit: PlacedEdit, crossing: Crossing) -> list[PlacedEdit]:
        if self._sets_liveness(edit):
            return self._for_other_rows(edit)
        return Reshaping.forward(self, edit, crossing)

    def backward(self, edit: PlacedEdit, crossing: Crossing) -> list[PlacedEdit]:
        if self._row_around(crossing.after, edit.node, edit.at) == self.target:
            raise NoWayBack
        return [edit]
