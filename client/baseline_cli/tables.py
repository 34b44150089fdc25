"""Lays cells out in columns."""

import shutil
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import click
from rich.console import Console
from rich.table import Table
from rich.text import Text

from .terminal import visible, width_of

_GAP = 2
_UNLIMITED = 1_000_000


@dataclass(frozen=True, slots=True)
class Column:
    heading: Sequence[str]
    """A name, and any further lines under it."""
    cells: Sequence[str]
    numeric: bool = False

    @property
    def width(self) -> int:
        return max(width_of(visible(text)) for text in (*self.heading, *self.cells))


def print_table(columns: Sequence[Column], *, indent: str = "") -> None:
    """Columns that do not fit the terminal go on below, next to the first column again."""
    room = shutil.get_terminal_size().columns if sys.stdout.isatty() else _UNLIMITED
    console = Console(width=_UNLIMITED, height=_UNLIMITED)
    for number, block in enumerate(_blocks(columns, room - len(indent))):
        if number:
            click.echo()
        with console.capture() as capture:
            console.print(_table(block))
        for line in capture.get().splitlines():
            click.echo((indent + line).rstrip())


def _blocks(columns: Sequence[Column], room: int) -> Iterator[list[Column]]:
    first, *others = columns
    block, used = [first], first.width
    for column in others:
        if len(block) > 1 and used + _GAP + column.width > room:
            yield block
            block, used = [first], first.width
        block.append(column)
        used += _GAP + column.width
    yield block


def _table(columns: Sequence[Column]) -> Table:
    table = Table(box=None, padding=(0, _GAP // 2), pad_edge=False, header_style="")
    for column in columns:
        name, *rest = map(visible, column.heading)
        heading = Text.assemble((name, "bold"), *((f"\n{line}", "dim") for line in rest))
        table.add_column(heading, justify="right" if column.numeric else "left", no_wrap=True)
    for cells in zip(*(column.cells for column in columns), strict=True):
        table.add_row(*(Text(visible(cell)) for cell in cells))  # Text, so that nothing is markup
    return table
