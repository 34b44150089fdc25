"""Reads the tables of an SQLite database, with foreign keys as links."""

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


def read_sqlite(source: str, path: Path, options: Options, on_progress: OnProgress) -> list[Part]:
    try:
        with closing(sqlite3.connect(f"{path.resolve().as_uri()}?mode=ro", uri=True)) as database:
            _distrust(database, path.stat().st_size)
            if database.execute("PRAGMA application_id").fetchone()[0] == _BASELINE:
                raise FormatError(f"{source} is a Baseline document", hint="use copy or transfer")
            database.execute("BEGIN")  # so that all tables are from one moment
            names, notes = _names(database)
            names = [name for name in names if name in options.sheets or not options.sheets]
            tables = {}
            for done, name in enumerate(names):
                on_progress(done, len(names))
                tables[name.casefold()] = _read(database, name, source, options)
    except sqlite3.Error as error:
        raise FormatError(f"{source} cannot be read as an SQLite database: {error}") from error
    parts = [_part(each, tables, options) for each in tables.values()]
    if parts:
        parts[0].notes[:0] = notes
    return parts


def _distrust(database: sqlite3.Connection, size: int) -> None:
    """A generated column is a program that runs when it is read."""
    database.execute("PRAGMA trusted_schema = OFF")
    database.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, max(size, 1_000_000))
    rounds = count()
    database.set_progress_handler(
        lambda: next(rounds) > 1000 + size * _STEPS_PER_BYTE // 100_000, 100_000
    )


def _names(database: sqlite3.Connection) -> tuple[list[str], list[str]]:
    query = (
        "SELECT name, type, sql FROM sqlite_master WHERE type IN ('table', 'view') ORDER BY rowid"
    )
    found = [entry for entry in database.execute(query) if not entry[0].startswith("sqlite_")]
    virtual = [name for name, _, sql in found if sql.upper().startswith("CREATE VIRTUAL")]
    others = [name for name, kind, _ in found if kind == "view"] + virtual
    inner = tuple(f"{name}_" for name in virtual)
    names = [name for name, _, _ in found if name not in others and not name.startswith(inner)]
    return names, [f"left out its views and virtual tables: {', '.join(others)}"] if others else []


def _read(database: sqlite3.Connection, name: str, source: str, options: Options) -> _Table:
    about = database.execute(
        'SELECT name, type, "notnull", pk FROM pragma_table_xinfo(?)', [name]
    ).fetchall()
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
    return found


def _part(found: _Table, tables: dict[str, _Table], options: Options) -> Part:
    members: dict[str, Data] = {}
    links = dict(_links(found, tables))
    for number, (name, values) in enumerate(found.columns.items(), 1):
        if name == ROW_ID and found.primary == [name] and len(found.columns) > 1:
            continue
        data = links.get(name) or _typed(values, *found.declared[name])
        members[name or f"column_{number}"] = data
    key = (
        options.key
        if options.key in members
        else found.primary[0]
        if len(found.primary) == 1
        else None
    )
    return Part(found.name, table(members, len(found.ids), found.ids, key), found.notes)


def _links(found: _Table, tables: dict[str, _Table]) -> Iterator[tuple[str, Values]]:
    for column, name, key in found.references:
        target = tables.get(name.casefold())
        wanted = (key or next(iter(target.primary), "")).casefold() if target else ""
        keys = (
            next((v for k, v in target.columns.items() if k.casefold() == wanted), None)
            if target
            else None
        )
        if target is None or keys is None:
            found.notes.append(
                f"{column} refers to {name}, which is not imported, so it is no link"
            )
            continue
        rows = dict(zip(_texts(keys), target.ids, strict=True))
        cells = zip(found.columns[column], _texts(found.columns[column]), strict=True)
        texts = [None if value is None else text for value, text in cells]
        if (
            dangling := next((t for t in texts if t is not None and t not in rows), None)
        ) is not None:
            found.notes.append(f"{column} is no link, since {name} has no row {dangling!r}")
        else:
            yield (
                column,
                Values("Link", [None if t is None else rows[t] for t in texts], target=target.name),
            )


def _typed(values: list[Any], declared: str, is_nullable: bool) -> Data:
    types, optional = set(map(type, values)) - {type(None)}, "?" * (is_nullable or None in values)
    if bytes in types:
        return Values(f"String{optional}", _as_texts(values), "its blobs are in Base64")
    if any(
        abs(v) > MAX_INTEGER and (type(v) is int or v in (float("inf"), float("-inf")))
        for v in values
        if type(v) in (int, float)
    ):
        return Values(
            f"String{optional}", _as_texts(values), "text, since a Number cannot hold all of it"
        )
    if "BOOL" in declared and {*values} <= {0, 1, None}:
        return Values(
            f"Boolean{optional}", [None if value is None else bool(value) for value in values]
        )
    if "JSON" in declared:
        return Values("Json", [parse_value(v) if type(v) is str else v for v in values])
    is_dated = "DATE" in declared or "TIME" in declared
    if not types and (
        is_dated or any(word in declared for word in ("INT", "REAL", "FLOA", "DOUB", "NUM", "DEC"))
    ):
        return Values("Date" if is_dated else "Number", values)
    data = data_of(values, dates=is_dated and "" not in values)
    if isinstance(data, Values) and data.kind == "String":
        data.kind += optional
    return data


def _as_texts(values: list[Any]) -> list[Value]:
    return [
        None if value is None else text for value, text in zip(values, _texts(values), strict=True)
    ]


def _texts(values: Sequence[Any]) -> list[str]:
    def text(value: Any) -> str:
        if isinstance(value, bytes):
            return b64encode(value).decode()
        return (
            ""
            if value is None
            else str(int(value) if type(value) is float and value.is_integer() else value)
        )

    return list(map(text, values))
