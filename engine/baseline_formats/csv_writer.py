"""Writes a table, or one column, as delimited UTF-8 text."""

import csv
import io
import re
from collections.abc import Callable
from decimal import Decimal
from typing import BinaryIO, Literal

import orjson

from baseline_engine.atoms import Value
from baseline_engine.notation.paths import Target, format_path
from baseline_engine.reading import read_column
from baseline_engine.schema import Record, noun
from baseline_engine.state import State

from .errors import FormatError
from .flattening import Flat, flat_tables, is_table
from .spreadsheets import guarded


def write_csv(state: State, target: Target, file: BinaryIO, delimiter: str, *, raw: bool) -> None:
    """Null is an empty cell, and a nested list or record is JSON in its cell."""
    flat = one_table(state, target)
    is_record = isinstance(flat.node, Record)
    members = flat.state.schema.members[flat.node.id] if is_record else {flat.name: flat.node}
    columns = [read_column(flat.state, node, flat.addresses, False) for node in members.values()]
    spelled = str if raw else guarded
    cells = [[_cell(value, spelled) for value in column] for column in columns]
    text = io.TextIOWrapper(file, "utf-8", newline="")
    try:
        writer = csv.writer(text, delimiter=delimiter, quoting=_quoting(cells))
        writer.writerow(map(spelled, members))
        writer.writerows(zip(*cells, strict=True))
    finally:
        text.detach()


def one_table(state: State, target: Target) -> Flat:
    if None not in target.rows and not is_table(target.node):
        schema = state.schema
        outermost = (node for node in schema.nodes.values() if not schema.lists[node.id])
        paths = ", ".join(format_path(state, node.id) for node in outermost if is_table(node))
        hint = f"give the path of one: {paths}" if paths else None
        raise FormatError(f"this takes a table, and the path is of {noun(target.node)}", hint=hint)
    [flat] = flat_tables(state, target)
    return flat


def _quoting(columns: list[list[str]]) -> Literal[0, 1]:
    """A single column does not show its delimiter, so a reader could take any for it."""
    is_unclear = len(columns) == 1 and re.search("[,;|\t]", "".join(columns[0]))
    return csv.QUOTE_ALL if is_unclear else csv.QUOTE_MINIMAL


def _cell(value: Value, spelled: Callable[[str], str]) -> str:
    if isinstance(value, str):
        return spelled(value)
    if isinstance(value, float):
        return format(Decimal(repr(value)), "f")  # not every program reads 1e-07
    return "" if value is None else orjson.dumps(value).decode()
