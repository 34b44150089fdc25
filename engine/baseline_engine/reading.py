"""From a state to plain Python values."""

from collections.abc import Sequence
from itertools import islice

import orjson

from .atoms import INITIAL, Value, detached
from .blocks import addresses_of, inside
from .column import Rows
from .errors import InvalidOperation
from .links import plain, target_of, targets
from .schema import Atom, Formula, Node, Record
from .state import Place, State


def read(state: State, place: Place, *, ids: bool = False) -> Value:
    """The value at a place. With `ids`, each list is a dict by row ID."""
    return read_column(state, state.schema.node(place.node), [place.rows], ids)[0]


def read_across(state: State, node: Node, rows: Sequence[str | None], *, ids: bool) -> Value:
    """Like `read`, but a None among the rows stands for each row of that list in turn."""
    if None not in rows:
        return read(state, Place(node.id, tuple(filter(None, rows))), ids=ids)
    depth = rows.index(None)
    at, deeper = tuple(filter(None, rows[:depth])), rows[depth + 1 :]
    if any(deeper):
        raise InvalidOperation("after a * in a path, every later row must be * too")
    every = state.order(state.schema.lists[node.id][depth], at).living()
    if deeper:
        found = [read_across(state, node, (*at, row, *deeper), ids=ids) for row in every]
    else:
        found = read_column(state, node, addresses_of(at, every), ids)
    return dict(zip(every, found, strict=True)) if ids else found


def read_column(
    state: State, node: Node, addresses: Sequence[Rows], ids: bool, computed: bool = True
) -> list[Value]:
    """Reads a column at a time, which is several times faster than a row at a time.

    Unless `computed`, formulas read as null.
    """
    if computed and isinstance(node, Formula):
        return node.definition.values(node, state, addresses, ids)
    if node.id in state.schema.links and not isinstance(node, Atom):
        return [[plain(rows) for rows in targets(state, node.id, at)] for at in addresses]
    if isinstance(node, Atom):
        values = state.column(node.id).get_many(addresses, INITIAL[node.kind])
        if node.target:
            shown = {key: target_of(state, node.id, key) for key in set(values)}
            return [plain(rows) if (rows := shown[key]) else None for key in values]
        return list(map(detached, values)) if node.kind == "Json" else values
    if isinstance(node, Record):
        members = state.schema.members[node.id]
        if not members:
            return [{} for _ in addresses]
        columns = [
            read_column(state, member, addresses, ids, computed) for member in members.values()
        ]
        return [dict(zip(members, row, strict=True)) for row in zip(*columns, strict=True)]
    lists = [state.order(node.id, at).living() for at in addresses]
    elements = iter(read_column(state, node.element, inside(addresses, lists), ids, computed))
    if ids:
        return [dict(zip(rows, elements, strict=False)) for rows in lists]
    return [list(islice(elements, len(rows))) for rows in lists]


def signatures(state: State, nodes: Sequence[Node], addresses: Sequence[Rows]) -> list[bytes]:
    """For each address, something that is equal exactly where these nodes store equal values."""
    columns = [read_column(state, node, addresses, False, computed=False) for node in nodes]
    rows = zip(*columns, strict=True) if columns else [()] * len(addresses)
    return [orjson.dumps(row, option=orjson.OPT_SORT_KEYS) for row in rows]


def are_blank(state: State, nodes: Sequence[Node], addresses: Sequence[Rows]) -> list[bool]:
    [blank] = signatures(State(state.schema), nodes, [()])
    return [signature == blank for signature in signatures(state, nodes, addresses)]
