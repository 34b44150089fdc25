"""Reads the tables of an SQLite database, with foreign keys as links."""

import math
import os
import re
import sqlite3
from base64 import b64encode
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Any, Final

from baseline_engine.atoms import MAX_INTEGER, Value

from .data import Data, Part, Values, table
from .errors import FormatError
from .json_reader import parse_value
from .options import OnProgress, Options
from .shapes import data_of, key_ids
from .sql import ROW_ID, identifier

_BASELINE: Final = int.from_bytes(b"BsLn")
_STEPS_PER_BYTE: Final = 100
_STEPS_PER_ROUND: Final = 100_000

_NUMERIC: Final = ("INT", "REAL", "FLOA", "DOUB", "NUM", "DEC")
_SHADOW = re.compile(
    r"(.+)_(config|content|data|docsize|idx|node|parent|rowid|seg(dir|ments)|stat)"
)
"""The tables in which a virtual table keeps its index."""


@dataclass(slots=True)
class _Table:
    name: str
    columns: dict[str, list[Value]]
    declared: dict[str, tuple[str, bool]]
    """Each column's type, and whether it may be NULL."""
    primary: list[str]
    references: list[tuple[str, str, str | None]]
    """A column, and the table and column that it refers to."""
    notes: list[str]
    ids: Sequence[str] = ()
    is_numbered: bool = False
    """Whether its IDs only count its rows, for want of a key."""


def read_sqlite(source: str, path: Path, options: Options, on_progress: OnProgress) -> list[Part]:
    try:
        with closing(sqlite3.connect(_uri(path.resolve()), uri=True)) as database:
            _distrust(database, path.stat().st_size)
            if database.execute("PRAGMA application_id").fetchone()[0] == _BASELINE:
                raise FormatError(f"{source} is a Baseline document", hint="use copy or transfer")
            database.execute("BEGIN")  # so that all tables are from one moment
            names, notes = _names(database)
            names = [name for name in names if name in options.sheets or not options.sheets]
            tables = {}
            for done, name in enumerate(names):
                on_progress(done, len(names))
                tables[_folded(name)] = _read(database, name, source, options)
    except sqlite3.Error as error:
        raise FormatError(f"{source} cannot be read as an SQLite database: {error}") from error
    parts = [_part(each, tables, options) for each in tables.values()]
    if parts:
        parts[0].notes[:0] = notes
    return parts


def _uri(path: Path) -> str:
    """In WAL mode even a reader makes files beside the database, unless it is told not to lock."""
    is_frozen = not os.access(path.parent, os.W_OK) and not Path(f"{path}-wal").exists()
    return f"{path.as_uri()}?mode=ro&immutable={int(is_frozen)}"


def _folded(name: str) -> bytes:
    """SQLite ignores the case of ASCII letters only."""
    return name.encode().lower()


def _distrust(database: sqlite3.Connection, size: int) -> None:
    """A generated column is a program that runs when it is read."""
    database.execute("PRAGMA trusted_schema = OFF")
    database.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, max(size, 1_000_000))
    rounds, allowed = count(), 1000 + size * _STEPS_PER_BYTE // _STEPS_PER_ROUND
    database.set_progress_handler(lambda: next(rounds) > allowed, _STEPS_PER_ROUND)


def _names(database: sqlite3.Connection) -> tuple[list[str], list[str]]:
    """Those of its ordinary tables, and any note on the others."""
    names, others, virtual = [], [], []
    query = "SELECT name, type, sql FROM sqlite_master ORDER BY rowid"
    for name, kind, sql in database.execute(query):
        if kind == "view":
            others.append(name)
        elif kind == "table" and sql.upper().startswith("CREATE VIRTUAL"):
            virtual.append(name)
        elif kind == "table" and not name.startswith("sqlite_"):
            names.append(name)
    names = [n for n in names if not ((shadow := _SHADOW.fullmatch(n)) and shadow[1] in virtual)]
    if others := others + virtual:
        return names, [f"left out its views and virtual tables: {', '.join(others)}"]
    return names, []


def _read(database: sqlite3.Connection, name: str, source: str, options: Options) -> _Table:
    query = 'SELECT name, type, "notnull", pk FROM pragma_table_xinfo(?)'
    about = database.execute(query, [name]).fetchall()
    primary = [column for column, _, _, rank in sorted(about, key=lambda c: c[3]) if rank]
    names = [column for column, *_ in about]
    # NOT INDEXED, or the rows could come in the order of an index that has every column.
    query = f"SELECT {', '.join(map(identifier, names))} FROM {identifier(name)} NOT INDEXED"
    rows = database.execute(query).fetchall()
    columns = {column: [row[index] for row in rows] for index, column in enumerate(names)}
    declared = {
        column: (kind.upper(), not (required or rank)) for column, kind, required, rank in about
    }
    found = _Table(name, columns, declared, primary, [], [])
    query = 'SELECT "from", "table", "to", count(*) FROM pragma_foreign_key_list(?) GROUP BY id'
    for column, target, key, width in database.execute(query, [name]).fetchall():
        if width == 1:
            found.references.append((column, target, key))
        else:
            found.notes.append(f"its foreign key to {target} has several columns, which stay plain")
    if options.key in columns and options.key:
        found.ids = key_ids(_texts(columns[options.key]), options.key, f"{source}, table {name}")
    else:
        ids = ["/".join(each) for each in zip(*(_texts(columns[c]) for c in primary), strict=True)]
        is_sound = primary and all(ids) and len(set(ids)) == len(ids)
        found.ids = ids if is_sound else [str(number) for number in range(1, len(rows) + 1)]
        found.is_numbered = not is_sound
    return found


def _part(found: _Table, tables: dict[bytes, _Table], options: Options) -> Part:
    members: dict[str, Data] = {}
    links = dict(_links(found, tables, options.update))
    for number, (name, values) in enumerate(found.columns.items(), 1):
        if name == ROW_ID and found.primary == [name] and len(found.columns) > 1:
            continue
        data = links.get(name) or _typed(values, *found.declared[name])
        members[name or f"column_{number}"] = data
    key = found.primary[0] if len(found.primary) == 1 else None
    if options.key in members:
        key = options.key
    # A row's number changes when one above it goes, so an update does better without.
    targets = {_folded(name) for each in tables.values() for _, name, _ in each.references}
    by_likeness = options.update and found.is_numbered and _folded(found.name) not in targets
    ids = None if by_likeness else found.ids
    return Part(found.name, table(members, len(found.ids), ids, key), found.notes)


def _links(
    found: _Table, tables: dict[bytes, _Table], is_update: bool
) -> Iterator[tuple[str, Values]]:
    for column, name, key in found.references:
        target = tables.get(_folded(name))
        keys = _referred_column(target, key) if target else None
        if target is None or keys is None:
            note = f"{column} refers to {name}, which is not imported, so it is no link"
            found.notes.append(note)
            continue
        rows = dict(zip(_as_texts(keys), target.ids, strict=True))
        texts = _as_texts(found.columns[column])
        if dangling := [text for text in texts if text is not None and text not in rows]:
            found.notes.append(f"{column} is no link, since {name} has no row {dangling[0]!r}")
            continue
        links = [None if text is None else rows[text] for text in texts]
        plain = _typed(found.columns[column], *found.declared[column]) if is_update else None
        yield column, Values("Link", links, target=target.name, unlinked=plain)


def _referred_column(target: _Table, key: str | None) -> list[Value] | None:
    wanted = _folded(key or next(iter(target.primary), ""))
    return next((cells for name, cells in target.columns.items() if _folded(name) == wanted), None)


def _typed(values: list[Any], declared: str, is_nullable: bool) -> Data:
    types = set(map(type, values)) - {type(None)}
    optional = "?" if is_nullable or None in values else ""
    if bytes in types:
        return Values(f"String{optional}", _as_texts(values), "its blobs are in Base64")
    if types != {str} and any(map(_is_too_large, values)):
        remark = "text, since a Number cannot hold all of it"
        return Values(f"String{optional}", _as_texts(values), remark)
    if "BOOL" in declared and {*values} <= {0, 1, None}:
        return Values(f"Boolean{optional}", [None if v is None else bool(v) for v in values])
    if "JSON" in declared:
        return Values("Json", [parse_value(v) if type(v) is str else v for v in values])
    is_dated = "DATE" in declared or "TIME" in declared
    if not types and is_dated:
        return Values("Date", values)
    if not types and any(word in declared for word in _NUMERIC):
        return Values("Number", values)
    data = data_of(values, dates=is_dated and "" not in values)
    if isinstance(data, Values) and data.kind == "String":
        data.kind += optional
    return data


def _is_too_large(value: Any) -> bool:
    if type(value) is int:
        return abs(value) > MAX_INTEGER
    return type(value) is float and math.isinf(value)


def _as_texts(values: Sequence[Any]) -> list[Value]:
    return [None if value is None else _text(value) for value in values]


def _texts(values: Sequence[Any]) -> list[str]:
    return ["" if value is None else _text(value) for value in values]


def _text(value: Any) -> str:
    if isinstance(value, bytes):
        return b64encode(value).decode()
    return str(int(value) if type(value) is float and value.is_integer() else value)
