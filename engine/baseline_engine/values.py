"""From plain Python values to the edits that store them."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from operator import itemgetter
from typing import Any, Final

from .atoms import INITIAL, STORED_KINDS, Checked, Value, checked
from .blocks import addresses_of
from .change import applied
from .column import Rows
from .errors import InvalidOperation, brief, did_you_mean
from .links import key_for
from .operations.base import Operation
from .operations.edits import Delete, Fill, Insert, Reorder, Write
from .operations.overwrites import Renew
from .order import END
from .schema import Atom, Formula, ListNode, Node, Record
from .state import Place, State

NewIds = Callable[[int], list[str]]
"""Makes that many row IDs that were never used before."""

_ABSENT = object()
PLAIN_KINDS: Final = frozenset(STORED_KINDS) - {"Json", "Link"}
"""Their values are immutable and need no look-up, so an edit and a state can share one."""


class Reference(ABC):
    """Something that stands for a place, and may be given wherever a value may."""

    __slots__ = ()

    @abstractmethod
    def _as_value(self, for_link: bool) -> object: ...


def add_rows(state: State, place: Place, rows: Sequence[str], before: str = END) -> list[Operation]:
    """The operations that add blank rows to a list, whether or not their IDs were used before."""
    order = state.order(state.schema.table(place.node).id, place.rows)
    known = order.known(rows)
    reused = [row for row in rows if row in known] if known else []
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
    element = state.schema.table(place.node).element
    adding = add_rows(state, place, rows := tuple(rows), before)
    addresses = addresses_of(place.rows, rows)
    if any(node.target == place.node for node in state.schema.links.values()):
        state = applied(state, adding)  # the new rows may link to each other
    return adding + _fill(state, element, addresses, values, new_ids)


def plain_row(
    state: State, node: str, at: Rows, row: str, record: object, before: str
) -> list[Operation] | None:
    """What `extend` gives for one new row of plain values. Otherwise None, even for bad input."""
    schema, address = state.schema, (*at, row)
    element = schema.elements.get(node)
    if not element or type(record) is not dict or state.column(node).has_row(address):
        return None
    edits: list[Operation] = [Insert(node, at, (row,), before)]
    for name, atom in schema.members[element].items():
        if name in record:
            if type(atom) is not Atom or atom.kind not in PLAIN_KINDS:
                return None
            try:
                edits.append(Write(atom.id, address, checked(atom.kind, record[name])))
            except InvalidOperation:
                return None
    return edits if len(edits) > len(record) else None


def assign(state: State, place: Place, value: object, new_ids: NewIds) -> list[Operation]:
    """The operations that set an atom, the named fields of a record, or all rows of a list."""
    node = state.schema.node(place.node)
    if isinstance(node, Atom):
        return [
            Write(*place, _key(state, node.id, value) if node.target else checked(node.kind, value))
        ]
    if isinstance(node, ListNode) and node.target:
        keys = _keys(state, node.id, value)
        dropped = Delete(*place, ()).only(row for row in state.order(*place) if row not in keys)
        order = Reorder(*place, ()).only(keys if len(keys) > 1 else ())
        return [*dropped, *link(state, place, keys), *order]
    if isinstance(node, Record):
        members = state.schema.members[node.id]
        return [
            operation
            for name, inner in _record(members, value).items()
            if not isinstance(members[name], Formula)
            for operation in assign(state, Place(members[name].id, place.rows), inner, new_ids)
        ]
    rows, values = rows_of(value, new_ids)
    clearing = Delete(*place, ()).only(state.order(*place))
    return [*clearing, *extend(applied(state, clearing), place, rows, values, new_ids)]


def link(state: State, place: Place, keys: Sequence[str]) -> list[Operation]:
    """The operations that add to Links those of these keys that it lacks."""
    order = state.order(*place)
    return [*Insert(*place, ()).only(key for key in keys if not order.shows(key))]


def rows_of(value: object, new_ids: NewIds) -> tuple[list[str], list[object]]:
    """The row IDs and elements of a list, or of a dict by row ID."""
    value = value._as_value(False) if isinstance(value, Reference) else value
    if isinstance(value, Mapping):
        return list(value), list(value.values())
    if not isinstance(value, list | tuple):
        raise InvalidOperation(f"{brief(value)} is not a list")
    return new_ids(len(value)), list(value)


def _fill(
    state: State, node: Node, addresses: Sequence[Rows], values: Sequence[object], new_ids: NewIds
) -> list[Operation]:
    """The operations that give blank places their values: one fill for each list."""
    columns: dict[str, list[Value]] = {}
    nested: list[Operation] = []

    def gather(node: Node, values: Sequence[object], name: str) -> None:
        if isinstance(node, Record):
            members = state.schema.members[node.id]
            for (name, member), column in zip(
                members.items(), _by_field(members, values), strict=True
            ):
                gather(member, column, name)
        elif isinstance(node, ListNode) and node.target:
            for at, value in zip(addresses, values, strict=True):
                keys = _keys(state, node.id, [] if value is _ABSENT else value)
                nested.extend(Insert(node.id, at, ()).only(keys))
        elif isinstance(node, ListNode):
            inner_addresses: list[Rows] = []
            inner_values: list[object] = []
            for at, value in zip(addresses, values, strict=True):
                rows, elements = rows_of([] if value is _ABSENT else value, new_ids)
                nested.extend(Insert(node.id, at, ()).only(rows))
                inner_addresses += ((*at, row) for row in rows)
                inner_values += elements
            nested.extend(_fill(state, node.element, inner_addresses, inner_values, new_ids))
        elif isinstance(node, Formula):
            pass  # so that a row which was read can be added again
        elif any(value is not _ABSENT for value in values):
            initial = INITIAL[node.kind]
            given = (initial if value is _ABSENT else value for value in values)
            try:
                if node.target:
                    columns[node.id] = [_key(state, node.id, value) for value in given]
                else:
                    columns[node.id] = Checked.of(node.kind, given)
            except InvalidOperation as error:
                error.message = f"field {name!r}: {error.message}" if name else error.message
                raise

    gather(node, values, "")
    if len(addresses) == 1:
        return [*(Write(n, addresses[0], column[0]) for n, column in columns.items()), *nested]
    return [Fill(addresses, columns), *nested] if columns else nested


def _key(state: State, node: str, row: object) -> str | None:
    return key_for(state, node, row._as_value(True) if isinstance(row, Reference) else row)


def _keys(state: State, node: str, value: object) -> list[str]:
    if not isinstance(value, list | tuple):
        raise InvalidOperation(f"{brief(value)} is not a list of row IDs")
    return list(dict.fromkeys(filter(None, (_key(state, node, row) for row in value))))


def _by_field(members: Mapping[str, Node], values: Sequence[Any]) -> Sequence[Sequence[object]]:
    """The values of records, as a column for each field."""
    is_uniform = set(map(type, values)) == {dict} and set(map(len, values)) == {len(members)}
    if is_uniform and len(members) > 1:
        with suppress(KeyError):  # one pass over the rows, where there would be one for each field
            return list(zip(*map(itemgetter(*members), values), strict=True))
    records = [{} if value is _ABSENT else _record(members, value) for value in values]
    return [[record.get(name, _ABSENT) for record in records] for name in members]


def _record(members: Mapping[str, Node], value: object) -> Mapping[str, object]:
    if type(value) is not dict and isinstance(value, Reference):
        value = value._as_value(False)
    if not isinstance(value, dict | Mapping):
        raise InvalidOperation(f"{brief(value)} is not a record", hint="give values by field name")
    if not value.keys() <= members.keys():
        name = next(name for name in value if name not in members)
        raise InvalidOperation(f"no field {name!r}", hint=did_you_mean(str(name), members))
    return value
