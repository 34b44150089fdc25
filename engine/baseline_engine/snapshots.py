"""A whole state as a JSON value. Each column lists its values in document order."""

from collections.abc import Container, Sequence
from functools import partial
from itertools import islice
from typing import Any

from .atoms import INITIAL
from .blocks import Cells, Rows, Siblings, UnreadCells, inside
from .codec import decode_conflict, decode_node, encode_conflict, encode_node
from .column import Column
from .errors import InvalidOperation, MalformedData
from .order import END, Order
from .schema import Atom, ListNode, Node, Schema, children, noun, walk
from .state import CONFLICTS, RESOLVED, State


def encode_state(
    state: State, *, nodes: Container[str] | None = None, rows: int | None = None
) -> dict[str, Any]:
    """Deleted rows are included.

    It can be cut down to some `nodes`, or to the first `rows` of each list. A list that is cut
    short also has `totals`, the number of live rows at each of its addresses.
    """
    columns: dict[str, Any] = {}

    def visit(node: Node, addresses: Sequence[Rows]) -> None:
        is_wanted = nodes is None or node.id in nodes
        if type(node) is Atom and is_wanted:
            columns[node.id] = state.column(node.id).get_many(addresses, INITIAL[node.kind])
        elif isinstance(node, ListNode):
            if nodes is not None and not any(inner.id in nodes for inner in walk(node)):
                return
            orders = [state.order(node.id, at) for at in addresses]
            listings = [order.listing(rows) for order in orders]
            if is_wanted:
                columns[node.id] = _encode_lists(orders, listings)
            addresses = inside(addresses, [listed for listed, _ in listings])
        for child in children(node):
            visit(child, addresses)

    visit(state.schema.root, [()])
    return {
        "schema": encode_node(state.schema.root),
        "columns": columns,
        "conflicts": [encode_conflict(c) for c in state.column(CONFLICTS).flat().values()],
        "resolved": [key for (key,), closed in state.column(RESOLVED).flat().items() if closed],
    }


def altered(old: State, new: State) -> set[str]:
    """The nodes whose columns someone who has the old state needs, to have the new one."""
    before, after = old.schema, new.schema

    def is_alike(node: Node) -> bool:
        was = before.nodes.get(node.id)
        same_depth = was and len(before.lists[node.id]) == len(after.lists[node.id])
        return bool(was and same_depth and noun(was) == noun(node))

    return old.unshared(new) | {node.id for node in after.nodes.values() if not is_alike(node)}


def _encode_lists(
    orders: Sequence[Order], listings: Sequence[tuple[Sequence[str], list[int]]]
) -> dict[str, Any]:
    every, deleted = list[str](), list[int]()
    for rows, dead in listings:
        deleted += (len(every) + index for index in dead)
        every += rows
    encoded = {"sizes": [len(rows) for rows, _ in listings], "rows": every, "deleted": deleted}
    if any(
        rows and order.after(rows[-1]) for order, (rows, _) in zip(orders, listings, strict=True)
    ):
        encoded["totals"] = list(map(len, orders))
    return encoded


def decode_state(data: Any) -> State:
    """In place of an atom's values, `data` may have a function from their number to them."""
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
    if callable(values) and isinstance(addresses, Siblings):
        return Column(None, (UnreadCells(addresses, partial(values, len(addresses))),))
    values = values(len(addresses)) if callable(values) else values
    if isinstance(addresses, Siblings) and type(values) is list and len(values) == len(addresses):
        return Column(None, (Cells(addresses, values),))
    return Column(dict(zip(addresses, values, strict=True)))
