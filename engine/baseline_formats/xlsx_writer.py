"""Writes a workbook with a sheet for each table, which can be edited and merged back."""

import re
from datetime import datetime
from typing import Any, BinaryIO, Final
from uuid import uuid4

import orjson

from baseline_engine.atoms import Value
from baseline_engine.notation.paths import Target
from baseline_engine.schema import Atom, ListNode, Node
from baseline_engine.state import State

from . import stamps
from .errors import FormatError
from .flattening import Flat, flat_tables
from .stamps import Origin, Stamp

_MOST_ROWS: Final = 1_048_575
_MOST_COLUMNS: Final = 16_383
_LONGEST_TEXT: Final = 32_767
_LONGEST_NAME: Final = 31
_EXACT_BELOW: Final = 10**15
_FIRST_DAY: Final = datetime(1900, 3, 1)  # before it, spreadsheets count a day that never was


def write_xlsx(
    state: State, target: Target, file: BinaryIO, version: tuple[int, str] | None
) -> None:
    """With the version of the history that the state is from, it gets a stamp."""
    from xlsxwriter import Workbook

    tables = flat_tables(state, target)
    for flat in tables:
        if len(flat.addresses) > _MOST_ROWS or len(flat.columns) > _MOST_COLUMNS:
            raise FormatError(
                f"{flat.name} is larger than a sheet can be", hint="use SQLite or CSV"
            )
    with Workbook(file, {"constant_memory": True}) as book:
        writer, origins = _Writer(book), []
        for index, flat in enumerate(tables):
            name = _sheet_name(flat.name, [origin.name for origin in origins])
            writer.table(
                book.add_worksheet(name), flat, stamps.id_header(index) if version else None
            )
            origins.append(_origin(name, flat))
        if version:
            text, page = (
                Stamp(*version, origins, uuid4().hex).encode(),
                book.add_worksheet(stamps.SHEET),
            )
            page.very_hidden()
            for row, start in enumerate(range(0, len(text), _LONGEST_TEXT - 2)):
                # Between bars, since programs trim the spaces at the ends of a cell.
                page.write_string(row, 0, f"|{text[start : start + _LONGEST_TEXT - 2]}|")


class _Writer:
    def __init__(self, book: Any) -> None:
        self._heading = book.add_format({"bold": True, "bottom": 1})
        self._text = book.add_format({"num_format": "@"})
        self._day = book.add_format({"num_format": "yyyy-mm-dd"})
        self._moment = book.add_format({"num_format": "yyyy-mm-dd hh:mm:ss"})

    def table(self, page: Any, flat: Flat, id_header: str | None) -> None:
        kinds = [_kind(leaf.node) for leaf in flat.columns.values()]
        columns, headers = [flat.values(leaf) for leaf in flat.columns.values()], list(flat.columns)
        for index, (header, values) in enumerate(zip(headers, columns, strict=True)):
            width = max(len(header) + 4, *(len(str(value)) + 2 for value in values[:200]), 10)
            # As text, or a zip code that is typed in would lose its zeros.
            page.set_column(
                index,
                index,
                min(width, 50),
                self._text if kinds[index] in ("String", "Json") else None,
            )
        if id_header:
            page.set_column(len(headers), len(headers), None, self._text, {"hidden": True})
            headers, kinds = [*headers, id_header], [*kinds, "String"]
            is_list = flat.home and isinstance(flat.home[0], ListNode)
            columns.append([at[-1] if is_list else "1" for at in flat.addresses])
        page.freeze_panes(1, 0)
        page.autofilter(
            0, 0, len(flat.addresses), max(len(headers) - 1, 0)
        )  # so that IDs are sorted along
        for index, header in enumerate(headers):
            page.write_string(0, index, header, self._heading)
        for row, cells in enumerate(zip(*columns, strict=True), 1):
            for index, value in enumerate(cells):
                if (
                    value is not None
                    and value != ""
                    and not self._cell(page, row, index, kinds[index], value)
                ):
                    where = (
                        f"{flat.name}, row {flat.addresses[row - 1][-1:] or 1}, {headers[index]}"
                    )
                    raise FormatError(
                        f"{where} has more than the {_LONGEST_TEXT:,} characters that a cell can",
                        hint="use SQLite, CSV or JSON",
                    )

    def _cell(self, page: Any, row: int, column: int, kind: str, value: Value) -> bool:
        """Every write names its type, so that no text is ever taken for a formula or a link."""
        if kind == "Json" or isinstance(value, list | dict):
            value = orjson.dumps(value).decode()
        if type(value) is bool:
            page.write_boolean(row, column, value)
        elif type(value) is float or (type(value) is int and abs(value) < _EXACT_BELOW):
            page.write_number(row, column, value)
        elif kind == "Date" and (moment := _moment(value)):
            page.write_datetime(
                row, column, moment, self._day if len(value) == 10 else self._moment
            )
        else:
            page.write_string(row, column, str(value), self._text)
        return not isinstance(value, str) or len(value) <= _LONGEST_TEXT


def _kind(node: Node) -> str:
    kind = node.kind.removesuffix("?") if isinstance(node, Atom) else "Json"
    return "String" if kind == "Link" else kind


def _moment(text: str) -> datetime | None:
    moment = datetime.fromisoformat(text)
    return (
        moment
        if not moment.tzinfo and moment >= _FIRST_DAY and not moment.microsecond % 1000
        else None
    )


def _origin(name: str, flat: Flat) -> Origin:
    node, at = flat.home or (None, ())
    columns = {header: list(leaf.names) for header, leaf in flat.columns.items()}
    kinds = {header: _kind(leaf.node) for header, leaf in flat.columns.items()}
    types = {header: kind for header, kind in kinds.items() if kind != "Formula"}
    return Origin(name, node.id if node else "", list(at), columns, types)


def _sheet_name(wish: str, taken: list[str]) -> str:
    base = re.sub(r"[][:*?/\\\x00-\x1f]", "_", wish)[:_LONGEST_NAME].strip("'") or "Sheet"
    used, name, number = {each.casefold() for each in (*taken, stamps.SHEET, "History")}, base, 1
    while name.casefold() in used:
        number += 1
        name = f"{base[: _LONGEST_NAME - len(str(number)) - 1]}_{number}"
    return name
