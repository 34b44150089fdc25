"""A whole state as a JSON value. Each column lists its values in document order."""

from collections.abc import Sequence
from itertools import chain, islice
from typing import Any

from .atoms import INITIAL
from .blocks import Cells, Rows, Siblings, inside
from .codec import decode_conflict, decode_node, encode_conflict, encode_node
from .column import Column
from .errors import InvalidOperation, MalformedData
from .order import END, Order
from .schema import Atom, ListNode, Node, Schema, children
from .state import CONFLICTS, RESOLVED, State


def encode_state(state: State) -> dict[str, Any]:
    """Deleted rows are included."""
    columns: dict[str, Any] = {}

    def visit(node: Node, addresses: Sequence[Rows]) -> None:
        if type(node) is Atom:
            columns[node.id] = state.column(node.id).get_many(addresses, INITIAL[node.kind])
        elif isinstance(node, ListNode):
            lists, deleted, count = list[Sequence[str]](), list[int](), 0
            for rows, dead in (state.order(node.id, at).listing() for at in addresses):
                lists.append(rows)
                deleted += (count + index for index in dead)
                count += len(rows)
            every = list(chain.from_iterable(lists))
            columns[node.id] = {"sizes": list(map(len, lists)), "rows": every, "deleted": deleted}
            addresses = inside(addresses, lists)
        for child in children(node):
            visit(child, addresses)

    visit(state.schema.root, [()])
    return {
        "schema": encode_node(state.schema.root),
        "columns": columns,
        "conflicts": [encode_conflict(c) for c in state.column(CONFLICTS).flat().values()],
        "resolved": [key for (key,), closed in state.column(RESOLVED).flat().items() if closed],
    }


def decode_state(data: Any) -> State:
    columns: dict[str, Column] = {}

    def visit(node: Node, addresses: Sequence[Rows]) -> None:
        if type(node) is Atom:
            columns[node.id] = _column(addresses, data["columns"][node.id])
        elif isinstance(node, ListNode):
            stored = data["columns"][node.id]
            columns[node.id], remaining = Column(), iter(stored["rows"])
            lists = [tuple(islice(remaining, size)) for size in stored["sizes"]]
            for at, rows in zip(addresses, lists, strict=True):
                if rows:
                    Order(columns[node.id], at).insert(rows, END)
            addresses = inside(addresses, lists)
            for row in map(addresses.__getitem__, stored["deleted"]):
                Order(columns[node.id], row[:-1]).set_alive(row[-1], False)
        for child in children(node):
            visit(child, addresses)

    try:
        schema = Schema(decode_node(data["schema"]))
        visit(schema.root, [()])
        columns[CONFLICTS] = Column({(c.id,): c for c in map(decode_conflict, data["conflicts"])})
        columns[RESOLVED] = Column({(key,): True for key in data["resolved"]})
    except (LookupError, TypeError, ValueError, InvalidOperation) as error:
        raise MalformedData(f"not a snapshot ({error!r})") from error
    state = State(schema)
    state.reshape(schema, columns)
    return state


def _column(addresses: Sequence[Rows], values: Any) -> Column:
    if isinstance(addresses, Siblings) and type(values) is list and len(values) == len(addresses):
        return Column(None, (Cells(addresses, values),))
    return Column(dict(zip(addresses, values, strict=True)))
