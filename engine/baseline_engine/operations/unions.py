"""Union: appending one table to another."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import ClassVar

from ..atoms import UNCONVERTIBLE, converted
from ..column import Rows
from ..errors import InvalidOperation
from ..gathering import gathered, laid, names_for
from ..schema import Atom, Field, Record, Schema, walk
from ..state import Place, State
from .base import Crossing, NoWayBack, Pairs, PlacedEdit, Reshaping
from .edits import Insert, Liveness, Placement, RowEdit
from .fields import DeleteField, InsertField, with_new_field
from .types import Define


@dataclass(frozen=True, slots=True)
class Union(Reshaping):
    """Appends the rows of the list `source` to the list `target`, and deletes `source`.

    `columns` pairs each node inside the one with a node inside the other, and the source's other
    fields move over. A row whose ID the target has too gets `label/ID`, unless `owners` says that
    it keeps it.
    """

    verb: ClassVar[str] = "Union"
    moves_rows: ClassVar[bool] = True

    source: str
    target: str
    columns: Pairs
    label: str
    owners: Pairs = ()

    def reshape(self, state: State) -> None:
        old = state.schema
        source, target = old.table(self.source), old.table(self.target)
        if self.source == self.target or old.lists[self.source] != old.lists[self.target]:
            raise InvalidOperation("this needs two tables that are beside each other")
        twins, routes = self._twins(old), self._routes(state)
        lists: dict[Rows, list[tuple[str, bool]]] = {}
        for (table, row), new in routes.items():
            alive = state.order(table, row[:-1]).shows(row[-1])
            lists.setdefault(new[:-1], []).append((new[-1], alive))
        own, added = (
            gathered(
                state, table.element, [(r, new) for (t, r), new in routes.items() if t == table.id]
            )
            for table in (target, source)
        )
        for node in added.keys() & twins.keys():
            there, values = old.nodes[twins[node]], added[node]
            if isinstance(there, Atom):
                results = {at: converted(there.kind, value) for at, value in values.items()}
                values = {at: v for at, v in results.items() if v is not UNCONVERTIBLE}
            own[there.id] = own.get(there.id, {}) | values
        schema = old.with_field(Field(old.holder(self.source).id))
        for record, field in self._moving(old):
            schema = with_new_field(schema, record, field, None)
        state.reshape(schema, own | {self.target: laid(lists)})

    def inverse_shape(self, before: State) -> list[Reshaping]:
        old = before.schema
        links = (
            old.links[link] for link in sorted(self.incoming_links(old) - old.within(self.source))
        )
        return [
            *(DeleteField(field.id) for _, field in self._moving(old)),
            InsertField.restoring(old, old.holder(self.source)),
            *(
                Define(link.id, link)
                for link in links
                if self.successor_list(link.target) != link.target
            ),
        ]

    def scope(self, before: Schema) -> frozenset[str]:
        return before.within(self.source) | before.within(self.target)

    def is_local(self, before: Schema) -> bool:
        return False

    def successor(self, identifier: str, before: Schema) -> str | None:
        """A field that is added to the source's rows meanwhile is added to the target's."""
        is_record = isinstance(before.nodes.get(identifier), Record)
        return dict(self.columns).get(identifier, identifier) if is_record else identifier

    def successor_list(self, identifier: str) -> str:
        return (
            self.target
            if identifier == self.source
            else dict(self.columns).get(identifier, identifier)
        )

    def locate(self, place: Place, crossing: Crossing) -> list[Place]:
        before = crossing.before
        table = next(
            (t for t in (self.source, self.target) if t in before.schema.lists[place.node]), ""
        )
        if not table:
            return [Place(self.target, place.rows) if place.node == self.source else place]
        node: str | None = place.node
        if table == self.source:
            node = crossing.once("twins", lambda: self._twins(before.schema)).get(place.node)
        depth = len(before.schema.lists[table]) + 1
        row = crossing.once("routes", lambda: self._routes(before)).get((table, place.rows[:depth]))
        there = before.schema.nodes.get(node or "")
        if isinstance(there, Atom) and converted(there.kind, before.cell(*place)) is UNCONVERTIBLE:
            return []
        return [Place(node, row + place.rows[depth:])] if node and row else []

    def locate_back(self, place: Place, crossing: Crossing) -> list[Place]:
        schema = crossing.before.schema
        if self.target not in schema.lists[place.node]:
            return [place]
        depth = len(schema.lists[self.target]) + 1
        table, row = self._origin(place.rows[:depth], crossing)
        nodes = [place.node]
        if table == self.source:
            nodes = [node for node, twin in self._twins(schema).items() if twin == place.node]
        return [Place(node, row + place.rows[depth:]) for node in nodes]

    def backward(self, edit: PlacedEdit, crossing: Crossing) -> list[PlacedEdit]:
        self._origin((), crossing)  # the origins are those from before any edit went back
        if not isinstance(edit, RowEdit) or edit.node != self.target:
            return Reshaping.backward(self, edit, crossing)
        origins = [self._origin((*edit.at, row), crossing) for row in edit.rows]
        if isinstance(edit, Liveness):
            return [replace(edit, node=table, rows=row[-1:]) for table, row in origins]
        assert isinstance(edit, Placement)
        if not isinstance(edit, Insert) and any(table == self.source for table, _ in origins):
            raise NoWayBack
        table, anchor = self._origin((*edit.at, edit.before), crossing)
        rows = tuple(row[-1] for _, row in origins)
        return [replace(edit, rows=rows, before=anchor[-1] if table == self.target else "")]

    def pinned(self, original: State, edited: State) -> Reshaping:
        now, owners = self._routes(edited), dict(self.owners)
        for (table, row), new in self._routes(original).items():
            if now[table, row] != new and new == row:
                owners[row[-1]] = self._place_name(table)
        return replace(self, owners=tuple(owners.items()))

    def rebased(self, other: Reshaping, crossing: Crossing, wins: bool) -> Reshaping | None:
        same = isinstance(other, Union) and replace(other, owners=self.owners) == self
        return None if same else self

    def _place_name(self, table: str) -> str:
        return self.label if table == self.source else ""

    def _routes(self, state: State) -> dict[tuple[str, Rows], Rows]:
        """For each row of either table, its address in the union."""
        routes: dict[tuple[str, Rows], Rows] = {}
        for at in state.addresses(self.target):
            rows = [
                (table, row, alive)
                for table in (self.target, self.source)
                for row, alive in state.order(table, at).entries()
            ]
            owners = {row: "" for table, row, alive in rows if alive and table == self.target}
            origins = [(self._place_name(table), row, alive) for table, row, alive in rows]
            names = names_for(origins, owners | dict(self.owners))
            for (table, row, _), name in zip(rows, names, strict=True):
                routes[table, (*at, row)] = (*at, name)
        return routes

    def _origin(self, row: Rows, crossing: Crossing) -> tuple[str, Rows]:
        def origins() -> dict[Rows, tuple[str, Rows]]:
            return {new: old for old, new in self._routes(crossing.before).items()}

        return crossing.once("origins", origins).get(row, (self.target, row))

    def _twins(self, schema: Schema) -> dict[str, str]:
        """The pairs of columns that both still exist. They must still be nested alike."""
        twins = {a: b for a, b in self.columns if a in schema.nodes and b in schema.nodes}
        twins[self.source] = self.target
        for a, b in twins.items():
            mine, theirs = schema.nodes[a], schema.nodes[b]
            alike = type(mine) is type(theirs) and (a in schema.links) == (b in schema.links)
            nested = tuple(twins.get(outer, outer) for outer in schema.lists[a]) == schema.lists[b]
            if not (alike and nested and schema.is_within(a, self.source)):
                raise InvalidOperation("two columns of one name have different shapes")
        return twins | {n.id: n.id for _, f in self._moving(schema) if f.node for n in walk(f.node)}

    def _moving(self, schema: Schema) -> list[tuple[str, Field]]:
        """The source's fields that have no pair, each with the record that it moves to."""
        paired = dict(self.columns)
        return [
            (twin, field)
            for source, twin in self.columns
            if isinstance(record := schema.nodes.get(source), Record) and twin in schema.nodes
            for field in record.fields
            if field.node and schema.within(field.node.id).isdisjoint(paired)
        ]
