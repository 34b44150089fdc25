"""Join: replacing a link by the columns of the row that it points at."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import ClassVar

import orjson

from ..atoms import same
from ..column import Rows
from ..delta import mirror
from ..errors import InvalidOperation
from ..gathering import gathered
from ..links import key_of, links_into, targets
from ..reading import signatures
from ..schema import (
    Atom,
    Field,
    ListNode,
    Node,
    Record,
    Schema,
    children,
    derive_id,
    renumbered_field,
    twin_id,
)
from ..state import Place, State
from .base import Crossing, NoWayBack, PlacedEdit, Reshaping
from .edits import Delete, Insert, Reorder, RowEdit, Write
from .fields import DeleteField, InsertField
from .linking import Discard, linked_table, linked_values
from .splits import Split

_Index = dict[bytes, dict[Rows, None]]
Filled = dict[Rows, Rows | None]
"""For each new row, the row that was made for it to link to. None if it found an equal one."""


@dataclass(frozen=True, slots=True)
class Join(Reshaping):
    """Replaces the column `link` by the columns of the table that it points into.

    With `copies`, they are copies and the table stays. Otherwise they keep their IDs and it goes.
    """

    verb: ClassVar[str] = "Join"
    drops_unlinked: ClassVar[bool] = True

    link: str
    copies: bool

    @staticmethod
    def can_take_table(schema: Schema, link: str) -> bool:
        """Whether the table could go, so that Split is the exact inverse."""
        table, lists = linked_table(schema, link), schema.lists[link]
        beside = bool(lists) and lists[:-1] == schema.lists[table.id]
        return beside and table.id in schema.holders and not schema.is_within(link, table.id)

    def reshape(self, state: State) -> None:
        old = state.schema
        old.expect(self.link, Atom)
        table, field = linked_table(old, self.link), old.holder(self.link)
        element = old.expect(table.element.id, Record)
        if not (self.copies or self.can_take_table(old, self.link)):
            raise InvalidOperation("the linked table is not beside this one")
        incoming = [renumbered_field(column, self._twin) for column in element.fields]
        schema = old if self.copies else old.with_field(Field(old.holder(table.id).id))
        host = schema.owner(field.id)
        schema = schema.replacing(host.id, host.substituting([field.id], incoming))
        routes = [
            (row, at) for at in state.addresses(self.link) for row in targets(state, self.link, at)
        ]
        state.reshape(schema, gathered(state, element, routes, self._twin))

    def inverse_shape(self, before: State) -> list[Reshaping]:
        old = before.schema
        table, field = linked_table(old, self.link), old.holder(self.link)
        host, element = old.owner(field.id), old.expect(table.element.id, Record)
        if self.copies:
            copies = [
                DeleteField(self._twin(column.id)) for column in element.fields if column.node
            ]
            return [InsertField(host.id, field, host.after(field.id)), *copies]
        vacant = Record(derive_id(table.id, "vacant", avoiding=old))
        columns = tuple(column.id for column in element.fields)
        names = (vacant.id, table.id, element.id, field.id, field.name, self.link)
        restore = InsertField.restoring(old, replace(old.holder(table.id), node=vacant))
        return [restore, Split(host.id, columns, *names).refitted(before)]

    def scope(self, before: Schema) -> frozenset[str]:
        table = linked_table(before, self.link).id
        return before.within(table).union(before.lists[table], [self.link])

    def incoming_links(self, before: Schema) -> frozenset[str]:
        element = linked_table(before, self.link).element.id
        return frozenset() if self.copies else links_into(before, before.within(element))

    def locate(self, place: Place, crossing: Crossing) -> list[Place]:
        before = crossing.before
        staying = [place] if self.copies and place.node != self.link else []
        table = linked_table(before.schema, self.link)
        if place.node == self.link:  # a link lives on as the values that it brought
            columns = (c for c in children(table.element) if isinstance(c, Atom))
            return [Place(self._twin(column.id), place.rows) for column in columns]
        if table.id not in before.schema.lists[place.node]:
            return Reshaping.locate(self, place, crossing)
        depth = len(before.schema.lists[table.element.id])
        node = self.successor(place.node, before.schema) or place.node
        if place.node != table.element.id:
            node = self._twin(place.node)
        elif self.copies:
            return staying
        if not before.shows(table.element.id, place.rows[:depth]):
            return staying
        rows = crossing.backlinks(before, self.link).to(place.rows[:depth])
        return staying + [Place(node, at + place.rows[depth:]) for at in rows]

    def locate_back(self, place: Place, crossing: Crossing) -> list[Place]:
        original = self._originals(crossing).get(place.node)
        if original is None:
            return [place]
        depth = len(crossing.before.schema.lists[self.link])
        linked = targets(crossing.before, self.link, place.rows[:depth])
        return [Place(original, row + place.rows[depth:]) for row in linked]

    def follow(self, place: Place, crossing: Crossing) -> list[Place]:
        return self.locate(place, crossing)

    def successor(self, identifier: str, before: Schema) -> str | None:
        absorbed = not self.copies and identifier == linked_table(before, self.link).element.id
        return before.parents[self.link].id if absorbed else identifier

    def twin(self, identifier: str, before: Schema) -> str | None:
        if not self.copies:
            return None
        is_row = identifier == linked_table(before, self.link).element.id
        return before.parents[self.link].id if is_row else self._twin(identifier)

    def is_local(self, before: Schema) -> bool:
        table = linked_table(before, self.link)
        plain = not before.lists[table.id] and not before.is_within(self.link, table.id)
        return plain and before.is_flat(table.element.id)

    def forward(self, edit: PlacedEdit, crossing: Crossing) -> list[PlacedEdit]:
        before = crossing.before
        backlinks = crossing.backlinks(before, self.link)
        if edit.node == self.link:
            backlinks.note(edit.at)
            return linked_values(before, self.link, edit.at, crossing.after, self._twin)
        if crossing.has(_index_name(())):
            self._note_rows(edit, crossing, before)
        if not isinstance(edit, RowEdit):
            return Reshaping.forward(self, edit, crossing)
        rows = (
            []
            if isinstance(edit, Reorder)
            else [at for r in edit.rows for at in backlinks.to((r,))]
        )
        edits = [
            e
            for at in rows
            for e in linked_values(before, self.link, at, crossing.after, self._twin)
        ]
        return [edit, *edits] if self.copies else edits

    def backward(self, edit: PlacedEdit, crossing: Crossing) -> list[PlacedEdit]:
        """An edit changes the linked row, unless its own row is new or linked to none."""
        return self._back(edit, crossing, in_view=False)

    def relinked_back(self, edit: PlacedEdit, crossing: Crossing) -> list[PlacedEdit]:
        if edit.node in self._originals(crossing):
            relinked: Filled = crossing.once("relinked", dict)
            relinked.setdefault(edit.at[: len(crossing.before.schema.lists[self.link])], None)
        return self.backward(edit, crossing)

    def _back(self, edit: PlacedEdit, crossing: Crossing, in_view: bool) -> list[PlacedEdit]:
        if edit.node not in self._originals(crossing):
            return [edit]
        at = edit.at[: len(crossing.before.schema.lists[self.link])]
        if not crossing.before.shows(self.link, at):
            return []  # what a deleted row hides is no edit of the row that others share
        relinked: dict[Rows, Rows | None] = crossing.once("relinked", dict)
        if at not in relinked and targets(crossing.before, self.link, at):
            return Reshaping.backward(self, edit, crossing)
        return self._relink(at, relinked, crossing, in_view)

    def written_back(self, edit: PlacedEdit, crossing: Crossing) -> list[PlacedEdit]:
        """A new row is often filled in over several changes, a blank cell at a time."""
        before, at = crossing.before, edit.at[: len(crossing.before.schema.lists[self.link])]
        relinked: dict[Rows, Rows | None] = crossing.once("relinked", dict)
        earlier = filled_in(crossing)
        if at in earlier and at not in relinked and isinstance(edit, Write):
            cells = (
                self.locate_back(edit.place, crossing)
                if edit.node in self._originals(crossing)
                else []
            )
            if any(same(before.cell(*cell), before.initial(cell.node)) for cell in cells):
                own = earlier[at]
                relinked[at] = own if own in targets(before, self.link, at) else None
        edits = self._back(edit, crossing, in_view=True)
        if self.copies and edit.node not in self._originals(crossing):
            self._note_rows(edit, crossing, crossing.after)
        if at in relinked:
            earlier[at] = relinked[at]
        return edits

    def echoes(self, place: Place, crossing: Crossing) -> bool:
        return True

    def retracted(self, other: Reshaping, crossing: Crossing) -> Sequence[Reshaping]:
        if isinstance(other, Split) and other.link == self.link and not self.copies:
            return [DeleteField(crossing.before.schema.holder(other.destination).id)]
        return [self]

    def _relink(
        self, at: Rows, made: Filled, crossing: Crossing, in_view: bool
    ) -> list[PlacedEdit]:
        """Link a row that is being filled in to an equal row of the table, or to one of its own."""
        before, after = crossing.before, crossing.after
        table = linked_table(before.schema, self.link)
        outer = at[: len(before.schema.lists[table.id])]
        if not before.knows(table.id, outer):
            raise NoWayBack
        columns = [after.schema.node(self._twin(column.id)) for column in children(table.element)]
        [values], own = signatures(after, columns, [at]), made.get(at)
        fresh: set[Rows] = crossing.once("made for links", set)
        if not own:  # it may have shared a half-filled row, which the others have left since
            own = next((row for row in targets(before, self.link, at) if row in fresh), None)
        if own and crossing.backlinks(before, self.link).to(own) not in ([], [at]):
            own = None  # another row has linked to it since
        [key] = index_keys(after, columns, [at]) if in_view else [values]
        alike = rows_by_value(table, outer, crossing).setdefault(key, {})
        others: Iterable[Rows] = (row for row in alike if row != own)
        if in_view:  # the choice must not depend on when the index was built
            originals = children(table.element)
            others = (r for r in sorted(others) if index_keys(before, originals, [r]) == [key])
        match = next((row for row in others if _holds(before, table, row, values)), None)
        if match:
            made[at], row = None, match
            is_unseen = in_view and (own in fresh or not self.copies)
            kind = Discard if is_unseen else Delete
            edits: list[PlacedEdit] = [kind(table.id, outer, own[-1:])] if own else []
        else:
            name = own[-1] if own else before.order(table.id, outer).unused(at[-1] if at else "row")
            made[at] = row = (*outer, name)
            alike[row] = None
            fresh.add(row)
            edits = [] if own else [Insert(table.id, outer, (name,))]
            twin = self._originals(crossing).__getitem__
            edits += (e for c in columns for e in mirror(c, after, at, before, row, twin))
        crossing.backlinks(before, self.link).expect(at, row)
        return [*edits, Write(self.link, at, key_of(row))]

    def _note_rows(self, edit: PlacedEdit, crossing: Crossing, state: State) -> None:
        """Keep the index of the linked table up with an edit that this state has had."""
        table = linked_table(crossing.before.schema, self.link)
        schema = crossing.before.schema
        is_plain = not (schema.lists[table.id] or schema.is_within(self.link, table.id))
        if is_plain and edit.node in schema.nodes and schema.is_within(edit.node, table.id):
            rows: list[Rows] = [edit.at[:1]] if edit.at else [(row,) for row in edit.link_keys()]
            _index(rows_by_value(table, (), crossing), state, table, rows)

    def _twin(self, identifier: str) -> str:
        return twin_id(self.link, identifier) if self.copies else identifier

    def _originals(self, crossing: Crossing) -> dict[str, str]:
        """For each joined node, the one that it came from."""

        def build() -> dict[str, str]:
            element = linked_table(crossing.before.schema, self.link).element.id
            return {self._twin(n): n for n in crossing.before.schema.within(element) - {element}}

        return crossing.once("originals", build)


def filled_in(crossing: Crossing, known: Filled | None = None) -> Filled:
    """The new rows that a view has linked. It goes on from `known`, if that is given first."""
    return crossing.lasting("filled in", lambda _: {} if known is None else known)


def rows_by_value(table: ListNode, at: Rows, crossing: Crossing) -> _Index:
    """The rows of a table that have held each value. Check that they still do."""

    def build(home: Crossing) -> _Index:
        index: _Index = {}
        _index(index, home.before, table, [(*at, row) for row in home.before.order(table.id, at)])
        return index

    return crossing.lasting(_index_name(at), build)


def index_keys(state: State, columns: Sequence[Node], rows: Sequence[Rows]) -> list[bytes]:
    """As `signatures`, but they stay the same when a row that is linked to is deleted."""
    links = state.schema.links
    plain = [column for column in columns if state.schema.within(column.id).isdisjoint(links)]
    single = [column.id for column in columns if isinstance(links.get(column.id), Atom)]
    found = zip(signatures(state, plain, rows), rows, strict=True)
    return [
        values + b"".join(orjson.dumps(state.cell(link, row)) for link in single)
        for values, row in found
    ]


def _index_name(at: Rows) -> str:
    return f"rows by value in {at}"


def _index(index: _Index, state: State, table: ListNode, rows: list[Rows]) -> None:
    columns = children(table.element)
    has_links = not state.schema.within(table.element.id).isdisjoint(state.schema.links)
    for keys_of in (signatures, index_keys) if has_links else (signatures,):
        for row, key in zip(rows, keys_of(state, columns, rows), strict=True):
            index.setdefault(key, {})[row] = None


def _holds(state: State, table: ListNode, row: Rows, values: bytes) -> bool:
    shown = state.shows(table.element.id, row)
    return shown and signatures(state, children(table.element), [row]) == [values]
