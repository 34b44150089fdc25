"""The way back from a Union, for a view that goes on editing both tables."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import takewhile

from ..column import Rows
from ..expressions.tracing import Touches
from ..links import address_of, key_of, links_into, rekey
from ..operations.base import Crossing, NoWayBack, Operation, PlacedEdit
from ..operations.edits import Insert, Placement, RowEdit, unpacked
from ..operations.types import Define
from ..operations.unions import Separate
from ..schema import Atom, ListNode, Schema
from ..state import Place, State
from .stages import TurnStage


@dataclass(slots=True)
class _Addresses:
    """The rows of the union, each paired with its place in one of the two tables."""

    homes: dict[Rows, Place]
    origins: dict[Place, Rows]


@dataclass(frozen=True, slots=True)
class Partition(Separate):
    """A Separate that also sorts out the rows that the union has been given since.

    Their IDs tell: a row `x` of the table that went into the union is `TABLE/x` there, where
    TABLE is that table's permanent ID. A row `x` of the target is `/x` if the other table has an
    `x` too, which is how Union itself names a deleted one.
    """

    links: tuple[str, ...] = ()
    """The link columns that pointed into the table that went into the union."""

    @classmethod
    def of(cls, step: Separate, later: Sequence[Operation]) -> Partition:
        """The steps after a Separate say which links those were, by defining them anew."""
        table = step.field.node.id if step.field.node else ""
        links = tuple(
            each.node
            for each in takewhile(lambda each: isinstance(each, Define), later)
            if isinstance(each, Define) and isinstance(each.type, Atom | ListNode)
            if each.type.target == table
        )
        return cls(step.target, step.field, step.columns, step.rows, links)

    @property
    def table(self) -> str:
        assert self.field.node
        return self.field.node.id

    @property
    def prefix(self) -> str:
        return f"{self.table}/"

    def reshape(self, state: State) -> None:
        crossing = Crossing(state.fork(), state)
        Separate.reshape(self, state)
        for link in self._links_in(state.schema):
            if link in self.links:
                node = replace(state.schema.links[link], target=self.table)
                state.reshape(state.schema.replacing(link, node))
            rekey(state, link, self.new_key(link, crossing))

    def scope(self, before: Schema) -> frozenset[str]:
        return before.within(self.target) | self._links_in(before)

    def new_key(self, link: str, crossing: Crossing) -> Callable[[str], str | None]:
        """A link to a row of the other table is no link."""
        table = self.table if link in self.links else self.target
        keys = crossing.lasting(
            "keys", lambda home: {key_of(at): to for at, to in self._addresses(home).homes.items()}
        )

        def new(key: str) -> str | None:
            home = keys.get(key)
            return key_of(home.rows) if home and home.node == table else None

        return new

    def locate(self, place: Place, crossing: Crossing) -> list[Place]:
        lists = crossing.before.schema.lists
        depth = len(lists[self.target]) + 1
        is_inside = self.target in lists[place.node]
        home = self._addresses(crossing).homes.get(place.rows[:depth]) if is_inside else None
        if home is None or home.node == self.table:
            return Separate.locate(self, place, crossing)
        stays = self.target in crossing.after.schema.lists.get(place.node, ())
        return [Place(place.node, home.rows + place.rows[depth:])] if stays else []

    def locate_back(self, place: Place, crossing: Crossing) -> list[Place]:
        old, new = crossing.before.schema, crossing.after.schema
        table = next((t for t in (self.table, self.target) if t in new.lists[place.node]), None)
        if table is None:
            return [Place(self.target, place.rows) if place.node == self.table else place]
        node: str | None = place.node
        if table == self.table:
            twins = crossing.lasting(
                "twins", lambda _: {home: twin for twin, home in self._homes(old, new).items()}
            )
            node = twins.get(place.node)
        depth = len(new.lists[table]) + 1
        row = self._addresses(crossing).origins.get(Place(table, place.rows[:depth]))
        return [Place(node, row + place.rows[depth:])] if node and row else []

    def written_back(self, edit: PlacedEdit, crossing: Crossing) -> list[PlacedEdit]:
        after, origins = crossing.after, self._addresses(crossing).origins
        if isinstance(edit, RowEdit) and edit.node in (self.table, self.target):
            for row in edit.rows if isinstance(edit, Insert) else ():
                origins[Place(edit.node, (*edit.at, row))] = self._named(edit, row, crossing)
            names = {row: origins[Place(edit.node, (*edit.at, row))][-1] for row in edit.rows}
            if isinstance(edit, Placement) and edit.before:
                names[edit.before] = origins[Place(edit.node, (*edit.at, edit.before))][-1]
            return edit.moved(self.target, edit.at).rekeyed(names.get)

        def old_key(key: str) -> str | None:
            rows = address_of(after, edit.node, key)
            return key_of(origins[Place(table, rows)]) if rows else None

        link = after.schema.links.get(edit.node)
        table = link.target if link else ""
        edits = edit.rekeyed(old_key) if table in (self.table, self.target) else [edit]
        return [image for each in edits for image in self.backward(each, crossing)]

    def _named(self, edit: RowEdit, row: str, crossing: Crossing) -> Rows:
        """The address in the union for a row that is being added."""
        addresses, place = self._addresses(crossing), Place(edit.node, (*edit.at, row))
        if known := addresses.origins.get(place):
            return known
        if edit.node == self.table:
            return (*edit.at, self.prefix + row)
        name = f"/{row}" if place.rows in addresses.homes else row
        address = (*edit.at, name)
        is_other = name.startswith(self.prefix) or address in addresses.homes
        if is_other or self._own_name(name, {old for _, old in self.rows}) != row:
            raise NoWayBack("that row ID is taken")
        return address

    def _addresses(self, crossing: Crossing) -> _Addresses:
        def build(home: Crossing) -> _Addresses:
            routes = self._routes(home.before)
            tables = (self.table, routes), (self.target, self._staying(home.before, routes))
            homes = {at: Place(table, to) for table, moves in tables for at, to in moves.items()}
            return _Addresses(homes, {place: at for at, place in homes.items()})

        return crossing.lasting("addresses", build)

    def _routes(self, state: State) -> dict[Rows, Rows]:
        known = Separate._routes(self, state)
        routes, taken = dict[Rows, Rows](), set(known.values())
        for row in state.addresses(state.schema.table(self.target).element.id):
            home = (*row[:-1], row[-1].removeprefix(self.prefix))
            if row in known or (home[-1] not in (row[-1], "") and home not in taken):
                routes[row] = known.get(row, home)
        return routes

    def _staying(self, state: State, routes: dict[Rows, Rows]) -> dict[Rows, Rows]:
        rows, others = Separate._staying(self, state, routes), {old for _, old in self.rows}
        homes = ((row, (*row[:-1], self._own_name(row[-1], others))) for row in rows)
        return {row: row if home in rows else home for row, home in homes}

    def _own_name(self, name: str, others: set[str]) -> str:
        return name[1:] if name.startswith("/") and name[1:] in others else name

    def _links_in(self, schema: Schema) -> frozenset[str]:
        return links_into(schema, frozenset((self.target, self.table)))


class PartitionStage(TurnStage):
    """An edit of a link into the union only needs another key, and no pass over the tables."""

    reshaping: Partition

    def forward(self, edits: Sequence[Operation]) -> list[Operation]:
        step, crossing = self.reshaping, self.crossing
        tables = crossing.before.schema.within(step.target)
        touched = Touches(edits).addresses.keys()
        if self.scope.isdisjoint(touched) or not tables.isdisjoint(touched):
            return super().forward(edits)
        images: list[Operation] = []
        for edit in unpacked(edits):
            edit.apply(crossing.before)
            parts = [edit]
            if isinstance(edit, PlacedEdit) and edit.node in self.scope:
                parts = [*edit.rekeyed(step.new_key(edit.node, crossing))]
            for part in parts:
                part.apply(crossing.after)
            images += parts
        return images
