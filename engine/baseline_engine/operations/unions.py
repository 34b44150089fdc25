"""Union, which appends one table to another, and Separate, its inverse."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import ClassVar

from ..atoms import UNCONVERTIBLE, Value, converted
from ..column import Rows
from ..errors import InvalidOperation
from ..gathering import Columns, gathered, laid, names_for
from ..links import key_of
from ..schema import Atom, Field, ListNode, Node, Record, Schema, walk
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
            own[twins[node]] = own.get(twins[node], {}) | _as_type(
                old.nodes[twins[node]], added[node]
            )
        schema = old.with_field(Field(old.holder(self.source).id))
        for record, field in self._moving(old):
            schema = with_new_field(schema, record, field, None)
        state.reshape(schema, own | {self.target: laid(lists)})

    def inverse_shape(self, before: State) -> list[Reshaping]:
        old = before.schema
        links = (old.links[link] for link in sorted(self.incoming_links(old)))
        retargeted = [link for link in links if self.successor_list(link.target) != link.target]
        routes = self._routes(before).items()
        rows = tuple((key_of(new), row[-1]) for (table, row), new in routes if table == self.source)
        columns = tuple(self._twins(old).items())
        separate = Separate(self.target, old.holder(self.source), columns, rows)
        return [separate, *(Define(link.id, link) for link in retargeted)]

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


@dataclass(frozen=True, slots=True)
class Separate(Reshaping):
    """The inverse of Union: brings back `field`, and moves the rows that came from it there.

    `columns` pairs each node of the field with its twin in `target`, and `rows` each row's key in
    `target` with its old ID. A node that is its own twin moves back with its field.
    """

    verb: ClassVar[str] = "Separate"

    target: str
    field: Field
    columns: Pairs
    rows: Pairs

    def reshape(self, state: State) -> None:
        old, target = state.schema, state.schema.table(self.target)
        if not isinstance(self.field.node, ListNode):
            raise InvalidOperation("the field to bring back must be a list")
        schema, table = old, self.field.node
        for field in self._moving(old):
            schema = schema.with_field(Field(field.id))
        schema = with_new_field(schema, old.owner(self.field.id).id, self.field, self.field.id)
        for field in self._moving(old):
            schema = schema.with_field(field)  # as it is now, not as it was at the union
        if schema.lists[table.id] != old.lists[target.id]:
            raise InvalidOperation("this needs two tables that are beside each other")
        routes = self._routes(state)
        # The rows leave no tombstones, or each union that was undone and redone would double them.
        staying = self._staying(state, routes)
        own = gathered(state, target.element, list(staying.items()))
        own = {node: values for node, values in own.items() if node in schema.nodes}
        found = gathered(state, target.element, list(routes.items()))
        homes = self._homes(old, schema).items()
        columns = {home: _as_type(schema.nodes[home], found[n]) for n, home in homes if n in found}
        lists = {
            node: _laid(state, target.id, moves)
            for node, moves in ((target.id, staying), (table.id, routes))
        }
        blank: Columns = {node: {} for node in schema.within(table.id)}
        state.reshape(schema, own | blank | columns | lists)

    def inverse_shape(self, before: State) -> list[Reshaping]:
        old = before.schema
        moved = (InsertField(old.owner(field.id).id, field, None) for field in self._moving(old))
        return [DeleteField(self.field.id), *moved]

    def introduced(self) -> Node | None:
        return self.field.node

    def introducing(self, node: Node) -> Reshaping:
        return replace(self, field=replace(self.field, node=node))

    def scope(self, before: Schema) -> frozenset[str]:
        return before.within(self.target)

    def is_local(self, before: Schema) -> bool:
        return False

    def locate(self, place: Place, crossing: Crossing) -> list[Place]:
        old, new = crossing.before.schema, crossing.after.schema
        if self.target not in old.lists[place.node]:
            return [place]
        depth = len(old.lists[self.target]) + 1
        row = crossing.once("routes", lambda: self._routes(crossing.before)).get(place.rows[:depth])
        if row is None:
            return [place] if self.target in new.lists.get(place.node, ()) else []
        home = crossing.once("homes", lambda: self._homes(old, new)).get(place.node)
        return [Place(home, row + place.rows[depth:])] if home else []

    def locate_back(self, place: Place, crossing: Crossing) -> list[Place]:
        table = crossing.after.schema.content(self.field.id).id
        return [] if crossing.after.schema.is_within(place.node, table) else [place]

    def _staying(self, state: State, routes: dict[Rows, Rows]) -> dict[Rows, Rows]:
        rows = state.addresses(state.schema.table(self.target).element.id)
        return {row: row for row in rows if row not in routes}

    def _moving(self, schema: Schema) -> list[Field]:
        inside = walk(self.field.node) if self.field.node else ()
        own = (field.id for node in inside if isinstance(node, Record) for field in node.fields)
        found = [schema.field(field) for field in own if field in schema.owners]
        nested = {inner.id for field in found if field.node for inner in walk(field.node)}
        outermost = (field for field in found if schema.owner(field.id).id not in nested)
        return [f for f in outermost if f.node and schema.is_within(f.node.id, self.target)]

    def _routes(self, state: State) -> dict[Rows, Rows]:
        names = dict(self.rows)
        rows = state.addresses(state.schema.table(self.target).element.id)
        routes = {row: (*row[:-1], names[key_of(row)]) for row in rows if key_of(row) in names}
        if len(set(routes.values())) < len(routes) or not all(names.values()):
            raise InvalidOperation("the rows to bring back need distinct IDs")
        return routes

    def _homes(self, old: Schema, new: Schema) -> dict[str, str]:
        """For each node of the target, the one that its data goes back to, if it still fits."""
        homes = {
            twin: node for node, twin in self.columns if twin in old.nodes and node in new.nodes
        }
        homes |= {n.id: n.id for f in self._moving(old) if f.node for n in walk(f.node)}
        return {
            twin: node
            for twin, node in homes.items()
            if type(old.nodes[twin]) is type(new.nodes[node])
            if tuple(homes.get(outer, outer) for outer in old.lists[twin]) == new.lists[node]
        }


def _laid(state: State, table: str, routes: dict[Rows, Rows]) -> dict[Rows, Value]:
    """A list node's column, with these rows of a table under their new addresses."""
    lists: dict[Rows, list[tuple[str, bool]]] = {}
    for old, new in routes.items():
        lists.setdefault(new[:-1], []).append(
            (new[-1], state.order(table, old[:-1]).shows(old[-1]))
        )
    return laid(lists)


def _as_type(node: Node, values: dict[Rows, Value]) -> dict[Rows, Value]:
    """A column's data as this node can hold it."""
    if not isinstance(node, Atom):
        return values
    results = {at: converted(node.kind, value) for at, value in values.items()}
    return {at: value for at, value in results.items() if value is not UNCONVERTIBLE}
