"""From cells of text to typed columns. A type is guessed only where no cell loses by it."""

import re
from collections.abc import Collection, Iterator, Sequence
from decimal import Decimal

from baseline_engine.atoms import MAX_INTEGER
from baseline_engine.errors import brief, did_you_mean

from .errors import FormatError
from .grid import Grid, refusal
from .table import Column, Table

_PLAIN_NUMBER = re.compile(r"-?(?:0|[1-9][0-9]*)(\.[0-9]+)?")
_LIKE_A_NUMBER = re.compile(r"\W{0,3}\d[\d.,]*(?:[eE][+-]?\d+)?\W{0,3}")
_TOTAL = re.compile(r"(grand |sub)?(totals?|sum):?", re.IGNORECASE)
_UNIT = re.compile(r"\(.+\)|\[[^][]+\]|\W+")
_DIGITS_IN_ANY_FLOAT = 15
_CELLS_TO_SAMPLE = 1000


def table_of(
    grid: Grid, *, key: str | None = None, nulls: Collection[str] = (), guess: bool = True
) -> Table:
    """`key` names the column that gives the row IDs. A cell that is among `nulls` is null."""
    ids = None if key is None else _row_ids(grid, key, nulls)
    columns = [
        _guessed(name, cells, nulls, grid.lines) if guess else _text(name, cells, nulls)
        for name, cells in grid.columns.items()
    ]
    return Table(columns, ids, [*grid.notes, *_doubts(grid, columns)])


def exact_number(text: str) -> int | float | None:
    """The number, if writing it out again gives this text but for zeros after its point."""
    match = _PLAIN_NUMBER.fullmatch(text)
    if not match:
        return None
    if len(text) <= _DIGITS_IN_ANY_FLOAT:
        return float(text) if match.group(1) else int(text)
    number, exact = float(text), Decimal(text)
    if abs(number) > MAX_INTEGER or Decimal(repr(number)) != exact:
        return None
    return number if match.group(1) else int(text)


def _guessed(
    name: str, cells: Sequence[str], nulls: Collection[str], lines: Sequence[int]
) -> Column:
    numbers: list[int | float | None] = []
    for line, cell in zip(lines, cells, strict=True):
        text = cell.strip()
        if not text or cell in nulls:
            numbers.append(None)
        elif (number := exact_number(text)) is not None:
            numbers.append(number)
        else:
            surprising = _mostly_numbers(cells, nulls)
            remark = f"text, since line {line} has {brief(cell, 30)}" if surprising else ""
            return _text(name, cells, nulls, remark)
    if all(number is None for number in numbers):
        return _text(name, cells, nulls)
    return Column(name, "Number", numbers)


def _text(name: str, cells: Sequence[str], nulls: Collection[str], remark: str = "") -> Column:
    if not any(null in cells for null in nulls):
        return Column(name, "String", cells, remark)
    return Column(name, "String?", [None if cell in nulls else cell for cell in cells], remark)


def _mostly_numbers(cells: Sequence[str], nulls: Collection[str]) -> bool:
    sample = [cell for cell in cells[:_CELLS_TO_SAMPLE] if cell and cell not in nulls]
    return 2 * sum(1 for cell in sample if _LIKE_A_NUMBER.fullmatch(cell)) >= len(sample)


def _row_ids(grid: Grid, key: str, nulls: Collection[str]) -> Sequence[str]:
    if key not in grid.columns:
        hint = did_you_mean(key, grid.columns) or f"its columns are {', '.join(grid.columns)}"
        raise FormatError(f"{grid.source} has no column {key!r}", hint=hint)
    hint = "a key must tell every row apart; without one, row IDs are generated"
    first_lines: dict[str, int] = {}
    for line, cell in zip(grid.lines, grid.columns[key], strict=True):
        row = cell.strip()
        if not row or cell in nulls:
            raise refusal(grid.source, line, f"the key {key!r} is empty", hint)
        if (first := first_lines.setdefault(row, line)) != line:
            raise refusal(grid.source, line, f"{key} {brief(row)} is on line {first} too", hint)
    return list(first_lines)


def _doubts(grid: Grid, columns: Sequence[Column]) -> Iterator[str]:
    """Lines that may not be what they were taken for. They may be, so nothing is refused."""
    names = [column.name for column in columns if column.kind == "Number"]
    if names and all(exact_number(name) is not None for name in names):
        yield f"took the first line as the header, though {names[0]!r} looks like data"
    if len(grid.lines) < 2:
        return
    first, second, last = (_filled(grid, row) for row in (0, 1, -1))
    if all(map(_UNIT.fullmatch, first)) and not all(map(_UNIT.fullmatch, second)):
        yield f"took line {grid.lines[0]} as a row, though it looks like units"
    if _TOTAL.fullmatch(last[0]):
        yield f"took line {grid.lines[-1]} as a row, though it looks like a total"


def _filled(grid: Grid, row: int) -> list[str]:
    return [text for cells in grid.columns.values() if (text := cells[row].strip())]
