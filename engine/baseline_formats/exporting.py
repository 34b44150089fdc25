"""Writing any part of a state in any format."""

from pathlib import PurePath
from typing import BinaryIO, Final

import orjson

from baseline_engine.errors import brief
from baseline_engine.notation.looking import look, value_at
from baseline_engine.reading import read_column
from baseline_engine.state import State

from .csv_writer import one_table, write_csv
from .errors import FormatError
from .sqlite_writer import write_sqlite
from .stamps import Unsent
from .xlsx_writer import write_xlsx

MEDIA_TYPES: Final = {
    "json": "application/json",
    "jsonl": "application/jsonl",
    "csv": "text/csv; charset=utf-8",
    "tsv": "text/tab-separated-values; charset=utf-8",
    "xlsx": "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet",
    "sqlite": "application/vnd.sqlite3",
}
_OTHER_SUFFIXES: Final = {"db": "sqlite", "sqlite3": "sqlite", "ndjson": "jsonl", "": "json"}


def format_for(name: str) -> str:
    suffix = PurePath(name).suffix[1:].lower()
    if (found := _OTHER_SUFFIXES.get(suffix, suffix)) not in MEDIA_TYPES:
        hint = f"choose one with --format: {', '.join(MEDIA_TYPES)}"
        raise FormatError(f"no format is known for .{suffix} files", hint=hint)
    return found


def export(
    state: State,
    path: str,
    format: str,
    file: BinaryIO,
    version: tuple[int, str],
    *,
    raw: bool = False,
    unsent: Unsent | None = None,
) -> None:
    """`version` is the length and digest of the history that led to the state."""
    if format not in MEDIA_TYPES:
        hint = f"use {', '.join(MEDIA_TYPES)}"
        raise FormatError(f"there is no format {brief(format)}", hint=hint)
    if format == "json":
        style = orjson.OPT_INDENT_2 | orjson.OPT_APPEND_NEWLINE
        file.write(orjson.dumps(value_at(state, path, ids=False), option=style))
        return
    within, target = look(state, path, opening=True)
    if format == "jsonl":
        flat = one_table(within, target)
        rows = read_column(flat.state, flat.node, flat.addresses, False)
        file.writelines(orjson.dumps(row, option=orjson.OPT_APPEND_NEWLINE) for row in rows)
    elif format == "xlsx":
        write_xlsx(within, target, file, None if raw or within is not state else version, unsent)
    elif format == "sqlite":
        write_sqlite(within, target, file)
    else:
        write_csv(within, target, file, "," if format == "csv" else "\t", raw=raw)
