"""Operations, changes and types as JSON values, for files and for the wire.

Decoding checks the form only; whether an operation fits a state shows when it is applied.
An operation is its verb followed by its attributes in order, so that order is part of the format.
"""

from collections.abc import Callable, Iterable, Sequence
from contextvars import ContextVar
from dataclasses import fields, replace
from itertools import compress
from operator import attrgetter
from typing import Any, TypeVar, get_type_hints

from .atoms import MAX_JSON_DEPTH, STORED_KINDS, Value
from .blocks import Siblings
from .change import Change, Key, Meeting, Origin, Passage, Remainder, Step, stored_kind
from .column import Rows
from .conflicts import Conflict, Loss
from .errors import MalformedData, brief
from .expressions.trees import Expression, decode_expression, encode_expression
from .formulas.definitions import Recipe, Text, recipe_of
from .formulas.queries import MAX_QUERY_NESTING, Query
from .marks import Mark
from .operations.base import Operation, Pairs
from .operations.catalogue import KINDS
from .operations.edits import Delete, Insert, Liveness, Write
from .schema import MAX_DEPTH, Atom, Field, Formula, ListNode, Node, Record

_T = TypeVar("_T")
_Codec = tuple[Callable[[Any], Any], Callable[[Any], Any]]
_Layout = list[tuple[str, Callable[[Any], Any], Callable[[Any], Any]]]
_query_nesting: ContextVar[int] = ContextVar("query nesting", default=0)
_PARTS = "part_of"
_LATEST_MILLIS = 253_402_300_799_999  # the end of the year 9999


def encode_operation(operation: Operation) -> list[Any]:
    if type(operation) is Write:
        return ["write", operation.node, operation.at, operation.value]
    if type(operation) is Delete:
        return ["delete", operation.node, operation.at, operation.rows]
    if type(operation) is Insert:
        return ["insert", operation.node, operation.at, operation.rows, operation.before]
    layout = _LAYOUTS[operation.verb][1]
    return [operation.verb, *(encode(getattr(operation, name)) for name, encode, _ in layout)]


def decode_operation(data: object) -> Operation:
    items = _sequence(data)
    if len(items) == 4 and items[0] == "write":  # by far the most common, so it skips the table
        _, node, at, value = items
        if type(node) is str and type(at) is list and len(at) == 1 and type(at[0]) is str:
            return Write(node, (at[0],), value if type(value) is str else _value(value))
    if not items or _text(items[0]) not in _LAYOUTS:
        raise MalformedData(f"{brief(data)} is not an operation")
    kind, layout = _LAYOUTS[items[0]]
    if len(items) != len(layout) + 1:
        names = ", ".join(name for name, _, _ in layout)
        raise MalformedData(f"the operation {items[0]!r} takes {names}")
    return kind(*[decode(item) for (_, _, decode), item in zip(layout, items[1:], strict=True)])


def encode_change(change: Change) -> dict[str, Any]:
    if change.marks:  # format 1 has them among the keys in `seen`
        keys = (_mark_key(mark, change) for mark in change.marks)
        change = replace(change, seen=(*change.seen, *(k for k in keys if k not in change.seen)))
    operations, has_parts = list[object](), False
    for each in change.operations:
        if type(each) is Write:  # a call for each would be a third of the cost of a sync
            operations.append(["write", each.node, each.at, each.value])
        else:
            operations.append(encode_operation(each))
            has_parts |= isinstance(each, Liveness) and bool(each.part_of)
    data = {"id": change.id, "author": change.author, "time": change.millis, "ops": operations}
    if has_parts:
        data |= _encode_parts(change.operations)
    if any(extras := _extras_of(change)):
        for index in compress(_EXTRA_NUMBERS, extras):
            name, encode, _ = _CHANGE_EXTRAS[index]
            data[name] = encode(extras[index])
    return data


def decode_change(data: object) -> Change:
    entries = _of_type(dict, data)
    identifier = _text(entries.get("id"))
    if not 0 < len(identifier) <= 128:
        raise MalformedData("the ID of a change has 1 to 128 characters")
    operations = [decode_operation(operation) for operation in _sequence(entries.get("ops"))]
    author, millis = _text(entries.get("author", "")), _millis(entries.get("time"))
    change = Change(identifier, author, millis, "", operations)
    for name, _, decode in () if entries.keys() <= _ESSENTIALS else _CHANGE_EXTRAS:
        if name in entries:
            setattr(change, name, decode(entries[name]))
    if _PARTS in entries:
        _decode_parts(entries, operations)
    if change.positions and len(change.positions) != len(operations):
        raise MalformedData("a change has one position for each operation, or none")
    if change.seen:
        _take_marks(change)
    return change


def _encode_parts(operations: Iterable[Operation]) -> dict[str, Any]:
    """`Liveness.part_of` goes beside the operations, where a reader may do without it."""
    edits = ((n, each) for n, each in enumerate(operations) if isinstance(each, Liveness))
    parts = [(index, each.part_of) for index, each in edits if each.part_of]
    return {_PARTS: parts} if parts else {}


def _decode_parts(entries: dict[str, Any], operations: Sequence[Operation]) -> None:
    for entry in _sequence(entries.get(_PARTS, ())):
        index, row = _tuple(entry, _integer, _text)
        if not 0 <= index < len(operations) or not isinstance(found := operations[index], Liveness):
            raise MalformedData(f"{_PARTS!r} must name operations that delete or restore rows")
        found.part_of = row


def _encode_remainder(remainder: Remainder) -> dict[str, Any]:
    return _encode_record(remainder) | _encode_parts(step.operation for step in remainder.steps)


def _decode_remainder(data: Any) -> Remainder:
    remainder = _decode_record(Remainder, data)
    _decode_parts(data, [step.operation for step in remainder.steps])
    return remainder


def _mark_key(mark: Mark, change: Change) -> Key:
    """It names the change, since a merge may pass the keys in `seen` on to other changes."""
    return f"{mark.value}:{change.id}", 0


def _take_marks(change: Change) -> None:
    """A mark that other keys follow stays in `seen` as well, so that the line keeps its bytes."""
    marks, seen = {_mark_key(mark, change): mark for mark in Mark}, list(change.seen)
    change.marks = tuple(dict.fromkeys(marks[key] for key in seen if key in marks))
    while seen and seen[-1] in marks and seen.count(seen[-1]) == 1:
        seen.pop()
    change.seen = tuple(seen)


def encode_query(query: Query) -> dict[str, Any]:
    return {"steps": [encode_operation(step) for step in query.steps], "bridge": query.bridge}


def decode_query(data: object) -> Query:
    entries, nesting = _of_type(dict, data), _query_nesting.get() + 1
    if nesting > MAX_QUERY_NESTING:
        raise MalformedData(f"formulas may be defined in formulas at most {MAX_QUERY_NESTING} deep")
    token = _query_nesting.set(nesting)
    try:
        steps = tuple(map(decode_operation, _sequence(entries.get("steps"))))
    finally:
        _query_nesting.reset(token)
    if not 0 <= (bridge := _integer(entries.get("bridge"))) <= len(steps):
        raise MalformedData("a query's bridge is a number of its steps")
    return Query(steps, bridge)


def encode_node(node: Node) -> list[Any]:
    if isinstance(node, Formula):
        query, result = recipe_of(node).text
        return ["Formula", node.id, node.key, encode_query(query), encode_expression(result)]
    if isinstance(node, Atom):
        return [node.kind, node.id, node.target] if node.target else [node.kind, node.id]
    if isinstance(node, ListNode) and node.target:
        return ["Links", node.id, node.target, node.element.id]
    if isinstance(node, ListNode):
        return ["List", node.id, encode_node(node.element)]
    return ["Record", node.id, [_encode_field(field) for field in node.fields]]


def decode_node(data: object, depth: int = 0) -> Node:
    if depth > MAX_DEPTH:
        raise MalformedData(f"types may be nested at most {MAX_DEPTH} deep")
    match data:
        case [str(kind), str(identifier)] if kind in STORED_KINDS and kind != "Link":
            return Atom(identifier, kind)
        case ["Link", str(identifier), str(target)] if target:
            return Atom(identifier, "Link", target)
        case ["Links", str(identifier), str(target), str(element)] if target:
            return ListNode(identifier, Record(element), target)
        case ["Formula", str(identifier), str(key), query, result]:
            recipe = Recipe(Text(decode_query(query), decode_expression(result)))
            return Formula(identifier, key=key, definition=recipe)
        case ["List", str(identifier), element]:
            return ListNode(identifier, decode_node(element, depth + 1))
        case ["Record", str(identifier), list(entries)]:
            return Record(identifier, tuple(_decode_field(entry, depth + 1) for entry in entries))
    raise MalformedData(f"{brief(data)} is not a type")


def encode_conflict(conflict: Conflict) -> dict[str, Any]:
    return _encode_record(conflict)


def decode_conflict(data: object) -> Conflict:
    return _decode_record(Conflict, data)


def _encode_record(record: object) -> dict[str, Any]:
    layout = _RECORD_LAYOUTS[type(record)]
    return {
        name: getattr(record, name) if encode is _as_is else encode(getattr(record, name))
        for name, encode, _ in layout
    }


def _decode_record(kind: type[_T], data: object) -> _T:
    entries = _of_type(dict, data)
    return kind(*[decode(entries.get(name)) for name, _, decode in _RECORD_LAYOUTS[kind]])


def _encode_field(field: Field) -> list[Any]:
    return [field.id, field.name, encode_node(field.node)] if field.node else [field.id]


def _decode_field(data: object, depth: int = 0) -> Field:
    match data:
        case [str(identifier)]:
            return Field(identifier)
        case [str(identifier), str(name), node]:
            return Field(identifier, name, decode_node(node, depth))
    raise MalformedData(f"{brief(data)} is not a field")


def _of_type(kind: type[_T], data: object) -> _T:
    if type(data) is not kind:
        raise MalformedData(f"expected {kind.__name__}, found {brief(data)}")
    return data


def _text(data: object) -> str:
    return _of_type(str, data)


def _sequence(data: object) -> Sequence[Any]:
    return data if isinstance(data, tuple) else _of_type(list, data)


def _texts(data: object) -> Rows:
    items = tuple(_sequence(data))
    return items if set(map(type, items)) <= {str} else tuple(map(_text, items))


def _encode_addresses(addresses: Sequence[Rows]) -> object:
    return (
        {"at": addresses.at, "rows": addresses.rows}
        if isinstance(addresses, Siblings)
        else addresses
    )


def _addresses(data: object) -> Sequence[Rows]:
    if not isinstance(data, dict):
        return [_texts(rows) for rows in _sequence(data)]
    addresses = Siblings(_texts(data.get("at")), _texts(data.get("rows")))
    if len(addresses.positions) < len(addresses):
        raise MalformedData("a row is named twice")
    return addresses


def _integer(data: object) -> int:
    return _of_type(int, data)


def _flag(data: object) -> bool:
    return _of_type(bool, data)


def _millis(data: object) -> int:
    if not 0 <= (millis := _integer(data)) <= _LATEST_MILLIS:
        raise MalformedData(f"{millis} is not a time in milliseconds since 1970")
    return millis


def _tuple(data: object, *decoders: Callable[[Any], Any]) -> tuple[Any, ...]:
    if len(items := _sequence(data)) != len(decoders):
        raise MalformedData(f"expected {len(decoders)} items, found {brief(data)}")
    return tuple(decode(item) for decode, item in zip(decoders, items, strict=True))


def _step(data: object) -> Step:
    operation, *origin = _tuple(data, decode_operation, _text, _integer, _text, _text, _flag)
    return Step(operation, Origin(*origin)._replace(kind=stored_kind(*origin[:2])))


def _each(codec: _Codec) -> _Codec:
    encode, decode = codec
    return (
        lambda items: list(map(encode, items)),
        lambda data: tuple(map(decode, _sequence(data))),
    )


def _record(kind: type) -> _Codec:
    return _encode_record, lambda data: _decode_record(kind, data)


def _value(data: Value, depth: int = MAX_JSON_DEPTH) -> Value:
    if isinstance(data, dict | list):
        if not depth:
            raise MalformedData(f"a value may be nested at most {MAX_JSON_DEPTH} deep")
        for inner in data.values() if isinstance(data, dict) else data:
            _value(inner, depth - 1)
    return data


def _as_is(value: _T) -> _T:
    return value


def _optional(function: Callable[[Any], Any]) -> Callable[[Any], Any]:
    return lambda value: None if value is None else function(value)


_CODECS: dict[Any, _Codec] = {
    str: (_as_is, _text),
    str | None: (_as_is, _optional(_text)),
    bool: (_as_is, _flag),
    Value: (_as_is, _value),
    Rows: (_as_is, _texts),
    Sequence[Rows]: (_encode_addresses, _addresses),
    dict[str, list[Value]]: (
        _as_is,
        lambda data: {key: _of_type(list, values) for key, values in _of_type(dict, data).items()},
    ),
    Expression: (encode_expression, decode_expression),
    Expression | None: (
        lambda expression: [encode_expression(expression)] if expression else [],
        lambda data: next(map(decode_expression, _sequence(data)), None),
    ),
    tuple[Passage, ...]: _each(_record(Passage)),
    Node: (encode_node, decode_node),
    Pairs: _each((_as_is, lambda data: _tuple(data, _text, _text))),
    Field: (_encode_field, _decode_field),
    int: (_as_is, _integer),
    Key: (_as_is, lambda data: _tuple(data, _text, _integer)),
    Node | None: (_optional(encode_node), _optional(decode_node)),
    Conflict: _record(Conflict),
    tuple[Loss, ...]: _each(_record(Loss)),
    Remainder: (_encode_remainder, _decode_remainder),
    Meeting | None: _record(Meeting),
    Sequence[int]: (list, _each((_as_is, _integer))[1]),
    Sequence[Key]: _each((_as_is, lambda data: _tuple(data, _text, _integer))),
    Sequence[Step]: _each((lambda step: [encode_operation(step[0]), *step[1][:5]], _step)),
    Sequence[Operation]: _each((encode_operation, decode_operation)),
    Sequence[Delete]: _each(
        (encode_operation, lambda data: _of_type(Delete, decode_operation(data)))
    ),
    dict[str, tuple[int, str]]: (
        _as_is,
        lambda data: {k: _tuple(v, _millis, _text) for k, v in _of_type(dict, data).items()},
    ),
}


def _layout(kind: Any, without: Sequence[str] = ()) -> _Layout:
    hints = get_type_hints(kind)
    return [(f.name, *_CODECS[hints[f.name]]) for f in fields(kind) if f.name not in without]


_LAYOUTS = {kind.verb: (kind, _layout(kind, without=["part_of"])) for kind in KINDS}
_RECORD_LAYOUTS: dict[type, _Layout] = {
    kind: _layout(kind) for kind in (Conflict, Loss, Remainder, Meeting, Passage)
}
_CHANGE_EXTRAS = _layout(Change, without=("id", "author", "millis", "operations", "marks"))
_EXTRA_NUMBERS = range(len(_CHANGE_EXTRAS))
_ESSENTIALS = {"id", "author", "time", "ops"}
_extras_of = attrgetter(*(name for name, _, _ in _CHANGE_EXTRAS))
