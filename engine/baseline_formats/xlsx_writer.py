"""Writes a workbook with a sheet for each table, which can be edited and merged back."""

import re
from dataclasses import replace
from datetime import datetime
from typing import Any, BinaryIO, Final, NamedTuple
from uuid import uuid4

import orjson

from baseline_engine.atoms import Value
from baseline_engine.notation.paths import Target
from baseline_engine.schema import Atom, ListNode, Node, free_name
from baseline_engine.state import State

from . import stamps
from .errors import FormatError
from .exported import checksum
from .flattening import Flat, Leaf, flat_tables
from .stamps import Origin, Stamp, Unsent

_MOST_ROWS: Final = 1_048_575
_MOST_COLUMNS: Final = 16_383
_LONGEST_TEXT: Final = 32_767
_LONGEST_NAME: Final = 31
_EXACT_BELOW: Final = 10**15
_FIRST_DAY: Final = datetime(1900, 3, 1)  # before it, spreadsheets count a day that never was


def write_xlsx(
    state: State,
    target: Target,
    file: BinaryIO,
    version: tuple[int, str] | None,
    unsent: Unsent | None,
) -> None:
    """With the version of the history that the state is from, it gets a stamp."""
    from xlsxwriter import Workbook

    tables = list(map(_without_id_headers, flat_tables(state, target)))
    for flat in tables:
        if len(flat.addresses) > _MOST_ROWS or len(flat.columns) > _MOST_COLUMNS:
            cause = f"{flat.name} is larger than a sheet can be"
            raise FormatError(cause, hint="use SQLite or CSV")
    with Workbook(file, {"constant_memory": True}) as book:
        writer = _Writer(book)
        origins: list[Origin] = []
        for index, flat in enumerate(tables):
            name = _sheet_name(flat.name, [origin.name for origin in origins])
            writer.table(name, flat, stamps.id_header(index) if version else None)
            origins.append(_origin(name, flat))
        if version:
            check = checksum(state, origins) if unsent else ""
            writer.stamp(Stamp(*version, origins, uuid4().hex, unsent, check))


class _Column(NamedTuple):
    header: str
    kind: str
    values: list[Value]


class _Writer:
    def __init__(self, book: Any) -> None:
        self._book = book
        self._heading = book.add_format({"bold": True, "bottom": 1})
        self._text = book.add_format({"num_format": "@"})
        self._day = book.add_format({"num_format": "yyyy-mm-dd"})
        self._moment = book.add_format({"num_format": "yyyy-mm-dd hh:mm:ss"})

    def table(self, name: str, flat: Flat, id_header: str | None) -> None:
        page = self._book.add_worksheet(name)
        columns = [
            _Column(header, _kind(leaf.node), flat.values(leaf))
            for header, leaf in flat.columns.items()
        ]
        for index, column in enumerate(columns):
            # As text, or a zip code that is typed in would lose its zeros.
            style = self._text if column.kind in ("String", "Json") else None
            page.set_column(index, index, _width(column), style)
        if id_header:
            page.set_column(len(columns), len(columns), None, self._text, {"hidden": True})
            columns.append(_Column(id_header, "String", _row_ids(flat)))
        page.freeze_panes(1, 0)
        # The filter spans the hidden IDs, so that they are sorted along.
        page.autofilter(0, 0, len(flat.addresses), max(len(columns) - 1, 0))
        for index, column in enumerate(columns):
            self._string(page, 0, index, column.header, self._heading)
        for row in range(len(flat.addresses)):
            for index, (_, kind, values) in enumerate(columns):
                if values[row] not in (None, ""):
                    self._cell(page, row + 1, index, kind, values[row])

    def stamp(self, stamp: Stamp) -> None:
        page = self._book.add_worksheet(stamps.SHEET)
        page.very_hidden()
        text, step = stamp.encode(), _LONGEST_TEXT - 2
        for row, start in enumerate(range(0, len(text), step)):
            # Between bars, since programs trim the spaces at the ends of a cell.
            page.write_string(row, 0, f"|{text[start : start + step]}|")

    def _cell(self, page: Any, row: int, column: int, kind: str, value: Value) -> None:
        """Every write names its type, so that no text is ever taken for a formula or a link."""
        if kind == "Json" or isinstance(value, list | dict):
            value = orjson.dumps(value).decode()
        if type(value) is bool:
            page.write_boolean(row, column, value)
        elif type(value) is float or (type(value) is int and abs(value) < _EXACT_BELOW):
            page.write_number(row, column, value)
        elif kind == "Date" and (moment := _moment(value)):
            style = self._day if len(value) == len("2025-01-31") else self._moment
            page.write_datetime(row, column, moment, style)
        else:
            self._string(page, row, column, str(value), self._text)

    def _string(self, page: Any, row: int, column: int, text: str, style: Any) -> None:
        if len(text) > _LONGEST_TEXT:
            where = f"{page.name}, line {row + 1}, column {column + 1}"
            raise FormatError(
                f"{where} has more than the {_LONGEST_TEXT:,} characters that a cell can",
                hint="use SQLite, CSV or JSON",
            )
        if text.startswith("<r>") and text.endswith("</r>"):
            # XlsxWriter would take it for its own markup, and copy it into the sheet unescaped.
            page.write_rich_string(row, column, text[:1], text[1:2], text[2:], style)
        else:
            page.write_string(row, column, text, style)


def _without_id_headers(flat: Flat) -> Flat:
    """A field that is named like the hidden column would be read back as the row IDs."""
    columns: dict[str, Leaf] = {}
    for header, leaf in flat.columns.items():
        is_reserved = stamps.ID_HEADER.fullmatch(header)
        columns[free_name(f"{header}_", flat.columns) if is_reserved else header] = leaf
    return replace(flat, columns=columns)


def _width(column: _Column) -> int:
    lengths = (len(str(value)) + 2 for value in column.values[:200])
    return min(max(10, len(column.header) + 4, *lengths), 50)


def _row_ids(flat: Flat) -> list[Value]:
    is_list = flat.home and isinstance(flat.home[0], ListNode)
    return [at[-1] if is_list else "1" for at in flat.addresses]


def _kind(node: Node) -> str:
    kind = node.kind.removesuffix("?") if isinstance(node, Atom) else "Json"
    return "String" if kind == "Link" else kind


def _moment(text: str) -> datetime | None:
    moment = datetime.fromisoformat(text)
    fits = not moment.tzinfo and moment >= _FIRST_DAY and not moment.microsecond % 1000
    return moment if fits else None


def _origin(name: str, flat: Flat) -> Origin:
    node, at = flat.home or (None, ())
    columns = {header: list(leaf.names) for header, leaf in flat.columns.items()}
    kinds = {header: _kind(leaf.node) for header, leaf in flat.columns.items()}
    types = {header: kind for header, kind in kinds.items() if kind != "Formula"}
    return Origin(name, node.id if node else "", list(at), columns, types)


def _sheet_name(wish: str, taken: list[str]) -> str:
    base = re.sub(r"[][:*?/\\\x00-\x1f]", "_", wish)[:_LONGEST_NAME].strip("'") or "Sheet"
    used = {each.casefold() for each in (*taken, stamps.SHEET, "History")}
    name, number = base, 1
    while name.casefold() in used:
        number += 1
        name = f"{base[: _LONGEST_NAME - len(str(number)) - 1]}_{number}"
    return name
