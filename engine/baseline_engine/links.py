"""Links: cells that point at rows.

A link stores a key: the row's ID, or for a row of a nested list the JSON text of its IDs.
A key whose row is deleted or unknown reads as no link, so deleting a row touches no link and
undoing that brings them all back.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import orjson

from .atoms import Value
from .column import Column, Rows
from .errors import InvalidOperation, brief
from .order import Order
from .schema import Atom, Schema, walk
from .state import State


def key_of(rows: Rows) -> str:
    return rows[0] if len(rows) == 1 else orjson.dumps(rows).decode()


def plain(rows: Rows) -> str | list[str]:
    return rows[0] if len(rows) == 1 else list(rows)


def address_of(state: State, link: str, key: str | None) -> Rows | None:
    """The row that a key stands for, be it a deleted one."""
    table = state.schema.linked(link)
    if key is None or table is None:
        return None
    rows: Rows = (key,)
    if state.schema.lists[table.id]:
        try:
            parts = orjson.loads(key)
        except orjson.JSONDecodeError:
            return None
        if not isinstance(parts, list) or not all(isinstance(part, str) for part in parts):
            return None
        rows = tuple(parts)
    return rows if state.knows(table.element.id, rows) else None


def target_of(state: State, link: str, key: str | None) -> Rows | None:
    """The row that a key stands for, if it can be seen."""
    rows, table = address_of(state, link, key), state.schema.linked(link)
    return rows if rows and table and state.shows(table.element.id, rows) else None


def is_stray(state: State, node: str, value: Value) -> bool:
    """Whether this, in a link, names a row that never was. `Convert` can leave such a key."""
    is_link = node in state.schema.links
    return is_link and value is not None and address_of(state, node, value) is None


def keys_at(state: State, link: str, at: Rows) -> list[str]:
    if isinstance(state.schema.links[link], Atom):
        return [key] if (key := state.cell(link, at)) else []
    return list(state.order(link, at))


def targets(state: State, link: str, at: Rows) -> list[Rows]:
    """The visible rows that the Link or Links at this address points at."""
    return [rows for key in keys_at(state, link, at) if (rows := target_of(state, link, key))]


def key_for(state: State, link: str, value: object) -> str | None:
    """The key for a row as a program names it: by its ID or, if it is nested, a list of IDs."""
    table = state.schema.linked(link)
    if value is None:
        return None
    if table is None:
        raise InvalidOperation("the list that this link pointed into is gone")
    parts: Sequence[Any] = value if isinstance(value, list | tuple) else [value]
    depth = len(state.schema.lists[table.element.id])
    if len(parts) != depth or not all(isinstance(part, str) for part in parts):
        wanted = "a row's ID" if depth == 1 else f"a list of {depth} row IDs, outermost first"
        raise InvalidOperation(f"{brief(value)} does not name a row", hint=f"give {wanted}")
    if not state.shows(table.element.id, tuple(parts)):
        raise InvalidOperation(f"no row {brief(value)} in the linked list")
    return key_of(tuple(parts))


def links_into(schema: Schema, nodes: frozenset[str]) -> frozenset[str]:
    return frozenset(link.id for link in schema.links.values() if link.target in nodes)


def shown_through(schema: Schema, node: str) -> frozenset[str]:
    """The nodes that decide what this one shows: its contents, and the lists that they link to."""
    found = set(schema.within(node))
    for inner in walk(schema.node(node)):
        if inner.id in schema.links and (table := schema.linked(inner.id)):
            found.update(schema.lists[table.element.id])
    return frozenset(found)


def rekey(state: State, link: str, new_key: Callable[[str], str | None]) -> None:
    """Change each key that a link column holds."""
    if isinstance(state.schema.links[link], Atom):
        cells = state.column(link).flat()
        keys = {key: new_key(key) for key in set(cells.values()) if key}
        changed = {at: keys[key] for at, key in cells.items() if key and keys[key] != key}
        if changed:
            state.writable(link).top.update(changed)
        return
    column = Column()
    for at in state.addresses(link):
        entries: dict[str, bool] = {}
        for key, alive in state.order(link, at).entries():
            if new := new_key(key):
                entries[new] = alive or entries.get(new, False)
        Order(column, at).lay(list(entries.items()))
    state.reshape(state.schema, {link: column.flat()})


class Backlinks:
    """Which places link to each row, in a state that goes on changing."""

    def __init__(self, state: State, link: str, shared: "Backlinks | None" = None) -> None:
        """It only ever adds entries, and checks them when asked, so forks can share one."""
        self._state = state
        self._link = link
        self._sources: dict[str, dict[Rows, None]] = shared._sources if shared else {}
        for at in () if shared else state.addresses(link):
            self.note(at)

    def note(self, at: Rows) -> None:
        """Call this when the link at an address has changed."""
        for key in keys_at(self._state, self._link, at):
            self._sources.setdefault(key, {})[at] = None

    def expect(self, at: Rows, row: Rows) -> None:
        """Call this when the link at an address is about to point at a row."""
        self._sources.setdefault(key_of(row), {})[at] = None

    def to(self, row: Rows) -> list[Rows]:
        key = key_of(row)
        once = self._sources.get(key, ())
        return [at for at in once if key in keys_at(self._state, self._link, at)]


class LinkIndex:
    """The backlinks of a state's link columns, each built when it is first asked for."""

    def __init__(self, state: State, parent: "LinkIndex | None" = None) -> None:
        """`parent` is the index of the state that this one was forked from."""
        self._state = state
        self._parent = parent
        self._built: dict[str, Backlinks] = {}

    def __getitem__(self, link: str) -> Backlinks:
        if link not in self._built:
            shared = self._parent[link] if self._parent else None
            self._built[link] = Backlinks(self._state, link, shared)
        return self._built[link]

    def note(self, link: str, addresses: Iterable[Rows]) -> None:
        """Call this when links have changed. The addresses may be those of rows of Links."""
        if link in self._built:
            depth = len(self._state.schema.lists[link])
            for at in addresses:
                self._built[link].note(at[:depth])
