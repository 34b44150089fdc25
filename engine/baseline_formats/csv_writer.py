"""Writes a table, or one column, as UTF-8 CSV."""

import csv
import io
from decimal import Decimal

import orjson

from baseline_engine.atoms import Value
from baseline_engine.notation.paths import Target, format_path
from baseline_engine.reading import read_across
from baseline_engine.schema import ListNode, Node, Record, noun
from baseline_engine.state import State

from .errors import FormatError


def write_csv(state: State, target: Target) -> bytes:
    """Null is an empty cell, and a nested list or record is JSON in its cell."""
    node, rows = target.node, target.rows
    if None not in rows:
        if not isinstance(node, ListNode) or node.target:
            raise FormatError(f"CSV holds a table, and this is {noun(node)}", hint=_hint(state))
        node, rows = node.element, (*rows, None)
    elements = read_across(state, node, rows, ids=False)
    for _ in range(rows.count(None) - 1):
        elements = [element for inner in elements for element in inner]

    text = io.StringIO(newline="")
    writer = csv.writer(text)
    if isinstance(node, Record):
        writer.writerow(state.schema.members[node.id])
        writer.writerows(map(_cell, record.values()) for record in elements)
    else:
        writer.writerow([_column_name(state, node)])
        writer.writerows([_cell(element)] for element in elements)
    return text.getvalue().encode()


def _cell(value: Value) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, float):
        return format(Decimal(repr(value)), "f")  # 1e-07 would come back from an import as text
    return "" if value is None else orjson.dumps(value).decode()


def _column_name(state: State, node: Node) -> str:
    schema = state.schema
    while node.id not in schema.holders:
        if node.id not in schema.parents:
            return "value"
        node = schema.parents[node.id]
    return schema.holders[node.id].name


def _hint(state: State) -> str | None:
    schema = state.schema
    tables = [
        format_path(state, node.id)
        for node in schema.nodes.values()
        if isinstance(node, ListNode) and not (schema.lists[node.id] or node.target)
    ]
    return f"give the path of one: {', '.join(tables)}" if tables else None
