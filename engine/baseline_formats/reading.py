"""Reading a file of any format into named parts."""

import re
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path, PurePath
from tempfile import TemporaryDirectory
from typing import BinaryIO, Final

from baseline_engine.atoms import UNCONVERTIBLE, Value, converted
from baseline_engine.collecting import no_collections
from baseline_engine.errors import brief, did_you_mean

from .adding import columns_of
from .csv_reader import read_csv
from .data import Data, Lists, Part, Records, Values, plain
from .dates import iso_date
from .decoding import beginning
from .errors import FormatError
from .guessing import table_of
from .json_reader import read_json
from .numbers import amount
from .options import OnProgress, Options
from .shapes import data_of, key_ids
from .sqlite_reader import read_sqlite
from .stamps import Origin, Stamp
from .xlsx_reader import Sheet, read_xlsx

_SIGNATURES: Final = {b"PK\x03\x04": "xlsx", b"SQLite format 3\0": "sqlite"}
_FOREIGN: Final = {
    b"\xd0\xcf\x11\xe0": ("an xls workbook, or one with a password", "save it as xlsx, with none"),
    b"\x1f\x8b": ("compressed with gzip", "unpack it first"),
    b"PAR1": ("a Parquet file", "read it with pandas or Polars, and import the frame"),
    b"%PDF-": ("a PDF file", None),
}
_SUFFIXES: Final = {
    **{suffix: suffix for suffix in ("csv", "tsv", "json", "jsonl", "xlsx", "sqlite")},
    "tab": "tsv",
    "ndjson": "jsonl",
    "xlsm": "xlsx",
    "sqlite3": "sqlite",
    "db": "sqlite",
}
_LIKE_JSON = re.compile(r'\s*(\[\s*[\[{"]|\{\s*")')
_LIKE_HTML = re.compile(r"\s*<(!doctype|html|\?xml)", re.IGNORECASE)


@dataclass(slots=True)
class Content:
    source: str
    parts: list[Part]
    stamp: Stamp | None = None
    origins: dict[str, Origin] = field(default_factory=dict)
    """For a workbook that was exported: where each of its parts came from."""
    ids: dict[str, list[str]] = field(default_factory=dict)
    """And the IDs in each one's hidden column."""


def read_file(
    name: str, stream: BinaryIO, options: Options, on_progress: OnProgress | None = None
) -> Content:
    """`name` is the file's, for messages and for the table. The stream must be able to seek."""
    tell, stem = on_progress or (lambda done, total: None), PurePath(name).stem
    options = replace(options, format=options.format or _format_of(name, stream, options))
    with no_collections():
        if options.format == "xlsx":
            content = _workbook(name, stream, options, tell)
        elif options.format == "sqlite":
            with _as_file(stream) as path:
                content = Content(name, read_sqlite(name, path, options, tell))
            for part in content.parts:
                adjust(part.data, name, replace(options, key=None))
        elif options.format in ("json", "jsonl"):
            value, notes = read_json(name, stream, options, tell)
            content = Content(name, [Part(stem, shaped(value, name, options), notes)])
        else:
            grid = read_csv(name, stream, options, tell)
            data = table_of(grid, options, rereadable=options.update)
            content = Content(name, [Part(stem, data, grid.notes)])
    return checked(content, options)


def shaped(value: Value, source: str, options: Options) -> Data:
    data = data_of([value], dates=not options.text)
    if options.update:
        _keep_originals(data, [value])
    return adjust(data, source, options)


def adjust(data: Data, source: str, options: Options) -> Data:
    """Apply the options to the tables of data that came with types of its own."""
    for found in tables_in(data):
        members = columns_of(found)
        for name, column in members.items():
            if isinstance(column, Values) and options.nulls and not column.target:
                members[name] = _with_nulls(column, options)
            if name in options.types:
                members[name] = _converted(plain(members[name]), name, source, options)
        if options.key is not None and options.key in members:
            found.ids = key_ids(plain(members[options.key]), options.key, source)
            found.key = options.key
    return data


def tables_in(data: Data) -> Iterator[Lists]:
    """Those that are inside no list."""
    if isinstance(data, Lists) and isinstance(data.element, Records):
        yield data
    elif isinstance(data, Records):
        for member in data.members.values():
            yield from tables_in(member)


def checked(content: Content, options: Options) -> Content:
    """An option that names nothing in the file is a mistake."""
    source, names = content.source, [part.name for part in content.parts]
    for sheet in options.sheets:
        if sheet not in names:
            raise FormatError(f"{source} has no sheet or table {sheet!r} with anything in it")
    if not content.parts:
        raise FormatError(f"{source} has no table")
    tables = [found for part in content.parts for found in tables_in(part.data)]
    columns = list(dict.fromkeys(name for found in tables for name in columns_of(found)))
    for name in (*filter(None, [options.key]), *options.types):
        if name not in columns and not any(found.key == name for found in tables):
            listed = f"its columns are {', '.join(columns)}" if columns else None
            hint = did_you_mean(name, columns) or listed
            raise FormatError(f"{source} has no column {name!r}", hint=hint)
    if options.table is not None:
        _rename(content, options.table)
    return content


def _rename(content: Content, name: str) -> None:
    if (count := len(content.parts)) > 1:
        hint = f"choose one with --sheet: {', '.join(part.name for part in content.parts)}"
        raise FormatError(f"{content.source} has {count} tables, and --table names one", hint=hint)
    [part] = content.parts
    for column in columns_of(part.data).values():
        if isinstance(column, Values) and column.target == part.name:
            column.target = name
    if part.name in content.origins:
        content.origins = {name: content.origins[part.name]}
    if part.name in content.ids:
        content.ids = {name: content.ids[part.name]}
    part.name = name


def _format_of(name: str, stream: BinaryIO, options: Options) -> str:
    """What is in a file counts for more than what it is called."""
    stream.seek(0)
    start = stream.read(16)
    if not start:
        raise FormatError(f"{name} is empty")
    for signature, (what, advice) in _FOREIGN.items():
        if start.startswith(signature):
            raise FormatError(f"{name} is {what}", hint=advice)
    for signature, found in _SIGNATURES.items():
        if start.startswith(signature):
            return found
    text = beginning(stream, options.encoding)
    if _LIKE_HTML.match(text):
        hint = "if it was downloaded, that may have failed"
        raise FormatError(f"{name} is a web page or XML", hint=hint)
    named = _SUFFIXES.get(PurePath(name).suffix[1:].lower(), "csv")
    if named in ("xlsx", "sqlite"):
        raise FormatError(f"{name} is not what its name says", hint="if it is text, give --format")
    return "json" if named != "jsonl" and _LIKE_JSON.match(text) else named


def _workbook(name: str, stream: BinaryIO, options: Options, tell: OnProgress) -> Content:
    sheets, stamp, notes = read_xlsx(name, stream, options, tell)
    parts = [Part(sheet.name, _table(sheet, options), sheet.grid.notes) for sheet in sheets]
    if parts:
        parts[0].notes[:0] = notes
    origins = {sheet.name: sheet.origin for sheet in sheets if sheet.origin}
    ids = {sheet.name: sheet.ids for sheet in sheets if sheet.ids is not None}
    return Content(name, parts, stamp, origins, ids)


def _table(sheet: Sheet, options: Options) -> Lists:
    found = table_of(sheet.grid, options, rereadable=options.update or bool(sheet.origin))
    members = columns_of(found)
    exported = sheet.origin.types if sheet.origin else {}
    for name, kind in exported.items():
        column = members.get(name)
        if isinstance(column, Values) and column.reread and name not in options.types:
            with suppress(FormatError):  # then somebody has put something else in it
                members[name] = replace(column.reread(kind), reread=column.reread)
    if sheet.ids is not None and found.ids is None:
        found.ids, found.are_ids_loose = sheet.ids, True
    return found


def _keep_originals(data: Data, values: list[Value]) -> None:
    if isinstance(data, Lists):
        data.originals = values
        _keep_originals(data.element, [element for value in values for element in value or ()])
    elif isinstance(data, Records):
        data.originals = values
        for name, member in data.members.items():
            _keep_originals(member, [value.get(name) if value else None for value in values])


def _with_nulls(column: Values, options: Options) -> Data:
    """Without them it may have a plainer type, as numbers with "n/a" among them do."""
    values = [None if _means_null(value, options) else value for value in column.values]
    if values.count(None) == column.values.count(None):
        return column
    if column.kind in ("Number", "Date"):
        return replace(column, values=values)
    return data_of(values, dates=not options.text, depth=2)


def _means_null(value: Value, options: Options) -> bool:
    return type(value) in (str, int, float) and str(value) in options.nulls


def _converted(values: list[Value], name: str, source: str, options: Options) -> Values:
    kind = options.types[name]
    if not kind.startswith(("String", "Boolean")):
        kind = kind.removesuffix("?")
    elif None in values and not kind.endswith("?"):
        kind += "?"
    results = [converted(kind, _respelled(value, kind, options)) for value in values]
    for number, (value, result) in enumerate(zip(values, results, strict=True), 1):
        if result is UNCONVERTIBLE:
            cause = f"{brief(value)} in the column {name!r} is not a {kind}"
            raise FormatError(f"{source}, row {number}: {cause}")
    return Values(kind, results)


def _respelled(value: Value, kind: str, options: Options) -> Value:
    """A text as --dates or --decimal says that it is meant."""
    if isinstance(value, str) and kind == "Date" and options.dates:
        return iso_date(value.strip(), options.dates, short_years=True) or value
    if isinstance(value, str) and kind == "Number" and options.decimal:
        number = amount(value.strip(), options.decimal)
        return value if number is None else number
    return value


@contextmanager
def _as_file(stream: BinaryIO) -> Iterator[Path]:
    """The file itself if there is one, since its latest changes may be in another beside it."""
    if isinstance(name := getattr(stream, "name", None), str) and Path(name).is_file():
        yield Path(name)
        return
    with TemporaryDirectory() as folder:
        stream.seek(0)
        with (path := Path(folder, "upload.sqlite")).open("wb") as copy:
            shutil.copyfileobj(stream, copy)
        yield path
