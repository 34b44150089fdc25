"""A file's cells as text, checked to be one table: a header, and rows of the same width."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from baseline_engine.errors import brief

from .errors import FormatError

Line = tuple[int, list[str]]
"""The cells of one row, and the number of the line on which it starts."""


@dataclass(frozen=True, slots=True)
class Grid:
    source: str
    """The file's name, for messages."""
    columns: dict[str, Sequence[str]]
    lines: Sequence[int]
    """Where each row starts."""
    notes: Sequence[str]
    """What was left out, for the person who is importing."""


def refusal(source: str, line: int, cause: str, hint: str | None = None) -> FormatError:
    return FormatError(f"{source}, line {line}: {cause}", hint=hint)


def grid_of(source: str, lines: Iterable[Line]) -> Grid:
    """The first line that is not blank is the header. Blank rows and columns are left out."""
    rows: list[list[str]] = []
    numbers: list[int] = []
    blanks = 0
    for number, cells in lines:
        if any(map(str.strip, cells)):
            rows.append(cells)
            numbers.append(number)
        else:
            blanks += 1
    if not rows:
        raise FormatError(f"{source} is empty", hint="its first line must name the columns")
    _require_one_table(source, numbers, rows)

    columns: dict[str, Sequence[str]] = {}
    notes = [f"left out {blanks} blank {'line' if blanks == 1 else 'lines'}"] if blanks else []
    for position, column in enumerate(zip(*rows, strict=True), 1):
        name = column[0].strip()
        if name in columns:
            cause = f"two columns are named {brief(name)}"
            raise refusal(source, numbers[0], cause, "give each column its own name")
        if name:
            columns[name] = column[1:]
        elif any(map(str.strip, column)):
            hint = "the first line must name every column; remove any title above it"
            raise refusal(source, numbers[0], f"column {position} has no name", hint)
        else:
            notes.append(f"left out column {position}, which is blank")
    return Grid(source, columns, numbers[1:], notes)


def _require_one_table(source: str, numbers: Sequence[int], rows: Sequence[list[str]]) -> None:
    header = rows[0]
    for number, cells in zip(numbers, rows, strict=True):
        if len(cells) != len(header):
            found = f"{len(cells)} {'cell' if len(cells) == 1 else 'cells'}"
            cause = f"{found}, but the header on line {numbers[0]} has {len(header)}"
            hint = "quote cells that hold a comma, and remove titles and notes around the table"
            raise refusal(source, number, cause, hint)
        if cells == header and cells is not header and len(header) > 1:
            raise refusal(source, number, "the header is repeated", "remove this line")
