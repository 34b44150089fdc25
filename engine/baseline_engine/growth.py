"""How much an operation would add to a document, worked out before any of it is built.

A few bytes can ask for a great deal: a `Copy` doubles a type, or with a `Union` a table, or with a
`Glue` a text, and a `Join` repeats whatever lists the linked rows hold.
"""

from collections import Counter
from collections.abc import Iterator

from .atoms import Value
from .column import Rows
from .links import address_of, keys_at
from .operations.base import Operation
from .operations.copies import Copy
from .operations.edits import Insert
from .operations.extracts import Extract, Nest
from .operations.joins import Join
from .operations.pushes import Pull, Push
from .operations.splits import Split
from .operations.texts import Glue
from .operations.unions import Union
from .operations.wrappers import ListOf
from .schema import ListNode, Node, children, walk
from .state import State


def rows_made(operation: Operation, state: State) -> int:
    """At most this many, tombstones included. It may raise InvalidOperation, as `apply` would."""
    schema = state.schema
    match operation:
        case Insert(rows=rows):
            return len(rows)
        case Copy(node=node) | Extract(node=node) | Union(source=node):
            return _rows_inside(state, schema.node(node)).total()
        case ListOf(node=node) | Split(record=node):
            return len(state.addresses(schema.node(node).id))
        case Join(link=link) | Nest(links=link):
            if (table := schema.linked(link)) is None:
                return 0
            if isinstance(operation, Join) and schema.is_flat(table.element.id):
                return 0
            inside, own = _rows_inside(state, table.element), isinstance(operation, Nest)
            return sum(own + inside[target] for _, target in _references(state, link))
        case Pull(field=field, link=link):
            inside = _rows_inside(state, schema.content(field))
            return sum(inside[target] for _, target in _references(state, link))
        case Push(field=field, link=link):
            inside = _rows_inside(state, schema.content(field))
            return sum(inside[holder] for holder, _ in _references(state, link))
    return 0


def repeats_rows(operation: Operation) -> bool:
    """Whether the rows that it makes can be copies, so that a few such multiply a document."""
    return isinstance(operation, Copy | Join | Nest | Pull | Push)


def rows_in(state: State) -> int:
    return _rows_inside(state, state.schema.root).total()


def text_made(operation: Operation, state: State) -> int:
    """At most this many characters, beyond those that the operation itself holds."""
    if not isinstance(operation, Glue):
        return 0
    schema = state.schema
    rows = state.addresses(schema.node(operation.node).id)
    nodes = (operation.node, schema.content(operation.field).id)
    cells = (cell for node in nodes for cell in state.column(node).get_many(rows, ""))
    glue = len(rows) * len(operation.separator)
    return glue + sum(len(cell) for cell in cells if isinstance(cell, str))


def types_copied(operation: Operation, state: State) -> int:
    """How many nodes of the schema it makes a second of."""
    match operation:
        case Copy(node=node):
            return len(walk(state.schema.node(node)))
        case Join(link=link, copies=True) | Nest(links=link, copies=True):
            table = state.schema.linked(link)
            return len(walk(table)) if table else 0
    return 0


def depth_of_type(node: Node) -> int:
    return max((1 + depth_of_type(child) for child in children(node)), default=0)


def is_deeper(value: Value, depth: int) -> bool:
    if not isinstance(value, dict | list):
        return False
    members = value.values() if isinstance(value, dict) else value
    return depth == 0 or any(is_deeper(member, depth - 1) for member in members)


def _rows_inside(state: State, node: Node) -> Counter[Rows]:
    """For each address of the node, how many rows its lists hold at any depth."""
    depth = len(state.schema.lists[node.id])
    lists = (inner for inner in walk(node) if isinstance(inner, ListNode))
    return Counter(row[:depth] for each in lists for row in state.column(each.id).flat() if row[-1])


def _references(state: State, link: str) -> Iterator[tuple[Rows, Rows]]:
    """Each row that holds the link, with each row that it points at."""
    for holder in state.addresses(state.schema.link(link).id):
        for key in keys_at(state, link, holder):
            if target := address_of(state, link, key):
                yield holder, target
