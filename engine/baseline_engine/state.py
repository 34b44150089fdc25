"""A document at one moment: its schema, its data by column, and its conflicts."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Final, NamedTuple

from .atoms import INITIAL, Value, checked, is_text
from .blocks import Siblings
from .column import Column, Rows
from .conflicts import Conflict
from .errors import InvalidOperation
from .order import END, Order
from .schema import EMPTY, Atom, ListNode, Schema

# Stored like data, so that they are shared between copies too. No node can have these IDs.
CONFLICTS: Final = "#conflicts"
RESOLVED: Final = "#resolved"

_BLANK = Column()


class Place(NamedTuple):
    """The address of a cell, a record or a list."""

    node: str
    rows: Rows


class State:
    """Mutable, but only operations mutate it. `fork` costs the same for any number of rows."""

    __slots__ = ("_columns", "_owned", "layout", "schema")

    def __init__(self, schema: Schema = EMPTY) -> None:
        self.schema = schema
        self._columns: dict[str, Column] = {}
        self._owned: set[str] = set()
        self.layout = object()
        """While this stays the same, so does the schema, and every place that showed still does."""

    def fork(self) -> State:
        twin = State(self.schema)
        twin._columns = self._columns.copy()
        if self._owned:
            self._owned = set()
        return twin

    def column(self, node: str) -> Column:
        return self._columns.get(node, _BLANK)

    def unshared(self, other: State) -> set[str]:
        """The nodes whose data may differ between two states."""
        mine, theirs = self._columns, other._columns
        return {
            node for node in mine.keys() | theirs.keys() if mine.get(node) is not theirs.get(node)
        }

    def cell(self, node: str, rows: Rows) -> Value:
        return self._columns.get(node, _BLANK).get(rows, self.initial(node))

    def initial(self, node: str) -> Value:
        atom = self.schema.nodes.get(node)
        return INITIAL[(atom if type(atom) is Atom else self.schema.expect(node, Atom)).kind]

    def order(self, node: str, at: Rows) -> Order:
        return Order(self.column(node), at)

    def addresses(self, node: str, under: Rows = ()) -> list[Rows]:
        """Everywhere that the node occurs, in document order, deleted rows included."""
        found: list[Rows] = [under]
        for outer in self.schema.lists[node][len(under) :]:
            found = [(*at, row) for at in found for row in self.order(outer, at).listing()[0]]
        return found

    def knows(self, node: str, rows: Rows) -> bool:
        """Whether the place exists, be it inside a deleted row."""
        lists = self.schema.lists.get(node)
        if lists is None or len(lists) != len(rows):
            return False
        return not rows or self._columns.get(lists[-1], _BLANK).has_row(rows)

    def require(self, node: str, rows: Rows) -> None:
        if not self.knows(node, rows):
            raise InvalidOperation(f"there is no ${node} in the rows {list(rows)}")

    def require_all(self, node: str, addresses: Sequence[Rows]) -> None:
        if (
            isinstance(addresses, Siblings)
            and not addresses.at
            and len(self.schema.lists[node]) == 1
        ):
            chain = self.column(self.schema.lists[node][0]).chain()
            if chain and chain[0].keys == addresses:
                return  # they were inserted together
        for at in addresses:
            self.require(node, at)

    def shows(self, node: str, rows: Rows) -> bool:
        return self.knows(node, rows) and self.deleted_around(node, rows) is None

    def deleted_around(self, node: str, rows: Rows) -> Place | None:
        """The outermost deleted row around a place, as its list and its own address."""
        for depth, outer in enumerate(self.schema.lists[node], 1):
            if not self._columns.get(outer, _BLANK).is_alive(rows[:depth]):
                return Place(outer, rows[:depth])
        return None

    def conflicts(self) -> list[Conflict]:
        """The unresolved conflicts, oldest first."""
        resolved = self.column(RESOLVED)
        return [c for key, c in self.column(CONFLICTS).flat().items() if not resolved.get(key)]

    # What follows is for operations, which check first.

    def writable(self, node: str) -> Column:
        if node not in self._owned:
            self._columns[node] = self.column(node).branch()
            self._owned.add(node)
        return self._columns[node]

    def write(self, node: str, rows: Rows, value: object) -> None:
        """Check a value and its cell, and store it."""
        schema = self.schema
        atom = schema.nodes.get(node)
        value = checked((atom if type(atom) is Atom else schema.expect(node, Atom)).kind, value)
        if not self.knows(node, rows):
            self.require(node, rows)
        (self._columns[node] if node in self._owned else self.writable(node)).top[rows] = value

    def add_row(self, node: str, at: Rows, row: str, before: str) -> bool:
        """Add a row that the list never had. In any other case, do nothing and return False."""
        if not (type(row) is str and row and is_text(row) and self._has_list(node, at)):
            return False
        has_row = self.column(node).has_row
        if has_row((*at, row)) or (before != END and not has_row((*at, before))):
            return False
        Order(self.writable(node), at).insert((row,), before)  # hides nothing, so the layout stays
        return True

    def mark_row(self, node: str, at: Rows, row: str, alive: bool) -> bool:
        """Delete or restore a row. If there is no such row, do nothing and return False."""
        if not (self._has_list(node, at) and self.column(node).has_row((*at, row))):
            return False
        self.writable_order(node, at).set_alive(row, alive)
        return True

    def _has_list(self, node: str, at: Rows) -> bool:
        return type(self.schema.nodes.get(node)) is ListNode and self.knows(node, at)

    def writable_order(self, node: str, at: Rows) -> Order:
        self.layout = object()
        return Order(self.writable(node), at)

    def reshape(
        self, schema: Schema, columns: Mapping[str, dict[Rows, Value] | Column] | None = None
    ) -> None:
        """Take on a schema, and new data for some nodes. The data of nodes that left goes too."""
        for node in self.schema.nodes.keys() - schema.nodes.keys():
            self._columns.pop(node, None)
            self._owned.discard(node)
        for node, entries in (columns or {}).items():
            self._columns[node] = entries if isinstance(entries, Column) else Column(entries)
            self._owned.add(node)
        self.schema, self.layout = schema, object()

    def share(self, source: str, node: str) -> None:
        """Give a node the data of another, at no cost."""
        self._columns[node] = self.column(source)
        self._owned -= {source, node}
        self.layout = object()

    def adopt(self, node: str, other: State) -> None:
        """Give a node the data that it has in another state, at no cost."""
        if node in other._columns:
            self._columns[node] = other._columns[node]
        else:
            self._columns.pop(node, None)
        self._owned.discard(node)
        other._owned.discard(node)

    def become(self, other: State) -> None:
        """Take over a fork, which must not be used again."""
        self.schema, self._columns, self._owned = other.schema, other._columns, other._owned
        self.layout = object()

    def readdressed(
        self, nodes: Iterable[str], address: Callable[[Rows], Rows | None]
    ) -> dict[str, dict[Rows, Value]]:
        """The data of these nodes under new addresses, less what is given none."""
        return {
            node: {
                new: value
                for old, value in self.column(node).flat().items()
                if (new := address(old)) is not None
            }
            for node in nodes
        }
