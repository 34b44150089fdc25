"""From a state to plain Python values, and from plain values to edits."""

from collections.abc import Callable, Mapping, Sequence
from itertools import islice

from .atoms import INITIAL, Value, checked, detached
from .column import Rows
from .errors import InvalidOperation, brief, did_you_mean
from .operations.base import Operation
from .operations.edits import Delete, Fill, Insert, Reorder, Write
from .operations.overwrites import Renew
from .order import END
from .schema import Atom, ListNode, Node, Record
from .state import Place, State

NewIds = Callable[[int], list[str]]
"""Makes that many row IDs that were never used before."""

_ABSENT = object()


def read(state: State, place: Place, *, ids: bool = False) -> Value:
    """The value at a place. With `ids`, each list is a dict by row ID."""
    return _read(state, state.schema.node(place.node), [place.rows], ids)[0]


def read_across(state: State, node: Node, rows: Sequence[str | None], *, ids: bool) -> Value:
    """Like `read`, but a None among the rows stands for each row of that list in turn."""
    if None not in rows:
        return read(state, Place(node.id, tuple(filter(None, rows))), ids=ids)
    depth = rows.index(None)
    at, deeper = tuple(filter(None, rows[:depth])), rows[depth + 1 :]
    if any(deeper):
        raise InvalidOperation("after a * in a path, every later row must be * too")
    every = list(state.order(state.schema.lists[node.id][depth], at))
    if deeper:
        found = [read_across(state, node, (*at, row, *deeper), ids=ids) for row in every]
    else:
        found = _read(state, node, [(*at, row) for row in every], ids)
    return dict(zip(every, found, strict=True)) if ids else found


def add_rows(state: State, place: Place, rows: Sequence[str], before: str = END) -> list[Operation]:
    """The operations that add blank rows to a list, whether or not their IDs were used before."""
    order = state.order(*place)
    reused = [row for row in rows if order.knows(row)]
    if not reused:
        return [Insert(*place, tuple(rows), before)] if rows else []
    for row in reused:
        if order.shows(row):
            raise InvalidOperation(f"there is already a row {brief(row)}")
    return [
        *(Renew(*place, row) for row in reused),
        *Insert(*place, (), before).only(row for row in rows if not order.knows(row)),
        Reorder(*place, tuple(rows), before),
    ]


def extend(
    state: State,
    place: Place,
    rows: Sequence[str],
    values: Sequence[object],
    new_ids: NewIds,
    before: str = END,
) -> list[Operation]:
    """The bulk operations that add rows with these values. Fields left out stay blank."""
    element = state.schema.expect(place.node, ListNode).element
    addresses = [(*place.rows, row) for row in rows]
    return add_rows(state, place, rows, before) + _fill(state, element, addresses, values, new_ids)


def assign(state: State, place: Place, value: object, new_ids: NewIds) -> list[Operation]:
    """The operations that set an atom, the named fields of a record, or all rows of a list."""
    node = state.schema.node(place.node)
    if isinstance(node, Atom):
        return [Write(*place, checked(node.kind, value))]
    if isinstance(node, Record):
        members = state.schema.members[node.id]
        return [
            operation
            for name, inner in _record(members, value).items()
            for operation in assign(state, Place(members[name].id, place.rows), inner, new_ids)
        ]
    rows, values = rows_of(value, new_ids)
    clearing = Delete(*place, ()).only(state.order(*place))
    cleared = state.fork()
    for edit in clearing:
        edit.apply(cleared)
    return [*clearing, *extend(cleared, place, rows, values, new_ids)]


def rows_of(value: object, new_ids: NewIds) -> tuple[list[str], list[object]]:
    """The row IDs and elements of a list, or of a dict by row ID."""
    if isinstance(value, Mapping):
        return list(value), list(value.values())
    if not isinstance(value, list | tuple):
        raise InvalidOperation(f"{brief(value)} is not a list")
    return new_ids(len(value)), list(value)


def _read(state: State, node: Node, addresses: list[Rows], ids: bool) -> list[Value]:
    """Reads a column at a time, which is several times faster than a row at a time."""
    if isinstance(node, Atom):
        values = state.column(node.id).get_many(addresses, INITIAL[node.kind])
        return list(map(detached, values)) if node.kind == "Json" else values
    if isinstance(node, Record):
        members = state.schema.members[node.id]
        if not members:
            return [{} for _ in addresses]
        columns = [_read(state, member, addresses, ids) for member in members.values()]
        return [dict(zip(members, row, strict=True)) for row in zip(*columns, strict=True)]
    lists = [list(state.order(node.id, at)) for at in addresses]
    inner = [(*at, row) for at, rows in zip(addresses, lists, strict=True) for row in rows]
    elements = iter(_read(state, node.element, inner, ids))
    if ids:
        return [dict(zip(rows, elements, strict=False)) for rows in lists]
    return [list(islice(elements, len(rows))) for rows in lists]


def _fill(
    state: State, node: Node, addresses: list[Rows], values: Sequence[object], new_ids: NewIds
) -> list[Operation]:
    """The operations that give blank places their values: one fill for each list."""
    columns: dict[str, list[Value]] = {}
    nested: list[Operation] = []

    def gather(node: Node, values: Sequence[object], name: str) -> None:
        if isinstance(node, Record):
            members = state.schema.members[node.id]
            records = [{} if value is _ABSENT else _record(members, value) for value in values]
            for name, member in members.items():
                gather(member, [record.get(name, _ABSENT) for record in records], name)
        elif isinstance(node, ListNode):
            inner_addresses: list[Rows] = []
            inner_values: list[object] = []
            for at, value in zip(addresses, values, strict=True):
                rows, elements = rows_of([] if value is _ABSENT else value, new_ids)
                nested.extend(Insert(node.id, at, ()).only(rows))
                inner_addresses += ((*at, row) for row in rows)
                inner_values += elements
            nested.extend(_fill(state, node.element, inner_addresses, inner_values, new_ids))
        elif any(value is not _ABSENT for value in values):
            kind, initial = node.kind, INITIAL[node.kind]
            try:
                columns[node.id] = [initial if v is _ABSENT else checked(kind, v) for v in values]
            except InvalidOperation as error:
                error.message = f"field {name!r}: {error.message}" if name else error.message
                raise

    gather(node, values, "")
    if len(addresses) == 1:
        return [*(Write(n, addresses[0], column[0]) for n, column in columns.items()), *nested]
    return [Fill(addresses, columns), *nested] if columns else nested


def _record(members: Mapping[str, Node], value: object) -> Mapping[str, object]:
    if not isinstance(value, dict | Mapping):
        raise InvalidOperation(f"{brief(value)} is not a record", hint="give values by field name")
    if not value.keys() <= members.keys():
        name = next(name for name in value if name not in members)
        raise InvalidOperation(f"no field {name!r}", hint=did_you_mean(str(name), members))
    return value
