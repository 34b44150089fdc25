"""Writes an SQLite database: a table for each list, and a foreign key for each link."""

from __future__ import annotations

import shutil
import sqlite3
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import BinaryIO, Final

import orjson

from baseline_engine.atoms import Value
from baseline_engine.blocks import Rows
from baseline_engine.links import key_of, targets
from baseline_engine.notation.paths import Target
from baseline_engine.schema import Atom, Formula, ListNode
from baseline_engine.state import State

from .errors import FormatError
from .flattening import Flat, Leaf, flat_tables, is_table, rows_of
from .sql import ROW_ID, identifier

_TYPES: Final = {
    "String": "TEXT NOT NULL",
    "String?": "TEXT",
    "Boolean": "BOOLEAN NOT NULL",
    "Boolean?": "BOOLEAN",
    "Number": "NUMERIC",
    "Date": "DATETIME",
}


@dataclass(slots=True)
class _Table:
    name: str
    columns: dict[str, tuple[str, list[Value]]] = field(default_factory=dict)
    """Each with its declaration."""
    key: str = ""
    key_type: str = "TEXT"
    keys: dict[Rows, Value] = field(default_factory=dict)

    def add(self, wish: str, declaration: str, values: list[Value]) -> str:
        self.columns[name := _distinct(wish, self.columns)] = declaration, values
        return name

    def reference(self) -> str:
        return f"{self.key_type} REFERENCES {identifier(self.name)} ({identifier(self.key)})"


def write_sqlite(state: State, target: Target, file: BinaryIO) -> None:
    with TemporaryDirectory() as folder:
        path = Path(folder, "export.sqlite")
        try:
            with closing(sqlite3.connect(path)) as database, database:
                database.execute("BEGIN")
                for table in _Tables(flat_tables(state, target)).tables:
                    _write(database, table)
        except sqlite3.Error as error:
            raise FormatError(f"SQLite cannot hold this: {error}") from error
        with path.open("rb") as written:
            shutil.copyfileobj(written, file)


class _Tables:
    def __init__(self, flats: list[Flat]) -> None:
        self.tables: list[_Table] = []
        self._by_row: dict[tuple[int, str], _Table] = {}
        # All keys come first, since a link may point at any table.
        keyed = [entry for flat in flats for entry in self._keyed(flat, None)]
        for flat, table, parent in keyed:
            self._fill(flat, table, parent)

    def _new(self, wish: str) -> _Table:
        wish = f"_{wish}" if wish.lower().startswith("sqlite_") else wish
        self.tables.append(_Table(_distinct(wish, [table.name for table in self.tables])))
        return self.tables[-1]

    def _keyed(
        self, flat: Flat, parent: _Table | None
    ) -> Iterator[tuple[Flat, _Table, _Table | None]]:
        table = self._new(flat.name)
        keys: list[Value] = [key_of(at) if at else "1" for at in flat.addresses]
        if header := _key_column(flat, keys):
            table.key, keys = header, flat.values(flat.columns[header])
            # INTEGER would make SQLite keep the rows in the order of this key.
            table.key_type = "INT" if all(type(key) is int for key in keys) else "TEXT"
        else:
            table.key = table.add(_distinct(ROW_ID, flat.columns), "TEXT PRIMARY KEY", keys)
        table.keys = dict(zip(flat.addresses, keys, strict=True))
        self._by_row[id(flat.state), flat.node.id] = table
        yield flat, table, parent
        for header, leaf in flat.columns.items():
            if is_table(leaf.node):
                inner = rows_of(f"{flat.name}_{header}", flat.state, leaf.node, flat.addresses)
                yield from self._keyed(inner, table)

    def _fill(self, flat: Flat, table: _Table, parent: _Table | None) -> None:
        for header, leaf in flat.columns.items():
            if header == table.key and header not in table.columns:
                table.add(header, f"{table.key_type} PRIMARY KEY", flat.values(leaf))
            elif leaf.node.id in flat.state.schema.links:
                self._link(flat, table, header, leaf)
            elif not is_table(leaf.node):
                table.add(header, *_column(flat, leaf))
        if parent:
            owners = [parent.keys[at[:-1]] for at in flat.addresses]
            table.add("_parent", parent.reference(), owners)

    def _link(self, flat: Flat, table: _Table, header: str, leaf: Leaf) -> None:
        state, link = flat.state, leaf.node.id
        linked = state.schema.linked(link)
        other = self._by_row.get((id(state), linked.element.id)) if linked else None
        rows = [targets(state, link, at) for at in flat.addresses]
        if other and all(row in other.keys for each in rows for row in each):
            declaration = other.reference()
            keys = [[other.keys[row] for row in each] for each in rows]
        else:  # what it points at is not exported
            declaration = "TEXT"
            keys = [list(map(key_of, each)) for each in rows]
        if not isinstance(leaf.node, ListNode):
            table.add(header, declaration, [each[0] if each else None for each in keys])
            return
        pairs = self._new(f"{flat.name}_{header}")
        links = zip(flat.addresses, keys, strict=True)
        owners = [table.keys[at] for at, each in links for _ in each]
        pairs.add("_parent", table.reference(), owners)
        pairs.add(header, declaration, [key for each in keys for key in each])


def _key_column(flat: Flat, ids: list[Value]) -> str | None:
    """The column that has the row IDs, if SQLite can take its name as it is."""
    names = Counter(map(_folded, flat.columns))
    for header, leaf in flat.columns.items():
        is_plain = type(leaf.node) is Atom and leaf.node.kind in ("String", "String?", "Number")
        if ids and is_plain and names[_folded(header)] == 1 and "\0" not in header:
            values = flat.values(leaf)
            if None not in values and list(map(str, values)) == ids:
                return header
    return None


def _column(flat: Flat, leaf: Leaf) -> tuple[str, list[Value]]:
    node, values = leaf.node, flat.values(leaf)
    if isinstance(node, Atom) and node.kind in _TYPES:
        return _TYPES[node.kind], values
    if isinstance(node, Formula):
        return "", [_json(value) if isinstance(value, list | dict) else value for value in values]
    return "JSON TEXT", list(map(_json, values))


def _json(value: Value) -> str | None:
    return None if value is None else orjson.dumps(value).decode()


def _write(database: sqlite3.Connection, table: _Table) -> None:
    columns = [f"{identifier(name)} {declared}" for name, (declared, _) in table.columns.items()]
    database.execute(f"CREATE TABLE {identifier(table.name)} ({', '.join(columns)})")
    marks = ", ".join("?" * len(columns))
    rows = zip(*(values for _, values in table.columns.values()), strict=True)
    database.executemany(f"INSERT INTO {identifier(table.name)} VALUES ({marks})", rows)


def _distinct(wish: str, taken: Iterable[str]) -> str:
    """SQLite takes two names that differ only in case for one."""
    used, base = set(map(_folded, taken)), wish.replace("\0", "_")
    names = (f"{base}_{number}" if number > 1 else base for number in count(1))
    return next(name for name in names if _folded(name) not in used)


def _folded(name: str) -> str:
    return name.replace("\0", "_").lower()
