"""Data operations that overwrite a whole row, which makes them reshapings."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

from ..column import Rows
from ..delta import blank, mirror
from ..errors import Gone, InvalidOperation, brief
from ..reading import signatures
from ..schema import Node, Schema
from ..state import Place, State
from .base import Crossing, Merges, NoWayBack, Pairs, PlacedEdit, Reshaping
from .edits import Delete, Liveness, Restore, Write, set_alive


@dataclass(frozen=True, slots=True)
class Overwrite(Reshaping):
    """Makes the row `target`, of the list at (`node`, `at`), stand for something else."""

    keeps_schema: ClassVar[bool] = True
    moves_rows: ClassVar[bool] = True

    node: str
    at: Rows
    target: str

    @abstractmethod
    def _edits(self, state: State) -> list[PlacedEdit]: ...

    @abstractmethod
    def _rows(self) -> tuple[str, ...]: ...

    def reshape(self, state: State) -> None:
        state.schema.table(self.node)
        state.require(self.node, self.at)
        for row in self._rows():
            if not state.order(self.node, self.at).knows(row):
                raise InvalidOperation(f"no row {brief(row)}")
        for edit in self._edits(state):
            edit.apply(state)

    def inverse_shape(self, before: State) -> list[Reshaping]:
        return []

    def scope(self, before: Schema) -> frozenset[str]:
        return before.within(self.node)

    def rows_in_scope(self) -> Sequence[Rows]:
        return [(*self.at, row) for row in self._rows()]

    def is_local(self, before: Schema) -> bool:
        return before.is_flat(before.table(self.node).element.id)

    def rebased(self, other: Reshaping, crossing: Crossing, wins: bool) -> Reshaping | None:
        # Only links follow a retired row. What would change that row must leave its heir alone.
        if (
            isinstance(other, Retire)
            and (other.node, other.at) == (self.node, self.at)
            and other.source in self._changed_rows()
        ):
            raise Gone("its row was deleted")
        element = self._element(crossing.before).id
        places = [other.follow(Place(element, rows), crossing) for rows in self.rows_in_scope()]
        for moved in self._among(places, crossing.after):
            return moved
        raise Gone("its rows are gone")

    def retracted(self, other: Reshaping, crossing: Crossing) -> Sequence[Reshaping]:
        element = self._element(crossing.after).id
        places = [other.locate_back(Place(element, at), crossing) for at in self.rows_in_scope()]
        return self._among(places, crossing.before) if self.node in crossing.before.schema else []

    def _changed_rows(self) -> tuple[str, ...]:
        return self._rows()

    def _among(self, places: list[list[Place]], state: State) -> list[Reshaping]:
        """The same operation on the rows where these places are, if they share a list."""
        if not all(places):
            return []
        rows = [found[0].rows for found in places]
        lists = state.schema.lists[places[0][0].node]
        node = self.node if self.node in lists else next(reversed(lists), "")
        depth = lists.index(node) if node else 0
        if not node or len({at[:depth] for at in rows}) > 1:
            return []
        return [type(self)(node, rows[0][:depth], *(at[depth] for at in rows))]

    def _element(self, state: State) -> Node:
        return state.schema.table(self.node).element

    def _row_around(self, state: State, node: str, rows: Rows) -> str | None:
        """The row of this list that a place is inside."""
        depth = len(self.at)
        inside = self.node in state.schema.lists[node] and rows[:depth] == self.at
        return rows[depth] if inside else None

    def _liveness(self, edit: PlacedEdit) -> Liveness | None:
        return edit if isinstance(edit, Liveness) and edit.place == (self.node, self.at) else None

    def _for_other_rows(self, edit: Liveness) -> list[PlacedEdit]:
        return edit.only(row for row in edit.rows if row not in self._rows())


@dataclass(frozen=True, slots=True)
class MoveRow(Overwrite):
    """Copies the row `source` onto `target`, and deletes it. Even being deleted is copied."""

    verb: ClassVar[str] = "move"

    source: str

    def _rows(self) -> tuple[str, ...]:
        return (self.target, self.source)

    def _edits(self, state: State) -> list[PlacedEdit]:
        if self.source == self.target:
            raise InvalidOperation("a row cannot move onto itself")
        return [*self._copy(state, state), Delete(self.node, self.at, (self.source,))]

    def locate(self, place: Place, crossing: Crossing) -> list[Place]:
        row = self._row_around(crossing.before, *place)
        if row == self.source:
            return [self._in_row(place, self.target)]
        return [] if row == self.target else [place]

    def locate_back(self, place: Place, crossing: Crossing) -> list[Place]:
        row = self._row_around(crossing.after, *place)
        if row == self.target:
            return [self._in_row(place, self.source)]
        return [] if row == self.source else [place]

    def follow(self, place: Place, crossing: Crossing) -> list[Place]:
        return self.locate(place, crossing) or [place]

    def merges(self, crossing: Crossing) -> Merges | None:
        target, source = self.rows_in_scope()
        return (
            Merges(self.node, self.node, {source: target})
            if self._were_equal(crossing.before)
            else None
        )

    def forward(self, edit: PlacedEdit, crossing: Crossing) -> list[PlacedEdit]:
        if liveness := self._liveness(edit):
            return self._for_other_rows(liveness) + self._copy(crossing.before, crossing.after)
        row = self._row_around(crossing.before, *edit.place)
        if row == self.source:
            return [edit, *self._copy(crossing.before, crossing.after)]
        return [] if row == self.target else [edit]

    def backward(self, edit: PlacedEdit, crossing: Crossing) -> list[PlacedEdit]:
        liveness = self._liveness(edit)
        if liveness is None:
            in_target = self._row_around(crossing.after, *edit.place) == self.target
            twice = in_target and crossing.once(
                "duplicates", lambda: self._were_equal(crossing.before)
            )
            own = (
                [edit]
                if twice and isinstance(edit, Write) and crossing.before.knows(*edit.place)
                else []
            )
            return Reshaping.backward(self, edit, crossing) + own
        if self.source in liveness.rows:
            raise NoWayBack
        both = (*liveness.rows, self.source)
        return liveness.only(both) if self.target in liveness.rows else [edit]

    def _were_equal(self, before: State) -> bool:
        """Whether it merged two duplicates, both of which the row that is left stands for."""
        return (
            len(set(signatures(before, [self._element(before)], list(self.rows_in_scope())))) == 1
        )

    def _copy(self, origin: State, destination: State) -> list[PlacedEdit]:
        source, target = (*self.at, self.source), (*self.at, self.target)
        edits = mirror(self._element(origin), origin, source, destination, target)
        alive = origin.order(self.node, self.at).shows(self.source)
        if alive != destination.order(self.node, self.at).shows(self.target):
            edits += set_alive(self.node, self.at, [self.target], alive)
        return edits

    def _in_row(self, place: Place, row: str) -> Place:
        return Place(place.node, (*self.at, row, *place.rows[len(self.at) + 1 :]))


@dataclass(frozen=True, slots=True)
class Renew(Overwrite):
    """Brings the ID of a deleted row back as a blank row, which edits to the old one miss."""

    verb: ClassVar[str] = "renew"

    def _rows(self) -> tuple[str, ...]:
        return (self.target,)

    def _edits(self, state: State) -> list[PlacedEdit]:
        blanks = blank(self._element(state), state, (*self.at, self.target))
        return [*blanks, Restore(self.node, self.at, (self.target,))]

    def locate(self, place: Place, crossing: Crossing) -> list[Place]:
        return [] if self._row_around(crossing.before, *place) == self.target else [place]

    def locate_back(self, place: Place, crossing: Crossing) -> list[Place]:
        return self.locate(place, crossing)

    def forward(self, edit: PlacedEdit, crossing: Crossing) -> list[PlacedEdit]:
        liveness = self._liveness(edit)
        return (
            self._for_other_rows(liveness) if liveness else Reshaping.forward(self, edit, crossing)
        )


@dataclass(frozen=True, slots=True)
class Retire(Overwrite):
    """Deletes the row `source`, whose links go to `target`. Neither's content changes."""

    verb: ClassVar[str] = "retire"

    source: str

    def _rows(self) -> tuple[str, ...]:
        return (self.target, self.source)

    def _changed_rows(self) -> tuple[str, ...]:
        return (self.source,)

    def _edits(self, state: State) -> list[PlacedEdit]:
        if self.source == self.target:
            raise InvalidOperation("a row cannot take its own place")
        return [Delete(self.node, self.at, (self.source,))]

    def follow(self, place: Place, crossing: Crossing) -> list[Place]:
        is_row = place == (self._element(crossing.before).id, (*self.at, self.source))
        return [Place(place.node, (*self.at, self.target)) if is_row else place]

    def forward(self, edit: PlacedEdit, crossing: Crossing) -> list[PlacedEdit]:
        liveness = self._liveness(edit)
        return liveness.only(r for r in liveness.rows if r != self.source) if liveness else [edit]

    def backward(self, edit: PlacedEdit, crossing: Crossing) -> list[PlacedEdit]:
        if (liveness := self._liveness(edit)) and self.source in liveness.rows:
            raise NoWayBack
        return [edit]


@dataclass(frozen=True, slots=True)
class MergeRows(Reshaping):
    """Many moves within one list as one: each pair is a source and its target."""

    verb: ClassVar[str] = "merge"
    keeps_schema: ClassVar[bool] = True
    moves_rows: ClassVar[bool] = True

    node: str
    at: Rows
    pairs: Pairs

    def reshape(self, state: State) -> None:
        rows = [row for pair in self.pairs for row in pair]
        if not rows or len(set(rows)) < len(rows):
            raise InvalidOperation("name at least two rows, and each row once")
        for source, target in self.pairs:
            MoveRow(self.node, self.at, target, source).reshape(state)

    def inverse_shape(self, before: State) -> list[Reshaping]:
        return []

    def scope(self, before: Schema) -> frozenset[str]:
        return before.within(self.node)

    def is_local(self, before: Schema) -> bool:
        return False

    def locate(self, place: Place, crossing: Crossing) -> list[Place]:
        return self._move_at(place, crossing).locate(place, crossing)

    def locate_back(self, place: Place, crossing: Crossing) -> list[Place]:
        return self._move_at(place, crossing).locate_back(place, crossing)

    def follow(self, place: Place, crossing: Crossing) -> list[Place]:
        return self._move_at(place, crossing).follow(place, crossing)

    def _move_at(self, place: Place, crossing: Crossing) -> MoveRow:
        """The move that a place takes part in, or else any, since none then concerns it."""

        def moves() -> dict[Rows, MoveRow]:
            each = (MoveRow(self.node, self.at, target, source) for source, target in self.pairs)
            return {rows: move for move in each for rows in move.rows_in_scope()}

        by_row = crossing.once("moves", moves)
        return by_row.get(place.rows[: len(self.at) + 1]) or next(iter(by_row.values()))
