"""Extract, which lifts nested lists into one table, and Nest, which is Join for Links."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import ClassVar

from ..column import Rows
from ..delta import mirror
from ..errors import InvalidOperation
from ..gathering import Route, gathered, laid, names_for
from ..links import address_of, key_of
from ..schema import Field, ListNode, Record, Schema, derive_id, renumbered, twin_id
from ..state import Place, State
from .base import Crossing, NoWayBack, Pairs, PlacedEdit, Reshaping
from .edits import Insert, Liveness, Reorder, RowEdit, set_alive
from .fields import InsertField, require_vacant
from .linking import is_unlinked, linked_table
from .types import Define
from .wrappers import ONE


@dataclass(frozen=True, slots=True)
class Extract(Reshaping):
    """Moves all rows of the nested list `node` to the vacant `destination`, leaving `links`.

    `owners` says who keeps a row ID that rows of several lists have. See `names_for`.
    """

    verb: ClassVar[str] = "Extract"
    is_lossless: ClassVar[bool] = True
    moves_rows: ClassVar[bool] = True

    node: str
    destination: str
    links: str
    owners: Pairs = ()

    def reshape(self, state: State) -> None:
        old = state.schema
        table = old.table(self.node)
        require_vacant(old, self.destination)
        outer = old.lists[self.destination]
        if old.lists[self.node][: len(outer)] != outer or old.is_within(
            self.destination, self.node
        ):
            raise InvalidOperation(
                "the new table must be outside the lists that it takes rows from"
            )
        links = ListNode(self.links, Record(derive_id(self.links, "element")), self.node)
        schema = old.replacing(self.node, links).replacing(self.destination, table)
        routes = self._routes(state)
        lists: dict[Rows, list[tuple[str, bool]]] = {}
        keys: dict[Rows, list[tuple[str, bool]]] = {}
        for source, row in routes.items():
            lists.setdefault(row[:-1], []).append((row[-1], self._is_alive(state, source)))
            linked = state.order(self.node, source[:-1]).shows(source[-1])
            keys.setdefault(source[:-1], []).append((key_of(row), linked))
        columns = gathered(state, table.element, list(routes.items()))
        state.reshape(schema, columns | {self.node: laid(lists), self.links: laid(keys)})

    def inverse_shape(self, before: State) -> list[Reshaping]:
        vacant = before.schema.holder(self.destination)
        return [Nest(self.links, False), InsertField.restoring(before.schema, vacant)]

    def scope(self, before: Schema) -> frozenset[str]:
        return before.within(self.node).union(before.lists[self.node])

    def is_local(self, before: Schema) -> bool:
        return False

    def successor(self, identifier: str, before: Schema) -> str | None:
        return self.node if identifier == self.destination else identifier

    def locate(self, place: Place, crossing: Crossing) -> list[Place]:
        lists = crossing.before.schema.lists
        if place.node == self.node:
            return [Place(self.node, place.rows[: len(lists[self.destination])])]
        if self.node not in lists[place.node]:
            return Reshaping.locate(self, place, crossing)
        depth = len(lists[self.node]) + 1
        row = crossing.once("routes", lambda: self._routes(crossing.before)).get(place.rows[:depth])
        return [Place(place.node, row + place.rows[depth:])] if row else []

    def locate_back(self, place: Place, crossing: Crossing) -> list[Place]:
        lists = crossing.after.schema.lists
        if place.node in (self.links, self.node):
            return [Place(self.node, place.rows)] if place.node == self.links else []
        if self.node not in lists[place.node]:
            return Reshaping.locate_back(self, place, crossing)
        depth = len(lists[self.node]) + 1
        return [
            Place(place.node, at + place.rows[depth:])
            for at in self._homes(place.rows[:depth], crossing)
        ]

    def backward(self, edit: PlacedEdit, crossing: Crossing) -> list[PlacedEdit]:
        """The change that the edit makes to the linked rows, nested again."""
        if isinstance(edit, RowEdit) and edit.node == self.links:
            return self._relinked(edit, crossing)
        if isinstance(edit, RowEdit) and edit.node == self.node:
            if isinstance(edit, Reorder):
                raise NoWayBack
            homes = [at for row in edit.rows for at in self._homes((*edit.at, row), crossing)]
            alive = isinstance(edit, Liveness)
            return [replace(edit, at=at[:-1], rows=at[-1:]) for at in homes if alive]
        return [edit.moved(*place) for place in self.locate_back(edit.place, crossing)]

    def stranded(self, edit: PlacedEdit, crossing: Crossing) -> bool:
        return is_unlinked(edit, self.node, self.links, crossing)

    def pinned(self, original: State, edited: State) -> Reshaping:
        now, depth = self._routes(edited), len(original.schema.lists[self.destination])
        owners = dict(self.owners)
        for source, row in self._routes(original).items():
            if now[source] != row:
                owners[source[-1]] = label_of(source[depth:-1]) if row[-1] == source[-1] else "/"
        return replace(self, owners=tuple(owners.items()))

    def rebased(self, other: Reshaping, crossing: Crossing, wins: bool) -> Reshaping | None:
        same = isinstance(other, Extract) and replace(other, owners=self.owners) == self
        return None if same else self

    def _routes(self, state: State) -> dict[Rows, Rows]:
        """For each nested row, its address in the new table."""
        depth = len(state.schema.lists[self.destination])
        tables: dict[Rows, list[Rows]] = {}
        for row in state.addresses(state.schema.table(self.node).element.id):
            tables.setdefault(row[:depth], []).append(row)
        routes: dict[Rows, Rows] = {}
        for at, rows in tables.items():
            origins = [(label_of(r[depth:-1]), r[-1], self._is_alive(state, r)) for r in rows]
            names = names_for(origins, dict(self.owners))
            routes.update(zip(rows, ((*at, name) for name in names), strict=True))
        return routes

    def _is_alive(self, state: State, row: Rows) -> bool:
        lists = (*state.schema.lists[self.node], self.node)
        levels = range(len(state.schema.lists[self.destination]), len(lists))
        return all(state.order(lists[depth], row[:depth]).shows(row[depth]) for depth in levels)

    def _homes(self, row: Rows, crossing: Crossing) -> list[Rows]:
        """The nested rows that stand for a row of the table."""
        hosts = crossing.backlinks(crossing.after, self.links).to(row)
        return [(*at, _nested_name(at, row)) for at in hosts]

    def _relinked(self, edit: RowEdit, crossing: Crossing) -> list[PlacedEdit]:
        before, after = crossing.before, crossing.after
        crossing.backlinks(after, self.links).note(edit.at)
        element = before.schema.table(self.node).element

        def name(key: str) -> str | None:
            row = address_of(after, self.links, key)
            return (row and _nested_name(edit.at, row)) or None

        edits = edit.moved(self.node, edit.at).rekeyed(name)
        if isinstance(edit, Insert) or (isinstance(edit, Liveness) and edit.alive):
            for key in edit.rows:
                if row := address_of(after, self.links, key):
                    home = (*edit.at, _nested_name(edit.at, row))
                    edits += mirror(element, after, row, before, home)
        return edits


@dataclass(frozen=True, slots=True)
class Nest(Reshaping):
    """Replaces the column `links` by a list of the rows that it points at.

    With `copies`, they are copies and the table stays. Otherwise they keep their IDs and it goes.
    """

    verb: ClassVar[str] = "Nest"
    moves_rows: ClassVar[bool] = True

    links: str
    copies: bool

    @staticmethod
    def can_take_table(schema: Schema, links: str) -> bool:
        """Whether the table could go, so that Extract is the exact inverse."""
        table = linked_table(schema, links).id
        outside = schema.lists[links][: len(schema.lists[table])] == schema.lists[table]
        return outside and table in schema.holders and not schema.is_within(links, table)

    def reshape(self, state: State) -> None:
        old = state.schema
        old.expect(self.links, ListNode)
        table = linked_table(old, self.links)
        if not (self.copies or self.can_take_table(old, self.links)):
            raise InvalidOperation("the linked table is not outside this one")
        schema = old if self.copies else old.with_field(Field(old.holder(table.id).id))
        schema = schema.replacing(self.links, renumbered(table, self._twin))
        lists: dict[Rows, list[tuple[str, bool]]] = {}
        routes: list[Route] = []
        for at in state.addresses(self.links):
            for name, (row, alive) in self.members(state, at).items():
                lists.setdefault(at, []).append((name, alive))
                routes.append((row, (*at, name)))
        columns = gathered(state, table.element, routes, self._twin)
        state.reshape(schema, columns | {self._twin(table.id): laid(lists)})

    def inverse_shape(self, before: State) -> list[Reshaping]:
        old = before.schema
        table = linked_table(old, self.links).id
        if self.copies:
            return [Define(self._twin(table), old.node(self.links))]
        vacant = Record(derive_id(table, "vacant", avoiding=old))
        restore = InsertField.restoring(old, replace(old.holder(table), node=vacant))
        return [restore, Extract(table, vacant.id, self.links)]

    def scope(self, before: Schema) -> frozenset[str]:
        table = linked_table(before, self.links).id
        return before.within(table).union(before.lists[table], [self.links])

    def incoming_links(self, before: Schema) -> frozenset[str]:
        return frozenset() if self.copies else Reshaping.incoming_links(self, before)

    def is_local(self, before: Schema) -> bool:
        return False

    def successor(self, identifier: str, before: Schema) -> str | None:
        nested = identifier == self.links
        return self._twin(linked_table(before, self.links).id) if nested else identifier

    def twin(self, identifier: str, before: Schema) -> str | None:
        return self._twin(identifier) if self.copies else None

    def locate(self, place: Place, crossing: Crossing) -> list[Place]:
        before = crossing.before
        table = linked_table(before.schema, self.links).id
        staying = [place] if self.copies else []
        if place.node == table:
            return staying
        if table not in before.schema.lists[place.node]:
            return Reshaping.locate(self, place, crossing)
        depth = len(before.schema.lists[table]) + 1
        return staying + [
            Place(self._twin(place.node), (*at, name, *place.rows[depth:]))
            for at in crossing.backlinks(before, self.links).to(place.rows[:depth])
            for name, (row, _) in self.members(before, at).items()
            if row == place.rows[:depth]
        ]

    def locate_back(self, place: Place, crossing: Crossing) -> list[Place]:
        schema = crossing.before.schema
        table = linked_table(schema, self.links).id
        original = next((n for n in schema.within(table) if self._twin(n) == place.node), None)
        if original is None or original == table:
            return [Place(self.links, place.rows) if original else place]
        depth = len(schema.lists[self.links])
        member = self.members(crossing.before, place.rows[:depth]).get(place.rows[depth])
        return [Place(original, member[0] + place.rows[depth + 1 :])] if member else []

    def backward(self, edit: PlacedEdit, crossing: Crossing) -> list[PlacedEdit]:
        """If it took the table, a row that is nested nowhere any more is deleted from that."""
        before, edits = crossing.before, self.written_back(edit, crossing)
        table = linked_table(before.schema, self.links).id
        if self.copies or not (isinstance(edit, Liveness) and edit.node == table):
            return edits
        hosts = crossing.backlinks(before, self.links)
        hosts.note(edit.at)
        for name, (row, _) in self.members(before, edit.at).items():
            if name in edit.rows and (edit.alive or set(hosts.to(row)) <= {edit.at}):
                edits += set_alive(table, row[:-1], row[-1:], edit.alive)
        return edits

    def written_back(self, edit: PlacedEdit, crossing: Crossing) -> list[PlacedEdit]:
        """A new nested row is a new row of the table, and deleting one only unlinks it."""
        before = crossing.before
        table = linked_table(before.schema, self.links).id
        if not isinstance(edit, RowEdit) or edit.node != self._twin(table):
            return Reshaping.backward(self, edit, crossing)
        keys = {name: key_of(row) for name, (row, _) in self.members(before, edit.at).items()}
        edits: list[PlacedEdit] = []
        if isinstance(edit, Insert):
            outer = edit.at[: len(before.schema.lists[table])]
            for name in edit.rows:
                taken = before.order(table, outer).knows(name)
                row = f"{label_of(edit.at[len(outer) :])}/{name}" if taken else name
                edits.append(Insert(table, outer, (row,)))
                keys[name] = key_of((*outer, row))
        return edits + edit.moved(self.links, edit.at).rekeyed(keys.get)

    def echoes(self, place: Place, crossing: Crossing) -> bool:
        return True

    def _twin(self, identifier: str) -> str:
        return twin_id(self.links, identifier) if self.copies else identifier

    def members(self, state: State, at: Rows) -> dict[str, tuple[Rows, bool]]:
        """By nested ID, each row that the links at an address point at, and whether it shows."""
        element = linked_table(state.schema, self.links).element.id
        members: dict[str, tuple[Rows, bool]] = {}
        for key, alive in state.order(self.links, at).entries():
            if row := address_of(state, self.links, key):
                name = _nested_name(at, row)
                members[key if name in members else name] = (
                    row,
                    alive and state.shows(element, row),
                )
        return members


def label_of(rows: Rows) -> str:
    """Where a row came from. It leaves out @1, so that a concurrent ListOf does not change it."""
    return "/".join(row for row in rows if row != ONE)


def _nested_name(host: Rows, row: Rows) -> str:
    """A row's ID inside its host: without the prefix that Extract may have given it."""
    prefix = label_of(host[len(row) - 1 :]) + "/"
    return row[-1].removeprefix(prefix) or row[-1]
