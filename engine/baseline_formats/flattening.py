"""Any part of a document as flat tables, for the formats that have nothing else."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from baseline_engine.atoms import Value
from baseline_engine.blocks import Rows, inside
from baseline_engine.errors import InvalidOperation
from baseline_engine.notation.looking import opened
from baseline_engine.notation.paths import Target
from baseline_engine.reading import read_column
from baseline_engine.schema import ListNode, Node, Record, Schema, free_name
from baseline_engine.state import State


class Leaf(NamedTuple):
    """A field that is no record, or the row itself if that is none."""

    names: tuple[str, ...]
    node: Node


@dataclass(frozen=True, slots=True)
class Flat:
    """One table."""

    name: str
    state: State
    node: Node
    """What each of its rows is."""
    addresses: Sequence[Rows]
    columns: dict[str, Leaf]
    """By header."""
    home: tuple[Node, Rows] | None = None
    """The list or record that it is, if it is just one."""

    def values(self, leaf: Leaf) -> list[Value]:
        return read_column(self.state, leaf.node, self.addresses, False)


def flat_tables(state: State, target: Target) -> list[Flat]:
    """A list or a column is one table. A record is one for each list, and one for the rest."""
    node, name = target.node, name_of(state.schema, target.node)
    if None in target.rows:
        return [_flat(name, state, node, _every(state, node, target.rows))]
    at = target.place.rows
    if is_table(node):
        return [rows_of(name, state, node, [at])]
    tables, rest = [], dict[str, Leaf]()
    for header, leaf in _headed(name, leaves(state.schema, node)).items():
        found = opened(state, Target(leaf.node, at))
        if is_table(leaf.node):
            tables.append(rows_of(header, state, leaf.node, [at]))
        elif found and (is_table(found[1].node) or None in found[1].rows):
            tables += (replace(each, name=header, home=None) for each in flat_tables(*found))
        else:
            rest[header] = leaf
    if rest or not tables:
        name = free_name(name, [each.name for each in tables])
        tables.append(Flat(name, state, node, [at], rest, (node, at)))
    return tables


def rows_of(name: str, state: State, node: Node, addresses: Sequence[Rows]) -> Flat:
    """The rows of a list, wherever it is among these addresses."""
    assert isinstance(node, ListNode)
    rows = inside(addresses, [state.order(node.id, at).living() for at in addresses])
    flat = _flat(name, state, node.element, rows)
    return replace(flat, home=(node, addresses[0])) if len(addresses) == 1 else flat


def is_table(node: Node) -> bool:
    return isinstance(node, ListNode) and not node.target


def name_of(schema: Schema, node: Node) -> str:
    while node.id not in schema.holders:
        if node.id not in schema.parents:
            return "value"
        node = schema.parents[node.id]
    return schema.holders[node.id].name


def leaves(schema: Schema, node: Node, names: tuple[str, ...] = ()) -> Iterator[Leaf]:
    if isinstance(node, Record) and (schema.members[node.id] or not names):
        for name, member in schema.members[node.id].items():
            yield from leaves(schema, member, (*names, name))
    else:
        yield Leaf(names, node)


def _flat(name: str, state: State, node: Node, addresses: Sequence[Rows]) -> Flat:
    return Flat(name, state, node, addresses, _headed(name, leaves(state.schema, node)))


def _headed(name: str, found: Iterator[Leaf]) -> dict[str, Leaf]:
    columns: dict[str, Leaf] = {}
    for leaf in found:
        columns[free_name(".".join(leaf.names).strip() or name, columns)] = leaf
    return columns


def _every(state: State, node: Node, rows: Sequence[str | None]) -> Sequence[Rows]:
    depth = rows.index(None)
    if any(rows[depth:]):
        raise InvalidOperation("after a * in a path, every later row must be * too")
    addresses: Sequence[Rows] = [tuple(filter(None, rows))]
    for outer in state.schema.lists[node.id][depth:]:
        addresses = inside(addresses, [state.order(outer, at).living() for at in addresses])
    return addresses
